"""NSMC's attributes: their names, their values as plain Python, and the encoding that they declare."""

import datetime as dt
import math
import operator
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from satpy_fy3.aliases import Attributes, Entries

_DATE = r"(\d{4})[-/](\d{1,2})[-/](\d{1,2})"
_TIME = r"(\d{1,2}):(\d{1,2}):(\d{1,2}(?:\.\d+)?)"
# Stray bytes can be printable, so text of a known form is cut to that form.
_FORMS = {
    "date": _DATE,
    "time": _TIME,
    "satellitename": r"FY-?3[A-Z]",
    "orbitdirection": r"[A-Za-z ]+",
    "dayornightflag": r"[A-Za-z ]+",
}
#: The normalised names of the attributes that decoding needs.
ENCODING_ATTRIBUTES = frozenset(
    {"fillvalue", "missingvalue", "validrange", "slope", "intercept", "scalefactor", "addoffset"}
)


@lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """Drop what varies between files: case, spaces, punctuation and a trailing "Fields"."""
    return re.sub(r"[^a-z0-9]", "", name.lower()).removesuffix("fields")


def clean_attributes(raw: Entries) -> Attributes:
    """Turn one-element arrays into numbers, longer ones into lists, and bytes into text."""
    return {name: _cut_to_form(name, _plain(value)) for name, value in raw.items()}


def lookup(attributes: Entries, name: str) -> Any:
    """Return an attribute by its normalised name, or None."""
    wanted = normalise(name)
    return next((value for key, value in attributes.items() if normalise(key) == wanted), None)


def observing_time(attributes: Entries, which: str) -> dt.datetime | None:
    """Read the header's "Beginning" or "Ending" date and time, if they make sense."""
    date = re.match(_DATE, str(lookup(attributes, f"Observing {which} Date")))
    time = re.match(_TIME, str(lookup(attributes, f"Observing {which} Time")))
    if not (date and time):
        return None
    try:
        minute = dt.datetime(int(date[1]), int(date[2]), int(date[3]), int(time[1]), int(time[2]))
        return minute + dt.timedelta(seconds=float(time[3]))
    except (ValueError, OverflowError):
        return None


def header_time(attributes: Entries) -> dt.datetime | None:
    """Return the time that an occultation's header gives in its attributes from year to second."""
    parts = [lookup(attributes, name) for name in ("year", "month", "day", "hour", "minute", "second")]
    with suppress(TypeError, ValueError, OverflowError):
        year, month, day, hour, minute = (int(part) for part in parts[:5])
        return dt.datetime(year, month, day, hour, minute) + dt.timedelta(seconds=float(parts[5]))
    return None


def clean_text(raw: bytes) -> str:
    """Decode ASCII, UTF-8 or GBK, and drop the stray bytes that may follow the text without a NUL."""
    raw = re.split(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]", raw, maxsplit=1)[0]
    if raw.isascii():
        return raw.decode().strip()
    # Stray bytes often decode as something, but seldom as two common Chinese characters in a row.
    for encoding in ("utf-8", "gbk"):
        text = raw.decode(encoding, errors="replace").partition("\ufffd")[0]
        common = text.encode("gb2312", errors="replace").decode("gb2312")
        if re.search("[\u4e00-\u9fff]{2}", common) or (encoding == "utf-8" and text.encode() == raw):
            return text.strip()
    return re.split(rb"[\x80-\xff]", raw, maxsplit=1)[0].decode().strip()


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        value = value.encode(errors="surrogateescape")
    if isinstance(value, bytes):
        return clean_text(value)
    array = np.asarray(value).ravel()
    if array.dtype == np.int8 and array.size > 1:  # the specifications' "8-bit signed char"
        return clean_text(array.tobytes())
    if array.dtype.kind == "f":
        items = [float(str(number)) for number in array]  # float32 0.01 stays 0.01
    elif array.dtype.kind in "iub":
        items = array.tolist()
    else:
        items = [_plain(item if isinstance(item, str | bytes) else str(item)) for item in array]
    return items[0] if len(items) == 1 else items


def _cut_to_form(name: str, value: Any) -> Any:
    if isinstance(value, str):
        for ending, form in _FORMS.items():
            if normalise(name).endswith(ending) and (match := re.match(form, value)):
                # A date may go on to a time of day, which is no stray text.
                return value if re.match(rf"{_DATE}[ T]\d", value) else match[0].strip()
    return value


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

    def fills_as(self, dtype: np.dtype) -> np.ndarray:
        """Return the fill values that an array of this type can hold, each once."""
        if dtype.kind == "f":
            low, high = -float(np.finfo(dtype).max), float(np.finfo(dtype).max)
            return np.array(list({dtype.type(fill) for fill in self.fills if low <= fill <= high}), dtype)
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        return np.array(list({int(fill) for fill in self.fills if low <= fill <= high and fill % 1 == 0}), dtype)

    def is_fill(self, stored: np.ndarray) -> np.ndarray:
        """Mark the fill values."""
        marks = (stored == fill for fill in self.fills_as(stored.dtype))
        return reduce(operator.ior, marks, np.zeros(stored.shape, bool))

    def is_out_of_range(self, stored: np.ndarray) -> np.ndarray:
        """Mark the values outside the declared range, which is in stored units."""
        if self.valid_range is None:
            return np.zeros(stored.shape, bool)
        return (stored < self.valid_range[0]) | (stored > self.valid_range[1])

    def in_stored_units(self, physical: tuple[float, float]) -> tuple[float, float]:
        """Convert a physical range to stored units, widened slightly to allow for rounding."""
        low, high = sorted((each - (self.intercept or 0)) / (self.slope or 1) for each in physical)
        return low - 1e-7 * abs(low), high + 1e-7 * abs(high)


def _numbers(value: object) -> np.ndarray:
    """Return an attribute's numbers. Text such as "none" has no numbers."""
    array = np.asarray(value).ravel()
    if array.dtype.kind in "iuf":
        return array
    with suppress(ValueError):
        text = b" ".join(item if isinstance(item, bytes) else str(item).encode() for item in array)
        return np.array([float(word) for word in text.replace(b",", b" ").split()])
    return np.empty(0)


def _as_stored(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Correct a wrong integer type.

    The specifications give uint16 data an int16 fill value of 65535, which reads as -1.
    """
    if {numbers.dtype.kind, dtype.kind} == {"i", "u"} and numbers.itemsize == dtype.itemsize:
        return numbers.astype(dtype)
    return numbers


def _as_meant(fill: np.ndarray, dtype: np.dtype) -> set[float]:
    """Return the stored values that a fill value of a different type may mean."""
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
