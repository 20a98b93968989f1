"""One ionospheric occultation: from positions and phases to an electron-density profile."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from satpy_fy3.science import abel, frames
from satpy_fy3.science.tec import RepairedTec, tecu_per_metre, without_slips

# All lengths in metres. docs/occultations.md lists what each refuses.
_MIN_SAMPLES = 30
_WIDEST_GAP = 40e3
_NOISIEST = 0.5  # TECU
_E_REGION_TOP = 140e3
_PEAK_HEIGHTS = (150e3, 650e3)
_USUAL_PEAK_HEIGHT = 300e3
_PEAK_DENSITIES = (5e9, 1e13)
_ROOM_BELOW_PEAK, _ROOM_ABOVE_PEAK = 30e3, 100e3
_LARGEST_UNSEEN_SHARE = 0.05
_SHORTEST_CALIBRATION = 500e3
_TOPSIDE_CHORD = 2000e3
#: The heights in metres on which the profiles of different events are compared.
ALTITUDES = np.arange(50e3, 901e3, 5e3)
_WIDEST_INTERPOLATED = 40e3  # between two samples


class Status(IntEnum):
    """Whether an event was inverted, and if not, why."""

    INVERTED = 0
    UNKNOWN_FRAME = 1
    UNKNOWN_FREQUENCIES = 2
    NOT_OCCULTING = 3
    TOO_FEW_SAMPLES = 4
    TOO_NOISY = 5
    GAP_ABOVE_PEAK = 6
    PEAK_NOT_COVERED = 7
    STARTS_TOO_LOW = 8
    UNPHYSICAL_PROFILE = 9


@dataclass(frozen=True)
class Event:
    """What was measured: rows of x, y, z (m) and excess phases (m) at UTC times."""

    utc: np.ndarray
    leo: np.ndarray
    gnss: np.ndarray
    phase_l1: np.ndarray
    phase_l2: np.ndarray
    frame: str
    carriers: tuple[str | float, ...]  # none if they are not known


@dataclass
class Profile:
    """What is derived, in the order of the event's samples."""

    longitude: np.ndarray
    latitude: np.ndarray
    tangent_altitude: np.ndarray
    tec: np.ndarray
    electron_density: np.ndarray
    mended_steps: int
    #: The sample that stands for the event: the F2 peak, or without one, the sample whose ray passes nearest to 300 km.
    sample: int
    azimuth: float = np.nan  # of the ray at the F2 peak, from FY-3 towards the GNSS satellite
    peak_electron_density: float = np.nan
    peak_altitude: float = np.nan
    inversion_status: Status = Status.INVERTED
    topside_calibrated: bool = False

    def event_values(self, utc: np.ndarray) -> dict[str, float]:
        """Return the values that the event has once, by their datasets' names."""
        has_peak = self.inversion_status == Status.INVERTED
        lon, lat = (float(each[self.sample]) if has_peak else np.nan for each in (self.longitude, self.latitude))
        own = (
            "peak_electron_density",
            "peak_altitude",
            "azimuth",
            "inversion_status",
            "topside_calibrated",
            "mended_steps",
        )
        return {
            **{name: getattr(self, name) for name in own},
            "peak_longitude": lon,
            "peak_latitude": lat,
            "peak_local_time": float(mean_solar_time(utc[self.sample], lon)),
            "critical_frequency": float(critical_frequency(self.peak_electron_density)),
        }


@dataclass(frozen=True)
class _Rays:
    closest: np.ndarray  # the point of each line nearest the Earth's centre
    occulting: np.ndarray
    upward: np.ndarray
    leo_radius: np.ndarray

    @property
    def radius(self) -> np.ndarray:
        return np.linalg.norm(self.closest, axis=1)


class _NotInvertible(Exception):
    """An event cannot be inverted. The argument is the Status."""


