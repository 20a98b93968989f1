"""Compositors for MWRI."""

import dask.array as da
import xarray as xr

from satpy_fy3.composites.base import FieldCompositor, lonlats_like
from satpy_fy3.geography import gshhg
from satpy_fy3.science.microwave import asi_ice_fraction, normalised_difference

_SEA = 3  # in land_sea_mask


class PolarizationCorrected(FieldCompositor):
    """(1 + theta) V - theta H, in which the sea is as warm as land and only scattering by ice looks cold."""

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        vertical, horizontal = arrays
        return vertical + self.attrs["theta"] * (vertical - horizontal)


class NormalisedDifference(FieldCompositor):
    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        return normalised_difference(*arrays)


class AsiSeaIce(FieldCompositor):
    """Sea-ice concentration in percent, from 89V, 89H, 36V, 23V, 18V and, if the files have one, their land mask."""

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        v89, h89, v36, v23, v18, *land_sea_mask = arrays
        fraction = asi_ice_fraction(v89 - h89, self.attrs["water_tie_point"], self.attrs["ice_tie_point"])
        cloud, vapour = normalised_difference(v36, v18), normalised_difference(v23, v18)
        clear = (cloud < self.attrs["cloud_filter"]) & (vapour < self.attrs["vapour_filter"])
        is_sea = land_sea_mask[0] == _SEA if land_sea_mask else _sea_by_coastline(v89)
        return (100 * fraction * clear).where(is_sea & (cloud + vapour).notnull())


def _sea_by_coastline(like: xr.DataArray) -> xr.DataArray:
    return like.copy(data=da.map_blocks(gshhg.surface_type, *lonlats_like(like), dtype="u1") == gshhg.SEA)
