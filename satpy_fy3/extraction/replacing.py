"""Keep an export from replacing a file that has more than it."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.outputs.table_formats import import_parquet
from satpy_fy3.workarounds import netcdf_lock

_FIRST_COLUMNS = {"time", "longitude", "latitude", "platform", "node", "file", "line", "pixel"}


class _Contents(NamedTuple):
    columns: list[str]
    rows: int


def reason_to_keep(old: Path, new: Path, rows: int, is_a_partition: bool) -> str:
    """Say why a new file of so many rows must not replace an old one, or return an empty text if it may.

    A user who names a file expects it to be replaced. A folder's days are not named, so they are guarded further.
    """
    if not old.exists() or not old.stat().st_size:
        return ""
    try:
        stored = _contents(old)
        if not _FIRST_COLUMNS.issubset(stored.columns):
            return "it is not a table of observations"
        if stored.rows > rows:
            return f"it has {stored.rows:,} rows, and the new table has only {rows:,}"
        return _what_a_partition_loses(old, new, stored) if is_a_partition else ""
    except (OSError, ValueError, KeyError, csv.Error) as error:
        fault = machine_fault(old, error)
        return f"it {fault.cause}" if fault else "it is damaged, or is not a table of observations"


def refusal(path: Path, reason: str, others: int = 0) -> FormatError:
    more = f" {others} later file(s) were kept too." if others else ""
    return FormatError(path, f"was not replaced, because {reason}.{more} To replace it, give `overwrite=True`")


def _contents(path: Path) -> _Contents:
    if path.suffix.lower() == ".parquet":
        with path.open("rb") as file:
            metadata = import_parquet().read_metadata(file)
        return _Contents(metadata.schema.names, metadata.num_rows)
    if path.suffix.lower() == ".nc":
        import netCDF4

        with netcdf_lock(), netCDF4.Dataset(path) as dataset:
            return _Contents(list(dataset.variables), dataset.variables["time"].size)
    with path.open(encoding="utf-8-sig", newline="") as text:
        records = csv.reader(text)
        return _Contents(next(records, []), sum(1 for record in records if record))


def _what_a_partition_loses(old: Path, new: Path, stored: _Contents) -> str:
    """A day can have more rows than before and still lack some, if its first files have been purged since."""
    with new.open("rb") as file:
        columns = import_parquet().read_schema(file).names
    if lost_columns := [name for name in stored.columns if name not in columns]:
        return f"it has the column {lost_columns[0]}, and the new table has not"
    lost_minutes = np.setdiff1d(_minutes_in(old), _minutes_in(new))
    if lost_minutes.size:
        first = str(lost_minutes[0]).replace("T", " ")
        return f"it has rows in {lost_minutes.size:,} minute(s) in which the new table has none, beginning at {first}"
    return ""


def _minutes_in(path: Path) -> np.ndarray:
    minutes = np.empty(0, "M8[m]")
    with path.open("rb") as file:
        for batch in import_parquet().ParquetFile(file).iter_batches(columns=["time"]):
            minutes = np.union1d(minutes, batch["time"].to_numpy().astype("M8[m]"))
    return minutes
