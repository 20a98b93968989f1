"""Compositors for MWRI."""

import numpy as np

from satpy_fy3.composites.base import PointwiseCompositor
from satpy_fy3.geography import gshhg
from satpy_fy3.science.microwave import asi_ice_fraction, normalised_difference

_SEA = 3  # in land_sea_mask
_FOOTPRINT = 50e3  # m; the longer axis at 18.7 GHz, the lowest frequency that is used


class PolarizationCorrected(PointwiseCompositor):
    """(1 + theta) V - theta H, in which the sea is as warm as land and only scattering by ice looks cold."""

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        vertical, horizontal = arrays
        return vertical + self.attrs["theta"] * (vertical - horizontal)


class NormalisedDifference(PointwiseCompositor):
    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        return normalised_difference(*arrays)


class AsiSeaIce(PointwiseCompositor):
    """Sea-ice concentration in percent, from 89V, 89H, 36V, 23V, 18V and, if the files have one, their land mask."""

    needs_coordinates = True

    def __init__(self, name: str, distance_from_land: float = _FOOTPRINT, **attrs: object) -> None:
        """The distance is always an attribute, so that an output which was made without it is known to differ."""
        super().__init__(name, distance_from_land=distance_from_land, **attrs)

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        lons, lats, v89, h89, v36, v23, v18, *land_sea_mask = arrays
        fraction = asi_ice_fraction(v89 - h89, self.attrs["water_tie_point"], self.attrs["ice_tie_point"])
        cloud, vapour = normalised_difference(v36, v18), normalised_difference(v23, v18)
        clear = (cloud < self.attrs["cloud_filter"]) & (vapour < self.attrs["vapour_filter"])
        south, north = self.attrs.get("ice_free_latitudes", gshhg.ICE_FREE_LATITUDES)
        clear &= ~((lats > south) & (lats < north))  # heavy rain can pass both filters
        is_usable = np.isfinite(cloud + vapour + lons + lats)
        if land_sea_mask:
            is_usable &= land_sea_mask[0] == _SEA
        # Land is unpolarized, as ice is, so a little of it in a footprint looks like ice.
        is_usable[is_usable] = ~gshhg.is_near_land(lons[is_usable], lats[is_usable], self.attrs["distance_from_land"])
        return np.where(is_usable, 100 * fraction * clear, np.nan)
