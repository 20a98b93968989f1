"""The work on one granule: read it, find the cell of each sample, and reduce the samples by cell."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyresample.geometry import AreaDefinition, SwathDefinition

from satpy_fy3.errors import FormatError
from satpy_fy3.geography.areas import (
    METRES_PER_DEGREE,
    cell_size,
    is_plain_lonlat,
    latitude_range,
    projection,
    true_lonlats,
)
from satpy_fy3.granules.granule import Granule
from satpy_fy3.gridding.overlaps import Observations
from satpy_fy3.gridding.statistics import Bins, PartialStatistics
from satpy_fy3.swaths.lines import NODES, FileLines, heading
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.workarounds import compiled, compiled_with_gil

_COARSE = 2  # degrees, of the boxes that narrow the neighbour search
_CELL_CACHE_LOCK = threading.Lock()
_SHORTER_THAN_AN_ORBIT = 4200  # s
_MARGIN_LINES = 10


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
    usable: np.ndarray  # marks, on (y, x), the samples by which a line has values for this grid
    samples: np.ndarray | None = None  # each row's place in the flattened swath; None for whole lines

    def taken_from(self, values: np.ndarray) -> np.ndarray:
        """Return values on (plane, y, x) as (plane, row, observation)."""
        return values if self.samples is None else values.reshape(len(values), -1).take(self.samples, 1)[:, :, None]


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
    cells = _cells_of(*target.projected(lons, lats), lons, lats, target.raster)
    return Placement(cells, np.arange(len(lons)), cells >= 0)


def by_nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, searched: np.ndarray, pieces: int = 1
) -> Placement:
    """Return each cell within the radius its nearest sample on the lines `searched`, or one from each piece of them."""
    located, found = np.isfinite(lons + lats), []
    for piece in np.array_split(np.arange(len(lons)), min(pieces, len(lons))):
        # Searching beyond the piece keeps the cells where two meet from being counted twice.
        lines = abs(np.arange(len(lons)) - piece.mean()) < piece.size / 2 + _MARGIN_LINES
        cells, samples = _nearest(area, lons, lats, radius, np.flatnonzero(located & (searched & lines)[:, None]))
        own = np.isin(samples // lons.shape[1], piece)
        found.append((cells[own], samples[own]))
    cells, samples = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return Placement(cells.astype(np.int32)[:, None], samples // lons.shape[1], located, samples)


def pieces_that_cannot_overlap(seconds: np.ndarray) -> int:
    """Return how many pieces a granule needs so that none overlaps itself, as a whole orbit does."""
    return max(1, math.ceil(np.ptp(seconds) / _SHORTER_THAN_AN_ORBIT))


def clear_cell_cache() -> None:
    _cell_coordinates.cache_clear()


def _nearest(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, radius: float, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from pyresample.kd_tree import get_neighbour_info

    source_lons, source_lats = (array.ravel()[samples].astype(float) for array in (lons, lats))
    with _CELL_CACHE_LOCK:
        target_lons, target_lats, boxes = _cell_coordinates(area)
    cells = np.flatnonzero(_boxes_near(source_lons, source_lats, radius)[boxes])
    if not cells.size:
        return cells, cells
    source, target = SwathDefinition(source_lons, source_lats), SwathDefinition(target_lons[cells], target_lats[cells])
    *_, nearest, distance = get_neighbour_info(source, target, radius, neighbours=1, reduce_data=False, segments=1)
    found = np.isfinite(distance)
    return cells[found], samples[nearest[found]]


@lru_cache(maxsize=1)
def _cell_coordinates(area: AreaDefinition) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's longitude, latitude and coarse box. Cells off the Earth are in a box past the last."""
    lons, lats = (array.ravel() for array in true_lonlats(area))
    on_earth = np.isfinite(lons) & (abs(lats) <= 90)
    lons, lats = (np.where(on_earth, lons, 0) + 180) % 360 - 180, np.where(on_earth, lats, 0)
    return lons, lats, np.where(on_earth, _box(lons, lats), -1).astype(np.int16)


