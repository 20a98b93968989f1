"""The inner loops of gridding, compiled.

In numpy each is several passes that keep taking the GIL back, so that threads hardly help. These release it once.
"""

from typing import NamedTuple

import numpy as np

from satpy_fy3.science.compiling import compiled, compiled_briefly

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
    """Give the cells that the marked rows touch, and each sample's slot among them, or -1.

    The cells come in the grid's order, so that merging them into it runs through memory and does not leap about.
    """
    is_touched = np.zeros((size + 63) // 64, np.uint64)
    for marked in np.flatnonzero(rows):
        for cell in cells[marked]:
            if cell >= 0:
                is_touched[cell >> 6] |= np.uint64(1) << np.uint64(cell & 63)
    slot_of, touched, used = np.empty(size, np.int32), np.empty(min(cells.size, size), np.int32), 0
    for word in range(is_touched.size):
        for bit in range(64 if is_touched[word] else 0):
            if is_touched[word] >> np.uint64(bit) & np.uint64(1):
                touched[used], slot_of[word * 64 + bit] = word * 64 + bit, used
                used += 1
    slots = np.empty(cells.shape, np.int32)
    for row in range(len(cells)):
        for index in range(cells.shape[1]):
            slots[row, index] = slot_of[np.uint32(cells[row, index])] if rows[row] and cells[row, index] >= 0 else -1
    return touched[:used].copy(), slots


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
    """Give each slot's sum, and the cell and time of each sample that is missing."""
    sums, missing, used = np.zeros(cells.size), np.empty((slots.size, 2), np.int32), 0
    for row in range(len(slots)):
        row_slots, row_values = slots[row], values[row]
        for index in range(row_slots.size):
            slot, value = row_slots[index], row_values[index]
            if slot >= 0 and np.isfinite(value):
                sums[np.uint32(slot)] += value
            elif slot >= 0:
                missing[used, 0], missing[used, 1] = cells[slot], row
                used += 1
    return sums, missing[:used, 0].copy(), seconds[missing[:used, 1]]


@compiled
def add_sums(
    cells: np.ndarray,
    part: np.ndarray,
    missing_cells: np.ndarray,
    missing_seconds: np.ndarray,
    counts: np.ndarray,
    time_sums: np.ndarray,
    sums: np.ndarray,
) -> None:
    for index in range(cells.size):
        sums[np.uint32(cells[index])] += part[index]
    for index in range(missing_cells.size):
        counts[np.uint32(missing_cells[index])] -= 1
        time_sums[np.uint32(missing_cells[index])] -= missing_seconds[index]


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
