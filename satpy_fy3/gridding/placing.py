"""Which cell of the grid each observation goes to."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyresample.geometry import AreaDefinition, SwathDefinition

from satpy_fy3.gridding.areas import METRES_A_DEGREE, cell_size, projection

BLOCK = 64_000  # samples handled at a time: few enough to stay in the processor's cache
_COARSE = 2  # degrees, of the boxes that narrow the neighbour search
_TARGET_LOCK = threading.Lock()


@dataclass
class Placement:
    """Observation i is sample `samples[i]` of the flattened swath, and goes to cell `cells[slots[i]]`.

    The slot past the last cell is nowhere. Sending a few samples there is quicker than picking out the rest.
    """

    cells: np.ndarray
    slots: np.ndarray
    samples: np.ndarray | None  # None for every sample, in order


def by_bucket(area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, lines: np.ndarray) -> Placement:
    """Put each sample of the lines marked into the cell that it lies in, as pyresample's bucket resampler does."""
    project = projection(area)
    cells: np.ndarray = np.empty(lons.shape, np.intp)
    step = max(1, BLOCK // lons.shape[1])
    for first in range(0, len(lons), step):
        block = slice(first, first + step)
        cells[block] = _cell_numbers(area, *project(lons[block], lats[block]), lons[block], lats[block])
    cells[~lines] = area.size
    cells = cells.ravel()
    inside = cells < area.size
    samples = np.flatnonzero(inside) if np.count_nonzero(inside) < 0.8 * inside.size else None
    cells = cells if samples is None else cells[samples]
    # What np.unique would give, without its sort.
    touched = np.zeros(area.size + 1, bool)
    touched[cells] = touched[-1] = True
    distinct = np.flatnonzero(touched)
    slot_of = np.empty(area.size + 1, np.int32)
    slot_of[distinct] = np.arange(distinct.size, dtype=np.int32)
    cells[:] = slot_of.take(cells)
    return Placement(distinct[:-1], cells, samples)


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
        return Placement(cells, cells, cells)
    source, target = SwathDefinition(source_lons, source_lats), SwathDefinition(target_lons[cells], target_lats[cells])
    *_, nearest, distance = get_neighbour_info(source, target, radius, neighbours=1, reduce_data=False, segments=1)
    found = np.isfinite(distance)
    cells, samples = cells[found], samples[nearest[found]]
    counts = kept[samples // lons.shape[1]]
    return Placement(cells[counts], np.arange(np.count_nonzero(counts)), samples[counts])


def forget_targets() -> None:
    _target.cache_clear()


def _within(indices: np.ndarray, size: int) -> bool:
    return bool(indices.min() >= 0 and indices.max() < size)


def _cell_numbers(area: AreaDefinition, x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    """Give the flat index of each point's cell, or the area's size for a point outside it."""
    left, _, _, top = area.area_extent
    columns, rows = (x - left) / area.pixel_size_x, (top - y) / area.pixel_size_y
    if _within(columns, area.width) and _within(rows, area.height):
        return np.floor(rows) * area.width + np.floor(columns)
    # The date line and the poles lie on a global grid's very edge, and belong to the cell inside it.
    for indices, size, coordinates, limit in ((columns, area.width, lons, 180), (rows, area.height, lats, 90)):
        on_edge = (abs(coordinates) == limit) & (indices > -1e-3) & (indices < size + 1e-3)
        indices[on_edge] = indices[on_edge].clip(0, size - 1)
    inside = (columns >= 0) & (columns < area.width) & (rows >= 0) & (rows < area.height)
    with np.errstate(invalid="ignore"):
        return np.where(inside, np.floor(rows) * area.width + np.floor(columns), area.size)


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
