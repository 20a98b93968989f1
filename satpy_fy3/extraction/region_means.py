"""The mean of each region in each pass, weighted by area.

A region is covered with a fine lattice of points. Each point takes its nearest sample and stands for its share of the
area, so that samples count for less where they crowd, and files that overlap count once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from satpy_fy3.aliases import Attributes
from satpy_fy3.ancillary.regions import Regions
from satpy_fy3.errors import UsageError
from satpy_fy3.geography.areas import METRES_PER_DEGREE
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.microwave import to_decibels, to_power
from satpy_fy3.science.sphere import EARTH_RADIUS, tree_of, unit_vectors
from satpy_fy3.swaths.lines import line_seconds, node_names
from satpy_fy3.swaths.point_index import PASSES_APART
from satpy_fy3.swaths.samples import for_each
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

COLUMNS = ["region", "time", "platform", "node", "coverage"]
_POINTS = 120_000  # in all, unless that leaves a region with too few
_FEWEST_POINTS = 500  # of one region
_PIECE = 1200  # s. A piece of a swath this short sees no place twice.
_LONGEST_PASS = 3600  # s. Only a region round a pole, or much of the globe, is in view for longer.
_BOX = 2  # degrees, of the boxes that narrow the search


class _Lattice:
    def __init__(self, regions: Regions, resolution: float) -> None:
        usual = max(resolution / 4 / METRES_PER_DEGREE, np.sqrt(shapely.area(regions.shapes).sum() / _POINTS))
        parts = [_points_in(shape, min(usual, np.sqrt(shape.area / _FEWEST_POINTS))) for shape in regions.shapes]
        self.starts = np.cumsum([0, *(part.shape[1] for part in parts)])
        lons, lats = np.concatenate(parts, axis=1)
        self.weights, self.vectors, self.boxes = np.cos(np.radians(lats)), unit_vectors(lons, lats), _box(lons, lats)
        self.near = _spread(self.boxes)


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


def _box(lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    rows, columns = ((np.nan_to_num(each) + half) * (1 / _BOX) for each, half in ((lats, 90), (lons, 180)))
    return rows.astype(np.int16).clip(0, 180 // _BOX - 1) * (360 // _BOX) + columns.astype(np.int16).clip(
        0, 360 // _BOX - 1
    )


def _spread(boxes: np.ndarray) -> np.ndarray:
    """Mark these boxes and those within 200 km of them."""
    marked = np.zeros((180 // _BOX, 360 // _BOX), bool)
    marked.ravel()[boxes] = True
    marked[1:] |= marked[:-1].copy()
    marked[:-1] |= marked[1:].copy()
    for _ in range(3):
        marked |= np.roll(marked, 1, axis=1) | np.roll(marked, -1, axis=1)
    polar = abs(np.arange(len(marked)) * _BOX - 89) > 70
    marked[polar] = marked[polar].any(axis=1, keepdims=True)
    return marked.ravel()


class _Sighting(NamedTuple):
    """The nearest samples of one piece of a swath, at some points of one region."""

    region: int
    platform: str
    points: np.ndarray  # counted from the region's first
    seconds: np.ndarray
    nodes: np.ndarray
    chords: np.ndarray
    values: dict[str, np.ndarray]  # by column


@dataclass
class _Pass:
    first: float
    last: float
    sightings: list[_Sighting] = field(default_factory=list)

    def takes(self, sighting: _Sighting) -> bool:
        first, last = sighting.seconds.min(), sighting.seconds.max()
        is_near = first <= self.last + PASSES_APART and last >= self.first - PASSES_APART
        if not (is_near and max(last, self.last) - min(first, self.first) <= _LONGEST_PASS):
            return False
        self.first, self.last = min(first, self.first), max(last, self.last)
        self.sightings.append(sighting)
        return True


def region_rows(
    files: Collection, variables: Sequence[Variable], regions: Regions, window: Window, node: str | None
) -> pd.DataFrame:
    """Return `COLUMNS`, with the time in seconds, and a column "dataset|part" for each part of each dataset."""
    if refused := [each.name for each in variables if each.swath.of_events or each.is_profile]:
        raise UsageError(f"{refused[0]} does not cover an area, so it has no regional mean; use stations, or grid.")
    lattice = _Lattice(regions, min(each.swath.resolution for each in variables))
    work = partial(_sightings, variables=variables, lattice=lattice, window=window, node=node)
    rows, open_passes = [], dict[tuple[int, str], list[_Pass]]()
    for sightings in for_each(files, files.granules, work):
        for sighting in sightings:
            passes = open_passes.setdefault((sighting.region, sighting.platform), [])
            if not any(each.takes(sighting) for each in passes):
                passes.append(_Pass(sighting.seconds.min(), sighting.seconds.max(), [sighting]))
            while passes[0].last < passes[-1].first - 4 * _LONGEST_PASS:  # No later file can add to it.
                rows.append(_row(passes.pop(0), variables, lattice))
    rows += [_row(each, variables, lattice) for passes in open_passes.values() for each in passes]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*COLUMNS, *(f"{each.name}|" for each in variables)])
    table = table.sort_values(["time", "region", "platform"], ignore_index=True)
    return table.assign(region=[regions.names[each] for each in table["region"]])


def _sightings(
    granule: Granule, variables: Sequence[Variable], lattice: _Lattice, window: Window, node: str | None
) -> list[_Sighting]:
    found: list[_Sighting] = []
    for name in dict.fromkeys(each.swath.name for each in variables if each.is_in(granule)):
        own = [each for each in variables if each.swath.name == name and each.is_in(granule)]
        with SwathValues(granule, own) as swath:
            near = lattice.near[_box(swath.lons, swath.lats)] & np.isfinite(swath.lons + swath.lats)
            seconds = line_seconds(granule, name, EPOCH)
            nodes = node_names(granule, swath.swath, own[0].name, swath.lats, seconds)
            near &= (window.holds(seconds, EPOCH) & (nodes == node if node else True))[:, None]
            point, chord, line, pixel, piece = _nearest(lattice, swath, near, seconds)
            values = _columns(swath, line, pixel) if point.size else {}
        groups = piece * len(lattice.starts) + np.searchsorted(lattice.starts, point, "right") - 1
        for index in np.split(np.arange(point.size), np.flatnonzero(np.diff(groups)) + 1) if point.size else ():
            region, lines = int(groups[index[0]] % len(lattice.starts)), line[index]
            its_values = {column: each[index] for column, each in values.items()}
            points = point[index] - lattice.starts[region]
            found.append(
                _Sighting(region, granule.platform_name, points, seconds[lines], nodes[lines], chord[index], its_values)
            )
    return found


def _nearest(lattice: _Lattice, swath: SwathValues, near: np.ndarray, seconds: np.ndarray) -> Iterator[np.ndarray]:
    """Return the points that have a sample, and that sample's chord, line, pixel and piece of the swath."""
    radius = 0.75 * (swath.swath.spacing or 2 * swath.swath.resolution)  # which reaches every place between samples
    found = [(np.empty(0, int), np.empty(0), *np.empty((3, 0), int))]
    pieces = ((seconds - seconds.min()) // _PIECE).astype(int)
    for piece in np.unique(pieces[near.any(axis=1)]):
        line, pixel = np.nonzero(near & (pieces == piece)[:, None])
        lons, lats = swath.lons[line, pixel], swath.lats[line, pixel]
        points = np.flatnonzero(_spread(_box(lons, lats))[lattice.boxes])
        chords, samples = tree_of(lons, lats).query(lattice.vectors[points], distance_upper_bound=radius / EARTH_RADIUS)
        samples = samples[seen := np.isfinite(chords)]
        found.append((points[seen], chords[seen], line[samples], pixel[samples], np.full(samples.size, piece)))
    return map(np.concatenate, zip(*found, strict=True))


def _columns(swath: SwathValues, line: np.ndarray, pixel: np.ndarray) -> dict[str, np.ndarray]:
    """Return each band of each dataset. The views of a sample are averaged, as in a grid."""
    columns: dict[str, np.ndarray] = {}
    for variable, picked in swath.at(line, pixel):
        if variable.bands:
            columns |= {f"{variable.name}|{band}": row for band, row in zip(variable.bands, picked, strict=True)}
        else:
            columns[f"{variable.name}|"] = np.atleast_2d(picked).T
    return {name: each.reshape(line.size, -1) for name, each in columns.items()}


def _row(one_pass: _Pass, variables: Sequence[Variable], lattice: _Lattice) -> Attributes:
    first = one_pass.sightings[0]
    weights = lattice.weights[lattice.starts[first.region] : lattice.starts[first.region + 1]]
    seconds, nodes = (
        np.concatenate([getattr(each, name) for each in one_pass.sightings]) for name in ("seconds", "nodes")
    )
    node = max(
        ("ascending", "descending", ""), key=lambda name: np.count_nonzero(nodes[:: nodes.size // 200 + 1] == name)
    )
    row = dict(zip(COLUMNS, (first.region, seconds.mean(), first.platform, node, 0.0), strict=True))
    for variable in variables:
        for column in (f"{variable.name}|{band}" for band in variable.bands or [""]):
            points, values = _best_values([each for each in one_pass.sightings if column in each.values], column)
            known = np.isfinite(values)
            row[column] = _mean(variable, values[known], np.broadcast_to(weights[points, None], values.shape)[known])
            if variable is variables[0]:
                row["coverage"] = min(1.0, weights[points].sum() / weights.sum())
    return row


def _best_values(sightings: Sequence[_Sighting], column: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the points whose nearest sample has a value, and their values on (point, view)."""
    if not sightings:
        return np.empty(0, int), np.empty((0, 1))
    points, chords = (np.concatenate([getattr(each, name) for each in sightings]) for name in ("points", "chords"))
    views = max(each.values[column].shape[1] for each in sightings)
    values = np.concatenate(
        [
            np.pad(each.values[column], ((0, 0), (0, views - each.values[column].shape[1])), constant_values=np.nan)
            for each in sightings
        ]
    )
    blank = np.isnan(values).all(axis=1)
    order = np.lexsort((blank, chords.round(6), points)) if len(sightings) > 1 else np.arange(points.size)
    best = order[(np.diff(points[order], prepend=-1) != 0) & ~blank[order]]
    return points[best], values[best]


def _mean(variable: Variable, values: np.ndarray, weights: np.ndarray) -> float:
    if not values.size:
        return np.nan
    if variable.kind == "class":
        classes, which = np.unique(values, return_inverse=True)
        return classes[np.bincount(which, weights).argmax()]
    if variable.kind == "decibel":
        return float(to_decibels(np.asarray(np.average(to_power(values), weights=weights))))
    if variable.kind == "angle":
        lowest, cycle = variable.cycle
        turns = np.angle(np.average(np.exp(2j * np.pi / cycle * values), weights=weights)) / (2 * np.pi)
        return float((turns * cycle - lowest) % cycle + lowest)
    return float(np.average(values, weights=weights))
