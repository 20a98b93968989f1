"""Areas by name, from a file, or from a box."""

import codecs
import math
import os
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import yaml
from pyproj import Proj, Transformer
from pyresample.area_config import AreaNotFound, load_area, load_area_from_string
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition

from satpy_fy3.aliases import Filename
from satpy_fy3.formats.config import ETC, load_config
from satpy_fy3.suggestions import unknown_name

#: A grid, or one whose extent is still to be fitted to the data.
Area = AreaDefinition | DynamicAreaDefinition
METRES_A_DEGREE = 111_195


def area_names() -> list[str]:
    """List the areas that ship with the package."""
    return list(load_config("areas.yaml"))


def get_area(name: Filename) -> Area:
    """Give one of our areas, one of Satpy's, the only one in an area file, or the one named as "file.yaml:name"."""
    from satpy.area import get_area_def, get_area_file

    text = os.fspath(name)
    if text in area_names():
        return load_area(str(ETC / "areas.yaml"), text)
    path, _, wanted = text.rpartition(":")
    if os.path.isfile(text) or os.path.isfile(path):
        return _from_file(Path(text), None) if os.path.isfile(text) else _from_file(Path(path), wanted)
    try:
        return get_area_def(text)
    except AreaNotFound:
        files = get_area_file()
        satpys = [
            key for file in ([files] if isinstance(files, str) else files) for key in yaml.safe_load(_text(Path(file)))
        ]
        raise ValueError(unknown_name("area or area file", text, area_names() + satpys)) from None


def box_area(sides: Sequence[float], step: float, name: str = "box") -> AreaDefinition:
    """Give a grid within W, S, E and N, of about `step` degrees. With east less than west, it crosses 180."""
    west, south, east, north = sides
    east += 360 if east < west else 0
    if not (-90 <= south < north <= 90 and -360 <= west < east <= west + 360):
        raise ValueError("A box is W S E N in degrees, with S below N, both within 90, and W unlike E.")
    width, height = (max(2, math.ceil(span / step - 1e-6)) for span in (east - west, north - south))
    return AreaDefinition(
        name, "A box of longitude and latitude", name, "EPSG:4326", width, height, (west, south, east, north)
    )


def cell_size(area: AreaDefinition) -> float:
    """Give a cell's shorter side in metres, at the projection's true scale or at the middle latitude."""
    width, height = abs(area.pixel_size_x), abs(area.pixel_size_y)
    if not area.crs.is_geographic:
        return min(width, height) * area.crs.axis_info[0].unit_conversion_factor
    middle = (area.area_extent[1] + area.area_extent[3]) / 2
    return min(width * math.cos(math.radians(middle)), height) * METRES_A_DEGREE


@lru_cache(maxsize=4)
def projection(area: AreaDefinition) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Give a function from longitudes and latitudes to the area's own x and y."""
    crs = area.crs
    if not crs.is_geographic:
        return Proj(crs)
    if crs.is_derived or crs.prime_meridian.longitude != 0:
        return Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    west, east = sorted(area.area_extent[::2])
    if west < -180 or east > 180:  # the area crosses the date line
        return lambda lons, lats: ((lons.astype(float) - west) % 360 + west, lats.astype(float))
    return lambda lons, lats: (lons, lats)


def _from_file(path: Path, wanted: str | None) -> Area:
    try:
        if path.suffix in (".cfg", ".def"):
            found = load_area(str(path))
        elif isinstance(yaml.safe_load(text := _text(path)), dict):  # first, as pyresample hides what YAML objects to
            found = load_area_from_string(text)
        else:
            raise ValueError("it defines no area")
    except Exception as error:  # pyresample passes on whatever YAML and PROJ raise
        raise ValueError(f"{path}: is not a pyresample area file: {' '.join(str(error).split())}") from error
    areas = {area.area_id: area for area in (found if isinstance(found, list) else [found])}
    if wanted is None and len(areas) != 1:
        raise ValueError(f"{path}: has the areas {', '.join(areas)}; choose one as {path}:NAME")
    if wanted is not None and wanted not in areas:
        raise ValueError(f"{path}: {unknown_name('area', wanted, areas)}")
    return areas[wanted or next(iter(areas))]


def _text(path: Path) -> str:
    """Decode what an editor saved. Only descriptions and comments can be misread, as the rest is ASCII."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("gb18030", errors="replace")
