"""A sounder's BUFR messages, put together as a swath."""

import copy
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits
from satpy_fy3.formats.bufr import Views, read_views
from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.memo import Memo
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.times import from_calendar
from satpy_fy3.products import time_doubts
from satpy_fy3.products.decoding import decode
from satpy_fy3.products.granule import Fetched, Granule
from satpy_fy3.products.layout import Field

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
_EVERYTHING = "messages"
_SUMMARIES: "Memo[Summary | FormatError]" = Memo(4096)


class OtherSatellite(FormatError):
    """The file is sound BUFR, but not FY-3's."""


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


class _Scan(NamedTuple):
    views: Views
    order: np.ndarray  # of the views that can be placed. Of repeats, the fullest comes last.
    lines: np.ndarray
    pixels: np.ndarray
    times: np.ndarray


def summary_of(source: Source) -> Summary:
    """Decode a file once, however often its name is matched, also if it is refused."""
    summary = _SUMMARIES.get(source.token, lambda: _summary_or_refusal(source))
    if isinstance(summary, FormatError):
        raise copy.copy(summary)
    return summary


def _summary_or_refusal(source: Source) -> Summary | FormatError:
    try:
        return _summarised(source)
    except MachineError:  # which may pass
        raise
    except FormatError as error:
        return copy.copy(error)  # with no traceback, which would hold the decoded arrays


class BufrGranule(Granule):
    size_limit = limits.BUFR_BYTES

    def inputs(self, field: Field) -> tuple[str, ...]:
        return (_EVERYTHING,)

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        scan = _scan_of(self.source, read_views(self.source, _KEYS))
        self.source.check_unchanged()
        return {_EVERYTHING: scan}

    def decode(self, field: Field, fetched: Fetched) -> np.ndarray:
        scan: _Scan = fetched[_EVERYTHING]
        values = scan.views.temperatures[int(field.name)] if field.measurement else scan.views.keys[field.stored_as[0]]
        swath = np.full(self.shapes[field.key], np.nan, np.float32)
        swath[scan.lines, scan.pixels] = values[scan.order]
        if "line" in field.per:
            swath[:] = np.fmax.reduce(swath, axis=1, keepdims=True)
        try:
            return decode(field, Stored(swath, {}), lambda kind, text: self.doubt(kind, f"{field.stored_as[0]} {text}"))
        except ValueError as error:
            raise FormatError(self.source, f"cannot give {field.name!r}: {error}") from error

    def _inspect(self) -> None:
        found, swath = summary_of(self.source), self.layout.swaths[0]
        if found.instrument not in self.layout.instruments or f"FY-3{found.letter}" != self.platform_name:
            held = f"instrument {found.instrument} of FY-3{found.letter}"
            expected = (
                f"the {self.layout.sensor} that its name says" if "station" in self.name_info else "an MWTS or MWHS-2"
            )
            raise FormatError(self.source, f"is BUFR of {held}, and not of {expected}")
        if unknown := [number for number in found.channels if str(number) not in self.layout.centres]:
            raise FormatError(self.source, f"has a channel {unknown[0]}, which {self.layout.sensor} has not")
        if not found.channels or not {"longitude", "latitude"} <= set(found.keys):
            raise FormatError(self.source, "lacks coordinates, or brightness temperatures with channel numbers")
        if found.unplaced:
            self.doubt("left out", f"has {found.unplaced} view(s) with no field of view or no line; they are left out")
        shape = found.times.size, max(swath.pixels or 0, found.numbers[1])
        for field in self.layout.fields.values():
            if int(field.name) in found.channels if field.measurement else field.stored_as[0] in found.keys:
                self.shapes[field.key] = shape
        self.orbit_number = found.orbit
        if b"Synthetic" in self.source.head()[:100]:
            self.attributes["comment"] = "Synthetic data"
        places = self.layout.coordinates(swath)
        self.times[swath.name] = time_doubts.without_strays(found.times.copy(), lambda: self.read(places), self.doubt)


def _summarised(source: Source) -> Summary:
    views = read_views(source, _KEYS)
    satellites, instruments, orbits = (_distinct(views.keys[key]) for key in (_SATELLITE, _INSTRUMENT, "orbitNumber"))
    if others := [code for code in satellites if code not in _LETTERS]:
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
    )


def _distinct(values: np.ndarray) -> list[int]:
    return np.unique(values[np.isfinite(values)]).astype(int).tolist()


def _scan_of(source: Source, views: Views) -> _Scan:
    """A line is the views with one number at about one time, or with no number, those of one sweep."""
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
    return _Scan(views, order[fullest], lines[fullest], pixels[fullest], np.sort(starts))
