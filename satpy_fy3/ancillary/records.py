"""A table of observations with times: buoys, ships, ionosondes."""

import datetime as dt
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.parsing import parse_number
from satpy_fy3.ancillary.stations import STATION_COLUMNS, Place, Stations, name_and_id, one_station
from satpy_fy3.ancillary.table_places import PLACE_COLUMNS, check_are_decimal, has_places, parse_places
from satpy_fy3.ancillary.table_times import TIME_COLUMNS, TimeReader, has_times
from satpy_fy3.ancillary.tables import BLANKS, Column, Row, Table, find_table, text_of, titled, warn_about
from satpy_fy3.errors import UnknownNameError, unknown_name
from satpy_fy3.formats import limits

# Codes for a missing value. CMA's begin with 9999, and NDBC's archives also use 99.
_CODES = (-9999.9, -9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9, 32766, 32767, 99999, 999998, 999999)
_NDBC_CODES = (99, 99.9)
_COLUMNS = STATION_COLUMNS | PLACE_COLUMNS | TIME_COLUMNS | {"depth": ("depth|深度",)}
_ROWS_AT_ONCE = 20_000  # A row takes a kilobyte as text, and 40 bytes as numbers.
_ROWS_TO_JUDGE_A_COLUMN = 200


class Records(NamedTuple):
    #: A row for each record that has a value: station ("" for none), time as it is written, its zone, longitude,
    #: latitude and value, and depth if the table has depths.
    records: pd.DataFrame
    columns: Mapping[str, Column]  # "value", and "station" and "depth" if there are any
    stated_zones: set[dt.timedelta]
    left_out: Counter[str]


def read_records(
    source: Filename | pd.DataFrame,
    variable: str | None,
    dataset: str,
    place: Place | None = None,
    named: Mapping[str, str] | None = None,
    zone: dt.timedelta | None = None,
) -> Records:
    """Read one column: `variable`, or else the one named like the dataset, or else the only one that has numbers."""
    fixed = None if place is None else one_station(place)
    with text_of(source, limits.OBSERVATION_BYTES) as text:
        table = _table_of_records(text, named or {}, has_a_place=bool(fixed))
        value = _value_column(table, variable, dataset)
        table.columns = {key: column for key, column in table.columns.items() if column != value or key != "depth"}
        table.columns["value"] = value
        reader = _RowReader(table, fixed, zone)
        records = joined_records([reader.read(rows) for rows in _batches(table.rows())])
        if not fixed:
            check_are_decimal(table, records[["longitude", "latitude"]].drop_duplicates().to_numpy().T)
    for message in reader.warnings():
        warn_about(source, message)
    columns = {key: column for key, column in table.columns.items() if key in ("value", "depth")}
    if station := table.columns.get("id") or table.columns.get("name"):
        columns["station"] = station
    return Records(records, columns, reader.times.stated_zones, reader.left_out)


def _table_of_records(text: str, named: Mapping[str, str], has_a_place: bool) -> Table:
    titles = {role: title for role, title in named.items() if role != "station"}
    if "station" in named:
        titles |= {"id": named["station"], "name": "", "wban": ""}
    needed = {key for key, title in titles.items() if title}
    table = find_table(text, _COLUMNS, lambda columns: has_times(columns) and needed <= columns.keys(), titles)
    if not table and needed:
        raise ValueError(f"has no header with a time and the column(s) {', '.join(filter(None, named.values()))}")
    if not table:
        raise ValueError(
            "has no header with a time, such as station,time,lon,lat,value; name its columns with `columns=`"
        )
    if has_places(table.columns) and has_a_place:
        raise ValueError("has its own positions, so give no place")
    if not has_places(table.columns) and not has_a_place:
        raise ValueError("has no longitude and latitude; name them with `columns=`, or give the place with `place=`")
    in_decibars = [column for column in table.header if "dbar" in column.note or "decibar" in column.note]
    if in_decibars and "depth" not in named:  # Floats in the sea give their depth as a pressure.
        table.columns.setdefault("depth", in_decibars[0])
    return table


def _value_column(table: Table, variable: str | None, dataset: str) -> Column:
    taken = [column for key, column in table.columns.items() if key != "depth"]
    others = [column for column in table.header if column.title and column not in taken]
    wanted = variable or dataset
    exact = [column for column in table.header if column.title.lstrip("#") == wanted]
    if found := titled(exact, wanted) or titled(others, wanted):
        return found
    if variable:
        raise UnknownNameError(unknown_name("single column", variable, [column.title for column in others]))
    if len(others) > 1:
        others = _with_numbers(table, others)
    if len(others) > 1:
        others = [column for column in others if column != table.columns.get("depth")]
    if len(others) != 1:
        titles = ", ".join(column.title for column in others) or "it has none with numbers"
        raise UnknownNameError(f"Choose the reference's column with `variable=`: {titles}.")
    return others[0]


