"""Find an area by its name, in a file, or from a box of longitude and latitude."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from pyproj import Proj, Transformer
from pyresample.area_config import AreaNotFound, load_area, load_area_from_string
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.ancillary.parsing import parse_degrees
from satpy_fy3.catalogue.readers import ETC, load_config
from satpy_fy3.errors import UnknownNameError, UsageError, unknown_name
from satpy_fy3.formats.text import decoded
from satpy_fy3.workarounds import projection_parameters

#: A grid, or one whose extent is still to be fitted to the data.
Area = AreaDefinition | DynamicAreaDefinition
_LONLAT = "lonlat_"
METRES_PER_DEGREE = 111_195
MAX_VALUES = 200_000_000  # cells times fields, at 20 bytes each while they are summed


class Box(NamedTuple):
    """A box in degrees. If east is less than west, it crosses 180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def name(self) -> str:
        return "box_{:g}_{:g}_{:g}_{:g}".format(*self)


#: A pyresample area, whatever `get_area` takes, or a box of west, south, east and north in degrees.
AreaOrBox = Area | Filename | Sequence[float]


def as_box(area: AreaOrBox | None) -> Box | None:
    """Return a user's area as a checked box if it is a list of numbers, and None if it is anything else."""
    if not isinstance(area, tuple | list | np.ndarray):
        return None
    try:
        box = Box(*(parse_degrees(str(side)) for side in area))
    except (TypeError, ValueError):
        raise UsageError(f"A box is (west, south, east, north) in degrees, not {area!r}.") from None
    box_area(box, step=360)  # This refuses wrong sides.
    return box


def _split_area_file(text: str) -> tuple[Path | None, str | None]:
    """Return the file and the area's name in "FILE" or "FILE:NAME", if it is a file."""
    whole = os.path.expanduser(text)
    path, _, wanted = whole.rpartition(":")
    if os.path.isfile(whole):
        return Path(whole), None
    return (Path(path), wanted) if os.path.isfile(path) else (None, None)


def area_names() -> list[str]:
    """List the areas that come with the package.

    Returns:
        The names, which `get_area` and `--area` accept.

    Examples:
        >>> "china" in area_names()
        True
    """
    return list(load_config("areas.yaml"))


def get_area(name: Filename | Sequence[float], cell: float | None = None) -> Area:
    """Return a pyresample area by its name, from a file, or for a box.

    Args:
        name: One of `area_names()`, one of Satpy's areas, an area file with one area in it, or "file.yaml:name". It may
            also be a box (west, south, east, north) in degrees, which crosses 180 if east is less than west.
        cell: For a box, the size of its cells in degrees.

    Returns:
        The area. One whose extent is to be fitted to the data is a `DynamicAreaDefinition`.

    Examples:
        >>> get_area((100, 0, 160, 40), cell=0.5).shape
        (80, 120)
    """
    if not isinstance(name, str | os.PathLike):
        box = as_box(list(name))
        if not (box and cell and 0 < cell <= 180):
            raise UsageError("A box is (west, south, east, north), and it needs `cell`, the size of a cell in degrees.")
        return _cell_area(box, cell)
    if cell is not None:
        raise UsageError("`cell` is only for a box, because a named area has its own cells.")
    text = os.fspath(name)
    path, wanted = _split_area_file(text)
    if path and text not in area_names():
        return _from_file(path, wanted)
    if text.lower() in area_names():
        return load_area(str(ETC / "areas.yaml"), text.lower())
    return _from_satpy(text)


def name_in_outputs(given: AreaOrBox, area: Area) -> str:
    """Return an area's part of an output's name. One of Satpy's areas keeps the spelling that the user gave it."""
    is_satpys = isinstance(given, str) and given.lower() not in area_names() and not _split_area_file(given)[0]
    return str(given) if is_satpys else area.area_id


