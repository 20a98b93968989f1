"""Tables of stations, pairs and events, as CSV or CF netCDF."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.layers import cf_name
from satpy_fy3.outputs.netcdf import cf_variable

_OF_THE_SAMPLE = {
    "station": {"long_name": "station"},
    "region": {"long_name": "region"},
    "time": {"standard_name": "time", "units": "seconds since 2000-01-01", "calendar": "standard"},
    "coverage": {"long_name": "share of the region that has values", "units": "1"},
    "platform": {"standard_name": "platform_name"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "distance": {"long_name": "distance from the station to the sample", "units": "m"},
    "time_difference": {"long_name": "time of the sample minus that of the reference", "units": "s"},
    "station_id": {"long_name": "the station's id in the user's list"},
    "node": {"long_name": "whether the satellite was ascending or descending"},
    "file": {"long_name": "file that has the sample"},
}
_TEXT = ("station", "platform", "file", "station_id", "node", "region")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table, unless it would replace one that has rows of a file that could not be read this time."""
    _refuse_to_thin(path, set(table.attrs["skipped_names"]), table.get("file", []))
    with atomic_write(path) as partial:
        (_write_netcdf if path.suffix.lower() == ".nc" else _write_csv)(table, partial)


def _refuse_to_thin(path: Path, failed: set[str], files: Iterable[str]) -> None:
    if (absent := failed - set(files)) and (lost := sorted(absent & _files_in_table(path))):
        raise FormatError(path, f"was not replaced, because it has rows from {lost[0]}, which could not be read")


def _files_in_table(path: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError):  # There is no such table yet.
        return set(
            (xr.load_dataset(path) if path.suffix.lower() == ".nc" else pd.read_csv(path))["file"].values.tolist()
        )
    return set()


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write CSV for Excel, which needs a byte-order mark to recognise UTF-8 and misreads fractions of a second."""
    safe = {name: table[name].map(_as_text) for name in _TEXT if name in table}
    shown = table.assign(**safe, time=table["time"].dt.round("s"))
    if "distance" in table:
        shown["distance"] = table["distance"].round().astype("Int64")
    shown.to_csv(path, index=False, encoding="utf-8-sig", date_format="%Y-%m-%d %H:%M:%S")


def _as_text(cell: str) -> str:
    """Quote a cell that begins like a formula, because a spreadsheet would run it."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _write_netcdf(table: pd.DataFrame, path: Path) -> None:
    sample = table.assign(time=(table["time"] - pd.Timestamp("2000-01-01")).dt.total_seconds())
    variables = {
        name: xr.Variable("obs", sample[name].to_numpy(object if name in _TEXT else float), attrs, {"_FillValue": None})
        for name, attrs in _OF_THE_SAMPLE.items()
        if name in sample
    }
    for name, attrs in table.attrs["datasets"].items():
        column, stored_name = table[name], cf_name(name)
        if pd.api.types.is_integer_dtype(column):
            values, attrs = column.to_numpy(np.int32, na_value=-1), {**attrs, "_FillValue": -1}
        else:
            values = column.to_numpy()
        variables[stored_name] = cf_variable(("obs",), name, values, dict(attrs))
    attrs = {
        "Conventions": "CF-1.9",
        "featureType": "point",
        "title": table.attrs.get("title", "FengYun-3 observations at stations"),
    }
    attrs |= {
        "history": f"Extracted by satpy_fy3 {__version__}",
        **({"source": "synthetic"} if table.attrs["synthetic"] else {}),
    }
    if "region" in table:  # A region is no point.
        attrs = {key: value for key, value in attrs.items() if key != "featureType"} | {
            "title": "FengYun-3 regional means"
        }
    xr.Dataset(variables, attrs=attrs).set_coords(
        {"time", "longitude", "latitude", "station", "region"} & set(variables)
    ).to_netcdf(path, engine="netcdf4")


def write_occultations(events: xr.Dataset, path: Path) -> None:
    """Write the table of events as CSV, or the table and the profiles as CF netCDF."""
    _refuse_to_thin(
        path,
        {os.path.basename(each.partition(": ")[0]) for each in events.attrs["skipped_files"]},
        events["file"].values,
    )
    with atomic_write(path) as partial:
        if path.suffix.lower() != ".nc":
            _write_csv(events.drop_dims("altitude").to_dataframe(), partial)
            return
        stored = events.set_coords(["time", "longitude", "latitude"]).copy()
        stored["inversion_status"].attrs["flag_values"] = np.array(
            events["inversion_status"].attrs["flag_values"], "i1"
        )
        stored["profile"] = (
            "event",
            np.arange(events.sizes["event"], dtype="i4"),
            {"long_name": "number of the event", "cf_role": "profile_id"},
        )
        stored.attrs |= {
            "Conventions": "CF-1.9",
            "featureType": "profile",
            "title": "FengYun-3 GNOS ionospheric occultations",
        }
        stored.attrs |= {
            "history": f"Inverted by satpy_fy3 {__version__}",
            "skipped_files": "\n".join(events.attrs["skipped_files"]) or "none",
        }
        time = {"units": "seconds since 2000-01-01", "dtype": "f8", "calendar": "standard", "_FillValue": None}
        encoding: Attributes = {"time": time, "altitude": {"_FillValue": None}, "electron_density": {"zlib": True}}
        stored.to_netcdf(partial, engine="netcdf4", encoding=encoding)


def write_pairs(pairs: pd.DataFrame, path: Path) -> None:
    """Write what `match` returns as CSV or CF netCDF."""
    with atomic_write(path) as partial:
        if path.suffix.lower() != ".nc":
            _write_csv(pairs, partial)
            return
        units, name = pairs.attrs.get("units", "1"), pairs.attrs["long_name"]
        table = pairs.copy(deep=False)
        table.attrs = {
            "synthetic": "source" in pairs.attrs,
            "title": f"{pairs.attrs['dataset']} and {pairs.attrs['reference']}",
        }
        table.attrs["datasets"] = {
            "value": {"long_name": name, "units": units},
            "reference": {"long_name": f"reference: {pairs.attrs['reference']}", "units": units},
            "difference": {"long_name": "value minus reference", "units": units},
        }
        _write_netcdf(table, partial)
