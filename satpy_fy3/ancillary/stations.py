"""Station lists."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.parsing import parse_latitude, parse_longitude
from satpy_fy3.ancillary.table_places import PLACE_COLUMNS, has_places, read_places
from satpy_fy3.ancillary.tables import Row, find_table, text_of, warn_about
from satpy_fy3.errors import UsageError
from satpy_fy3.formats import limits

if TYPE_CHECKING:
    import pandas as pd

#: A longitude and a latitude in degrees.
Place = Sequence[float | str]
_EITHER = ("station", "site", "站点", "台站", "buoy", "ship")
STATION_COLUMNS = {
    "name": ("name", "stationname", "sitename", "站名", "站点名称", "台站名称", "名称", *_EITHER),
    "id": (
        *(
            "id",
            "stationid[cd]?",
            "siteid",
            "stid",
            r"id_\w+",
            "wmo",
            "wmoid",
            "code",
            "区站号",
            "站号",
            "台站号",
            "(站点)?编号",
        ),
        *(
            "stn(id)?",
            "usaf",
            "(station|site|ursi)(code|no|number)",
            "callsign|icao|ursi",
            "(buoy|ship|platform)id",
            *_EITHER,
        ),
    ),
    "wban": ("wban",),
}
_TOTALS = ("total", "sum", "average", "合计", "总计", "平均")


class Stations(NamedTuple):
    names: np.ndarray
    lons: np.ndarray
    lats: np.ndarray
    ids: np.ndarray


def read_stations(source: "Filename | pd.DataFrame") -> Stations:
    with text_of(source, limits.STATION_BYTES) as text:
        if not (table := find_table(text, STATION_COLUMNS | PLACE_COLUMNS, has_places)):
            raise ValueError("has no header with a longitude and a latitude, such as name,lon,lat or 站名,经度,纬度")
        rows = list(table.rows())
        lons, lats = read_places(table, rows)
        located = np.flatnonzero(np.isfinite(lons))
        stations = _named([(*name_and_id(rows[each]), lons[each], lats[each]) for each in located])
    warn_of_unplaced(source, rows, lons)
    return stations


def is_place(given: object) -> bool:
    return isinstance(given, tuple | list | np.ndarray)


def as_place(given: Place) -> tuple[float, float]:
    """Return a user's longitude, between -180 and 180, and latitude. Each may be a number, or text such as "135E"."""
    if not is_place(given) or len(given) != 2:
        raise UsageError(f"A place is (longitude, latitude), not {given!r}.")
    try:
        return parse_longitude(str(given[0])), parse_latitude(str(given[1]))
    except ValueError as error:
        raise UsageError(str(error)) from error


def one_station(place: Place) -> Stations:
    return _named([("", "", *as_place(place))])


def place_name(lon: float, lat: float) -> str:
    return f"{abs(lat):g}{'NS'[int(lat < 0)]} {abs(lon):g}{'EW'[int(lon < 0)]}"


def name_and_id(row: Row) -> tuple[str, str]:
    name, id_ = (re.sub(r"[\s\0-\x1f\x7f]+", " ", row.cells.get(key, "")).strip() for key in ("name", "id"))
    if (name or id_).lower() in _TOTALS:
        raise ValueError(f"line {row.line} is a total, not a station; remove it")
    wban = row.cells.get("wban", "")  # In NOAA's ISD, only the two numbers together tell some stations apart.
    return name, id_ if wban in ("", "99999") else f"{id_}-{wban}".lstrip("-")


def warn_of_unplaced(source: "Filename | pd.DataFrame", rows: Sequence[Row], lons: np.ndarray) -> None:
    if (unplaced := np.flatnonzero(np.isnan(lons))).size:
        message = (
            f"{unplaced.size} row(s) have no position and are left out; the first is line {rows[unplaced[0]].line}"
        )
        warn_about(source, message)


def _named(stations: Sequence[tuple[str, str, float, float]]) -> Stations:
    found = dict.fromkeys(stations)  # a row that is repeated whole counts once
    if not 0 < len(found) <= limits.STATIONS:
        raise ValueError(f"has {len(found):,} stations, not 1 to {limits.STATIONS:,} (the limit)")
    _, ids, lons, lats = zip(*found, strict=True)
    names = [name or id_ or place_name(lon, lat) for name, id_, lon, lat in found]
    uses = Counter(names)
    labels = [f"{name} ({id_})" if uses[name] > 1 and id_ else name for name, id_ in zip(names, ids, strict=True)]
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"has {count} stations called {label!r}; give each its own name, or add a column of ids")
    return Stations(np.array(labels, object), np.array(lons), np.array(lats), np.array(ids, object))