@cache
def packaged_area(name: str) -> AreaDefinition:
    """Return one of our areas, or one that `lonlat_area_name` has named. The result is shared: do not change it."""
    if not name.startswith(_LONLAT):
        return load_area(str(ETC / "areas.yaml"), name)
    west, north, lon_step, lat_step, width, height = map(float, name.removeprefix(_LONLAT).split("_"))
    # Satpy's resamplers drop longitudes beyond 180, so a map that crosses it counts from there.
    crosses = west + (width - 1) * lon_step > 180
    left = west - lon_step / 2 - (180 if crosses else 0)
    top = north + lat_step / 2
    extent = left, top - height * lat_step, left + width * lon_step, top
    crs = "+proj=longlat +datum=WGS84 +pm=180" if crosses else "EPSG:4326"
    return AreaDefinition(name, "The file's own grid", name, crs, int(width), int(height), extent)


def lonlat_area_name(west: float, north: float, lon_step: float, lat_step: float, width: int, height: int) -> str:
    """Name a regular grid by the centre of its north-western cell, its steps and its size."""
    name = _LONLAT + "_".join(f"{number:.10g}" for number in (west, north, lon_step, lat_step, width, height))
    return "global_025deg" if name == f"{_LONLAT}-179.875_89.875_0.25_0.25_1440_720" else name


def _from_satpy(name: str) -> Area:
    from satpy.area import get_area_def, get_area_file

    with suppress(AreaNotFound):
        return get_area_def(name)
    files = get_area_file()
    files = [files] if isinstance(files, str) else files
    known = {key.lower(): key for file in files for key in yaml.safe_load(decoded(Path(file).read_bytes()))}
    if name.lower() in known:
        return get_area_def(known[name.lower()])
    raise UnknownNameError(unknown_name("area or area file", name, [*area_names(), *known.values()]))


def from_greenwich(area: AreaDefinition) -> AreaDefinition:
    """Return a packaged area with x as true longitudes, if it counts them from 180. They then run on beyond 180."""
    if not area.crs.is_geographic or is_plain_lonlat(area):
        return area
    west, south, east, north = area.area_extent
    return area.copy(projection="EPSG:4326", area_extent=(west + 180, south, east + 180, north))


def box_area(sides: Sequence[float], step: float, name: str = "box") -> AreaDefinition:
    """Return a grid within W, S, E and N, of about `step` degrees. With east less than west, it crosses 180."""
    west, south, east, north = sides
    east += 360 if east < west else 0
    if not (-90 <= south < north <= 90 and -360 <= west < east <= west + 360):
        raise UsageError("A box is W S E N in degrees, with S below N, both within 90, and W unlike E.")
    width, height = (max(2, math.ceil(span / step - 1e-6)) for span in (east - west, north - south))
    return AreaDefinition(
        name, "A box of longitude and latitude", name, "EPSG:4326", width, height, (west, south, east, north)
    )


def _cell_area(box: Box, cell: float) -> AreaDefinition:
    """Return a grid of cells exactly `cell` degrees wide, from the box's south-west corner. It covers the whole box."""
    west, south, east, north = box_area(box, step=1).area_extent
    width, height = (max(1, math.ceil(span / cell - 1e-6)) for span in (east - west, north - south))
    if south + height * cell > 90 + 1e-6 or width * cell > 360 + 1e-6:
        raise UsageError(
            f"Whole cells of {cell:g} degrees would reach beyond the globe; take a size that divides the box."
        )
    name = f"{box.name}_{cell:g}deg"
    extent = west, south, round(west + width * cell, 9), round(south + height * cell, 9)
    return AreaDefinition(name, "A box of longitude and latitude", name, "EPSG:4326", width, height, extent)


def cell_size(area: AreaDefinition) -> float:
    """Return a cell's shorter side in metres, at the projection's true scale or at the middle latitude."""
    width, height = abs(area.pixel_size_x), abs(area.pixel_size_y)
    if not area.crs.is_geographic:
        return min(width, height) * area.crs.axis_info[0].unit_conversion_factor
    middle = (area.area_extent[1] + area.area_extent[3]) / 2
    return min(width * math.cos(math.radians(middle)), height) * METRES_PER_DEGREE


def metres_per_unit(area: AreaDefinition) -> float:
    return METRES_PER_DEGREE if area.crs.is_geographic else area.crs.axis_info[0].unit_conversion_factor


