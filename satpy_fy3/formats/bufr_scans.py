"""Arrange a sounder's BUFR views in scan lines, and summarise what a file holds."""

import copy
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits
from satpy_fy3.formats.bufr import Views, read_views
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.times import from_calendar

_TIME = ("year", "month", "day", "hour", "minute", "second")
_SATELLITE, _INSTRUMENT, _LINE, _VIEW = (
    "satelliteIdentifier",
    "satelliteInstruments",
    "scanLineNumber",
    "fieldOfViewNumber",
)
_GEOMETRY = ("longitude", "latitude", "satelliteZenithAngle", "bearingOrAzimuth", "solarZenithAngle", "solarAzimuth")
_KEYS = (_SATELLITE, _INSTRUMENT, _LINE, _VIEW, "orbitNumber", *_TIME, *_GEOMETRY)
_LETTERS = dict(enumerate("ABCDEFG", 520))  # by WMO's code
_LINE_LASTS = np.timedelta64(20, "s")  # at most. Line numbers come round again, but not as soon as this.
_MAX_SUMMARIES = 4096
_SUMMARIES: "dict[object, Summary | FormatError]" = {}
_FY3_SOUNDERS = {934, 936, 953, 954, 966}  # WMO's codes of the instruments


class OtherSatellite(FormatError):
    """The file is valid BUFR, but not from an FY-3 satellite."""


class Summary(NamedTuple):
    """What a file holds, without its values."""

    letter: str
    instrument: int
    orbit: int | None
    times: np.ndarray  # of each line
    numbers: tuple[int, int]  # the first and the last field of view
    channels: tuple[int, ...]
    keys: tuple[str, ...]  # that have a value
    views: int
    unplaced: int
    cut_messages: int


class Scan(NamedTuple):
    views: Views
    order: np.ndarray  # of the views that can be placed. Of repeats, the fullest comes last.
    lines: np.ndarray
    pixels: np.ndarray
    times: np.ndarray


def read_scan(source: Source) -> Scan:
    return _scan_of(source, read_views(source, _KEYS))


def summary_of(source: Source) -> Summary:
    """Return what a file holds. Each file is decoded only once for this, even if it is refused."""
    summary = _SUMMARIES.get(source.token)
    if summary is None:
        try:
            summary = _summarised(source)
        except MachineError:  # The next attempt may succeed.
            raise
        except FormatError as error:
            summary = copy.copy(error)  # The copy has no traceback, which would hold the decoded arrays.
        if len(_SUMMARIES) >= _MAX_SUMMARIES:
            _SUMMARIES.clear()
        _SUMMARIES[source.token] = summary
    if isinstance(summary, FormatError):
        raise copy.copy(summary)
    return summary


def _summarised(source: Source) -> Summary:
    views = read_views(source, _KEYS)
    satellites, instruments, orbits = (_distinct(views.keys[key]) for key in (_SATELLITE, _INSTRUMENT, "orbitNumber"))
    if others := [code for code in satellites if code not in _LETTERS]:
        if others[0] > max(_LETTERS) and _FY3_SOUNDERS.intersection(instruments):
            cause = f"its satellite identifier, {others[0]}, is unknown (520 to 526 are FY-3A to FY-3G)"
            raise FormatError(source, f"is BUFR of an FY-3 sounder, but {cause}")
        raise OtherSatellite(
            source, f"is BUFR of another satellite than FY-3 (its identifier is {others[0]}, not 520 to 526)"
        )
    if len(satellites) != 1 or len(instruments) != 1:
        held = f"the satellites {satellites} and the instruments {instruments}"
        raise FormatError(source, f"has {held}, not one of each; split it, as with ecCodes' bufr_copy")
    scan = _scan_of(source, views)
    return Summary(
        _LETTERS[satellites[0]],
        instruments[0],
        orbits[0] if orbits else None,
        scan.times,
        (int(scan.pixels.min()) + 1, int(scan.pixels.max()) + 1),
        tuple(views.temperatures),
        tuple(key for key, values in views.keys.items() if np.isfinite(values).any()),
        scan.order.size,
        views.keys[_VIEW].size - scan.order.size,
        views.cut_messages,
    )


def _distinct(values: np.ndarray) -> list[int]:
    return np.unique(values[np.isfinite(values)]).astype(int).tolist()


def _scan_of(source: Source, views: Views) -> Scan:
    """Group views into lines. A line has one line number and about one time; without numbers, it is one sweep."""
    times, numbers, fields = (
        from_calendar(np.column_stack([views.keys[key] for key in _TIME])),
        views.keys[_LINE],
        views.keys[_VIEW],
    )
    order = np.lexsort((fields, times, np.nan_to_num(numbers, nan=-1)))
    order = order[((fields >= 1) & (fields <= 255) & (np.isfinite(numbers) | ~np.isnat(times)))[order]]
    if not order.size or np.isnat(times).all():
        raise FormatError(source, "has no view with a time and a field-of-view number")
    begins = (np.diff(np.nan_to_num(numbers[order], nan=-1)) != 0) | (np.diff(times[order]) > _LINE_LASTS)
    begins |= np.isnan(numbers[order][1:]) & (np.diff(fields[order]) < 0)
    begins = np.append(True, begins)
    starts, line_numbers = times[order][begins], numbers[order][begins]
    rank = np.empty(starts.size, int)
    rank[np.lexsort((line_numbers, starts))] = np.arange(starts.size)
    if starts.size * fields[order].max() > 4 * limits.BUFR_VIEWS:
        raise FormatError(source, f"has {starts.size:,} scan lines, which is past the limit")
    fullest = np.argsort(
        sum(np.isfinite(each[order]) for each in [*views.temperatures.values(), views.keys["latitude"]]), kind="stable"
    )
    lines, pixels = rank[begins.cumsum() - 1], fields[order].astype(int) - 1
    return Scan(views, order[fullest], lines[fullest], pixels[fullest], np.sort(starts))