def derive_profile(event: Event) -> Profile:
    """Derive all that can be derived. What cannot is NaN, and `inversion_status` says why."""
    rays = _rays(event)
    located = rays.occulting & frames.is_known(event.frame)
    place = frames.to_geodetic(np.where(located[:, None], rays.closest, np.nan), event.utc, event.frame)
    tec, scatter, steps = _relative_tec(event, altitude=place[2])
    usual = int(np.nan_to_num(abs(place[2] - _USUAL_PEAK_HEIGHT), nan=np.inf).argmin())
    profile = Profile(*place, tec, np.full(tec.size, np.nan), steps, usual)
    try:
        _require(frames.is_known(event.frame), Status.UNKNOWN_FRAME)
        _require(event.carriers, Status.UNKNOWN_FREQUENCIES)
        _require(rays.occulting.any(), Status.NOT_OCCULTING)
        _require(scatter < _NOISIEST, Status.TOO_NOISY)
        _invert(profile, rays)
        profile.azimuth = _azimuth(rays.closest[profile.sample], (event.gnss - event.leo)[profile.sample])
    except _NotInvertible as refusal:
        profile.inversion_status = refusal.args[0]
    return profile


def critical_frequency(density: float) -> float:
    """Return the plasma frequency in MHz for an electron density in m-3. At the F2 peak, this is foF2."""
    return 8.97866e-6 * np.sqrt(density)


def mean_solar_time(utc: np.ndarray, longitude: np.ndarray | float) -> np.ndarray:
    """Return the mean solar time in hours."""
    return ((utc - utc.astype("M8[D]")) / np.timedelta64(1, "h") + longitude / 15) % 24


def _azimuth(point: np.ndarray, direction: np.ndarray) -> float:
    """Return a direction at a point, in degrees clockwise from north. The frame's z axis must be the Earth's."""
    x, y, z = point / np.linalg.norm(point)
    east, north = np.array([-y, x, 0]), np.array([-x * z, -y * z, x * x + y * y])
    return float(np.degrees(np.arctan2(direction @ east, direction @ north)) % 360)


def _require(condition: object, otherwise: Status) -> None:
    if not condition:
        raise _NotInvertible(otherwise)


def _rays(event: Event) -> _Rays:
    line = event.gnss - event.leo
    with np.errstate(invalid="ignore", divide="ignore"):
        along = -np.sum(event.leo * line, axis=1) / np.sum(line * line, axis=1)
    # The slack keeps a ray that is level to within rounding.
    occulting = (along > -1e-9) & (along < 1)
    return _Rays(event.leo + along[:, None] * line, occulting, along <= -1e-9, np.linalg.norm(event.leo, axis=1))


def _relative_tec(event: Event, altitude: np.ndarray) -> RepairedTec:
    """Return TEC with its cycle slips repaired and its minimum at zero."""
    raw = (event.phase_l1 - event.phase_l2) * tecu_per_metre(event.carriers)
    known = np.flatnonzero(np.isfinite(raw) & ~np.isnat(event.utc))
    tec = np.full(raw.size, np.nan)
    if not known.size:
        return RepairedTec(tec, 0.0, 0)
    times, first = np.unique(event.utc[known], return_index=True)
    samples = known[first]
    repaired = without_slips(
        (times - times[0]) / np.timedelta64(1, "s"), raw[samples], altitude[samples] < _E_REGION_TOP
    )
    tec[samples] = repaired.tec - repaired.tec.min()
    return repaired._replace(tec=tec)


def _invert(profile: Profile, rays: _Rays) -> None:
    radius, measured = rays.radius, np.isfinite(profile.tec)
    usable = np.flatnonzero(rays.occulting & measured)
    _require(usable.size >= _MIN_SAMPLES, Status.TOO_FEW_SAMPLES)
    orbit_radius = rays.leo_radius[usable[radius[usable].argmax()]]
    chords = abel.half_chord(radius, orbit_radius)
    samples = _by_chord(usable, chords)
    # The inversion runs from the top down, so a gap spoils only what lies below it.
    gaps = np.flatnonzero(-np.diff(radius[samples]) > _WIDEST_GAP)
    samples = samples[: gaps[0] + 1] if gaps.size else samples
    uncovered = Status.GAP_ABOVE_PEAK if gaps.size else Status.PEAK_NOT_COVERED
    _require(samples.size >= _MIN_SAMPLES, uncovered)

    chord, tec = chords[samples], profile.tec[samples]
    upward = _by_chord(np.flatnonzero(rays.upward & measured), chords)
    calibrated = upward.size >= _MIN_SAMPLES and np.ptp(chords[upward]) >= _SHORTEST_CALIBRATION
    if calibrated:
        tec = tec - _tec_above_orbit(chords[upward], profile.tec[upward], chord)
    density = abel.electron_density(chord, tec)
    peak = _checked_peak(chord, density, profile.tangent_altitude[samples], uncovered)

    reached = usable[chords[usable] <= chord[-1]]
    profile.electron_density[reached] = np.interp(chords[reached], chord, density)
    profile.sample, profile.peak_electron_density = int(samples[peak]), density[peak]
    profile.peak_altitude = profile.tangent_altitude[samples[peak]]
    profile.topside_calibrated = bool(calibrated)


