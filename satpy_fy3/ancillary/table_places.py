"""The positions in a table's rows, in the form that its header declares."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from operator import itemgetter

import numpy as np

from satpy_fy3.ancillary.parsing import parse_latitude, parse_longitude, parse_number, plain_text
from satpy_fy3.ancillary.tables import BLANKS, Column, Row, Table

_AXES = {"longitude": "(longitude|lon|long|lng|经度)", "latitude": "(latitude|lat|纬度)"}
PLACE_COLUMNS = {
    "longitude": ("longitude", "lon", "long", "lng", "经度", "[东西]经", "经度度", "(site|station)longitude"),
    "latitude": ("latitude", "lat", "纬度", "[北南]纬", "纬度度", "(site|station)latitude"),
    **{f"{axis} minutes": (f"{names}(min|minutes?|m|分)",) for axis, names in _AXES.items()},
    **{f"{axis} seconds": (f"{names}(sec|seconds?|秒)",) for axis, names in _AXES.items()},
    **{f"{axis} maximum": (f"{names}max",) for axis, names in _AXES.items()},
    "longitude hemisphere": (f"{_AXES['longitude']}?(ew|we)", f"{_AXES['longitude']}(hem[a-z]*|dir|ref)", "东西经"),
    "latitude hemisphere": (f"{_AXES['latitude']}?(ns|sn)", f"{_AXES['latitude']}(hem[a-z]*|dir|ref)", "南北纬"),
}
_PARSERS = {"longitude": parse_longitude, "latitude": parse_latitude}
_LIMITS = {"longitude": 360, "latitude": 90}
_NO_POSITION = re.compile(r"[-+]?9[89]+(\.[89]*0*)?")  # such as -999 and IGRA's -98.8888
_SEXAGESIMAL = re.compile(r"d\W?m|deg\w*[ ._]+min|度[. ]?分")
_DECIMAL = re.compile(r"dec|deg|dd|°|度|十进制|小数")
_SCALED = re.compile(r"(?<![\d.])0\.0*1\b|[x*\N{MULTIPLICATION SIGN}/] ?10+\b|1e-?\d|tenths|hundredths")
_REVERSED = re.compile(r"(?<![a-z])(deg)?(w|s|west|south)(?![a-z])|[西南]")
_USUAL = re.compile(r"(?<![a-z])(deg)?(e|n|east|north)(?![a-z])|[东北]|neg|负|- ?[ws]")
_REVERSED_IS_POSITIVE = re.compile(r"\+ ?[ws]|\b(w|s|west|south)( is)? ?(pos|\+)|positive (west|south)|[西南].?为正")


def has_places(columns: Mapping[str, Column]) -> bool:
    return columns.keys() >= _AXES.keys()


def read_places(table: Table, rows: Sequence[Row]) -> tuple[np.ndarray, np.ndarray]:
    """Return longitudes and latitudes, which are both NaN for a row that has no position."""
    places = parse_places(table, rows)
    check_are_decimal(table, places)
    return places[0], places[1]


def parse_places(table: Table, rows: Sequence[Row]) -> np.ndarray:
    """Return the positions of some of a table's rows, on (axis, row)."""
    places = np.array([_degrees(table, rows, axis) for axis in _AXES]).reshape(2, -1)
    places[:, np.isnan(places).any(axis=0)] = np.nan
    return places


def check_are_decimal(table: Table, places: np.ndarray) -> None:
    """Refuse all of a table's positions if they look like degrees and minutes."""
    is_declared = any(_DECIMAL.search(table.columns[axis].note.lower()) for axis in _AXES)
    if not is_declared and "latitude minutes" not in table.columns and _look_like_minutes(places):
        raise ValueError(
            "almost none of its positions has a fraction above .60, so they may be degrees and minutes. "
            "Say which in the header, as 'lat (dd.mm)' and 'lon (dd.mm)', or as 'lat (degrees)' and 'lon (degrees)'"
        )


