"""Values between a swath's samples: linear within the triangles that join neighbours, and none anywhere else."""

from contextlib import suppress

import numpy as np

_LONGEST_SIDE = 1.7  # sample spacings: more than a diagonal, and less than the gap that a lost line leaves


def neighbour_spacing(points: np.ndarray, fallback: float) -> np.ndarray:
    """Give each column's usual step to the next sample, along or across, whichever is longer. Points are (y, x, 2)."""
    along, across = (
        np.ma.median(np.ma.masked_invalid(np.linalg.norm(np.diff(points, axis=axis), axis=2)), axis=0).filled(0)
        if points.shape[axis] > 1
        else np.zeros(points.shape[1] - axis)
        for axis in (0, 1)
    )
    spacing = np.max([along, np.append(across, 0), np.append(0, across)], axis=0)
    return np.where(spacing > 0, np.minimum(spacing, 3 * fallback), fallback)


class Mesh:
    def __init__(self, points: np.ndarray, spacing: np.ndarray) -> None:
        from scipy.spatial import Delaunay, QhullError

        self._triangles = None
        with suppress(QhullError, ValueError):  # too few samples, or all in a row
            self._triangles = Delaunay(points)
            corners = self._triangles.simplices
            sides = np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=2)
            self._joins_neighbours = sides.max(axis=1) <= _LONGEST_SIDE * spacing[corners].max(axis=1)

    def interpolate(self, values: np.ndarray, x: np.ndarray, y: np.ndarray, smooth: bool) -> np.ndarray:
        """Take values on (band, sample). A place whose nearest corner has no value has none."""
        result = np.full((len(values), x.size), np.nan, np.float32)
        if self._triangles is not None:
            places = np.column_stack([x.ravel(), y.ravel()])
            triangle = self._triangles.find_simplex(places)
            inside = (triangle >= 0) & self._joins_neighbours[triangle]
            transform = self._triangles.transform[triangle[inside]]
            weights = np.einsum("nij,nj->ni", transform[:, :2], places[inside] - transform[:, 2])
            weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
            corners = values[:, self._triangles.simplices[triangle[inside]]]
            nearest = np.take_along_axis(corners, weights.argmax(axis=1)[None, :, None], 2)[..., 0]
            filled = np.where(np.isnan(corners), nearest[..., None], corners)
            result[:, inside] = (filled * weights).sum(axis=2) if smooth else nearest
        return result.reshape(len(values), *x.shape)
