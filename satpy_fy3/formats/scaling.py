"""Mask, then scale: in that order, because a scaled fill value can look like data."""

import math
import operator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import DTypeLike

from satpy_fy3.aliases import Entries
from satpy_fy3.formats.names import normalise

#: The normalised names of the attributes that decoding needs.
ENCODING_ATTRIBUTES = frozenset(
    {"fillvalue", "missingvalue", "validrange", "slope", "intercept", "scalefactor", "addoffset"}
)


@dataclass(frozen=True)
class Encoding:
    """How stored numbers stand for physical ones."""

    fills: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None
    slope: float | None = None
    intercept: float | None = None

    @classmethod
    def declared(cls, attributes: Entries, dtype: np.dtype, channel: tuple[int, int] = (0, 1)) -> "Encoding":
        """Read an array's attributes. `channel` is the index wanted and the number there are."""
        found: dict[str, list[np.ndarray]] = {name: [] for name in ENCODING_ATTRIBUTES}
        for name, value in attributes.items():
            if normalise(name) in found and (numbers := _numbers(value)).size:
                found[normalise(name)].append(numbers)
        fills = [
            fill for numbers in found["fillvalue"] + found["missingvalue"] for fill in _as_meant(numbers[:1], dtype)
        ]
        return cls(
            fills=tuple(fills),
            valid_range=_range(found["validrange"], dtype),
            slope=_factor("Slope", found["slope"] or found["scalefactor"], *channel),
            intercept=_factor("Intercept", found["intercept"] or found["addoffset"], *channel),
        )

    def is_fill(self, stored: np.ndarray) -> np.ndarray:
        """Mark the fill values."""
        largest = float(np.finfo(stored.dtype).max) if stored.dtype.kind == "f" else math.inf
        # A Python number compares in the array's own precision, and a whole one in its type.
        fills = {int(fill) if float(fill).is_integer() and largest == math.inf else fill for fill in self.fills}
        marks = [stored == fill for fill in fills if abs(fill) <= largest]
        return reduce(operator.ior, marks) if marks else np.zeros(stored.shape, bool)

    def is_out_of_range(self, stored: np.ndarray) -> np.ndarray:
        """Mark the values outside the declared range, which is in stored units."""
        if self.valid_range is None:
            return np.zeros(stored.shape, bool)
        return (stored < self.valid_range[0]) | (stored > self.valid_range[1])

    def decode(self, stored: np.ndarray, dtype: DTypeLike = np.float32) -> np.ndarray:
        """Give physical values, with NaN for missing ones."""
        return self.scaled(stored, dtype, self.is_fill(stored) | self.is_out_of_range(stored))

    def scaled(self, stored: np.ndarray, dtype: DTypeLike, missing: np.ndarray | None = None) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(dtype, order="C")
            if self.slope not in (None, 0, 1):  # a Slope of 0 means unscaled
                values *= self.slope
            if self.intercept:
                values += self.intercept
        if missing is not None:
            values.reshape(-1)[np.flatnonzero(missing)] = np.nan  # for scattered values, quicker than a mask
        return values

    def in_stored_units(self, physical: tuple[float, float]) -> tuple[float, float]:
        """Give a physical range as stored, a hair wider for the rounding."""
        low, high = sorted((each - (self.intercept or 0)) / (self.slope or 1) for each in physical)
        return low - 1e-7 * abs(low), high + 1e-7 * abs(high)


def _numbers(value: object) -> np.ndarray:
    """Give an attribute's numbers: none for the word "none"."""
    array = np.asarray(value).ravel()
    if array.dtype.kind in "iuf":
        return array
    with suppress(ValueError):
        text = b" ".join(item if isinstance(item, bytes) else str(item).encode() for item in array)
        return np.array([float(word) for word in text.replace(b",", b" ").split()])
    return np.empty(0)


def _as_stored(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Undo a slip of type: the cards give uint16 data an int16 fill of 65535, which is -1."""
    if {numbers.dtype.kind, dtype.kind} == {"i", "u"} and numbers.itemsize == dtype.itemsize:
        return numbers.astype(dtype)
    return numbers


def _as_meant(fill: np.ndarray, dtype: np.dtype) -> set[float]:
    """Give the values that a fill of another type than the data's may stand for."""
    number = _as_stored(fill, dtype)[0].item()
    if dtype == np.float64 and abs(number) < 1e38:  # one of the two may have been rounded to float32
        return {number, float(np.float32(number)), float(str(np.float32(number)))}
    if dtype.kind in "iu" and 1 in (dtype.itemsize, fill.itemsize) and -128 <= number < 256:  # 255 in an int8 is -1
        return {number, number % 256, number - 256 * (number > 127)}
    return {number}


def _range(candidates: list[np.ndarray], dtype: np.dtype) -> tuple[float, float] | None:
    for numbers in candidates:
        for pair in (numbers, _as_stored(numbers, dtype)):
            if pair.size == 2 and pair[0] < pair[1]:  # (0, 0) is a range left blank
                return pair[0].item(), pair[1].item()
    return None


def _factor(name: str, candidates: list[np.ndarray], index: int, channels: int) -> float | None:
    if not candidates:
        return None
    numbers = candidates[0].tolist()
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"its {name} is {numbers}")
    if len(numbers) != channels and len(set(numbers)) > 1:
        raise ValueError(f"its {name} has {len(numbers)} different values for {channels} channel(s)")
    number = candidates[0][index if len(numbers) == channels else 0]
    # The decimal that was meant: float32 0.1 would shift a time of day by a millisecond.
    return float(str(np.float32(number))) if np.float32(number) == number else float(number)
