"""An SP3 file as numbered lines of fixed columns, whatever an editor or a transfer did to it."""

import codecs

import numpy as np

from satpy_fy3.errors import FormatError
from satpy_fy3.formats import limits
from satpy_fy3.formats.container import describe_foreign
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.text import decoded

BLANK = ord(" ")
WIDTH = 80


class Lines:
    """The lines that are not blank. `numbers` are their places in the file, from 1."""

    def __init__(self, source: Source) -> None:
        self.source = source
        content = _single_byte(source.read())
        if not content[:4096].lstrip().startswith(b"#") and content[:4096].strip():
            raise FormatError(source, describe_foreign(content[:4096], "SP3"))
        self._content = _with_unix_newlines(content.rstrip(b"\x1a\x00"))
        if self._content.count(b"\n") > limits.SP3_LINES:
            raise FormatError(source, f"has more than the limit of {limits.SP3_LINES:,} lines")
        self._bytes = np.frombuffer(self._content + b"\n" + b" " * WIDTH, np.uint8)
        self._ends = np.flatnonzero(self._bytes == ord("\n"))
        self._starts = np.append(0, self._ends[:-1] + 1)
        self.numbers = np.arange(1, self._ends.size + 1)
        everything = np.arange(self._ends.size)
        too_long = self._ends - self._starts > limits.SP3_LINE_LENGTH
        self.refuse(everything, too_long, f"is longer than the limit of {limits.SP3_LINE_LENGTH} characters")
        self._drop_blank_lines()
        if not self.numbers.size:
            raise FormatError(source, "is empty")
        self.first_characters = self._bytes[self._starts]

    def __len__(self) -> int:
        return self.numbers.size

    def raw(self, index: int) -> bytes:
        return self._content[self._starts[index] : self._ends[index]]

    def text(self, index: int) -> str:
        """Decode one line. Comments come in UTF-8 or GBK."""
        return decoded(self.raw(index))

    def table(self, indices: np.ndarray) -> np.ndarray:
        """Return lines as rows of 80 bytes, padded with blanks."""
        rows = np.lib.stride_tricks.sliding_window_view(self._bytes, WIDTH)[self._starts[indices]]
        lengths = (self._ends[indices] - self._starts[indices]).astype(np.int16)
        np.putmask(rows, np.arange(WIDTH, dtype=np.int16) >= lengths[:, None], BLANK)
        return rows

    def error(self, index: int, cause: str) -> FormatError:
        return FormatError(self.source, f"{cause}: {self.text(index).rstrip()[:WIDTH]!r}", int(self.numbers[index]))

    def refuse(self, indices: np.ndarray, bad: np.ndarray, cause: str) -> None:
        """Raise for the first of the lines that is marked bad."""
        if bad.any():
            raise self.error(indices[bad].min(), cause)

    def _drop_blank_lines(self) -> None:
        filled = self._ends > self._starts
        for index in np.flatnonzero(filled & (self._bytes[self._starts] <= BLANK)).tolist():
            filled[index] = bool(self.raw(index).strip())
        self._starts, self._ends, self.numbers = self._starts[filled], self._ends[filled], self.numbers[filled]


def _single_byte(content: bytes) -> bytes:
    """Recode UTF-16, with or without its mark, and drop a UTF-8 mark."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace").encode()
    for encoding, nuls, letters in (
        ("utf-16-le", content[1:8:2], content[:8:2]),
        ("utf-16-be", content[:8:2], content[1:8:2]),
    ):
        if nuls == b"\0" * 4 and b"\0" not in letters:
            return content.decode(encoding, errors="replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _with_unix_newlines(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def read_decimals(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Read rows of bytes as numbers, padded with blanks on either side.

    Gives the values, NaN where a row is not one plain number, and how many decimals each has, -1 without a point.
    """
    count = len(fields)
    mantissa, decimals = np.zeros(count), np.zeros(count, np.int8)
    begun, ended, pointed, negative, any_digit, bad = np.zeros((6, count), bool)
    for column in np.ascontiguousarray(fields.T):
        digit = column - np.uint8(ord("0"))
        is_digit, is_blank, is_point, is_minus = digit < 10, column == BLANK, column == ord("."), column == ord("-")
        is_sign = is_minus | (column == ord("+"))
        bad |= ~(is_blank | is_digit | (is_point & ~pointed) | (is_sign & ~begun)) | (ended & ~is_blank)
        mantissa *= is_digit * np.uint8(9) + np.uint8(1)
        mantissa += digit * is_digit
        decimals += is_digit & pointed
        ended |= begun & is_blank
        begun |= ~is_blank
        pointed |= is_point
        negative |= is_minus
        any_digit |= is_digit
    values = mantissa / (10.0 ** np.arange(WIDTH))[decimals]
    values = np.where(bad | ~any_digit, np.nan, np.where(negative, -values, values))
    return values, np.where(pointed, decimals, -1)
