"""The times in a table's rows, from one column or several, in the time zone that its header declares."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from satpy_fy3.ancillary.parsing import parse_number
from satpy_fy3.ancillary.tables import Column, Row, Table
from satpy_fy3.times import parse_time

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
    "year": ("year|yyyy|yy|yr|年份?",),
    "month": ("month|mon|mo|月份?",),
    "day": ("day|dd|dy|日",),
    "day of year": ("doy|dayofyear",),
    "hour": ("hour|hh|hr|小?时",),
    "minute": ("minute|min|mn|分钟?",),
    "second": ("second|sec|ss|秒",),
    "zone": ("timezone|tz|时区",),
}
_OFFSET = re.compile(r"(?:utc|gmt|^\W*?) ?([-+]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?(?!\d)")
_NAMED_ZONES = {8: r"北京时|beijing ?time|\bbjt\b|东八区|asia/shanghai|china standard|\bhkt\b", 9: r"\b[jk]st\b"}
_UTC = re.compile(r"utc|gmt|\bu?[tz]$|世界时")
_UNCLEAR_ZONE = re.compile(
    r"local|当地|本地|地方时|\b(lt|cet|[a-z]{1,2}[sd]t)\b|\b(asia|europe|america|australia|pacific)/"
)
_REWRITTEN = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d|\d{5}([.,]\d+)?$")


def has_times(columns: Iterable[str]) -> bool:
    keys = set(columns)
    return bool(keys & {"time", "date"}) or keys >= {"year", "month", "day"} or keys >= {"year", "day of year"}


def read_times(table: Table, rows: Sequence[Row]) -> list[dt.datetime]:
    """Return the UTC of each row."""
    columns = {key: table.columns[key] for key in TIME_COLUMNS if key in table.columns}
    zone = _declared_zone(list(columns.values()), table.title)
    clocks = {row.cells.get(key, "") for row in rows for key in ("time", "hour")}
    # Without leading zeros, 600 is 06:00. Then 30 in the same column is 00:30, and not an hour.
    is_hhmm = any(each.isdigit() and len(each) <= 4 and int(each) > 24 for each in clocks)
    is_hhmm |= any("hhmm" in f"{each.name} {each.note}".lower() for each in columns.values())

    @cache
    def parse(*texts: str) -> dt.datetime:
        cells = dict(zip(columns, texts, strict=True))
        return parse_time(_as_one_text(cells, is_hhmm), _zone_of_cell(cells["zone"]) if cells.get("zone") else zone)

    return [row.parsed("time", lambda _, row=row: parse(*map(row.cells.get, columns))) for row in rows]  # type: ignore[misc]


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


def _declared_zone(columns: Sequence[Column], title: str) -> dt.timedelta:
    """Return the offset from UTC that the time columns state, or else the title. With none, times are UTC."""
    zones = {_zone(f"{each.note} {each.name.replace('_', ' ')}".lower().strip()) for each in columns} - {None}
    if len(zones) > 1:
        raise ValueError("its time columns name different time zones")
    in_title = re.search("|".join([r"(utc|gmt) ?[-+] ?[\d:]+", *_NAMED_ZONES.values()]), title.lower())
    return (zones.pop() if zones else _zone(in_title[0]) if in_title else None) or dt.timedelta()


def _zone(text: str) -> dt.timedelta | None:
    if match := _OFFSET.search(text):
        return int(f"{match[1]}1") * dt.timedelta(hours=float(match[2] + (match[4] or "")), minutes=int(match[3] or 0))
    for hours, pattern in _NAMED_ZONES.items():
        if re.search(pattern, text) or (hours == 8 and "beijing" in text):
            return dt.timedelta(hours=hours)
    if match := _UNCLEAR_ZONE.search(text):
        raise ValueError(f"its time zone {match[0]!r} is ambiguous; write the offset, as in 'time (UTC+8)'")
    return dt.timedelta() if _UTC.search(text) else None


def _zone_of_cell(text: str) -> dt.timedelta:
    if (zone := _zone(f"+{text}" if text[0].isdigit() else text.lower())) is None:
        raise ValueError(f"{text!r} is no time zone, such as UTC+8")
    return zone
