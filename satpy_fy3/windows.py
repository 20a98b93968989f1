"""Stretches of UTC time."""

import datetime as dt
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np


class Window(NamedTuple):
    """From the start, up to but not including the end. None is no limit."""

    start: dt.datetime | None = None
    end: dt.datetime | None = None

    @classmethod
    def checked(cls, start: dt.datetime | None, end: dt.datetime | None) -> "Window":
        """Take a user's times, which are UTC unless they have a zone."""
        window = cls(start and naive_utc(start), end and naive_utc(end))
        if window.is_empty:
            raise ValueError(f"The time window ends ({window.end}) before it starts ({window.start}).")
        return window

    @property
    def is_empty(self) -> bool:
        return bool(self.start and self.end and self.start >= self.end)

    def within(self, other: "Window") -> "Window":
        """Give what both hold."""
        starts, ends = filter(None, (self.start, other.start)), filter(None, (self.end, other.end))
        return Window(max(starts, default=None), min(ends, default=None))

    def meets(self, other: "Window") -> bool:
        return not self.within(other).is_empty

    def holds(self, seconds: "np.ndarray", reference: dt.datetime) -> "np.ndarray":
        low, high = self.start or dt.datetime.min, self.end or dt.datetime.max
        return (seconds >= (low - reference).total_seconds()) & (seconds < (high - reference).total_seconds())

    def lies_in(self, windows: "list[Window]") -> bool:
        """Tell whether some windows together hold all of this one."""
        reached = self.start or dt.datetime.min
        for window in sorted(windows, key=lambda each: each.start or dt.datetime.min):
            if (window.start or dt.datetime.min) <= reached:
                reached = max(reached, window.end or dt.datetime.max)
        return reached >= (self.end or dt.datetime.max)

    def widened(self, by: dt.timedelta) -> "Window":
        return Window(self.start and self.start - by, self.end and self.end + by)


def naive_utc(moment: dt.datetime) -> dt.datetime:
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
