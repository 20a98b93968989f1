"""What the compositors share."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import xarray as xr
from satpy.composites.core import CompositeBase
from satpy.dataset import combine_metadata

from satpy_fy3.products.layout import FREQUENCY_KEYS

_OF_THE_INPUTS_ONLY = (*FREQUENCY_KEYS, "polarization", "calibration", "modifiers", "standard_name", "_FillValue")


class FieldCompositor(CompositeBase):
    """Makes one physical field, and gives it the attributes that stand in its YAML."""

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        inputs = [*datasets, *(optional_datasets or [])]
        result = self.compute(*self.match_data_arrays(inputs))
        attrs = {key: value for key, value in combine_metadata(*inputs).items() if key not in _OF_THE_INPUTS_ONLY}
        result.attrs = {**info, **attrs, **self.attrs}
        # Matching drops the times, which a Scene's other datasets of this swath still have.
        return result.assign_coords({name: inputs[0][name] for name in ["acq_time"] if name in inputs[0].coords})

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        raise NotImplementedError


def lonlats_like(array: xr.DataArray) -> tuple[da.Array, da.Array]:
    """Give lazy longitudes and latitudes in a dataset's own chunks, on a swath or a grid."""
    chunks = array.chunk().data.chunks
    lons, lats = array.attrs["area"].get_lonlats(chunks=chunks)
    return da.asarray(lons).rechunk(chunks), da.asarray(lats).rechunk(chunks)
