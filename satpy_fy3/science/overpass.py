"""When a sun-synchronous FY-3 satellite passes over a place. docs/matchups.md has the sources of the table."""

import datetime as dt

import numpy as np

_INCLINATION = np.radians(98.75)
# The mean solar hour at which each satellite crosses the equator northwards, by the year. The first hours of FY-3A
# to C were planned, and that of FY-3E is from a real file. The others come from published orbital elements.
_ASCENDING_HOURS = {
    "FY-3A": {2008.4: 22.0, 2024.46: 14.02, 2025.49: 13.73},
    "FY-3B": {2010.8: 13.67, 2024.46: 19.42, 2026.73: 20.71},
    "FY-3C": {2013.7: 22.25, 2022.48: 19.38, 2024.46: 17.52, 2026.55: 15.7},
    "FY-3D": {2018.99: 13.51, 2024.46: 14.53, 2026.19: 15.6, 2026.81: 16.1},
    "FY-3E": {2022.95: 17.64, 2024.46: 17.64},
    "FY-3F": {2024.46: 22.16, 2026.25: 22.2},
}


def equator_hour(platform: str, is_ascending: bool, day: dt.datetime) -> float | None:
    """Return the mean solar hour of the equator crossing, or None if it is not known or the orbit has none."""
    from scipy.interpolate import PchipInterpolator

    if platform not in _ASCENDING_HOURS:
        return None
    years, hours = map(list, zip(*_ASCENDING_HOURS[platform].items(), strict=True))
    drift = PchipInterpolator([years[0] - 1, *years], [hours[0], *hours])  # A drift starts slowly.
    year = day.year + day.timetuple().tm_yday / 366
    return float(drift(np.clip(year, years[0], years[-1])) + (0 if is_ascending else 12)) % 24


def hours_at(lats: np.ndarray, at_the_equator: float, is_ascending: bool) -> np.ndarray:
    """Return the mean solar hour below the satellite at some latitudes. At 60 degrees it differs by an hour."""
    sines = np.tan(np.radians(lats.astype(float))) / np.tan(_INCLINATION)
    shift = np.degrees(np.arcsin(sines.clip(-1, 1))) / 15
    return at_the_equator + (shift if is_ascending else -shift)


def seconds_of_the_utc_day(lons: np.ndarray, local_hours: np.ndarray | float) -> np.ndarray:
    return np.rint((local_hours - lons.astype(float) / 15) * 3600) % 86400
