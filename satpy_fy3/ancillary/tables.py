"""Tables as spreadsheets save them: any usual delimiter, and perhaps a title above the header."""

import csv
import itertools
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.formats.source import local_name
from satpy_fy3.formats.text import decoded

_Value = TypeVar("_Value")
LONGITUDE = ("longitude", "lon", "long", "lng", "经度", "东经")
LATITUDE = ("latitude", "lat", "纬度", "北纬")
_HEADER_WITHIN = 50  # rows
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNITS = re.compile(r"\s*[(\[].*|[_ /]+(deg|degrees?|dd|°|utc)\b.*|[_ /]+(deg|degrees)?_?(east|north|e|n)$|°.*")
_SWALLOWED_ROW = re.compile(r"\n.*\d[,;\t] *-?\d")
_REVERSED = re.compile(r"\b(w|s|west|south)\b|西经|南纬")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]  # by the keys that were asked for

    def parsed(self, key: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self.cells.get(key, ""))
        except ValueError as error:
            raise ValueError(f"line {self.line}, {key}: {error}") from error


def read_text(path: Filename, most_bytes: int) -> str:
    try:
        with open(local_name(os.fspath(path)), "rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise machine_fault(path, error) or FormatError(path, f"cannot be read: {error.strerror}") from error
    if len(content) > most_bytes:
        raise FormatError(path, f"is past the limit of {most_bytes // 2**20} MiB")
    if content.startswith(_WORKBOOKS):
        raise FormatError(path, "is a workbook or an archive, not text; save it as CSV")
    text = decoded(content).lstrip("\ufeff").rstrip("\x1a\0")
    if "\ufffd" in text or (_is_western(text) and text.encode("gb18030") in content):
        raise FormatError(path, "is not text in UTF-8, UTF-16 or GBK; save it as CSV in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_western(text: str) -> bool:
    """Return whether text that decodes as GBK is really Windows-1252, which shows as rare characters in Latin words."""
    within_words = "" if text.isascii() else "".join(re.findall(r"(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[a-z])", text))
    return len(within_words.encode("gb2312", "ignore")) < 2 * len(within_words)


def find_table(text: str, columns: Mapping[str, Sequence[str]], required: Collection[str]) -> Iterator[Row] | None:
    """Return the rows below the first header that has the required columns. `columns` lists their names, best first."""
    for delimiter in ",;\t|\N{FULLWIDTH COMMA} ":
        rows = _split(text, delimiter)
        for _, header in itertools.islice(rows, _HEADER_WITHIN):
            places = _places(header, columns)
            if places.keys() >= set(required):
                return _rows(rows, header, places)
    return None


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))  # not a copy of the text, which can be large
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _places(header: Sequence[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    names = [re.sub(r"[\W_]", "", _UNITS.sub("", _folded(cell))) for cell in header]
    best = {key: next((name for name in spellings if name in names), "") for key, spellings in columns.items()}
    found = {key: name for key, name in best.items() if name}
    twice = [name for name in found.values() if names.count(name) > 1]
    if twice and len(found) > 1:  # with one name, it is rather a title
        raise ValueError(f"its header has the column {twice[0]} twice")
    return {key: names.index(name) for key, name in found.items()}


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().strip()


def _rows(rows: Iterator[tuple[int, list[str]]], header: list[str], places: Mapping[str, int]) -> Iterator[Row]:
    for key in {"longitude", "latitude"} & places.keys():
        if _REVERSED.search(_folded(header[places[key]])):
            raise ValueError(f"its column {header[places[key]]!r} counts west or south; count east and north")
    width = max(index for index, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if any(cells[width:]):
            raise ValueError(f"line {line} has more cells than the header; put quotes round a cell that has a comma")
        if any("\n" in cell and _SWALLOWED_ROW.search(cell) for cell in cells):
            raise ValueError(f"a quote above line {line} is not closed")
        is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        if any(cells) and cells != header and not is_comment:
            yield Row(line, {key: cells[index] if index < len(cells) else "" for key, index in places.items()})
