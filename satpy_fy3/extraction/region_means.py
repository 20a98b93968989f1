"""The mean of each region in each pass, weighted by area.

A region is covered with a fine lattice of points. Each point takes its nearest sample and stands for its share of the
area, so that samples count for less where they crowd.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Attributes
from satpy_fy3.ancillary.regions import Regions
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UsageError
from satpy_fy3.extraction.columns import Layout, column_key, finished
from satpy_fy3.extraction.lattice import Lattice, Points
from satpy_fy3.science.sphere import distance
from satpy_fy3.swaths.averaging import AsCommonest
from satpy_fy3.swaths.lines import NODE_NAMES
from satpy_fy3.swaths.nearest import Neighbours, Places
from satpy_fy3.swaths.passes import Sighting, passes_over_areas, pieces_of
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import times_from_seconds

_LAYOUT = Layout("FengYun-3 regional means", ["region", "time", "platform", "node", "coverage"], has_means=True)
_LONGEST_SIGHTING = 3600  # s


class _Seen(NamedTuple):
    """The nearest samples of one piece of a swath, at some points of one region."""

    region: int
    platform: str
    swath: str
    points: np.ndarray
    shares: np.ndarray  # of the region's area
    seconds: np.ndarray
    headings: np.ndarray
    metres: np.ndarray
    values: dict[str, np.ndarray]  # by column


def region_table(swaths: Swaths, variables: Sequence[Variable], regions: Regions) -> pd.DataFrame:
    for variable in variables:
        if variable.swath.of_events:
            raise UsageError(
                f"{variable.name} does not cover an area, so it has no regional mean; use stations, or grid."
            )
        if variable.is_profile:
            cause = f"{variable.name} has a value for each bin or layer, so it has no regional mean."
            raise UsageError(f"{cause} {variable.how_to_choose_a_layer}")
    specs = {variable.swath.name: variable.swath for variable in variables}
    lattices = {name: Lattice(regions.shapes, spec.resolution, _radius(spec)) for name, spec in specs.items()}
    by_file = swaths.map(partial(_sightings, lattices=lattices), variables, "Extracting")
    passes = passes_over_areas(sighting for _, sightings in by_file for sighting in sightings)
    rows = [_row([sighting.content for sighting in one_pass], variables) for one_pass in passes]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_LAYOUT.before)
    table = table.sort_values(["time", "region", "platform", "node"], ignore_index=True)
    table["region"] = [regions.names[number] for number in table["region"]]
    table["time"] = times_from_seconds(table["time"].to_numpy(float).round(3))
    table = finished(table, _LAYOUT, variables, swaths)
    table.attrs["coverage_of"] = variables[0].name
    return table


def _radius(spec: SwathSpec) -> float:
    """Return a distance that reaches every place between samples."""
    return 0.75 * (spec.spacing or 2 * spec.resolution)


def _sightings(swath: Swath, lattices: Mapping[str, Lattice]) -> list[Sighting[_Seen]]:
    lattice = lattices[swath.spec.name]
    selected = swath.selected
    pieces = pieces_of(swath.seconds)
    near = lattice.tiles_near(swath.lons, swath.lats, swath.seconds, selected)
    sightings = []
    for piece in np.unique(pieces[near.line]):
        points = lattice.points_in(near.place[pieces[near.line] == piece])
        for seen in _by_region(swath, points, selected & (pieces == piece)[:, None], lattice.radius):
            viewer = seen.region, seen.platform, swath.node_of_map
            times = swath.seconds if swath.is_of_a_period else seen.seconds  # A day's map is one pass.
            sightings.append(Sighting(viewer, swath.file_name, times.min(), times.max(), seen))
    return sightings


def _by_region(swath: Swath, points: Points, among: np.ndarray, radius: float) -> Iterator[_Seen]:
    places = Places(points.lons, points.lats)
    line, pixel = np.nonzero(among)
    reaching = places.may_reach(swath.lons[line, pixel], swath.lats[line, pixel], radius)
    line = line[reaching]
    pixel = pixel[reaching]
    found = places.nearest(swath.lons[line, pixel], swath.lats[line, pixel], radius)
    is_inside = ~_is_beyond_the_edge(swath, line[found.samples], pixel[found.samples], points, found)
    found = Neighbours(*(array[is_inside] for array in found))
    if not found.places.size:
        return
    columns = _columns(swath, line, pixel)
    regions = points.regions[found.places]
    edges = np.flatnonzero(np.diff(regions, prepend=-1, append=-1))
    for first, last in itertools.pairwise(edges):
        own = found.places[first:last]
        samples = found.samples[first:last]
        yield _Seen(
            region=int(regions[first]),
            platform=swath.granule.platform_name,
            swath=swath.spec.name,
            points=points.numbers[own],
            shares=points.shares[own],
            seconds=swath.seconds_at(line[samples], pixel[samples]),
            headings=swath.headings[line[samples]],
            metres=found.metres[first:last].astype(np.float32),
            values={key: values[samples] for key, values in columns.items()},
        )


def _is_beyond_the_edge(
    swath: Swath, line: np.ndarray, pixel: np.ndarray, points: Points, found: Neighbours
) -> np.ndarray:
    """Mark the points that lie over half a step outside the outermost samples, which would otherwise count too much.

    A swath goes on in the next file, so only its sides are edges. A map has four.
    """
    lines, pixels = swath.lats.shape
    inward = [(0, (pixel == 0).astype(int) - (pixel == pixels - 1))]
    if swath.spec.area:
        inward.append(((line == 0).astype(int) - (line == lines - 1), 0))
    is_beyond = np.zeros(line.size, bool)
    for down, across in inward:
        edge = np.flatnonzero(down + across)
        outer = line[edge], pixel[edge]
        inner = (line + down)[edge], (pixel + across)[edge]
        point = found.places[edge]
        step = distance(swath.lons[outer], swath.lats[outer], swath.lons[inner], swath.lats[inner])
        from_inner = distance(points.lons[point], points.lats[point], swath.lons[inner], swath.lats[inner])
        # By the law of cosines, this holds from half a step outwards.
        is_beyond[edge] |= from_inner**2 - found.metres[edge] ** 2 > 2 * step**2
    return is_beyond


def _columns(swath: Swath, line: np.ndarray, pixel: np.ndarray) -> dict[str, np.ndarray]:
    """Return each band of each dataset. A sample's views are averaged first, so their number gives it no weight."""
    columns: dict[str, np.ndarray] = {}
    for variable, picked in swath.at(line, pixel):
        if variable.bands:
            columns |= {column_key(variable, band): row for band, row in zip(variable.bands, picked, strict=True)}
        else:
            columns[column_key(variable)] = variable.averaging.mean(picked) if picked.ndim > 1 else picked
    return columns


