"""The times that a level 2 or 3 file gives for its lines, cells or points."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Entries
from satpy_fy3.catalogue.specs import TimeForm
from satpy_fy3.formats import cf_times
from satpy_fy3.formats.attributes import Encoding, clean_attributes, lookup, normalise
from satpy_fy3.formats.container import Container, StoredArray
from satpy_fy3.granules.generic_layout import shared_groups
from satpy_fy3.granules.scan_times import decode_scan_times
from satpy_fy3.times import parse_zone

_COUNTERS = TimeForm("counters", ("days", "milliseconds"))
_COUNTER_NAMES = r"(scan|scnlin|)da?y(cnt|count)", r"(scan|scnlin|)(ms|millisecond)(cnt|count)"
_LIKELY_CODES = (-99, -999, -9999, -32767, -32768, -999.9, -9999.9)
_FURTHEST_FROM_ITS_SPAN = np.timedelta64(6, "h")


def time_arrays(file: Container, paths: Sequence[str]) -> list[tuple[str, ...]]:
    """List the times that some arrays hold. Each entry has the paths of two counters, or of one array of CF's times."""
    found: list[tuple[str, ...]] = []
    for group in dict.fromkeys(path.rpartition("/")[0] for path in paths):
        names = {path: normalise(path.rpartition("/")[2]) for path in paths if path.rpartition("/")[0] == group}
        counters = tuple(path for form in _COUNTER_NAMES for path, name in names.items() if re.fullmatch(form, name))
        if len(counters) == 2:
            found.append(counters)
    found += [(path,) for path in paths if " since " in str(lookup(clean_attributes(file.attributes(path)), "units"))]
    return found


def time_paths(arrays: Sequence[tuple[str, ...]], dataset: str) -> tuple[str, ...]:
    """Return the entry of `time_arrays` that lies nearest to a dataset among the groups, if only one does."""
    other_node = {"a", "d"} - _words(dataset) if {"a", "d"} & _words(dataset) else set()
    found = [candidate for candidate in arrays if not other_node & _words(candidate[0])]
    likeness = [_likeness(candidate[0], dataset) for candidate in found]
    best = [candidate for candidate, its in zip(found, likeness, strict=True) if its == max(likeness)]
    counters_first = [candidate for candidate in best if len(candidate) == 2] or best
    return counters_first[0] if len(counters_first) == 1 else ()


def _likeness(path: str, other: str) -> tuple[int, int]:
    """Count the groups that two paths share, and then the words of their names, such as "Ascending"."""
    return shared_groups(path, other), len(_words(path) & _words(other))


def _words(path: str) -> set[str]:
    words = re.split(r"[\W_]+", path.rpartition("/")[2].lower())
    return {word[0] if re.fullmatch("asc(ending)?|des(c|cending)?", word) else word for word in words}


def decoded_times(file: Container, paths: Sequence[str], span: tuple[dt.datetime, dt.datetime]) -> np.ndarray:
    """Return the times in their stored shape. It is a ValueError if they are not of the file's own span."""
    arrays = [file.stored(path) for path in paths]
    shape = arrays[0].values.shape
    if len(arrays) == 2:
        times, claimed = decode_scan_times(_COUNTERS, [array.part(np.ravel) for array in arrays], arrays[0].values.size)
    else:
        times = _from_cf(arrays[0], clean_attributes(file.attributes(paths[0]))).ravel()
        claimed = ~np.isnat(times)
    start, end = np.array(span, "M8[us]")
    fits = (times >= start - _FURTHEST_FROM_ITS_SPAN) & (times <= end + _FURTHEST_FROM_ITS_SPAN)
    if not fits.any() or 2 * fits.sum() < claimed.sum():
        raise ValueError("most of them lie hours from the times in the file's name and header")
    return np.where(fits, times, np.datetime64("NaT")).reshape(shape)


def _from_cf(array: StoredArray, attrs: Entries) -> np.ndarray:
    encoding = Encoding.declared(array.attributes, array.values.dtype)
    numbers = array.values.astype(float) * (encoding.slope or 1) + (encoding.intercept or 0)
    numbers[encoding.is_fill(array.values) | ~(abs(numbers) < 1e18)] = np.nan
    negatives = array.values[array.values < 0].astype(float).round(2)
    if np.isin(negatives, _LIKELY_CODES).all():  # They would pass for times in the day before.
        numbers[array.values < 0] = np.nan
    described = {"units": lookup(attrs, "units"), "calendar": lookup(attrs, "calendar") or "standard"}
    time = xr.Variable("time", numbers.ravel(), described)
    return cf_times.as_written(time, described).values - np.timedelta64(parse_zone(cf_times.zone_of(time) or "UTC"))


def middle_of_each_line(times: np.ndarray) -> np.ndarray:
    """Return the median of the times on (line, pixel), or NaT for a line that has none."""
    ordered = np.sort(times, axis=1)  # NaT comes last.
    known = (~np.isnat(times)).sum(axis=1)
    return ordered[np.arange(len(times)), np.maximum(known - 1, 0) // 2]
