"""UTC times: the one parser of what a user gives as a time, and windows between two times."""

import bisect
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Union

from satpy_fy3.errors import UsageError

if TYPE_CHECKING:
    import numpy as np

#: The time from which seconds are counted, where nothing else is said.
EPOCH = dt.datetime(2000, 1, 1)
#: Text such as "2024-09-15T06:00", or a datetime of Python, numpy or pandas. It is UTC unless it has a time zone.
Time = Union[str, dt.datetime, "np.datetime64"]
_DATE = r"(?P<year>\d{4})(?:[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?|(?P<month2>\d\d)(?P<day2>\d\d))"
_CLOCK = r"(?P<clock>\d\d?:\d\d?(?::\d\d?(?:\.\d+)?)?|\d\d(?:\d\d(?:\d\d)?)?|(?<=[T ])\d)"
_ZONE = r"(?P<zone>Z|(?:UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)"
_FORM = re.compile(rf"{_DATE}(?:[T_ -]? *{_CLOCK})? *{_ZONE}")
_OFFSET = re.compile(r"(?:utc|gmt|^\W*?) ?([-+]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?(?!\d)")
#: The names of time zones that can mean only one offset, by that offset in hours.
NAMED_ZONES = {8: r"北京时|beijing ?time|\bbjt\b|东八区|asia/shanghai|china standard|\bhkt\b", 9: r"\b[jk]st\b"}
_UTC = re.compile(r"utc|gmt|\bu?[tz]$|世界时")
_UNCLEAR_ZONE = re.compile(
    r"local|当地|本地|地方时|\b(lt|cet|[a-z]{1,2}[sd]t)\b|\b(asia|europe|america|australia|pacific)/\w*"
)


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


def times_from_seconds(seconds: "np.ndarray") -> "np.ndarray":
    """Return the times that are so many seconds after `EPOCH`, to the microsecond."""
    import numpy as np

    return np.datetime64(EPOCH, "ns") + np.rint(seconds * 1e6).astype("m8[us]")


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


def parse_time(text: str, zone: dt.timedelta = dt.timedelta()) -> dt.datetime:
    """Parse a time into naive UTC. `zone` is the offset from UTC of a time that states none.

    The year must come first, because 01/02/2024 is ambiguous.
    """
    match = _FORM.fullmatch(text.strip().upper())
    if not match:
        raise ValueError(f"{text!r} is no time that begins with its year, such as 2024-09-15 or 2024-09-15T06:00")
    clock = match["clock"] or "0"
    hour, minute, second = [*map(float, clock.split(":") if ":" in clock else re.findall("..?", clock)), 0, 0][:3]
    offset = dt.timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    offset = -offset if match["sign"] == "-" else offset if match["zone"] else zone
    try:
        day = dt.datetime(
            int(match["year"]), int(match["month"] or match["month2"]), int(match["day"] or match["day2"])
        )
        if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0) or abs(offset) > dt.timedelta(hours=14):
            raise ValueError("the time of day or its zone is out of range")
        return day + dt.timedelta(hours=hour, minutes=minute, seconds=second) - offset
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{text!r} is no time: {error}") from error


def zone_in(text: str) -> dt.timedelta | None:
    """Return the offset from UTC that some words state, or None. A zone that can mean several is a ValueError."""
    text = text.lower().strip()
    if match := _OFFSET.search(text):
        return int(f"{match[1]}1") * dt.timedelta(hours=float(match[2] + (match[4] or "")), minutes=int(match[3] or 0))
    for hours, pattern in NAMED_ZONES.items():
        if re.search(pattern, text) or (hours == 8 and "beijing" in text):
            return dt.timedelta(hours=hours)
    if match := _UNCLEAR_ZONE.search(text):
        raise ValueError(f"its time zone {match[0]!r} is ambiguous")
    return dt.timedelta() if _UTC.search(text) else None


def parse_zone(text: str) -> dt.timedelta:
    """Parse a text that is nothing but a time zone, such as +08:00, 8, UTC+8 or BJT."""
    zone = zone_in(f"+{text}" if text[:1].isdigit() else text)
    if zone is None or abs(zone) > dt.timedelta(hours=14):
        raise ValueError(f"{text!r} is no time zone, such as UTC+8")
    return zone


def zone_name(zone: dt.timedelta) -> str:
    return dt.timezone(zone).tzname(None)


def split_zone(text: str) -> tuple[str, str]:
    """Split a time into the date and clock as they are written, and the zone that follows them, which may be empty."""
    plain = text.strip().upper()
    match = _FORM.fullmatch(plain)
    return (plain[: match.start("zone")], match["zone"]) if match else (text, "")


def has_zone(time: Time) -> bool:
    """Return whether a user's time states its time zone."""
    if isinstance(time, str):
        return bool(split_zone(time)[1])
    return getattr(time, "tzinfo", None) is not None


def as_time(time: Time | None) -> dt.datetime | None:
    """Return a user's time as a naive datetime in UTC."""
    if time is None:
        return None
    if hasattr(time, "astype") and not isinstance(time, str):  # one of numpy's times, also in an xarray array
        time = getattr(time, "values", time).astype("M8[us]").item()
    if isinstance(time, dt.datetime) and time == time:  # Pandas' Timestamp is a datetime, and so is its NaT.
        return naive_utc(dt.datetime.combine(time.date(), time.timetz()))
    try:
        return parse_time(str(time))
    except ValueError as error:
        raise UsageError(str(error)) from error


def as_window(start: Time | None, end: Time | None) -> Window:
    """Return the time window between a user's start and end."""
    window = Window(as_time(start), as_time(end))
    if window.is_empty:
        raise UsageError(f"The time window ends ({window.end}) before it starts ({window.start}).")
    return window