def _row(one_pass: Sequence[_Seen], variables: Sequence[Variable]) -> Attributes:
    by_swath = {
        name: [seen for seen in one_pass if seen.swath == name] for name in (each.swath.name for each in variables)
    }
    joined = {name: _joined(parts) for name, parts in by_swath.items() if parts}
    first = next(iter(joined.values()))
    row = {
        "region": first.region,
        "time": _time_of(first.seconds),
        "platform": first.platform,
        "node": NODE_NAMES[int(AsCommonest().mean(first.headings))],
    }
    for variable in variables:
        seen = joined.get(variable.swath.name, first)
        for key in (column_key(variable, band) for band in variable.bands or [""]):
            values = _values_of(seen, key)
            row[key] = float(variable.averaging.mean(values, seen.shares))
            row.setdefault("coverage", round(seen.shares[np.isfinite(values)].sum(), 9))
    return row


def _time_of(seconds: np.ndarray) -> float:
    """On a daily map, the day's first orbit meets its last. Nothing was seen at the mean of their times."""
    if np.ptp(seconds) > _LONGEST_SIGHTING:
        return float(np.quantile(seconds, 0.5, method="lower"))
    return float(seconds.mean())


def _joined(parts: Sequence[_Seen]) -> _Seen:
    """Join the pieces of a pass. Where they meet, a point takes the nearer sample."""
    if len(parts) == 1:
        return parts[0]
    points = np.concatenate([seen.points for seen in parts])
    metres = np.concatenate([seen.metres for seen in parts])
    order = np.lexsort((metres, points))
    nearest = order[np.diff(points[order], prepend=-1) != 0]
    keys = {key for seen in parts for key in seen.values}
    return parts[0]._replace(
        points=points[nearest],
        shares=np.concatenate([seen.shares for seen in parts])[nearest],
        seconds=np.concatenate([seen.seconds for seen in parts])[nearest],
        headings=np.concatenate([seen.headings for seen in parts])[nearest],
        metres=metres[nearest],
        values={key: np.concatenate([_values_of(seen, key) for seen in parts])[nearest] for key in keys},
    )


def _values_of(seen: _Seen, key: str) -> np.ndarray:
    return seen.values[key] if key in seen.values else np.full(seen.points.size, np.nan, np.float32)
