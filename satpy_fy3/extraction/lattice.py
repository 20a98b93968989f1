"""A fine lattice of points over regions. Each point stands for its share of its region's area.

A region's points depend only on its own shape and on the product's resolution. They are made tile by tile as swaths
reach them, because a large region has millions.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from satpy_fy3.geography.areas import METRES_PER_DEGREE
from satpy_fy3.swaths.point_index import PointIndex, Sightings

_TILE_REACH = 0.71 * METRES_PER_DEGREE  # from the middle of a tile of one degree to its corners
_FEWEST_POINTS = 1000  # of one region
_MANY_POINTS = 1_000_000  # Beyond this, a region gets fewer points for each sample.
_POINTS_KEPT = 3_000_000  # between files
_MOST_IN_A_TILE = 2**32


class _Tile(NamedTuple):
    """The part of a region in one square degree."""

    region: int
    shape: shapely.Geometry
    area: float  # in square degrees of latitude
    step: float  # between its points, in degrees of latitude


class Points(NamedTuple):
    """Points in the order of their regions."""

    regions: np.ndarray
    numbers: np.ndarray  # that tell each point from all the others
    lons: np.ndarray
    lats: np.ndarray
    shares: np.ndarray  # of the region's area


class Lattice:
    def __init__(self, shapes: Sequence[shapely.MultiPolygon], resolution: float, radius: float) -> None:
        """`resolution` is the distance between samples, and `radius` that up to which a point takes one, in metres."""
        self.radius = radius
        self._tiles = [tile for region, shape in enumerate(shapes) for tile in _tiles(region, shape, resolution)]
        self._areas = np.bincount([tile.region for tile in self._tiles], [tile.area for tile in self._tiles])
        west, south, east, north = shapely.bounds([tile.shape for tile in self._tiles]).T
        self._index = PointIndex((west + east) / 2, (south + north) / 2, radius + _TILE_REACH)
        self._kept: dict[int, Points] = {}
        self._room = _POINTS_KEPT

    def tiles_near(self, lons: np.ndarray, lats: np.ndarray, seconds: np.ndarray, among: np.ndarray) -> Sightings:
        """Find the tiles that each piece of a swath may reach."""
        return self._index.seen_in(lons, lats, seconds, among)

    def points_in(self, tiles: np.ndarray) -> Points:
        parts = [self._points_of(number) for number in np.sort(tiles).tolist()]
        return Points(*map(np.concatenate, zip(*parts, strict=True)))

    def _points_of(self, number: int) -> Points:
        if number in self._kept:
            return self._kept[number]
        tile = self._tiles[number]
        lons, lats = _points_in(tile.shape, tile.step)
        weights = np.cos(np.radians(lats))
        shares = weights / weights.sum() * tile.area / self._areas[tile.region]
        regions = np.full(lons.size, tile.region, np.int32)
        points = Points(regions, number * _MOST_IN_A_TILE + np.arange(lons.size), lons, lats, shares)
        if self._room > 0:
            self._room -= lons.size
            self._kept[number] = points
        return points


def _tiles(region: int, shape: shapely.MultiPolygon, resolution: float) -> list[_Tile]:
    pieces = list(_by_square_degree(shape))
    areas = [piece.area * math.cos(math.radians(piece.centroid.y)) for piece in pieces]
    # Even the widest step puts several points on every sample.
    spacing = resolution / METRES_PER_DEGREE
    step = np.clip(math.sqrt(sum(areas) / _MANY_POINTS), spacing / 4, spacing / 2)
    step = min(step, math.sqrt(sum(areas) / _FEWEST_POINTS))
    return [_Tile(region, piece, area, step) for piece, area in zip(pieces, areas, strict=True)]


def _by_square_degree(shape: shapely.Geometry) -> Iterator[shapely.Geometry]:
    """Cut a shape along whole degrees. It is halved again and again, so that few cuts meet its whole outline."""
    west, south = (math.floor(side) for side in shape.bounds[:2])
    east, north = (math.ceil(side) for side in shape.bounds[2:])
    if east - west <= 1 and north - south <= 1:
        yield shape
        return
    if east - west >= north - south:
        middle = (west + east) // 2
        halves = [(west, south, middle, north), (middle, south, east, north)]
    else:
        middle = (south + north) // 2
        halves = [(west, south, east, middle), (west, middle, east, north)]
    for half in halves:
        # `clip_by_rect` is quicker, but it can turn a shape inside out if a corner lies on the cut.
        parts = shapely.get_parts(shapely.get_parts(shape & shapely.box(*half)))
        if polygons := [part for part in parts if part.area > 0]:
            yield from _by_square_degree(shapely.MultiPolygon(polygons))


def _points_in(shape: shapely.Geometry, step: float) -> np.ndarray:
    found = [np.empty((2, 0))]
    for part in shapely.get_parts(shape):
        west, south, east, north = part.bounds
        lon_step = step / max(math.cos(math.radians(min(abs(south), abs(north)))), 0.01)
        columns = np.arange(np.floor(west / lon_step), east / lon_step)
        rows = np.arange(np.floor(south / step), north / step)[:, None]
        # Each row and column is shifted a little, so that the lattice does not line up with a map's cells or a border.
        lons = (lon_step * (columns + rows * 0.618034 % 1)).ravel()
        lats = (step * (rows + columns * 0.414214 % 1)).ravel()
        shapely.prepare(part)
        found.append(np.array([lons, lats])[:, shapely.contains_xy(part, lons, lats)])
    points = np.concatenate(found, axis=1)
    return points if points.size else shapely.get_coordinates(shape.representative_point()).T
