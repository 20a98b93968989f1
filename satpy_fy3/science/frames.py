"""From inertial frames to the Earth's, and on to WGS84."""

import erfa
import numpy as np

_TRUE_OF_DATE = ("ECI", "TOD")
_CELESTIAL = ("J2000", "J2K", "EME00", "EME2", "GCRF", "GCRS", "ICRF", "ICRS")
_EARTH_FIXED = ("WGS", "CGC", "ITR", "ECEF", "ECF", "IGS", "IGB", "IGC", "SLR", "DPOD", "GTRF", "BDCS", "PZ", "IER")
_J2000 = np.datetime64("2000-01-01T12:00")


def is_inertial(frame: str) -> bool:
    return frame.upper().startswith((*_TRUE_OF_DATE, *_CELESTIAL, "TEME", "MOD"))


def is_known(frame: str) -> bool:
    return is_inertial(frame) or frame.upper().startswith(_EARTH_FIXED)


def to_geodetic(positions: np.ndarray, utc: np.ndarray, frame: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return longitude and latitude (degrees) and height (m) on WGS84 for rows of x, y, z (m).

    "ECI" is taken as true-of-date. UT1 is taken as UTC and polar motion as nil, which costs under 500 m.
    """
    known = np.isfinite(positions).all(axis=1)
    if is_inertial(frame):
        known &= ~np.isnat(utc)
    geodetic = np.full((3, len(positions)), np.nan)
    geodetic[:, known] = erfa.gc2gd(erfa.WGS84, _earth_fixed(positions[known], utc[known], frame))
    return np.degrees(geodetic[0]), np.degrees(geodetic[1]), geodetic[2]


def longitude_span(lons: np.ndarray) -> tuple[float, float]:
    """Return the western end and the width of the shortest stretch of longitude that holds all of these."""
    ordered = np.unique(lons.astype(float) % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return (ordered[(gaps.argmax() + 1) % ordered.size] + 180) % 360 - 180, 360 - gaps.max()


def _earth_fixed(positions: np.ndarray, utc: np.ndarray, frame: str) -> np.ndarray:
    if not is_inertial(frame) or not len(positions):
        return positions
    days = (utc - _J2000) / np.timedelta64(1, "D")
    if frame.upper().startswith(_CELESTIAL):
        return erfa.rxp(erfa.c2t00b(erfa.DJ00, days, erfa.DJ00, days, 0, 0), positions)
    # Nutation changes slowly and is costly to compute, so one value serves for the arc.
    if frame.upper().startswith("MOD"):
        positions = erfa.rxp(erfa.nutm80(erfa.DJ00, days[0]), positions)
    equinox = 0 if frame.upper().startswith("TEME") else erfa.eqeq94(erfa.DJ00, days[0])
    sidereal = erfa.gmst82(erfa.DJ00, days) + equinox
    return erfa.rxp(erfa.rz(sidereal, np.eye(3)), positions)
