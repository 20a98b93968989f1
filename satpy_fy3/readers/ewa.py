"""The blocks of lines for each of which pyresample's EWA takes one footprint shape."""

import math
import warnings

import numpy as np

from satpy_fy3.errors import FormatWarning

_LARGEST_GOOD_BLOCK = 40


class _UnsafeBlock(int):
    """Warns when EWA takes it up, by testing it against 0. No other resampler looks at it, so none is bothered."""

    def __eq__(self, other: object) -> bool:
        if type(other) is int and not other:
            message = (
                "EWA cannot divide these scan lines into small blocks that each lie within one pass, so it will leave "
                "holes or paint beyond the swath. Use the nearest resampler, or see 'Resampling' in the manual."
            )
            warnings.warn(message, FormatWarning, stacklevel=2)
        return int(self) == other

    __hash__ = int.__hash__


def rows_per_scan(times: np.ndarray) -> int:
    """Give the fewest lines that divide the swath, and if possible each unbroken stretch of it.

    With the usual 0, the whole swath, much of the map is holes.
    """
    known = np.flatnonzero(~np.isnat(times))
    steps = np.diff(times[known]) / np.timedelta64(1, "s") / np.diff(known)
    breaks = known[1:][(steps < 0) | (steps > 5 * np.median(steps))] if steps.size else known[:0]
    for lines, kind in ((math.gcd(times.size, *breaks), int), (times.size, _UnsafeBlock)):
        if sizes := [size for size in range(2, _LARGEST_GOOD_BLOCK + 1) if lines % size == 0]:
            return kind(sizes[0])
    return _UnsafeBlock(next((size for size in range(2, math.isqrt(times.size) + 1) if times.size % size == 0), 0))
