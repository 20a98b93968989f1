"""Find values that look like codes, such as 999 for "no data", among measurements."""

import numpy as np

_MOST_CODES = 8  # at one end
_FEWEST_OTHERS = 10  # distinct values; with fewer, the dataset is one of classes
_FREQUENT = 20  # times as often as its neighbours. A frequent value needs only a small gap.
_LIMITS = (0, 1, 100)  # They are often frequent in their own right, as for no rain or for full ice.
_GAP = 0.08  # of the other values' range, so that 110 stands apart from 0 to 100


def suspected_codes(values: np.ndarray, units: str = "") -> dict[float, int]:
    """Return the values that recur and lie apart from all the rest, at either end, with their counts."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    numbers = distinct.astype(float)
    high = _apart_at_the_top(numbers, counts, np.quantile(numbers, 0.25) if numbers.size else 0)
    rest = slice(numbers.size - high)
    low = _apart_at_the_top(-numbers[rest][::-1], counts[rest][::-1], -numbers[rest].max(initial=-np.inf))
    if numbers.size > _FEWEST_OTHERS:
        low = max(low, _just_beyond(numbers < 0, counts, is_impossible=units == "%"))
        high = max(high, _just_beyond((numbers > 100)[::-1], counts[::-1], is_impossible=units == "%"))
    return {float(f"{distinct[index]:.7g}"): int(counts[index]) for index in (*range(low), *range(-high, 0))}


def _just_beyond(is_beyond: np.ndarray, counts: np.ndarray, is_impossible: bool) -> int:
    """Return how many of the first values are codes that lie just beyond 0 or 100, as -1 and 101 often do."""
    number = int(is_beyond.sum())
    if not 0 < number <= min(_MOST_CODES, counts.size - _FEWEST_OTHERS):
        return 0
    # The natural tail of a distribution thins out towards its end.
    usual = np.median(counts[number : number + _FEWEST_OTHERS])
    return number if counts[:number].max() >= (5 if is_impossible else max(5, 3 * usual)) else 0


def _apart_at_the_top(values: np.ndarray, counts: np.ndarray, bottom: float) -> int:
    """Return how many of the highest values are codes. `bottom` is a low value that is not a code itself."""
    found = 0
    for number in range(1, min(_MOST_CODES, values.size - _FEWEST_OTHERS) + 1):
        tail, gap = values[-number - _FEWEST_OTHERS : -number], values[-number] - values[-number - 1]
        if counts[-number] < 5:
            break
        usual = np.median(counts[-number - _FEWEST_OTHERS : -number])
        is_frequent = values[-number] not in _LIMITS and counts[-number] > _FREQUENT * usual
        if gap > max(0 if is_frequent else _GAP * (tail[-1] - bottom), 3 * np.median(np.diff(tail))):
            found = number
    return found
