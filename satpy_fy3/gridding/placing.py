"""Which cell of the grid each observation goes to."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyresample.geometry import AreaDefinition, SwathDefinition

from satpy_fy3.geography.areas import METRES_A_DEGREE, cell_size, projection
from satpy_fy3.gridding import kernels

_COARSE = 2  # degrees, of the boxes that narrow the neighbour search
_TARGET_LOCK = threading.Lock()


@dataclass
class Placement:
    """Observation i is sample `samples[i]` of the flattened swath, and goes to cell `cells[slots[i]]`, or for a
    slot of -1, nowhere."""

    cells: np.ndarray
    slots: np.ndarray
    samples: np.ndarray | None  # None for every sample, in order


def by_bucket(area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, lines: np.ndarray) -> Placement:
    """Put each sample of the lines marked into the cell that it lies in, as pyresample's bucket resampler does."""
    left, _, _, top = area.area_extent
    grid = float(left), float(top), float(area.pixel_size_x), float(area.pixel_size_y), area.width, area.height
    x, y = projection(area)(lons, lats)
    cells, slots = kernels.place(x, y, lons, lats, lines, grid, area.crs.is_geographic)
    return Placement(cells, slots, None)


def by_nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, searched: np.ndarray, kept: np.ndarray
) -> Placement:
    """Give each cell within the radius its nearest sample on the lines `searched`, if that line is `kept`.

    Searching lines that another granule will count keeps the cells where the two meet from being counted twice.
    """
    from pyresample.kd_tree import get_neighbour_info

    radius = max(radius, cell_size(area))
    samples = np.flatnonzero(np.isfinite(lons + lats) & searched[:, None])
    source_lons, source_lats = (array.ravel()[samples].astype(float) for array in (lons, lats))
    with _TARGET_LOCK:
        target_lons, target_lats, boxes = _target(area)
    cells = np.flatnonzero(_boxes_near(source_lons, source_lats, radius)[boxes])
    if not cells.size:
        return Placement(cells, cells.astype(np.int32), cells)
    source, target = SwathDefinition(source_lons, source_lats), SwathDefinition(target_lons[cells], target_lats[cells])
    *_, nearest, distance = get_neighbour_info(source, target, radius, neighbours=1, reduce_data=False, segments=1)
    found = np.isfinite(distance)
    cells, samples = cells[found], samples[nearest[found]]
    counts = kept[samples // lons.shape[1]]
    return Placement(cells[counts], np.arange(np.count_nonzero(counts), dtype=np.int32), samples[counts])


def forget_targets() -> None:
    _target.cache_clear()


@lru_cache(maxsize=1)
def _target(area: AreaDefinition) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each cell's longitude, latitude and coarse box. Cells off the Earth are in a box past the last."""
    lons, lats = (array.ravel() for array in area.get_lonlats())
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
