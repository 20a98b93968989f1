"""Fields on a grid of latitude and longitude, in netCDF or GRIB, as xarray decodes them.

The functions run in a helper process, because the libraries can crash. A ValueError says what is wrong with a file.
"""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

_AXES = {"lat": ("latitude", "degrees_north"), "lon": ("longitude", "degrees_east")}
_VERSIONS = "expver"  # Recent ERA5 has a final and a provisional version, of which each step has one.
_LEVEL_NAMES = re.compile("pres|isobar|p?lev|hybrid|sigma|height|alt|depth", re.IGNORECASE)


class Step(NamedTuple):
    time: dt.datetime
    lead: float  # hours of forecast
    indices: dict[str, int]


class Level(NamedTuple):
    name: str
    units: str
    values: list[float]
    is_dimension: bool


class Field(NamedTuple):
    """What a file says about one variable."""

    path: str
    part: int  # A GRIB file opens as several Datasets.
    name: str
    attrs: dict[str, str]
    lats: np.ndarray
    lons: np.ndarray
    steps: list[Step]
    levels: list[Level]


def list_fields(path: str) -> list[Field]:
    fields = []
    with _opened(path) as datasets:
        for part, dataset in enumerate(datasets):
            for name, array in dataset.data_vars.items():
                if array.dtype.kind in "fiu" and (axes := _axes(array)):
                    steps = _steps(array)
                    used = {_VERSIONS, *(axis.dims[0] for axis in axes), *(steps[0].indices if steps else ())}
                    attrs = {
                        key: str(array.attrs[key])
                        for key in ("standard_name", "long_name", "units")
                        if key in array.attrs
                    }
                    lats, lons = (axis.values.astype(float) for axis in axes)
                    fields.append(Field(path, part, str(name), attrs, lats, lons, steps, _levels(array, used)))
    if not fields:
        raise ValueError("it has no field on a grid of latitude and longitude")
    return fields


def read_field(path: str, part: int, name: str, indices: dict[str, int]) -> np.ndarray:
    """Return one step of a variable, on (latitude, longitude)."""
    with _opened(path) as datasets:
        array = datasets[part][name]
        dims = [axis.dims[0] for axis in _axes(array)]
        array = array.isel(indices)
        return (array.mean(_VERSIONS) if _VERSIONS in array.dims else array).transpose(*dims).values.astype("f4")


@contextmanager
def _opened(path: str) -> Iterator[list[xr.Dataset]]:
    with open(path, "rb") as file:
        head = file.read(1024)
    if head.startswith((b"CDF", b"\x89HDF")):
        with _netcdf(path, head) as dataset:
            yield [dataset.set_coords([name for name in ("valid_time", "step") if name in dataset])]
    elif b"GRIB" in head:
        yield _grib(path)
    else:
        raise ValueError("it is neither netCDF nor GRIB")


def _netcdf(path: str, head: bytes) -> xr.Dataset:
    import netCDF4

    if head.startswith(b"CDF"):
        # From memory, because on disk the library reads the missing end of a cut netCDF-3 file as zeros.
        try:
            file = netCDF4.Dataset("memory", memory=np.memmap(path, mode="r").data)
            for variable in filter(np.size, file.variables.values()):
                variable[(-1,) * variable.ndim]
        except (OSError, RuntimeError, IndexError) as error:
            raise ValueError("it is cut short or damaged") from error
    else:
        file = netCDF4.Dataset(path)
    store, times = xr.backends.NetCDF4DataStore(file), xr.coders.CFDatetimeCoder(use_cftime=True)
    return xr.open_dataset(store, engine=xr.backends.StoreBackendEntrypoint, decode_times=times, decode_timedelta=False)


def _grib(path: str) -> list[xr.Dataset]:
    if not find_spec("cfgrib"):
        raise ValueError('it is GRIB, which needs cfgrib: pip install "satpy_fy3[grib]"')
    import cfgrib

    try:
        return cfgrib.open_datasets(path, backend_kwargs={"indexpath": "", "errors": "raise"}, decode_timedelta=False)
    except Exception as error:  # ecCodes has errors of its own
        raise ValueError(f"it is GRIB that cannot be decoded: {error}") from None


def _axes(array: xr.DataArray) -> list[xr.DataArray]:
    """Return the latitudes and the longitudes, or nothing if the variable is not on such a grid."""
    lines = [each for each in array.coords.values() if each.ndim == 1 and each.size > 1]
    axes = [
        next(
            (
                each
                for each in lines
                if str(each.name).lower().startswith(start)
                or each.attrs.get("standard_name") == name
                or each.attrs.get("units") == units
            ),
            None,
        )
        for start, (name, units) in _AXES.items()
    ]
    found = [each for each in axes if each is not None]
    return found if len({each.dims for each in found}) == 2 else []


def _steps(array: xr.DataArray) -> list[Step]:
    """Return the times for which the values are valid. A forecast's `time` is often when it was made."""
    dated = [
        each
        for each in array.coords.values()
        if each.size and (each.dtype.kind == "M" or hasattr(each.values.flat[0], "calendar"))
    ]
    if not dated:
        return []

    def is_start(each: xr.DataArray) -> bool:
        return "ref" in f"{each.name} {each.attrs.get('standard_name')}"

    chosen = max(dated, key=lambda each: (each.name == "valid_time", not is_start(each), each.ndim))
    times, leads = xr.broadcast(chosen, _lead_hours(array))
    is_valid_time = chosen.name == "valid_time" or (not is_start(chosen) and any(map(is_start, dated)))
    is_valid_time |= chosen.attrs.get("standard_name") == "time" and times.ndim == chosen.ndim
    return [
        Step(
            _datetime(times.values[index]) + dt.timedelta(hours=0 if is_valid_time else lead),
            lead,
            dict(zip(map(str, times.dims), index, strict=True)),
        )
        for index in np.ndindex(times.shape)
        for lead in [float(leads.values[index])]
    ]


def _lead_hours(array: xr.DataArray) -> xr.DataArray:
    for each in array.coords.values():
        if each.name in ("step", "leadtime", "lead_time") or each.attrs.get("standard_name") == "forecast_period":
            durations = each if each.dtype.kind == "m" else each * pd.Timedelta(f"1 {each.attrs.get('units', 'hours')}")
            return durations / np.timedelta64(1, "h")
    return xr.DataArray(0.0)


def _datetime(value: np.datetime64) -> dt.datetime:
    if not hasattr(value, "calendar"):
        return value.astype("M8[s]").item()
    # A calendar without leap days has no days of its own, so its dates are taken as they are written.
    date = value.change_calendar("proleptic_gregorian") if value.calendar == "julian" else value  # type: ignore[attr-defined]
    return dt.datetime(*date.timetuple()[:6]) + dt.timedelta(seconds=round(date.microsecond / 1e6))  # type: ignore[union-attr]


def _levels(array: xr.DataArray, used: set[object]) -> list[Level]:
    """Describe the variable's other dimensions, and the single levels that it names."""
    declared = array.encoding.get("coordinates")  # xarray gives every variable all the scalar coordinates
    scalars = [name for name, each in array.coords.items() if not each.ndim and _LEVEL_NAMES.match(str(name))]
    names = [
        *(dim for dim in array.dims if dim not in used),
        *(name for name in scalars if declared is None or name in declared.split()),
    ]
    return [
        Level(str(name), str(array[name].attrs.get("units", "")), np.ravel(array[name]).tolist(), name in array.dims)
        for name in names
    ]
