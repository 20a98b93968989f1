"""GNSS time systems, TAI and UTC, as ``datetime64[ns]``."""

import datetime as dt
import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np

_SECONDS_BEHIND_TAI = {"TAI": 0, "GPS": 19, "GAL": 19, "QZS": 19, "IRN": 19, "BDT": 33}
# As in RINEX, GLO labels keep UTC's hours, not Moscow's.
_FOLLOW_UTC = ("UTC", "GLO")
TIME_SYSTEMS = (*_SECONDS_BEHIND_TAI, *_FOLLOW_UTC)
_TICK = np.timedelta64(1, "ns")


def to_utc(times: np.ndarray, system: str) -> np.ndarray:
    """Convert to UTC. An instant inside a leap second becomes the last nanosecond of its day."""
    if system in _FOLLOW_UTC:
        return times.astype("M8[ns]")
    tai = to_tai(times, system)
    starts, offsets, expiry = _leap_seconds()
    step = (np.searchsorted(starts + offsets, tai, side="right") - 1).clip(0)
    next_starts = np.append(starts[1:], np.datetime64("2262-01-01", "ns"))
    utc = np.minimum(tai - offsets[step], next_starts[step] - _TICK)
    if (utc > expiry).any():
        message = f"Leap seconds are known until {expiry}; upgrade astropy-iers-data to be sure of UTC after that."
        warnings.warn(message, stacklevel=2)
    return utc


def from_utc(utc: np.ndarray, system: str) -> np.ndarray:
    if system in _FOLLOW_UTC:
        return utc.astype("M8[ns]")
    return to_tai(utc, "UTC") - np.timedelta64(_SECONDS_BEHIND_TAI[system], "s")


def to_tai(times: np.ndarray, system: str) -> np.ndarray:
    """Convert to TAI, on which differences are elapsed time."""
    times = times.astype("M8[ns]")
    if system in _FOLLOW_UTC:
        starts, offsets, _ = _leap_seconds()
        return times + offsets[(np.searchsorted(starts, times, side="right") - 1).clip(0)]
    return times + np.timedelta64(_SECONDS_BEHIND_TAI[system], "s")


def follows_leap_second(times: np.ndarray, system: str) -> np.ndarray:
    """Mark the midnights that, in this system, come after a 23:59:60."""
    return np.isin(times.astype("M8[ns]"), _leap_seconds()[0]) & (system in _FOLLOW_UTC)


@cache
def _leap_seconds() -> tuple[np.ndarray, np.ndarray, np.datetime64]:
    """Return the dates from which each TAI-UTC holds, those offsets, and the table's expiry."""
    from astropy_iers_data import IERS_LEAP_SECOND_FILE

    text = Path(IERS_LEAP_SECOND_FILE).read_text()
    table = np.loadtxt(text.splitlines(), usecols=(0, 4)).astype(np.int64)
    starts = (np.datetime64("1858-11-17") + table[:, 0].astype("m8[D]")).astype("M8[ns]")
    day, month, year = re.findall(r"expires on\s+(\d+) (\w{3})\w* (\d+)", text)[0]
    month_number = "JanFebMarAprMayJunJulAugSepOctNovDec".index(month) // 3 + 1  # strptime follows the locale
    return starts, table[:, 1].astype("m8[s]"), np.datetime64(dt.date(int(year), month_number, int(day)))
