"""The forms in which swath files store their scan times. A ValueError says why one does not fit."""

from collections.abc import Sequence

import numpy as np

from satpy_fy3.formats import times
from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products.layout import TimeForm


def decode_scan_times(form: TimeForm, arrays: Sequence[Stored], lines: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each line's time, and mark the lines for which the file claims to have one."""
    encodings = [Encoding.declared(array.attributes, array.values.dtype) for array in arrays]
    tables = [_table(array, encoding, lines, form) for array, encoding in zip(arrays, encodings, strict=True)]
    slope = encodings[-1].slope or form.slope
    if form.form == "counters":
        decoded = times.from_counters(tables[0][:, 0], tables[1][:, 0] * slope)
    elif form.form == "fields":
        decoded = times.from_calendar(np.column_stack([table[:, 0] for table in tables]))
    elif form.form == "calendar_with_milliseconds":
        decoded = times.from_calendar(_columns(tables[0], 7))
    elif _starts_with_years(tables[0]):
        decoded = times.from_calendar(_columns(tables[0], 6))
    else:
        days, counts = _columns(tables[0], 2).T
        decoded = times.from_counters(days, counts * slope)
    claimed = np.all([np.isfinite(table[:, 0]) for table in tables], axis=0) & ~np.isin(
        tables[0][:, 0], (0, 65535, -9999)
    )
    return decoded, claimed


def _table(array: Stored, encoding: Encoding, lines: int, form: TimeForm) -> np.ndarray:
    """Give one row a line, in float64, with NaN for fill."""
    values, unwritten = array.values, False if array.unwritten is None else array.unwritten
    is_flat_calendar = form.form == "calendar_with_milliseconds" and values.shape == (lines * 8,)
    if not is_flat_calendar and (values.ndim not in (1, 2) or len(values) != lines or not values.size):
        raise ValueError(f"its times have the shape {values.shape}, which disagrees with the {lines} lines of latitude")
    return np.where(encoding.is_fill(values) | unwritten, np.nan, values.astype(np.float64)).reshape(lines, -1)


def _columns(table: np.ndarray, count: int) -> np.ndarray:
    if table.shape[1] < count:
        raise ValueError(f"its times have {table.shape[1]} column(s), and need {count}")
    return table[:, :count]


def _starts_with_years(table: np.ndarray) -> bool:
    """A day count from 2000 passed 2100 before the first FY-3 flew, so the two cannot be confused."""
    first = table[:, 0]
    return bool(np.sum((first > 2000) & (first < 2100)) > np.sum(first >= 2100))
