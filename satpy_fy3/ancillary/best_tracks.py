"""The text of cyclone tracks: ATCF b-decks, CMA's best tracks, IBTrACS and a plain table."""

import datetime as dt
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from satpy_fy3.ancillary.parsing import parse_latitude, parse_longitude, parse_number, parse_time
from satpy_fy3.ancillary.tables import LATITUDE, LONGITUDE, Row, find_table
from satpy_fy3.science.sphere import KNOT

_ATCF_START = re.compile(r'^\s*"?[A-Za-z]{2}"?\s*([,;\t])\s*"?\d\d?"?\s*\1\s*"?\d{10}\b', re.MULTILINE)
_CMA_START = re.compile(r"^\s*66666\s", re.MULTILINE)
_ATCF_FIELDS = {
    "basin": 0,
    "number": 1,
    "time": 2,
    "minutes": 3,
    "kind": 4,
    "latitude": 6,
    "longitude": 7,
    "wind": 8,
    "name": 27,
}
_COLUMNS = {
    "id": ("sid",),
    "name": ("name", "storm", "名称"),
    "time": ("isotime", "time", "datetime", "date", "时间", "日期"),
    "date": ("date", "日期"),
    "longitude": LONGITUDE,
    "latitude": LATITUDE,
    "WMO_WIND": ("wmowind",),
    "USA_WIND": ("usawind",),
    "ATCF id": ("usaatcfid",),
}


class Fix(NamedTuple):
    time: dt.datetime
    lon: float
    lat: float
    wind: float  # m s-1


@dataclass
class Storm:
    id: str
    name: str
    #: The fixes, and where their winds come from. They are parsed only for the storm that is wanted.
    parse: Callable[[list[Row]], tuple[list[Fix], str]]
    rows: list[Row] = field(default_factory=list)
    other_ids: set[str] = field(default_factory=set)

    def is_called(self, text: str) -> bool:
        return text.strip().casefold() in {each.casefold() for each in (self.id, self.name, *self.other_ids) if each}


def storms_in(text: str) -> Iterator[Storm]:
    """Yield the storms in a track file, whose format is recognised from its content."""
    head = text[:20_000]
    if _CMA_START.search(head):
        return _cma_storms(text)
    if match := _ATCF_START.search(head):
        return _atcf_storms(text, match[1])
    if rows := find_table(text, _COLUMNS, ("time", "longitude", "latitude")):
        return _table_storms(rows)
    raise ValueError("is no ATCF b-deck, CMA best track, IBTrACS file with its header, or table of time, lon and lat")


