"""The nearest sample to each of a few places, such as stations, in each piece of a swath.

The places are indexed once, and the samples are gone through once. For many places, `nearest` is faster.
"""

import warnings
from typing import NamedTuple

import numpy as np

from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UsageError
from satpy_fy3.formats import limits
from satpy_fy3.geography.areas import METRES_PER_DEGREE
from satpy_fy3.science.sphere import distance, unit_vectors
from satpy_fy3.swaths.passes import pieces_of
from satpy_fy3.workarounds import compiled

_EVENT_RADIUS = 300e3  # m
_ROWS, _COLUMNS = 180, 360  # of the one-degree boxes that narrow the search


class Sightings(NamedTuple):
    """The nearest samples. There is a row for each point and each piece of a granule that has a sample near it."""

    place: np.ndarray
    line: np.ndarray
    pixel: np.ndarray
    distance: np.ndarray  # m


class PointIndex:
    """Points, indexed by each one-degree box that comes within a radius of them."""

    def __init__(self, lons: np.ndarray, lats: np.ndarray, radius: float) -> None:
        self._lons, self._lats, self._radius = lons, lats, radius
        self._vectors = unit_vectors(lons, lats)
        self._reach = 1.001 * radius / METRES_PER_DEGREE
        points, flat = _boxes_near(lons, lats, self._reach)
        self._filed = points[np.argsort(flat)]
        self._starts = np.append(0, np.bincount(flat, minlength=_ROWS * _COLUMNS).cumsum()).astype(np.int32)

    def seen_in(self, lons: np.ndarray, lats: np.ndarray, seconds: np.ndarray, among: np.ndarray) -> Sightings:
        """Search the marked samples of a swath, whose lines have these times."""
        searched = np.where(among, lons, np.nan)
        pieces = pieces_of(seconds)
        nearest = _nearest(searched, lats, pieces, self._starts, self._filed, self._vectors, self._lats, self._reach)
        piece, place = np.nonzero(nearest >= 0)
        line, pixel = np.divmod(nearest[piece, place], lons.shape[1])
        metres = distance(lons[line, pixel], lats[line, pixel], self._lons[place], self._lats[place])
        return Sightings(*(each[metres <= self._radius] for each in (place, line, pixel, metres)))


def checked_radius(radius: float | None, swath: SwathSpec) -> float:
    """Return the radius to search in, in metres. Ionosondes are compared with events hundreds of kilometres away."""
    default, limit = (
        (_EVENT_RADIUS, limits.EVENT_RADIUS) if swath.of_events else (swath.search_radius, limits.STATION_RADIUS)
    )
    if radius is not None and not 0 < radius <= limit:
        raise UsageError(f"The radius must be above 0 and at most {limit / 1000:g} km, not {radius / 1000:g} km.")
    if radius is not None and radius < 1000:
        warnings.warn(f"The radius is {radius:g} m. In Python it is given in metres, not in kilometres.", stacklevel=2)
    return radius or default


def _boxes_near(lons: np.ndarray, lats: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of a point and a box that comes within reach of it."""
    south, north = ((lats + 90 + side * reach).astype(int).clip(0, _ROWS - 1) for side in (-1, 1))
    across = (reach / np.cos(np.radians(abs(lats) + reach)).clip(1e-9)).clip(max=180)
    west = (lons + 540 - across).astype(int)
    widths = ((lons + 540 + across).astype(int) - west + 1).clip(max=_COLUMNS)
    counts = (north - south + 1) * widths
    points = np.repeat(np.arange(lons.size, dtype=np.int32), counts)
    row, column = np.divmod(np.arange(points.size) - (counts.cumsum() - counts)[points], widths[points])
    return points, ((south[points] + row) * _COLUMNS + (west[points] + column) % _COLUMNS).astype(np.int32)


@compiled
def _nearest(
    lons: np.ndarray,
    lats: np.ndarray,
    pieces: np.ndarray,
    starts: np.ndarray,
    filed: np.ndarray,
    vectors: np.ndarray,
    place_lats: np.ndarray,
    reach: float,
) -> np.ndarray:
    """Return the index of the nearest sample in the flattened swath, on (piece, point), or -1."""
    nearest = np.full((pieces.max() + 1, len(vectors)), -1)
    closeness = np.full(nearest.shape, -2.0)
    for line in range(lons.shape[0]):
        for pixel in range(lons.shape[1]):
            lon, lat = float(lons[line, pixel]), float(lats[line, pixel])
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                continue
            box = min(int(lat + 90), _ROWS - 1) * _COLUMNS + min(int(lon + 180), _COLUMNS - 1)
            for entry in range(starts[box], starts[box + 1]):
                place = filed[entry]
                if abs(lat - place_lats[place]) <= reach:
                    east, north = np.radians(np.float64(lon)), np.radians(np.float64(lat))
                    level = np.cos(east) * vectors[place, 0] + np.sin(east) * vectors[place, 1]
                    cosine = np.cos(north) * level + np.sin(north) * vectors[place, 2]
                    if cosine > closeness[pieces[line], place]:
                        closeness[pieces[line], place] = cosine
                        nearest[pieces[line], place] = line * lons.shape[1] + pixel
    return nearest
