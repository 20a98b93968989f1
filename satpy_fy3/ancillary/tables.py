"""The one reader of tables, as people and spreadsheets save them. A ValueError says what is wrong with a table.

It finds the header and the columns, and keeps what the header says about each column, such as its unit or time zone.
`table_places` and `table_times` then honour that.
"""

import codecs
import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.units import plain_spelling
from satpy_fy3.errors import FormatError, UsageError, warn
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.text import decoded

if TYPE_CHECKING:
    import pandas as pd

_Value = TypeVar("_Value")
_Lines = Iterator[tuple[int, list[str]]]  # each with its number and its cells
#: For each key, patterns for the names of its column, the best first. A name is in lower case, without its note.
Spellings = Mapping[str, Sequence[str]]
BLANKS = frozenset(["", "mm", "na", "n/a", "nan", "nat", "null", "none", "#n/a", "-", "--", "---", "/", "//", "缺测"])
_HEADER_WITHIN = 50  # rows
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOTE_WORDS = "deg[a-z]*|dd(?:mm(?:ss)?)?|dms?|east|north|west|south|[ensw]|utc|gmt|bjt|beijing|[cjkl]st|lt|local|rad"
_NOTE = re.compile(rf"\s*[(\[°].*|(?<=\w\w)[_ /]+(?:{_NOTE_WORDS})(?![a-z]).*", re.IGNORECASE | re.DOTALL)
_SIXTIETHS = {"min": r"\W*(min(utes?)?|分|')\W*", "sec": r"\W*(sec(onds?)?|秒|\")\W*"}
_SWALLOWED_ROW = re.compile(r"\n.*\d[,;\t] *-?\d")
_UNIT_WORD = re.compile(r"\W*(deg.*|°.*|度.*|yr|utc.*|m/s|m s-1|dd\.?mm.*|yyyy.*)", re.IGNORECASE)


class Column(NamedTuple):
    place: int
    title: str  # as it is written
    name: str  # in lower case, with underscores between its words, and without the note
    note: str  # what the title's brackets or last words, and a line of units, say about the values


_Choose = Callable[[Sequence[Column]], dict[str, Column]]


class Row(NamedTuple):
    line: int
    cells: Mapping[str, str]  # by the keys that were asked for

    def parsed(self, key: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self.cells.get(key, ""))
        except ValueError as error:
            raise ValueError(f"line {self.line}, {key}: {error}") from error


class Table:
    """A table whose header has been found. `lines` splits the text anew each time, so that no row need be kept."""

    def __init__(self, title: str, header: list[str], lines: Callable[[], _Lines], choose: _Choose) -> None:
        self.title = title
        self._header = header
        self._lines = lines
        below = next((cells for _, cells in lines() if any(cells)), [])
        units = below if _is_line_of_units(below) else []
        self.header = _columns(header, units)
        self.columns = choose(self.header)
        self._repeats = (header, units, ["#", *header])

    def rows(self, columns: Mapping[str, Column] | None = None) -> Iterator[Row]:
        """Yield the cells of the table's `columns`, or of others."""
        width = max(index for index, name in enumerate(self._header) if name) + 1
        places = [(key, column.place) for key, column in (columns or self.columns).items()]
        for line, cells in self._lines():
            if cells in self._repeats or not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if any(cells[width:]):
                raise ValueError(
                    f"line {line} has more cells than the header; put quotes round a cell that has a comma"
                )
            if "\n" in "".join(cells) and any(map(_SWALLOWED_ROW.search, cells)):
                raise ValueError(f"a quote above line {line} is not closed")
            cells += [""] * (width - len(cells))
            yield Row(line, {key: cells[place] for key, place in places})


def find_table(
    text: str,
    spellings: Spellings,
    is_header: Callable[[Mapping[str, Column]], bool],
    named: Mapping[str, str] | None = None,
) -> Table | None:
    """Return the table below the first line whose columns, by their keys, make it a header.

    `named` has the titles that the user has given for some keys. An empty one means that no column has that key.
    """
    choose = partial(_chosen, spellings=spellings, named=named or {})
    for delimiter in ",;\t|\N{FULLWIDTH COMMA} ":
        above: list[str] = []
        for number, (_, cells) in enumerate(itertools.islice(_split(text, delimiter), _HEADER_WITHIN), 1):
            titles = cells[1:] if delimiter == " " and cells[:1] == ["#"] else cells
            if len(titles) > 1 and is_header(choose(_columns(titles, []))):
                return Table(" ".join(above), titles, partial(_lines_below, text, delimiter, number), choose)
            above += cells
    return None


def _lines_below(text: str, delimiter: str, skipped: int) -> _Lines:
    return itertools.islice(_split(text, delimiter), skipped, None)


