"""Make an area from a map's own coordinates, if they are regular."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from satpy_fy3.formats.container import Container
from satpy_fy3.geography.areas import lonlat_area_name
from satpy_fy3.science.sphere import distance

#: "xy" if a map's rows are latitudes, and "ij" if they are longitudes, as for `numpy.meshgrid`.
Indexing = Literal["xy", "ij"]
_OFF_BY_AT_MOST = 0.05  # of a cell
_SAME_PLACE = 1000  # m


@dataclass(frozen=True)
class Order:
    """How to put a stored map with its north at the top and its west on the left. Satpy's resamplers need that."""

    is_transposed: bool
    rows: range
    columns: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def applied_to(self, values: np.ndarray) -> np.ndarray:
        upright = np.swapaxes(values, -1, -2) if self.is_transposed else values
        return upright[..., :: self.rows.step, :].take(self.columns, axis=-1)


def indexing_of(
    file: Container, path: str, coordinates: Sequence[str], plane: tuple[int, ...], warn: Callable[[str, str], None]
) -> Indexing:
    """Tell which way round a map lies on its two axes. The shape of a square map does not tell that."""
    lons, lats = coordinates
    if len(file.shape(lats)) > 1:
        return "xy"
    if plane[0] != plane[1]:
        return "xy" if plane[:1] == file.shape(lats) else "ij"
    own, axes = file.dimensions(path), file.dimensions(lats) + file.dimensions(lons)
    if len(set(axes).intersection(own)) == 2:
        return "xy" if own.index(axes[0]) < own.index(axes[1]) else "ij"
    guess = f"{path} is square and does not name its axes, so its rows are taken to be the latitudes"
    warn("square", f"{guess}. If they are the longitudes, name the axes as docs/readers/fy3_generic_l2.md shows")
    return "xy"


def order_on(places: tuple[np.ndarray, np.ndarray], lons: np.ndarray, lats: np.ndarray) -> Order | None:
    """Return the order in which some coordinates are those of a known grid, if there is one."""
    for north, east in itertools.product((1, -1), repeat=2):
        ours = (each[::north, ::east][::7, ::7] for each in (lons, lats))
        metres = distance(*ours, *(each[::7, ::7] for each in places))
        if np.isfinite(metres).any() and np.nanmax(metres) < _SAME_PLACE:
            return Order(False, range(lons.shape[0])[::north], tuple(range(lons.shape[1])[::east]))
    return None


def regular_grid(lons: np.ndarray, lats: np.ndarray) -> tuple[str, Order] | None:
    """Return the name of the area of some coordinates on (row, column), and the order of its cells."""
    for is_transposed in (False, True):
        east = _regular_axis(lons.T if is_transposed else lons, is_longitude=True)
        north = _regular_axis(lats if is_transposed else lats.T, is_longitude=False)
        if east is not None and north is not None and lons.size > 1:
            rows = range(north.size)[:: 1 if north[0] > north[-1] else -1]
            # A single row or column does not tell its width, so its cells are taken to be square.
            lon_step = _step(east) or _step(north)
            lat_step = _step(north) or lon_step
            columns = _from_west_to_east(east, lon_step)
            west = (east[columns[0]] + 180) % 360 - 180
            name = lonlat_area_name(west, north.max(), lon_step, lat_step, len(columns), len(rows))
            return name, Order(is_transposed, rows, tuple(columns.tolist()))
    return None


def _regular_axis(degrees: np.ndarray, is_longitude: bool) -> np.ndarray | None:
    """Return each column's coordinate, if it is the same in all rows and the steps are equal. Some may be missing."""
    of_columns = np.fmax.reduce(degrees, axis=0).astype(float)
    known = np.flatnonzero(np.isfinite(of_columns))
    if of_columns.size == known.size == 1:
        return np.array([_tidy(of_columns[0])]) if np.nanmin(degrees) == of_columns[0] else None
    if known.size < 2:
        return None
    line = np.unwrap(of_columns[known], period=360) if is_longitude else of_columns[known]
    inner = slice(1, -1) if known.size > 3 else slice(None)  # A first or last row may have been moved onto the pole.
    step, first = np.polyfit(known[inner], line[inner], 1)
    axis = _tidy(first) + _tidy(step) * np.arange(of_columns.size)
    for extreme in (of_columns, np.fmin.reduce(degrees, axis=0)):
        errors = (extreme - axis + 180) % 360 - 180 if is_longitude else extreme - axis.clip(-90, 90)
        if not np.nanmax(abs(errors)) < _OFF_BY_AT_MOST * abs(step):
            return None
    return axis


def _step(axis: np.ndarray) -> float:
    return abs(axis[1] - axis[0]) if axis.size > 1 else 0


def _tidy(degrees: float) -> float:
    """Undo the rounding of single precision, so that all the files of a product have one area."""
    fraction = round(degrees * 3600) / 3600
    return fraction if abs(fraction - degrees) < 1e-5 * min(1, max(abs(degrees), 0.01)) else degrees


def _from_west_to_east(lons: np.ndarray, step: float) -> np.ndarray:
    """Return the order of the columns. A global map begins at 180 W, and has no meridian twice."""
    columns = np.argsort(lons)
    in_a_turn = round(360 / step)
    if lons.size < in_a_turn or abs(in_a_turn * step - 360) > _OFF_BY_AT_MOST * step:
        return columns
    columns = columns[:in_a_turn]
    return columns[np.argsort((lons[columns] + 180 + step / 100) % 360)]
