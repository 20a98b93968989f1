"""The times in a table's rows, from one column or several, in the time zone that its header declares."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from satpy_fy3.ancillary.parsing import parse_number
from satpy_fy3.ancillary.tables import Column, Row, Table
from satpy_fy3.times import NAMED_ZONES, parse_time, parse_zone, split_zone, zone_in

_STAMPS = (
    "isotime",
    "time",
    "datetime",
    "timestamp",
    "(obs|observation|valid)time",
    "(utc|gmt)(time)?",
    "(观测|资料)?时间|时次|世界时",
)
TIME_COLUMNS = {
    "time": (*_STAMPS, "(beijing|local)time|bjt|北京时间?", "hhmm"),
    "date": ("date|日期|yyyymmdd",),
    "year": ("year(data)?|yyyy|yy|yr|年份?",),
    "month": ("month|mon(data)?|mo|月份?",),
    "day": ("day(data)?|dd|dy|日",),
    "day of year": ("doy|dayofyear",),
    "hour": ("hour(data)?|hh|hr|小?时",),
    "minute": ("minute|min(data)?|mn|分钟?",),
    "second": ("second|sec|ss|秒",),
    "zone": ("timezone|tz|时区",),
}
_REWRITTEN = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d|\d{5}([.,]\d+)?$")
_ZONE_IN_A_TITLE = re.compile("|".join([r"(utc|gmt) ?[-+] ?[\d:]+", *NAMED_ZONES.values()]))
_VAGUE_ZONE_IN_A_TITLE = re.compile(
    r"local (\w+ )?time|[当本]地时|地方时|(?:times? (?:are |is )?in|time ?zone\W+) ?(?P<name>[\w/]+)"
)
_DECLARED_ORDER = re.compile(r"(dd\W?mm|mm\W?dd)\W?yyyy", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.:](\d\d?)[-/.:](\d{4})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WITH_A_MONTHS_NAME = (
    re.compile(rf"(?P<day>\d\d?)[- /]?{_MONTH}[- /]?(?P<year>\d{{4}}),?", re.IGNORECASE),
    re.compile(rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}}),?", re.IGNORECASE),
)


def has_times(columns: Iterable[str]) -> bool:
    keys = set(columns)
    return bool(keys & {"time", "date"}) or keys >= {"year", "month", "day"} or keys >= {"year", "day of year"}


def read_times(table: Table, rows: Sequence[Row]) -> list[dt.datetime]:
    """Return the UTC of each row."""
    times, zones = TimeReader(table, rows).read(rows)
    return (times - zones).tolist()


class TimeReader:
    """Reads the times of a table, some rows at a time. `zone` is the user's, which wins over the table's."""

    def __init__(self, table: Table, all_rows: Iterable[Row], zone: dt.timedelta | None = None) -> None:
        self._columns = {key: table.columns[key] for key in TIME_COLUMNS if key in table.columns}
        self._title = table.title
        self._users_zone = zone
        self._is_hhmm = _is_hhmm(self._columns.values(), all_rows)
        order = _DECLARED_ORDER.search(" ".join(column.title + column.note for column in self._columns.values()))
        self._first_part = order[0][:2].lower() if order else ""
        #: The zones that the table itself has stated for the rows that have been read.
        self.stated_zones: set[dt.timedelta] = set()

    def read(self, rows: Sequence[Row]) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' times as they are written, and their offsets from UTC."""
        numbers: dict[tuple[str, ...], int] = {}
        parsed: list[tuple[dt.datetime, dt.timedelta]] = []
        indices = []
        for row in rows:
            texts = tuple(row.cells[key] for key in self._columns)
            if texts not in numbers:
                numbers[texts] = len(parsed)
                parsed.append(row.parsed("time", partial(self._parse, row.cells)))
            indices.append(numbers[texts])
        times = np.array([time for time, _ in parsed], "M8[us]")
        zones = np.array([zone for _, zone in parsed], "m8[us]")
        return times[indices], zones[indices]

    def _parse(self, cells: Mapping[str, str], _: str) -> tuple[dt.datetime, dt.timedelta]:
        dates = {key: _with_the_year_first(cells[key], self._first_part) for key in ("date", "time") if key in cells}
        written, zone_text = split_zone(_as_one_text({**cells, **dates}, self._is_hhmm))
        return parse_time(written), self._zone(zone_text or cells.get("zone", ""))

    def _zone(self, of_the_cell: str) -> dt.timedelta:
        try:
            stated = parse_zone(of_the_cell) if of_the_cell else self._zone_of_the_header
        except ValueError as error:
            if self._users_zone is None:
                advice = "write the offset, as in 'time (UTC+8)', or for a reference give `time_zone=`"
                raise ValueError(f"{error}; {advice}") from error
            stated = None
        if stated is not None:
            self.stated_zones.add(stated)
        return (stated or dt.timedelta()) if self._users_zone is None else self._users_zone

    @cached_property
    def _zone_of_the_header(self) -> dt.timedelta | None:
        """The offset from UTC that the time columns state, or else the title."""
        zones = {zone_in(f"{each.note} {each.name.replace('_', ' ')}") for each in self._columns.values()} - {None}
        if len(zones) > 1:
            raise ValueError("its time columns name different time zones")
        if zones:
            return zones.pop()
        title = self._title.lower()
        if match := _ZONE_IN_A_TITLE.search(title):
            return zone_in(match[0])
        if match := _VAGUE_ZONE_IN_A_TITLE.search(title):
            return zone_in(match["name"] or match[0])
        return None


