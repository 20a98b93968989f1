"""Parse numbers, angles and times in the forms that people type."""

import datetime as dt
import re
import unicodedata

from satpy_fy3.arguments import Time
from satpy_fy3.errors import UsageError
from satpy_fy3.windows import Window, naive_utc

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_PART = r"\d+\.?\d*"
_MINUTES = rf"(?P<minutes>{_PART}) ?['分:]? ?(?:(?<![\d.])(?P<seconds>{_PART}) ?[\"秒']*)?"
_ANGLE = re.compile(
    rf"(?P<before>[nsew]?) ?(?P<sign>[-+]?)(?P<degrees>{_NUMBER}) ?(?:[°o度:] ?(?:{_MINUTES})?)? ?(?P<after>[nsew]?)"
)
_QUOTES = str.maketrans("\u2032\u2019\u201d", "''\"")
_SPELLINGS = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", ",": ".", "北纬": "n", "南纬": "s", "东经": "e", "西经": "w"}
_DATE = r"(?P<year>\d{4})(?:[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?|(?P<month2>\d\d)(?P<day2>\d\d))"
_CLOCK = r"(?P<clock>\d\d?:\d\d?(?::\d\d?(?:\.\d+)?)?|\d\d(?:\d\d(?:\d\d)?)?|(?<=[T ])\d)"
_ZONE = r"(?P<zone>Z|(?:UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)"
_FORM = re.compile(rf"{_DATE}(?:[T_ -]? *{_CLOCK})? *{_ZONE}")


def parse_number(text: str) -> float:
    """Parse a number, which may have a decimal comma."""
    if not re.fullmatch(f"[-+]?{_NUMBER}", plain := plain_text(text)):
        raise ValueError(f"{text!r} is no number")
    return float(plain)


def parse_degrees(text: str, letters: str = "nsew") -> float:
    """Parse 120.5, 120,5, 45W or 39°54'20"N. `letters` are the hemispheres that are allowed."""
    match = _ANGLE.fullmatch(plain_text(text))
    if match:
        letter, minutes, seconds = match["before"] + match["after"], match["minutes"] or 0, match["seconds"] or 0
        if (
            letter in ["", *letters]
            and not (letter and match["sign"] == "-")
            and max(float(minutes), float(seconds)) < 60
        ):
            degrees = float(match["degrees"]) + float(minutes) / 60 + float(seconds) / 3600
            return -degrees if letter in ("s", "w") or match["sign"] == "-" else degrees
    raise ValueError(f"{text!r} is no angle such as 20.5, -45 or 45{letters[-1].upper()}")


def parse_longitude(text: str) -> float:
    """Parse a longitude, and return it between -180 and 180."""
    degrees = parse_degrees(text, "ew")
    if not -360 <= degrees <= 360:
        raise ValueError(f"{text!r} is no longitude: it is beyond 360")
    return degrees if -180 <= degrees <= 180 else round((degrees + 180) % 360 - 180, 10)


def parse_latitude(text: str) -> float:
    degrees = parse_degrees(text, "ns")
    if abs(degrees) > 90:
        raise ValueError(f"{text!r} is no latitude: it is beyond 90. Are longitude and latitude swapped?")
    return degrees


def plain_text(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lower().translate(_QUOTES)
    for written, meant in _SPELLINGS.items():
        text = text.replace(written, meant)
    return text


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


def as_time(time: Time | None) -> dt.datetime | None:
    """Return a user's time as a naive datetime in UTC."""
    if time is None:
        return None
    if isinstance(time, dt.datetime):  # This includes pandas' Timestamp, which is turned into a plain datetime.
        return naive_utc(dt.datetime.combine(time.date(), time.timetz()))
    try:
        return parse_time(str(time.astype("M8[us]") if hasattr(time, "astype") else time))
    except ValueError as error:
        raise UsageError(str(error)) from error


def as_window(start: Time | None, end: Time | None) -> Window:
    """Return the time window between a user's start and end."""
    window = Window(as_time(start), as_time(end))
    if window.is_empty:
        raise UsageError(f"The time window ends ({window.end}) before it starts ({window.start}).")
    return window
