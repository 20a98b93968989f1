"""Places on a spherical Earth. Angles are in degrees and distances in metres."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from scipy.spatial import KDTree

EARTH_RADIUS = 6_371_009
KNOT = 1852 / 3600  # m s-1


def unit_vectors(lons: ArrayLike, lats: ArrayLike) -> np.ndarray:
    """Return x, y and z along a last axis."""
    lon, lat = np.radians(lons), np.radians(lats)
    cosine = np.cos(lat)
    return np.stack([cosine * np.cos(lon), cosine * np.sin(lon), np.sin(lat)], axis=-1)


def distance(lons: ArrayLike, lats: ArrayLike, other_lons: ArrayLike, other_lats: ArrayLike) -> np.ndarray:
    lon, lat, other_lon, other_lat = (
        np.radians(np.asarray(each, float)) for each in (lons, lats, other_lons, other_lats)
    )
    haversine = (
        np.sin((other_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((other_lon - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def bearing(lons: ArrayLike, lats: ArrayLike, other_lons: ArrayLike, other_lats: ArrayLike) -> np.ndarray:
    """Return the direction, clockwise from north, in which the others lie."""
    lon, lat, other_lon, other_lat = (
        np.radians(np.asarray(each, float)) for each in (lons, lats, other_lons, other_lats)
    )
    north = np.cos(lat) * np.sin(other_lat) - np.sin(lat) * np.cos(other_lat) * np.cos(other_lon - lon)
    return np.degrees(np.arctan2(np.cos(other_lat) * np.sin(other_lon - lon), north)) % 360


def is_within(radius: float, lons: np.ndarray, lats: np.ndarray, others: "KDTree") -> np.ndarray:
    """Mark the places that have one of the others, from `tree_of`, within a radius."""
    return np.isfinite(others.query(unit_vectors(lons, lats), distance_upper_bound=radius / EARTH_RADIUS)[0])


def tree_of(lons: np.ndarray, lats: np.ndarray) -> "KDTree":
    from scipy.spatial import KDTree

    return KDTree(unit_vectors(lons, lats), balanced_tree=False, compact_nodes=False)


def northward(lats: np.ndarray, runs: np.ndarray | None = None) -> np.ndarray:
    """Return 1 for each line of a swath that moves north, -1 for south, and 0 if that cannot be told.

    `runs` numbers the stretches of lines that have no gap in time.
    """
    # Across a scan line, the sine of latitude rises everywhere or falls everywhere, so any pixels will do.
    sines = np.sin(np.radians(lats[:, :: max(1, lats.shape[1] // 32)].astype(float)))
    located, result = np.flatnonzero(np.isfinite(sines).any(axis=1)), np.zeros(len(lats))
    for run in [located] if runs is None else np.split(located, np.flatnonzero(np.diff(runs[located])) + 1):
        steps = np.nansum(np.diff(sines[run], axis=0), axis=1)
        per_line = np.append(steps, 0) + np.append(0, steps)
        if (known := np.flatnonzero(per_line)).size:
            lines = np.arange(run[0], run[-1] + 1)
            result[lines] = np.sign(np.interp(lines, run[known], per_line[known]))
    return result
