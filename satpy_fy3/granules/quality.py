"""Turn a stored array into physical values, with one policy for doubtful values. docs/errors.md states it for users.

What a file declares is checked against physical limits and neighbouring values. A doubtful value is masked. A
declaration that would mask much good data is ignored. Each such decision is reported. If no value can be trusted,
a ValueError gives the reason.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.formats.attributes import Encoding
from satpy_fy3.formats.container import StoredArray
from satpy_fy3.workarounds import compiled

#: Takes a kind of doubt and a message.
Report = Callable[[str, str], None]

# What files use for "missing" without always declaring it.
_CUSTOMARY_FILLS = (0, 255, 999.9, -999, -999.9, -9999, -9999.9, 32767, -32767, -32768, 65535)
_FILLS_WITHIN_RANGE = (-999, -9999, 32767, -32767, -32768)
_SIGNIFICANT_SHARE = 0.02  # of the values present
_LONGEST_RUN_OF_ZEROS = 64
_NEAR = 300  # stored units


def encoding_of(field: DatasetSpec, stored: StoredArray) -> Encoding:
    """Return the file's encoding, without the parts known to be wrong, and with defaults for the parts it omits."""
    declared, is_float = (
        Encoding.declared(stored.attributes, stored.values.dtype, field.channel),
        stored.values.dtype.kind == "f",
    )
    slope = None if "slope" in field.ignore else declared.slope
    known = () if field.fill is None or (declared.fills and not field.is_integer) else (field.fill,)
    own = Encoding.declared({"fillvalue": np.array(known)}, stored.values.dtype).fills if known else ()
    return Encoding(
        fills=(*declared.fills, *own, *field.codes),
        valid_range=None if "valid_range" in field.ignore or field.is_coordinate else declared.valid_range,
        slope=field.slope if slope is None and not is_float else slope,
        intercept=field.intercept if declared.intercept is None and not is_float else declared.intercept,
    )


def physical_values(field: DatasetSpec, stored: StoredArray, report: Report) -> np.ndarray:
    """Return a dataset's values in physical units, with missing and doubtful values masked."""
    if field.rule == "byte" and stored.values.dtype.kind == "i":
        stored = stored._replace(values=stored.values.astype(np.uint8))
    encoding = encoding_of(field, stored)
    if field.is_integer:
        return _integers(field, stored, _without_class_fills(field, encoding, report), report)
    if field.is_coordinate and encoding.intercept and stored.values.dtype.kind == "f":
        encoding = _without_doubtful_intercept(field, stored.values, encoding, report)
    values = mask_and_scale(field, stored, encoding, report)
    return _longitude(values, stored) if field.rule == "longitude" else _RULES[field.rule](values)


def _integers(field: DatasetSpec, stored: StoredArray, encoding: Encoding, report: Report) -> np.ndarray:
    """Return flags, classes or counts, with the dataset's own type and fill value. They are never scaled."""
    raw = stored.values
    missing = encoding.is_fill(raw) | ~np.isfinite(raw)
    if (unwritten := _unwritten(stored, encoding, report)) is not None:
        missing |= unwritten
    if field.digit is not None:
        raw = raw // 10**field.digit % 10
    with np.errstate(invalid="ignore"):
        values = raw.astype(field.dtype)
    if count := np.count_nonzero((unfit := values != raw) & ~missing):
        report("impossible", f"has {count} value(s) that are not {field.dtype}; they are masked")
    values[missing | unfit] = field.missing
    return values


def _without_doubtful_intercept(field: DatasetSpec, raw: np.ndarray, encoding: Encoding, report: Report) -> Encoding:
    """Ignore an intercept on coordinates that are degrees already.

    Some files declare 1, which would move every place.
    """
    plain, present = (
        replace(encoding, intercept=None),
        ~encoding.is_fill(raw) & ~Encoding(_CUSTOMARY_FILLS).is_fill(raw),
    )
    if encoding.slope not in (None, 0, 1) or _share_outside(field, raw[present], plain) > _SIGNIFICANT_SHARE:
        return encoding
    report("intercept", f"declares an intercept of {encoding.intercept:g}, but is in degrees already; that is ignored")
    return plain


def _longitude(values: np.ndarray, stored: StoredArray) -> np.ndarray:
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
    """Return zenith angles. A conical scanner looks from 53 degrees, so values near 37 are elevations."""
    return 90 - values if np.count_nonzero(values < 45) > np.count_nonzero(values >= 45) else values


