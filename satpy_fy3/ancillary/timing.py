"""How the times of a model or of observations are read: their zone, and the span for which each value holds."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.variables import Part
from satpy_fy3.errors import UsageError
from satpy_fy3.formats.fields import least_spacing
from satpy_fy3.times import parse_zone, zone_name

_DECLARED = "as declared"
_STATED = "as the reference states"
_NO_TIME = np.timedelta64(0, "us")
_DAY = np.timedelta64(24, "h")
_SHARES_BEFORE = {"before": 1, "around": 0.5, "after": 0}
_CALENDAR = {"day": "M8[D]", "month": "M8[M]"}
_SHORTEST = {"day": np.timedelta64(23, "h"), "month": np.timedelta64(27, "D")}  # between their steps
_SPAN = re.compile(rf"(?P<number>\d+\.?\d*) ?(?P<unit>min|h|d)[a-z]* ?(?P<side>{'|'.join(_SHARES_BEFORE)})")


@dataclass(frozen=True)
class Span:
    """Where a value's interval lies: "before", "around" or "after" its time, or in its "day" or "month"."""

    side: str = "instant"
    length: np.timedelta64 = _NO_TIME

    @classmethod
    def parse(cls, text: str) -> "Span":
        plain = str(text).strip().lower()
        if plain in ("instant", *_CALENDAR):
            return cls(plain)
        match = _SPAN.fullmatch(plain)
        if not match or not 0 < float(match["number"]) < 10_000:
            examples = "'instant', '1h before', '30min after', '6h around', 'day' or 'month'"
            raise UsageError(f"A time span is such as {examples}, and not {text!r}.")
        length = pd.Timedelta(float(match["number"]), {"d": "D"}.get(match["unit"], match["unit"]))
        return cls(match["side"], length.to_timedelta64().astype("m8[us]"))

    def of(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the starts and the ends. They are equal for instants."""
        if self.side in _CALENDAR:
            period = times.astype(_CALENDAR[self.side])
            return period.astype("M8[us]"), (period + np.ones((), period.dtype.str.replace("M", "m", 1))).astype(
                "M8[us]"
            )
        starts = times - self.length * _SHARES_BEFORE.get(self.side, 0)
        return starts, starts + self.length

    def __str__(self) -> str:
        if self.side in _CALENDAR:
            return f"the {self.side} of its time"
        return f"the {duration(self.length)} {self.side} its time"


@dataclass(frozen=True)
class Declared:
    """What the user has said about a reference's times. It wins over what the reference says."""

    zone: dt.timedelta | None = None
    span: Span | None = None

    @classmethod
    def of(cls, time_zone: object, time_span: str | None) -> "Declared":
        if isinstance(time_zone, dt.timedelta):
            time_zone = f"{time_zone / dt.timedelta(hours=1):+g}"
        try:
            zone = None if time_zone is None else parse_zone(str(time_zone))
        except ValueError as error:
            raise UsageError(f"The time zone cannot be used: {error}. Give its offset, such as +08:00.") from error
        return cls(zone, None if time_span is None else Span.parse(time_span))


@dataclass(frozen=True)
class Timing:
    """The spans and the zone that are used, with an account of where they come from."""

    span: Span | None  # None if the reference gives the bounds of each time
    method: str
    source: str = ""  # of the span, in words
    declared: Declared = Declared()
    zones: frozenset[dt.timedelta] = frozenset()  # that the reference states
    doubt: str = ""  # a warning, if the span is a guess or contradicts the reference

    @classmethod
    def of_a_table(cls, zones: Iterable[dt.timedelta], declared: Declared, is_amount: bool) -> "Timing":
        method = "sum" if is_amount else "mean"
        return cls(declared.span or Span(), method, _DECLARED if declared.span else "", declared, frozenset(zones))

    @classmethod
    def of_fields(cls, parts: Sequence[Part], declared: Declared, is_amount: bool = False) -> "Timing":
        """Work out the timing of a variable. `is_amount` says that its units are those of a sum."""
        zones = frozenset(zone for part in parts if (zone := _stated_zone(part, declared)) is not None)
        stated = _stated_or_guessed(parts, is_amount)
        field = parts[0].field
        if not declared.span and field.lost_bounds and stated.doubt and not field.address.path:
            cause = (
                f"its times have lost their bounds, {field.lost_bounds}. Give the whole Dataset, or give `time_span=`"
            )
            raise parts[0].source.error(cause)
        if not declared.span:
            return replace(stated, declared=declared, zones=zones)
        if field.address.is_grid and declared.span.side in _CALENDAR and not _fits(declared.span.side, _spacing(parts)):
            raise UsageError(f"The reference has several steps in a {declared.span.side}, so that is not their span.")
        contradicts = stated.span != declared.span and (stated.span is None or parts[0].field.method == "instant")
        doubt = "The reference gives its own time spans, but `time_span=` is used instead." if contradicts else ""
        method = stated.method if stated.method not in ("", "instant") else "mean"
        return cls(declared.span, method, _DECLARED, declared, zones, doubt)

    @property
    def is_instant(self) -> bool:
        return self.span == Span()

    @property
    def is_surely_instant(self) -> bool:
        """Whether the user or the reference says so. Otherwise a day's only value may be that day's mean."""
        return self.is_instant and self.source in (_DECLARED, _STATED)

    def check_is_of_sums(self) -> None:
        """Refuse amounts that cannot be made into rates. ERA5's monthly means, for example, are amounts of one day."""
        if self.is_instant or (self.method != "sum" and not self.declared.span):
            raise UsageError(
                "The reference has amounts, and the dataset is a rate. Say over which time the amounts were summed, as "
                "in `time_span='1h before'`, or give the units of a rate, as in `units='mm/day'`."
            )

    def in_utc(
        self, times: np.ndarray, bounds: Sequence[np.ndarray] | None, zone: np.ndarray | dt.timedelta | str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the starts and the ends of some times, which are as they were written in a zone."""
        starts, ends = self.span.of(times) if self.span else bounds or (times, times)
        return starts - self.offset(zone), ends - self.offset(zone)

    def offset(self, zone: np.ndarray | dt.timedelta | str) -> np.ndarray:
        """Return how far a zone is ahead of UTC. A declared zone wins over a zone's name."""
        if isinstance(zone, str):
            zone = self.declared.zone if self.declared.zone is not None else parse_zone(zone or "UTC")
        return np.asarray(zone, "m8[us]")

    @property
    def warnings(self) -> list[str]:
        others = self.zones - {self.declared.zone}
        messages = [self.doubt] if self.doubt else []
        if self.declared.zone is not None and others:
            stated = ", ".join(map(zone_name, sorted(others)))
            messages.append(
                f"The reference says that its times are in {stated}, but {zone_name(self.declared.zone)} is used."
            )
        return messages

    def __str__(self) -> str:
        if self.declared.zone is not None:
            zone = f"{zone_name(self.declared.zone)}, as declared"
        else:
            zone = " and ".join(map(zone_name, sorted(self.zones))) or "UTC, as no zone is stated"
        if self.is_instant:
            return f"instants{', ' * bool(self.source)}{self.source}; in {zone}"
        span = f"{self.span}, {self.source}" if self.span else self.source
        return f"each value is the {self.method} of {span}; in {zone}"


def duration(length: np.timedelta64) -> str:
    minutes = length / np.timedelta64(1, "m")
    return f"{minutes / 60:g} h" if minutes >= 60 else f"{minutes:g} min"


def _stated_zone(part: Part, declared: Declared) -> dt.timedelta | None:
    try:
        return parse_zone(part.field.zone) if part.field.zone else None
    except ValueError as error:
        if declared.zone is None:
            raise part.source.error(f"{error}; give its offset with `time_zone=`") from error
        return None


def _spacing(parts: Sequence[Part]) -> np.timedelta64 | None:
    times = np.array([step.time for part in parts for step in part.field.steps if step.time == step.last], "M8[us]")
    spacings = [least_spacing(times), *(part.field.spacing for part in parts)]
    return min((spacing for spacing in spacings if spacing is not None), default=None)


def _fits(side: str, spacing: np.timedelta64 | None) -> bool:
    """Return whether steps can be those of a day or a month. NCEP calls its six-hourly fields "4x Daily"."""
    return spacing is None or bool(spacing >= _SHORTEST[side])


def _with_bounds(parts: Sequence[Part], method: str) -> Timing:
    spans = {step.bounds for part in parts for step in part.field.steps if step.bounds and step.time == step.last}
    doubt = (
        "Some of the reference's spans have the same start, as in a forecast. A sample is paired with the shortest "
        "that holds it, which can be long. For shorter spans, take the differences of the steps first."
    )
    are_nested = len({start for start, _ in spans}) < len(spans)
    method = method if method not in ("", "instant") else "mean"
    return Timing(None, method, _words_for_bounds(parts), doubt=doubt if are_nested else "")


def _stated_or_guessed(parts: Sequence[Part], is_amount: bool) -> Timing:
    field = parts[0].field
    steps = [step for part in parts for step in part.field.steps]
    method = field.method or ("sum" if is_amount else "mean" if field.lost_bounds else "")
    # Bounds may belong to the file's other variables. GRIB's are those of the message.
    if all(step.bounds for step in steps) and (method != "instant" or not field.address.roles.time):
        return _with_bounds(parts, method)
    spacing = _spacing(parts)
    if field.side in _CALENDAR and _fits(field.side, spacing):
        return Timing(Span(field.side), method or "mean", "by its name or type")
    if method in ("", "instant"):
        return Timing(Span(), "instant", _STATED if method else "")
    if spacing is None:
        doubt = (
            f"The reference has a {method} for one time, and does not say of which interval. It is taken as an instant."
        )
        return Timing(
            Span(), method, "for lack of an interval", doubt=f"{doubt} To give the interval, use `time_span=`."
        )
    span = _guessed_span(spacing, steps[0].time, method, field.side)
    doubt = (
        f"The reference does not say of which interval each value is the {method}. From its steps, that is taken as "
        f"{span}. If steps are missing, or if sums run from the start of a forecast, this is wrong; give `time_span=`."
    )
    return Timing(span, method, "guessed from the steps", doubt="" if span.side in _CALENDAR else doubt)


def _guessed_span(spacing: np.timedelta64, time: np.datetime64, method: str, side: str) -> Span:
    is_midnight = time == time.astype("M8[D]")
    if 28 * _DAY <= spacing <= 31 * _DAY:
        return Span("month")
    if side == "before" or (method == "sum" and not (spacing == _DAY and is_midnight)):
        return Span("before", spacing)
    if spacing == _DAY and time - time.astype("M8[D]") in (_NO_TIME, _DAY / 2):
        return Span("day")
    return Span("after" if spacing > _DAY and is_midnight else "around", spacing)


def _words_for_bounds(parts: Sequence[Part]) -> str:
    steps = [step for part in parts for step in part.field.steps if step.time == step.last]
    lengths = sorted({step.bounds[1] - step.bounds[0] for step in steps if step.bounds})
    ends = " to ".join(dict.fromkeys(map(duration, lengths[:1] + lengths[-1:])))
    return f"the interval{' of ' * bool(ends)}{ends} that the reference gives"
