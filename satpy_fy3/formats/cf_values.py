"""Mask what CF and netCDF call missing, and xarray does not: flags, values out of range, and unwritten values."""

import re
from collections import Counter

import numpy as np
import xarray as xr

_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_UNWRITTEN_FLOATS = 9.9e36  # netCDF's default fill value is 9.969e36
_BAD = re.compile(r"bad|fail", re.IGNORECASE)


def measurements(variable: xr.Variable, left_out: Counter[str], has_classes: bool = False) -> np.ndarray:
    """Return a variable that xarray has unpacked as floats, and count the values that are masked here."""
    values = np.array(variable.values, np.result_type(variable.dtype, np.float32))
    tolerance = abs(float(np.ravel(variable.encoding.get("scale_factor", 0))[0])) / 2 + 1e-6
    low, high = _valid_range(variable)
    outside = np.asarray((values < low - tolerance) | (values > high + tolerance))
    if _has_integer_limits_for_floats(variable) and 2 * outside.sum() > np.isfinite(values).sum():
        outside[...] = False  # xarray's `where` forgets how values were packed, but keeps their packed range.
    causes = {
        "never written": _is_unwritten(variable, values, tolerance),
        "flagged": _is_among(values, [] if has_classes else _unpacked(variable, "flag_values"), tolerance),
        "outside the valid range": outside,
    }
    for cause, marked in causes.items():
        mask(values, marked, cause, left_out)
    return values


def mask(values: np.ndarray, marked: np.ndarray, cause: str, left_out: Counter[str]) -> None:
    if count := int(np.count_nonzero(marked & np.isfinite(values))):
        left_out[cause] += count
        values[marked] = np.nan


def bad_flags(flag: xr.Variable) -> list[float]:
    """Return the values of a quality flag whose meanings begin with "bad" or "fail"."""
    meanings = str(flag.attrs.get("flag_meanings", "")).split()
    values = np.atleast_1d(flag.attrs.get("flag_values", []))
    if values.dtype.kind not in "iuf" or "flag_masks" in flag.attrs:
        return []
    return [value for value, meaning in zip(values.tolist(), meanings, strict=False) if _BAD.match(meaning)]


def _is_among(values: np.ndarray, codes: np.ndarray | list[float], tolerance: float) -> np.ndarray:
    marked = np.zeros(values.shape, bool)
    for code in codes:
        marked |= abs(values - code) <= tolerance
    return marked


def _is_unwritten(variable: xr.Variable, values: np.ndarray, tolerance: float) -> np.ndarray:
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype)).str[1:]
    if stored in _DEFAULT_FILLS and variable.encoding.get("_FillValue") is None:
        return _is_among(values, _scaled(variable, np.array([_DEFAULT_FILLS[stored]])), tolerance)
    return abs(values) > _UNWRITTEN_FLOATS


def _has_integer_limits_for_floats(variable: xr.Variable) -> bool:
    limits = [variable.attrs[key] for key in ("valid_range", "valid_min", "valid_max") if key in variable.attrs]
    is_stored_as_floats = np.dtype(variable.encoding.get("dtype", variable.dtype)).kind == "f"
    return is_stored_as_floats and any(np.asarray(limit).dtype.kind in "iu" for limit in limits)


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    both = _unpacked(variable, "valid_range")
    if both.size == 2:
        return both.min(), both.max()
    lows = _unpacked(variable, "valid_min")
    highs = _unpacked(variable, "valid_max")
    if np.ravel(variable.encoding.get("scale_factor", 1))[0] < 0:
        lows, highs = highs, lows
    return lows.max(initial=-np.inf), highs.min(initial=np.inf)


def _unpacked(variable: xr.Variable, attribute: str) -> np.ndarray:
    """Return an attribute's numbers in physical units. CF has them packed, but many files give floats unpacked."""
    numbers = np.atleast_1d(variable.attrs.get(attribute, []))
    if numbers.dtype.kind not in "iuf":
        return np.empty(0)
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    if numbers.dtype.kind == "f" and stored.kind != "f":
        return numbers.astype(float)
    if numbers.dtype.kind == "i" and (stored.kind == "u" or str(variable.encoding.get("_Unsigned")) == "true"):
        numbers = numbers.astype(f"u{stored.itemsize}")
    return _scaled(variable, numbers)


def _scaled(variable: xr.Variable, numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(float) * variable.encoding.get("scale_factor", 1) + variable.encoding.get("add_offset", 0)
