"""Values at stations, as CSV or CF netCDF."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.errors import FormatError
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.layers import cf_name
from satpy_fy3.outputs.netcdf import cf_variable

_OF_THE_SAMPLE = {
    "station": {"long_name": "station"},
    "time": {"standard_name": "time", "units": "seconds since 2000-01-01", "calendar": "standard"},
    "platform": {"standard_name": "platform_name"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "distance": {"long_name": "distance from the station to the sample", "units": "m"},
    "file": {"long_name": "file that has the sample"},
}
_TEXT = ("station", "platform", "file")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table, unless it would replace one that has rows of a file that could not be read this time."""
    failed = set(table.attrs["skipped_names"]) - set(table["file"])
    if lost := sorted(failed & _files_in_table(path) if failed else ()):
        raise FormatError(path, f"was not replaced, because it has rows from {lost[0]}, which could not be read")
    with atomic_write(path) as partial:
        (_write_netcdf if path.suffix.lower() == ".nc" else _write_csv)(table, partial)


def _files_in_table(path: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError):  # There is no such table yet.
        return set(
            (xr.load_dataset(path) if path.suffix.lower() == ".nc" else pd.read_csv(path))["file"].values.tolist()
        )
    return set()


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write CSV for Excel, which needs a byte-order mark to recognise UTF-8 and misreads fractions of a second."""
    safe = {name: table[name].map(_as_text) for name in _TEXT}
    shown = table.assign(**safe, time=table["time"].dt.round("s"), distance=table["distance"].round().astype(int))
    shown.to_csv(path, index=False, encoding="utf-8-sig", date_format="%Y-%m-%d %H:%M:%S")


def _as_text(cell: str) -> str:
    """Quote a cell that begins like a formula, because a spreadsheet would run it."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _write_netcdf(table: pd.DataFrame, path: Path) -> None:
    sample = table.assign(time=(table["time"] - pd.Timestamp("2000-01-01")).dt.total_seconds())
    variables = {
        name: xr.Variable("obs", sample[name].to_numpy(object if name in _TEXT else float), attrs, {"_FillValue": None})
        for name, attrs in _OF_THE_SAMPLE.items()
    }
    for name, attrs in table.attrs["datasets"].items():
        column, stored_name = table[name], cf_name(name)
        if pd.api.types.is_integer_dtype(column):
            values, attrs = column.to_numpy(np.int32, na_value=-1), {**attrs, "_FillValue": -1}
        else:
            values = column.to_numpy()
        variables[stored_name] = cf_variable(("obs",), name, values, dict(attrs))
    attrs = {"Conventions": "CF-1.9", "featureType": "point", "title": "FengYun-3 observations at stations"}
    attrs |= {
        "history": f"Extracted by satpy_fy3 {__version__}",
        **({"source": "synthetic"} if table.attrs["synthetic"] else {}),
    }
    xr.Dataset(variables, attrs=attrs).set_coords(["time", "longitude", "latitude", "station"]).to_netcdf(
        path, engine="netcdf4"
    )
