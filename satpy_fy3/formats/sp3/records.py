"""Position and velocity records."""

import re
from dataclasses import dataclass

import numpy as np

from satpy_fy3.errors import warn
from satpy_fy3.formats.sp3.header import satellite_name
from satpy_fy3.formats.sp3.text import BLANK, Lines, read_decimals

_FIELD = 14
_MISSING_CLOCK = 999_999
_WIDE_RECORD = re.compile(rb".{4}" + rb" *(-?\d*\.\d{7})" * 3 + rb"(?: *(-?\d*\.\d{6,7}))?\s*")
_EXPONENT_COLUMNS = [(61, 63), (64, 66), (67, 69), (70, 73)]


@dataclass
class Records:
    """The P records of a file, or its V records, in the file's units."""

    indices: np.ndarray  # of their lines
    names: list[str]
    satellite: np.ndarray  # an index into `names`
    values: np.ndarray  # x, y, z and clock
    tail: np.ndarray  # the lines' bytes, for what follows the clock

    def flag(self, column: int, letter: str) -> np.ndarray:
        """Mark the records with this letter in this column, counted from 1."""
        return self.tail[:, column - 1] == ord(letter)

    def std_exponents(self) -> np.ndarray | None:
        """Return the exponents of the standard deviations of x, y, z and the clock, if there are any."""
        if (self.tail[:, 61:73] == BLANK).all():
            return None
        return np.stack([read_decimals(self.tail[:, start:stop])[0] for start, stop in _EXPONENT_COLUMNS], axis=1)


def read_records(lines: Lines, indices: np.ndarray) -> Records:
    table = lines.table(indices)
    values, bad = _read_columns(table)
    _repair_wide_records(lines, indices, table, values, bad)
    values[(values[:, :3] == 0).all(axis=1), :3] = np.nan
    values[values[:, 3] >= _MISSING_CLOCK, 3] = np.nan
    codes, satellite = np.unique(table[:, :4].copy().view(">u4")[:, 0], return_inverse=True)
    names = [satellite_name(int(code).to_bytes(4)[1:].decode("latin-1")) or "" for code in codes]
    lines.refuse(indices, np.array([not name for name in names], bool)[satellite], "the satellite's name is garbled")
    return Records(indices, names, satellite, values, table)


def _read_columns(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fields = table[:, 4:60].reshape(-1, 4, _FIELD)
    values, decimals = (array.reshape(-1, 4) for array in read_decimals(fields.reshape(-1, _FIELD)))
    # A number that stops short of its last column was cut, or has lost a character.
    bad = np.isnan(values) | (decimals < 0) | (fields[:, :, -1] == BLANK)
    doubtful = np.flatnonzero(bad[:, 3])
    bad[doubtful, 3] = (fields[doubtful, 3] != BLANK).any(axis=1)  # the clock may be absent
    spills_over = (table[:, 60] != BLANK) & ~(values[:, 3] >= _MISSING_CLOCK)
    return values, bad.any(axis=1) | spills_over


def _repair_wide_records(
    lines: Lines, indices: np.ndarray, table: np.ndarray, values: np.ndarray, bad: np.ndarray
) -> None:
    """Read records whose seventh decimals push them out of their columns. Any other bad record is an error."""
    for row in np.flatnonzero(bad):
        match = _WIDE_RECORD.fullmatch(lines.raw(indices[row]))
        if not match or any(match.end(n) - (match.end(n - 1) if n > 1 else 4) != _FIELD + 1 for n in (1, 2, 3)):
            raise lines.error(indices[row], "the record is cut or garbled")
        values[row] = [float(number or "nan") for number in match.groups()]
        table[row, 60:] = BLANK
    if bad.any():
        warn(lines.source, f"{bad.sum()} record(s) are too wide for their columns, and were read by their decimals")
