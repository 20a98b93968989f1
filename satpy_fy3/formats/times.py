"""NSMC's scan times as UTC ``datetime64[us]``, with NaT where unknown."""

import numpy as np

NAT = np.datetime64("NaT", "us")
_COUNTER_EPOCH = np.datetime64("2000-01-01T12:00", "us")
_MS_PER_DAY = 86_400_000
_FIRST_YEAR, _LAST_YEAR = 2001, 2099  # what lies outside is a counter at zero or at its fill


def from_counters(days: np.ndarray, milliseconds: np.ndarray) -> np.ndarray:
    """Decode days since noon of 2000-01-01 and milliseconds since the day's noon, both float64."""
    known = _between(days, 366, 36_500) & _between(milliseconds, 0, _MS_PER_DAY + 1000)
    whole_days = np.where(known, days, 0).astype(np.int64)
    microseconds = np.rint(np.where(known, milliseconds, 0) * 1000).astype(np.int64)
    return np.where(known, _COUNTER_EPOCH + (whole_days * _MS_PER_DAY * 1000 + microseconds).astype("m8[us]"), NAT)


def from_calendar(columns: np.ndarray) -> np.ndarray:
    """Decode float64 rows of year, month, day, hour, minute, second and perhaps millisecond."""
    bounds = [(_FIRST_YEAR, _LAST_YEAR), (1, 12), (1, 31), (0, 23), (0, 59), (0, 61), (0, 999)][: columns.shape[1]]
    known = np.all([_between(columns[:, index], *bound) for index, bound in enumerate(bounds)], axis=0)
    columns = np.where(known[:, None], columns, 1)
    year, month, day, hour, minute = columns[:, :5].T.astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1)
    known &= dates.astype("M8[M]") == months  # 30 February
    # To the millisecond, as float32 seconds hold no more.
    milliseconds = np.rint(columns[:, 5] * 1000 + (columns[:, 6] if len(bounds) > 6 else 0)).astype(np.int64)
    time_of_day = ((hour * 60 + minute) * 60_000 + milliseconds).astype("m8[ms]")
    return np.where(known, dates.astype("M8[us]") + time_of_day, NAT)


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high)
