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
ENCODING_ATTRIBUTES = frozenset({"fillvalue", "missingvalue", "validrange", "slope", "intercept"})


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
        fills = [_as_stored(numbers, dtype)[0].item() for numbers in found["fillvalue"] + found["missingvalue"]]
        return cls(
            fills=tuple(fills),
            valid_range=_range(found["validrange"], dtype),
            slope=_factor("Slope", found["slope"], *channel),
            intercept=_factor("Intercept", found["intercept"], *channel),
        )

    def is_fill(self, stored: np.ndarray) -> np.ndarray:
        """Mark the fill values."""
        marked = np.zeros(stored.shape, bool)
        for fill in set(self.fills):
            if stored.dtype.kind != "f" or abs(fill) <= float(np.finfo(stored.dtype).max):
                marked |= stored == fill  # a Python number compares in the array's own precision
        return marked

    def is_out_of_range(self, stored: np.ndarray) -> np.ndarray:
        """Mark the values outside the declared range, which is in stored units."""
        if self.valid_range is None:
            return np.zeros(stored.shape, bool)
        return (stored < self.valid_range[0]) | (stored > self.valid_range[1])

    def decode(self, stored: np.ndarray, dtype: DTypeLike = np.float32) -> np.ndarray:
        """Give physical values, with NaN for missing ones."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.multiply(stored, self.slope or 1, dtype=dtype)  # a Slope of 0 means unscaled
            if self.intercept:
                values += self.intercept
            missing = self._missing(stored) if stored.size else None
            if missing is not None:
                np.copyto(values, np.nan, where=missing)
        return values

    def _missing(self, stored: np.ndarray) -> np.ndarray | None:
        """Make only the comparisons that the extremes leave open: often none."""
        low, high = stored.min(), stored.max()  # NaN if there is one, which leaves all open
        bottom, top = self.valid_range or (-math.inf, math.inf)
        masks = [] if low >= bottom else [stored < bottom]
        masks += [] if high <= top else [stored > top]
        fills = tuple(fill for fill in self.fills if not (fill < low or fill > high) and bottom <= fill <= top)
        masks += [Encoding(fills).is_fill(stored)] if fills else []
        return reduce(operator.ior, masks) if masks else None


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


def _range(candidates: list[np.ndarray], dtype: np.dtype) -> tuple[float, float] | None:
    for numbers in candidates:
        for pair in (numbers, _as_stored(numbers, dtype)):
            if pair.size == 2 and pair[0] < pair[1]:  # (0, 0) is a range left blank
                return pair[0].item(), pair[1].item()
    return None


def _factor(name: str, candidates: list[np.ndarray], index: int, channels: int) -> float | None:
    if not candidates:
        return None
    numbers = candidates[0]
    if not np.isfinite(numbers).all():
        raise ValueError(f"its {name} is {numbers.tolist()}")
    if numbers.size != channels and (numbers != numbers[0]).any():
        raise ValueError(f"its {name} has {numbers.size} different values for {channels} channel(s)")
    number = numbers[index if numbers.size == channels else 0]
    # The decimal that was meant: float32 0.1 would shift a time of day by a millisecond.
    return float(str(np.float32(number))) if np.float32(number) == number else float(number)
