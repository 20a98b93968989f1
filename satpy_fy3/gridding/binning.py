"""The work on one granule: read it, find the cell of each sample, and reduce the samples by cell."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.geography.areas import (
    METRES_PER_DEGREE,
    cell_size,
    is_plain_lonlat,
    latitude_range,
    projection,
)
from satpy_fy3.granules.daily_map import cell_places
from satpy_fy3.gridding.overlaps import Observations, summed_times
from satpy_fy3.gridding.statistics import Bins, PartialStatistics
from satpy_fy3.swaths.nearest import cells_of
from satpy_fy3.swaths.shares import Share, SwathFile
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.times import EPOCH
from satpy_fy3.workarounds import compiled, compiled_with_gil

_SHORTER_THAN_AN_ORBIT = 4200  # s
_MARGIN_LINES = 10
_MAP_LOCK = threading.Lock()


class Raster(NamedTuple):
    """A grid, in its own x and y."""

    left: float
    top: float
    cell_width: float
    cell_height: float
    width: int
    height: int
    in_degrees: bool


@dataclass
class Placement:
    """Observations in rows, each row from one scan line: a whole line for buckets, and one sample for nearest."""

    cells: np.ndarray  # on (row, observation), and -1 for none
    lines: np.ndarray  # of each row
    samples: np.ndarray | None = None  # each row's place in the flattened swath; None for whole lines

    def taken_from(self, values: np.ndarray) -> np.ndarray:
        """Return values on (plane, y, x) as (plane, row, observation)."""
        return values if self.samples is None else values.reshape(len(values), -1).take(self.samples, 1)[:, :, None]

    def by_sample(self) -> "Placement":
        """Return the same observations with a row for each, so that each can have its own time."""
        if self.samples is not None:
            return self
        samples = np.flatnonzero(self.cells >= 0)
        return Placement(self.cells.ravel()[samples, None], samples // self.cells.shape[1], samples)

    def keep_only(self, marked: np.ndarray) -> None:
        """Leave out the observations whose samples are not marked on (y, x)."""
        self.cells = np.where(self.taken_from(marked[None])[0], self.cells, np.int32(-1))


@dataclass(frozen=True)
class Target:
    """An area, with the facts that every granule needs. They are kept because pyresample is slow to compute them."""

    area: AreaDefinition
    raster: Raster
    cell_size: float
    latitudes: tuple[float, float]
    longitudes: tuple[float, float] | None  # west and east, if x and y are plain longitude and latitude

    @classmethod
    def of(cls, area: AreaDefinition) -> "Target":
        left, _, right, top = map(float, area.area_extent)
        steps = float(area.pixel_size_x), float(area.pixel_size_y)
        raster = Raster(left, top, *steps, area.width, area.height, area.crs.is_geographic)
        longitudes = (min(left, right), max(left, right)) if is_plain_lonlat(area) else None
        return cls(area, raster, cell_size(area), latitude_range(area), longitudes)

    def projected(self, lons: np.ndarray, lats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.longitudes and max(map(abs, self.longitudes)) <= 180:
            return lons, lats
        return projection(self.area)(lons, lats)


def lines_in_reach(target: Target, lons: np.ndarray, lats: np.ndarray, radius: float) -> np.ndarray:
    """Mark the lines that may come within a radius of the area. Projecting the others would be wasted."""
    south, north = target.latitudes
    margin = 1.01 * radius / METRES_PER_DEGREE
    if south - margin <= -90 and north + margin >= 90:
        return np.ones(len(lats), bool)
    near = (lats >= south - margin) & (lats <= north + margin)
    if target.longitudes and (poleward := max(-south, north) + margin) < 85:
        west, east = target.longitudes
        away = abs(lons - np.float32((west + east) / 2 % 360 - 180))  # from the opposite meridian
        near &= abs(away - 180) <= (east - west) / 2 + margin / math.cos(math.radians(poleward))
    return np.asarray(near.any(axis=1))


def by_bucket(target: Target, lons: np.ndarray, lats: np.ndarray) -> Placement:
    """Put each sample into the cell that it lies in, as pyresample's bucket resampler does."""
    cells = _containing_cells(*target.projected(lons, lats), lons, lats, target.raster)
    return Placement(cells, np.arange(len(lons)))


