"""Water vapour and cloud over the sea, from MWRI. docs/vapour.md has the method."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition

from satpy_fy3.composites.base import SwathCompositor
from satpy_fy3.errors import UsageError
from satpy_fy3.geography import gshhg
from satpy_fy3.science.microwave import normalised_difference
from satpy_fy3.science.sphere import is_within, northward, tree_of

CHANNELS = tuple(f"btemp_{ghz}{side}" for ghz in (10.7, 18.7, 23.8, 36.5) for side in "vh")
MATCHED = tuple(f"{name}_res1" for name in CHANNELS)
INCIDENCE = "satellite_zenith_angle"
RETRIEVED, LAND, ICE, RAIN, POOR_FIT = range(5)
_NOMINAL_INCIDENCE = 53.1  # degrees
_FOOTPRINT = 85e3  # m; the longer axis at 10.65 GHz
_MOST_CLOUD = 0.18  # mm
_MOST_RESIDUAL = 2  # K


class OceanFit(SwathCompositor):
    """The one fit behind the vapour, the cloud and their flag."""

    bands = ("vapour", "cloud", "flag")

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        if np.diff(self._offsets(), axis=0).any() and isinstance(arrays[0].attrs["area"], AreaDefinition):
            raise UsageError(
                "The vapour retrieval has offsets that differ by node, and a grid does not show the node. Make it "
                "before resampling: in Satpy with generate=True, and in trollflow2 with delay_composites: false."
            )
        return super().compute(*arrays)

    def fields(self, lons: np.ndarray, lats: np.ndarray, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        from satpy_fy3.science.ocean_retrieval import fit

        temperatures, incidence = observed(arrays)
        flag = surface_flag(lons, lats, temperatures)
        ascending, descending = self._offsets()
        share = ((1 + northward(lats)) / 2)[np.nonzero(sea := flag == RETRIEVED)[0]]
        offsets = ascending[:, None] * share + descending[:, None] * (1 - share)
        vapour, cloud, residual = fit(temperatures[:, sea] - offsets, incidence[sea])
        flag[sea] = np.select([cloud > _MOST_CLOUD, ~(residual <= _MOST_RESIDUAL)], [RAIN, POOR_FIT], RETRIEVED)
        result = np.full((2, *flag.shape), np.nan, np.float32)
        result[:, sea] = np.where(flag[sea] == RETRIEVED, [vapour, cloud], np.nan)
        return np.concatenate([result, flag[None]])

    def _offsets(self) -> np.ndarray:
        offsets = [self.attrs.get(f"{node}_offsets", [0] * len(CHANNELS)) for node in ("ascending", "descending")]
        if any(np.shape(each) != (len(CHANNELS),) for each in offsets):
            raise UsageError(f"Each list of offsets needs eight numbers, for {', '.join(CHANNELS)}.")
        return np.array(offsets, float)


def observed(arrays: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the eight channels, at one footprint if the file has them so, and the incidence angles."""
    if 0 < len(lacking := [name for name in MATCHED if name not in arrays]) < len(MATCHED):
        warnings.warn(f"A file lacks {lacking[0]}, so its vapour is retrieved from unmatched footprints.", stacklevel=2)
    temperatures = np.stack([arrays[name] for name in (CHANNELS if lacking else MATCHED)])
    return temperatures, np.nan_to_num(arrays.get(INCIDENCE, np.nan * temperatures[0]), nan=_NOMINAL_INCIDENCE)


def surface_flag(lons: np.ndarray, lats: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
    """Return LAND or ICE within a footprint of them, RETRIEVED for the open sea, and NaN where an input is missing."""
    flag, known = np.full(lats.shape, np.nan, np.float32), np.isfinite(lons + lats + temperatures.sum(axis=0))
    flag[known] = np.where(gshhg.is_near_land(lons[known], lats[known], _FOOTPRINT), LAND, RETRIEVED)
    south, north = gshhg.ICE_FREE_LATITUDES
    cold, (_, h10, v18, _, v23, _, v36, _) = (lats <= south) | (lats >= north), temperatures
    # Ice is warm at 10.65 GHz H, as rain is, but unlike rain it is not much warmer at the higher frequencies.
    ice = (
        known
        & cold
        & (h10 > 110)
        & (normalised_difference(v36, v18) < 0.045)
        & (normalised_difference(v23, v18) < 0.03)
    )
    ice &= flag != LAND
    beside = cold & (flag == RETRIEVED) & ~ice
    ice[beside] = is_within(_FOOTPRINT, lons[beside], lats[beside], tree_of(lons[ice], lats[ice]))
    return np.where(ice, ICE, flag)
