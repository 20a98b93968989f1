"""Ocean winds from a swath of C-band VV backscatter. docs/winds.md has the method."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from satpy_fy3.science.sphere import bearing

TOWARDS_SATELLITE, LOOK_DIRECTION, UNKNOWN = "towards the satellite", "away from the satellite", "unknown"
_MIN_VIEWS = 3
_FASTEST = 49.9  # m s-1; the search ends at 50
_CLEAR_SENSE = 0.3  # the mean cosine between the views and the outward direction, at each edge
_POOREST_FIT = 0.3
_CALM = 0.025  # sigma0^0.625 at about 3 m/s. Below it, noise no longer shrinks with the signal.
_ICE_SLOPES = (-0.4, -0.05)  # dB a degree of incidence


class Flag(IntEnum):
    RETRIEVED = 0
    LAND = 1
    ICE = 2
    TOO_FEW_VIEWS = 3
    POOR_FIT = 4
    AZIMUTH_SENSE_UNKNOWN = 5  # there is a speed, but no direction
    AT_SEARCH_LIMIT = 6


@dataclass(frozen=True)
class Backscatter:
    """Cells on (y, x), and their views on (y, x, view). Angles are in degrees."""

    sigma0: np.ndarray  # dB
    incidence: np.ndarray
    azimuth: np.ndarray
    azimuth_sense: str
    is_land: np.ndarray
    may_be_ice: np.ndarray


class Winds(NamedTuple):
    speed: np.ndarray
    direction: np.ndarray
    residual: np.ndarray  # the RMS misfit, as a share of the backscatter
    flag: np.ndarray


def azimuth_sense(lons: np.ndarray, lats: np.ndarray, azimuth: np.ndarray) -> str:
    """Find which way a file's azimuths point, from the swath's edges, where the radar can only look outwards."""
    middle, outer, agreements = lons.shape[1] // 2, max(1, lons.shape[1] // 8), []
    for columns in (slice(outer), slice(-outer, None)):
        inwards = bearing(lons[:, columns], lats[:, columns], lons[:, middle, None], lats[:, middle, None])
        cosines = np.cos(np.radians(azimuth[:, columns] - inwards[..., None]))
        if np.isfinite(cosines).any():
            agreements.append(np.nanmean(cosines))
    if middle < 2 or not agreements:
        return UNKNOWN
    return (
        TOWARDS_SATELLITE
        if min(agreements) > _CLEAR_SENSE
        else LOOK_DIRECTION
        if max(agreements) < -_CLEAR_SENSE
        else UNKNOWN
    )


def retrieve(swath: Backscatter, background_towards: np.ndarray | None = None) -> Winds:
    from satpy_fy3.science import ambiguity_removal, cmod, wind_inversion

    low, high = wind_inversion.INCIDENCES
    usable = np.isfinite(swath.sigma0 + swath.azimuth) & (swath.incidence >= low) & (swath.incidence <= high)
    flag = np.select([swath.is_land, usable.sum(axis=2) < _MIN_VIEWS], [Flag.LAND, Flag.TOO_FEW_VIEWS], 0)
    usable &= (flag == 0)[..., None]
    measured = np.where(usable, np.exp(swath.sigma0 * np.float32(cmod.LINEARISING_POWER * np.log(10) / 10)), np.nan)
    look = swath.azimuth + 180 * (swath.azimuth_sense == TOWARDS_SATELLITE)
    found = wind_inversion.invert(measured, swath.incidence, look)

    level = np.maximum(np.nansum(measured, axis=2) / usable.sum(axis=2).clip(1), _CALM)
    residuals = np.sqrt(found.cost) / (cmod.LINEARISING_POWER * level[..., None])
    flag[(flag == 0) & ~(residuals[..., 0] <= _POOREST_FIT)] = Flag.POOR_FIT
    flag[_looks_like_ice(swath, usable, residuals[..., 0])] = Flag.ICE
    found.speed[flag != 0] = np.nan

    is_oriented = swath.azimuth_sense != UNKNOWN
    rank = ambiguity_removal.choose(found, background_towards if is_oriented else None)[..., None]
    speed, towards, residual = (
        np.take_along_axis(each, rank, 2)[..., 0] for each in (found.speed, found.towards, residuals)
    )
    at_limit = speed >= _FASTEST  # The backscatter is stronger than any wind in the search explains.
    flag[at_limit], speed[at_limit] = Flag.AT_SEARCH_LIMIT, np.nan
    if not is_oriented:
        flag[flag == 0] = Flag.AZIMUTH_SENSE_UNKNOWN
    return Winds(speed, np.where(flag == 0, towards % 360, np.nan), residual, flag)


def _looks_like_ice(swath: Backscatter, usable: np.ndarray, wind_residual: np.ndarray) -> np.ndarray:
    """Mark the cells that fit ice better than any wind.

    Ice looks the same from all sides and fades slowly with incidence.
    """
    from scipy import ndimage

    cells = swath.may_be_ice & np.isfinite(wind_residual)
    misfits = np.zeros((2, *cells.shape))
    misfits[:, cells] = (
        _misfit_as_ice(*(np.where(usable[cells], each[cells], np.nan) for each in (swath.sigma0, swath.incidence))),
        wind_residual[cells],
    )
    as_ice, as_wind = ndimage.uniform_filter(misfits.clip(max=0.5) ** 2, (1, 5, 5))
    sure = cells & (as_ice < 0.4 * as_wind) & (ndimage.uniform_filter(cells.astype(float), 5) > 0.3)
    # Some views cannot tell the two apart. Such cells count as ice if they adjoin it.
    return ndimage.binary_propagation(ndimage.binary_opening(sure), mask=cells & (as_ice < 1.2 * as_wind))


def _misfit_as_ice(decibels: np.ndarray, incidence: np.ndarray) -> np.ndarray:
    """Return the RMS about a line in dB, as a share of the backscatter."""
    y, x = (each - np.nanmean(each, axis=1, keepdims=True) for each in (decibels, incidence))
    slope = (np.nansum(x * y, axis=1) / np.nansum(x * x, axis=1).clip(1e-6)).clip(*_ICE_SLOPES)
    return np.sqrt(np.nanmean((y - slope[:, None] * x) ** 2, axis=1)) * np.log(10) / 10
