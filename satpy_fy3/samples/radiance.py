"""Toy microwave brightness temperatures: the right look and range, and no more."""

import numpy as np

from satpy_fy3.samples.earth import Earth

# GHz: the sea's V and H emissivity; the optical depth of dry air, of 1 kg m-2 of vapour and of liquid; K lost to ice.
_WINDOWS = {
    10.65: (0.55, 0.27, 0.015, 0.0002, 0.05, 0),
    18.7: (0.585, 0.30, 0.02, 0.0028, 0.15, 4),
    23.8: (0.61, 0.32, 0.025, 0.008, 0.22, 8),
    36.5: (0.68, 0.37, 0.06, 0.0028, 0.5, 28),
    89.0: (0.81, 0.51, 0.07, 0.012, 1.7, 115),
}


def window(earth: Earth, frequency: float, polarization: str) -> np.ndarray:
    """Return a window channel as a conical scanner sees it."""
    sea_v, sea_h, dry, vapour, liquid, scattering = _WINDOWS[frequency]
    sea, ice, land = (sea_v, 0.95, 0.96) if polarization == "V" else (sea_h + 0.002 * earth.wind[0], 0.905, 0.93)
    texture = 0.001 * earth.fine  # Without it, an ice sheet would look like a channel that is stuck.
    emissivity = np.where(earth.land, land + texture, sea + (ice + texture - sea) * earth.ice)
    through = np.exp(-(dry + vapour * earth.vapour + liquid * earth.cloud))
    air = (earth.skin_temperature - 12) * (1 - through) * (1 + (1 - emissivity) * through)
    return emissivity * earth.skin_temperature * through + air - scattering * earth.rain


def imager(earth: Earth, zenith: np.ndarray) -> dict[tuple[float, str], np.ndarray]:
    """Return MWRI's channels. The open sea follows the retrieval's own model, so it is no test of that model."""
    from satpy_fy3.science.ocean_emission import simulate

    channels = {(ghz, side): window(earth, ghz, side) for ghz in _WINDOWS for side in "VH"}
    sea = ~earth.land & (earth.ice < 1)
    state = earth.vapour, earth.cloud, np.minimum(earth.wind[0], 30), earth.skin_temperature, zenith
    for ((ghz, _), toy), physical in zip(channels.items(), simulate(*(each[sea] for each in state)), strict=False):
        toy[sea] += (1 - earth.ice[sea]) * (physical - _WINDOWS[ghz][-1] * earth.rain[sea] - toy[sea])
    return channels


def oxygen(earth: Earth, peak: float, zenith: np.ndarray) -> np.ndarray:
    """Return a temperature channel that peaks at this pressure (hPa) at nadir, and higher towards the limb."""
    pressure = peak * np.sqrt(np.cos(np.radians(zenith)))
    through = np.exp(-((1500 / pressure) ** 2))
    surface = earth.skin_temperature * np.where(earth.land, 0.97, 0.68 + 0.28 * earth.ice + 0.2 * earth.rain)
    air = earth.air_temperature(np.minimum(0.85 * pressure, 700)) - 5 * earth.rain * min(peak / 700, 1) ** 2
    return air + (surface - air) * through


def humidity(earth: Earth, offset: float, zenith: np.ndarray) -> np.ndarray:
    """Return the channel this many GHz from the 183 GHz line."""
    moisture = 5 * earth.broad + 1.5 * earth.fine + 8 * np.exp(-earth.storm_km / 500)
    clear = 234 + 14 * np.log(offset) + 14 * earth.warmth - moisture + 9 * np.log(np.cos(np.radians(zenith)))
    return np.minimum(clear, earth.skin_temperature - 3) - (25 + 11 * offset) * earth.rain
