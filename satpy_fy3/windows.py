"""Stretches of UTC time."""

import bisect
import datetime as dt
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np

#: The time from which seconds are counted, where nothing else is said.
EPOCH = dt.datetime(2000, 1, 1)


class Window(NamedTuple):
    """A time span from its start up to, but not including, its end. None means no limit."""

    start: dt.datetime | None = None
    end: dt.datetime | None = None

    @property
    def is_empty(self) -> bool:
        return bool(self.start and self.end and self.start >= self.end)

    def within(self, other: "Window") -> "Window":
        """Return the intersection of two windows."""
        starts, ends = filter(None, (self.start, other.start)), filter(None, (self.end, other.end))
        return Window(max(starts, default=None), min(ends, default=None))

    def meets(self, other: "Window") -> bool:
        return not self.within(other).is_empty

    def contains(self, moment: dt.datetime) -> bool:
        return _first(self) <= moment < _last(self)

    def holds(self, seconds: "np.ndarray", reference: dt.datetime) -> "np.ndarray":
        low, high = self.start or dt.datetime.min, self.end or dt.datetime.max
        return (seconds >= (low - reference).total_seconds()) & (seconds < (high - reference).total_seconds())

    def lies_in(self, windows: "Iterable[Window]") -> bool:
        """Return whether some windows together contain all of this one."""
        return self.lies_in_merged(merge_windows(windows))

    def lies_in_merged(self, windows: "Sequence[Window]") -> bool:
        """Do the same as `lies_in`, faster, for windows that `merge_windows` has returned."""
        before = bisect.bisect_right(windows, _first(self), key=_first)
        return self.is_empty or (before > 0 and _last(windows[before - 1]) >= _last(self))

    def widened(self, by: dt.timedelta) -> "Window":
        return Window(self.start and self.start - by, self.end and self.end + by)


def naive_utc(moment: dt.datetime) -> dt.datetime:
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def merge_windows(windows: Iterable[Window]) -> list[Window]:
    """Return the fewest windows that cover the same times, in order."""
    merged: list[Window] = []
    for window in sorted(windows, key=_first):
        if merged and _first(window) <= _last(merged[-1]):
            merged[-1] = Window(merged[-1].start, max(merged[-1], window, key=_last).end)
        elif not window.is_empty:
            merged.append(window)
    return merged


def _first(window: Window) -> dt.datetime:
    return window.start or dt.datetime.min


def _last(window: Window) -> dt.datetime:
    return window.end or dt.datetime.max
