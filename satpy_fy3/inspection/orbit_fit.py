"""Compare the satellite's positions in occultation files with those in orbit files.

The format specifications do not say whether an occultation's start is UTC, whether an orbit's epochs are GPS time, or
whether "ECI" means true-of-date or J2000. A wrong time is worth over 100 km, and a wrong frame tens of kilometres.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Attributes
from satpy_fy3.granules.occultation import OccultationGranule
from satpy_fy3.science import frames
from satpy_fy3.science.orbits import interpolate_orbit
from satpy_fy3.science.timescales import to_utc

_FITS_WITHIN = 3e3  # m
_SAMPLES = 8


def compare_with_orbits(granule: OccultationGranule, orbits: Sequence[xr.Dataset]) -> Attributes | None:
    """Return which reading of the times and the frame fits best, or None if no orbit covers the event."""
    times, positions = granule.line_times(granule.swaths[0].name), granule.leo_positions()
    known = np.flatnonzero(np.isfinite(positions).all(axis=1) & ~np.isnat(times))
    known = known[:: max(1, known.size // _SAMPLES)]
    near = [each for each in orbits if known.size and each["utc"][0] <= times[known[0]] <= each["utc"][-1]]
    if not near or not frames.is_known(granule.frame):
        return None
    found = _mismatches(near[0], times[known], positions[known], granule.frame)
    if not np.isfinite([each["mismatch"] for each in found]).all():
        return None
    assumed = found[0]
    best = assumed if assumed["mismatch"] < _FITS_WITHIN else min(found, key=lambda each: each["mismatch"])
    return {
        **best,
        "fits": bool(best["mismatch"] < _FITS_WITHIN),
        "as_assumed": best is assumed,
        "assumed_mismatch": assumed["mismatch"],
    }


def describe_fit(fit: Attributes) -> str:
    reading = f"the start is in {fit['occultation_time']}, the orbit's epochs are in {fit['orbit_time']}, "
    reading += f"and the occultation's frame is {fit['frame']}"
    apart = f"{fit['assumed_mismatch'] / 1e3:.1f} km"
    if not fit["fits"]:
        return f"the positions are {apart} from the orbit's, and no other reading of the times or the frame fits"
    agree = f"the positions agree with the orbit within {fit['mismatch'] / 1e3:.2f} km if {reading}"
    if fit["as_assumed"]:
        return f"{agree}, as the readers assume"
    return f"{agree}. With the readers' assumptions they are {apart} apart. Please report this"


def _mismatches(orbit: xr.Dataset, labels: np.ndarray, positions: np.ndarray, frame: str) -> list[Attributes]:
    """Return the mean distance for each reading, starting with the one that the readers assume."""
    system, found = orbit.attrs["time_system"], []
    readings = {"true-of-date": "ECI", "J2000": "J2000"} if frame.upper() == "ECI" else {frame: frame}
    for occultation_time, orbit_time in dict.fromkeys([("UTC", system), ("GPS", system), ("UTC", "UTC")]):
        utc, labelled = to_utc(labels, occultation_time), orbit.assign_attrs(time_system=orbit_time)
        for name, code in readings.items():
            expected = interpolate_orbit(labelled, utc, time_scale="UTC", frame=code)["position"].values
            mismatch = np.linalg.norm(expected - positions[:, None], axis=2).mean(axis=0).min()
            found.append(
                {
                    "occultation_time": occultation_time,
                    "orbit_time": orbit_time,
                    "frame": name,
                    "mismatch": float(mismatch),
                }
            )
    return found
