"""Check a request, run it over the granules, and return the result as a Scene."""

import datetime as dt
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition
from satpy import Scene
from satpy.dataset import DataID
from satpy.dataset.dataid import minimal_default_keys_config

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.arguments import check_choice
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import FormatError, UsageError
from satpy_fy3.geography.areas import Area, cell_size, checked_area, true_lonlats
from satpy_fy3.geography.fitting import freeze_area
from satpy_fy3.granules.collection import Collection, warn_skipped
from satpy_fy3.granules.granule import Granule, granule_attributes
from satpy_fy3.gridding import binning
from satpy_fy3.gridding.binning import BinnedGranule, GridSettings, Job, bin_granule
from satpy_fy3.gridding.overlaps import Accumulator, Contribution, may_be_repeated_later
from satpy_fy3.gridding.statistics import STATISTICS, check_statistic, empty_statistics, merge_granule
from satpy_fy3.readers.joining import grid_coordinates
from satpy_fy3.swaths.lines import NODES, SAME_LINE_WITHIN, FileLines
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler, results_of
from satpy_fy3.swaths.variables import Variable, find_variables
from satpy_fy3.times import Window

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

METHODS = ("auto", "bucket", "nearest")
#: Shows how far a run has come, as it passes the jobs on.
Progress = Callable[[Sequence], Iterable]
_CELL_METHODS = {"mean": "mean", "min": "minimum", "max": "maximum", "std": "standard_deviation"}
_AVERAGED_AS = {"decibel": "Averaged as linear power.", "angle": "Averaged as unit vectors."}


@dataclass
class Run:
    """The running statistics of a run, and what each granule gave to them."""

    reference: dt.datetime  # from which times are counted
    accumulators: list[Accumulator]
    #: The times of each granule's first and last line in its window, for those that have one and were read.
    spans: dict[Granule, tuple[dt.datetime, dt.datetime]] = field(default_factory=dict)
    #: How many observations each granule had on the grid, whether or not another had them too.
    observations: Counter[Granule] = field(default_factory=Counter)
    errors: dict[Granule, FormatError] = field(default_factory=dict)

    @classmethod
    def empty(
        cls, variables: Sequence[Variable], settings: GridSettings, reference: dt.datetime, resumable: bool = False
    ) -> "Run":
        statistics = empty_statistics(settings.statistic, variables, settings.area.size)
        return cls(reference, [Accumulator(*pair, resumable) for pair in zip(variables, statistics, strict=True)])


