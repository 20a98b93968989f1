"""The inner loops of gridding, compiled.

In numpy each is several passes that keep taking the GIL back, so that threads hardly help. These release it once.
"""

from typing import NamedTuple

import numpy as np

from satpy_fy3.science.compiling import compiled

ADD, LEAST, GREATEST = range(3)


class Raster(NamedTuple):
    """A grid, in its own x and y."""

    left: float
    top: float
    cell_width: float
    cell_height: float
    width: int
    height: int
    in_degrees: bool


@compiled
def _offsets(places: np.ndarray, origin: float, step: float, in_degrees: bool, offsets: np.ndarray) -> None:
    """Degrees go through radians, as in PROJ, so that a sample on a cell's edge falls as it does for Satpy."""
    there, back = (np.pi / 180, 180 / np.pi) if in_degrees else (1.0, 1.0)
    for index in range(places.size):
        offsets[index] = (np.float64(places[index]) * there * back - origin) / step


@compiled
def _index(offset: float, size: int, on_limit: bool) -> int:
    """Give the cell at an offset in cells, or -1.

    The date line and the poles lie on a global grid's very edge, and belong to the cell inside it.
    """
    if 0 <= offset < size:
        return int(offset)
    if on_limit and -1e-3 < offset < size + 1e-3:
        return 0 if offset < 0 else size - 1
    return -1


@compiled
def cells_of(x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray, grid: Raster) -> np.ndarray:
    """Give the cell that each sample lies in, or -1."""
    cells, columns, rows = np.empty(x.shape, np.int32), np.empty(x.shape[1]), np.empty(x.shape[1])
    for line in range(len(x)):
        _offsets(x[line], grid.left, grid.cell_width, grid.in_degrees, columns)
        _offsets(y[line], grid.top, -grid.cell_height, grid.in_degrees, rows)
        for pixel in range(x.shape[1]):
            column = _index(columns[pixel], grid.width, abs(lons[line, pixel]) == 180)
            row = _index(rows[pixel], grid.height, abs(lats[line, pixel]) == 90)
            cells[line, pixel] = row * grid.width + column if column >= 0 and row >= 0 else -1
    return cells


@compiled
def number_cells(cells: np.ndarray, rows: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the cells that the marked rows touch, and each sample's slot among them, or -1."""
    slot_of = np.zeros(size, np.int32)  # counted from 1
    touched, slots, used = np.empty(min(cells.size, size), np.int32), np.full(cells.shape, -1, np.int32), 0
    for row in np.flatnonzero(rows):
        for index in range(cells.shape[1]):
            cell = cells[row, index]
            if cell >= 0:
                if slot_of[cell] == 0:
                    touched[used] = cell
                    used += 1
                    slot_of[cell] = used
                slots[row, index] = slot_of[cell] - 1
    return touched[:used].copy(), slots


@compiled
def count_samples(slots: np.ndarray, seconds: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each slot's number of samples and the sum of their times. A row of `slots` has one time."""
    counts, time_sums = np.zeros(size, np.int32), np.zeros(size)
    for row in range(len(slots)):
        for slot in slots[row]:
            if slot >= 0:
                counts[np.uint32(slot)] += 1
                time_sums[np.uint32(slot)] += seconds[row]
    return counts, time_sums


@compiled
def reduce_samples(
    slots: np.ndarray,
    seconds: np.ndarray,
    values: np.ndarray,
    operation: int,
    result: np.ndarray,
    counts: np.ndarray,
    time_sums: np.ndarray,
) -> None:
    """Combine each finite value with its slot of the result, and take the others off the counts and times.

    Few values are missing, so this is quicker than counting those that are not.
    """
    for row in range(len(slots)):
        for index in range(slots.shape[1]):
            if slots[row, index] < 0:
                continue
            slot, value = np.uint32(slots[row, index]), values[row, index]  # unsigned: no test for wrapping round
            if not np.isfinite(value):
                counts[slot] -= 1
                time_sums[slot] -= seconds[row]
            elif operation == ADD:
                result[slot] += value
            else:
                result[slot] = min(result[slot], value) if operation == LEAST else max(result[slot], value)


@compiled
def add_at(total: np.ndarray, cells: np.ndarray, values: np.ndarray) -> None:
    for index in range(cells.size):
        total[np.uint32(cells[index])] += values[index]


@compiled
def lines_with_values(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Mark the lines on which some view of a usable sample is finite."""
    found = np.zeros(len(usable), np.bool_)
    for line in range(len(usable)):
        for view in range(len(values)):
            pixel = 0
            while not found[line] and pixel < usable.shape[1]:
                found[line] = usable[line, pixel] and np.isfinite(values[view, line, pixel])
                pixel += 1
    return found
