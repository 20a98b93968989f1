"""A map that fits the data."""

from collections.abc import Sequence

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.geography.areas import METRES_A_DEGREE, box_area
from satpy_fy3.science.frames import longitude_span

_PIXELS = 1500  # along the longer side
_MARGIN = 2.0  # degrees
_POLAR_FROM = 45


def fitting_area(lons: np.ndarray, lats: np.ndarray, resolution: float) -> AreaDefinition:
    """Give a polar map for data round one pole, or else the smallest box that holds them, up to the whole globe."""
    south, north = max(lats.min() - _MARGIN, -90), min(lats.max() + _MARGIN, 90)
    if (south > _POLAR_FROM or north < -_POLAR_FROM) and max(abs(south), abs(north)) > 78:
        return _polar_area(north > 0, 90 - min(abs(south), abs(north)))
    west, width = longitude_span(lons)
    middle = (west + width / 2 + 180) % 360 - 180
    width = max(width + 2 * _MARGIN, 0.9 * (north - south))
    if width > 300:
        return picture_box((-180, -90, 180, 90), resolution, "globe")
    grown = max(0, 0.35 * width - (north - south)) / 2
    sides = middle - width / 2, max(south - grown, -90), middle + width / 2, min(north + grown, 90)
    return picture_box(sides, resolution, "fitted")


def picture_box(sides: Sequence[float], resolution: float, name: str) -> AreaDefinition:
    """Give a box with about as many cells as a picture has pixels, but none much smaller than a sample."""
    west, south, east, north = sides
    longer = max((east - west) % 360 or 360, north - south)
    return box_area(sides, max(longer / _PIXELS, resolution / METRES_A_DEGREE / 6), name)


def _polar_area(is_north: bool, degrees: float) -> AreaDefinition:
    reach = degrees * METRES_A_DEGREE * 1.03
    name, crs = ("arctic", "EPSG:3413") if is_north else ("antarctic", "EPSG:3976")
    return AreaDefinition(name, name, name, crs, 1100, 1100, (-reach, -reach, reach, reach))