def by_nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, searched: np.ndarray, pieces: int = 1
) -> Placement:
    """Find each cell's nearest sample within the radius, on the lines `searched`. Each piece is searched separately."""
    located, found = np.isfinite(lons + lats), []
    for piece in np.array_split(np.arange(len(lons)), min(pieces, len(lons))):
        # Searching beyond the piece keeps the cells where two meet from being counted twice.
        lines = abs(np.arange(len(lons)) - piece.mean()) < piece.size / 2 + _MARGIN_LINES
        candidates = np.flatnonzero(located & (searched & lines)[:, None])
        cells, nearest, _ = cells_of(area).nearest(lons.ravel()[candidates], lats.ravel()[candidates], radius)
        samples = candidates[nearest]
        own = np.isin(samples // lons.shape[1], piece)
        found.append((cells[own], samples[own]))
    cells, samples = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return Placement(cells.astype(np.int32)[:, None], samples // lons.shape[1], samples)


def pieces_that_cannot_overlap(seconds: np.ndarray) -> int:
    """Return how many pieces a granule needs so that none overlaps itself, as a whole orbit does."""
    return max(1, math.ceil(np.ptp(seconds) / _SHORTER_THAN_AN_ORBIT))


@compiled
def _containing_cells(x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray, grid: Raster) -> np.ndarray:
    """Return the cell that each sample lies in, or -1.

    Degrees go through radians, as in PROJ, so that a sample on a cell's edge falls as it does for Satpy.
    """
    there, back = (np.pi / 180, 180 / np.pi) if grid.in_degrees else (1.0, 1.0)
    cells = np.empty(x.shape, np.int32)
    for line in range(len(x)):
        for pixel in range(x.shape[1]):
            across = (np.float64(x[line, pixel]) * there * back - grid.left) / grid.cell_width
            down = (np.float64(y[line, pixel]) * there * back - grid.top) / -grid.cell_height
            column = _index(across, grid.width, abs(lons[line, pixel]) == 180)
            row = _index(down, grid.height, abs(lats[line, pixel]) == 90)
            cells[line, pixel] = row * grid.width + column if (column >= 0) & (row >= 0) else -1
    return cells


@compiled
def _index(offset: float, size: int, on_limit: bool) -> np.int32:
    """Return the cell at an offset in cells, or -1. It has no branch, so that several samples are done at once.

    The date line and the poles lie on a global grid's very edge, and belong to the cell inside it.
    """
    inside = ((offset >= 0) & (offset < size)) | (on_limit & (offset > -1e-3) & (offset < size + 1e-3))
    return np.int32(min(max(offset, 0.0), size - 1.0) if inside else -1.0)


@dataclass(frozen=True)
class GridSettings:
    """How observations become fields."""

    target: Target
    statistic: str
    methods: Mapping[str, str]  # "bucket" or "nearest", by swath
    node: str | None
    #: Marks the cells of a region, in the flattened grid. The others stay empty.
    inside: np.ndarray | None = None

    @property
    def area(self) -> AreaDefinition:
        return self.target.area


@dataclass
class Job:
    """The gridding of one swath of one file."""

    file: SwathFile
    provisional: np.ndarray  # marks those of the lines in the window that another file may repeat
    resumable: bool  # whether the result is stored, to be added to


@dataclass
class BinnedVariable:
    has_values: np.ndarray  # marks the wanted lines that are not blank
    statistics: PartialStatistics  # of the lines that are not provisional
    observations: Observations  # of those that are
    checksums: np.ndarray  # of each line, or zeros if the job does not ask for them


def bin_granule(job: Job, settings: GridSettings) -> dict[str, BinnedVariable]:
    """Reduce one granule by cell. It has no rivals here, because the accumulators choose between copies of a line."""
    with Swath(Share(job.file, job.file.in_window)) as swath:
        return _binned(job, swath, settings)


def _binned(job: Job, swath: Swath, settings: GridSettings) -> dict[str, BinnedVariable]:
    stretch, placement = _placed(swath, settings)
    if settings.inside is not None:
        placement.cells = np.where(settings.inside[placement.cells], placement.cells, np.int32(-1))
    if placement.cells.max(initial=-1) < 0:
        return {}
    meets_condition = swath.reader.meets_condition
    is_by_view = meets_condition is not None and meets_condition.ndim == 3
    if meets_condition is not None and not is_by_view:
        # The samples are left out once for all the datasets, which is much quicker than masking each dataset.
        placement.keep_only(meets_condition[stretch])
    times_of_cells = _times_of_cells(swath)
    if times_of_cells is not None:
        placement = placement.by_sample()
    lines = placement.lines + stretch.start
    candidates = (job.file.in_window & swath.reader.can_be_judged)[stretch]
    final = (swath.lines & ~job.provisional)[lines]
    provisional_rows = np.flatnonzero((swath.lines & job.provisional)[lines])
    seconds = job.file.lines.seconds[lines]
    if times_of_cells is not None:
        seconds = placement.taken_from(times_of_cells[None, stretch]).ravel()
    bins = Bins.of(placement.cells, summed_times(seconds, settings.statistic, job.resumable), final, settings.area.size)
    lons = swath.lons[stretch]
    lats = swath.lats[stretch]
    coordinates = _shared_checksums(swath, stretch, times_of_cells) if job.resumable else 0
    result = {}
    for variable, values, inputs in swath.reader.on(stretch):
        planes = _as_planes(values)
        input_planes = planes if inputs is values else _as_planes(inputs)  # Views would be copied twice.
        has_values = np.zeros(swath.seconds.size, bool)
        has_values[stretch] = _lines_with_values(input_planes, lons, lats, candidates)
        if is_by_view:
            planes = _as_planes(swath.reader.masked(planes, stretch))
        checksums = np.zeros(swath.seconds.size, np.uint16)
        if job.resumable:
            checksums[stretch] = ((_checksums(planes) * np.uint32(69069) + coordinates) >> 16).clip(1)
        views = 1 if variable.bands else len(planes)
        bands = placement.taken_from(planes).reshape(-1, views, *placement.cells.shape)
        result[variable.name] = BinnedVariable(
            has_values,
            PartialStatistics.of(settings.statistic, variable, bins, bands),
            Observations(*_observations(placement.cells, lines, provisional_rows, bands)),
            checksums,
        )
    return result


def _shared_checksums(swath: Swath, stretch: slice, times_of_cells: np.ndarray | None) -> np.ndarray:
    """Hash what all the datasets share. A correction may change only positions, times or what a condition rests on."""
    checksums = _checksums(np.stack([swath.lons[stretch], swath.lats[stretch]]))
    if times_of_cells is not None:
        checksums += _checksums(times_of_cells[None, stretch].astype(np.float32))
    if (meets_condition := swath.reader.meets_condition) is not None:
        checksums += _checksums(_as_planes(meets_condition[..., stretch, :].astype(np.uint32)))
    return checksums


def _times_of_cells(swath: Swath) -> np.ndarray | None:
    """Return a map's own times, from the run's reference."""
    if not swath.is_of_a_period or swath.sample_seconds is None:
        return None
    start = (swath.granule.start_time - EPOCH).total_seconds()
    return swath.seconds[0] + np.nan_to_num(swath.sample_seconds - start)


def _as_planes(values: np.ndarray) -> np.ndarray:
    """Return values on (band or view, y, x), as the compiled loops need them."""
    return np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))