_RULES: dict[str | None, Callable[[np.ndarray], np.ndarray]] = {
    None: np.asarray,
    "latitude": np.asarray,
    "azimuth": _wrap_azimuth,
    "zenith_from_elevation": lambda values: 90 - values,
    "zenith_from_either": _zenith_from_either,
}


def mask_and_scale(field: DatasetSpec, stored: StoredArray, encoding: Encoding, report: Report) -> np.ndarray:
    """Return physical values as floats, with NaN for those that are missing or doubtful."""
    raw = stored.values
    if field.other_slope is not None:
        other = replace(encoding, slope=field.other_slope)
        encoding = _better_scaling(field, raw[~encoding.is_fill(raw)], encoding, other)
    (low, high), declared = _limits(encoding, field.limits), encoding.valid_range or (-math.inf, math.inf)
    could_hide = raw.dtype.kind == "i" and raw.dtype.itemsize > 1 and field.limits
    suspects = [
        each for each in _FILLS_WITHIN_RANGE if could_hide and low <= each <= high and each not in encoding.fills
    ]
    valid = max(low, declared[0]), min(high, declared[1])
    values, outside, zeros, counts = scale(raw, encoding, field.dtype, valid, suspects)

    zero_runs = _zero_runs(field, raw, encoding, zeros, report)
    undeclared = _undeclared_fill(field, raw, dict(zip(suspects, counts, strict=True)), report)
    masks = [mask for mask in (_unwritten(stored, encoding, report), zero_runs, undeclared) if mask is not None]
    if outside:
        present = ~np.any([encoding.is_fill(raw), *masks], axis=0)
        accepted, rejected = _check_ranges(field, raw, present, encoding, report)
        values = values if accepted is encoding else scale(raw, accepted, field.dtype, valid).values
        masks.append(rejected)
    for mask in masks:
        values[mask] = np.nan
    return values


def _unwritten(stored: StoredArray, encoding: Encoding, report: Report) -> np.ndarray | None:
    if stored.unwritten is not None and (
        count := np.count_nonzero(stored.unwritten & ~encoding.is_fill(stored.values))
    ):
        report("unwritten", f"has {count} value(s) that were never written; they are masked")
    return stored.unwritten


def _without_class_fills(field: DatasetSpec, encoding: Encoding, report: Report) -> Encoding:
    """Ignore a declared fill value that is one of the classes."""
    classes = field.attrs.get("flag_values", ()) if field.digit is None else ()
    if wrong := [fill for fill in encoding.fills if fill in classes and fill != field.fill]:
        report("fill", f"declares the class {wrong[0]:g} as its fill value; that is ignored")
    return replace(encoding, fills=tuple(fill for fill in encoding.fills if fill not in wrong))


def _limits(encoding: Encoding, physical: tuple[float, float] | None) -> tuple[float, float]:
    return encoding.in_stored_units(physical or (-1e30, 1e30))


def _outside(raw: np.ndarray, *ranges: tuple[float, float] | None) -> np.ndarray | None:
    """Mark the values outside any of the ranges, or return None if there are none."""
    lows, highs = zip(*filter(None, ranges), (-math.inf, math.inf), strict=True)
    low, high = max(lows), min(highs)
    if raw.dtype.kind != "f" and math.isfinite(low + high):  # whole numbers compare without a conversion
        low, high = math.ceil(low), math.floor(high)
    with np.errstate(over="ignore"):
        if not raw.size or (low <= raw.min() and raw.max() <= high):
            return None
        return (raw < low) | (raw > high)


