"""`satpy_fy3.save_table`: tables of samples, stations, regions, pairs and events, as CSV or CF netCDF."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import table_path
from satpy_fy3.errors import UsageError
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.layers import cf_name
from satpy_fy3.outputs.netcdf import cf_variable
from satpy_fy3.outputs.thinning import refuse_to_thin
from satpy_fy3.times import EPOCH

_TIME_ENCODING = {"units": "seconds since 2000-01-01", "calendar": "standard"}
_OF_THE_SAMPLE = {
    "station": {"long_name": "station"},
    "region": {"long_name": "region"},
    "time": {"standard_name": "time", **_TIME_ENCODING},
    "coverage": {"long_name": "share of the region that has values", "units": "1"},
    "platform": {"standard_name": "platform_name"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "distance": {"long_name": "distance from the station to the sample", "units": "m"},
    "time_difference": {"long_name": "time of the sample minus that of the reference", "units": "s"},
    "station_id": {"long_name": "the station's id in the user's list"},
    "node": {"long_name": "whether the satellite was ascending or descending"},
    "file": {"long_name": "file that has the sample"},
    "line": {"long_name": "line of the sample in its file, counted from 0", "units": "1"},
    "pixel": {"long_name": "place of the sample in its line, counted from 0", "units": "1"},
}
_COORDINATES = {"time", "longitude", "latitude", "station", "region"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def save_table(table: pd.DataFrame | xr.Dataset, path: Filename) -> None:
    """Write a table as the commands do. The file appears whole or not at all.

    An existing table is not replaced if it has rows from a file that could not be read this time. That is a
    `FormatError`.

    Args:
        table: What `extract`, `match`, `read_observations` or `read_occultations` returns, or some of its rows.
        path: A .csv file, or a .nc file for CF netCDF. Times in CSV are rounded to the second. Only netCDF has the
            profiles of occultations.

    Returns:
        None.

    Examples:
        >>> save_table(extract("mwri", ["pct89"], "stations.csv"), "values.csv")  # doctest: +SKIP
    """
    target = table_path(path)
    rows = _rows_of(table)
    refuse_to_thin(target, rows, _skipped_names(table))
    with atomic_write(target) as partial:
        if target.suffix.lower() == ".csv":
            _write_csv(rows, partial)
        elif isinstance(table, xr.Dataset):
            _write_profiles(table, partial)
        else:
            _write_points(table, partial)


def _rows_of(table: pd.DataFrame | xr.Dataset) -> pd.DataFrame:
    if isinstance(table, xr.Dataset) and {"event", "altitude"} <= set(table.dims):
        return table.drop_dims("altitude").to_dataframe()
    if isinstance(table, pd.DataFrame) and pd.api.types.is_datetime64_dtype(table.get("time")):
        return table
    raise UsageError(
        "Give a table from extract, match, read_observations or read_occultations, with its column of times."
    )


def _skipped_names(table: pd.DataFrame | xr.Dataset) -> list[str]:
    from_messages = [os.path.basename(message.partition(": ")[0]) for message in table.attrs.get("skipped_files", [])]
    return table.attrs.get("skipped_names", from_messages)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write CSV for Excel, which needs a byte-order mark to recognise UTF-8 and misreads fractions of a second."""
    texts = {name: table[name].map(_as_text) for name in table if _is_text(table[name])}
    shown = table.copy(deep=False)
    for name, column in texts.items():
        shown[name] = column
    shown["time"] = table["time"].dt.round("s")
    if "distance" in table:
        shown["distance"] = table["distance"].round().astype("Int64")
    header = [_as_text(name) for name in table]
    # Python quotes a carriage return only if it ends lines with one. Unquoted, it would split its row.
    cells = [header, *(column.unique() for column in texts.values())]
    has_returns = any("\r" in str(cell) for column in cells for cell in column)
    shown.to_csv(
        path,
        index=False,
        header=header,
        encoding="utf-8-sig",
        date_format="%Y-%m-%d %H:%M:%S",
        lineterminator="\r\n" if has_returns else None,
    )


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _as_text(cell: object) -> object:
    """Mark text that begins like a formula, because a spreadsheet would run it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_points(table: pd.DataFrame, path: Path) -> None:
    described = table.attrs.get("datasets", {})
    variables = {}
    for name in table:
        if name in _OF_THE_SAMPLE:
            variables[name] = xr.Variable("obs", _plain_values(table[name]), _OF_THE_SAMPLE[name], {"_FillValue": None})
        else:
            variables[cf_name(str(name))] = _dataset_variable(
                table[name], described.get(name, {"long_name": str(name)})
            )
    attrs = {
        "Conventions": "CF-1.9",
        "title": table.attrs.get("title", "FengYun-3 observations"),
        "history": f"Extracted by satpy_fy3 {__version__}",
    }
    if "region" not in table:  # A region is no point.
        attrs["featureType"] = "point"
    if table.attrs.get("synthetic"):
        attrs["source"] = "synthetic"
    xr.Dataset(variables, attrs=attrs).set_coords(_COORDINATES & set(variables)).to_netcdf(path, engine="netcdf4")


def _plain_values(column: pd.Series) -> np.ndarray:
    if column.name == "time":
        return (column - EPOCH).dt.total_seconds().to_numpy()
    if _is_text(column):
        return column.astype(object).fillna("").to_numpy(object)
    return column.to_numpy(np.int32 if column.dtype.kind == "i" else float)


def _dataset_variable(column: pd.Series, attrs: Attributes) -> xr.Variable:
    if pd.api.types.is_integer_dtype(column):
        # A height can be -1, and so can any dataset of the generic reader.
        fill = -1 if not (column == -1).any() else np.iinfo(np.int32).min
        return cf_variable(
            ("obs",), str(column.name), column.to_numpy(np.int32, na_value=fill), {**attrs, "_FillValue": fill}
        )
    if column.dtype.kind == "f":
        return cf_variable(("obs",), str(column.name), column.to_numpy(), dict(attrs))
    return xr.Variable("obs", column.to_numpy(), attrs)  # a column that the user has added


def _write_profiles(events: xr.Dataset, path: Path) -> None:
    stored = events.set_coords(["time", "longitude", "latitude"]).copy()
    stored["inversion_status"].attrs["flag_values"] = np.array(events["inversion_status"].attrs["flag_values"], "i1")
    numbers = np.arange(events.sizes["event"], dtype="i4")
    stored["profile"] = ("event", numbers, {"long_name": "number of the event", "cf_role": "profile_id"})
    stored.attrs |= {
        "Conventions": "CF-1.9",
        "featureType": "profile",
        "title": "FengYun-3 GNOS ionospheric occultations",
        "history": f"Inverted by satpy_fy3 {__version__}",
        "skipped_files": "\n".join(events.attrs.get("skipped_files", [])) or "none",
    }
    encoding: Attributes = {
        "time": {**_TIME_ENCODING, "dtype": "f8", "_FillValue": None},
        "altitude": {"_FillValue": None},
        "electron_density": {"zlib": True},
    }
    stored.to_netcdf(path, engine="netcdf4", encoding=encoding)
