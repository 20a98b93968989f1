"""Judge each file of an instrument against the files before it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

USUAL_OVER = np.timedelta64(30, "D")
FEWEST_EARLIER_FILES = 3
_LONGEST_PAUSE = np.timedelta64(3, "D")
_RENEWED_AFTER = np.timedelta64(3, "D")
_DEVIATIONS_OF_A_MEDIAN = 1.4826  # turns the median absolute deviation into a standard deviation


class Usual(NamedTuple):
    """What the earlier files had. The level and the spread are NaN if those files are too few."""

    level: np.ndarray
    spread: np.ndarray
    files: np.ndarray


class Verdicts(NamedTuple):
    """One measure on (file, channel). The value or the limit is NaN where nothing can be judged."""

    value: np.ndarray
    usual: np.ndarray
    limit: np.ndarray

    def of(self, rows: np.ndarray) -> "Verdicts":
        return Verdicts(*(array[rows] for array in self))

    @property
    def is_bad(self) -> np.ndarray:
        return abs(self.value) > self.limit

    @property
    def is_judged(self) -> np.ndarray:
        return np.isfinite(self.value + self.limit)


#: A rule is given the rows of some files, and returns their verdicts. Each array may have one row for them all.
Rule = Callable[[np.ndarray, Usual], Verdicts]


def against_history(
    times: np.ndarray, values: np.ndarray, rule: Rule, fewest_files: int = FEWEST_EARLIER_FILES
) -> Verdicts:
    """Judge values on (file, channel) or (file, channel, zone). The times are in order.

    A bad value does not count towards what is usual, until there has been no other for 30 days. At the start of a
    history it does count, because the very first file may be the bad one.
    """
    verdicts = Verdicts(*np.full((3, *values.shape[:2]), np.nan, "f4"))
    is_good = np.zeros(values.shape[:2], bool)
    good_so_far = np.zeros(values.shape[1], int)
    is_measured = np.isfinite(values).reshape(*values.shape[:2], -1).any(axis=2)
    measured = np.flatnonzero(is_measured.any(axis=1))
    fault = np.full(values.shape[1], np.nan)
    for before, these in _steps(_without_long_pauses(times[measured])):
        earlier = measured[before]
        rows = measured[these]
        all_count = (good_so_far < FEWEST_EARLIER_FILES) | ~is_good[earlier].any(axis=0)
        counted = values[earlier]
        counted[~(is_good[earlier] | all_count)] = np.nan
        for whole, part in zip(verdicts, rule(rows, _usual(counted, fewest_files)), strict=True):
            whole[rows] = part
        fault = _hold(verdicts, rows, fault)
        is_good[rows] = is_measured[rows] & ~verdicts.of(rows).is_bad
        good_so_far += is_good[rows].sum(axis=0)
    return verdicts


def _hold(verdicts: Verdicts, rows: np.ndarray, fault: np.ndarray) -> np.ndarray:
    """Keep a fault going through files whose limit is too high to show it, such as short pieces.

    `fault` is by how much each channel was off before these rows, or NaN. A file that is still off by over half as much
    gets that as its limit. Return the faults after these rows.
    """
    bad_channels = verdicts.of(rows).is_bad.sum(axis=1)
    for row, count in zip(rows, bad_channels, strict=True):
        if not count and np.isnan(fault).all():
            continue
        value = verdicts.value[row]
        limit = verdicts.limit[row]
        usual = np.nan_to_num(verdicts.usual[row])
        is_bad = abs(value) > limit
        goes_on = ((value - usual) / fault > 0.5) & np.isfinite(limit)
        limit[goes_on & ~is_bad] = (usual + abs(fault) / 2)[goes_on & ~is_bad]
        has_ended = np.isfinite(value + limit) & ~is_bad & ~goes_on
        fault = np.where(is_bad & (value != usual), value - usual, np.where(has_ended, np.nan, fault))
    return fault


def _without_long_pauses(times: np.ndarray) -> np.ndarray:
    """Shorten each pause, so that an instrument that starts again is compared with how it was before."""
    return np.cumsum(np.minimum(np.diff(times, prepend=times[:1]), _LONGEST_PAUSE))


def _steps(times: np.ndarray) -> Iterator[tuple[slice, slice]]:
    """Yield the earlier files, and the next files to judge by them.

    What is usual is worked out again when the files have grown by a tenth, so that years of history take seconds.
    """
    first = 0
    while first < times.size:
        oldest = int(np.searchsorted(times, times[first] - USUAL_OVER))
        in_time = int(np.searchsorted(times, times[first] + _RENEWED_AFTER))
        stop = min(first + max(1, (first - oldest) // 10), in_time)
        yield slice(oldest, first), slice(first, stop)
        first = stop


def _usual(values: np.ndarray, fewest_files: int) -> Usual:
    files = np.isfinite(values).sum(axis=0)
    level = np.where(files >= fewest_files, _median(values, files), np.nan)
    return Usual(level, _DEVIATIONS_OF_A_MEDIAN * _median(abs(values - level), files), files)


def _median(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the median of the known values along the first axis. `nanmedian` is too slow for years of files."""
    if not len(values):
        return np.full(counts.shape, np.nan)
    ordered = np.sort(values, axis=0)  # NaN comes last.
    middle = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]), axis=0)
    return middle.mean(axis=0)
