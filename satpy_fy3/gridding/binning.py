"""The work on one granule: read it, place its samples, and reduce them by cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.errors import FormatError
from satpy_fy3.gridding import kernels, placing
from satpy_fy3.gridding.channel_means import Sums
from satpy_fy3.gridding.lines import FileLines, heading
from satpy_fy3.gridding.overlaps import Observations
from satpy_fy3.gridding.placing import Placement
from satpy_fy3.gridding.reading import SwathValues
from satpy_fy3.gridding.statistics import Bins, RunningStatistics
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.products.granule import Granule

NODES = {"ascending": 1, "descending": -1}


@dataclass(frozen=True)
class Settings:
    """How observations become fields."""

    target: placing.Target
    statistic: str
    methods: Mapping[str, str]  # "bucket" or "nearest", by swath
    node: str | None

    @property
    def area(self) -> AreaDefinition:
        return self.target.area


@dataclass
class Job:
    """One swath of one granule."""

    granule: Granule
    variables: Sequence[GridVariable]
    lines: FileLines
    wanted: np.ndarray  # marks the lines in the time window
    provisional: np.ndarray  # marks those of them that another file may repeat
    shares_counts: bool = False  # see `channel_means`

    @property
    def swath(self) -> str:
        return self.variables[0].swath.name


@dataclass
class BinnedVariable:
    has_values: np.ndarray  # marks the wanted lines that are not blank
    statistics: RunningStatistics | Sums  # of the lines that are not provisional
    observations: Observations  # of those that are


@dataclass
class BinnedGranule:
    cells: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))  # that the statistics are for
    shared_counts: RunningStatistics | None = None
    variables: dict[str, BinnedVariable] = field(default_factory=dict)
    error: FormatError | None = None


def bin_granule(job: Job, settings: Settings) -> BinnedGranule:
    """A file that fails gives its error and nothing else."""
    try:
        with SwathValues(job.granule, job.variables) as values:
            return _binned(job, values, settings)
    except FormatError as error:
        return BinnedGranule(error=error.with_traceback(None))


def _binned(job: Job, swath: SwathValues, settings: Settings) -> BinnedGranule:
    on_node = _on_node(job, swath.lats, settings.node)
    stretch, placement = _placed(job, swath, settings, on_node)
    if placement.cells.max(initial=-1) < 0:
        return BinnedGranule()
    lines = placement.lines + stretch.start
    final, provisional = ((job.wanted & on_node & marked)[lines] for marked in (~job.provisional, job.provisional))
    bins, provisional_rows = (
        Bins.of(placement.cells, job.lines.seconds[lines], final, settings.area.size),
        np.flatnonzero(provisional),
    )
    result = BinnedGranule(bins.cells, bins.counted() if job.shares_counts else None)
    for variable, values in swath.on(stretch):
        planes = _planes(variable, values)
        views = 1 if variable.bands else len(planes)
        bands = placement.taken_from(planes).reshape(-1, views, *placement.cells.shape)
        stacked = bands.reshape(len(bands), -1, bands.shape[-1])
        result.variables[variable.name] = BinnedVariable(
            kernels.lines_with_values(planes, placement.usable, job.wanted, stretch.start),
            Sums.of(bins, stacked[0])
            if job.shares_counts
            else RunningStatistics.of(settings.statistic, variable, bins.for_views(views), stacked),
            Observations(*kernels.observations(placement.cells, lines, provisional_rows, bands)),
        )
    return result


def _placed(job: Job, swath: SwathValues, settings: Settings, on_node: np.ndarray) -> tuple[slice, Placement]:
    """Place the stretch of lines that can reach the grid. No other is worked on."""
    radius = max(swath.swath.search_radius, settings.target.cell_size)
    stretch = _stretch(placing.lines_in_reach(settings.target, swath.lons, swath.lats, radius))
    lons, lats = swath.lons[stretch], swath.lats[stretch]
    if settings.methods[swath.swath.name] == "bucket":
        return stretch, placing.by_bucket(settings.target, lons, lats)
    pieces = placing.pieces_that_cannot_overlap(job.lines.seconds) if settings.statistic == "latest" else 1
    return stretch, placing.by_nearest(settings.area, lons, lats, radius, on_node[stretch], pieces)


def _stretch(marked: np.ndarray) -> slice:
    lines = np.flatnonzero(marked)
    return slice(int(lines[0]), int(lines[-1]) + 1) if lines.size else slice(0, 1)


def _planes(variable: GridVariable, values: np.ndarray) -> np.ndarray:
    """Give values on (band, y, x) or (view, y, x). A sample counts in all its bands or in none."""
    planes = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))
    return np.where(np.isfinite(planes).all(axis=0), planes, np.nan) if variable.bands else planes


def _on_node(job: Job, lats: np.ndarray, node: str | None) -> np.ndarray:
    if node is None:
        return np.ones(len(lats), bool)
    headings = heading(lats, job.lines.seconds)
    # One line shows no motion, but the name may tell.
    headings[headings == 0] = {"A": 1, "D": -1}.get(job.granule.name_info.get("direction", ""), 0)
    if unknown := np.count_nonzero(np.isfinite(lats[(headings == 0) & job.wanted]).any(axis=1)):
        job.granule.doubt(
            "node", f"{unknown} line(s) left out: too few lines lie together to tell ascending from descending"
        )
    return headings == NODES[node]
