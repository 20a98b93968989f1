"""Satpy's ways of picking and grouping files, made to work with these readers."""

import datetime as dt

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.products.granule import Granule
from satpy_fy3.windows import naive_utc


class PlatformName(str):
    """Sorts after None, which `group_files` takes as the platform of another reader's file."""

    __slots__ = ()

    def __lt__(self, other: object) -> bool:
        return other is not None and str(self) < str(other)

    def __gt__(self, other: object) -> bool:
        return other is None or str(self) > str(other)


def in_utc(parameters: Entries) -> Attributes:
    return {key: naive_utc(value) if isinstance(value, dt.datetime) else value for key, value in parameters.items()}


def covers(granule: Granule, area: AreaDefinition | str) -> bool:
    """Tell whether a sample lies in an area, or near enough to be resampled into it."""
    from satpy_fy3.geography.areas import get_area, metres_a_unit, projection

    found = get_area(area) if isinstance(area, str) else area
    if not isinstance(found, AreaDefinition):  # it will be fitted to the data
        return True
    for swath in granule.swaths:
        x, y = projection(found)(*granule.read(granule.layout.coordinates(swath)))
        margin = swath.search_radius / metres_a_unit(found)
        (left, right), (bottom, top) = sorted(found.area_extent[::2]), sorted(found.area_extent[1::2])
        if np.any((x > left - margin) & (x < right + margin) & (y > bottom - margin) & (y < top + margin)):
            return True
    return False
