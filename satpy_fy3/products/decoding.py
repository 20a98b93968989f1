"""One stored array to one field's values. A ValueError says why it cannot be done."""

from collections.abc import Callable

import numpy as np

from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products import doubts
from satpy_fy3.products.doubts import Report
from satpy_fy3.products.layout import Field


def encoding_of(field: Field, stored: Stored) -> Encoding:
    """Give the file's encoding, less what is known to be wrong in it, with the layout's for what it omits."""
    declared, is_float = (
        Encoding.declared(stored.attributes, stored.values.dtype, field.channel),
        stored.values.dtype.kind == "f",
    )
    slope = None if "slope" in field.ignore else declared.slope
    known = () if field.fill is None or (declared.fills and not field.is_integer) else (field.fill,)
    own = Encoding.declared({"fillvalue": np.array(known)}, stored.values.dtype).fills if known else ()
    return Encoding(
        fills=(*declared.fills, *own, *field.codes),
        valid_range=None if "valid_range" in field.ignore or field.is_place else declared.valid_range,
        slope=field.slope if slope is None and not is_float else slope,
        intercept=field.intercept if declared.intercept is None and not is_float else declared.intercept,
    )


def decode(field: Field, stored: Stored, report: Report, shortcut: doubts.Shortcut | None = None) -> np.ndarray:
    if field.rule == "byte" and stored.values.dtype.kind == "i":
        stored = stored._replace(values=stored.values.astype(np.uint8))
    encoding = encoding_of(field, stored)
    if field.is_integer:
        return _integers(field, stored, doubts.class_fills(field, encoding, report), report)
    values = doubts.believed(field, stored, encoding, report, shortcut)
    return _longitude(values, stored) if field.rule == "longitude" else _RULES[field.rule](values)


def _integers(field: Field, stored: Stored, encoding: Encoding, report: Report) -> np.ndarray:
    """Give flags, classes or counts, with the field's own type and fill. They are never scaled or ranged."""
    raw = stored.values
    missing = encoding.is_fill(raw) | ~np.isfinite(raw)
    if (unwritten := doubts.never_written(stored, missing, report)) is not None:
        missing |= unwritten
    if field.digit is not None:
        raw = raw // 10**field.digit % 10
    with np.errstate(invalid="ignore"):
        values = raw.astype(field.dtype)
    if count := np.count_nonzero((unfit := values != raw) & ~missing):
        report("impossible", f"has {count} value(s) that are not {field.dtype}; they are missing")
    values[missing | unfit] = field.missing
    return values


def _longitude(values: np.ndarray, stored: Stored) -> np.ndarray:
    beyond = values > 180
    if beyond.any():
        # A file counts either from 0 to 360 or from -180 to 180. In one that shows the latter, 200 is no place.
        declared = Encoding.declared(stored.attributes, stored.values.dtype)
        signed = (values < 0).any() and declared.is_out_of_range(stored.values[beyond]).all()
        values[beyond] = np.nan if signed else values[beyond] - 360
    return values


def _wrap_azimuth(values: np.ndarray) -> np.ndarray:
    np.add(values, 360, out=values, where=values < 0)
    np.copyto(values, 0, where=values >= 360)
    return values


def _zenith_from_either(values: np.ndarray) -> np.ndarray:
    """A conical scanner looks from 53 degrees off the zenith, so values near 37 are elevations."""
    return 90 - values if np.count_nonzero(values < 45) > np.count_nonzero(values >= 45) else values


_RULES: dict[str | None, Callable[[np.ndarray], np.ndarray]] = {
    None: np.asarray,
    "latitude": np.asarray,
    "azimuth": _wrap_azimuth,
    "zenith_from_elevation": lambda values: 90 - values,
    "zenith_from_either": _zenith_from_either,
}