def _placed(swath: Swath, settings: GridSettings) -> tuple[slice, Placement]:
    """Find the cells of the range of lines that can reach the grid. The other lines are skipped."""
    radius = max(swath.spec.search_radius, settings.target.cell_size)
    method = settings.methods[swath.spec.name]
    if swath.spec.area:
        with _MAP_LOCK:
            stretch, placement = _placed_map(swath.spec.area, settings.area, method, radius)
        return stretch, replace(placement)  # The caller may give the copy other cells.
    pieces = pieces_that_cannot_overlap(swath.seconds) if settings.statistic == "latest" else 1
    return _placed_samples(settings.target, method, swath.lons, swath.lats, radius, swath.on_node, pieces)


@lru_cache(maxsize=2)  # A product may have a map of each hemisphere.
def _placed_map(name: str, area: AreaDefinition, method: str, radius: float) -> tuple[slice, Placement]:
    """Place a map's cells once, because all the days have the same."""
    lons, lats = cell_places(name)
    return _placed_samples(Target.of(area), method, lons, lats, radius, np.ones(len(lons), bool))


def _placed_samples(
    target: Target, method: str, lons: np.ndarray, lats: np.ndarray, radius: float, on_node: np.ndarray, pieces: int = 1
) -> tuple[slice, Placement]:
    stretch = _stretch(lines_in_reach(target, lons, lats, radius))
    if method == "bucket":
        return stretch, by_bucket(target, lons[stretch], lats[stretch])
    return stretch, by_nearest(target.area, lons[stretch], lats[stretch], radius, on_node[stretch], pieces)


def _stretch(marked: np.ndarray) -> slice:
    lines = np.flatnonzero(marked)
    return slice(int(lines[0]), int(lines[-1]) + 1) if lines.size else slice(0, 1)


def _checksums(planes: np.ndarray) -> np.ndarray:
    """Return a 32-bit hash of each line of floats on (plane, y, x). It tells a corrected line from a repeated one."""
    words = np.ascontiguousarray(planes).view(np.uint32)
    weights = (
        np.full(len(words) * words.shape[2], 2654435761, np.uint32).cumprod(dtype=np.uint32).reshape(len(words), -1)
    )
    return np.einsum("pyx,px->y", words, weights)


@compiled_with_gil
def _observations(
    cells: np.ndarray, lines: np.ndarray, rows: np.ndarray, bands: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the line, cell and bands of each placed and finite value in some rows of (band, view, row, sample)."""
    most, used = bands.shape[1] * rows.size * cells.shape[1], 0
    of_line, of_cell, values = (
        np.empty(most, np.int32),
        np.empty(most, np.int32),
        np.empty((len(bands), most), bands.dtype),
    )
    for view in range(bands.shape[1]):
        for row in rows:
            for index in range(cells.shape[1]):
                if cells[row, index] >= 0 and np.isfinite(bands[0, view, row, index]):
                    of_line[used], of_cell[used] = lines[row], cells[row, index]
                    for band in range(len(bands)):
                        values[band, used] = bands[band, view, row, index]
                    used += 1
    return of_line[:used].copy(), of_cell[:used].copy(), values[:, :used].copy()


@compiled_with_gil
def _lines_with_values(values: np.ndarray, lons: np.ndarray, lats: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Mark the candidate lines on which a sample with a position is finite in some view, on the grid or off it."""
    found = np.zeros(candidates.size, np.bool_)
    for line in range(candidates.size):
        for view in range(len(values)):
            pixel = 0
            while candidates[line] and not found[line] and pixel < lons.shape[1]:
                found[line] = np.isfinite(values[view, line, pixel] + lons[line, pixel] + lats[line, pixel])
                pixel += 1
    return found