def _with_numbers(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Drop the columns whose first cells are text, such as remarks. An empty column may have numbers further down."""
    keyed = {str(column.place): column for column in columns}
    rows = list(itertools.islice(table.rows(keyed), _ROWS_TO_JUDGE_A_COLUMN))
    is_whole_table = len(rows) < _ROWS_TO_JUDGE_A_COLUMN
    kept = []
    for key, column in keyed.items():
        cells = [row.cells[key] for row in rows if row.cells[key].lower() not in BLANKS]
        if any(map(_is_number, cells)) or not (cells or is_whole_table):
            kept.append(column)
    return kept


def _is_number(text: str) -> bool:
    try:
        parse_number(text)
    except ValueError:
        return False
    return True


def _batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    """Yield the rows some at a time. There is at least one batch, which may be empty."""
    while True:
        batch = list(itertools.islice(rows, _ROWS_AT_ONCE))
        yield batch
        if len(batch) < _ROWS_AT_ONCE:
            return


def joined_records(batches: list[pd.DataFrame]) -> pd.DataFrame:
    """Join some tables of records, and keep their stations as categories. The tables lose that column."""
    stations = union_categoricals([batch.pop("station") for batch in batches])
    return pd.concat(batches, ignore_index=True).assign(station=stations)


class _RowReader:
    """Turns rows into numbers, and keeps count of what it leaves out."""

    def __init__(self, table: Table, fixed: Stations | None, zone: dt.timedelta | None) -> None:
        self._table = table
        self._fixed = fixed
        self._is_ndbc = table.header[0].title.startswith(("#YY", "#STN"))
        self._codes_seen: set[float] = set()
        self._first_unplaced = 0
        self.times = TimeReader(table, table.rows(), zone)
        self.left_out: Counter[str] = Counter()

    def read(self, rows: Sequence[Row]) -> pd.DataFrame:
        values = self._values(rows)
        rows = list(itertools.compress(rows, ~np.isnan(values)))
        lons, lats = self._places(rows)
        times, zones = self.times.read(rows)
        columns = {
            "time": times,
            "zone": zones,
            "longitude": lons,
            "latitude": lats,
            "value": values[~np.isnan(values)],
        }
        if "depth" in self._table.columns:
            depths = _numbers(rows, "depth")
            in_a_metre = 100 if "cm" in self._table.columns["depth"].note else 1
            columns["depth"] = np.where(np.isin(depths, _CODES), np.nan, depths / in_a_metre)
        return pd.DataFrame({**columns, "station": self._stations(rows)})[np.isfinite(lons)]

    def warnings(self) -> Iterator[str]:
        if self._codes_seen and not self._is_ndbc:
            listed = ", ".join(f"{code:g}" for code in sorted(self._codes_seen))
            yield f"{self.left_out['with a code for missing']} value(s) of {listed} are taken as missing"
        if self._first_unplaced:
            count = self.left_out["without a position"]
            yield f"{count} row(s) have no position and are left out; the first is line {self._first_unplaced}"

    def _values(self, rows: Sequence[Row]) -> np.ndarray:
        values = _numbers(rows, "value")
        is_direction = self._table.columns["value"].note in ("degT", "deg")  # 99 is a real direction.
        coded = np.isin(values, _CODES + _NDBC_CODES if self._is_ndbc and not is_direction else _CODES)
        self._codes_seen.update(values[coded].tolist())
        self.left_out += Counter({"with a code for missing": int(coded.sum())})
        return np.where(coded, np.nan, values)

    def _places(self, rows: Sequence[Row]) -> np.ndarray:
        if self._fixed:
            return np.array([self._fixed.lons, self._fixed.lats]).repeat(len(rows), axis=1)
        places = parse_places(self._table, rows)
        unplaced = np.flatnonzero(np.isnan(places[0]))
        if unplaced.size:
            self._first_unplaced = self._first_unplaced or rows[unplaced[0]].line
            self.left_out["without a position"] += unplaced.size
        return places

    def _stations(self, rows: Sequence[Row]) -> pd.Categorical:
        default = self._fixed.names[0] if self._fixed else ""
        keys = [tuple(map(row.cells.get, STATION_COLUMNS)) for row in rows]
        labels = {}
        for key, row in dict(zip(keys, rows, strict=True)).items():
            name, id_ = name_and_id(row)
            labels[key] = id_ or name or default
        return pd.Categorical([labels[key] for key in keys], pd.Index(sorted(set(labels.values())), dtype=object))


def _numbers(rows: Sequence[Row], key: str) -> np.ndarray:
    def parse(text: str) -> float:
        return math.nan if text.lower() in BLANKS else parse_number(text)

    values = pd.to_numeric(np.array([row.cells[key] for row in rows], object), "coerce").astype(float)
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        values[index] = rows[index].parsed(key, parse)
    return values
