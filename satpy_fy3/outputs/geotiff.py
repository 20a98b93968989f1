"""Cloud-optimised GeoTIFF."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.outputs.layers import file_attributes, layers
from satpy_fy3.outputs.record import Record


def write_geotiff(scene: Scene, record: Record, path: Path) -> None:
    """Write physical values, a named band a field."""
    fields = list(layers(scene))
    exact_in_float32 = all(
        values.dtype == np.float32 or name.endswith(("_count", "_time")) for name, values, _ in fields
    )
    planes = [np.where(values == attrs.get("_FillValue"), np.nan, values) for _, values, attrs in fields]
    bands = np.stack(planes, dtype=np.float32 if exact_in_float32 else float, casting="unsafe")
    labels = [(name, attrs.get("units", "")) for name, _, attrs in fields]
    write_bands(bands, fields[0][2]["area"], file_attributes(scene, record), path, labels)


def write_bands(
    bands: np.ndarray, area: AreaDefinition, tags: Mapping[str, str], path: Path, labels: Sequence[tuple[str, str]] = ()
) -> None:
    """Write floats with their names and units, or four bytes of RGBA."""
    import rasterio

    left, _, _, top = area.area_extent
    transform = rasterio.Affine(area.pixel_size_x, 0, left, 0, -area.pixel_size_y, top)
    shape = {"count": len(bands), "height": area.height, "width": area.width, "dtype": bands.dtype}
    nodata = np.nan if bands.dtype.kind == "f" else None
    options = {"compress": "deflate", "predictor": "yes", "overview_resampling": "nearest"}
    # In memory first, because GDAL can meet a full disk and report nothing.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="COG", crs=area.crs.to_wkt(), transform=transform, nodata=nodata, **shape, **options
        ) as file:
            file.write(bands)
            file.update_tags(**tags)
            if labels:
                file.descriptions, file.units = zip(*labels, strict=True)
            else:
                file.colorinterp = [rasterio.enums.ColorInterp[name] for name in ("red", "green", "blue", "alpha")]
        path.write_bytes(memory.getbuffer())
