"""Times as people type them."""

import datetime as dt
import re

_DATE = r"(?P<year>\d{4})(?:[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?|(?P<month2>\d\d)(?P<day2>\d\d))"
_CLOCK = r"(?P<clock>\d\d?:\d\d?(?::\d\d?(?:\.\d+)?)?|\d\d(?:\d\d(?:\d\d)?)?|(?<=[T ])\d)"
_ZONE = r"(?:Z|(?:UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)"
_FORM = re.compile(rf"{_DATE}(?:[T_ -]? *{_CLOCK})? *{_ZONE}")


def parse_time(text: str) -> dt.datetime:
    """Give naive UTC. The year must come first, since 01/02/2024 is January to some and February to others."""
    match = _FORM.fullmatch(text.strip().upper())
    if not match:
        raise ValueError(f"{text!r} is no time that begins with its year, such as 2024-09-15 or 2024-09-15T06:00")
    clock = match["clock"] or "0"
    hour, minute, second = [*map(float, clock.split(":") if ":" in clock else re.findall("..?", clock)), 0, 0][:3]
    offset = dt.timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    try:
        day = dt.datetime(
            int(match["year"]), int(match["month"] or match["month2"]), int(match["day"] or match["day2"])
        )
        if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0) or offset > dt.timedelta(hours=14):
            raise ValueError("the time of day or its zone is out of range")
        return (
            day
            + dt.timedelta(hours=hour, minutes=minute, seconds=second)
            + (offset if match["sign"] == "-" else -offset)
        )
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{text!r} is no time: {error}") from error
