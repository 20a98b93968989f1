"""Divide a swath into parts that can be compared with the same parts of other orbits.

A zone is ten degrees of latitude on one node. docs/monitoring.md has the method.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satpy_fy3.geography import gshhg

_BAND = 10  # degrees
_BANDS = 180 // _BAND
#: The middle latitude of each zone. The ascending zones come first.
ZONE_LATITUDES = np.tile(np.arange(_BANDS) * _BAND - 90 + _BAND / 2, 2)
ZONE_NODES = np.repeat(["ascending", "descending"], _BANDS)
_NO_ZONE = -1
_FROM_THE_COAST = 0.7  # degrees; about the largest footprint
_FEWEST_LINES = 5  # of a zone, or as many samples
_POSITIONS = 8  # of each line, which are enough for a median

#: GHz. These channels see neither the surface nor the clouds.
_OPAQUE = (54.3, 57.7)
_STRATOSPHERIC = 57  # GHz
#: Up to each frequency in GHz: by how many K the weather over the sea moves a zone, in H polarization.
#: From 10 to 89 GHz these are about the standard deviations of real AMSR2 points within one month and band.
_SCATTER_OVER_THE_SEA = {12: 5, 20: 10, 25: 13, 40: 10, 52: 5, 55: 2.5, 100: 11, 130: 5, 170: 8, np.inf: 5}
_POLARIZED_BELOW = 100  # GHz


def is_opaque(frequency: float) -> bool:
    return _OPAQUE[0] < frequency < _OPAQUE[1]


def expected_scatter(frequency: float, polarization: str) -> np.ndarray:
    """Return by how many K each zone differs from orbit to orbit. This serves until a history shows the true figure."""
    if is_opaque(frequency):
        in_the_tropics = 1.5 if frequency > _STRATOSPHERIC else 1
        return in_the_tropics * (1 + (ZONE_LATITUDES / 30) ** 2)
    scatter = next(kelvin for highest, kelvin in _SCATTER_OVER_THE_SEA.items() if frequency < highest)
    if polarization == "V" and frequency < _POLARIZED_BELOW:
        scatter /= 2
    return np.full(ZONE_LATITUDES.size, scatter)


def is_far_from_coasts(surface: int, lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
    """Mark the places that have only one surface around them, at latitudes where there is never sea ice."""
    south, north = gshhg.ICE_FREE_LATITUDES
    marked = (lats > south) & (lats < north) & np.isfinite(lons)
    for east, up in _FROM_THE_COAST * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]):
        marked[marked] = gshhg.surface_type(lons[marked] + east, lats[marked] + up) == surface
    return marked


@dataclass
class Zones:
    """The zones of one swath. `headings` has 1 for an ascending line, -1 for a descending one, and else 0."""

    lons: np.ndarray
    lats: np.ndarray
    headings: np.ndarray
    is_conical: bool

    def medians(self, temperatures: np.ndarray, frequency: float) -> np.ndarray:
        """Return a channel's median in each zone, or NaN. If the channel sees the surface, only the open sea counts."""
        samples = temperatures[:, self._positions]
        zones = self._everywhere if is_opaque(frequency) else self._over_the_sea
        used = (zones != _NO_ZONE) & np.isfinite(samples)
        # No temperature reaches 1000 K, so one sorting orders the zones, and the values within each zone.
        ordered = np.sort(1000.0 * zones[used] + samples[used])
        counts = np.bincount(zones[used], minlength=ZONE_LATITUDES.size)
        middles = counts.cumsum() - (counts + 1) // 2
        is_filled = counts >= _FEWEST_LINES * self._positions.size
        medians = np.full(ZONE_LATITUDES.size, np.nan, np.float32)
        medians[is_filled] = ordered[middles[is_filled]] % 1000
        return medians

    @cached_property
    def _positions(self) -> np.ndarray:
        """A scan across the track changes with the angle, so only its middle third is used."""
        last = self.lats.shape[1] - 1
        margin = last / 10 if self.is_conical else last / 3
        return np.unique(np.linspace(margin, last - margin, _POSITIONS).round().astype(int))

    @cached_property
    def _everywhere(self) -> np.ndarray:
        lats = self.lats[:, self._positions]
        bands = ((np.nan_to_num(lats) + 90) // _BAND).astype(int).clip(0, _BANDS - 1)
        zones = bands + _BANDS * (self.headings[:, None] < 0)
        return np.where(np.isfinite(lats) & (self.headings[:, None] != 0), zones, _NO_ZONE)

    @cached_property
    def _over_the_sea(self) -> np.ndarray:
        is_sea = is_far_from_coasts(gshhg.SEA, self.lons[:, self._positions], self.lats[:, self._positions])
        return np.where(is_sea, self._everywhere, _NO_ZONE)
