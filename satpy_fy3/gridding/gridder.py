"""Check a request, run it over the granules, and return the result as a Scene."""

import datetime as dt
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from satpy_fy3.errors import UsageError
from satpy_fy3.geography.areas import Area, cell_size, checked_area, true_lonlats
from satpy_fy3.geography.fitting import freeze_area
from satpy_fy3.granules.granule import Granule, granule_attributes
from satpy_fy3.gridding import binning
from satpy_fy3.gridding.binning import BinnedVariable, GridSettings, Job, bin_granule
from satpy_fy3.gridding.overlaps import Accumulator, Contribution, files_at, worth_keeping_provisional
from satpy_fy3.gridding.statistics import STATISTICS, check_statistic, empty_statistics, merge_granule
from satpy_fy3.readers.joining import grid_coordinates
from satpy_fy3.swaths.lines import NODES, SAME_LINE_WITHIN
from satpy_fy3.swaths.nearest import forget_cells
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import results_of
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.shares import SwathFile
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Window

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

METHODS = ("auto", "bucket", "nearest")
_CELL_METHODS = {"mean": "mean", "min": "minimum", "max": "maximum", "std": "standard_deviation"}


@dataclass
class Run:
    """The running statistics of a run, and what each granule gave to them."""

    reference: dt.datetime  # from which times are counted
    accumulators: list[Accumulator]
    #: The times of each granule's first and last line in its window, for those that have one and were read.
    spans: dict[Granule, tuple[dt.datetime, dt.datetime]] = field(default_factory=dict)
    #: How many observations each granule had on the grid, whether or not another had them too.
    observations: Counter[Granule] = field(default_factory=Counter)
    #: For each granule that reaches the grid, whether it has a line that is not blank.
    has_lines: dict[Granule, bool] = field(default_factory=dict)

    @classmethod
    def empty(
        cls, variables: Sequence[Variable], settings: GridSettings, reference: dt.datetime, resumable: bool = False
    ) -> "Run":
        statistics = empty_statistics(settings.statistic, variables, settings.area.size)
        return cls(reference, [Accumulator(*pair, resumable) for pair in zip(variables, statistics, strict=True)])

    def settle(self, before: float) -> None:
        for accumulator in self.accumulators:
            accumulator.settle(before)

    def take(self, job: Job, binned: Mapping[str, BinnedVariable]) -> None:
        file = job.file
        self._extend_span(file)
        if binned:
            totals = {
                accumulator.variable.name: accumulator.statistics
                for accumulator in self.accumulators
                if accumulator.variable.swath.name == file.swath_name
            }
            merge_granule(totals, {name: part.statistics for name, part in binned.items()})
        for accumulator in self.accumulators:
            if part := binned.get(accumulator.variable.name):
                accumulator.add(
                    Contribution(file.lines, part.has_values, job.provisional, part.observations, part.checksums)
                )
                self.observations[file.granule] += part.statistics.observations + part.observations.cells.size
                self.has_lines[file.granule] = self.has_lines.get(file.granule, False) or bool(part.has_values.any())

    def _extend_span(self, file: SwathFile) -> None:
        seconds = file.lines.seconds[file.in_window]
        times = [self.reference + dt.timedelta(seconds=end) for end in (seconds.min(), seconds.max())]
        if file.variables[0].swath.area:  # A map stands for its whole period.
            times.append(file.granule.end_time)
        times += self.spans.get(file.granule, ())
        self.spans[file.granule] = min(times), max(times)


