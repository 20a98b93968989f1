"""The work on one granule: read it, place its samples, and reduce them by cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.errors import FormatError
from satpy_fy3.gridding import kernels, placing
from satpy_fy3.gridding.lines import FileLines, heading
from satpy_fy3.gridding.overlaps import Observations
from satpy_fy3.gridding.placing import Placement
from satpy_fy3.gridding.statistics import Bins, RunningStatistics
from satpy_fy3.gridding.variables import GridVariable, read_values
from satpy_fy3.products.granule import Granule

NODES = {"ascending": 1, "descending": -1}


@dataclass(frozen=True)
class Settings:
    """How observations become fields."""

    area: AreaDefinition
    statistic: str
    methods: Mapping[str, str]  # "bucket" or "nearest", by swath
    node: str | None


@dataclass
class Job:
    """One swath of one granule."""

    granule: Granule
    variables: Sequence[GridVariable]
    lines: FileLines
    wanted: np.ndarray  # marks the lines in the time window
    provisional: np.ndarray  # marks those of them that another file may repeat


@dataclass
class BinnedVariable:
    has_values: np.ndarray  # marks the wanted lines that are not blank
    statistics: RunningStatistics  # of the lines that are not provisional
    observations: Observations  # of those that are


@dataclass
class BinnedGranule:
    cells: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))  # that the statistics are for
    variables: dict[str, BinnedVariable] = field(default_factory=dict)
    error: FormatError | None = None


def bin_granule(job: Job, settings: Settings) -> BinnedGranule:
    """A file that fails gives its error and nothing else."""
    try:
        return _binned(job, job.granule.private_copy(), settings)
    except FormatError as error:
        return BinnedGranule(error=error.with_traceback(None))


def _binned(job: Job, granule: Granule, settings: Settings) -> BinnedGranule:
    result, swath = BinnedGranule(), granule.swath_named(job.variables[0].swath.name)
    lons, lats = granule.read(granule.layout.coordinates(swath))
    on_node = _on_node(job, lats, settings.node)
    radius = placing.search_radius(settings.area, swath.search_radius)
    # From here on, only the stretch of lines that can reach the grid is worked on.
    stretch = _stretch(placing.lines_in_reach(settings.area, lats, radius))
    if settings.methods[swath.name] == "bucket":
        placement = placing.by_bucket(settings.area, lons[stretch], lats[stretch])
    else:
        pieces = placing.pieces_that_cannot_overlap(job.lines.seconds) if settings.statistic == "latest" else 1
        placement = placing.by_nearest(settings.area, lons[stretch], lats[stretch], radius, on_node[stretch], pieces)
    if not (placement.cells >= 0).any():
        return result
    lines = placement.lines + stretch.start
    final, provisional = ((job.wanted & on_node & marked)[lines] for marked in (~job.provisional, job.provisional))
    bins = Bins.of(placement.cells, job.lines.seconds[lines], final, settings.area.size)
    result.cells = bins.cells
    for variable, values in read_values(granule, job.variables, lons, lats, stretch):
        planes = _planes(variable, values)
        has_values = np.zeros(len(lats), bool)
        has_values[stretch] = kernels.lines_with_values(planes, placement.usable)
        views = 1 if variable.bands else len(planes)
        bands = placement.taken_from(planes).reshape(-1, views, *placement.cells.shape)
        stacked = bands.reshape(len(bands), -1, bands.shape[-1])
        result.variables[variable.name] = BinnedVariable(
            has_values & job.wanted,
            RunningStatistics.of(settings.statistic, variable, bins.for_views(views), stacked),
            _observations(placement, lines, provisional, bands),
        )
    return result


def _stretch(marked: np.ndarray) -> slice:
    lines = np.flatnonzero(marked)
    return slice(int(lines[0]), int(lines[-1]) + 1) if lines.size else slice(0, 1)


def _planes(variable: GridVariable, values: np.ndarray) -> np.ndarray:
    """Give values on (band, y, x) or (view, y, x). A sample counts in all its bands or in none."""
    planes = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))
    return np.where(np.isfinite(planes).all(axis=0), planes, np.nan) if variable.bands else planes


def _observations(placement: Placement, lines: np.ndarray, rows: np.ndarray, bands: np.ndarray) -> Observations:
    """Take the marked rows of values on (band, view, row, observation). Each view is an observation."""
    cells, bands = placement.cells[rows], bands[:, :, rows]
    observed = (cells >= 0) & np.isfinite(bands[0])
    of_line, of_cell = (np.broadcast_to(each, observed.shape)[observed] for each in (lines[rows, None], cells))
    return Observations(of_line.astype(np.int32), of_cell, bands[:, observed])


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
