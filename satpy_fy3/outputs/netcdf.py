"""A gridded Scene as compressed CF netCDF."""

import datetime as dt
from pathlib import Path

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.geography.areas import is_plain_lonlat, true_lonlats
from satpy_fy3.outputs.grid_mapping import grid_mapping
from satpy_fy3.outputs.layers import cf_name, file_attributes, layers
from satpy_fy3.outputs.record import Record
from satpy_fy3.outputs.stored import STATE_GROUP
from satpy_fy3.products.layout import FREQUENCY_KEYS

_KEPT = ("long_name", "standard_name", "units", "comment", "cell_methods", "averaging", "flag_meanings", "polarization")
_UDUNITS = {"TECU": "1e16 m-2"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_EPOCH, _SINCE_EPOCH = dt.datetime(2000, 1, 1), "seconds since 2000-01-01"
_AS_IT_IS = {"_FillValue": None, "coordinates": None}
_COMPRESSED = {"zlib": True, "complevel": 3, "shuffle": True}


def write_netcdf(scene: Scene, record: Record, path: Path, state: bytes = b"", time_axis: bool = False) -> None:
    first = scene[scene.attrs["field_names"][0]].attrs
    dims, coordinates = _coordinates(first["area"])
    variables = {cf_name(name): cf_variable(dims, name, values, attrs) for name, values, attrs in layers(scene)}
    for name, variable in variables.items():
        variable.attrs["grid_mapping"] = "crs"
        if ancillary := [name + ending for ending in ("_count", "_mean_time", "_time") if name + ending in variables]:
            variable.attrs["ancillary_variables"] = " ".join(ancillary)
    if time_axis:
        start, end = record.window.start or first["start_time"], record.window.end or first["end_time"]
        variables = {name: _on_time_axis(variable) for name, variable in variables.items()}
        variables["time_bnds"] = xr.Variable(("time", "bnds"), [[_seconds(start), _seconds(end)]], {}, _AS_IT_IS)
        coordinates["time"] = _time(("time",), start, {"long_name": "start of the period", "bounds": "time_bnds"})
    else:
        middle = first["start_time"] + (first["end_time"] - first["start_time"]) / 2
        coordinates["time"] = _time((), middle, {"long_name": "middle of the observations' span"})
    variables["crs"] = xr.Variable((), np.int32(0), grid_mapping(first["area"].crs), _AS_IT_IS)
    dataset = xr.Dataset(variables, coordinates, {"Conventions": "CF-1.9", **file_attributes(scene, record)})
    dataset.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"] if time_axis else [])
    if state:
        described = {"long_name": "what satpy_fy3 needs to add to this file", "units": "1"}
        archive = xr.Variable("byte", np.frombuffer(state, np.uint8), described, _AS_IT_IS)
        xr.Dataset({"archive": archive}).to_netcdf(path, "a", engine="netcdf4", group=STATE_GROUP)


def cf_variable(dims: tuple[str, ...], name: str, values: np.ndarray, attrs: Attributes) -> xr.Variable:
    kept = {key: attrs[key] for key in _KEPT if key in attrs} | {"original_name": name}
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
    if is_plain_lonlat(area):
        return ("lat", "lon"), {"lat": _axis("lat", y, "Y", _LATITUDE), "lon": _axis("lon", x, "X", _LONGITUDE)}
    coordinates = {}
    for name, values, angle in (("y", y, "grid_latitude"), ("x", x, "grid_longitude")):
        if area.crs.is_geographic:
            attrs = {"standard_name": angle, "units": "degrees"}
        else:
            metres = area.crs.axis_info[0].unit_conversion_factor
            attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m" if metres == 1 else f"{metres:g} m"}
        coordinates[name] = _axis(name, values, name.upper(), attrs)
    for name, values, attrs in zip(("lon", "lat"), true_lonlats(area), (_LONGITUDE, _LATITUDE), strict=True):
        on_earth = np.where(np.isfinite(values), values, np.nan).astype(np.float32)
        coordinates[name] = xr.Variable(("y", "x"), on_earth, attrs, _COMPRESSED)
    return ("y", "x"), coordinates


def _axis(name: str, values: np.ndarray, axis: str, attrs: dict[str, str]) -> xr.Variable:
    return xr.Variable(name, values, {**attrs, "axis": axis}, {"_FillValue": None})


def _time(dims: tuple[str, ...], moment: dt.datetime, attrs: Attributes) -> xr.Variable:
    described = {"standard_name": "time", **attrs, "units": _SINCE_EPOCH, "calendar": "standard"}
    return xr.Variable(dims, np.full((1,) * len(dims), _seconds(moment)), described, {"_FillValue": None})


def _seconds(moment: dt.datetime) -> float:
    return (moment - _EPOCH).total_seconds() // 1


def _on_time_axis(variable: xr.Variable) -> xr.Variable:
    """Times get one epoch for all files, since tools that join files keep only the first one's units."""
    values, attrs = variable.values[None], variable.attrs
    if attrs["units"].startswith("seconds since "):
        values = values + _seconds(dt.datetime.fromisoformat(attrs["units"].removeprefix("seconds since ")))
        attrs = {**attrs, "units": _SINCE_EPOCH}
    return xr.Variable(("time", *variable.dims), values, attrs, variable.encoding)
