"""The inner loops of gridding, compiled.

In numpy each is several passes that keep taking the GIL back, so that threads hardly help. These release it once.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

ADD, LEAST, GREATEST = range(3)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that the cache can be written to
        return numba.njit(**options)(function)


@_compiled
def _offsets(places: np.ndarray, origin: float, step: float, in_degrees: bool) -> np.ndarray:
    """Degrees go through radians, as in PROJ, so that a sample on a cell's edge falls as it does for Satpy."""
    there, back = (np.pi / 180, 180 / np.pi) if in_degrees else (1.0, 1.0)
    offsets = np.empty(places.size)
    for index in range(places.size):
        offsets[index] = (np.float64(places[index]) * there * back - origin) / step
    return offsets


@_compiled
def _index(offset: float, size: int, on_limit: bool) -> int:
    """Give the cell at an offset in cells, or -1.

    The date line and the poles lie on a global grid's very edge, and belong to the cell inside it.
    """
    if 0 <= offset < size:
        return int(offset)
    if on_limit and -1e-3 < offset < size + 1e-3:
        return 0 if offset < 0 else size - 1
    return -1


@_compiled
def place(
    x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray, lines: np.ndarray, grid: Any, in_degrees: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the cells that the marked lines touch, and each sample's place among them, or -1."""
    left, top, cell_width, cell_height, width, height = grid
    slot_of = np.zeros(width * height, np.int32)  # counted from 1
    cells, slots, used = np.empty(min(x.size, slot_of.size), np.intp), np.full(x.shape, -1, np.int32), 0
    for line in np.flatnonzero(lines):
        columns, rows = (
            _offsets(x[line], left, cell_width, in_degrees),
            _offsets(y[line], top, -cell_height, in_degrees),
        )
        for pixel in range(x.shape[1]):
            column = _index(columns[pixel], width, abs(lons[line, pixel]) == 180)
            row = _index(rows[pixel], height, abs(lats[line, pixel]) == 90)
            if column >= 0 and row >= 0:
                cell = row * width + column
                if slot_of[cell] == 0:
                    cells[used] = cell
                    used += 1
                    slot_of[cell] = used
                slots[line, pixel] = slot_of[cell] - 1
    return cells[:used].copy(), slots.ravel()


@_compiled
def count(slots: np.ndarray, seconds: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each slot's number of samples and the sum of their times. A row of `slots` has one time."""
    counts, time_sums = np.zeros(size, np.int32), np.zeros(size)
    for row in range(len(slots)):
        for slot in slots[row]:
            if slot >= 0:
                counts[slot] += 1
                time_sums[slot] += seconds[row]
    return counts, time_sums


@_compiled
def count_missing(slots: np.ndarray, seconds: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Give the slots with missing values, and `count` for those values, which have an axis of views first."""
    counts, time_sums = np.zeros(size, np.int32), np.zeros(size)
    for view in values:
        for row in range(len(slots)):
            for index in range(slots.shape[1]):
                if not np.isfinite(view[row, index]) and slots[row, index] >= 0:
                    counts[slots[row, index]] += 1
                    time_sums[slots[row, index]] += seconds[row]
    used = np.flatnonzero(counts)
    return used, counts[used], time_sums[used]


@_compiled
def reduce_into(result: np.ndarray, slots: np.ndarray, values: np.ndarray, operation: int) -> bool:
    """Combine each finite value with its slot of the result. Tell whether any was not finite."""
    any_missing = False
    for index in range(slots.size):
        slot, value = slots[index], values[index]
        if slot < 0:
            continue
        if not np.isfinite(value):
            any_missing = True
        elif operation == ADD:
            result[slot] += value
        else:
            result[slot] = min(result[slot], value) if operation == LEAST else max(result[slot], value)
    return any_missing
