"""One stored array to one field's values. A ValueError says why it cannot be done."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products.layout import Field

# What files use for "missing" without always declaring it.
_CUSTOMARY_FILLS = (0, 255, 999.9, -999, -9999, -9999.9, 32767, -32767, -32768, 65535)


def encoding_of(field: Field, stored: Stored) -> Encoding:
    """Give the file's encoding, less what is known to be wrong in it, with the layout's for what it omits."""
    encoding = Encoding.declared(stored.attributes, stored.values.dtype, field.channel)
    if not encoding.fills and field.fill is not None:
        encoding = replace(encoding, fills=(field.fill,))
    if encoding.slope is None and stored.values.dtype.kind != "f":
        encoding = replace(encoding, slope=field.slope)
    if encoding.intercept is None and stored.values.dtype.kind != "f":
        encoding = replace(encoding, intercept=field.intercept)
    ignored: dict[str, Any] = dict.fromkeys(field.ignore)
    return replace(encoding, **ignored)


def decode_integers(field: Field, stored: Stored) -> np.ndarray:
    """Give flags, classes or counts, with the field's own type and fill. They are never scaled or ranged."""
    raw = stored.values
    missing = encoding_of(field, stored).is_fill(raw) | ~np.isfinite(raw)
    if field.digit is not None:
        raw = raw // 10**field.digit % 10
    with np.errstate(invalid="ignore"):
        values = raw.astype(field.dtype)
    if ((values != raw) & ~missing).any():
        raise ValueError(f"it holds values that are not {field.dtype}")
    values[missing] = field.missing
    return values


def decode_physical(field: Field, stored: Stored, distrust: bool) -> np.ndarray:
    """Give floats with NaN for missing. With `distrust`, a file mostly outside its own range is refused too."""
    encoding = encoding_of(field, stored)
    values = _RULES[field.rule](field, stored.values, encoding)
    if field.limits and not (field.limits[0] <= values.min() and values.max() <= field.limits[1]):
        impossible = (values < field.limits[0]) | (values > field.limits[1])
        any_impossible = impossible.any()
        if any_impossible or distrust:
            _refuse_if_most(impossible | np.isnan(values) if distrust else impossible, field, stored.values, encoding)
        if any_impossible:
            values[impossible] = np.nan
    return _AFTER_LIMITS.get(field.rule, _unchanged)(values)


def _refuse_if_most(suspect: np.ndarray, field: Field, raw: np.ndarray, encoding: Encoding) -> None:
    """A few impossible values are missing ones. Most of them mean that the file is not what it is taken for."""
    assert field.limits
    fills = Encoding(fills=(*encoding.fills, *_CUSTOMARY_FILLS))
    for step in (1 + raw.size // 20_000 * 2, 1):  # a thin sample first, which nearly always settles it
        values = raw.ravel()[::step]
        present = ~(fills.is_fill(values) | np.isnan(values))
        offending = values[suspect.ravel()[::step] & present]
        if offending.size <= np.count_nonzero(present) / 2:
            return
    typical = np.median(replace(encoding, valid_range=None).decode(offending))
    raise ValueError(
        f"most of its values cannot be: they are near {typical:g} {field.attrs['units']}, "
        f"outside {field.limits[0]:g} to {field.limits[1]:g} or the file's own valid range"
    )


def _scaled(field: Field, raw: np.ndarray, encoding: Encoding) -> np.ndarray:
    return encoding.decode(raw, field.dtype)


def _on_globe(low: float, high: float, field: Field, raw: np.ndarray, encoding: Encoding) -> np.ndarray:
    values = _scaled(field, raw, replace(encoding, valid_range=None))
    if not (low <= values.min() and values.max() <= high):
        values[(values < low) | (values > high)] = np.nan
    return values


def _latitude(field: Field, raw: np.ndarray, encoding: Encoding) -> np.ndarray:
    return _on_globe(-90, 90, field, raw, encoding)


def _longitude(field: Field, raw: np.ndarray, encoding: Encoding) -> np.ndarray:
    values = _on_globe(-180, 360, field, raw, encoding)
    beyond = values > 180
    if beyond.any():
        # A file counts either from 0 to 360 or from -180 to 180. In one that shows the latter, 200 is no place.
        signed = (values < 0).any() and encoding.is_out_of_range(raw[beyond]).all()
        values[beyond] = np.nan if signed else values[beyond] - 360
    return values


def _whichever_scaling_fits(field: Field, raw: np.ndarray, encoding: Encoding) -> np.ndarray:
    assert field.limits, "this rule needs limits to judge by"
    low, high = field.limits
    candidates = [_scaled(field, raw, each) for each in (encoding, replace(encoding, slope=None))]
    return max(candidates, key=lambda values: np.count_nonzero((values >= low) & (values <= high)))


def _wrap_azimuth(values: np.ndarray) -> np.ndarray:
    np.add(values, 360, out=values, where=values < 0)
    np.copyto(values, 0, where=values >= 360)
    return values


def _zenith_from_either(values: np.ndarray) -> np.ndarray:
    """A conical scanner looks from 53 degrees off the zenith, so values near 37 are elevations."""
    return 90 - values if np.count_nonzero(values < 45) > np.count_nonzero(values >= 45) else values


def _unchanged(values: np.ndarray) -> np.ndarray:
    return values


_AFTER_LIMITS: dict[str | None, Callable[[np.ndarray], np.ndarray]] = {
    "azimuth": _wrap_azimuth,
    "zenith_from_elevation": lambda values: 90 - values,
    "zenith_from_either": _zenith_from_either,
}
_RULES: dict[str | None, Callable[[Field, np.ndarray, Encoding], np.ndarray]] = {
    None: _scaled,
    "latitude": _latitude,
    "longitude": _longitude,
    "whichever_scaling_fits": _whichever_scaling_fits,
    **dict.fromkeys(_AFTER_LIMITS, _scaled),
}
