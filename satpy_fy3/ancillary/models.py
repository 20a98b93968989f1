"""Fields on a regular grid through time, for wind backgrounds, monitoring and matchups. Several files are joined."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.sources import open_source
from satpy_fy3.ancillary.timing import Declared, Timing
from satpy_fy3.ancillary.variables import Part, Variables
from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats.fields import Axes, Step
from satpy_fy3.science.interpolation import bilinear

#: A function that converts one step's values, given the seconds of its span. It counts the values that it masks.
Prepare = Callable[[np.ndarray, float, Counter[str]], np.ndarray]
_LONGEST_STEP = np.timedelta64(12, "h")
_DAY = np.timedelta64(24, "h")
_SECOND = np.timedelta64(1, "s")


class _Timeline(NamedTuple):
    """The steps that share one grid, in time order. Each has its versions, with the shortest forecast first."""

    axes: Axes
    starts: np.ndarray
    ends: np.ndarray
    versions: list[list[tuple[Part, Step]]]


class Series:
    """One variable through time. Its files may be on several grids, of which the first that has a value is used.

    Instants are interpolated in time. A mean or a sum holds for its span. Classes are taken from the nearest cell.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        timing: Timing | None = None,
        prepare: Prepare | None = None,
        has_classes: bool = False,
    ) -> None:
        self.attrs = parts[0].field.attrs
        self._timing = timing or Timing.of_fields(parts, Declared())
        self._zone = self._timing.offset(parts[0].field.zone)
        self._prepare = prepare
        self._has_classes = has_classes
        self._timelines = _timelines(parts, self._timing)
        self._left_out: dict[tuple[int, int], Counter[str]] = {}
        self._recent: dict[tuple[int, int], np.ndarray] = {}
        self.times = np.unique(np.concatenate([timeline.starts for timeline in self._timelines]))

    @property
    def left_out(self) -> Counter[str]:
        """The values that have been masked in the steps that have been read, by cause."""
        return sum(self._left_out.values(), Counter())

    @property
    def has_instants(self) -> bool:
        return self._timing.is_instant

    @property
    def is_daily(self) -> bool:
        """Whether the series has at most one field in a day, which may be a mean although it has no span."""
        may_be_means = self.has_instants and not self._timing.is_surely_instant
        return may_be_means and np.unique(self.times.astype("M8[D]")).size == self.times.size

    def start_of_day(self, midnight: np.datetime64) -> np.datetime64:
        """Return when a day of UTC begins for this series. Daily fields go by the dates that were written."""
        return midnight - self._zone[()] if self.is_daily else midnight

    def stretches(self) -> np.ndarray:
        """Return the starts and the ends of the times for which there are values, on (stretch, 2)."""
        found = []
        for _, starts, ends, _ in self._timelines:
            if self._timing.is_instant:
                is_bridged = np.isfinite(_between(starts, starts[:-1] + np.diff(starts) / 2, 0 * _SECOND))
                ends = np.append(np.where(is_bridged, starts[1:], starts[:-1]), starts[-1])
            found.append(np.column_stack([starts, ends]))
        return np.concatenate(found)

    def covers(self, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
        """Mark the times whose weather the series has. A mean of more than a day does not have it."""
        covered = np.zeros(times.shape, bool)
        for timeline in self._timelines:
            if (timeline.ends - timeline.starts).max() <= _DAY:
                covered |= np.isfinite(self._positions(timeline, times, slack))
        return covered

    def at(self, lons: np.ndarray, lats: np.ndarray, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
        """Return the values at some places and times. Beyond the first or last instant, that one serves for `slack`."""
        result = np.full(lons.shape, np.nan)
        for number, timeline in enumerate(self._timelines):
            positions = np.where(np.isnan(result), self._positions(timeline, times, slack), np.nan)
            result[np.isfinite(positions)] = 0
            for step, weights in _weights(positions):
                own = weights > 0
                values = bilinear(
                    timeline.axes.lons,
                    timeline.axes.lats,
                    self._field(number, step),
                    lons[own],
                    lats[own],
                    self._has_classes,
                )
                result[own] += weights[own] * values
        return result

    def times_of(self, start: np.datetime64, end: np.datetime64) -> tuple[np.ndarray, np.ndarray]:
        """Return the times at which to take values for a period's mean, and the seconds for which each stands."""
        if self._timing.is_instant:
            times = self.times[(self.times >= start) & (self.times < end)]
            return times, np.ones(times.size)
        edges = np.unique(np.append(self.stretches(), [start, end]).clip(start, end))
        is_covered = np.any([np.isfinite(_holding(each, edges[:-1])) for each in self._timelines], axis=0)
        return edges[:-1][is_covered], (np.diff(edges) / _SECOND)[is_covered]

    def _positions(self, timeline: _Timeline, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
        positions = _between(timeline.starts, times, slack) if self._timing.is_instant else _holding(timeline, times)
        return np.rint(positions) if self._has_classes else positions

    def _field(self, number: int, step: int) -> np.ndarray:
        """Keep the last few steps that have been prepared, because the next file needs some of them again."""
        recent = self._recent
        if (number, step) not in recent:
            self._recent = recent = dict([*recent.items()][-3:]) | {(number, step): self._read(number, step)}
        return recent[number, step]

    def _read(self, number: int, step: int) -> np.ndarray:
        timeline = self._timelines[number]
        for part, version in timeline.versions[step]:
            values, left_out, _ = part.read(version, self._has_classes)
            if np.isfinite(values).any():  # cfgrib pads forecasts with empty steps, also in netCDF that it has made.
                break
        self._left_out[number, step] = left_out = left_out.copy()
        seconds = (timeline.ends[step] - timeline.starts[step]) / _SECOND
        return self._prepare(values, seconds, left_out) if self._prepare else values


class Model:
    """The fields on regular grids of some files.

    If `unreadable` is a list, a bad file's error is added to it instead of being raised.
    """

    def __init__(self, paths: Iterable[Filename], unreadable: list[FormatError] | None = None) -> None:
        sources = []
        for path in paths:
            try:
                sources.append(open_source(path))
            except FormatError as error:
                if unreadable is None or isinstance(error, MachineError):
                    raise
                unreadable.append(error)
        if unreadable and not sources:
            raise unreadable[0]
        self._variables = Variables(sources, grids_only=True)

    def series(self, *names: str) -> Series:
        """Return the first of these variables that there is, by its name or its CF standard name."""
        return Series(self._variables.find(*names))

    def wind(self) -> tuple[Series, Series]:
        """Return the eastward and the northward wind at 10 m."""
        return Series(self._variables.wind_at_10_m("u")), Series(self._variables.wind_at_10_m("v"))


def _timelines(parts: Sequence[Part], timing: Timing) -> list[_Timeline]:
    grids: dict[bytes, dict[tuple[np.datetime64, np.datetime64], list[tuple[Part, Step]]]] = {}
    axes = {}
    for part in parts:
        field = part.field
        assert field.axes
        grid = field.axes.lats.tobytes() + field.axes.lons.tobytes()
        axes[grid] = field.axes
        times = np.array([step.time for step in field.steps])
        bounds = list(np.array([step.bounds or (step.time, step.time) for step in field.steps]).T)
        for step, *span in zip(field.steps, *timing.in_utc(times, bounds, field.zone), strict=True):
            grids.setdefault(grid, defaultdict(list))[span[0], span[1]].append((part, step))
    timelines = []
    for grid, versions in grids.items():
        spans = sorted(versions)
        starts, ends = np.array(spans, "M8[us]").T
        best_first = [sorted(versions[span], key=lambda version: version[1].lead) for span in spans]
        timelines.append(_Timeline(axes[grid], starts, ends, best_first))
    return timelines


def _weights(positions: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each step that some positions need, with its weight for every position."""
    known = positions[np.isfinite(positions)]
    if known.size:
        for step in range(int(known.min()), int(np.ceil(known.max())) + 1):
            weights = 1 - abs(positions - step)
            if (weights > 0).any():
                yield step, weights


def _holding(timeline: _Timeline, times: np.ndarray) -> np.ndarray:
    """Return the step whose span holds each time, or NaN. Of spans that overlap, the shortest is taken."""
    positions = np.full(times.shape, np.nan)
    if times.size:
        near = np.flatnonzero((timeline.starts <= times.max()) & (timeline.ends > times.min()))
        for step in near[np.argsort((timeline.starts - timeline.ends)[near], kind="stable")]:
            positions[(times >= timeline.starts[step]) & (times < timeline.ends[step])] = step
    return positions


def _between(steps: np.ndarray, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
    """Return the place of each time among the steps, such as 2.5, or NaN if no steps are near enough."""
    after = np.searchsorted(steps, times).clip(max=steps.size - 1)
    before = np.where(steps[after] <= times, after, (after - 1).clip(0))
    since, until, length = abs(times - steps[before]), abs(steps[after] - times), steps[after] - steps[before]
    is_daily = steps.size > 2 and np.diff(steps).min() == _DAY
    is_bridged = (after > before) & (length <= (_DAY if is_daily else _LONGEST_STEP))
    nearest = np.where(np.minimum(since, until) <= slack, np.where(since <= until, before, after), np.nan)
    return np.where(is_bridged, before + since / np.maximum(length, np.timedelta64(1, "us")), nearest)
