"""A map that fits the data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition, SwathDefinition

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import UsageError
from satpy_fy3.geography.areas import METRES_PER_DEGREE, Area, AreaOrBox, Box, as_box, box_area, checked_area, get_area
from satpy_fy3.science.frames import longitude_span
from satpy_fy3.workarounds import projection_parameters

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

_PIXELS = 1300  # along the longer side
_MARGIN = 2.0  # degrees
_POLAR_FROM = 45
_STRETCHED_FROM = 30


def fitting_area(lons: np.ndarray, lats: np.ndarray, resolution: float) -> AreaDefinition:
    """Return a polar map for data round one pole, or else the smallest box that holds them, up to the whole globe."""
    south, north = max(lats.min() - _MARGIN, -90), min(lats.max() + _MARGIN, 90)
    if (south > _POLAR_FROM or north < -_POLAR_FROM) and max(abs(south), abs(north)) > 78:
        return _polar_area(north > 0, 90 - min(abs(south), abs(north)))
    west, width = longitude_span(lons)
    middle = (west + width / 2 + 180) % 360 - 180
    width = max(width + 2 * _MARGIN, 0.9 * (north - south))
    if width > 300:
        return picture_box((-180, -90, 180, 90), resolution, "globe")
    grown = max(0, 0.35 * width - (north - south)) / 2
    sides = middle - width / 2, max(south - grown, -90), middle + width / 2, min(north + grown, 90)
    return true_to_shape(picture_box(sides, resolution, "fitted"))


def picture_box(sides: Sequence[float], resolution: float, name: str) -> AreaDefinition:
    """Return a box with about as many cells as a picture has pixels, but none much smaller than a sample."""
    west, south, east, north = sides
    longer = max((east - west) % 360 or 360, north - south)
    return box_area(sides, max(longer / _PIXELS, resolution / METRES_PER_DEGREE / 6), name)


def true_to_shape(box: AreaDefinition) -> AreaDefinition:
    """Return a conformal map that holds a box, if plain longitude and latitude would stretch it much."""
    west, south, east, north = box.area_extent
    middle, is_wide = (south + north) / 2, east - west > 150
    if abs(middle) < _STRETCHED_FROM or (is_wide and min(abs(south), abs(north)) < _STRETCHED_FROM):
        return box
    latitude = np.copysign(90, middle) if is_wide or max(-south, north) > 85 else middle
    longitude = ((west + east) / 2 + 180) % 360 - 180
    crs = f"+proj=stere +lat_0={latitude} +lon_0={longitude} +ellps=WGS84"
    x, y = Proj(crs)(*np.meshgrid(np.linspace(west, east, 73), np.linspace(south, north, 9)))
    step = max(max(np.ptp(x), np.ptp(y)) / _PIXELS, box.pixel_size_y * METRES_PER_DEGREE / (4 if is_wide else 1))
    width, height = (max(2, round(np.ptp(each) / step)) for each in (x, y))
    return AreaDefinition(
        box.area_id, box.description, box.area_id, crs, width, height, (x.min(), y.min(), x.max(), y.max())
    )


def _polar_area(is_north: bool, degrees: float) -> AreaDefinition:
    reach = degrees * METRES_PER_DEGREE * 1.03
    name, crs = ("arctic", "EPSG:3413") if is_north else ("antarctic", "EPSG:3976")
    return AreaDefinition(name, name, name, crs, 1100, 1100, (-reach, -reach, reach, reach))


#: Reads the longitudes and latitudes of one granule after another.
Swaths = Callable[[], Iterator[tuple[np.ndarray, np.ndarray]]]


def freeze_area(area: DynamicAreaDefinition, swaths: Swaths, resolution: float) -> AreaDefinition:
    """Fit an area that has no extent to all valid points. Only a few points of each swath are kept in memory."""
    if area.optimize_projection:
        lons, lats = _concatenate_points(area, map(_centre_line, swaths()))
        wanted = {"proj": "omerc", **projection_parameters(area)}
        found = SwathDefinition(lons[:, None], lats[:, None]).compute_bb_proj_params(wanted)
        name = f"{found['proj']}_otf"
        area = DynamicAreaDefinition(name, name, found, resolution=area.resolution or resolution)
    project = Transformer.from_crs("EPSG:4326", CRS(projection_parameters(area)), always_xy=True).transform
    extremes = []
    for lons, lats in swaths():
        x, y = project(lons.ravel(), lats.ravel())
        known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        axes = np.stack([x[known], y[known], x[known] % 360])  # the last for degrees across the date line
        chosen = known[np.append(axes.argmin(axis=1), axes.argmax(axis=1))] if known.size else known
        extremes.append((lons.ravel()[chosen], lats.ravel()[chosen]))
    return area.freeze(_concatenate_points(area, extremes))


def _centre_line(swath: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    lons, lats = swath
    known = np.isfinite(lons + lats)
    lines = np.flatnonzero(known.any(axis=1))
    lines = lines[np.linspace(0, lines.size - 1, min(lines.size, 21)).astype(int)]
    pixels = np.where(known[lines], abs(np.arange(lons.shape[1]) - lons.shape[1] // 2), np.inf).argmin(axis=1)
    return lons[lines, pixels], lats[lines, pixels]


def _concatenate_points(
    area: DynamicAreaDefinition, parts: Iterable[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    lons, lats = np.concatenate([np.empty((2, 0)), *map(np.array, parts)], axis=1)
    if np.unique(lons + 1j * lats).size < 2:
        raise UsageError(f"The files have too few valid coordinates to fit the area {area.area_id} to.")
    return lons, lats


def _region_grid(region: "Regions", area: Area | None, cell: float | None) -> Area:
    """Return the area under the region's name, or with no area, whole cells of longitude and latitude round the
    region.
    """
    if isinstance(area, AreaDefinition):
        return area.copy(area_id=f"{area.area_id}_{region.label}")
    if area is not None:
        raise UsageError(f"The area {area.area_id} is fitted to the data. With a region, give a fixed area or none.")
    west, south, east, north = region.box
    cell = cell or _usual_cell(region.box)
    low, high = (
        np.floor(np.round([west / cell, south / cell], 6)) * cell,
        np.ceil(np.round([east / cell, north / cell], 6)) * cell,
    )
    sides = np.round([low[0], max(low[1], -90), min(high[0], low[0] + 360), min(high[1], 90)], 9)
    return get_area(sides.tolist(), cell).copy(area_id=f"{region.label}_{cell:g}deg")  # type: ignore[union-attr]


def _usual_cell(box: Sequence[float]) -> float:
    """Return 0.1 degrees, or less if the box would have fewer than 20 cells along its longer side."""
    west, south, east, north = box
    longer = max((east - west) % 360 or 360, north - south)
    return next((cell for cell in (0.1, 0.05, 0.02) if longer >= 20 * cell), 0.01)


def region_box(region: "Regions") -> Box:
    """Return a box for a picture of a region, with a margin."""
    west, south, east, north = region.box
    margin = max(0.06 * max(east - west, north - south), 0.1)
    sides = (west - margin, east + margin) if east - west + 2 * margin < 360 else (-180, 180)
    return Box(sides[0], max(south - margin, -90), sides[1], min(north + margin, 90))


def grid_and_region(
    area: AreaOrBox | None, region: Filename | None, cell: float | None, fields: int
) -> "tuple[Area, Regions | None]":
    """Look up and check what a user gave as the place to grid on."""
    if box := as_box(area):
        area = get_area(box, cell or _usual_cell(box))
    elif cell and (area is not None or region is None):
        raise UsageError("A cell size is only for a box, or for a region that has no area.")
    if region is None:
        if area is None:
            raise UsageError("Give an area or a region.")
        return checked_area(area, fields), None
    from satpy_fy3.ancillary.regions import read_regions

    regions = read_regions(region)
    return checked_area(
        _region_grid(regions, None if area is None else checked_area(area, fields), cell), fields
    ), regions