def _degrees(table: Table, rows: Sequence[Row], axis: str) -> list[float]:
    parts = ["hemisphere"] + ["minutes", "seconds"] * (f"{axis} maximum" not in table.columns)  # lat_min, lat_max
    parts = [part for part in parts if f"{axis} {part}" in table.columns]
    cells, parse = itemgetter(axis, axis, *(f"{axis} {part}" for part in parts)), _parser(table.columns[axis], axis)
    known = cache(lambda texts: parse(texts[0], dict(zip(parts, texts[2:], strict=True))))
    return [row.parsed(axis, lambda _, row=row: known(cells(row.cells))) for row in rows]  # type: ignore[misc]


def _parser(column: Column, axis: str) -> Callable[[str, Mapping[str, str]], float]:
    note = column.note.lower()
    if _SCALED.search(note):
        raise ValueError(f"its column {column.title!r} is not in degrees; convert it to degrees")
    # The s of "degrees", "degs" and "d m s" does not stand for south.
    words = re.sub(r"(?i:degrees?|d+\W?m+\W?s+)|degs", " ", column.note).lower() + column.name[0] * (
        not column.name.isascii()
    )
    is_reversed = _REVERSED_IS_POSITIVE.search(note) or (_REVERSED.search(words) and not _USUAL.search(words))

    def parse(text: str, parts: Mapping[str, str]) -> float:
        if text.lower() in BLANKS or (_NO_POSITION.fullmatch(text) and abs(float(text)) > _LIMITS[axis]):
            return math.nan
        if parts.get("minutes"):
            text = f"{text}°{parts['minutes']}'{parts.get('seconds', '')}"
        elif _SEXAGESIMAL.search(note):
            text = _with_minute_signs(text, _LIMITS[axis], has_seconds=bool(re.search(r"m\W?s|sec|秒", note)))
        elif re.search(r"\brad|弧度", note):
            text = repr(math.degrees(parse_number(text)))
        text += parts.get("hemisphere", "")
        has_hemisphere = re.search(r"(?i)^[nsew]|[nsew]$|[东西南北]", text)
        return _PARSERS[axis](text) * (-1 if is_reversed and not has_hemisphere else 1)

    return parse


def _with_minute_signs(text: str, limit: float, has_seconds: bool) -> str:
    """Rewrite 30.54 or 3054 as 30°54', and with seconds, 30.5420 or 305420 as 30°54'20."""
    text = re.sub(r"[\d.]+e[-+]?\d+", lambda number: f"{Decimal(number[0]):f}", plain_text(text))
    if not (match := re.fullmatch(r"([nsew]? ?[-+]?)(\d*)(?:\.(\d*))? ?[°度]? ?([nsew]?)", text)):
        return re.sub(r"^([-+]?\d+) +(\d+\.?\d*) *", r"\1°\2'", text)
    sign, whole, fraction, letter = match.groups("")
    digits = 4 if has_seconds else 2
    whole = whole or "0"
    if int(whole) > limit or len(whole) > 3:
        whole = whole.zfill(digits + 1)
        whole, fraction = whole[:-digits], whole[-digits:] + fraction
    fraction = fraction.ljust(digits, "0")
    sixtieths = f"{fraction[:2]}'{fraction[2:4]}.{fraction[4:]}" if has_seconds else f"{fraction[:2]}.{fraction[2:]}'"
    return f"{sign}{whole}°{sixtieths}{letter}"


def _look_like_minutes(places: np.ndarray) -> bool:
    """Return whether a long list of scattered places lacks the fractions from .60 to .99, as degrees.minutes would."""
    distinct = np.unique(places[0] + 1j * places[1])
    fractions, degrees = np.modf(abs(np.array([distinct.real, distinct.imag])[:, np.isfinite(distinct)]).round(6))
    is_scattered = all(np.unique(each).size >= 5 for each in degrees) and np.unique(fractions.round(2)).size >= 25
    return bool(fractions.shape[1] >= 30 and is_scattered and (fractions > 0.6001).mean() < 0.03)
