"""Decode scan times and check them against each other. A ValueError gives the reason why they cannot be used."""

import datetime as dt
from collections.abc import Callable, Sequence

import numpy as np

from satpy_fy3.catalogue.specs import TimeForm
from satpy_fy3.formats import times
from satpy_fy3.formats.attributes import Encoding
from satpy_fy3.formats.container import StoredArray
from satpy_fy3.formats.times import NAT
from satpy_fy3.granules.quality import Report
from satpy_fy3.science.sphere import distance

# Less than the 12 hours by which a counter from midnight would be out.
_FURTHEST_FROM_NOMINAL = np.timedelta64(6, "h")
_NEIGHBOURS = 10  # on each side
_GROUND_SPEED = 6500  # m s-1
_LONGEST_FILE, _A_DAY = 3 * 3600, 86_400  # s
#: Gives the longitudes and latitudes of the lines. It is called only if a time is in doubt.
ReadCoordinates = Callable[[], Sequence[np.ndarray]]


def decode_scan_times(form: TimeForm, arrays: Sequence[StoredArray], lines: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each line's time, and mark the lines for which the file claims to have one."""
    encodings = [Encoding.declared(array.attributes, array.values.dtype) for array in arrays]
    tables = [_time_table(array, encoding, lines, form) for array, encoding in zip(arrays, encodings, strict=True)]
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


def _time_table(array: StoredArray, encoding: Encoding, lines: int, form: TimeForm) -> np.ndarray:
    """Return one row a line, in float64, with NaN for fill."""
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
    """Return whether the first column holds years. A day count from 2000 passed 2100 before the first FY-3 flew."""
    first = table[:, 0]
    return bool(np.sum((first > 2000) & (first < 2100)) > np.sum(first >= 2100))


def mask_stray_times(times: np.ndarray, coordinates: ReadCoordinates, report: Report) -> np.ndarray:
    """Replace the times that do not fit their neighbours by NaT. The times after a true gap are kept."""
    lines = np.flatnonzero(~np.isnat(times))
    seconds = (times[lines] - times[lines[:1]]) / np.timedelta64(1, "s")
    if lines.size < 3:
        return times
    period = abs(float(np.median(np.diff(seconds) / np.diff(lines))))
    delays, slack = seconds - period * lines, max(2 * period, 1)
    if np.ptp(delays) <= slack:
        return times
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(delays, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    away = abs(seconds - np.sort(seconds)[seconds.size // 2])
    suspect = (abs(delays - np.median(windows, axis=1)) > slack) | (away > _LONGEST_FILE)
    stray = away > _A_DAY
    for start, stop in np.flatnonzero(np.diff(suspect, prepend=False, append=False)).reshape(-1, 2):
        stray[start:stop] |= not _lies_beyond_a_gap(
            seconds, start, stop, lambda *ends: _moved(coordinates, lines[list(ends)])
        )
    if not stray.any():
        return times
    report(
        "time",
        f"{stray.sum()} line time(s) do not fit their neighbours, the first at line {lines[stray][0]}; they are NaT",
    )
    times = times.copy()
    times[lines[stray]] = NAT
    return times


def check_against_name(
    times: np.ndarray, claimed: np.ndarray, witnesses: Sequence[dt.datetime], epoch_is_known: bool, report: Report
) -> None:
    """Compare times with the starts in the name and the header. Raise ValueError if they cannot be trusted."""
    near = (abs(times[:, None] - np.array(witnesses, "M8[us]")) < _FURTHEST_FROM_NOMINAL).any(axis=1)
    if near.sum() >= claimed.sum() / 2:
        return
    are_times = np.count_nonzero(~np.isnat(times)) >= claimed.sum() / 2
    # A file may have been renamed. That excuses nothing if the header disagrees too, or the epoch is a guess.
    if not epoch_is_known or (are_times and len(witnesses) > 1):
        raise ValueError("most scan times are impossible, or lie hours from the file's own start")
    report(
        "time",
        "its scan times lie hours from its name's; they are used"
        if are_times
        else "most scan times are impossible; they are NaT",
    )


def _lies_beyond_a_gap(seconds: np.ndarray, start: int, stop: int, moved: Callable[[int, int], float]) -> bool:
    """Return whether suspect times are in order and, at an end of the file, agree with the distance travelled."""
    if (np.diff(seconds[max(start - 1, 0) : stop + 1]) < 0).any():
        return False
    if (start > 0) == (stop < seconds.size) or stop - start >= max(2, seconds.size / 10):
        return True
    before, after = (start - 1, start) if start else (stop - 1, stop)
    gap = seconds[after] - seconds[before]
    return gap < 60 or moved(before, after) > _GROUND_SPEED * min(gap, 120) / 4


def _moved(coordinates: ReadCoordinates, lines: np.ndarray) -> float:
    """Return the distance between two lines, or 0 if it is not known."""
    (lon, other_lon), (lat, other_lat) = (values[lines] for values in coordinates())
    apart = distance(lon, lat, other_lon, other_lat)
    return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else 0
