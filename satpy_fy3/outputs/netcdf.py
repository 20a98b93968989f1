"""A gridded Scene as compressed CF netCDF."""

import datetime as dt
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS
from satpy_fy3.errors import UsageError
from satpy_fy3.geography.areas import is_plain_lonlat, true_lonlats
from satpy_fy3.outputs.compression import LEVEL, deflated, shuffled
from satpy_fy3.outputs.layers import cf_name, check_fill_value, file_attributes, layers
from satpy_fy3.outputs.stored import STATE_GROUP, Record
from satpy_fy3.swaths.scheduling import results_of
from satpy_fy3.swaths.variables import how_it_was_made
from satpy_fy3.workarounds import netcdf_lock, write_netcdf_without

_KEPT = (
    "long_name",
    "standard_name",
    "units",
    "comment",
    "cell_methods",
    "averaging",
    "flag_meanings",
    "polarization",
    "time_source",
)
_UDUNITS = {"TECU": "1e16 m-2"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_EPOCH, _SINCE_EPOCH = dt.datetime(2000, 1, 1), "seconds since 2000-01-01"
_AS_IT_IS = {"_FillValue": None, "coordinates": None}
_COMPRESSED = {"zlib": True, "complevel": LEVEL, "shuffle": True}
# For the projections that pyproj fails on in some forms: CF's name, and its name for each of PROJ's parameters.
_ORIGIN = {"lat_0": "latitude_of_projection_origin", "lon_0": "longitude_of_projection_origin"}
_OFFSETS = {"x_0": "false_easting", "y_0": "false_northing"}
_BY_HAND = {
    "laea": ("lambert_azimuthal_equal_area", _ORIGIN | _OFFSETS),
    "nsper": ("vertical_perspective", _ORIGIN | _OFFSETS | {"h": "perspective_point_height"}),
    "cea": (
        "lambert_cylindrical_equal_area",
        {"lon_0": "longitude_of_central_meridian", "lat_ts": "standard_parallel"} | _OFFSETS,
    ),
}
_UNNAMED = "CF has no name for this projection, so lat and lon place the cells. crs_wkt is that of x and y."


def write_netcdf(
    scene: Scene,
    record: Record,
    path: Path,
    state: bytes = b"",
    time_axis: bool = False,
    fill_value: float | None = None,
) -> None:
    """Write a gridded Scene. With a fill value and no state, the file is plain netCDF-3, which every tool reads."""
    first = scene[scene.attrs["field_names"][0]].attrs
    dims, coordinates = _coordinates(first["area"])
    variables = {cf_name(name): cf_variable(dims, name, values, attrs) for name, values, attrs in layers(scene)}
    if taken := sorted(variables.keys() & coordinates.keys()):
        raise UsageError(f"{taken[0]} is a coordinate of this area in netCDF, so give the dataset another name.")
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
    is_plain = fill_value is not None and not state
    if fill_value is not None:
        filled = {
            name: _with_fill(name, dataset[name].variable, fill_value, is_plain) for name in map(str, dataset.variables)
        }
        dataset = xr.Dataset({name: filled.pop(name) for name in variables}, filled, dataset.attrs)
    unlimited = ["time"] if time_axis else []
    if is_plain:
        dataset.to_netcdf(path, format="NETCDF3_64BIT", engine="netcdf4", unlimited_dims=unlimited)
        return
    compressed = [str(name) for name, variable in dataset.variables.items() if variable.encoding.get("zlib")]
    _write_chunks(path, write_netcdf_without(dataset, path, compressed, unlimited))
    if state:
        _append_state(path, state)


def _write_chunks(path: Path, fields: Mapping[str, np.ndarray]) -> None:
    """Fill in the fields. They are compressed in threads, because the netCDF library would use only one."""
    import h5py

    with h5py.File(path, "r+") as file:
        chunks = []
        for name, values in fields.items():
            stored = file[name]
            stored.resize(values.shape)  # A time axis is unlimited, and still empty.
            chunks += [(stored, piece, values[piece]) for piece in stored.iter_chunks()]
        tasks = [partial(_compressed_chunk, values, stored.chunks, stored.dtype) for stored, _, values in chunks]
        for (stored, piece, _), stream in zip(chunks, results_of(tasks, "threads"), strict=True):
            stored.id.write_direct_chunk([side.start for side in piece], stream)


def _compressed_chunk(values: np.ndarray, shape: tuple[int, ...], dtype: np.dtype) -> bytes:
    """A chunk at the edge of a field is stored at its full size too."""
    if values.shape != shape:
        values = np.pad(values, [(0, full - size) for full, size in zip(shape, values.shape, strict=True)])
    return deflated(shuffled(values.astype(dtype, copy=False)), with_header=True)


def _append_state(path: Path, state: bytes) -> None:
    import netCDF4

    with netcdf_lock(), netCDF4.Dataset(path, "a") as file:
        group = file.createGroup(STATE_GROUP)
        group.createDimension("byte", len(state))
        archive = group.createVariable("archive", "u1", ("byte",), fill_value=False)
        archive.setncatts({"long_name": "what satpy_fy3 needs to add to this file", "units": "1"})
        archive.set_auto_maskandscale(False)
        archive[:] = np.frombuffer(state, np.uint8)


def cf_variable(dims: tuple[str, ...], name: str, values: np.ndarray, attrs: Attributes) -> xr.Variable:
    kept = {key: attrs[key] for key in _KEPT if key in attrs} | how_it_was_made(attrs) | {"original_name": name}
    kept |= {key: np.array(attrs[key], values.dtype) for key in ("flag_values", "flag_masks") if key in attrs}
    kept |= {f"{key}_ghz": list(attrs[key][:-1]) for key in FREQUENCY_KEYS if key in attrs}
    if kept.get("units") == "dB":  # UDUNITS' own spelling, and no standard name, since that one is for linear power
        kept |= {"units": "0.1 lg(re 1)", "long_name": f"{kept['long_name']}, in dB"}
        kept.pop("standard_name", None)
    # The units of an expression may not be known, and the pairs of several datasets may have several.
    if "units" in kept or not ("expression" in kept or attrs.get("has_mixed_units")):
        kept["units"] = _UDUNITS.get(kept.get("units", "1"), kept.get("units", "1"))
    fill = np.nan if values.dtype.kind == "f" else attrs.get("_FillValue")
    return xr.Variable(dims, values, kept, {**_COMPRESSED, "_FillValue": fill})


def _with_fill(name: str, variable: xr.Variable, fill_value: float, is_plain: bool) -> xr.Variable:
    """Replace NaN by a fill value. For netCDF-3, which has no unsigned or 64-bit integers, widen those."""
    variable = variable.copy(deep=False)
    if variable.dtype.kind == "f" and variable.encoding.get("_FillValue", np.nan) is not None:
        check_fill_value(name, variable.values, fill_value)
        variable.encoding["_FillValue"] = variable.dtype.type(fill_value)
    if is_plain and variable.dtype.kind in "iu" and variable.dtype.name not in ("int8", "int16", "int32"):
        wider = np.dtype(np.int32 if variable.dtype.itemsize < 4 else float)
        flags = {
            key: each.astype(wider) for key, each in variable.attrs.items() if key in ("flag_values", "flag_masks")
        }
        variable = xr.Variable(variable.dims, variable.values.astype(wider), variable.attrs | flags, variable.encoding)
    return variable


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
    """Add a time dimension. Times get one epoch for all files, because tools that join files keep only one unit."""
    values, attrs = variable.values[None], variable.attrs
    if attrs.get("units", "").startswith("seconds since "):
        values = values + _seconds(dt.datetime.fromisoformat(attrs["units"].removeprefix("seconds since ")))
        attrs = {**attrs, "units": _SINCE_EPOCH}
    return xr.Variable(("time", *variable.dims), values, attrs, variable.encoding)


def grid_mapping(crs: CRS) -> Attributes:
    mapping: Attributes = {}
    with suppress(KeyError):  # pyproj's way of saying that a parameter has its default
        mapping = crs.to_cf()
    if "grid_mapping_name" not in mapping:
        mapping = {**_figure_of_earth(crs), **_by_hand(crs.to_dict()), "crs_wkt": crs.to_wkt()}
    if mapping["grid_mapping_name"] == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = math.copysign(90, mapping["standard_parallel"])  # pyproj omits it
    return {**mapping, "long_name": "coordinate reference system"}


def _by_hand(parameters: Attributes) -> Attributes:
    if parameters.get("proj") in _BY_HAND:
        name, keys = _BY_HAND[parameters["proj"]]
        return {"grid_mapping_name": name, **{key: float(parameters.get(own, 0)) for own, key in keys.items()}}
    if parameters.get("proj") == "ob_tran" and parameters.get("o_proj") in ("longlat", "latlong", "latlon", "lonlat"):
        return {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": float(parameters.get("o_lat_p", 90)),
            "grid_north_pole_longitude": float(parameters.get("lon_0", 0)) % 360 - 180,
            "north_pole_grid_longitude": float(parameters.get("o_lon_p", 0)),
        }
    return {"grid_mapping_name": "latitude_longitude", "comment": _UNNAMED}


def _figure_of_earth(crs: CRS) -> Attributes:
    assert crs.ellipsoid
    return {"semi_major_axis": crs.ellipsoid.semi_major_metre, "semi_minor_axis": crs.ellipsoid.semi_minor_metre}
