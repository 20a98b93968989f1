"""The lines before the first epoch."""

import math
import re
from dataclasses import dataclass, field

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import warn
from satpy_fy3.formats.sp3.text import Lines
from satpy_fy3.science.timescales import TIME_SYSTEMS

_FIRST_LINE = re.compile(r"#([a-dA-D ])([PV ]) ?(\d{4}(?: +\d+){4} +\d*\.?\d*) *(\d*)")
_LABEL_COLUMNS = {"data_used": (40, 45), "coordinate_system": (45, 51), "orbit_type": (52, 55), "agency": (56, 80)}
_SECOND_LINE = {
    "gps_week": (2, 7, int),
    "seconds_of_week": (7, 23, float),
    "epoch_interval": (23, 38, float),
    "modified_julian_day": (38, 44, int),
    "fraction_of_day": (44, 60, float),
}
_MAX_LINES = 10_000


@dataclass
class Header:
    attributes: Attributes
    satellites: list[str] = field(default_factory=list)
    accuracy_exponents: list[float] = field(default_factory=list)


def read_header(lines: Lines, length: int) -> Header:
    """Read the first `length` lines."""
    header = Header(_first_line(lines))
    if length > _MAX_LINES:
        raise lines.error(_MAX_LINES, f"the header runs past {_MAX_LINES:,} lines")
    comments = []
    for index in range(1, length):
        text = lines.text(index).ljust(60)
        if text.startswith(("/*", "%/*")):
            comments.append(text.partition("/*")[2].strip())
        else:
            _read_line(header, text, lines, index)
    if "time_system" not in header.attributes:
        warn(lines.source, "has no %c line; its time system is taken to be GPS")
        header.attributes["time_system"] = "GPS"
    header.attributes["comments"] = "\n".join(comments)
    return header


def satellite_name(code: str) -> str | None:
    """Turn three columns into a name such as "G01", which is also what a bare number means."""
    match = re.fullmatch(r"([A-Z ])([ 0-9][0-9])", code)
    if match:
        return f"{match[1].strip() or 'G'}{int(match[2]):02d}"
    return code if re.fullmatch(r"[A-Z0-9]{3}", code) else None


def _first_line(lines: Lines) -> Attributes:
    text = lines.text(0)
    match = _FIRST_LINE.match(text)
    if not match:
        raise lines.error(0, "is not the first line of an SP3 file")
    labels = text[match.end() :].split()
    if len(labels) != len(_LABEL_COLUMNS):  # one is blank, or has a blank in it
        labels = [text[start:stop].strip() for start, stop in _LABEL_COLUMNS.values()]
    return {
        "version": match[1].strip().lower(),
        "content": match[2].strip() or "P",
        "header_start": " ".join(match[3].split()),
        "header_epoch_count": int(match[4][:9] or 0),
        **dict(zip(_LABEL_COLUMNS, labels, strict=True)),
    }


def _read_line(header: Header, text: str, lines: Lines, index: int) -> None:
    attributes = header.attributes
    slots = [text[start : start + 3] for start in range(9, 60, 3)]
    if text.startswith("##"):
        numbers = {name: (_number(text[start:stop]), kind) for name, (start, stop, kind) in _SECOND_LINE.items()}
        attributes.update({name: kind(value) for name, (value, kind) in numbers.items() if math.isfinite(value)})
    elif text.startswith("++"):
        header.accuracy_exponents += [_number(slot) for slot in slots]
    elif text.startswith("+"):
        header.satellites += [satellite_name(slot) or "" if slot.strip("0 ") else "" for slot in slots]
    elif text.startswith("%c") and "time_system" not in attributes:
        attributes["file_type"] = text[3:5].strip("c ")
        attributes["time_system"] = "GPS" if text[9:12] == "ccc" else text[9:12].replace("BDS", "BDT")
        if attributes["time_system"] not in TIME_SYSTEMS:
            raise lines.error(index, f"the time system in columns 10 to 12 is none of {', '.join(TIME_SYSTEMS)}")
    elif text.startswith("%f"):
        attributes.setdefault("position_std_base", _number(text[2:13]))
        attributes.setdefault("clock_std_base", _number(text[13:26]))
    elif not text.startswith(("%c", "%i")):
        raise lines.error(index, "is neither a header line nor an epoch")


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r" *[-+]?([0-9]+\.?[0-9]*|\.[0-9]+) *", text) else math.nan
