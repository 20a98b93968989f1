"""The times of a variable in netCDF or xarray, and what its attributes say about their spans."""

import calendar
import datetime as dt
import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.formats.fields import method_of_grib

_UNITS = re.compile(
    r"\s*(?P<step>\w+)\s+since\s+(?P<year>\d{1,4})-?(?P<month>\d\d?)-?(?P<day>\d\d?)"
    r"(?:[\sT_]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?(?!\d))?\s*(?P<zone>.*?)\s*",
    re.IGNORECASE,
)
_NO_TIME = np.datetime64("NaT", "us")
_METHOD = re.compile(r"\b(?:valid_)?time: *(?:\w+: *)*(\w+)", re.IGNORECASE)
_PERIODS = {"month": r"\bmonthly\b", "day": r"\bdaily\b"}


def is_dated(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O":
        return bool(variable.size) and hasattr(variable[(0,) * variable.ndim].values.item(), "calendar")
    return variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units"))


def zone_of(time: xr.Variable) -> str:
    """Return the words that follow the date and the clock in a time's units."""
    match = _UNITS.fullmatch(str(time.attrs.get("units") or time.encoding.get("units")))
    zone = match["zone"] if match else ""
    return "UTC" if zone and time.dtype.kind in "MO" else zone  # xarray has applied the zone of times that it decoded.


def as_written(variable: xr.Variable, attrs: Mapping[str, object]) -> xr.Variable:
    """Decode times without their zone. Bounds take the `attrs` of their coordinate."""
    if variable.dtype.kind == "M":
        return xr.Variable(variable.dims, variable.values.astype("M8[us]"))
    numbers, distinct = pd.factorize(variable.values.ravel())
    dates = distinct if variable.dtype.kind == "O" or not distinct.size else _decoded(distinct, attrs)
    if dates.dtype.kind == "O":
        dates = np.array([_as_gregorian(date) for date in dates], "M8[us]")
    rounded = pd.DatetimeIndex(dates).round("ms").to_numpy("M8[us]")  # Days as floats are not exact.
    return xr.Variable(variable.dims, np.append(rounded, _NO_TIME)[numbers].reshape(variable.shape))


def _decoded(numbers: np.ndarray, attrs: Mapping[str, object]) -> np.ndarray:
    match = _UNITS.fullmatch(str(attrs.get("units")))
    if not match:
        raise ValueError(
            f"its times have the units {attrs.get('units')!r}, which are not like 'hours since 2024-09-15'"
        )
    units = "{step} since {year:0>4}-{month:0>2}-{day:0>2} {hour:0>2}:{minute:0>2}:{second:0>2}"
    plain = {
        "units": units.format_map(match.groupdict("0")).lower(),
        "calendar": str(attrs.get("calendar", "standard")).lower(),
    }
    try:
        with warnings.catch_warnings(action="ignore"):  # of the type that it falls back on
            return xr.coders.CFDatetimeCoder().decode(xr.Variable("time", numbers, plain)).values
    except (ValueError, OverflowError) as error:
        raise ValueError(f"its times in {attrs['units']!r} cannot be decoded") from error


def _as_gregorian(date: dt.datetime) -> dt.datetime | None:
    """Take a date of any calendar as it is written. IMERG and GFS call their ordinary dates "julian"."""
    if date.day > calendar.monthrange(date.year, date.month)[1]:  # such as 30 February
        return None
    return dt.datetime(date.year, date.month, date.day, date.hour, date.minute, date.second, date.microsecond)


def lead_hours(array: xr.DataArray) -> xr.Variable:
    for name, coordinate in array.coords.items():
        if name in ("step", "leadtime", "lead_time") or coordinate.attrs.get("standard_name") == "forecast_period":
            durations = coordinate.variable.to_base_variable()
            if durations.dtype.kind != "m":
                durations = durations * pd.Timedelta(f"1 {coordinate.attrs.get('units', 'hours')}")
            return durations / np.timedelta64(1, "h")
    return xr.Variable((), 0.0)


def is_start_of_a_forecast(name: object, variable: xr.Variable) -> bool:
    return "ref" in f"{name} {variable.attrs.get('standard_name')}"


def valid_times(
    dataset: xr.Dataset, array: xr.DataArray, name: str, time: xr.Variable
) -> tuple[xr.Variable, xr.Variable]:
    """Return the times for which the values hold, and their hours of forecast.

    A forecast's `time` is often when it was made. Then the length of the forecast is added to it.
    """
    written = as_written(time, time.attrs)
    leads = lead_hours(array)
    sizes = {**written.sizes, **leads.sizes}
    has_a_start = any(is_start_of_a_forecast(*each) and is_dated(each[1]) for each in dataset.variables.items())
    is_valid = name == "valid_time" or (has_a_start and not is_start_of_a_forecast(name, time))
    is_valid |= time.attrs.get("standard_name") == "time" and len(sizes) == time.ndim
    written = written.set_dims(sizes)
    leads = leads.set_dims(sizes)
    if is_valid or not leads.any():
        return written, leads
    return written.copy(data=written.values + np.rint(leads.values * 3600).astype("m8[s]")), leads


def method_and_side(attrs: Mapping[str, object], time_name: str) -> tuple[str, str]:
    """Return a field's `method` and `side`."""
    if "GRIB_stepType" in attrs:
        return method_of_grib(str(attrs["GRIB_stepType"]))
    methods = _METHOD.findall(str(attrs.get("cell_methods", "")).replace(f"{time_name}:", "time:"))
    method = methods[0].lower() if methods else ""
    if method == "point":
        return "instant", ""
    periods = [period for period, word in _PERIODS.items() if re.search(word, str(attrs.get("long_name")).lower())]
    return method, periods[0] if periods else ""
