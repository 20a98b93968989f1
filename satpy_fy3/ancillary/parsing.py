"""Parse numbers and angles in the forms that people type."""

import re
import unicodedata

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_PART = r"\d+\.?\d*"
_MINUTES = rf"(?P<minutes>{_PART}) ?['分:]? ?(?:(?<![\d.])(?P<seconds>{_PART}) ?[\"秒']*)?"
_ANGLE = re.compile(
    rf"(?P<before>[nsew]?) ?(?P<sign>[-+]?)(?P<degrees>{_NUMBER}) ?(?:[°o度:] ?(?:{_MINUTES})?)? ?(?P<after>[nsew]?)"
)
_QUOTES = str.maketrans("\u2032\u2019\u201d", "''\"")
_SPELLINGS = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", ",": ".", "北纬": "n", "南纬": "s", "东经": "e", "西经": "w"}


def parse_number(text: str) -> float:
    """Parse a number, which may have a decimal comma."""
    if not re.fullmatch(f"[-+]?{_NUMBER}", plain := plain_text(text)):
        raise ValueError(f"{text!r} is no number")
    return float(plain)


def parse_degrees(text: str, letters: str = "nsew") -> float:
    """Parse 120.5, 120,5, 45W or 39°54'20"N. `letters` are the hemispheres that are allowed."""
    match = _ANGLE.fullmatch(plain_text(text))
    if match:
        letter, minutes, seconds = match["before"] + match["after"], match["minutes"] or 0, match["seconds"] or 0
        if (
            letter in ["", *letters]
            and not (letter and match["sign"] == "-")
            and max(float(minutes), float(seconds)) < 60
        ):
            degrees = float(match["degrees"]) + float(minutes) / 60 + float(seconds) / 3600
            return -degrees if letter in ("s", "w") or match["sign"] == "-" else degrees
    raise ValueError(f"{text!r} is no angle such as 20.5, -45 or 45{letters[-1].upper()}")


def parse_longitude(text: str) -> float:
    """Parse a longitude, and return it between -180 and 180."""
    degrees = parse_degrees(text, "ew")
    if not -360 <= degrees <= 360:
        raise ValueError(f"{text!r} is no longitude: it is beyond 360")
    return degrees if -180 <= degrees <= 180 else round((degrees + 180) % 360 - 180, 10)


def parse_latitude(text: str) -> float:
    degrees = parse_degrees(text, "ns")
    if abs(degrees) > 90:
        raise ValueError(f"{text!r} is no latitude: it is beyond 90. Are longitude and latitude swapped?")
    return degrees


def plain_text(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lower().translate(_QUOTES)
    for written, meant in _SPELLINGS.items():
        text = text.replace(written, meant)
    return text