def _is_hhmm(columns: Iterable[Column], rows: Iterable[Row]) -> bool:
    """Without leading zeros, 600 is 06:00. Then 30 in the same column is 00:30, and not an hour."""
    if any("hhmm" in f"{column.name} {column.note}".lower() for column in columns):
        return True
    for row in rows:
        clocks = [row.cells[key] for key in ("time", "hour") if row.cells.get(key)]
        if any(clock.isdigit() and len(clock) <= 4 and int(clock) > 24 for clock in clocks):
            return True
        if clocks and all(len(clock) > 8 for clock in clocks):  # Whole times leave no doubt, so the search can end.
            return False
    return False


def _with_the_year_first(text: str, first_part: str) -> str:
    """Rewrite a date whose order is beyond doubt: it names its month, or its header says what comes first."""
    if first_part and (match := _YEAR_LAST.match(text)):
        day, month = (match[1], match[2]) if first_part == "dd" else (match[2], match[1])
        return f"{match[3]}-{month}-{day}{text[match.end() :]}"
    for form in _WITH_A_MONTHS_NAME:
        if match := form.match(text):
            return f"{match['year']}-{_MONTHS.index(match['month'].lower()) + 1}-{match['day']}{text[match.end() :]}"
    return text


def _as_one_text(cells: Mapping[str, str], is_hhmm: bool) -> str:
    date, time = cells.get("date", ""), cells.get("time", "")
    if re.match(r"\d{4}\D\d|\d{8}", time) or _REWRITTEN.match(time) or not has_times(cells.keys() - {"time"}):
        date, time = time, ""
    date = date or _date_of_parts(cells)
    if _REWRITTEN.match(date):
        raise ValueError(
            f"{date!r} is a date as a spreadsheet rewrote it, and is ambiguous; write it as 2024-09-15 06:00"
        )
    clock = time or cells.get("hour", "")
    if not clock and cells.keys() & {"hour"}:
        raise ValueError("it has no hour")
    day = re.fullmatch(r"(\d{4}\D?\d\d?\D?\d\d?日?)(?:[ T]0?0:00(?::00)?)?", date)
    if not clock or not day or len(day[1]) > 8 * day[1].isdigit() > 0:
        return date
    if is_hhmm and clock.isdigit():
        return f"{day[1]} {clock.zfill(4)}"
    if time and not re.fullmatch(r"\d\d?(\.\d+)?", time):
        return f"{day[1]} {time}"
    return f"{day[1]} {clock if ':' in clock else _clock_of_parts(clock, cells)}"


def _date_of_parts(cells: Mapping[str, str]) -> str:
    if "year" not in cells:
        return ""
    if (year := int(parse_number(cells["year"]))) < 100:
        raise ValueError(f"the year {cells['year']} is ambiguous; write it with four digits")
    if cells.keys() >= {"month", "day"}:
        return f"{year}-{parse_number(cells['month']):g}-{parse_number(cells['day']):g}"
    return str(dt.datetime.strptime(f"{year} {parse_number(cells.get('day of year', '')):g}", "%Y %j").date())


def _clock_of_parts(hour: str, cells: Mapping[str, str]) -> str:
    hours, rest = divmod(round(3600 * parse_number(hour)), 3600)
    minute, second = (parse_number(cells.get(key) or "0") for key in ("minute", "second"))
    return f"{hours}:{rest // 60 + minute:g}:{rest % 60 + second:g}"
