"""A checked request, and its run over the granules."""

import datetime as dt
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError
from satpy_fy3.geography.areas import Area, cell_size, get_area
from satpy_fy3.geography.fitting import frozen
from satpy_fy3.gridding import placing
from satpy_fy3.gridding.binning import NODES, BinnedGranule, Job, Settings, bin_granule
from satpy_fy3.gridding.channel_means import ChannelMeans, Sums
from satpy_fy3.gridding.lines import SAME_LINE_WITHIN, FileLines
from satpy_fy3.gridding.overlaps import Accumulator, Contribution, may_be_repeated_later
from satpy_fy3.gridding.recipes import Query
from satpy_fy3.gridding.scheduling import Scheduler, results_of
from satpy_fy3.gridding.statistics import STATISTICS, RunningStatistics, check_statistic
from satpy_fy3.gridding.variables import GridVariable, find_variables
from satpy_fy3.products.collection import Collection, warn_skipped
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Swath
from satpy_fy3.windows import Window

METHODS = ("auto", "bucket", "nearest")
MOST_VALUES = 200_000_000  # cells times fields, at 20 bytes each while they are summed
#: Shows how far a run has come, as it passes the jobs on.
Progress = Callable[[Sequence[Job]], Iterable[Job]]


@dataclass
class Run:
    """What a run made of the granules."""

    reference: dt.datetime  # from which times are counted
    accumulators: list[Accumulator]
    #: The times of each granule's first and last line in its window, for those that have one and were read.
    spans: dict[Granule, tuple[dt.datetime, dt.datetime]] = field(default_factory=dict)
    #: How many observations each granule had on the grid, whether or not another had them too.
    observations: Counter[Granule] = field(default_factory=Counter)
    errors: dict[Granule, FormatError] = field(default_factory=dict)


