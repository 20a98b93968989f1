"""NSMC's attributes as plain Python values."""

import datetime as dt
import re
from typing import Any

import numpy as np

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.formats.names import normalise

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


def clean_attributes(raw: Entries) -> Attributes:
    """Turn one-element arrays into numbers, longer ones into lists, and bytes into text."""
    return {name: _cut_to_form(name, _plain(value)) for name, value in raw.items()}


def lookup(attributes: Entries, name: str) -> Any:
    """Give an attribute by its normalised name, or None."""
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


def clean_text(raw: bytes) -> str:
    """Decode ASCII, UTF-8 or GBK, less the stray bytes that may follow with no NUL first."""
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
    if array.dtype == np.int8 and array.size > 1:  # the cards' "8-bit signed char"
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
