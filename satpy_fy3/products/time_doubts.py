"""The policy of `doubts`, for the times of a granule's lines."""

import datetime as dt
from collections.abc import Callable, Sequence

import numpy as np

from satpy_fy3.formats.times import NAT
from satpy_fy3.products.doubts import Report
from satpy_fy3.science.sphere import distance

# Less than the 12 hours by which a counter from midnight would be out.
_FURTHEST_FROM_NOMINAL = np.timedelta64(6, "h")
_NEIGHBOURS = 10  # on each side
_GROUND_SPEED = 6500  # m s-1
_LONGEST_FILE, _A_DAY = 3 * 3600, 86_400  # s
#: Gives the longitudes and latitudes of the lines. It is called only if a time is in doubt.
Places = Callable[[], Sequence[np.ndarray]]


def without_strays(times: np.ndarray, places: Places, report: Report) -> np.ndarray:
    """Blank the times that do not fit their neighbours. After a true gap, the lines fit one another again."""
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
            seconds, start, stop, lambda *ends: _moved(places, lines[list(ends)])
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
    """Compare times with the starts in the name and the header. A ValueError means that they cannot be believed."""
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
    """Tell whether a run of suspect times is in order, and at an end of the file, borne out by the lines' places."""
    if (np.diff(seconds[max(start - 1, 0) : stop + 1]) < 0).any():
        return False
    if (start > 0) == (stop < seconds.size) or stop - start >= max(2, seconds.size / 10):
        return True
    before, after = (start - 1, start) if start else (stop - 1, stop)
    gap = seconds[after] - seconds[before]
    return gap < 60 or moved(before, after) > _GROUND_SPEED * min(gap, 120) / 4


def _moved(places: Places, lines: np.ndarray) -> float:
    """Give the distance between two lines, or 0 if it is not known."""
    (lon, other_lon), (lat, other_lat) = (values[lines] for values in places())
    apart = distance(lon, lat, other_lon, other_lat)
    return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else 0
