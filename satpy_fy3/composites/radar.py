"""Compositors for WindRAD."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import SwathDefinition
from satpy.composites.core import GenericCompositor

from satpy_fy3.composites.base import FieldCompositor, PointwiseCompositor, lonlats_like
from satpy_fy3.science.microwave import to_decibels, to_power


class MeanOverViews(FieldCompositor):
    """The views' mean as linear power, given in dB."""

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        power = to_power(arrays[0])
        views = power.notnull().sum("view").astype(power.dtype)
        return to_decibels(power.sum("view") / views.where(views > 0))


class PolarizationRGB(GenericCompositor):
    """An RGB of VV, HH and their ratio, in dB. HH has its own swath, so it is first resampled to the cells of VV."""

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        vv, hh = datasets
        if isinstance(vv.attrs.get("area"), SwathDefinition) and vv.attrs["area"] is not hh.attrs.get("area"):
            hh = _on_swath_of(vv, hh)
        vv, hh = self.match_data_arrays([vv, hh])
        return super().__call__([vv, hh, vv.copy(data=vv.data - hh.data, deep=False)], **info)


class FlagMasked(PointwiseCompositor):
    """A field that is masked where its flag is unknown or has one of `bits` set."""

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        if not np.issubdtype(arrays[-1].dtype, np.integer):
            raise ValueError(
                f"{self.attrs['name']} needs {arrays[-1].attrs['name']} as bits, which this resampler has averaged. "
                "Load it with generate=True, so that it is made before resampling, or use the nearest resampler."
            )
        return super().compute(*arrays)

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        field, flags = arrays
        rejected = sum(1 << bit for bit in self.attrs["bits"])
        return np.where(np.isfinite(flags) & (np.nan_to_num(flags).astype(np.int64) & rejected == 0), field, np.nan)


class WindComponent(FlagMasked):
    """The wind along the bearing `towards`, from a speed, a direction and a flag."""

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        speed, direction, flags = arrays
        return super().formula(speed * np.cos(np.radians(direction - self.attrs["towards"])), flags)


class WindObservation(PointwiseCompositor):
    """Speed, direction and rain as the bands of one value, so that no picture pairs those of two passes.

    The direction is -1 where there is none.
    """

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        speed, direction, *flags = arrays
        bits = (np.nan_to_num(flag).astype(np.int64) & self.attrs["rain_mask"] for flag in flags)
        rain = sum(bits, np.zeros(speed.shape)) > 0
        return np.stack([speed, np.nan_to_num(direction, nan=-1), rain], dtype=np.float32)


def _on_swath_of(target: xr.DataArray, source: xr.DataArray) -> xr.DataArray:
    """Resample each granule on its own, so that samples of another orbit are never taken as neighbours."""
    arrays = [source.chunk().data, *lonlats_like(source), *lonlats_like(target)]
    if len({array.numblocks for array in arrays}) > 1:
        arrays = [array.rechunk(-1) for array in arrays]
    data = da.map_blocks(
        _nearest, *arrays, target.attrs["resolution"], chunks=arrays[-1].chunks, meta=np.empty((0, 0), source.dtype)
    )
    moved = target.copy(data=data, deep=False)
    moved.attrs = {**source.attrs, "area": target.attrs["area"]}
    return moved


def _nearest(
    values: np.ndarray,
    lons: np.ndarray,
    lats: np.ndarray,
    target_lons: np.ndarray,
    target_lats: np.ndarray,
    radius: float,
) -> np.ndarray:
    from pyresample.kd_tree import resample_nearest

    source, target = SwathDefinition(lons, lats), SwathDefinition(target_lons, target_lats)
    return resample_nearest(source, values, target, radius, fill_value=np.nan, reduce_data=False).astype(values.dtype)
