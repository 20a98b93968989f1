"""Cloud-optimised GeoTIFF."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.errors import UsageError
from satpy_fy3.outputs.layers import Layer, check_fill_value, file_attributes, layers
from satpy_fy3.outputs.stored import Record

if TYPE_CHECKING:
    from rasterio import Affine
    from rasterio.io import DatasetWriter

_OPTIONS = {"compress": "deflate", "level": 1, "predictor": "yes", "blocksize": 256, "num_threads": "all_cpus"}
_SMALLEST_OVERVIEW = 512  # pixels along the longer side, at most


def write_geotiff(
    scene: Scene, record: Record, path: Path, state: bytes = b"", fill_value: float | None = None
) -> None:
    """Write physical values, with one named band for each field."""
    fields = list(layers(scene))
    exact_in_float32 = all(
        each.values.dtype == np.float32 or each.name.endswith(("_count", "_time")) for each in fields
    )
    dtype = np.dtype(np.float32 if exact_in_float32 else float)
    bands = np.empty((len(fields), *fields[0].values.shape), dtype)
    for field, band in zip(fields, bands, strict=True):
        _fill(band, field, fill_value)
    labels = [(each.name, each.attrs.get("units", "")) for each in fields]
    write_bands(bands, fields[0].attrs["area"], file_attributes(scene, record), path, labels, fill_value)
    with open(path, "ab") as file:
        file.write(state)


def _fill(band: np.ndarray, field: Layer, fill_value: float | None) -> None:
    band[:] = field.values
    if "_FillValue" in field.attrs:
        band[field.values == field.attrs["_FillValue"]] = np.nan
    if fill_value is not None:
        check_fill_value(field.name, band, fill_value)
        band[np.isnan(band)] = fill_value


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
    import rasterio.shutil
    from rasterio.enums import ColorInterp, Resampling

    with _as_raster(np.ascontiguousarray(bands)) as raster:
        raster.crs = geotiff_crs(area)
        raster.transform = _transform(area)
        if bands.dtype.kind == "f":
            raster.nodata = np.nan if fill_value is None else fill_value
        raster.update_tags(**tags)
        if labels:
            raster.descriptions, raster.units = zip(*labels, strict=True)
            # A GIS shows three bands as an RGB unless the first is marked as grey.
            raster.colorinterp = [ColorInterp.gray] + [ColorInterp.undefined] * (len(bands) - 1)
        else:
            raster.colorinterp = [ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha]
        # Left to itself, GDAL would make the overviews through a compressed temporary file.
        raster.build_overviews(_overview_factors(area), Resampling.nearest)
        # In memory first, because GDAL can meet a full disk and report nothing.
        with rasterio.MemoryFile() as memory:
            rasterio.shutil.copy(raster, memory.name, "COG", overviews="force_use_existing", **_OPTIONS)
            path.write_bytes(memory.getbuffer())


@contextmanager
def _as_raster(bands: np.ndarray) -> Iterator["DatasetWriter"]:
    """Let GDAL read an array where it is. Copying it into GDAL's own memory takes a third of the time of writing."""
    import rasterio

    count, height, width = bands.shape
    kind = rasterio.dtypes.typename_fwd[rasterio.dtypes.dtype_rev[bands.dtype.name]]
    name = f"MEM:::DATAPOINTER={bands.ctypes.data:#x},PIXELS={width},LINES={height},BANDS={count},DATATYPE={kind}"
    # Without some transform, rasterio would warn that the raster has none.
    with rasterio.Env(GDAL_MEM_ENABLE_OPEN="YES"):
        raster = rasterio.open(f"{name},GEOTRANSFORM=0/2/0/0/0/-2", "r+")
    with raster:
        yield raster


def _overview_factors(area: AreaDefinition) -> list[int]:
    """Return 4, 16 and so on. These overviews add a fifteenth to the pixels; steps of 2 would add a third."""
    levels = math.ceil(math.log2(max(area.shape) / _SMALLEST_OVERVIEW) / 2)
    return [4**level for level in range(1, levels + 1)]


@lru_cache(maxsize=4)
def geotiff_crs(area: AreaDefinition) -> str:
    """Return the area's CRS in a spelling that reads back from a GeoTIFF, or refuse the area with a ValueError."""
    import rasterio

    x, y = (values.ravel() for values in area.copy(width=3, height=3).get_proj_coords())
    for spelling in filter(None, [area.crs.to_wkt(), _or_none(area.crs.to_wkt, "WKT1_ESRI")]):
        with rasterio.MemoryFile() as memory, suppress(rasterio.errors.CRSError, ProjError):
            pixel = {"count": 1, "height": 1, "width": 1, "dtype": "uint8"}
            memory.open(driver="COG", crs=spelling, transform=_transform(area), **pixel).close()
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


def _transform(area: AreaDefinition) -> "Affine":
    from rasterio import Affine

    left, _, _, top = area.area_extent
    return Affine(area.pixel_size_x, 0, left, 0, -area.pixel_size_y, top)