@contextmanager
def text_of(source: "Filename | pd.DataFrame", most_bytes: int) -> Iterator[str]:
    """Yield the text of a file, or of a DataFrame, so that both follow the same rules. Errors then name the source."""
    is_frame = hasattr(source, "to_csv")
    try:
        if hasattr(source, "to_csv"):
            yield source.to_csv(index=any(source.index.names))  # type: ignore[union-attr]
        else:
            yield read_text(source, most_bytes)
    except UsageError:
        raise
    except ValueError as error:
        raise (
            UsageError(f"The table cannot be used: {error}") if is_frame else FormatError(source, str(error))
        ) from error


def warn_about(source: object, message: str) -> None:
    """Warn about a table, by its file's name if it has one."""
    warn("The table" if hasattr(source, "to_csv") else source, message)


def read_text(path: Filename, most_bytes: int) -> str:
    """Return a text file's content, also if it is compressed with gzip or bzip2."""
    content = Source(path, most_bytes).read(most_bytes + 1)
    if len(content) > most_bytes:
        raise FormatError(path, f"is past the limit of {most_bytes // 2**20} MiB")
    if content.startswith(_WORKBOOKS):
        raise FormatError(path, "is a workbook or an archive, not text; save it as CSV")
    text = decoded(content)
    if not text.isascii() and _is_windows_1252(content, text):
        warn(
            path, "is not in UTF-8, UTF-16 or GBK, so it is read as Windows-1252. If names look wrong, save it as UTF-8"
        )
        text = content.decode("cp1252", "replace")
    del content
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\ufffd" in text:
        raise FormatError(path, "is not text in UTF-8, UTF-16, GBK or Windows-1252; save it as CSV in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_windows_1252(content: bytes, text: str) -> bool:
    """Judge content by the text that `decoded` has made of it. Western text has few letters beyond ASCII in a row."""
    with suppress(UnicodeDecodeError):
        content.decode("utf-8")
        return False
    if b"\0" in content.rstrip(b"\0") or content.startswith(codecs.BOM_UTF8) or re.search(rb"[\x80-\xff]{4}", content):
        return False
    has_chinese = not text.encode("gb2312", "ignore").isascii()
    return "\ufffd" in text or is_western(text) or not has_chinese


def is_western(text: str) -> bool:
    """Return whether text that decodes as GBK is really Windows-1252, which shows as rare characters in Latin words."""
    within_words = "" if text.isascii() else "".join(re.findall(r"(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[a-z])", text))
    return len(within_words.encode("gb2312", "ignore")) < 2 * len(within_words)


def _split(text: str, delimiter: str) -> _Lines:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))  # not a copy of the text, which can be large
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _is_line_of_units(cells: Sequence[str]) -> bool:
    return any(map(_UNIT_WORD.fullmatch, cells)) and not any(re.fullmatch(r"[-+]?\d[\d.,]+", cell) for cell in cells)


def _columns(titles: Sequence[str], units: Sequence[str]) -> list[Column]:
    columns: list[Column] = []
    for place, (title, unit) in enumerate(itertools.zip_longest(titles, units[: len(titles)], fillvalue="")):
        plain = plain_spelling(title)
        note = "".join(_NOTE.findall(plain))
        name = re.sub(r"[\W_]+", "_", plain.removesuffix(note).lower()).strip("_")
        if name.startswith(("lat", "lon", "纬", "经")):
            name += "".join(f"_{part}" for part, form in _SIXTIETHS.items() if re.fullmatch(form, note.lower()))
        if name == "mm":  # as in NDBC's "YY MM DD hh mm"
            name = "minute" if columns and columns[-1].name in ("hh", "hr", "hour") else "month"
        columns.append(Column(place, title, name, f"{note} {plain_spelling(unit)}".strip(" _#")))
    return columns


def titled(header: Sequence[Column], title: str) -> Column | None:
    """Return the one column that a user means by a title, which may lack its note or be in another case."""
    exact = [column for column in header if title in (column.title, column.title.lstrip("#"))]
    alike = [column for column in header if column.title.lower() == title.lower()]
    by_name = [column for column in header if column.name == re.sub(r"[\W_]+", "_", title.lower())]
    return next((found[0] for found in (exact, alike, by_name) if len(found) == 1), None)


def _chosen(header: Sequence[Column], spellings: Spellings, named: Mapping[str, str]) -> dict[str, Column]:
    chosen = {key: column for key, title in named.items() if title and (column := titled(header, title))}
    header = [column for column in header if column not in chosen.values() and "fraction" not in column.note.lower()]
    twice = []
    for key in (key for key in spellings if key not in named):
        matches = (
            [
                each
                for each in header
                if re.fullmatch(pattern, each.name) or re.fullmatch(pattern, each.name.replace("_", ""))
            ]
            for pattern in spellings[key]
        )
        if found := next(filter(None, matches), None):
            in_utc = [each for each in found if each.note.lower().strip("()[]") in ("utc", "gmt")]
            chosen[key], *others = in_utc or found
            twice += [each.name for each in others if each.name == chosen[key].name]
    if twice and len(chosen) > 1:  # with one name, it is rather a title
        raise ValueError(f"its header has the column {twice[0]} twice")
    return chosen
