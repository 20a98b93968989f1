"""The nearest sample to each of many places: a grid's cells, a region's points, or another satellite's samples.

It builds a tree of the samples. For a few places that would cost more than reading the file, so `point_index`
serves those.
"""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyresample.geometry import AreaDefinition, SwathDefinition

from satpy_fy3.geography.areas import METRES_PER_DEGREE, true_lonlats

_BOX = 2  # degrees, of the boxes that narrow the search
_ROWS = 180 // _BOX
_COLUMNS = 360 // _BOX
_NO_BOX = -1
_CELL_CACHE_LOCK = threading.Lock()


class Neighbours(NamedTuple):
    """The places that have a sample within the radius, with the index of the nearest one."""

    places: np.ndarray
    samples: np.ndarray
    metres: np.ndarray


class Places:
    """Places along one axis. Those that are not on the Earth never find a sample."""

    def __init__(self, lons: np.ndarray, lats: np.ndarray) -> None:
        on_earth = np.isfinite(lons) & (abs(lats) <= 90)
        self._lons = (np.where(on_earth, lons, 0).astype(float, copy=False) + 180) % 360 - 180
        self._lats = np.where(on_earth, lats, 0).astype(float, copy=False)
        self._boxes = np.where(on_earth, _box(self._lons, self._lats), np.int16(_NO_BOX))

    def nearest(self, lons: np.ndarray, lats: np.ndarray, radius: float) -> Neighbours:
        """Search samples along one axis. They must all have a position, with longitudes from -180 to 180."""
        from pyresample.kd_tree import get_neighbour_info

        places = np.flatnonzero(_boxes_near(_box(lons, lats), radius)[self._boxes])
        if not places.size:
            return Neighbours(places, places, np.empty(0))
        source = SwathDefinition(lons.astype(float), lats.astype(float))
        target = SwathDefinition(self._lons[places], self._lats[places])
        *_, nearest, metres = get_neighbour_info(source, target, radius, neighbours=1, reduce_data=False, segments=1)
        found = np.isfinite(metres)
        return Neighbours(places[found], nearest[found].astype(int), metres[found])

    def may_reach(self, lons: np.ndarray, lats: np.ndarray, radius: float) -> np.ndarray:
        """Mark the samples that may lie within a radius of a place, so that a search can leave the others out."""
        return _boxes_near(self._boxes[self._boxes != _NO_BOX], radius)[_box(lons, lats)]


def cells_of(area: AreaDefinition) -> Places:
    """Return the centres of an area's cells. They are kept until `forget_cells`, because every granule needs them."""
    with _CELL_CACHE_LOCK:
        return _cells_of(area)


def forget_cells() -> None:
    _cells_of.cache_clear()


@lru_cache(maxsize=1)
def _cells_of(area: AreaDefinition) -> Places:
    lons, lats = true_lonlats(area)
    return Places(lons.ravel(), lats.ravel())


def _box(lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    """Return the box that each place is in. A place without a position gets any box."""
    with np.errstate(invalid="ignore"):
        rows = ((lats + 90) * (1 / _BOX)).astype(np.int16).clip(0, _ROWS - 1)
        columns = ((lons + 180) * (1 / _BOX)).astype(np.int16).clip(0, _COLUMNS - 1)
    return rows * _COLUMNS + columns


def _boxes_near(boxes: np.ndarray, radius: float) -> np.ndarray:
    """Mark the boxes that come within a radius of these. A last, unmarked entry stands for `_NO_BOX`."""
    from scipy.ndimage import maximum_filter1d

    marked = np.zeros((_ROWS, _COLUMNS), bool)
    marked.ravel()[boxes] = True
    reach = radius / METRES_PER_DEGREE * 1.01
    marked = maximum_filter1d(marked, 2 * int(np.ceil(reach / _BOX)) + 1, axis=0)
    for row in np.flatnonzero(marked.any(axis=1)):
        poleward = abs(row * _BOX + _BOX / 2 - 90) + _BOX / 2 + reach
        across = reach / np.cos(np.radians(poleward)) if poleward < 89 else 180
        marked[row] = maximum_filter1d(marked[row], 2 * int(np.ceil(min(across, 180) / _BOX)) + 1, mode="wrap")
    return np.append(marked.ravel(), False)
