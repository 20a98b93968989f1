"""A gridded Scene as compressed CF netCDF."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.outputs.layers import cf_name, file_attributes, layers
from satpy_fy3.outputs.record import Record
from satpy_fy3.products.layout import FREQUENCY_KEYS

_KEPT = ("long_name", "standard_name", "units", "comment", "cell_methods", "averaging", "flag_meanings", "polarization")
_UDUNITS = {"TECU": "1e16 m-2"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_COMPRESSED = {"zlib": True, "complevel": 3, "shuffle": True}


def write_netcdf(scene: Scene, record: Record, path: Path) -> None:
    first = scene[scene.attrs["field_names"][0]]
    dims, coordinates = _coordinates(first.attrs["area"])
    coordinates["time"] = _time(first.attrs)
    variables = {cf_name(name): _variable(dims, name, values, attrs) for name, values, attrs in layers(scene)}
    for name, variable in variables.items():
        if beside := [name + ending for ending in ("_count", "_mean_time", "_time") if name + ending in variables]:
            variable.attrs["ancillary_variables"] = " ".join(beside)
    variables["crs"] = xr.Variable((), np.int32(0), _grid_mapping(first.attrs["area"].crs), {"coordinates": None})
    attrs = {"Conventions": "CF-1.9", **file_attributes(scene, record)}
    xr.Dataset(variables, coordinates, attrs).to_netcdf(path, engine="netcdf4")


def _variable(dims: tuple[str, str], name: str, values: np.ndarray, attrs: Attributes) -> xr.Variable:
    kept = {key: attrs[key] for key in _KEPT if key in attrs} | {"original_name": name, "grid_mapping": "crs"}
    kept |= {key: np.array(attrs[key], values.dtype) for key in ("flag_values", "flag_masks") if key in attrs}
    kept |= {f"{key}_ghz": list(attrs[key][:-1]) for key in FREQUENCY_KEYS if key in attrs}
    if kept.get("units") == "dB":  # UDUNITS' own spelling, and no standard name, since that one is for linear power
        kept |= {"units": "0.1 lg(re 1)", "long_name": f"{kept['long_name']}, in dB"}
        kept.pop("standard_name", None)
    kept["units"] = _UDUNITS.get(kept.get("units", "1"), kept.get("units", "1"))
    fill = np.nan if values.dtype.kind == "f" else attrs.get("_FillValue")
    return xr.Variable(dims, values, kept, {**_COMPRESSED, "_FillValue": fill})


def _coordinates(area: AreaDefinition) -> tuple[tuple[str, str], dict[str, xr.Variable]]:
    x, y = area.get_proj_vectors()
    if area.crs.is_geographic and not area.crs.is_derived:
        return ("lat", "lon"), {"lat": _axis("lat", y, "Y", _LATITUDE), "lon": _axis("lon", x, "X", _LONGITUDE)}
    coordinates = {}
    for name, values, angle in (("y", y, "grid_latitude"), ("x", x, "grid_longitude")):
        if area.crs.is_geographic:
            attrs = {"standard_name": angle, "units": "degrees"}
        else:
            metres = area.crs.axis_info[0].unit_conversion_factor
            attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m" if metres == 1 else f"{metres:g} m"}
        coordinates[name] = _axis(name, values, name.upper(), attrs)
    for name, values, attrs in zip(("lon", "lat"), area.get_lonlats(), (_LONGITUDE, _LATITUDE), strict=True):
        on_earth = np.where(np.isfinite(values), values, np.nan).astype(np.float32)
        coordinates[name] = xr.Variable(("y", "x"), on_earth, attrs, _COMPRESSED)
    return ("y", "x"), coordinates


def _axis(name: str, values: np.ndarray, axis: str, attrs: dict[str, str]) -> xr.Variable:
    return xr.Variable(name, values, {**attrs, "axis": axis}, {"_FillValue": None})


def _time(attrs: Attributes) -> xr.Variable:
    """A scalar, so that a field has the grid's shape, and files still join along time."""
    middle = np.datetime64(attrs["start_time"] + (attrs["end_time"] - attrs["start_time"]) / 2, "s")
    description = {"standard_name": "time", "long_name": "middle of the observations' span"}
    encoding = {"units": "seconds since 2000-01-01", "calendar": "standard", "dtype": "float64", "_FillValue": None}
    return xr.Variable((), middle, description, encoding)


def _grid_mapping(crs: CRS) -> Attributes:
    mapping = crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = math.copysign(90, mapping["standard_parallel"])  # pyproj omits it
    return {**mapping, "long_name": "coordinate reference system"}
