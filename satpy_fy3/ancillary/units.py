"""Convert units with UDUNITS. Common spellings that it would misread are translated first."""

import re
import unicodedata
from typing import TYPE_CHECKING

import numpy as np

from satpy_fy3.errors import UsageError

if TYPE_CHECKING:
    from cf_units import Unit

# UDUNITS would take kt for kilotonnes, C for coulombs, and ms-1 for once a millisecond.
_MEANT = {
    "knot": r"kts?|kn|knots|节",
    "degC": r"(°|deg(rees?)?[ _]?)? ?c(elsius)?|摄氏度",
    "degF": r"(°|deg(rees?)?[ _]?)? ?f",
    "K": r"(°|deg(rees?)?[ _]?)? ?k(elvin)?",
    "degree": r"°|度|deg(rees?)?[ _]?(t|true)?",
    "m s-1": r"m ?s(\^|\*\*)?-1|m/s(ec)?|mps|米/秒",
    "km/h": r"km/hr?|kph",
    "mile/hour": r"mph",
    "cm-3": r"(el|e|electrons)? ?/ ?cm\^?3",
    "m-3": r"(el|e|electrons)? ?/ ?m\^?3",
    "MHz": r"mhz",
    "dBZ": r"dbz",
    "1e16 m-2": r"tecu",
    "mm": r"毫米",
    "1": r"\(?0 ?- ?1\)?|fraction",
    "0.1 lg(re 1)": r"db",
}
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# A factor in front of a unit, as in 0.1 degC or 10^5 cm-3.
_FACTOR = re.compile(
    r"[x*\N{MULTIPLICATION SIGN}]? ?"
    r"(?:(?P<number>0\.0*1|1e[-+]?\d+|10+(?= ))|1/(?P<divisor>10+)|10(?:\^|\*\*)(?P<power>[-+]?\d+)) ?"
)
_WATER = "1000 kg m-3"  # so that 1 mm of water is 1 kg m-2


def unit_in(note: str) -> str | None:
    """Return the unit that a header's note, such as "(10 m, m/s)", states last. A height is not a unit."""
    parts = [part.strip() for part in re.split(r"[()\[\],;]", note)]
    parts = [re.sub(r"(?i)\b(from|to|towards?)\b|[来去]向", "", part).strip(" _") for part in parts]
    return next((part for part in reversed(parts) if part and not re.fullmatch(r"(at )?[1-9]\d* ?c?m", part)), None)


def unit_at_the_end(name: str) -> str | None:
    """Return the unit that a column's name ends in, as in "speed_kt".

    A lone C could be a radar band, so it is no unit.
    """
    if match := re.search(r"_(kts?|knots?|mph|kph|mps|mm|cm|km|mhz|percent|deg_?[cf]|celsius|k|kelvin)$", name):
        return match[1]
    return "m s-1" if re.search(r"_m_?s(_?1)?$", name) else "km/h" if re.search(r"_km_?h$", name) else None


def plain_spelling(text: str) -> str:
    """Replace full-width and other special letters by plain ones. A superscript stays a power: 10⁵ becomes 10^5."""
    with_powers = _SUPERSCRIPTS.sub(r"^\g<0>", text)
    return unicodedata.normalize("NFKC", with_powers).replace("\N{MINUS SIGN}", "-").strip()


def is_unit(text: str) -> bool:
    return _parsed(text) is not None


def can_convert(units: str, wanted: str) -> bool:
    try:
        convert(np.zeros(1), units, wanted)
    except UsageError:
        return False
    return True


def are_the_same(units: str, other: str) -> bool:
    probe = np.arange(2.0)
    return can_convert(units, other) and np.allclose(convert(probe, units, other), probe)


def per_second(units: str) -> str:
    """Return the units of the rate that gives an amount in these units."""
    parsed = _parsed(units)
    return f"{parsed[0]:g} {parsed[1].definition} s-1" if parsed else f"{units} s-1"


def convert(values: np.ndarray, units: str, wanted: str) -> np.ndarray:
    """Return values in other units, or raise a UsageError if the two do not measure the same thing."""
    if units == wanted:
        return values
    factor, source = _parsed(units) or (1, None)
    divisor, target = _parsed(wanted) or (1, None)
    if source is not None and target is not None and _is_angle(source) == _is_angle(target):
        is_depth = source.is_convertible("m") or source.is_convertible("m s-1")
        is_mass = source.is_convertible("kg m-2") or source.is_convertible("kg m-2 s-1")
        for each in (source, *([source * _WATER] if is_depth else []), *([source / _WATER] if is_mass else [])):
            if each.is_convertible(target):
                return each.convert(factor * np.asarray(values, float), target) / divisor
    raise UsageError(f"Values in {units!r} cannot be converted to {wanted!r}.")


def _is_angle(unit: "Unit") -> bool:
    return "rad" in unit.definition


def _parsed(text: str) -> "tuple[float, Unit] | None":
    """Return a factor and a unit. They are kept apart, because UDUNITS drops the offset of a multiplied degC."""
    from cf_units import Unit, suppress_errors

    name = plain_spelling(text)
    factor = 1.0
    if match := _FACTOR.match(name):
        factor = float(match["number"] or f"1e{match['power'] or 0}") / float(match["divisor"] or 1)
        name = name[match.end() :] or "1"
    name = re.sub(r"/ ?(\d+) ?(min|h|hr|d|day)$", r"/(\1 \2)", name)  # as in mm/3h
    name = next((meant for meant, written in _MEANT.items() if re.fullmatch(written, name.lower())), name)
    try:
        with suppress_errors():
            unit = Unit(name)
    except ValueError:
        return None
    return (factor, unit) if unit.is_udunits() else None