@lru_cache(maxsize=4)
def projection(area: AreaDefinition) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Return a function from longitudes and latitudes to the area's own x and y."""
    crs = area.crs
    if not crs.is_geographic:
        return Proj(crs)
    if not is_plain_lonlat(area):
        return Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    west, east = sorted(area.area_extent[::2])
    if west < -180 or east > 180:  # the area crosses the date line
        return lambda lons, lats: ((lons.astype(float) - west) % 360 + west, lats.astype(float))
    return lambda lons, lats: (lons, lats)


def true_lonlats(area: AreaDefinition) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's place on Earth. For a rotated pole, pyresample gives the rotated angles."""
    if area.crs.is_geographic and not is_plain_lonlat(area):
        return Transformer.from_crs(area.crs, "EPSG:4326", always_xy=True).transform(*area.get_proj_coords())
    return area.get_lonlats()


def is_plain_lonlat(area: AreaDefinition) -> bool:
    return area.crs.is_geographic and not area.crs.is_derived and area.crs.prime_meridian.longitude == 0


@lru_cache(maxsize=4)
def latitude_range(area: AreaDefinition) -> tuple[float, float]:
    """Return latitudes that the area lies between, with a little to spare."""
    if is_plain_lonlat(area):
        south, north = sorted(area.area_extent[1::2])
        return south - 1e-3, north + 1e-3
    lats = true_lonlats(area.copy(width=100, height=100))[1]
    if not np.isfinite(lats).all():  # the Earth's limb is in view, and anything may lie along it
        return -90, 90
    step = max(abs(np.diff(lats, axis=axis)).max() for axis in (0, 1))
    return lats.min() - 2 * step, lats.max() + 2 * step


def _from_file(path: Path, wanted: str | None) -> Area:
    try:
        if path.suffix in (".cfg", ".def"):
            found = load_area(str(path))
        elif isinstance(
            yaml.safe_load(text := decoded(path.read_bytes())), dict
        ):  # first, as pyresample hides what YAML objects to
            found = load_area_from_string(text)
        else:
            raise ValueError("it defines no area")
    except Exception as error:  # pyresample passes on whatever YAML and PROJ raise
        raise UsageError(f"{path}: is not a pyresample area file: {' '.join(str(error).split())}") from error
    areas = {area.area_id: area for area in (found if isinstance(found, list) else [found])}
    if wanted is None and len(areas) != 1:
        raise UsageError(f"{path}: has the areas {', '.join(areas)}; choose one as {path}:NAME")
    if wanted is not None and wanted not in areas:
        raise UsageError(f"{path}: {unknown_name('area', wanted, areas)}")
    return areas[wanted or next(iter(areas))]


def area_definition(area: Area) -> Attributes:
    """Describe an area in plain values. For one with an extent, they are the arguments of `AreaDefinition`."""
    described = {"area_id": area.area_id, "description": area.description, "proj_id": area.area_id}
    if isinstance(area, DynamicAreaDefinition):
        fitting = area.width, area.height, area.area_extent, area.resolution, area.optimize_projection
        return {**described, "projection": projection_parameters(area), "fitting": fitting}
    size = {"width": int(area.width), "height": int(area.height), "area_extent": list(map(float, area.area_extent))}
    return {**described, "projection": area.crs_wkt, **size}


def checked_area(area: AreaOrBox, fields: int) -> Area:
    """Look an area up, and refuse one that is no grid or is too large."""
    area = get_area(area) if isinstance(area, str | os.PathLike) else area
    if not isinstance(area, AreaDefinition | DynamicAreaDefinition):
        raise UsageError(f"The area must be a grid, not a {type(area).__name__}; Scene.resample takes swaths.")
    if isinstance(area, AreaDefinition) and area.size * fields > MAX_VALUES:
        raise UsageError(
            f"{area.height:,} by {area.width:,} cells for {fields} field(s) is past the limit of {MAX_VALUES:,} "
            "values; take a coarser or smaller area, or fewer datasets at a time."
        )
    return area