def _check_ranges(
    field: DatasetSpec, raw: np.ndarray, present: np.ndarray, encoding: Encoding, report: Report
) -> tuple[Encoding, np.ndarray]:
    """Return the encoding that can be trusted, and mark the values that it rejects."""

    def beyond(*ranges: tuple[float, float] | None) -> np.ndarray:
        marked = _outside(raw, *ranges)
        return np.zeros(raw.shape, bool) if marked is None else marked & present

    informative = present & ~Encoding(_CUSTOMARY_FILLS).is_fill(raw) & ~np.isnan(raw)
    total = np.count_nonzero(informative)
    if np.count_nonzero(beyond(_limits(encoding, field.limits)) & informative) > total / 2:
        encoding = _other_scaling(field, raw[informative], encoding, report)
    impossible, undeclared = beyond(_limits(encoding, field.limits)), beyond(encoding.valid_range)
    if np.count_nonzero(impossible & informative) > total / 2:
        _refuse(field, raw[impossible & informative], encoding, report)
        # Each place stands for itself, but where most other values are impossible, the rest are no better.
        return encoding, impossible if field.is_coordinate else present
    good = undeclared & ~beyond(_limits(encoding, field.usual or field.limits)) & (informative | (raw == 0))
    if np.count_nonzero(good & informative) > _SIGNIFICANT_SHARE * total and field.limits:
        report("range", f"declares a valid range that would mask {good.sum()} plausible value(s); it is ignored")
        undeclared = np.zeros(raw.shape, bool)
    elif good.any():
        report("outside", f"has {good.sum()} plausible value(s) outside its valid range; they are masked")
    # A place off the globe is how most files say that a sample has none, so nothing is in doubt there.
    if (count := np.count_nonzero(impossible & ~undeclared)) and not field.is_coordinate:
        report("impossible", f"has {count} physically impossible value(s); they are masked")
    return encoding, impossible | undeclared


def _share_outside(field: DatasetSpec, raw: np.ndarray, encoding: Encoding) -> float:
    marked = _outside(raw, _limits(encoding, field.usual or field.limits))
    return 0 if marked is None else float(marked.mean())


def _better_scaling(field: DatasetSpec, raw: np.ndarray, expected: Encoding, other: Encoding) -> Encoding:
    """Choose between two scalings that the format specification both allows."""
    raw = raw[~Encoding(_CUSTOMARY_FILLS).is_fill(raw)]
    return (
        other
        if _share_outside(field, raw, expected) > _share_outside(field, raw, other) + _SIGNIFICANT_SHARE
        else expected
    )


def _other_scaling(field: DatasetSpec, raw: np.ndarray, declared: Encoding, report: Report) -> Encoding:
    """Take the scaling that is known for the product, or none for floats, if that makes the values plausible."""
    is_float = raw.dtype.kind == "f"
    known = replace(declared, slope=None if is_float else field.slope, intercept=None if is_float else field.intercept)
    if _share_outside(field, raw, known) > _SIGNIFICANT_SHARE:
        return declared
    report("scaling", "declares a scaling that gives impossible values; the product's usual scaling is used")
    return known


def _refuse(field: DatasetSpec, raw: np.ndarray, encoding: Encoding, report: Report) -> None:
    typical = np.median(raw.astype(float)) * (encoding.slope or 1) + (encoding.intercept or 0)
    low, high = field.limits or (-math.inf, math.inf)
    message = f"has mostly impossible values: near {typical:g} {field.attrs.get('units', '')}, not {low:g} to {high:g}"
    if field.measurement:
        raise ValueError(f"it {message}")
    report("impossible", f"{message}; they are masked")


def _undeclared_fill(
    field: DatasetSpec, raw: np.ndarray, suspects: dict[int, list[int]], report: Report
) -> np.ndarray | None:
    """Find a customary fill value that is not declared. It occurs more often than all the values near it."""
    for fill, (count, near) in suspects.items():
        if count >= (1 if field.measurement else 3) and count > near:
            report("fill", f"has {count} value(s) of {fill}, which look like an undeclared fill value; they are masked")
            return raw == fill
    return None


def _zero_runs(
    field: DatasetSpec, raw: np.ndarray, encoding: Encoding, zeros: int, report: Report
) -> np.ndarray | None:
    """Find long runs of zero bytes, which a broken transfer leaves, where zero would look like a real value."""
    zero_would_pass = field.is_coordinate or encoding.intercept or field.attrs.get("units") == "dB"
    if not zero_would_pass or 0 in encoding.fills or raw.ndim < 2 or raw.shape[1] < 2:
        return None
    if zeros < (shortest := min(raw[0].size, _LONGEST_RUN_OF_ZEROS)):
        return None
    edges = np.flatnonzero(np.diff(raw.ravel() == 0, prepend=False, append=False)).reshape(-1, 2)
    marked, width = np.zeros(raw.size, bool), raw[0].size
    for start, stop in edges[np.diff(edges)[:, 0] >= shortest]:
        lines_about = np.append(raw.ravel()[max(start - width, 0) : start], raw.ravel()[stop : stop + width])
        # A line may lie along the equator, if those about it are near it.
        marked[start:stop] = not field.is_coordinate or (
            np.median(abs(lines_about)) > 2 if lines_about.size else len(raw) > 1
        )
    if marked.any():
        report("unwritten", f"has {marked.sum()} value(s) in stretches of zero bytes; they are masked")
    return marked.reshape(raw.shape)