def _box(lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    rows = ((lats + 90) / _COARSE).astype(int).clip(max=180 // _COARSE - 1)
    return rows * (360 // _COARSE) + ((lons + 180) / _COARSE).astype(int) % (360 // _COARSE)


def _boxes_near(lons: np.ndarray, lats: np.ndarray, radius: float) -> np.ndarray:
    """Mark the boxes that may hold a point within the radius of a sample."""
    from scipy.ndimage import maximum_filter1d

    boxes = np.zeros((180 // _COARSE, 360 // _COARSE), bool)
    boxes.ravel()[_box(lons, lats)] = True
    reach = radius / METRES_PER_DEGREE * 1.01
    boxes = maximum_filter1d(boxes, 2 * int(np.ceil(reach / _COARSE)) + 1, axis=0)
    for row in np.flatnonzero(boxes.any(axis=1)):
        poleward = abs(row * _COARSE + _COARSE / 2 - 90) + _COARSE / 2 + reach
        across = reach / np.cos(np.radians(poleward)) if poleward < 89 else 180
        boxes[row] = maximum_filter1d(boxes[row], 2 * int(np.ceil(min(across, 180) / _COARSE)) + 1, mode="wrap")
    return np.append(boxes.ravel(), False)


@compiled
def _cells_of(x: np.ndarray, y: np.ndarray, lons: np.ndarray, lats: np.ndarray, grid: Raster) -> np.ndarray:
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
    """One swath of one granule."""

    granule: Granule
    variables: Sequence[Variable]
    lines: FileLines
    wanted: np.ndarray  # marks the lines in the time window
    provisional: np.ndarray  # marks those of them that another file may repeat
    with_checksums: bool

    @property
    def swath(self) -> str:
        return self.variables[0].swath.name


@dataclass
class BinnedVariable:
    has_values: np.ndarray  # marks the wanted lines that are not blank
    statistics: PartialStatistics  # of the lines that are not provisional
    observations: Observations  # of those that are
    checksums: np.ndarray  # of each line, or zeros if the job does not ask for them


@dataclass
class BinnedGranule:
    variables: dict[str, BinnedVariable] = field(default_factory=dict)
    error: FormatError | None = None


def bin_granule(job: Job, settings: GridSettings) -> BinnedGranule:
    """Reduce one granule by cell. If the file cannot be read, only its error is returned."""
    try:
        with SwathValues(job.granule, job.variables) as values:
            return _binned(job, values, settings)
    except FormatError as error:
        return BinnedGranule(error=error.with_traceback(None))


def _binned(job: Job, swath: SwathValues, settings: GridSettings) -> BinnedGranule:
    on_node = _on_node(job, swath.lats, settings.node)
    stretch, placement = _placed(job, swath, settings, on_node)
    if settings.inside is not None:
        placement.cells = np.where(settings.inside[placement.cells], placement.cells, np.int32(-1))
    if placement.cells.max(initial=-1) < 0:
        return BinnedGranule()
    lines = placement.lines + stretch.start
    final, provisional = ((job.wanted & on_node & marked)[lines] for marked in (~job.provisional, job.provisional))
    bins, provisional_rows = (
        Bins.of(placement.cells, job.lines.seconds[lines], final, settings.area.size),
        np.flatnonzero(provisional),
    )
    result = BinnedGranule()
    coordinates = _checksums(np.stack([swath.lons[stretch], swath.lats[stretch]])) if job.with_checksums else 0
    for variable, values in swath.on(stretch):
        planes, checksums = _planes(variable, values), np.zeros(job.wanted.size, np.uint16)
        if job.with_checksums:
            checksums[stretch] = ((_checksums(planes) * np.uint32(69069) + coordinates) >> 16).clip(1)
        views = 1 if variable.bands else len(planes)
        bands = placement.taken_from(planes).reshape(-1, views, *placement.cells.shape)
        result.variables[variable.name] = BinnedVariable(
            _lines_with_values(planes, placement.usable, job.wanted, stretch.start),
            PartialStatistics.of(settings.statistic, variable, bins, bands),
            Observations(*_observations(placement.cells, lines, provisional_rows, bands)),
            checksums,
        )
    return result


def _placed(job: Job, swath: SwathValues, settings: GridSettings, on_node: np.ndarray) -> tuple[slice, Placement]:
    """Find the cells of the range of lines that can reach the grid. The other lines are skipped."""
    radius = max(swath.swath.search_radius, settings.target.cell_size)
    stretch = _stretch(lines_in_reach(settings.target, swath.lons, swath.lats, radius))
    lons, lats = swath.lons[stretch], swath.lats[stretch]
    if settings.methods[swath.swath.name] == "bucket":
        return stretch, by_bucket(settings.target, lons, lats)
    pieces = pieces_that_cannot_overlap(job.lines.seconds) if settings.statistic == "latest" else 1
    return stretch, by_nearest(settings.area, lons, lats, radius, on_node[stretch], pieces)


def _stretch(marked: np.ndarray) -> slice:
    lines = np.flatnonzero(marked)
    return slice(int(lines[0]), int(lines[-1]) + 1) if lines.size else slice(0, 1)


def _planes(variable: Variable, values: np.ndarray) -> np.ndarray:
    """Return values on (band, y, x) or (view, y, x). A sample counts in all its bands or in none."""
    planes = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))
    return np.where(np.isfinite(planes).all(axis=0), planes, np.nan) if variable.bands else planes


def _checksums(planes: np.ndarray) -> np.ndarray:
    """Return a 32-bit hash of each line of floats on (plane, y, x). It tells a corrected line from a repeated one."""
    words = np.ascontiguousarray(planes).view(np.uint32)
    weights = (
        np.full(len(words) * words.shape[2], 2654435761, np.uint32).cumprod(dtype=np.uint32).reshape(len(words), -1)
    )
    return np.einsum("pyx,px->y", words, weights)


def _on_node(job: Job, lats: np.ndarray, node: str | None) -> np.ndarray:
    if node is None:
        return np.ones(len(lats), bool)
    headings = heading(job.granule, job.swath, lats, job.lines.seconds)
    # One line shows no motion, but the name may tell.
    headings[headings == 0] = {"A": 1, "D": -1}.get(job.granule.name_info.get("direction", ""), 0)
    if unknown := np.count_nonzero(np.isfinite(lats[(headings == 0) & job.wanted]).any(axis=1)):
        job.granule.warn_once(
            "node", f"{unknown} line(s) left out: too few lines lie together to tell ascending from descending"
        )
    return headings == NODES[node]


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
def _lines_with_values(values: np.ndarray, usable: np.ndarray, wanted: np.ndarray, first: int) -> np.ndarray:
    """Mark the wanted lines on which some view of a usable sample is finite. The samples start at line `first`."""
    marked = np.zeros(wanted.size, np.bool_)
    found = marked[first:]
    for line in range(len(usable)):
        for view in range(len(values)):
            pixel = 0
            while wanted[first + line] and not found[line] and pixel < usable.shape[1]:
                found[line] = usable[line, pixel] and np.isfinite(values[view, line, pixel])
                pixel += 1
    return marked
