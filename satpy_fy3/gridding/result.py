"""Running statistics as a Satpy Scene."""

import datetime as dt
import os
from collections.abc import Sequence

import dask.array as da
import numpy as np
import xarray as xr
from satpy import Scene
from satpy.dataset import DataID
from satpy.dataset.dataid import minimal_default_keys_config

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.gridding.binning import Settings
from satpy_fy3.gridding.gridder import Gridder, Run
from satpy_fy3.gridding.overlaps import Accumulator
from satpy_fy3.gridding.scheduling import results_of
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.products.metadata import granule_attributes
from satpy_fy3.readers.joining import grid_coordinates

_CELL_METHODS = {"mean": "mean", "min": "minimum", "max": "maximum", "std": "standard_deviation"}
_AVERAGED_AS = {"decibel": "Averaged as linear power.", "angle": "Averaged as unit vectors."}


def scene_of_run(gridder: Gridder, run: Run) -> Scene:
    """Give the result of one run, with the files that went into it and those that failed."""
    files, used = gridder.files, [granule for granule in gridder.files.granules if granule in run.spans]
    common = {**granule_attributes(used or files.granules), "reader": files.product.name}
    del common["global_attributes"]
    if times := [moment for span in run.spans.values() for moment in span]:
        common |= {"start_time": min(times), "end_time": max(times)}
    scene = as_scene(run.accumulators, gridder.settings, run.reference, common)
    scene.attrs["source_files"] = [os.path.basename(granule.source.name) for granule in used]
    scene.attrs["errors"] = [*files.skipped, *run.errors.values()]
    scene.attrs["skipped_files"] = [str(error) for error in scene.attrs["errors"]]
    return scene


def as_scene(accumulators: Sequence[Accumulator], settings: Settings, reference: dt.datetime, common: Entries) -> Scene:
    area, scene, names = settings.area, Scene(), []
    coords = grid_coordinates(area)
    fields = results_of((each.into_fields for each in accumulators), "threads")
    for variable, arrays in zip((each.variable for each in accumulators), fields, strict=True):
        for ending, values in arrays.items():
            bands = variable.bands if not ending and settings.statistic != "count" else ()
            values = values.reshape((len(bands), *area.shape) if bands else area.shape)
            attrs = {**_attributes(variable, ending, settings, reference), **common, "area": area}
            array = xr.DataArray(xr.Variable(("bands", "y", "x")[-values.ndim :], _as_dask(values), attrs), coords)
            names.append(variable.name + ending)
            key = DataID(minimal_default_keys_config, name=names[-1])
            scene[key] = array.assign_coords(bands=list(bands)) if bands else array
    scene.attrs["field_names"] = names
    return scene


def _as_dask(values: np.ndarray) -> da.Array:
    """Satpy's writers expect dask, and from_array would copy the values first."""
    name = f"gridded-{os.urandom(12).hex()}"
    return da.Array({(name, *[0] * values.ndim): values}, name, tuple((n,) for n in values.shape), meta=values)


def _attributes(variable: GridVariable, ending: str, settings: Settings, reference: dt.datetime) -> Attributes:
    what, statistic = variable.attrs.get("long_name", variable.name), settings.statistic
    method = settings.methods[variable.swath.name]
    how = {"statistic": statistic, "gridding_method": method, "node": settings.node or "both"}
    if ending in ("_mean_time", "_time"):
        which = "mean time of the observations" if ending == "_mean_time" else "time of the latest observation"
        return {"long_name": f"{which} of {what}", "units": f"seconds since {reference.isoformat(' ')}", **how}
    if ending or statistic == "count":
        return {"long_name": f"observations of {what}", "standard_name": "number_of_observations", "units": "1", **how}
    attrs = {**variable.attrs, **how}
    if statistic in _CELL_METHODS:
        attrs["cell_methods"] = f"{'area: time:' if method == 'bucket' else 'time:'} {_CELL_METHODS[statistic]}"
    if statistic in ("mean", "std"):
        attrs.pop("_FillValue", None)
    if statistic == "mean" and variable.kind in _AVERAGED_AS:
        attrs["averaging"] = _AVERAGED_AS[variable.kind]
    return attrs