class Scaled(NamedTuple):
    values: np.ndarray  # in physical units, with NaN for the fill values
    outside: int  # the number of values outside the range, apart from fill values
    zeros: int
    suspects: list[list[int]]  # for each suspected fill value: how often it occurs, and how many values lie near it


def scale(
    raw: np.ndarray, encoding: Encoding, dtype: str, valid: tuple[float, float], suspects: Sequence[int] = ()
) -> Scaled:
    """Scale an array and count its doubtful values. `valid` and `suspects` are in stored units.

    This only measures; `mask_and_scale` decides. It is one compiled call, because in numpy the same work takes twenty
    calls, and after each a thread has to wait for the GIL.
    """
    # numba knows only two sizes of float.
    stored = raw.dtype if raw.dtype.kind != "f" else np.dtype("f4" if raw.itemsize <= 4 else "f8")
    values, number = np.empty(raw.shape, dtype), np.dtype(dtype).type
    fills, bounds = encoding.fills_as(raw.dtype).astype(stored), _as_stored(valid, stored)
    near = np.array([(each, *_as_stored((each - _NEAR + 1, each + _NEAR - 1), stored)) for each in suspects], stored)
    with np.errstate(over="ignore"):
        slope, intercept = number(encoding.slope or 1), number(encoding.intercept or 0)  # A slope of 0 means unscaled.
    flat = np.ascontiguousarray(raw, stored).reshape(-1)
    outside, zeros, counts = _compiled_scale()(
        flat, fills, *bounds, near.reshape(-1, 3), slope, intercept, values.reshape(-1)
    )
    return Scaled(values, outside, zeros, counts.tolist())


def _as_stored(bounds: tuple[float, float], dtype: np.dtype) -> tuple[np.number, np.number]:
    """Convert a range to an array's own type, in which comparing is several times faster."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return dtype.type(bounds[0]), dtype.type(bounds[1])
    least, greatest = np.iinfo(dtype).min, np.iinfo(dtype).max
    low, high = math.ceil(max(bounds[0], least)), math.floor(min(bounds[1], greatest))
    return (dtype.type(low), dtype.type(high)) if low <= high else (dtype.type(1), dtype.type(0))


@cache
def _compiled_scale() -> Callable[..., tuple[int, int, np.ndarray]]:
    """Compile on first use, so that listing the readers does not import numba."""
    return compiled(_scale)


def _scale(
    raw: np.ndarray,
    fills: np.ndarray,
    low: np.number,
    high: np.number,
    suspects: np.ndarray,
    slope: np.floating,
    intercept: np.floating,
    values: np.ndarray,
) -> tuple[int, int, np.ndarray]:
    # The counters stay 32 bits wide, and no loop has a branch, so that the processor handles many values at once.
    number, outside, zeros = values.dtype.type, np.int32(0), np.int32(0)
    has_fill, first = fills.size > 0, fills[0] if fills.size else low
    for index in range(raw.size):
        value, is_fill = raw[index], has_fill & (raw[index] == first)
        values[index] = number(np.nan) if is_fill else number(value) * slope + intercept
        outside = np.int32(outside + (((value < low) | (value > high)) & ~is_fill))
        zeros = np.int32(zeros + (value == 0))
    for fill in fills[1:]:
        same = np.int32(0)
        for index in range(raw.size):
            same = np.int32(same + (raw[index] == fill))
            values[index] = number(np.nan) if raw[index] == fill else values[index]
        outside = np.int32(outside - same * ((fill < low) | (fill > high)))
    counts = np.zeros((len(suspects), 2), np.int32)
    for row in range(len(suspects)):
        suspect, bottom, top, same, near = (
            suspects[row, 0],
            suspects[row, 1],
            suspects[row, 2],
            np.int32(0),
            np.int32(0),
        )
        for index in range(raw.size):
            same = np.int32(same + (raw[index] == suspect))
            near = np.int32(near + ((raw[index] >= bottom) & (raw[index] <= top)))
        counts[row, 0], counts[row, 1] = same, near - same
    return int(outside), int(zeros), counts