class Gridder:
    """Files, datasets and settings that have been checked."""

    def __init__(
        self,
        swaths: Swaths,
        datasets: Sequence[Query | Variable],
        area: Area,
        statistic: str = "mean",
        method: str = "auto",
        known: Mapping[str, Variable] | None = None,
        region: "Regions | None" = None,
    ) -> None:
        check_choice("statistic", statistic, STATISTICS)
        check_choice("method", method, METHODS)
        if not datasets:
            raise UsageError("There is no dataset to grid.")
        self.swaths = swaths
        self.variables = swaths.variables(datasets, known)
        for variable in self.variables:
            variable.check_is_flat()
            check_statistic(variable, statistic)
        if isinstance(area, DynamicAreaDefinition):
            area = freeze_area(area, self._coordinates, self.variables[0].swath.resolution)
        checked_area(area, sum(len(variable.bands) or 1 for variable in self.variables))
        methods = {each.swath.name: _method(method, statistic, each.swath, area) for each in self.variables}
        inside = region.contain(*true_lonlats(area)).ravel() if region else None
        if inside is not None and not inside.any():
            raise UsageError(
                f"No cell of {area.area_id} has its centre in the region; take another area or smaller cells."
            )
        self.settings = GridSettings(binning.Target.of(area), statistic, methods, swaths.selection.node, inside)

    def run(self) -> Run:
        """Grid the selected lines, with times counted from the first midnight."""
        first = self.swaths.granules[0].start_time
        start = max(self.swaths.selection.window.start or first, first)
        run = Run.empty(self.variables, self.settings, dt.datetime.combine(start, dt.time()))
        self.add(run)
        return run

    def add(self, run: Run, windows: Mapping[Granule, Sequence[Window]] | None = None) -> None:
        """Add the selected lines to a run, or with `windows`, each granule's lines in its own windows."""
        jobs = _jobs(self.swaths.swath_files(self.variables, run.reference, windows), run.accumulators)
        work = partial(bin_granule, settings=self.settings)
        try:
            for job, binned in self.swaths.selection.map(work, jobs, "Gridding"):
                run.settle(before=job.file.lines.first)
                run.take(job, binned)
        finally:
            forget_cells()
        run.settle(before=np.inf)

    def _coordinates(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the positions of the selected samples. If the window has no line, the area is fitted to all lines."""
        swaths = self.swaths
        if not swaths.swath_files(self.variables[:1]):
            swaths = replace(swaths, selection=replace(swaths.selection, window=Window()))
        return (positions for _, positions in swaths.map(_positions, self.variables[:1], "Fitting the area"))


def _positions(swath: Swath) -> tuple[np.ndarray, np.ndarray]:
    return np.where(swath.selected, swath.lons, np.nan), np.where(swath.selected, swath.lats, np.nan)


def _method(method: str, statistic: str, swath: SwathSpec, area: AreaDefinition) -> str:
    if swath.of_events:  # An event is one observation, which the nearest method would put into several cells.
        return "bucket"
    if method != "auto":
        return method
    # However the swath is turned, a cell as wide as the samples' diagonal holds at least one of them.
    leaves_holes = swath.spacing is not None and cell_size(area) < 1.5 * swath.spacing
    return "nearest" if leaves_holes and statistic != "count" else "bucket"


def _jobs(files: Sequence[SwathFile], accumulators: Sequence[Accumulator]) -> list[Job]:
    """Mark as provisional the lines that lie within another file's span, or that a later run's file may repeat."""
    spans = defaultdict(list)
    for swath, lines in [
        *((file.swath_name, file.lines) for file in files),
        *((each.variable.swath.name, held.lines) for each in accumulators for held in each.contributions),
    ]:
        spans[swath, lines.stream].append((lines.first - SAME_LINE_WITHIN, lines.last + SAME_LINE_WITHIN))
    edges = {key: np.sort(np.array(found).T) for key, found in spans.items()}
    is_resumable = accumulators[0].resumable
    if accumulators[0].statistics.statistic == "latest":
        _warn_of_untimed_nodes(files)
    jobs = []
    for file in files:
        its_edges = edges[file.swath_name, file.lines.stream]
        provisional = files_at(file.lines.seconds, its_edges) > 1
        # No other file repeats a part of a map, and a provisional line could not keep its cells' own times.
        if is_resumable and not (file.granule.is_of_a_period(file.swath_name) and file.granule.sample_time_paths):
            pixels = file.granule.swath_shape(file.variables[0].swath)[-1]
            provisional |= worth_keeping_provisional(file.lines, pixels, its_edges)
        jobs += [Job(part, provisional & file.in_window, is_resumable) for part in _by_times(file)]
    return jobs


def _by_times(file: SwathFile) -> list[SwathFile]:
    """Separate a map's layers if their cells have times, because the datasets of one job share their times."""
    groups = defaultdict(list)
    for variable in file.variables:
        groups[variable.node if file.granule.sample_time_paths else ""].append(variable)
    if len(groups) == 1:
        return [file]
    present = [group for group in groups.values() if any(each.is_in(file.granule, file.layer) for each in group)]
    return [replace(file, variables=group) for group in present]


def _warn_of_untimed_nodes(files: Sequence[SwathFile]) -> None:
    nodes = defaultdict(set)
    for file in files:
        granule = file.granule
        if granule.is_of_a_period(file.swath_name) and not granule.sample_time_paths:
            for variable in file.variables if not file.node else ():
                nodes[variable.name, granule.start_time].add(file.layer or granule.named_node)
    if any(each >= NODES.keys() for each in nodes.values()):
        warnings.warn(
            "The maps have no times, so it is not known which of a day's two nodes is the latest. "
            "The greater value is taken. To choose a node, give `node=`.",
            stacklevel=2,
        )


def scene_of_run(gridder: Gridder, run: Run) -> Scene:
    """Return the result of one run, with the files that went into it and those that failed."""
    swaths = gridder.swaths
    used = [granule for granule in swaths.granules if granule in run.spans]
    common = {**granule_attributes(used or swaths.granules), "reader": swaths.product.name}
    del common["global_attributes"]
    if times := [moment for span in run.spans.values() for moment in span]:
        common |= {"start_time": min(times), "end_time": max(times)}
    scene = as_scene(run.accumulators, gridder.settings, run.reference, common)
    scene.attrs["source_files"] = [os.path.basename(granule.source.name) for granule in used]
    scene.attrs["errors"] = list(swaths.selection.bad_files.errors.values())
    scene.attrs["skipped_files"] = swaths.selection.bad_files.messages
    return scene


def as_scene(
    accumulators: Sequence[Accumulator],
    settings: GridSettings,
    reference: dt.datetime,
    common: Entries,
    lazy: bool = True,
) -> Scene:
    """Return the fields. Satpy's writers need them `lazy`, but ours do not, and computing them would copy them."""
    area, scene, names = settings.area, Scene(), []
    coords = grid_coordinates(area)
    fields = results_of((each.into_fields for each in accumulators), "threads")
    for variable, arrays in zip((each.variable for each in accumulators), fields, strict=True):
        for ending, values in arrays.items():
            bands = variable.bands if not ending and settings.statistic != "count" else ()
            values = values.reshape((len(bands), *area.shape) if bands else area.shape)
            attrs = {**_attributes(variable, ending, settings, reference), **common, "area": area}
            array = xr.DataArray(
                xr.Variable(("bands", "y", "x")[-values.ndim :], _as_dask(values) if lazy else values, attrs), coords
            )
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
    how |= {"where": variable.attrs["where"]} if "where" in variable.attrs else {}
    if ending in ("_mean_time", "_time"):
        which = "mean time of the observations" if ending == "_mean_time" else "time of the latest observation"
        return {"long_name": f"{which} of {what}", "units": f"seconds since {reference.isoformat(' ')}", **how}
    if ending or statistic == "count":
        counted = "samples" if method == "bucket" else "passes"
        return {
            "long_name": f"number of {counted} of {what}",
            "standard_name": "number_of_observations",
            "units": "1",
            **how,
        }
    attrs = {**variable.attrs, **how}
    if statistic in _CELL_METHODS:
        attrs["cell_methods"] = f"{'area: time:' if method == 'bucket' else 'time:'} {_CELL_METHODS[statistic]}"
    if statistic in ("mean", "std"):
        attrs.pop("_FillValue", None)
    if statistic == "mean" and variable.averaging.note:
        attrs["averaging"] = variable.averaging.note
    return attrs