def _by_chord(samples: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Order samples from the top down, rising or setting, with at most one to a kilometre of chord."""
    return samples[np.unique(chords[samples] // 1000, return_index=True)[1]]


def _tec_above_orbit(upward_chord: np.ndarray, upward_tec: np.ndarray, chord: np.ndarray) -> np.ndarray:
    """Return the TEC above the orbit from upward rays, which cross those shells as the occulting ones do."""
    end = upward_chord[-1]
    last = upward_chord >= min(0.8 * end, upward_chord[-3])
    slope = np.polyfit(upward_chord[last] - end, upward_tec[last], 1)[0]
    # Past the steepest upward ray the slope dies away as 1 / (s^2 + L^2), much as under an exponential topside.
    turn = np.arctan(np.maximum(chord, end) / _TOPSIDE_CHORD) - np.arctan(end / _TOPSIDE_CHORD)
    return np.interp(chord, upward_chord, upward_tec) + slope * (end**2 + _TOPSIDE_CHORD**2) / _TOPSIDE_CHORD * turn


def _checked_peak(chord: np.ndarray, density: np.ndarray, altitude: np.ndarray, uncovered: Status) -> int:
    """Find the F peak, and refuse a profile that does not show one."""
    in_f_region = altitude >= _PEAK_HEIGHTS[0]
    _require(in_f_region.any(), Status.STARTS_TOO_LOW)
    peak = int(np.where(in_f_region, density, -np.inf).argmax())
    _require(_PEAK_DENSITIES[0] < density[peak] < _PEAK_DENSITIES[1], Status.UNPHYSICAL_PROFILE)
    _require(density[in_f_region].min() > -0.5 * density[peak], Status.UNPHYSICAL_PROFILE)
    _require(altitude[peak] - altitude[-1] >= _ROOM_BELOW_PEAK, uncovered)
    _require(density[peak:].min() < 0.95 * density[peak], uncovered)
    # The share of the peak that rests on the guess of constant density above the first ray.
    unseen_share = abs(density[0]) / density[peak] * np.arcsin(chord[0] / max(chord[peak], 1)) * 2 / np.pi
    _require(unseen_share < _LARGEST_UNSEEN_SHARE, Status.STARTS_TOO_LOW)
    _require(altitude[peak] < _PEAK_HEIGHTS[1], Status.UNPHYSICAL_PROFILE)
    _require(altitude[0] - altitude[peak] >= _ROOM_ABOVE_PEAK, Status.STARTS_TOO_LOW)
    _require(altitude[peak] > altitude[in_f_region].min(), Status.UNPHYSICAL_PROFILE)
    return peak


def on_common_heights(heights: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Interpolate a profile to `ALTITUDES`."""
    known = np.isfinite(heights + density)
    heights, first = np.unique(heights[known], return_index=True)
    if heights.size < 2:
        return np.full(ALTITUDES.size, np.nan, np.float32)
    values = np.interp(ALTITUDES, heights, density[known][first], np.nan, np.nan)
    gaps = np.diff(heights)[np.searchsorted(heights, ALTITUDES).clip(1, heights.size - 1) - 1]
    return np.where(gaps <= _WIDEST_INTERPOLATED, values, np.nan).astype(np.float32)
