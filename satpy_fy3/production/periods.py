"""UTC days and months."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from satpy_fy3.windows import Window

_LABELS = {"day": "%Y%m%d", "month": "%Y%m"}


class Period(NamedTuple):
    label: str  # its date in a file's name; "" for a run with no periods
    window: Window


def periods_in(span: Window, length: str) -> Iterator[Period]:
    """Give the days or months that a closed span touches."""
    assert span.start
    assert span.end
    start = _start_of(span.start, length)
    while start < span.end and not span.is_empty:
        end = _start_of(start + dt.timedelta(days=1 if length == "day" else 31), length)
        yield Period(f"{start:{_LABELS[length]}}", Window(start, end))
        start = end


def _start_of(moment: dt.datetime, length: str) -> dt.datetime:
    return dt.datetime(moment.year, moment.month, moment.day if length == "day" else 1)
