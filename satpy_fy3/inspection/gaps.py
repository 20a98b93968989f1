"""Find the times for which there are no data, within a file and between files."""

import datetime as dt
import itertools
from collections.abc import Iterable

import numpy as np

from satpy_fy3.granules.granule import Granule
from satpy_fy3.times import Window, merge_windows

_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_MISSING_LINES = 3
_SHORTEST = dt.timedelta(seconds=10)
_BETWEEN_EVENTS = dt.timedelta(hours=1)  # Occultations come at random, some minutes apart.


def shortest_gap(granule: Granule) -> dt.timedelta:
    """Return the time from one line to the next above which there is a gap."""
    if granule.file_type.format == "occultation":
        return _BETWEEN_EVENTS
    steps = [np.median(np.diff(times)).item() for times in map(_known, granule.times.values()) if times.size > 1]
    return max([_SHORTEST, *(step * (_MISSING_LINES + 0.5) for step in steps)])


def covered_times(granule: Granule) -> list[Window]:
    """Return the stretches of a file that have no gap, each from its first line to its last."""
    times = _known(np.concatenate(list(granule.times.values())))
    if not times.size or any(map(granule.time_doubt, granule.times)):
        return [Window(*granule.possible_span)]
    runs = np.split(times, np.flatnonzero(np.diff(times) > np.timedelta64(shortest_gap(granule))) + 1)
    return [Window(run[0].item(), run[-1].item()) for run in runs]


def gaps_between(covered: Iterable[Window], shortest: dt.timedelta) -> list[tuple[dt.datetime, dt.datetime]]:
    """Return the last line before each gap, and the first line after it."""
    merged = merge_windows(each.widened(shortest / 2) for each in covered)
    return [
        (before.end - shortest / 2, after.start + shortest / 2)
        for before, after in itertools.pairwise(merged)
        if before.end and after.start
    ]


def gaps_in(granule: Granule) -> list[tuple[dt.datetime, dt.datetime]]:
    return gaps_between(covered_times(granule), shortest_gap(granule))


def describe_gap(start: dt.datetime, end: dt.datetime) -> str:
    return f"no data for {describe_length(end - start)}, from {start:%F %T} to {end:%F %T} UTC"


def describe_length(length: dt.timedelta) -> str:
    seconds = length.total_seconds()
    unit = next((unit for unit, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    number = seconds / _UNITS[unit]
    return f"{number:.3g} {unit}" if number < 100 else f"{number:,.0f} {unit}"


def _known(times: np.ndarray) -> np.ndarray:
    return np.unique(times[~np.isnat(times)].astype("M8[us]"))
