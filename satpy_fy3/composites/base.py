"""What the compositors share."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from satpy.composites.core import CompositeBase
from satpy.dataset import combine_metadata

from satpy_fy3.catalogue.specs import FREQUENCY_KEYS

_OF_THE_INPUTS_ONLY = (*FREQUENCY_KEYS, "polarization", "calibration", "modifiers", "standard_name", "_FillValue")


class FieldCompositor(CompositeBase):
    """A compositor that makes one physical field, with the attributes that its YAML gives."""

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


class PointwiseCompositor(FieldCompositor):
    """A compositor that works on each sample alone, so that gridding can use its formula without a Scene."""

    #: Whether the formula takes longitudes and latitudes before the prerequisites.
    needs_coordinates = False

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        """Compute the field. The inputs are floats with NaN for missing values, even if they are flags or classes."""
        raise NotImplementedError

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        first = arrays[0].chunk()
        floats = [
            each if each.dtype.kind == "f" else each.where(each != each.attrs.get("_FillValue")) for each in arrays
        ]
        inputs = [*(lonlats_like(first) if self.needs_coordinates else ()), *(each.chunk().data for each in floats)]
        meta = np.empty((0,) * first.ndim, floats[0].dtype)
        return first.copy(data=da.map_blocks(self.formula, *inputs, meta=meta), deep=False)


def lonlats_like(array: xr.DataArray) -> tuple[da.Array, da.Array]:
    """Return lazy longitudes and latitudes in a dataset's own chunks, on a swath or a grid."""
    chunks = array.chunk().data.chunks
    lons, lats = array.attrs["area"].get_lonlats(chunks=chunks)
    return da.asarray(lons).rechunk(chunks), da.asarray(lats).rechunk(chunks)


class SwathCompositor(FieldCompositor):
    """A compositor that makes several fields at once from a whole file's samples, because it looks at neighbours."""

    bands: tuple[str, ...]

    def fields(self, lons: np.ndarray, lats: np.ndarray, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """Compute float32 on (band, y, x), from the inputs that the file has, by their names."""
        raise NotImplementedError

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        first, names = arrays[0].chunk(), [each.attrs["name"].rpartition(":")[2] for each in arrays]
        data = da.map_blocks(
            partial(self._block, names),
            *lonlats_like(first),
            *(each.chunk(first.chunksizes).data for each in arrays),
            new_axis=0,
            chunks=((len(self.bands),), *first.data.chunks),
            meta=np.empty((0, 0, 0), np.float32),
        )
        return xr.DataArray(data, {**first.coords, "bands": list(self.bands)}, ("bands", *first.dims))

    def _block(self, names: Sequence[str], lons: np.ndarray, lats: np.ndarray, *blocks: np.ndarray) -> np.ndarray:
        return self.fields(lons, lats, dict(zip(names, blocks, strict=True)))


class Band(PointwiseCompositor):
    """One of a `SwathCompositor`'s fields. With a `_FillValue`, it is a flag."""

    def formula(self, *arrays: np.ndarray) -> np.ndarray:
        return arrays[0][self.attrs["band_index"]]

    def compute(self, *arrays: xr.DataArray) -> xr.DataArray:
        field = arrays[0].isel(bands=self.attrs["band_index"], drop=True)
        return field.fillna(self.attrs["_FillValue"]).astype(np.uint8) if "_FillValue" in self.attrs else field
