"""A toy Earth: true continents, polar ice, belts of weather and one typhoon."""

from functools import cache, cached_property

import numpy as np
from scipy import ndimage

from satpy_fy3.geography import gshhg

TYPHOON = (135.0, 18.0)
_CELLS_PER_DEGREE = 4
_ROWS, _COLUMNS = 180 * _CELLS_PER_DEGREE + 1, 360 * _CELLS_PER_DEGREE + 1  # the last column is the first again


class Earth:
    """The state of the surface and the air at some places."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray) -> None:
        self.lon, self.lat = lon, lat
        self.surface = gshhg.surface_type(lon, lat)
        self.land = self.surface == gshhg.LAND
        self.warmth = np.cos(np.radians(lat)) ** 2
        east = (lon - TYPHOON[0] - 360 * np.rint((lon - TYPHOON[0]) / 360)) * 106
        north = (lat - TYPHOON[1]) * 111
        self.storm_km, self.storm_angle = np.sqrt(east**2 + north**2), np.arctan2(north, east)
        self.broad, self.fine = self._texture(0), self._texture(1)

    @cached_property
    def ice(self) -> np.ndarray:
        edge = np.where(self.lat > 0, 75 + 6 * np.cos(np.radians(self.lon - 20)), 62)
        pack = ((abs(self.lat) - edge + 1.5 * self.broad + 0.5 * self.fine) / 4).clip(0, 1)
        return (pack * ~self.land).astype(np.float32)

    @cached_property
    def ice_sheet(self) -> np.ndarray:
        greenland = (self.lat > 60) & (self.lon > -58 - (self.lat - 72).clip(0) * 2) & (self.lon < -25)
        return self.land & ((self.lat < -60) | greenland)

    @cached_property
    def altitude(self) -> np.ndarray:
        return np.where(self.ice_sheet, 2200, self.land * (500 + 300 * self.broad).clip(5))

    @cached_property
    def skin_temperature(self) -> np.ndarray:
        sea = np.maximum(262 + 40 * self.warmth, 271.4) - 14 * self.ice
        return np.where(self.land, 258 + 42 * self.warmth + 2 * self.broad - np.float32(30) * self.ice_sheet, sea)

    @cached_property
    def vapour(self) -> np.ndarray:
        """The column in kg m-2."""
        return (4 + 50 * self.warmth**2.2) * (1 + 0.13 * self.broad) + 22 * _bell(self.storm_km, 600)

    @cached_property
    def rain(self) -> np.ndarray:
        """A strength from 0 to 1: an eyewall, spiral bands, and showers where the belts are."""
        spiral = np.cos(2 * self.storm_angle + 5 * np.log(self.storm_km + 30)).clip(0) ** 2
        bands = 0.65 * spiral * _bell(self.storm_km - 220, 220) * (self.storm_km > 70) * (1 + 0.25 * self.fine)
        belts = _bell(self.lat - 7, 6) + 0.6 * _bell(abs(self.lat) - 48, 9)
        showers = 0.22 * belts * (self.fine + 0.7 * self.broad - 1).clip(0)
        return (_bell(self.storm_km - 60, 28) + bands + showers).clip(0, 1)

    @cached_property
    def cloud(self) -> np.ndarray:
        """Liquid water in kg m-2."""
        return 0.07 * self.warmth * (self.broad + 0.4 * self.fine).clip(0) + 3 * self.rain

    @cached_property
    def wind(self) -> tuple[np.ndarray, np.ndarray]:
        """The speed in m s-1, and the direction blown towards in degrees."""
        calm = 1 - _bell(self.storm_km, 700)
        swirl = 42 * np.minimum(self.storm_km / 70, (70 / (self.storm_km + 1)) ** 0.6) * _bell(self.storm_km, 1100)
        zonal = -6 * _bell(abs(self.lat) - 14, 13) + 11 * _bell(abs(self.lat) - 50, 13) + 2 * self.broad
        u = calm * zonal - swirl * np.sin(self.storm_angle + 0.3)
        v = calm * (3.5 * self._texture(2) - np.sin(np.radians(self.lat * 6))) + swirl * np.cos(self.storm_angle + 0.3)
        return np.sqrt(u * u + v * v), np.degrees(np.arctan2(-u, -v)) + 180

    def air_temperature(self, pressure: np.ndarray) -> np.ndarray:
        """Return a smoothed profile at pressures in hPa, with the typhoon's warm core."""
        km = -7.2 * np.log(pressure / 1013)
        tropopause = 8.5 + 7.5 * self.warmth
        troposphere = 2.5 * np.logaddexp(0, (tropopause - km) / 2.5) * (4.6 + 1.7 * self.warmth)
        stratosphere = 1.7 * 3 * np.logaddexp(0, (km - tropopause - 5) / 3)
        waves = 1.2 * self.broad * (1.05 - self.warmth) * np.tanh((tropopause - km) / 4)
        return (
            217
            - 17 * self.warmth
            + troposphere
            + stratosphere
            + waves
            + 7 * _bell(self.storm_km, 170) * _bell(km - 10.5, 4)
        )

    def land_sea_mask(self) -> np.ndarray:
        classes = np.array([3, 1, 2], np.uint8)[self.surface]
        return np.where(ndimage.binary_dilation(self.land) & ~self.land, np.uint8(5), classes)

    def land_cover(self) -> np.ndarray:
        by_latitude = np.array([2, 9, 16, 12, 1, 7])[np.digitize(abs(self.lat), [10, 18, 32, 50, 66])]
        return np.where(self.ice_sheet, 15, by_latitude * self.land).astype(np.uint8)

    def _texture(self, which: int) -> np.ndarray:
        """Interpolate a random field. The three fields share their corners and weights."""
        corner, north, east = self._corners
        field = _random_field(which)
        low, low_east, high, high_east = (field[step:].take(corner) for step in (0, 1, _COLUMNS, _COLUMNS + 1))
        low, high = low + east * (low_east - low), high + east * (high_east - high)
        return low + north * (high - low)

    @cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        y, x = ((degrees * _CELLS_PER_DEGREE).astype(np.float32) for degrees in (self.lat + 90, self.lon + 180))
        row, column = np.floor(y).clip(max=_ROWS - 2), np.floor(x).clip(max=_COLUMNS - 2)
        return (row * _COLUMNS + column).astype(np.intp), y - row, x - column


def _bell(distance: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum((distance / width) ** 2, 50))


@cache
def _random_field(which: int) -> np.ndarray:
    noise = np.random.default_rng(which).standard_normal((_ROWS, _COLUMNS - 1))
    scales = (2, 3) if which == 1 else (12, 22)
    smooth = ndimage.gaussian_filter(noise.astype(np.float32), scales, mode="wrap")
    # Fading to nothing at the poles, where all longitudes meet.
    fade = (6 * np.sin(np.linspace(0, np.pi, len(smooth), dtype=np.float32))).clip(0, 1)
    return np.pad(smooth / smooth.std() * fade[:, None], ((0, 0), (0, 1)), "wrap").ravel()
