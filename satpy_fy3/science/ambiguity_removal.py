"""Choose one of each cell's winds, so that the field is smooth."""

import numpy as np

from satpy_fy3.science.wind_inversion import Ambiguities
from satpy_fy3.workarounds import compiled

_REACH = 3  # cells on each side
_MAX_PASSES = 50


def choose(winds: Ambiguities, background_towards: np.ndarray | None = None) -> np.ndarray:
    """Return the rank chosen for each cell.

    It starts as the best fit or the nearest to a background, and is then filtered.
    """
    chosen = np.zeros(winds.speed.shape[:2], np.int8)
    if background_towards is not None:
        agreement = np.cos(np.radians(winds.towards - background_towards[..., None]))
        chosen[:] = np.nan_to_num(agreement, nan=-2).argmax(axis=2)
    angles = np.radians(winds.towards)
    east, north = (np.ascontiguousarray(winds.speed * each(angles), np.float32) for each in (np.sin, np.cos))
    _median_filter(east, north, chosen)
    return chosen


@compiled
def _median_filter(east: np.ndarray, north: np.ndarray, chosen: np.ndarray) -> None:
    unsettled = np.isfinite(east[:, :, 0])
    for _ in range(_MAX_PASSES):
        before, (rows, columns) = chosen.copy(), np.nonzero(unsettled)
        unsettled[:] = False
        for row, column in zip(rows, columns):  # noqa: B905 (numba has no strict)
            if np.isfinite(east[row, column, 0]):
                chosen[row, column] = _nearest_to_neighbours(east, north, before, int(row), int(column))
            if chosen[row, column] != before[row, column]:
                unsettled[max(row - _REACH, 0) : row + _REACH + 1, max(column - _REACH, 0) : column + _REACH + 1] = True


@compiled
def _nearest_to_neighbours(east: np.ndarray, north: np.ndarray, chosen: np.ndarray, row: int, column: int) -> int:
    best, least = 0, np.inf
    for rank in range(east.shape[2]):
        own_east, own_north, total = east[row, column, rank], north[row, column, rank], 0.0
        if not np.isfinite(own_east):
            break
        for y in range(max(row - _REACH, 0), min(row + _REACH + 1, east.shape[0])):
            for x in range(max(column - _REACH, 0), min(column + _REACH + 1, east.shape[1])):
                squared = (east[y, x, chosen[y, x]] - own_east) ** 2 + (north[y, x, chosen[y, x]] - own_north) ** 2
                total += np.sqrt(squared) if np.isfinite(squared) else 0
        if total < least:
            best, least = rank, total
    return best
