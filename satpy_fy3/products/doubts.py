"""The one policy for doubtful values, in every layout. docs/errors.md states it for users.

What a file declares is checked against physics and against its neighbours. A doubtful value is missing. A declaration
that would throw away much good data is set aside. Each such decision is reported. For times, see `time_doubts`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products.layout import Field

#: Takes a kind of doubt and a message.
Report = Callable[[str, str], None]

# What files use for "missing" without always declaring it.
_CUSTOMARY_FILLS = (0, 255, 999.9, -999, -999.9, -9999, -9999.9, 32767, -32767, -32768, 65535)
_FILLS_THAT_HIDE = (-999, -9999, 32767, -32767, -32768)
NEAR_A_FILL = 300  # stored units
_MUCH = 0.02  # of the values present
_LONGEST_RUN_OF_ZEROS = 64


class Suspicions(NamedTuple):
    """What calls for a closer look at an array, in stored units."""

    range: tuple[float, float]  # a value outside it
    fills: list[int]  # one of these that stands alone
    zeros: float  # so many of them


#: Gives the values of an array that raises no suspicion, and else None.
Shortcut = Callable[[np.ndarray, Encoding, Suspicions], np.ndarray | None]


def believed(
    field: Field, stored: Stored, encoding: Encoding, report: Report, shortcut: Shortcut | None = None
) -> np.ndarray:
    """Give physical values, with NaN for what is missing or doubtful. A ValueError means that none can be believed."""
    raw = stored.values
    if field.other_slope is not None:
        encoding = _whichever_fits(
            field, raw[~encoding.is_fill(raw)], encoding, replace(encoding, slope=field.other_slope)
        )
    suspicions = _suspicions(field, raw, encoding)
    is_ordinary = stored.unwritten is None and field.dtype == "float32"
    if shortcut and is_ordinary and (values := shortcut(raw, encoding, suspicions)) is not None:
        return values
    missing = encoding.is_fill(raw)
    zeroed, hidden = _zeroed(field, raw, suspicions.zeros, report), _hidden_fill(field, raw, suspicions.fills, report)
    for doubtful in (never_written(stored, missing, report), zeroed, hidden):
        missing = missing if doubtful is None else missing | doubtful
    outside = _outside(raw, suspicions.range)
    if outside is not None and (outside & ~missing).any():
        encoding, outside = _judged(field, raw, ~missing, encoding, report)
        missing = missing | outside
    return encoding.scaled(raw, field.dtype, missing)


def _suspicions(field: Field, raw: np.ndarray, encoding: Encoding) -> Suspicions:
    (low, high), declared = _limits(encoding, field.limits), encoding.valid_range or (-math.inf, math.inf)
    could_hide = raw.dtype.kind == "i" and raw.dtype.itemsize > 1 and field.limits
    fills = [each for each in _FILLS_THAT_HIDE if could_hide and low <= each <= high and each not in encoding.fills]
    zero_would_pass = field.is_place or encoding.intercept or field.attrs.get("units") == "dB"
    has_runs = zero_would_pass and 0 not in encoding.fills and raw.ndim > 1 and raw.shape[1] > 1
    low, high = max(low, declared[0]), min(high, declared[1])
    trusted = (low, high) if raw.dtype.kind == "f" else (math.ceil(low), math.floor(high))
    return Suspicions(trusted, fills, min(raw[0].size, _LONGEST_RUN_OF_ZEROS) if has_runs else math.inf)


def never_written(stored: Stored, missing: np.ndarray, report: Report) -> np.ndarray | None:
    if stored.unwritten is not None and (count := np.count_nonzero(stored.unwritten & ~missing)):
        report("unwritten", f"has {count} value(s) that were never written; they are missing")
    return stored.unwritten


def class_fills(field: Field, encoding: Encoding, report: Report) -> Encoding:
    """Set aside a fill value that is one of the classes."""
    classes = field.attrs.get("flag_values", ()) if field.digit is None else ()
    if wrong := [fill for fill in encoding.fills if fill in classes and fill != field.fill]:
        report("fill", f"declares the class {wrong[0]:g} as its fill value; that was set aside")
    return replace(encoding, fills=tuple(fill for fill in encoding.fills if fill not in wrong))


def _limits(encoding: Encoding, physical: tuple[float, float] | None) -> tuple[float, float]:
    return encoding.in_stored_units(physical or (-1e30, 1e30))


def _outside(raw: np.ndarray, *ranges: tuple[float, float] | None) -> np.ndarray | None:
    """Mark what is outside any of the ranges. The extremes usually show that nothing is."""
    lows, highs = zip(*filter(None, ranges), (-math.inf, math.inf), strict=True)
    low, high = max(lows), min(highs)
    if raw.dtype.kind != "f" and math.isfinite(low + high):  # whole numbers compare without a conversion
        low, high = math.ceil(low), math.floor(high)
    with np.errstate(over="ignore"):
        if not raw.size or (low <= raw.min() and raw.max() <= high):
            return None
        return (raw < low) | (raw > high)


def _judged(
    field: Field, raw: np.ndarray, present: np.ndarray, encoding: Encoding, report: Report
) -> tuple[Encoding, np.ndarray]:
    """Give the encoding to believe, and mark the values that it leaves out."""

    def beyond(*ranges: tuple[float, float] | None) -> np.ndarray:
        marked = _outside(raw, *ranges)
        return np.zeros(raw.shape, bool) if marked is None else marked & present

    telling = present & ~Encoding(_CUSTOMARY_FILLS).is_fill(raw) & ~np.isnan(raw)
    total = np.count_nonzero(telling)
    if np.count_nonzero(beyond(_limits(encoding, field.limits)) & telling) > total / 2:
        encoding = _other_scaling(field, raw[telling], encoding, report)
    impossible, undeclared = beyond(_limits(encoding, field.limits)), beyond(encoding.valid_range)
    if np.count_nonzero(impossible & telling) > total / 2:
        _refuse(field, raw[impossible & telling], encoding, report)
        # Each place stands for itself, but where most other values are impossible, the rest are no better.
        return encoding, impossible if field.is_place else present
    good = undeclared & ~beyond(_limits(encoding, field.usual or field.limits)) & (telling | (raw == 0))
    if np.count_nonzero(good & telling) > _MUCH * total and field.limits:
        report("range", f"declares a valid range that would blank {good.sum()} plausible value(s); it was set aside")
        undeclared = np.zeros(raw.shape, bool)
    elif good.any():
        report("outside", f"has {good.sum()} plausible value(s) outside its valid range; they are missing")
    # A place off the globe is how most files say that a sample has none, so nothing is in doubt there.
    if (count := np.count_nonzero(impossible & ~undeclared)) and not field.is_place:
        report("impossible", f"has {count} physically impossible value(s); they are missing")
    return encoding, impossible | undeclared


def _share_outside(field: Field, raw: np.ndarray, encoding: Encoding) -> float:
    marked = _outside(raw, _limits(encoding, field.usual or field.limits))
    return 0 if marked is None else float(marked.mean())


def _whichever_fits(field: Field, raw: np.ndarray, expected: Encoding, other: Encoding) -> Encoding:
    """Choose between the two scalings of a field that a card leaves in doubt."""
    raw = raw[~Encoding(_CUSTOMARY_FILLS).is_fill(raw)]
    return other if _share_outside(field, raw, expected) > _share_outside(field, raw, other) + _MUCH else expected


def _other_scaling(field: Field, raw: np.ndarray, declared: Encoding, report: Report) -> Encoding:
    """Take the scaling that is known for the product, or none for floats, if that makes the values plausible."""
    is_float = raw.dtype.kind == "f"
    known = replace(declared, slope=None if is_float else field.slope, intercept=None if is_float else field.intercept)
    if _share_outside(field, raw, known) > _MUCH:
        return declared
    report("scaling", "declares a scaling that gives impossible values; the product's usual one was taken")
    return known


def _refuse(field: Field, raw: np.ndarray, encoding: Encoding, report: Report) -> None:
    typical, (low, high) = np.median(encoding.scaled(raw, float)), field.limits or (-math.inf, math.inf)
    message = f"has mostly impossible values: near {typical:g} {field.attrs['units']}, not {low:g} to {high:g}"
    if field.measurement:
        raise ValueError(f"it {message}")
    report("impossible", f"{message}; they are missing")


def _hidden_fill(field: Field, raw: np.ndarray, fills: list[int], report: Report) -> np.ndarray | None:
    """Find a customary fill that is not declared and would pass for data: it is commoner than the values near it."""
    for fill in fills:
        marked = raw == fill
        count = int(np.count_nonzero(marked))
        if count >= (1 if field.measurement else 3) and _stands_alone(raw, fill, count):
            report(
                "fill",
                f"has {count} value(s) of {fill}, which look like a fill that it does not declare; they are missing",
            )
            return marked
    return None


def _stands_alone(raw: np.ndarray, value: int, count: int) -> bool:
    for step in (1 + raw.size // 20_000 * 2, 1):  # a thin sample first, which nearly always settles it
        some = raw.ravel()[::step]
        if np.count_nonzero((some > value - NEAR_A_FILL) & (some < value + NEAR_A_FILL) & (some != value)) >= count:
            return False
    return True


def _zeroed(field: Field, raw: np.ndarray, shortest: float, report: Report) -> np.ndarray | None:
    """Find stretches of zero bytes, as a broken transfer leaves, where zero would pass for data."""
    if shortest > raw.size:
        return None
    zero = raw == 0
    if np.count_nonzero(zero) < shortest:
        return None
    edges = np.flatnonzero(np.diff(zero.ravel(), prepend=False, append=False)).reshape(-1, 2)
    marked, width = np.zeros(raw.size, bool), raw[0].size
    for start, stop in edges[np.diff(edges)[:, 0] >= shortest]:
        lines_about = np.append(raw.ravel()[max(start - width, 0) : start], raw.ravel()[stop : stop + width])
        # A line may lie along the equator, if those about it are near it.
        marked[start:stop] = not field.is_place or (
            np.median(abs(lines_about)) > 2 if lines_about.size else len(raw) > 1
        )
    if marked.any():
        report("unwritten", f"has {marked.sum()} value(s) in stretches of zero bytes; they are missing")
    return marked.reshape(raw.shape)
