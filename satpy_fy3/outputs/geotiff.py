"""Cloud-optimised GeoTIFF."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import UsageError
from satpy_fy3.outputs.layers import check_fill_value, file_attributes, layers
from satpy_fy3.outputs.stored import Record


def write_geotiff(
    scene: Scene, record: Record, path: Path, state: bytes = b"", fill_value: float | None = None
) -> None:
    """Write physical values, with one named band for each field."""
    fields = list(layers(scene))
    exact_in_float32 = all(
        each.values.dtype == np.float32 or each.name.endswith(("_count", "_time")) for each in fields
    )
    planes = [np.where(each.values == each.attrs.get("_FillValue"), np.nan, each.values) for each in fields]
    bands = np.stack(planes, dtype=np.float32 if exact_in_float32 else float, casting="unsafe")
    if fill_value is not None:
        for field, band in zip(fields, bands, strict=True):
            check_fill_value(field.name, band, fill_value)
        bands[np.isnan(bands)] = fill_value
    labels = [(each.name, each.attrs.get("units", "")) for each in fields]
    write_bands(bands, fields[0].attrs["area"], file_attributes(scene, record), path, labels, fill_value)
    with open(path, "ab") as file:
        file.write(state)


def write_bands(
    bands: np.ndarray,
    area: AreaDefinition,
    tags: Mapping[str, str],
    path: Path,
    labels: Sequence[tuple[str, str]] = (),
    fill_value: float | None = None,
) -> None:
    """Write floats with their names and units, or four bytes of RGBA."""
    import rasterio

    nodata = (np.nan if fill_value is None else fill_value) if bands.dtype.kind == "f" else None
    options = {"compress": "deflate", "predictor": "yes", "overview_resampling": "nearest"}
    options |= {"level": "1", "num_threads": "all_cpus"}
    # In memory first, because GDAL can meet a full disk and report nothing.
    with rasterio.MemoryFile() as memory:
        with memory.open(**_profile(area, bands, geotiff_crs(area)), nodata=nodata, **options) as file:
            file.write(bands)
            file.update_tags(**tags)
            if labels:
                file.descriptions, file.units = zip(*labels, strict=True)
                # A GIS shows three bands as an RGB unless the first is marked as grey.
                file.colorinterp = [rasterio.enums.ColorInterp["undefined" if n else "gray"] for n in range(len(bands))]
            else:
                file.colorinterp = [rasterio.enums.ColorInterp[name] for name in ("red", "green", "blue", "alpha")]
        path.write_bytes(memory.getbuffer())


@lru_cache(maxsize=4)
def geotiff_crs(area: AreaDefinition) -> str:
    """Return the area's CRS in a spelling that reads back from a GeoTIFF, or refuse the area with a ValueError."""
    import rasterio

    x, y = (values.ravel() for values in area.copy(width=3, height=3).get_proj_coords())
    for spelling in filter(None, [area.crs.to_wkt(), _or_none(area.crs.to_wkt, "WKT1_ESRI")]):
        with rasterio.MemoryFile() as memory, suppress(rasterio.errors.CRSError, ProjError):
            memory.open(**_profile(area, np.zeros((1, 1, 1), "u1"), spelling)).close()
            # A copy, as GDAL puts what TIFF cannot hold into a second file, which users would not get.
            with rasterio.MemoryFile(bytes(memory.getbuffer())) as copy, copy.open() as file:
                found = file.crs and CRS(file.crs.to_wkt())
            moved = Transformer.from_crs(area.crs, found, always_xy=True).transform(x, y) if found else (x, np.inf)
            errors = np.hypot(moved[0] - x, moved[1] - y)
            if np.isfinite(errors).any() and errors[np.isfinite(errors)].max() < abs(area.pixel_size_x) / 100:
                return spelling
    raise UsageError(f"A GeoTIFF cannot hold the projection of the area {area.area_id}; write netCDF or PNG instead.")


def _or_none(spell: Callable[[str], str | None], version: str) -> str | None:
    with suppress(ProjError):
        return spell(version)
    return None


def _profile(area: AreaDefinition, bands: np.ndarray, crs: str) -> Attributes:
    from rasterio import Affine

    left, _, _, top = area.area_extent
    transform = Affine(area.pixel_size_x, 0, left, 0, -area.pixel_size_y, top)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    return {"driver": "COG", "crs": crs, "transform": transform, "dtype": bands.dtype, **shape}
