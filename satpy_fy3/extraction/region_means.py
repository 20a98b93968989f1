"""The mean of each region in each pass, weighted by area.

A region is covered with a fine lattice of points. Each point takes its nearest sample and stands for its share of the
area, so that samples count for less where they crowd.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from satpy_fy3.aliases import Attributes
from satpy_fy3.ancillary.regions import Regions
from satpy_fy3.errors import UsageError
from satpy_fy3.extraction.columns import Layout, column_key, finished
from satpy_fy3.geography.areas import METRES_PER_DEGREE
from satpy_fy3.swaths.averaging import AsCommonest
from satpy_fy3.swaths.lines import NODE_NAMES
from satpy_fy3.swaths.nearest import Neighbours, Places
from satpy_fy3.swaths.passes import Sighting, passes_over_areas, pieces_of
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import times_from_seconds

_LAYOUT = Layout("FengYun-3 regional means", ["region", "time", "platform", "node", "coverage"], has_means=True)
_POINTS = 120_000  # in all, unless that leaves a region with too few
_FEWEST_POINTS = 500  # of one region


class _Lattice:
    def __init__(self, regions: Regions, resolution: float) -> None:
        usual = max(resolution / 4 / METRES_PER_DEGREE, np.sqrt(shapely.area(regions.shapes).sum() / _POINTS))
        parts = [_points_in(shape, min(usual, np.sqrt(shape.area / _FEWEST_POINTS))) for shape in regions.shapes]
        self.starts = np.cumsum([0, *(part.shape[1] for part in parts)])
        lons, lats = np.concatenate(parts, axis=1)
        self.weights = np.cos(np.radians(lats))
        self.places = Places(lons, lats)


def _points_in(shape: shapely.MultiPolygon, step: float) -> np.ndarray:
    found = [np.empty((2, 0))]
    for part in shape.geoms:
        west, south, east, north = np.divide(part.bounds, step)
        # Each row is shifted a little, so that the lattice does not line up with a map's cells or with a border.
        columns, rows = np.meshgrid(np.arange(np.floor(west), east), np.arange(np.floor(south), north))
        points = step * np.array([columns + rows * 0.618034 % 1, rows + columns * 0.414214 % 1]).reshape(2, -1)
        shapely.prepare(part)
        found.append(points[:, shapely.contains_xy(part, *points)])
    points = np.concatenate(found, axis=1)
    return points if points.size else shapely.get_coordinates(shape.representative_point()).T


class _Seen(NamedTuple):
    """The nearest samples of one piece of a swath, at some points of one region."""

    region: int
    platform: str
    points: np.ndarray  # counted from the region's first
    seconds: np.ndarray
    headings: np.ndarray
    metres: np.ndarray
    values: dict[str, np.ndarray]  # on (point, view), by column


def region_table(swaths: Swaths, variables: Sequence[Variable], regions: Regions) -> pd.DataFrame:
    for variable in variables:
        if variable.swath.of_events:
            raise UsageError(
                f"{variable.name} does not cover an area, so it has no regional mean; use stations, or grid."
            )
        if variable.is_profile:
            cause = f"{variable.name} has a value for each bin or layer, so it has no regional mean."
            raise UsageError(f"{cause} {variable.how_to_choose_a_layer}")
    lattice = _Lattice(regions, min(variable.swath.resolution for variable in variables))
    by_file = swaths.map(partial(_sightings, lattice=lattice), variables, "Extracting")
    passes = passes_over_areas(sighting for _, sightings in by_file for sighting in sightings)
    rows = [_row([sighting.content for sighting in one_pass], variables, lattice) for one_pass in passes]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_LAYOUT.before)
    table = table.sort_values(["time", "region", "platform"], ignore_index=True)
    table["region"] = [regions.names[number] for number in table["region"]]
    table["time"] = times_from_seconds(table["time"].to_numpy(float).round(3))
    return finished(table, _LAYOUT, variables, swaths)


def _sightings(swath: Swath, lattice: _Lattice) -> list[Sighting[_Seen]]:
    radius = 0.75 * (swath.spec.spacing or 2 * swath.spec.resolution)  # which reaches every place between samples
    near = swath.selected & lattice.places.may_reach(swath.lons, swath.lats, radius)
    pieces = pieces_of(swath.seconds)
    sightings = []
    for piece in np.unique(pieces[near.any(axis=1)]):
        line, pixel = np.nonzero(near & (pieces == piece)[:, None])
        found = lattice.places.nearest(swath.lons[line, pixel], swath.lats[line, pixel], radius)
        for seen in _by_region(swath, lattice, found, line[found.samples], pixel[found.samples]):
            viewer = seen.region, seen.platform
            sightings.append(Sighting(viewer, swath.file_name, seen.seconds.min(), seen.seconds.max(), seen))
    return sightings


def _by_region(
    swath: Swath, lattice: _Lattice, found: Neighbours, line: np.ndarray, pixel: np.ndarray
) -> Iterator[_Seen]:
    if not line.size:
        return
    columns = _columns(swath, line, pixel)
    edges = np.searchsorted(found.places, lattice.starts)
    for region in np.flatnonzero(np.diff(edges)).tolist():
        own = slice(edges[region], edges[region + 1])
        yield _Seen(
            region=region,
            platform=swath.granule.platform_name,
            points=found.places[own] - lattice.starts[region],
            seconds=swath.seconds[line[own]],
            headings=swath.headings[line[own]],
            metres=found.metres[own],
            values={key: values[own] for key, values in columns.items()},
        )


def _columns(swath: Swath, line: np.ndarray, pixel: np.ndarray) -> dict[str, np.ndarray]:
    """Return each band of each dataset on (sample, view). Each view is an observation, as in a grid."""
    columns: dict[str, np.ndarray] = {}
    for variable, picked in swath.at(line, pixel):
        if variable.bands:
            columns |= {
                column_key(variable, band): row[:, None] for band, row in zip(variable.bands, picked, strict=True)
            }
        else:
            columns[column_key(variable)] = np.atleast_2d(picked).T
    return columns


def _row(one_pass: Sequence[_Seen], variables: Sequence[Variable], lattice: _Lattice) -> Attributes:
    region = one_pass[0].region
    weights = lattice.weights[lattice.starts[region] : lattice.starts[region + 1]]
    nearest = _nearest_of_each_point(one_pass)
    headings = np.concatenate([seen.headings for seen in one_pass])[nearest]
    row = {
        "region": region,
        "time": np.concatenate([seen.seconds for seen in one_pass])[nearest].mean(),
        "platform": one_pass[0].platform,
        "node": NODE_NAMES[int(AsCommonest().mean(headings))],
    }
    for variable in variables:
        for key in (column_key(variable, band) for band in variable.bands or [""]):
            points, values = _nearest_values([seen for seen in one_pass if key in seen.values], key)
            row[key] = float(variable.averaging.mean(values.ravel(), weights[points].repeat(values.shape[1])))
            row.setdefault("coverage", min(1.0, weights[points].sum() / weights.sum()))
    return row


def _nearest_values(one_pass: Sequence[_Seen], key: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the points whose nearest sample in any piece has a value, and their values on (point, view)."""
    if not one_pass:
        return np.empty(0, int), np.empty((0, 1))
    nearest = _nearest_of_each_point(one_pass)
    points = np.concatenate([seen.points for seen in one_pass])[nearest]
    views = max(seen.values[key].shape[1] for seen in one_pass)
    values = np.concatenate([_with_views(seen.values[key], views) for seen in one_pass])[nearest]
    known = np.isfinite(values).any(axis=1)
    return points[known], values[known]


def _nearest_of_each_point(one_pass: Sequence[_Seen]) -> np.ndarray:
    """Choose one sample for each point, where two pieces meet. Return its index in the pieces' joined arrays."""
    points = np.concatenate([seen.points for seen in one_pass])
    if len(one_pass) == 1:
        return np.arange(points.size)
    order = np.lexsort((np.concatenate([seen.metres for seen in one_pass]), points))
    return order[np.diff(points[order], prepend=-1) != 0]


def _with_views(values: np.ndarray, views: int) -> np.ndarray:
    return np.pad(values, ((0, 0), (0, views - values.shape[1])), constant_values=np.nan)
