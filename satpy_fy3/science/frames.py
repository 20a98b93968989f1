"""From inertial frames to the Earth's, and on to WGS84."""

import erfa
import numpy as np

_TRUE_OF_DATE = ("ECI", "TOD")
_CELESTIAL = ("J2000", "J2K", "EME00", "EME2", "GCRF", "GCRS", "ICRF", "ICRS")
_EARTH_FIXED = ("WGS", "CGC", "ITR", "ECEF", "ECF", "IGS", "IGB", "IGC", "SLR", "DPOD", "GTRF", "BDCS", "PZ", "IER")
_EARTH_ROTATION = 7.292115146706979e-5  # rad s-1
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
    geodetic[:, known] = erfa.gc2gd(erfa.WGS84, erfa.rxp(_to_earth_fixed(utc[known], frame), positions[known]))
    return np.degrees(geodetic[0]), np.degrees(geodetic[1]), geodetic[2]


def longitude_span(lons: np.ndarray) -> tuple[float, float]:
    """Return the western end and the width of the shortest stretch of longitude that holds all of these."""
    ordered = np.unique(lons.astype(float) % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return (ordered[(gaps.argmax() + 1) % ordered.size] + 180) % 360 - 180, 360 - gaps.max()


def convert(
    vectors: np.ndarray, utc: np.ndarray, frame: str, target: str, positions: np.ndarray | None = None
) -> np.ndarray:
    """Convert rows of x, y, z from one frame to another.

    For velocities, also give the `positions` that they belong to.
    """
    there, back = _to_earth_fixed(utc, frame), erfa.tr(_to_earth_fixed(utc, target))
    fixed = erfa.rxp(there, vectors)
    if positions is not None:  # An Earth-fixed velocity lacks the Earth's rotation.
        turning = np.cross([0, 0, _EARTH_ROTATION], erfa.rxp(there, positions))
        fixed = fixed + (is_inertial(target) - is_inertial(frame)) * turning
    return erfa.rxp(back, fixed)


def _to_earth_fixed(utc: np.ndarray, frame: str) -> np.ndarray:
    """Return the matrices that rotate a frame's vectors into the Earth's frame."""
    if not is_inertial(frame) or not utc.size:
        return np.eye(3)
    days = (utc - _J2000) / np.timedelta64(1, "D")
    if frame.upper().startswith(_CELESTIAL):
        return erfa.c2t00b(erfa.DJ00, days, erfa.DJ00, days, 0, 0)
    # Nutation changes slowly and is costly to compute, so one value serves for the arc.
    nutation = erfa.nutm80(erfa.DJ00, days[0]) if frame.upper().startswith("MOD") else np.eye(3)
    equinox = 0 if frame.upper().startswith("TEME") else erfa.eqeq94(erfa.DJ00, days[0])
    return erfa.rz(erfa.gmst82(erfa.DJ00, days) + equinox, nutation)
