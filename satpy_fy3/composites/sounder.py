"""The limb adjustment and the warm core, for MWTS."""

import warnings
from collections.abc import Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import SwathDefinition
from satpy.modifiers.base import ModifierBase

from satpy_fy3.composites.base import FieldCompositor, lonlats_like
from satpy_fy3.science.limb import SHORTEST_MINUTES, LimbModel, fit_limb_model, negative_on_the_left


class LimbAdjustment(ModifierBase):
    """Adjusts a channel to nadir, by an empirical fit to the data given. It needs the satellite zenith angle."""

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        channel, zenith = self.match_data_arrays(datasets)
        adjusted = datasets[0].copy(data=_less_model(channel, zenith, keep_background=True), deep=False)
        adjusted.attrs = {**channel.attrs, "comment": "Limb-adjusted empirically, from these data alone."}
        self.apply_modifier_info(channel, adjusted)
        return adjusted


class ZonalAnomaly(FieldCompositor):
    """A limb-adjusted channel minus the usual value at its latitude. It needs the satellite zenith angle."""

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        channel, zenith = arrays
        return channel.copy(data=_less_model(channel, zenith, keep_background=False))


def _less_model(channel: xr.DataArray, zenith: xr.DataArray, keep_background: bool) -> da.Array:
    angles = abs(zenith.chunk().data)
    if isinstance(channel.attrs.get("area"), SwathDefinition):  # on a map, left and right can no longer be told
        angles = (
            angles.rechunk({1: -1})
            .map_blocks(negative_on_the_left, meta=np.empty((0, 0), angles.dtype))
            .rechunk(angles.chunks)
        )
    arrays = channel.chunk().data, lonlats_like(channel)[1], angles
    minutes = (channel.attrs["end_time"] - channel.attrs["start_time"]).total_seconds() / 60
    model = dask.delayed(_fitted, pure=True)(*arrays, minutes)
    return da.map_blocks(
        _subtract, *arrays, model, keep_background, dtype=channel.dtype, meta=np.empty((0, 0), channel.dtype)
    )


def _fitted(temperature: np.ndarray, latitude: np.ndarray, zenith: np.ndarray, minutes: float) -> LimbModel:
    if minutes < SHORTEST_MINUTES:
        cause = f"The limb adjustment has under {SHORTEST_MINUTES} minutes of data"
        warnings.warn(f"{cause}, too short a piece: it can be several kelvin off.", stacklevel=1)
    return fit_limb_model(temperature, latitude, zenith)


def _subtract(
    temperature: np.ndarray, latitude: np.ndarray, zenith: np.ndarray, model: LimbModel, keep_background: bool
) -> np.ndarray:
    unwanted = model.limb_effect(latitude, zenith) + (0 if keep_background else model.background(latitude))
    return (temperature - unwanted).astype(temperature.dtype)
