"""Station lists."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.parsing import parse_latitude, parse_longitude
from satpy_fy3.ancillary.tables import LATITUDE, LONGITUDE, Row, find_table, read_text
from satpy_fy3.errors import FormatError, UsageError
from satpy_fy3.formats import limits

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "name": (
        "name",
        "stationname",
        "sitename",
        "站名",
        "站点名称",
        "台站名称",
        "名称",
        "station",
        "site",
        "站点",
        "台站",
    ),
    "id": ("id", "stationid", "siteid", "stid", "wmo", "wmoid", "code", "区站号", "站号", "台站号", "编号"),
    "longitude": LONGITUDE,
    "latitude": LATITUDE,
}
_TOTALS = ("total", "sum", "average", "合计", "总计", "平均")


class Stations(NamedTuple):
    names: np.ndarray
    lons: np.ndarray
    lats: np.ndarray


def read_stations(path: Filename) -> Stations:
    try:
        return _from_text(read_text(path, limits.STATION_BYTES))
    except ValueError as error:
        raise FormatError(path, str(error)) from error


def stations_of(table: "pd.DataFrame") -> Stations:
    """Read a user's table by the rules for a file."""
    try:
        return _from_text(table.to_csv(index=table.index.name is not None))
    except ValueError as error:
        raise UsageError(f"The table of stations cannot be used: {error}") from error


def one_station(lon: float, lat: float) -> Stations:
    return _from_rows([Row(1, {"longitude": repr(lon), "latitude": repr(lat)})])


def place_name(lon: float, lat: float) -> str:
    return f"{abs(lat):g}{'NS'[lat < 0]} {abs(lon):g}{'EW'[lon < 0]}"


def _from_text(text: str) -> Stations:
    rows = find_table(text, _COLUMNS, ("longitude", "latitude"))
    if rows is None:
        raise ValueError("has no header with a longitude and a latitude, such as name,lon,lat or 站名,经度,纬度")
    return _from_rows(rows)


def _from_rows(rows: Iterable[Row]) -> Stations:
    found = dict.fromkeys(map(_station, rows))  # a row that is repeated whole counts once
    if not 0 < len(found) <= limits.STATIONS:
        raise ValueError(f"has {len(found):,} stations, not 1 to {limits.STATIONS:,} (the limit)")
    names, ids, lons, lats = zip(*found, strict=True)
    uses = Counter[str](names)
    labels = [f"{name} ({id_})" if uses[name] > 1 and id_ else name for name, id_ in zip(names, ids, strict=True)]
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"has {count} stations called {label!r}; give each its own name, or add a column of ids")
    return Stations(np.array(labels, object), np.array(lons), np.array(lats))


def _station(row: Row) -> tuple[str, str, float, float]:
    lon, lat = row.parsed("longitude", parse_longitude), row.parsed("latitude", parse_latitude)
    name, id_ = (re.sub(r"[\s\0-\x1f\x7f]+", " ", row.cells.get(key, "")).strip() for key in ("name", "id"))
    if (name or id_).lower() in _TOTALS:
        raise ValueError(f"line {row.line} is a total, not a station; remove it")
    return name or id_ or place_name(lon, lat), id_, lon, lat
