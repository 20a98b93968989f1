"""The text of cyclone tracks: ATCF b-decks, CMA's best tracks, HURDAT2, IBTrACS and a plain table."""

import datetime as dt
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from satpy_fy3.ancillary.parsing import parse_latitude, parse_longitude, parse_number
from satpy_fy3.ancillary.table_places import PLACE_COLUMNS, has_places, read_places
from satpy_fy3.ancillary.table_times import TIME_COLUMNS, has_times, read_times
from satpy_fy3.ancillary.tables import Row, Table, find_table
from satpy_fy3.science.sphere import KNOT
from satpy_fy3.times import parse_time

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
_HURDAT_START = re.compile(r"^[A-Z]{2}\d{6}, *[\w-]*, *\d+,? *$", re.MULTILINE)
_COLUMNS = {
    "id": ("sid", "(storm|track|tc|cyclone)_?id", "id", "台风编号"),
    "name": ("name", "storm(name)?", "(台风)?名称"),
    **TIME_COLUMNS,
    **PLACE_COLUMNS,
    "WMO_WIND": ("wmowind",),
    "USA_WIND": ("usawind",),
    "ATCF id": ("usaatcfid",),
}
_STORMS_APART = dt.timedelta(days=30)  # between fixes that have one name or number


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
    if _HURDAT_START.search(head):
        return _hurdat_storms(text)
    if table := find_table(text, _COLUMNS, lambda columns: has_times(columns) and has_places(columns)):
        return _table_storms(table)
    raise ValueError("is no ATCF b-deck, CMA best track, HURDAT2, IBTrACS file, or table of time, lon and lat")


def _numbered_lines(text: str, start: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines with their numbers, without the title, blank lines and comments."""

    def is_title(line: str) -> bool:
        return not start.match(line) and not re.search(r"(?<!\d)\d{10}(?!\d)", line)  # which would be a damaged fix

    lines = itertools.dropwhile(lambda each: is_title(each[1]), enumerate(text.split("\n"), 1))
    return ((number, line) for number, line in lines if line.strip(",;\t \xa0") and not line.startswith("#"))


def _atcf_storms(text: str, delimiter: str) -> Iterator[Storm]:
    numbered = defaultdict(list)
    for number, line in _numbered_lines(text, _ATCF_START):
        cells = [cell.strip().strip('"').strip() for cell in line.split(delimiter)]
        if len(cells) < 8 or cells[4].upper() != "BEST" or not cells[0].isalpha():
            raise ValueError(f"line {number} is no whole line of a best track (a b-deck); forecasts are not read")
        row = Row(number, {key: cells[index] for key, index in _ATCF_FIELDS.items() if index < len(cells)})
        numbered[cells[0].upper(), cells[1].zfill(2)].append(row)
    for (basin, serial), its_rows in numbered.items():
        for rows, times in _separate_storms(its_rows, [row.parsed("time", parse_time) for row in its_rows]):
            season = times[0].year + (basin == "SH" and times[0].month > 6)
            year = max(season, times[-1].year) if serial == "01" else season  # a first storm may form in December
            name = next(filter(None, (row.cells.get("name") for row in reversed(rows))), "")
            yield Storm(
                f"{basin}{serial}{year}",
                name,
                _atcf_fixes,
                rows,
                {f"{basin}{serial}{season}"} if len(rows) == len(its_rows) else set(),
            )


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


def _hurdat_storms(text: str) -> Iterator[Storm]:
    storms: list[Storm] = []
    for number, line in _numbered_lines(text, _HURDAT_START):
        cells = [cell.strip() for cell in line.split(",")]
        if _HURDAT_START.match(line):
            storms.append(Storm(cells[0], cells[1].replace("UNNAMED", ""), _hurdat_fixes))
        elif storms and len(cells) >= 7:
            fix = {"time": " ".join(cells[:2]), "latitude": cells[4], "longitude": cells[5], "wind": cells[6]}
            storms[-1].rows.append(Row(number, fix))
        else:
            raise ValueError(f"line {number} is no whole line of HURDAT2")
    return (storm for storm in storms if storm.rows)


def _hurdat_fixes(rows: list[Row]) -> tuple[list[Fix], str]:
    return [
        Fix(
            row.parsed("time", parse_time),
            row.parsed("longitude", parse_longitude),
            row.parsed("latitude", parse_latitude),
            row.parsed("wind", _wind) * KNOT,
        )
        for row in rows
    ], "HURDAT2"


def _table_storms(table: Table) -> Iterator[Storm]:
    """Yield one storm at a time. An IBTrACS file keeps each storm's rows together."""
    rows = list(itertools.islice(all_rows := table.rows(), 10))
    ids = [row.cells.get("id") for row in rows]
    if len(ids) > 1 and any(ids == [str(first + n) for n in range(len(ids))] for first in (0, 1)):
        del table.columns["id"]  # It counts the rows, and not the storms.
    parse, without_id = partial(_table_fixes, table), defaultdict[str, list[Row]](list)
    for id_, group in itertools.groupby(
        itertools.chain(rows, all_rows), lambda row: "id" in table.columns and row.cells["id"]
    ):
        rows = list(group)
        if id_:
            name = rows[-1].cells.get("name", "")
            others = {row.cells.get("ATCF id", "") for row in rows}
            yield Storm(id_, "" if name in ("NOT_NAMED", "UNNAMED") else name, parse, rows, others)
        else:
            for row in rows:
                without_id[row.cells.get("name", "")].append(row)
    for name, rows in without_id.items():
        runs = _separate_storms(rows, read_times(table, rows))
        for its_rows, times in runs:
            yield Storm(f"{name}-{times[0]:%Y%m%d}".lstrip("-") if len(runs) > 1 else name, name, parse, its_rows)


def _separate_storms(rows: list[Row], times: list[dt.datetime]) -> list[tuple[list[Row], list[dt.datetime]]]:
    """Put rows in time order, and split them where they are too far apart to be of one storm."""
    runs: list[tuple[list[Row], list[dt.datetime]]] = []
    for time, row in sorted(zip(times, rows, strict=True), key=lambda each: each[0]):
        if not runs or time - runs[-1][1][-1] > _STORMS_APART:
            runs.append(([], []))
        runs[-1][0].append(row)
        runs[-1][1].append(time)
    return runs


def _table_fixes(table: Table, rows: list[Row]) -> tuple[list[Fix], str]:
    """Read a storm's fixes. All its winds come from one column, because agencies average over different times."""
    source = next((key for key in ("WMO_WIND", "USA_WIND") if any(row.cells.get(key) for row in rows)), "none")
    lons, lats = read_places(table, rows)
    if unplaced := [row.line for row, lon in zip(rows, lons, strict=True) if math.isnan(lon)]:
        raise ValueError(f"line {unplaced[0]} has no position")
    return list(
        map(Fix, read_times(table, rows), lons, lats, (row.parsed(source, _wind) * KNOT for row in rows))
    ), source


def _wind(text: str) -> float:
    value = parse_number(text) if text else 0
    return value if value > 0 else math.nan
