"""Values between a swath's samples: linear within the triangles that join neighbours, and none anywhere else."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_LONGEST_SIDE = 1.7  # sample spacings: more than a diagonal, and less than the gap that a lost line leaves


def neighbour_spacing(points: np.ndarray, fallback: float) -> np.ndarray:
    """Return each column's usual step to the next sample, along or across, whichever is longer.

    Points are (y, x, 2).
    """
    along, across = (
        np.ma.median(np.ma.masked_invalid(np.linalg.norm(np.diff(points, axis=axis), axis=2)), axis=0).filled(0)
        if points.shape[axis] > 1
        else np.zeros(points.shape[1] - axis)
        for axis in (0, 1)
    )
    spacing = np.max([along, np.append(across, 0), np.append(0, across)], axis=0)
    return np.where(spacing > 0, np.minimum(spacing, 3 * fallback), fallback)


class _Located(NamedTuple):
    """Some points in a mesh. The last three attributes cover only the points that lie inside it."""

    places: np.ndarray
    inside: np.ndarray
    corners: np.ndarray  # on (3, place)
    weights: np.ndarray
    nearest: np.ndarray  # of the corners


class Mesh:
    """A triangulated swath. It remembers where the last points lay, because the datasets of a pass share their map."""

    def __init__(self, points: np.ndarray, spacing: np.ndarray) -> None:
        from scipy.spatial import Delaunay, QhullError

        self._triangles = None
        self._last: _Located | None = None
        with suppress(QhullError, ValueError):  # too few samples, or all in a row
            self._triangles = Delaunay(points)
            corners = self._triangles.simplices
            sides = np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=2)
            self._joins_neighbours = sides.max(axis=1) <= _LONGEST_SIDE * spacing[corners].max(axis=1)

    def interpolate(self, values: np.ndarray, x: np.ndarray, y: np.ndarray, smooth: bool) -> np.ndarray:
        """Interpolate values on (band, sample). A point whose nearest corner has no value gets none."""
        result = np.full((len(values), x.size), np.nan, np.float32)
        if self._triangles is not None:
            located = self._located(np.column_stack([x.ravel(), y.ravel()]))
            between = nearest = values[:, located.nearest]
            if smooth:
                corners = (values[:, each] for each in located.corners)
                filled = (np.where(np.isnan(corner), nearest, corner) for corner in corners)
                between = sum(map(np.multiply, filled, located.weights), np.zeros(nearest.shape))
            result[:, located.inside] = between
        return result.reshape(len(values), *x.shape)

    def _located(self, places: np.ndarray) -> _Located:
        assert self._triangles
        if (last := self._last) and np.array_equal(last.places, places):
            return last
        triangle = self._triangles.find_simplex(places)
        inside = (triangle >= 0) & self._joins_neighbours[triangle]
        transform, corners = self._triangles.transform[triangle[inside]], self._triangles.simplices[triangle[inside]].T
        weights = np.einsum("nij,nj->in", transform[:, :2], places[inside] - transform[:, 2])
        weights = np.vstack([weights, 1 - weights.sum(axis=0)])
        self._last = located = _Located(places, inside, corners, weights, np.choose(weights.argmax(axis=0), corners))
        return located


def mesh_of(points: np.ndarray, spacing: np.ndarray) -> Mesh:
    """Return the last mesh again if it is of the same samples."""
    return _mesh_of(np.column_stack([points, spacing]).astype(float).tobytes())


@lru_cache(maxsize=1)
def _mesh_of(samples: bytes) -> Mesh:
    table = np.frombuffer(samples).reshape(-1, 3)
    return Mesh(table[:, :2], table[:, 2])