class Gridder:
    """Files, datasets and settings that have been checked."""

    def __init__(
        self,
        files: Collection,
        datasets: Sequence[Query | Variable],
        area: Area,
        statistic: str = "mean",
        method: str = "auto",
        node: str | None = None,
        resolution: int | None = None,
        known: Mapping[str, Variable] | None = None,
        region: "Regions | None" = None,
    ) -> None:
        check_choice("statistic", statistic, STATISTICS)
        check_choice("method", method, METHODS)
        check_choice("node", node, (*NODES, None))
        if not datasets:
            raise UsageError("There is no dataset to grid.")
        self.files = files
        self.variables = find_variables(files.product.name, files.granules, datasets, resolution, known)
        for variable in self.variables:
            variable.check_is_flat()
            check_statistic(variable, statistic)
            variable.check_node(node)
        if isinstance(area, DynamicAreaDefinition):
            area = freeze_area(area, self._coordinates, self.variables[0].swath.resolution)
        checked_area(area, sum(len(variable.bands) or 1 for variable in self.variables))
        methods = {each.swath.name: _method(method, statistic, each.swath, area) for each in self.variables}
        inside = region.contain(*true_lonlats(area)).ravel() if region else None
        if inside is not None and not inside.any():
            raise UsageError(
                f"No cell of {area.area_id} has its centre in the region; take another area or smaller cells."
            )
        self.settings = GridSettings(binning.Target.of(area), statistic, methods, node, inside)

    def run(self, window: Window, scheduler: Scheduler = None, progress: Progress = iter) -> Run:
        """Grid the lines in a window, with times counted from the first midnight."""
        first = self.files.granules[0].start_time
        run = Run.empty(
            self.variables, self.settings, dt.datetime.combine(max(window.start or first, first), dt.time())
        )
        self.add(run, {granule: [window] for granule in self.files.granules}, scheduler, progress)
        return run

    def add(
        self, run: Run, windows: Mapping[Granule, Sequence[Window]], scheduler: Scheduler, progress: Progress = iter
    ) -> None:
        """Add each granule's lines in its windows to a run."""
        # The time of an event is that of its peak, so events are inverted now, and that takes most of the time.
        has_events = any(each.swath.of_events for each in self.variables)
        granules = progress(list(windows.items())) if has_events else windows.items()
        jobs = sorted(self._jobs(run, granules), key=lambda job: job.lines.first)
        _mark_provisional(jobs, run.accumulators)
        results = results_of((partial(bin_granule, job, self.settings) for job in jobs), scheduler)
        next_starts = [job.lines.first for job in jobs[1:]] + [np.inf]
        try:
            for job, binned, next_start in zip(progress(jobs), results, next_starts, strict=False):
                self._take(run, job, binned)
                for accumulator in run.accumulators:
                    accumulator.settle(next_start)
        finally:
            binning.clear_cell_cache()

    def _jobs(self, run: Run, windows: Iterable[tuple[Granule, Sequence[Window]]]) -> Iterator[Job]:
        for granule, its_windows in windows:
            for swath in self.settings.methods:
                variables = [each for each in self.variables if each.swath.name == swath and each.is_in(granule)]
                if variables:
                    lines = FileLines.of(granule, swath, run.reference)
                    wanted = np.any([window.holds(lines.seconds, run.reference) for window in its_windows], axis=0)
                    if wanted.any():
                        yield Job(
                            granule, variables, lines, wanted, np.zeros_like(wanted), run.accumulators[0].resumable
                        )

    def _take(self, run: Run, job: Job, binned: BinnedGranule) -> None:
        if binned.error:
            if not self.files.skip_bad_files:
                raise binned.error
            if run.errors.setdefault(job.granule, binned.error) is binned.error:
                warn_skipped(binned.error)
            return
        seconds = job.lines.seconds[job.wanted]
        times = [run.reference + dt.timedelta(seconds=each) for each in (seconds.min(), seconds.max())]
        times += [job.granule.end_time] * bool(job.variables[0].swath.area)  # A map stands for its whole period.
        times += run.spans.get(job.granule, ())
        run.spans[job.granule] = min(times), max(times)
        if binned.variables:
            totals = {
                each.variable.name: each.statistics
                for each in run.accumulators
                if each.variable.swath.name == job.swath
            }
            merge_granule(totals, {name: part.statistics for name, part in binned.variables.items()})
        for accumulator in run.accumulators:
            if part := binned.variables.get(accumulator.variable.name):
                accumulator.add(
                    Contribution(job.lines, part.has_values, job.provisional, part.observations, part.checksums)
                )
                run.observations[job.granule] += part.statistics.observations + part.observations.cells.size

    def _coordinates(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for granule in filter(self.variables[0].is_in, self.files.granules):
            with suppress(FormatError):  # the gridding reports it
                swath = granule.swath_named(self.variables[0].swath.name)
                lons, lats = granule.private_copy().read(granule.file_type.coordinates(swath))
                yield lons, lats


def _method(method: str, statistic: str, swath: SwathSpec, area: AreaDefinition) -> str:
    if swath.of_events:  # An event is one observation, which the nearest method would put into several cells.
        return "bucket"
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


def scene_of_run(gridder: Gridder, run: Run) -> Scene:
    """Return the result of one run, with the files that went into it and those that failed."""
    files, used = gridder.files, [granule for granule in gridder.files.granules if granule in run.spans]
    common = {**granule_attributes(used or files.granules), "reader": files.product.name}
    del common["global_attributes"]
    if times := [moment for span in run.spans.values() for moment in span]:
        common |= {"start_time": min(times), "end_time": max(times)}
    scene = as_scene(run.accumulators, gridder.settings, run.reference, common)
    scene.attrs["source_files"] = [os.path.basename(granule.source.name) for granule in used]
    scene.attrs["errors"] = [*files.skipped, *run.errors.values()]
    scene.attrs["skipped_files"] = [str(error) for error in scene.attrs["errors"]]
    return scene


def as_scene(
    accumulators: Sequence[Accumulator], settings: GridSettings, reference: dt.datetime, common: Entries
) -> Scene:
    area, scene, names = settings.area, Scene(), []
    coords = grid_coordinates(area)
    fields = results_of((each.into_fields for each in accumulators), "threads")
    for variable, arrays in zip((each.variable for each in accumulators), fields, strict=True):
        for ending, values in arrays.items():
            bands = variable.bands if not ending and settings.statistic != "count" else ()
            values = values.reshape((len(bands), *area.shape) if bands else area.shape)
            attrs = {**_attributes(variable, ending, settings, reference), **common, "area": area}
            array = xr.DataArray(xr.Variable(("bands", "y", "x")[-values.ndim :], _as_dask(values), attrs), coords)
            names.append(variable.name + ending)
            key = DataID(minimal_default_keys_config, name=names[-1])
            scene[key] = array.assign_coords(bands=list(bands)) if bands else array
    scene.attrs["field_names"] = names
    return scene


def _as_dask(values: np.ndarray) -> da.Array:
    """Wrap an array for Satpy's writers, which expect dask. `from_array` would copy the values."""
    name = f"gridded-{os.urandom(12).hex()}"
    return da.Array({(name, *[0] * values.ndim): values}, name, tuple((n,) for n in values.shape), meta=values)


def _attributes(variable: Variable, ending: str, settings: GridSettings, reference: dt.datetime) -> Attributes:
    what, statistic = variable.attrs.get("long_name", variable.name), settings.statistic
    method = settings.methods[variable.swath.name]
    how = {"statistic": statistic, "gridding_method": method, "node": settings.node or "both"}
    if ending in ("_mean_time", "_time"):
        which = "mean time of the observations" if ending == "_mean_time" else "time of the latest observation"
        return {"long_name": f"{which} of {what}", "units": f"seconds since {reference.isoformat(' ')}", **how}
    if ending or statistic == "count":
        return {"long_name": f"observations of {what}", "standard_name": "number_of_observations", "units": "1", **how}
    attrs = {**variable.attrs, **how}
    if statistic in _CELL_METHODS:
        attrs["cell_methods"] = f"{'area: time:' if method == 'bucket' else 'time:'} {_CELL_METHODS[statistic]}"
    if statistic in ("mean", "std"):
        attrs.pop("_FillValue", None)
    if statistic == "mean" and variable.kind in _AVERAGED_AS:
        attrs["averaging"] = _AVERAGED_AS[variable.kind]
    return attrs
