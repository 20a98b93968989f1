"""The inner loops of gridding, compiled.

In numpy each is several passes that keep taking the GIL back, so that threads hardly help. These release it once.
"""

from typing import NamedTuple

import numpy as np

from satpy_fy3.science.compiling import compiled, compiled_briefly

ADD, LEAST, GREATEST = range(3)
_BLOCK = 256  # cells, whose ranks fit a byte, so that those of a whole grid stay in the processor's cache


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
def _index(offset: float, size: int, on_limit: bool) -> np.int32:
    """Give the cell at an offset in cells, or -1. It has no branch, so that several samples are done at once.

    The date line and the poles lie on a global grid's very edge, and belong to the cell inside it.
    """
    inside = ((offset >= 0) & (offset < size)) | (on_limit & (offset > -1e-3) & (offset < size + 1e-3))
    return np.int32(min(max(offset, 0.0), size - 1.0) if inside else -1.0)


@compiled
def cells_of(x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray, grid: Raster) -> np.ndarray:
    """Give the cell that each sample lies in, or -1.

    Degrees go through radians, as in PROJ, so that a sample on a cell's edge falls as it does for Satpy.
    """
    there, back = (np.pi / 180, 180 / np.pi) if grid.in_degrees else (1.0, 1.0)
    cells = np.empty(x.shape, np.int32)
    for line in range(len(x)):
        for pixel in range(x.shape[1]):
            across = (np.float64(x[line, pixel]) * there * back - grid.left) / grid.cell_width
            down = (np.float64(y[line, pixel]) * there * back - grid.top) / -grid.cell_height
            column = _index(across, grid.width, abs(lons[line, pixel]) == 180)
            row = _index(down, grid.height, abs(lats[line, pixel]) == 90)
            cells[line, pixel] = row * grid.width + column if (column >= 0) & (row >= 0) else -1
    return cells


@compiled
def number_cells(cells: np.ndarray, rows: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the cells that the marked rows touch, and each sample's slot among them, or -1.

    The cells come in the grid's order, so that merging them into it runs through memory and does not leap about.
    """
    marks = np.zeros(-(-size // _BLOCK) * _BLOCK, np.uint8)
    for marked in np.flatnonzero(rows):
        for cell in cells[marked]:
            if cell >= 0:
                marks[np.uint32(cell)] = 1
    touched, first_slots = _ranked(marks, min(cells.size, size))
    slots = np.empty(cells.shape, np.int32)
    for row in range(len(cells)):
        for index in range(cells.shape[1]):
            cell, is_placed = np.uint32(cells[row, index]), rows[row] and cells[row, index] >= 0
            slots[row, index] = first_slots[cell // np.uint32(_BLOCK)] + marks[cell] if is_placed else -1
    return touched, slots


@compiled
def _ranked(marks: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn each mark into its rank in its block. Give the marked cells, and how many come before each block."""
    touched, before, used = np.empty(most, np.int32), np.empty(marks.size // _BLOCK, np.int32), 0
    for word, eight_marks in enumerate(marks.view(np.uint64)):
        if 8 * word % _BLOCK == 0:
            before[8 * word // _BLOCK] = used
        for cell in range(8 * word, 8 * word + 8 if eight_marks else 0):
            if marks[cell]:
                touched[used], marks[cell] = cell, used - before[cell // _BLOCK]
                used += 1
    return touched[:used].copy(), before


@compiled_briefly
def observations(
    cells: np.ndarray, lines: np.ndarray, rows: np.ndarray, bands: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the line, cell and bands of each placed and finite value in some rows of (band, view, row, sample)."""
    most, used = bands.shape[1] * rows.size * cells.shape[1], 0
    of_line, of_cell, values = (
        np.empty(most, np.int32),
        np.empty(most, np.int32),
        np.empty((len(bands), most), bands.dtype),
    )
    for view in range(bands.shape[1]):
        for row in rows:
            for index in range(cells.shape[1]):
                if cells[row, index] >= 0 and np.isfinite(bands[0, view, row, index]):
                    of_line[used], of_cell[used] = lines[row], cells[row, index]
                    for band in range(len(bands)):
                        values[band, used] = bands[band, view, row, index]
                    used += 1
    return of_line[:used].copy(), of_cell[:used].copy(), values[:, :used].copy()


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
def sum_samples(
    slots: np.ndarray, seconds: np.ndarray, values: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each slot's sum, and the cell and time of each sample that is missing.

    Neighbouring samples share a cell, so each would wait for the sum of the one before. Four far apart do not.
    """
    sums, missing = np.zeros(cells.size + 1), np.empty(slots.size, np.uint32)  # the first sum is of slot -1
    all_slots, all_values, used = slots.ravel(), values.ravel(), np.uint64(0)
    quarter = np.uint64(slots.size // 4)
    for step in range(quarter):
        for part in range(4):
            used = _add_sample(step + np.uint64(part) * quarter, all_slots, all_values, sums, missing, used)
    for index in range(4 * int(quarter), slots.size):
        used = _add_sample(np.uint64(index), all_slots, all_values, sums, missing, used)
    placed = missing[:used][all_slots[missing[:used]] >= 0]
    return sums[1:], cells[all_slots[placed]], seconds[placed // np.uint32(slots.shape[1])]


@compiled
def _add_sample(
    index: np.uint64, slots: np.ndarray, values: np.ndarray, sums: np.ndarray, missing: np.ndarray, used: np.uint64
) -> np.uint64:
    if np.isfinite(values[index]):
        sums[np.uint32(slots[index] + 1)] += values[index]
        return used
    missing[used] = index
    return used + np.uint64(1)


@compiled
def add_sums(cells: np.ndarray, part: np.ndarray, sums: np.ndarray) -> None:
    for index in range(cells.size):
        sums[np.uint32(cells[index])] += part[index]


@compiled
def take_off(cells: np.ndarray, seconds: np.ndarray, counts: np.ndarray, time_sums: np.ndarray) -> None:
    for index in range(cells.size):
        counts[np.uint32(cells[index])] -= 1
        time_sums[np.uint32(cells[index])] -= seconds[index]


@compiled
def add_at(cells: np.ndarray, totals: tuple[np.ndarray, ...], parts: tuple[np.ndarray, ...]) -> None:
    """Add counts, sums of times, and rows of sums to those of the grid."""
    counts, time_sums, sums = totals
    part_counts, part_time_sums, part_sums = parts
    for index in range(cells.size):
        counts[np.uint32(cells[index])] += part_counts[index]
        time_sums[np.uint32(cells[index])] += part_time_sums[index]
    for row in range(len(part_sums)):
        for index in range(cells.size):
            sums[row, np.uint32(cells[index])] += part_sums[row, index]


@compiled
def means(counts: np.ndarray, sums: np.ndarray, result: np.ndarray) -> np.ndarray:
    for index in range(counts.size):
        result[index] = sums[index] / counts[index] if counts[index] else np.nan
    return result


@compiled_briefly
def lines_with_values(values: np.ndarray, usable: np.ndarray, wanted: np.ndarray, first: int) -> np.ndarray:
    """Mark the wanted lines on which some view of a usable sample is finite. The samples start at line `first`."""
    marked = np.zeros(wanted.size, np.bool_)
    found = marked[first:]
    for line in range(len(usable)):
        for view in range(len(values)):
            pixel = 0
            while wanted[first + line] and not found[line] and pixel < usable.shape[1]:
                found[line] = usable[line, pixel] and np.isfinite(values[view, line, pixel])
                pixel += 1
    return marked
