"""Places on a spherical Earth. Angles are in degrees and distances in metres."""

import numpy as np
from numpy.typing import ArrayLike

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
