"""Gridded arrays as a Satpy Scene."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from satpy import Scene
from satpy.coords import add_crs_xy_coords
from satpy.dataset import DataID
from satpy.dataset.dataid import minimal_default_keys_config

from satpy_fy3.gridding.lines import Share
from satpy_fy3.gridding.quantities import Quantity
from satpy_fy3.gridding.tallying import Method
from satpy_fy3.products.collection import Collection
from satpy_fy3.products.metadata import granule_attributes

_CELL_METHODS = {"mean": "mean", "min": "minimum", "max": "maximum"}
_AVERAGED_AS = {"decibel": "Averaged as linear power.", "angle": "Averaged as unit vectors."}


def as_scene(
    fields: Mapping[Quantity, Mapping[str, np.ndarray]],
    method: Method,
    shares: Sequence[Share],
    files: Collection,
    reference: dt.datetime,
) -> Scene:
    granules = list(dict.fromkeys(share.granule for share in shares))
    common = {**granule_attributes(granules or files.granules), "reader": files.product.name, "area": method.area}
    del common["global_attributes"]
    if shares:
        seconds = [extreme(share.seconds[share.own]) for share in shares for extreme in (np.min, np.max)]
        common["start_time"], common["end_time"] = (reference + dt.timedelta(seconds=f(seconds)) for f in (min, max))
    coords = add_crs_xy_coords(xr.DataArray(da.empty(method.area.shape), dims=("y", "x")), method.area).coords
    scene = Scene()
    for quantity, arrays in fields.items():
        for ending, values in arrays.items():
            bands = quantity.bands if not ending and method.statistic != "count" else ()
            values = values.reshape((len(bands), *method.area.shape) if bands else method.area.shape)
            attrs = {**_attributes(quantity, ending, method, reference), **common}
            # Wrapped in dask, as Satpy's writers expect; from_array would copy it first.
            name = f"gridded-{os.urandom(12).hex()}"
            data = da.Array({(name, *[0] * values.ndim): values}, name, tuple((n,) for n in values.shape), meta=values)
            array = xr.DataArray(xr.Variable(("bands", "y", "x")[-values.ndim :], data, attrs), coords)
            key = DataID(minimal_default_keys_config, name=quantity.name + ending)
            scene[key] = array.assign_coords(bands=list(bands)) if bands else array
    scene.attrs["field_names"] = [quantity.name + ending for quantity, arrays in fields.items() for ending in arrays]
    scene.attrs["source_files"] = [os.path.basename(granule.source.name) for granule in granules]
    return scene


def _attributes(quantity: Quantity, ending: str, method: Method, reference: dt.datetime) -> dict[str, Any]:
    what = quantity.attrs.get("long_name", quantity.name)
    settings = {"statistic": method.statistic, "gridding_method": method.placings[quantity.swath.name]}
    settings["node"] = method.node or "both"
    if ending in ("_mean_time", "_time"):
        which = "mean time of the observations" if ending == "_mean_time" else "time of the latest observation"
        return {"long_name": f"{which} of {what}", "units": f"seconds since {reference.isoformat(' ')}", **settings}
    if ending or method.statistic == "count":
        return {
            "long_name": f"observations of {what}",
            "standard_name": "number_of_observations",
            "units": "1",
            **settings,
        }
    attrs = {**quantity.attrs, **settings}
    attrs.pop("global_attributes", None)
    if method.statistic in _CELL_METHODS:
        dims = "area: time:" if settings["gridding_method"] == "bucket" else "time:"
        attrs["cell_methods"] = f"{dims} {_CELL_METHODS[method.statistic]}"
    if method.statistic == "mean":
        attrs.pop("_FillValue", None)
        if quantity.kind in _AVERAGED_AS:
            attrs["averaging"] = _AVERAGED_AS[quantity.kind]
    return attrs
