"""Which cell of the grid each observation goes to."""

import math
import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyresample.geometry import AreaDefinition, SwathDefinition

from satpy_fy3.geography.areas import (
    METRES_A_DEGREE,
    cell_size,
    is_plain_lonlat,
    latitude_range,
    projection,
    true_lonlats,
)
from satpy_fy3.gridding import kernels

_COARSE = 2  # degrees, of the boxes that narrow the neighbour search
_CELL_PLACES_LOCK = threading.Lock()
_SHORTER_THAN_AN_ORBIT = 4200  # s
_MARGIN_LINES = 10


@dataclass
class Placement:
    """Observations in rows, each row from one scan line: a whole line for buckets, and one sample for nearest."""

    cells: np.ndarray  # on (row, observation), and -1 for none
    lines: np.ndarray  # of each row
    usable: np.ndarray  # marks, on (y, x), the samples by which a line has values for this grid
    samples: np.ndarray | None = None  # each row's place in the flattened swath; None for whole lines

    def taken_from(self, values: np.ndarray) -> np.ndarray:
        """Give values on (plane, y, x) as (plane, row, observation)."""
        return values if self.samples is None else values.reshape(len(values), -1).take(self.samples, 1)[:, :, None]


@dataclass(frozen=True)
class Target:
    """An area, with what is needed of it for every granule: it builds its CRS anew each time that it is asked."""

    area: AreaDefinition
    raster: kernels.Raster
    cell_size: float
    latitudes: tuple[float, float]
    longitudes: tuple[float, float] | None  # west and east, if x and y are plain longitude and latitude

    @classmethod
    def of(cls, area: AreaDefinition) -> "Target":
        left, _, right, top = map(float, area.area_extent)
        steps = float(area.pixel_size_x), float(area.pixel_size_y)
        raster = kernels.Raster(left, top, *steps, area.width, area.height, area.crs.is_geographic)
        longitudes = (min(left, right), max(left, right)) if is_plain_lonlat(area) else None
        return cls(area, raster, cell_size(area), latitude_range(area), longitudes)

    def projected(self, lons: np.ndarray, lats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.longitudes and max(map(abs, self.longitudes)) <= 180:
            return lons, lats
        return projection(self.area)(lons, lats)


def lines_in_reach(target: Target, lons: np.ndarray, lats: np.ndarray, radius: float) -> np.ndarray:
    """Mark the lines that may come within a radius of the area. Projecting the others would be wasted."""
    south, north = target.latitudes
    margin = 1.01 * radius / METRES_A_DEGREE
    if south - margin <= -90 and north + margin >= 90:
        return np.ones(len(lats), bool)
    near = (lats >= south - margin) & (lats <= north + margin)
    if target.longitudes and (poleward := max(-south, north) + margin) < 85:
        west, east = target.longitudes
        away = abs(lons - np.float32((west + east) / 2 % 360 - 180))  # from the opposite meridian
        near &= abs(away - 180) <= (east - west) / 2 + margin / math.cos(math.radians(poleward))
    return np.asarray(near.any(axis=1))


def by_bucket(target: Target, lons: np.ndarray, lats: np.ndarray) -> Placement:
    """Put each sample into the cell that it lies in, as pyresample's bucket resampler does."""
    cells = kernels.cells_of(*target.projected(lons, lats), lons, lats, target.raster)
    return Placement(cells, np.arange(len(lons)), cells >= 0)


def by_nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, searched: np.ndarray, pieces: int = 1
) -> Placement:
    """Give each cell within the radius its nearest sample on the lines `searched`, or one from each piece of them."""
    located, found = np.isfinite(lons + lats), []
    for piece in np.array_split(np.arange(len(lons)), min(pieces, len(lons))):
        # Searching beyond the piece keeps the cells where two meet from being counted twice.
        lines = abs(np.arange(len(lons)) - piece.mean()) < piece.size / 2 + _MARGIN_LINES
        cells, samples = _nearest(area, lons, lats, radius, np.flatnonzero(located & (searched & lines)[:, None]))
        own = np.isin(samples // lons.shape[1], piece)
        found.append((cells[own], samples[own]))
    cells, samples = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return Placement(cells.astype(np.int32)[:, None], samples // lons.shape[1], located, samples)


def pieces_that_cannot_overlap(seconds: np.ndarray) -> int:
    """A whole orbit comes back over its own start."""
    return max(1, math.ceil(np.ptp(seconds) / _SHORTER_THAN_AN_ORBIT))


def forget_cell_places() -> None:
    _cell_places.cache_clear()


def _nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from pyresample.kd_tree import get_neighbour_info

    source_lons, source_lats = (array.ravel()[samples].astype(float) for array in (lons, lats))
    with _CELL_PLACES_LOCK:
        target_lons, target_lats, boxes = _cell_places(area)
    cells = np.flatnonzero(_boxes_near(source_lons, source_lats, radius)[boxes])
    if not cells.size:
        return cells, cells
    source, target = SwathDefinition(source_lons, source_lats), SwathDefinition(target_lons[cells], target_lats[cells])
    *_, nearest, distance = get_neighbour_info(source, target, radius, neighbours=1, reduce_data=False, segments=1)
    found = np.isfinite(distance)
    return cells[found], samples[nearest[found]]


@lru_cache(maxsize=1)
def _cell_places(area: AreaDefinition) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each cell's longitude, latitude and coarse box. Cells off the Earth are in a box past the last."""
    lons, lats = (array.ravel() for array in true_lonlats(area))
    on_earth = np.isfinite(lons) & (abs(lats) <= 90)
    lons, lats = (np.where(on_earth, lons, 0) + 180) % 360 - 180, np.where(on_earth, lats, 0)
    return lons, lats, np.where(on_earth, _box(lons, lats), -1).astype(np.int16)


def _box(lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    rows = ((lats + 90) / _COARSE).astype(int).clip(max=180 // _COARSE - 1)
    return rows * (360 // _COARSE) + ((lons + 180) / _COARSE).astype(int) % (360 // _COARSE)


def _boxes_near(lons: np.ndarray, lats: np.ndarray, radius: float) -> np.ndarray:
    """Mark the boxes that may hold a point within the radius of a sample."""
    from scipy.ndimage import maximum_filter1d

    boxes = np.zeros((180 // _COARSE, 360 // _COARSE), bool)
    boxes.ravel()[_box(lons, lats)] = True
    reach = radius / METRES_A_DEGREE * 1.01
    boxes = maximum_filter1d(boxes, 2 * int(np.ceil(reach / _COARSE)) + 1, axis=0)
    for row in np.flatnonzero(boxes.any(axis=1)):
        poleward = abs(row * _COARSE + _COARSE / 2 - 90) + _COARSE / 2 + reach
        across = reach / np.cos(np.radians(poleward)) if poleward < 89 else 180
        boxes[row] = maximum_filter1d(boxes[row], 2 * int(np.ceil(min(across, 180) / _COARSE)) + 1, mode="wrap")
    return np.append(boxes.ravel(), False)
