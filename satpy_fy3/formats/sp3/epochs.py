"""Epoch lines, and the ways in which published files get them wrong."""

import numpy as np

from satpy_fy3.errors import warn
from satpy_fy3.formats.sp3.text import BLANK, Lines, read_decimals
from satpy_fy3.science.timescales import follows_leap_second

# Year to second: first column counted from the year's, width, least and greatest value.
_FIELDS = [(0, 4, 1957, 2200), (4, 3, 1, 12), (7, 3, 0, 31), (10, 3, 0, 24), (13, 3, 0, 60), (16, 18, 0, 60.999999999)]
_YEAR_COLUMN = 3
_DAY = np.timedelta64(1, "D")


def read_epochs(lines: Lines, indices: np.ndarray, time_system: str) -> np.ndarray:
    """Return the epochs as increasing ``datetime64[ns]``."""
    year, month, day, hour, minute, second = _read_fields(lines, indices)
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype(np.int64)
    lines.refuse(indices, dates.astype("M8[M]") > months, "the epoch has a day that its month lacks")
    minutes = dates.astype("M8[ns]") + (hour * 60 + minute).astype(np.int64).astype("m8[m]")
    times = minutes + np.rint(second * 1e9).astype(np.int64).astype("m8[ns]")

    next_minutes = minutes + np.timedelta64(1, "m")
    leap = (second >= 60) & follows_leap_second(next_minutes, time_system)
    times[leap] = next_minutes[leap] - np.timedelta64(1, "ns")
    _settle_hour_24(times, hour == 24)
    overflowing = (day == 0) | (hour == 24) | (minute == 60) | ((second >= 60) & ~leap)
    lines.refuse(indices[1:], np.diff(times) <= np.timedelta64(0, "s"), "the epoch is not later than the one before")
    _report(lines, indices, overflowing, "have day 0, hour 24, minute 60 or second 60, and were carried over")
    return times


def _read_fields(lines: Lines, indices: np.ndarray) -> list[np.ndarray]:
    table = lines.table(indices)
    year_columns = 1 + (table[:, 1:6] != BLANK).argmax(axis=1)
    aligned = np.empty((len(table), 34), np.uint8)
    for column in np.unique(year_columns):
        rows = year_columns == column
        aligned[rows] = table[rows, column : column + 34]
    fields, bad = [], (aligned[:, [4, 7, 10, 13, 16]] != BLANK).any(axis=1)
    for start, width, low, high in _FIELDS:
        values, decimals = read_decimals(aligned[:, start : start + width])
        is_seconds = width > 4
        bad |= ~((values >= low) & (values <= high))
        if not is_seconds:
            bad |= (decimals >= 0) | (aligned[:, start + width - 1] == BLANK)
        fields.append(values)
    lines.refuse(indices, bad, "the epoch is cut or garbled")
    _report(lines, indices, year_columns != _YEAR_COLUMN, "are out of their columns, and were read where they stand")
    return fields


def _settle_hour_24(times: np.ndarray, at_24: np.ndarray) -> None:
    """Subtract a day from an epoch at hour 24 whose date had already advanced, as the nearest normal epoch shows."""
    normal, doubtful = np.flatnonzero(~at_24), np.flatnonzero(at_24)
    if normal.size:
        place = np.searchsorted(normal, doubtful)
        before, after = times[normal[(place - 1).clip(0)]], times[normal[place.clip(max=normal.size - 1)]]
        overtakes_next = (place < normal.size) & (times[doubtful] >= after)
        skips_a_day = (place == normal.size) & (times[doubtful] - before > _DAY)
        times[doubtful[overtakes_next | skips_a_day]] -= _DAY


def _report(lines: Lines, indices: np.ndarray, repaired: np.ndarray, what: str) -> None:
    if repaired.any():
        warn(
            lines.source, f"{repaired.sum()} epoch(s), the first on line {lines.numbers[indices[repaired][0]]}, {what}"
        )
