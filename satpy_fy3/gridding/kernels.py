"""The inner loops of `statistics`, compiled.

In numpy each needs several passes that take the GIL, so threads would hardly help. Indices are made unsigned, which
saves numba a test for negative ones.
"""

import numpy as np

from satpy_fy3.workarounds import compiled

_BLOCK = 256  # cells, whose ranks fit in a byte, so that the ranks of a whole grid stay in the processor's cache


@compiled
def number_cells(cells: np.ndarray, rows: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells that the marked rows touch, and each sample's slot among them, or -1.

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
    """Turn each mark into its rank in its block. Return the marked cells, and how many come before each block."""
    touched, before, used = np.empty(most, np.int32), np.empty(marks.size // _BLOCK, np.int32), 0
    words = marks.view(np.uint64)  # of eight marks each
    for block in range(before.size):
        before[block] = used
        first_word = block * (_BLOCK // 8)
        any_marks = np.uint64(0)
        for offset in range(_BLOCK // 8):
            any_marks |= words[np.uint32(first_word + offset)]
        if not any_marks:  # Most of a grid is empty, above all for a single scan line.
            continue
        for word in range(first_word, first_word + _BLOCK // 8):
            for cell in range(8 * word, 8 * word + 8 if words[word] else 0):
                if marks[cell]:
                    touched[used] = cell
                    marks[cell] = used - before[block]
                    used += 1
    return touched[:used].copy(), before


@compiled
def count_samples(slots: np.ndarray, seconds: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each slot's number of samples and the sum of their times. A row of `slots` has one time."""
    counts, time_sums = np.zeros(size, np.int32), np.zeros(size)
    for row in range(len(slots)):
        for slot in slots[row]:
            if slot >= 0:
                counts[np.uint32(slot)] += 1
                time_sums[np.uint32(slot)] += seconds[row]
    return counts, time_sums


@compiled
def sum_samples(
    slots: np.ndarray, seconds: np.ndarray, values: np.ndarray, size: int
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Return each slot's sum, and the slot and time of each placed sample that is missing.

    Neighbouring samples share a slot, so each would have to wait for the sum of the one before. Four distant samples
    are therefore added in turn.
    """
    sums, missing = np.zeros(size + 1), np.empty(slots.size, np.uint32)  # The first sum is that of slot -1.
    all_slots, all_values, used = slots.ravel(), values.ravel(), np.uint64(0)
    quarter = np.uint64(slots.size // 4)
    for step in range(quarter):
        for part in range(4):
            used = _add_sample(step + np.uint64(part) * quarter, all_slots, all_values, sums, missing, used)
    for index in range(4 * int(quarter), slots.size):
        used = _add_sample(np.uint64(index), all_slots, all_values, sums, missing, used)
    placed = missing[:used][all_slots[missing[:used]] >= 0]
    return sums[1:], (all_slots[placed], seconds[placed // np.uint32(slots.shape[1])])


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
def add_tally(cells: np.ndarray, totals: tuple[np.ndarray, ...], parts: tuple[np.ndarray, ...], factor: int) -> None:
    (counts, time_sums), (part_counts, part_time_sums) = totals, parts
    for index in range(cells.size):
        counts[np.uint32(cells[index])] += factor * part_counts[index]
        time_sums[np.uint32(cells[index])] += factor * part_time_sums[index]


@compiled
def merge_sums(
    cells: np.ndarray,
    sums: np.ndarray,
    part_sums: np.ndarray,
    tally: tuple[np.ndarray, ...],
    missing: tuple[np.ndarray, np.ndarray],
) -> None:
    """Add rows of sums to those of the grid, and subtract the missing samples from its counts and sums of times."""
    for row in range(len(part_sums)):
        for index in range(cells.size):
            sums[row, np.uint32(cells[index])] += part_sums[row, index]
    (counts, time_sums), (slots, seconds) = tally, missing
    for index in range(slots.size):
        cell = np.uint32(cells[slots[index]])
        counts[cell] -= 1
        time_sums[cell] -= seconds[index]


@compiled
def means(counts: np.ndarray, sums: np.ndarray, result: np.ndarray) -> np.ndarray:
    for index in range(counts.size):
        result[index] = sums[index] / counts[index] if counts[index] else np.nan
    return result
