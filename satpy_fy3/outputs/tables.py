"""`satpy_fy3.save_table`: tables of samples, stations, regions, pairs and events, as CSV, CF netCDF or Parquet."""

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
from satpy_fy3.outputs.table_formats import TIME_ENCODING, csv_file, import_parquet, parquet_file, point_dataset
from satpy_fy3.outputs.thinning import refuse_to_thin


def save_table(table: pd.DataFrame | xr.Dataset, path: Filename) -> None:
    """Write a table as the commands do. The file appears whole or not at all.

    An existing table is not replaced if it has rows from a file that could not be read this time. That is a
    `FormatError`.

    Args:
        table: What `extract`, `match`, `read_observations` or `read_occultations` returns, or some of its rows.
        path: A .csv, .nc or .parquet file. Times in CSV are rounded to the second. Only netCDF has the profiles of
            occultations.

    Returns:
        None.

    Examples:
        >>> save_table(extract("mwri", ["pct89"], "stations.csv"), "values.csv")  # doctest: +SKIP
    """
    target = table_path(path)
    if target.suffix.lower() == ".parquet":
        import_parquet()
    rows = _rows_of(table)
    refuse_to_thin(target, rows, _skipped_names(table))
    with atomic_write(target) as partial:
        if target.suffix.lower() == ".csv":
            with csv_file(partial, rows, is_for_excel=True) as add:
                add(rows)
        elif target.suffix.lower() == ".parquet":
            with parquet_file(partial, rows) as add:
                add(rows)
        elif isinstance(table, xr.Dataset):
            _write_profiles(table, partial)
        else:
            point_dataset(rows).to_netcdf(partial, engine="netcdf4")


def _rows_of(table: pd.DataFrame | xr.Dataset) -> pd.DataFrame:
    if isinstance(table, xr.Dataset) and {"event", "altitude"} <= set(table.dims):
        events = table.drop_dims("altitude")
        rows = events.to_dataframe()
        rows.attrs = {"datasets": {name: events[name].attrs for name in rows}, "synthetic": "source" in table.attrs}
        rows.attrs |= {"where": table.attrs["where"]} if "where" in table.attrs else {}
        return rows
    if isinstance(table, pd.DataFrame) and isinstance(table.dtypes.get("time"), pd.DatetimeTZDtype):
        return table.assign(time=table["time"].dt.tz_convert(None))
    if isinstance(table, pd.DataFrame) and pd.api.types.is_datetime64_dtype(table.get("time")):
        return table
    raise UsageError(
        "Give a table from extract, match, read_observations or read_occultations, with its column of times."
    )


def _skipped_names(table: pd.DataFrame | xr.Dataset) -> list[str]:
    from_messages = [os.path.basename(message.partition(": ")[0]) for message in table.attrs.get("skipped_files", [])]
    return table.attrs.get("skipped_names", from_messages)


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
        "time": {**TIME_ENCODING, "dtype": "f8", "_FillValue": None},
        "altitude": {"_FillValue": None},
        "electron_density": {"zlib": True},
    }
    stored.to_netcdf(path, engine="netcdf4", encoding=encoding)
