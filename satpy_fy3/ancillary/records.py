"""A table of observations with times: buoys, ships, ionosondes."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.parsing import parse_number
from satpy_fy3.ancillary.stations import STATION_COLUMNS, Place, name_and_id, one_station, warn_of_unplaced
from satpy_fy3.ancillary.table_places import PLACE_COLUMNS, has_places, read_places
from satpy_fy3.ancillary.table_times import TIME_COLUMNS, has_times, read_times
from satpy_fy3.ancillary.tables import BLANKS, Column, Row, Table, find_table, text_of, warn_about
from satpy_fy3.errors import UnknownNameError, unknown_name
from satpy_fy3.formats import limits

# Codes for a missing value. CMA's begin with 9999, and NDBC's archives also use 99.
_CODES = (-9999.9, -9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9, 32766, 32767, 99999, 999998, 999999)
_NDBC_CODES = (99, 99.9)


class Records(NamedTuple):
    #: A row for each record that has a value, with station ("" for none), time, longitude, latitude and value.
    records: pd.DataFrame
    column: Column


def read_records(
    source: Filename | pd.DataFrame, variable: str | None, dataset: str, place: Place | None = None
) -> Records:
    """Read one column: `variable`, or else the one named like the dataset, or else the only one that is left."""
    fixed = None if place is None else one_station(place)
    with text_of(source, limits.OBSERVATION_BYTES) as text:
        if not (table := find_table(text, STATION_COLUMNS | PLACE_COLUMNS | TIME_COLUMNS, has_times)):
            raise ValueError("has no header with a time, such as station,time,lon,lat,value")
        if has_places(table.columns) == bool(fixed):
            cause = (
                "has its own positions, so give no place"
                if fixed
                else "has no longitude and latitude; give the station's place with `place=`"
            )
            raise ValueError(cause)
        table.columns["value"] = _value_column(table, variable, dataset)
        rows = list(table.rows())
        values = _values(source, table, rows)
        rows = [row for row, value in zip(rows, values, strict=True) if not math.isnan(value)]
        lons, lats = (fixed.lons.repeat(len(rows)), fixed.lats.repeat(len(rows))) if fixed else read_places(table, rows)
        records = pd.DataFrame(
            {
                "station": pd.Categorical(_stations(rows, fixed.names[0] if fixed else "")),
                "time": pd.DatetimeIndex(read_times(table, rows)).as_unit("ns"),
                "longitude": lons,
                "latitude": lats,
                "value": values[~np.isnan(values)],
            }
        )
    warn_of_unplaced(source, rows, lons)
    return Records(records.dropna().sort_values("time", kind="stable", ignore_index=True), table.columns["value"])


def _value_column(table: Table, variable: str | None, dataset: str) -> Column:
    others = [each for each in table.header if each.title and each not in table.columns.values()]
    wanted = variable or dataset
    for found in (
        [each for each in table.header if each.title.lstrip("#") == wanted],
        [
            each
            for each in others
            if each.name == re.sub(r"[\W_]+", "_", wanted.lower()) or each.title.lower() == wanted.lower()
        ],
        [] if variable else others,
    ):
        if len(found) == 1:
            return found[0]
    titles = [each.title for each in others]
    raise UnknownNameError(
        unknown_name("single column", variable, titles)
        if variable
        else f"Choose the reference's column with `variable=`: {', '.join(titles) or 'it has none'}."
    )


def _values(source: object, table: Table, rows: Sequence[Row]) -> np.ndarray:
    def parse(text: str) -> float:
        return math.nan if text.lower() in BLANKS else parse_number(text)

    values = pd.to_numeric(np.array([row.cells["value"] for row in rows], object), "coerce").astype(float)
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        values[index] = rows[index].parsed("value", parse)
    is_ndbc = table.header[0].title.startswith(("#YY", "#STN"))
    is_direction = table.columns["value"].note == "degT"  # 99 is a real direction.
    coded = np.isin(values, _CODES + _NDBC_CODES if is_ndbc and not is_direction else _CODES)
    if coded.any() and not is_ndbc:
        listed = ", ".join(f"{code:g}" for code in np.unique(values[coded]))
        warn_about(source, f"{coded.sum()} value(s) of {listed} are taken as missing")
    return np.where(coded, np.nan, values)


def _stations(rows: Sequence[Row], default: str) -> list[str]:
    keys = [tuple(map(row.cells.get, STATION_COLUMNS)) for row in rows]
    named = {key: name_and_id(row) for key, row in dict(zip(keys, rows, strict=True)).items()}
    return [named[key][1] or named[key][0] or default for key in keys]
