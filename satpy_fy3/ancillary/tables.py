"""The one reader of tables, as people and spreadsheets save them. A ValueError says what is wrong with a table.

It finds the header and the columns, and keeps what the header says about each column, such as its unit or time zone.
`table_places` and `table_times` then honour that.
"""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, UsageError, warn
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.text import decoded

if TYPE_CHECKING:
    import pandas as pd

_Value = TypeVar("_Value")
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


class Row(NamedTuple):
    line: int
    cells: Mapping[str, str]  # by the keys that were asked for

    def parsed(self, key: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self.cells.get(key, ""))
        except ValueError as error:
            raise ValueError(f"line {self.line}, {key}: {error}") from error


class Table:
    """A table whose header has been found. Its rows can be read once."""

    def __init__(
        self, title: str, header: list[str], lines: Iterator[tuple[int, list[str]]], spellings: Spellings
    ) -> None:
        self.title, self._header = title, header
        below = list(itertools.islice((each for each in lines if any(each[1])), 1))
        units = below.pop()[1] if below and _is_line_of_units(below[0][1]) else []
        self.header = _columns(header, units)
        self.columns = _chosen(self.header, spellings)
        self._lines = itertools.chain(below, lines)
        self._repeats = (header, units)

    def rows(self) -> Iterator[Row]:
        width = max(index for index, name in enumerate(self._header) if name) + 1
        places = [(key, column.place) for key, column in self.columns.items()]
        for line, cells in self._lines:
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


def find_table(text: str, spellings: Spellings, is_header: Callable[[Mapping[str, Column]], bool]) -> Table | None:
    """Return the table below the first line whose columns, by their keys, make it a header."""
    for delimiter in ",;\t|\N{FULLWIDTH COMMA} ":
        lines, above = _split(text, delimiter), list[str]()
        for _, cells in itertools.islice(lines, _HEADER_WITHIN):
            if len(cells) > 1 and is_header(_chosen(_columns(cells, []), spellings)):
                return Table(" ".join(above), cells, lines, spellings)
            above += cells
    return None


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
    text = decoded(content).lstrip("\ufeff").rstrip("\x1a\0")
    if "\ufffd" in text or (is_western(text) and text.encode("gb18030") in content):
        raise FormatError(path, "is not text in UTF-8, UTF-16 or GBK; save it as CSV in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_western(text: str) -> bool:
    """Return whether text that decodes as GBK is really Windows-1252, which shows as rare characters in Latin words."""
    within_words = "" if text.isascii() else "".join(re.findall(r"(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[a-z])", text))
    return len(within_words.encode("gb2312", "ignore")) < 2 * len(within_words)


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


def _is_line_of_units(cells: Sequence[str]) -> bool:
    return any(map(_UNIT_WORD.fullmatch, cells)) and not any(re.fullmatch(r"[-+]?\d[\d.,]+", cell) for cell in cells)


def _columns(titles: Sequence[str], units: Sequence[str]) -> list[Column]:
    columns: list[Column] = []
    for place, (title, unit) in enumerate(itertools.zip_longest(titles, units[: len(titles)], fillvalue="")):
        plain = unicodedata.normalize("NFKC", title).strip()
        note = "".join(_NOTE.findall(plain))
        name = re.sub(r"[\W_]+", "_", plain.removesuffix(note).lower()).strip("_")
        if name.startswith(("lat", "lon", "纬", "经")):
            name += "".join(f"_{part}" for part, form in _SIXTIETHS.items() if re.fullmatch(form, note.lower()))
        if name == "mm":  # as in NDBC's "YY MM DD hh mm"
            name = "minute" if columns and columns[-1].name in ("hh", "hr", "hour") else "month"
        columns.append(Column(place, title, name, f"{note} {unicodedata.normalize('NFKC', unit)}".strip(" _#")))
    return columns


def _chosen(header: Sequence[Column], spellings: Spellings) -> dict[str, Column]:
    chosen, twice = {}, []
    for key, patterns in spellings.items():
        matches = (
            [
                each
                for each in header
                if re.fullmatch(pattern, each.name) or re.fullmatch(pattern, each.name.replace("_", ""))
            ]
            for pattern in patterns
        )
        if found := next(filter(None, matches), None):
            in_utc = [each for each in found if each.note.lower().strip("()[]") in ("utc", "gmt")]
            chosen[key], *others = in_utc or found
            twice += [each.name for each in others if each.name == chosen[key].name]
    if twice and len(chosen) > 1:  # with one name, it is rather a title
        raise ValueError(f"its header has the column {twice[0]} twice")
    return chosen
