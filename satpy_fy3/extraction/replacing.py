"""Keep an export from replacing a file that has something that the export lacks."""

import csv
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.errors import machine_fault
from satpy_fy3.extraction.observations import FIRST_COLUMNS
from satpy_fy3.outputs.table_formats import CHOICES, PARQUET_KEY, import_parquet
from satpy_fy3.swaths.lines import SAME_LINE_WITHIN
from satpy_fy3.workarounds import netcdf_lock

#: What can go wrong when an old file is read.
FAULTS = (OSError, ValueError, LookupError, TypeError, csv.Error)
_ROWS_AT_ONCE = 2**18
_VERSIONED_NAME = re.compile(r"(FY3[^. (]*?)(?:_V(\d+)|_MS)?[. (]")
_WORDS = {"where": "condition", "reading_options": "reading option"}


class _Contents(NamedTuple):
    columns: list[str]
    rows: int


#: A function of the old and the new file that says what the new one loses, or returns an empty text.
Guard = Callable[[Path, Path], str]


def reason_to_keep(old: Path, new: Path, rows: int, bad_inputs: Collection[str], guard: Guard | None) -> str:
    """Say why a new file of so many rows must not replace an old one, or return an empty text if it may.

    `bad_inputs` names the files that could not be read. A user who names an output expects it to be replaced. The days
    in a folder are not named, so they have a further `guard`.
    """
    if not old.exists() or not old.stat().st_size:
        return ""
    suffix = old.suffix.lower()
    try:
        stored = _contents(old)
        if not set(FIRST_COLUMNS).issubset(stored.columns):
            return "it is not a table of observations"
        if stored.rows > rows:
            return f"it has {stored.rows:,} rows, and the new table has only {rows:,}"
        if bad_inputs and (lost := (_inputs(old, suffix) - _inputs(new, suffix)) & set(bad_inputs)):
            return f"it has rows from {min(lost)}, which could not be read now"
        return guard(old, new) if guard else ""
    except FAULTS as error:
        fault = machine_fault(old, error)
        return f"it {fault.cause}" if fault else "it is damaged, or is not a table of observations"


def other_choice(path: Path, wanted: Entries, of_columns: Sequence[str]) -> str:
    """Name the first setting in which an exported Parquet file differs from `wanted`, or return an empty text."""
    with path.open("rb") as file:
        stored: Attributes = json.loads(import_parquet().read_schema(file).metadata[PARQUET_KEY.encode()])
    for key in CHOICES:
        if stored.get(key, "").lower() != wanted.get(key, "").lower():
            return f"another {_WORDS.get(key, key.removeprefix('selected_'))}"
    for name in sorted(stored["columns"].keys() & wanted["columns"].keys()):
        for key in of_columns:
            if stored["columns"][name].get(key, "").lower() != wanted["columns"][name].get(key, "").lower():
                return f"another {key} of {name}"
    return ""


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


def _inputs(path: Path, suffix: str) -> set[str]:
    """Return the names in a table's column `file`. The table may be too large to read whole."""
    if suffix == ".parquet":
        return {name for names in _unique_values(path, "file") for name in names}
    if suffix == ".nc":
        import netCDF4

        with netcdf_lock(), netCDF4.Dataset(path) as dataset:
            column = dataset.variables["file"]
            starts = range(0, column.shape[0], _ROWS_AT_ONCE)
            return {str(name) for first in starts for name in set(column[first : first + _ROWS_AT_ONCE])}
    with path.open(encoding="utf-8-sig", newline="") as text:
        return {record["file"].removeprefix("'") for record in csv.DictReader(text)}


def _unique_values(path: Path, column: str) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        for batch in import_parquet().ParquetFile(file).iter_batches(_ROWS_AT_ONCE, columns=[column]):
            yield batch[column].unique().to_numpy(zero_copy_only=False)


def lost_columns(old: Path, new: Path) -> str:
    counts = _values_in_each_column(new)
    for name, count in _values_in_each_column(old).items():
        if name not in counts:
            return f"it has the column {name}, and the new table has not"
        if 2 * counts[name] < count:
            return f"it has {count:,} values of {name}, and the new table has only {counts[name]:,}"
    return ""


def _values_in_each_column(path: Path) -> dict[str, int]:
    with path.open("rb") as file:
        metadata = import_parquet().read_metadata(file)
    groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    counts = {}
    for number, name in enumerate(metadata.schema.names):
        statistics = filter(None, (group.column(number).statistics for group in groups))
        counts[name] = sum(each.num_values for each in statistics)
    return counts


def lost_events(old: Path, new: Path, still_given: Iterable[str]) -> str:
    """Occultations overlap in time, so they are told apart by their files. `still_given` names those without rows."""
    kept = _versions([*_inputs(new, ".parquet"), *still_given])
    lost = _versions(_inputs(old, ".parquet")).keys() - kept.keys()
    return f"it has {len(lost):,} occultation(s) that the new table lacks, such as {min(lost)}" if lost else ""


def lost_lines(old: Path, new: Path, still_given: Iterable[np.ndarray]) -> str:
    """A day can have more rows than before and still lack some, if its first files have been purged since.

    `still_given` has the times of lines that are not lost, although they may have no rows now.
    """
    before = np.unique(np.concatenate(list(_unique_values(old, "time"))))
    after = np.unique(np.concatenate([*_unique_values(new, "time"), *still_given]))
    slack = np.timedelta64(round(SAME_LINE_WITHIN * 1000), "ms")
    lost = before[np.searchsorted(after, before - slack) == np.searchsorted(after, before + slack, side="right")]
    if not lost.size:
        return ""
    first = str(lost[0].astype("M8[s]")).replace("T", " ")
    return f"it has {lost.size:,} scan line(s) that the new table lacks, beginning at {first}"


def lost_versions(old: Path, new: Path) -> str:
    versions = _versions(_inputs(new, ".parquet"))
    for granule, version in _versions(_inputs(old, ".parquet")).items():
        if versions.get(granule, version) < version:
            return f"it has version {version} of {granule}, and the new table has an earlier one"
    return ""


def _versions(names: Iterable[str]) -> dict[str, int]:
    """Return the latest version of each granule among some file names."""
    versions: dict[str, int] = {}
    for name in names:
        if match := _VERSIONED_NAME.search(name.upper()):
            versions[match[1]] = max(int(match[2] or 0), versions.get(match[1], 0))
    return versions