class Gridder:
    """Files, datasets and settings that have been checked."""

    def __init__(
        self,
        files: Collection,
        datasets: Sequence[Query | GridVariable],
        area: Area,
        statistic: str = "mean",
        method: str = "auto",
        node: str | None = None,
        resolution: int | None = None,
        known: Mapping[str, GridVariable] | None = None,
    ) -> None:
        choices = {"statistic": (statistic, STATISTICS), "method": (method, METHODS), "node": (node, (*NODES, None))}
        for name, (value, allowed) in choices.items():
            if value not in allowed:
                raise ValueError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}")
        if not datasets:
            raise ValueError("There is no dataset to grid.")
        self.files = files
        self.variables = find_variables(files.product.name, files.granules, datasets, resolution, known)
        for variable in self.variables:
            variable.check_is_flat()
            check_statistic(variable, statistic)
            variable.check_node(node)
        if isinstance(area, DynamicAreaDefinition):
            area = frozen(area, self._coordinates, self.variables[0].swath.resolution)
        checked_area(area, sum(len(variable.bands) or 1 for variable in self.variables))
        methods = {each.swath.name: _method(method, statistic, each.swath, area) for each in self.variables}
        self.settings = Settings(placing.Target.of(area), statistic, methods, node)

    def new_run(self, reference: dt.datetime, resumable: bool = False) -> Run:
        statistic, size = self.settings.statistic, self.settings.area.size
        empty = [
            Accumulator(each, RunningStatistics.empty(statistic, each, size), resumable) for each in self.variables
        ]
        return Run(reference, empty)

    def run(self, window: Window, scheduler: Scheduler = None, progress: Progress = iter) -> Run:
        """Grid the lines in a window, with times counted from the first midnight."""
        first = self.files.granules[0].start_time
        run = self.new_run(dt.datetime.combine(max(window.start or first, first), dt.time()))
        self.add(run, {granule: [window] for granule in self.files.granules}, scheduler, progress)
        return run

    def add(
        self, run: Run, windows: Mapping[Granule, Sequence[Window]], scheduler: Scheduler, progress: Progress = iter
    ) -> None:
        """Add each granule's lines in its windows to a run."""
        jobs = sorted(self._jobs(run, windows), key=lambda job: job.lines.first)
        _mark_provisional(jobs, run.accumulators)
        results = results_of((partial(bin_granule, job, self.settings) for job in jobs), scheduler)
        next_starts = [job.lines.first for job in jobs[1:]] + [np.inf]
        means = {swath: self._channel_means(run, swath) for swath in {job.swath for job in jobs if job.shares_counts}}
        try:
            for job, binned, next_start in zip(progress(jobs), results, next_starts, strict=False):
                self._take(run, job, binned, means)
                for accumulator in run.accumulators:
                    accumulator.settle(next_start)
        finally:
            placing.forget_cell_places()
        for each in means.values():
            each.finish()

    def _channel_means(self, run: Run, swath: str) -> ChannelMeans:
        channels = {
            each.variable.name: each.statistics for each in run.accumulators if each.variable.swath.name == swath
        }
        return ChannelMeans(channels, self.settings.area.size)

    def _jobs(self, run: Run, windows: Mapping[Granule, Sequence[Window]]) -> Iterator[Job]:
        for granule, its_windows in windows.items():
            for swath in self.settings.methods:
                variables = [each for each in self.variables if each.swath.name == swath and each.is_in(granule)]
                if variables:
                    lines = FileLines.of(granule, swath, run.reference)
                    wanted = np.any([window.holds(lines.seconds, run.reference) for window in its_windows], axis=0)
                    if wanted.any():
                        yield Job(
                            granule,
                            variables,
                            lines,
                            wanted,
                            np.zeros_like(wanted),
                            self._can_share_counts(granule, swath),
                        )

    def _can_share_counts(self, granule: Granule, swath: str) -> bool:
        variables = [each for each in self.variables if each.swath.name == swath]
        plain = all(
            each.kind == "linear" and len(granule.shapes.get((swath, each.name), ())) == 2 for each in variables
        )
        return self.settings.statistic == "mean" and len(variables) > 1 and plain

    def _take(self, run: Run, job: Job, binned: BinnedGranule, means: Mapping[str, ChannelMeans]) -> None:
        if binned.error:
            if not self.files.skip_bad_files:
                raise binned.error
            if run.errors.setdefault(job.granule, binned.error) is binned.error:
                warn_skipped(binned.error)
            return
        seconds = job.lines.seconds[job.wanted]
        times = [run.reference + dt.timedelta(seconds=each) for each in (seconds.min(), seconds.max())]
        times += run.spans.get(job.granule, ())
        run.spans[job.granule] = min(times), max(times)
        if binned.shared_counts:
            means[job.swath].count(binned.cells, binned.shared_counts)
        for accumulator in run.accumulators:
            if part := binned.variables.get(accumulator.variable.name):
                if isinstance(part.statistics, Sums):
                    means[job.swath].add(accumulator.variable.name, binned.cells, part.statistics)
                else:
                    accumulator.statistics.merge(binned.cells, part.statistics)
                accumulator.add(Contribution(job.lines, part.has_values, job.provisional, part.observations))
                run.observations[job.granule] += part.statistics.observations + part.observations.cells.size

    def _coordinates(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for granule in filter(self.variables[0].is_in, self.files.granules):
            with suppress(FormatError):  # the gridding reports it
                swath = granule.swath_named(self.variables[0].swath.name)
                lons, lats = granule.private_copy().read(granule.layout.coordinates(swath))
                yield lons, lats


def checked_area(area: Area | Filename, fields: int) -> Area:
    """Look an area up, and refuse one that is no grid or is too large."""
    area = get_area(area) if isinstance(area, str | os.PathLike) else area
    if not isinstance(area, AreaDefinition | DynamicAreaDefinition):
        raise ValueError(f"The area must be a grid, not a {type(area).__name__}; Scene.resample takes swaths.")
    if isinstance(area, AreaDefinition) and area.size * fields > MOST_VALUES:
        raise ValueError(
            f"{area.height:,} by {area.width:,} cells for {fields} field(s) is past the limit of {MOST_VALUES:,} "
            "values; take a coarser or smaller area, or fewer datasets at a time."
        )
    return area


def _method(method: str, statistic: str, swath: Swath, area: AreaDefinition) -> str:
    if method != "auto":
        return method
    # However the swath is turned, a cell as wide as the samples' diagonal holds at least one of them.
    leaves_holes = swath.spacing is not None and cell_size(area) < 1.5 * swath.spacing
    return "nearest" if leaves_holes and statistic != "count" else "bucket"


def _mark_provisional(jobs: Sequence[Job], accumulators: Sequence[Accumulator]) -> None:
    """Mark the lines that lie within another file's span, or that a later run's file may repeat."""
    spans = defaultdict(list)
    for swath, lines in [
        *((job.swath, job.lines) for job in jobs),
        *((each.variable.swath.name, held.lines) for each in accumulators for held in each.contributions),
    ]:
        spans[swath, lines.stream].append((lines.first - SAME_LINE_WITHIN, lines.last + SAME_LINE_WITHIN))
    edges = {key: np.sort(np.array(found).T) for key, found in spans.items()}
    for job in jobs:
        starts, ends = edges[job.swath, job.lines.stream]
        files = np.searchsorted(starts, job.lines.seconds, side="right") - np.searchsorted(ends, job.lines.seconds)
        later = may_be_repeated_later(job.lines) if accumulators[0].resumable else False
        job.provisional = job.wanted & ((files > 1) | later)
