"""Find values that look like codes, such as 999 for "no data", among measurements."""

import numpy as np

_MOST_CODES = 8  # at one end
_FEWEST_OTHERS = 10  # distinct values; with fewer, the dataset is one of classes
_GAP = 0.08  # of the other values' range, so that 110 stands apart from 0 to 100


def suspected_codes(values: np.ndarray) -> dict[float, int]:
    """Return the values that recur and lie apart from all the rest, at either end, with their counts."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    high = _apart_at_the_top(distinct.astype(float), counts, np.quantile(distinct, 0.25) if distinct.size else 0)
    rest = slice(distinct.size - high)
    low = _apart_at_the_top(
        -distinct[rest][::-1].astype(float), counts[rest][::-1], -distinct[rest].max(initial=-np.inf)
    )
    return {float(f"{distinct[index]:.7g}"): int(counts[index]) for index in (*range(low), *range(-high, 0))}


def _apart_at_the_top(values: np.ndarray, counts: np.ndarray, bottom: float) -> int:
    """Return how many of the highest values are codes. `bottom` is a low value that is not a code itself."""
    found = 0
    for number in range(1, min(_MOST_CODES, values.size - _FEWEST_OTHERS) + 1):
        tail, gap = values[-number - _FEWEST_OTHERS : -number], values[-number] - values[-number - 1]
        if counts[-number] < 5:
            break
        if gap > max(_GAP * (tail[-1] - bottom), 3 * np.median(np.diff(tail))):
            found = number
    return found