def _numbered_lines(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines with their numbers, without the title, blank lines and comments."""

    def is_title(line: str) -> bool:
        return not start.match(line) and not re.search(r"(?<!\d)\d{10}(?!\d)", line)  # which would be a damaged fix

    lines = itertools.dropwhile(lambda each: is_title(each[1]), enumerate(text.split("\n"), 1))
    return ((number, line) for number, line in lines if line.strip(",;\t \xa0") and not line.startswith("#"))


def _atcf_storms(text: str, delimiter: str) -> Iterator[Storm]:
    storms: dict[tuple[str, str], Storm] = {}
    for number, line in _numbered_lines(text, _ATCF_START):
        cells = [cell.strip().strip('"').strip() for cell in line.split(delimiter)]
        if len(cells) < 8 or cells[4].upper() != "BEST" or not cells[0].isalpha():
            raise ValueError(f"line {number} is no whole line of a best track (a b-deck); forecasts are not read")
        row = Row(number, {key: cells[index] for key, index in _ATCF_FIELDS.items() if index < len(cells)})
        basin, serial = cells[0].upper(), cells[1].zfill(2)
        start = row.parsed("time", parse_time)
        season = start.year + (basin == "SH" and start.month > 6)
        storm = storms.setdefault((basin, serial), Storm(f"{basin}{serial}{season}", "", _atcf_fixes))
        storm.rows.append(row)
        storm.name = row.cells.get("name") or storm.name
    return iter(storms.values())


def _atcf_fixes(rows: list[Row]) -> tuple[list[Fix], str]:
    def tenths(text: str) -> str:
        if not re.fullmatch(r"\d+[NSEWnsew]", text):
            raise ValueError(f"{text!r} is not tenths of a degree and a letter, such as 123N")
        return f"{int(text[:-1]) / 10}{text[-1]}"

    return [
        Fix(
            row.parsed("time", parse_time) + dt.timedelta(minutes=row.parsed("minutes", lambda text: int(text or 0))),
            row.parsed("longitude", lambda text: parse_longitude(tenths(text))),
            row.parsed("latitude", lambda text: parse_latitude(tenths(text))),
            row.parsed("wind", _wind) * KNOT,
        )
        for row in rows
    ], "ATCF"


def _cma_storms(text: str) -> Iterator[Storm]:
    blocks: list[tuple[int, list[str], list[Row]]] = []
    for number, line in _numbered_lines(text, _CMA_START):
        words = line.split()
        if words[0] == "66666" and len(words) >= 8:
            blocks.append((number, words, []))
        elif blocks and len(words) >= 6 and re.fullmatch(r"\d{10}", words[0]):
            cells = dict(zip(("time", "grade", "latitude", "longitude", "pressure", "wind"), words, strict=False))
            blocks[-1][2].append(Row(number, cells))
        else:
            raise ValueError(f"line {number} is not of a CMA best track. JMA's, which also begin 66666, are not read")
    years = sorted(rows[0].cells["time"][:4] for *_, rows in blocks if rows)
    for number, header, rows in blocks:
        if header[2].lstrip("0") != str(len(rows)):
            raise ValueError(f"line {number} promises {header[2]} fixes, but {len(rows)} follow; is it cut short?")
        name = " ".join(header[7:-1])
        secondary = "".join(re.findall(r"\(-\)\d*$", name))
        year = rows[0].cells["time"][:4]
        if int(header[3]) <= 1 and rows[0].cells["time"][4:6] == "12" and str(int(year) + 1) in years:
            year = str(int(year) + 1)  # a year's first storm may form in the December before
        numbers = {each + secondary for each in (header[1], *header[4].split(",")) if each != "0000"}
        yield Storm(f"{year}-{header[3]}{secondary}", name, _cma_fixes, rows, numbers)


def _cma_fixes(rows: list[Row]) -> tuple[list[Fix], str]:
    return [
        Fix(
            row.parsed("time", parse_time),
            row.parsed("longitude", lambda text: parse_longitude(str(int(text) / 10))),
            row.parsed("latitude", lambda text: parse_latitude(str(int(text) / 10))),
            row.parsed("wind", _wind),
        )
        for row in rows
    ], "CMA"


def _table_storms(rows: Iterable[Row]) -> Iterator[Storm]:
    """Yield one storm at a time. An IBTrACS file keeps each storm's rows together."""
    data = (row for row in rows if not row.cells["latitude"].startswith("degrees"))  # IBTrACS's line of units
    for key, group in itertools.groupby(data, lambda row: row.cells.get("id") or row.cells.get("name", "")):
        its_rows = list(group)
        name = its_rows[-1].cells.get("name", "")
        others = {row.cells.get("ATCF id", "") for row in its_rows}
        yield Storm(key, "" if name in ("NOT_NAMED", "UNNAMED") else name, _table_fixes, its_rows, others)


def _table_fixes(rows: list[Row]) -> tuple[list[Fix], str]:
    """Read a storm's fixes. All its winds come from one column, because agencies average over different times."""
    source = next((key for key in ("WMO_WIND", "USA_WIND") if any(row.cells.get(key) for row in rows)), "none")
    return [
        Fix(
            row.parsed("time", lambda text, row=row: _table_time(row.cells.get("date", text), text)),  # type: ignore[misc]
            row.parsed("longitude", parse_longitude),
            row.parsed("latitude", parse_latitude),
            row.parsed(source, _wind) * KNOT,
        )
        for row in rows
    ], source


def _table_time(date: str, time: str) -> dt.datetime:
    text = time if date in time else f"{date} {time}"
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d|\d{5}([.,]\d+)?$", text):
        raise ValueError(
            f"{text!r} is a date as a spreadsheet rewrote it, and is ambiguous; write it as 2024-09-15 06:00"
        )
    return parse_time(text)


def _wind(text: str) -> float:
    value = parse_number(text) if text else 0
    return value if value > 0 else math.nan
