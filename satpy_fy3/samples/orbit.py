"""A circular orbit, and what an instrument on it sees of a spherical Earth."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from pyorbital import astronomy

from satpy_fy3.samples.earth import TYPHOON

EARTH_RADIUS = 6371e3
GM = 3.986004e14
_EARTH_TURN = 2 * np.pi / 86_400  # under an orbit that follows the sun
# The first orbit crosses the typhoon at about each satellite's true local time.
_STARTS = {
    "A": "2010-09-15T12:35",
    "B": "2012-09-15T04:10",
    "C": "2016-09-15T12:45",
    "D": "2020-09-15T04:30",
    "E": "2023-09-15T08:10",
    "F": "2024-09-15T12:30",
    "G": "2024-09-15T06:00",
    "H": "2026-09-15T04:30",
}


@dataclass(frozen=True)
class View:
    """Where each sample lies and how it is lit and seen, in degrees."""

    lon: np.ndarray
    lat: np.ndarray
    zenith: np.ndarray
    azimuth: np.ndarray
    times: np.ndarray

    def sun(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the sun's zenith angle and azimuth, as pyorbital's get_alt_az would, but in single precision."""
        right_ascension, declination = astronomy.sun_ra_dec(self.times[:, None])
        at_greenwich = (astronomy.gmst(self.times[:, None]) - right_ascension).astype(np.float32)
        hour, lat, declination = at_greenwich + np.radians(self.lon), np.radians(self.lat), declination.astype("f4")
        up = np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * np.cos(hour)
        north = np.cos(lat) * np.tan(declination) - np.sin(lat) * np.cos(hour)
        return np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(-np.sin(hour), north))


@dataclass(frozen=True)
class Orbit:
    """A circular orbit. At `start` the satellite is at its southernmost point."""

    letter: str
    start: dt.datetime
    radius: float
    inclination: float

    @classmethod
    def of(cls, letter: str, start: dt.datetime | None) -> "Orbit":
        height, inclination = (407e3, 50) if letter == "G" else (836e3, 98.75)
        start = start or dt.datetime.fromisoformat(_STARTS[letter])
        return cls(letter, start, EARTH_RADIUS + height, np.radians(inclination))

    @property
    def period(self) -> float:
        return 2 * np.pi * np.sqrt(self.radius**3 / GM)

    def times(self, seconds: np.ndarray) -> np.ndarray:
        return np.datetime64(self.start, "us") + np.rint(seconds * 1e3).astype("m8[ms]")

    def axes(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Earth-fixed unit vectors up and forward."""
        phase = 2 * np.pi * seconds / self.period - np.pi / 2
        over_typhoon = np.arcsin(np.sin(np.radians(TYPHOON[1])) / np.sin(self.inclination))
        node = np.radians(TYPHOON[0] - 0.7) - np.arctan(np.tan(over_typhoon) * np.cos(self.inclination))
        node -= _EARTH_TURN * (seconds - (over_typhoon + np.pi / 2) / (2 * np.pi) * self.period)

        def in_plane(angle: np.ndarray) -> np.ndarray:
            x, y, z = np.cos(angle), np.sin(angle) * np.cos(self.inclination), np.sin(angle) * np.sin(self.inclination)
            return turned(np.stack([x, y, z], axis=-1), node)

        return in_plane(phase), in_plane(phase + np.pi / 2)

    def cross_track(self, seconds: np.ndarray, scan_angles: np.ndarray) -> View:
        angles = np.radians(scan_angles)
        arcs = np.arcsin(self.radius / EARTH_RADIUS * np.sin(angles)) - angles
        return self.view(seconds, arcs, np.pi / 2)

    def conical(self, seconds: np.ndarray, pixels: int) -> View:
        zenith = np.radians(53.1)
        arc = zenith - np.arcsin(EARTH_RADIUS / self.radius * np.sin(zenith))
        return self.view(seconds, np.full(pixels, arc), np.radians(np.linspace(-52, 52, pixels)))

    def view(self, seconds: np.ndarray, arcs: np.ndarray, bearings: np.ndarray | float) -> View:
        """Look at points `arcs` from nadir, at `bearings` to the right of forward, both in radians."""
        up, forward = (axis.T[:, :, None] for axis in self.axes(seconds))
        right = np.cross(forward, up, axis=0)
        x, y, z = up * np.cos(arcs) + (forward * np.cos(bearings) + right * np.sin(bearings)) * np.sin(arcs)
        zenith = np.arctan2(self.radius * abs(np.sin(arcs)), self.radius * np.cos(arcs) - EARTH_RADIUS)
        azimuth = np.arctan2(x * up[1] - y * up[0], up[2] - z * np.cos(arcs))
        angles = np.arctan2(y, x), np.arcsin(z.clip(-1, 1)), np.broadcast_to(zenith, x.shape), azimuth
        lon, lat, zenith, azimuth = (np.degrees(angle).astype(np.float32) for angle in angles)
        return View(lon, lat, zenith, azimuth, self.times(seconds))


def turned(vectors: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Turn rows of x, y, z eastward about the Earth's axis."""
    x, y, z = vectors.T
    return np.stack([x * np.cos(angles) - y * np.sin(angles), x * np.sin(angles) + y * np.cos(angles), z], axis=-1)
