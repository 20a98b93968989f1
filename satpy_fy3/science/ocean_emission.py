"""The brightness temperatures of the sea and the air above it, at MWRI's 10.65, 18.7, 23.8 and 36.5 GHz.

This is the model of Wentz and Meissner, "AMSR Ocean Algorithm", version 2 (Remote Sensing Systems, 2000), with their
symbols. Vapour and cloud are in mm, wind in m s-1, and temperatures in K. Channels are V and then H at each frequency.
"""

from functools import cache

import numpy as np

from satpy_fy3.workarounds import compiled

GHZ = np.array([10.65, 18.7, 23.8, 36.5])
# A column for each frequency.
B = np.array(
    [
        [239.51, 240.24, 241.69, 239.45],
        [2.2519, 2.9888, 3.1032, 2.5441],
        [-446.86e-4, -725.93e-4, -814.29e-4, -512.84e-4],
        [391.82e-6, 814.50e-6, 998.93e-6, 452.02e-6],
        [-12.20e-7, -36.07e-7, -48.37e-7, -14.36e-7],
        [0.54, 0.61, 0.20, 0.58],
        [-0.12, -0.16, -0.20, -0.57],
        [-0.34e-2, -1.69e-2, -5.21e-2, -2.38e-2],
    ]
)
A_OXYGEN = np.array([[9.08e-3, 12.15e-3, 15.75e-3, 40.06e-3], [-0.47e-4, -0.61e-4, -0.87e-4, -2.00e-4]])
A_VAPOUR = np.array([[0.18e-3, 1.73e-3, 5.14e-3, 1.88e-3], [0, -0.05e-5, 0.19e-5, 0.09e-5]])
A_LIQUID = np.array([[0.0183, 0.0556, 0.0891, 0.2027], [0.0298, 0.0288, 0.0281, 0.0261]])
SLOPE_PER_WIND = 5.22e-3 * (1 - 0.00748 * (37 - GHZ) ** 1.3)
# A column for each channel.
R = np.array(
    [
        [-0.32e-3, 0.72e-3, -0.49e-3, 1.13e-3, -0.63e-3, 1.39e-3, -1.01e-3, 1.91e-3],
        [-0.29e-4, 0.44e-4, -0.53e-4, 0.70e-4, -0.70e-4, 0.85e-4, -1.05e-4, 1.12e-4],
        [-21e-6, -28.94e-6, -21e-6, -36.90e-6, -21e-6, -41.95e-6, -21e-6, -54.51e-6],
        [0.08e-6, -0.02e-6, 0.31e-6, -0.12e-6, 0.41e-6, -0.20e-6, 0.45e-6, -0.36e-6],
    ]
)
M = 1e-3 * np.array(
    [[0.20, 2.00, 1.40, 2.93, 1.78, 3.08, 2.57, 3.29], [6.90, 6.00, 7.36, 6.56, 7.30, 6.60, 7.01, 6.60]]
)
SCATTERING = np.column_stack([2.5 + 0.018 * (37 - GHZ), 6.2 - 0.001 * (37 - GHZ) ** 2]).ravel()
#: The incidence angles in degrees, and the temperatures, for which the flat sea's reflectivity is tabulated.
ANGLES, TEMPERATURES = (45, 60), (250, 325)
_STEPS = 4  # in each degree and each kelvin
_SALINITY = 35


def simulate(
    vapour: np.ndarray, cloud: np.ndarray, wind: np.ndarray, sst: np.ndarray, incidence: np.ndarray
) -> np.ndarray:
    """Return the eight channels along a first axis."""
    inputs = np.broadcast_arrays(vapour, cloud, wind, sst, incidence)
    return _simulate_each(np.array(inputs, float).reshape(5, -1), flat_sea_table()).reshape(8, *inputs[0].shape)


def flat_sea(sst: np.ndarray, incidence: np.ndarray) -> np.ndarray:
    """Return the reflectivity of a flat sea, with the eight channels along a last axis."""
    t, s, wavelength = sst[..., None] - 273.15, _SALINITY, 29.98 / GHZ
    static = 87.9 * np.exp(-0.004585 * t - 3.45e-3 * s + 4.69e-6 * s**2 + 1.36e-5 * s * t)
    relaxation = 3.3 * np.exp(-0.0346 * t + 0.00017 * t**2) - 6.54e-3 * (1 - 3.06e-2 * t + 2e-4 * t**2) * s
    c, d = 0.5536 * s, 25 - t
    exponent = 2.03e-2 + 1.27e-4 * d + 2.46e-6 * d**2 - c * (3.34e-5 - 4.6e-7 * d + 4.6e-8 * d**2)
    conductivity = 3.39e9 * c**0.892 * np.exp(-d * exponent)
    permittivity = 4.44 + (static - 4.44) / (1 + (1j * relaxation / wavelength) ** 0.988)
    permittivity = permittivity - 2j * conductivity * wavelength / 2.998e10
    cosine = np.cos(np.radians(incidence))[..., None]
    root = np.sqrt(permittivity - 1 + cosine**2)
    vertical = abs((permittivity * cosine - root) / (permittivity * cosine + root)) ** 2
    vertical += 4.887e-8 - 6.108e-8 * (sst[..., None] - 273) ** 3
    return np.stack([vertical, abs((cosine - root) / (cosine + root)) ** 2], axis=-1).reshape(*vertical.shape[:-1], 8)


@cache
def flat_sea_table() -> np.ndarray:
    """Tabulate `flat_sea`, whose complex powers would take most of a retrieval's time."""
    sst, incidence = (np.linspace(low, high, (high - low) * _STEPS + 1) for low, high in (TEMPERATURES, ANGLES))
    return flat_sea(sst[:, None], incidence[None, :])


@compiled
def _simulate_each(inputs: np.ndarray, table: np.ndarray) -> np.ndarray:
    result = np.full((inputs.shape[1], 8), np.nan)
    for index in range(len(result)):
        vapour, cloud, wind, sst, incidence = inputs[:, index]
        if np.isfinite(vapour + cloud + wind + sst) and ANGLES[0] <= incidence <= ANGLES[1]:
            simulate_one(vapour, cloud, wind, sst, incidence, 1 / np.cos(np.radians(incidence)), table, result[index])
    return result.T.copy()


@compiled
def simulate_one(
    vapour: float,
    cloud: float,
    wind: float,
    sst: float,
    incidence: float,
    secant: float,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write one sample's channels to `out`. `secant` is that of the incidence, and `table` is `flat_sea_table()`."""
    v = min(max(vapour, 0.0), 48.0)
    contrast = min(max(sst - (273.16 + 0.8337 * v - 3.029e-5 * v**3.33), -20.0), 20.0)
    contrast = 1.05 * contrast * (1 - contrast**2 / 1200)
    v = min(vapour, 58.0)
    y, x = (sst - TEMPERATURES[0]) * _STEPS, (incidence - ANGLES[0]) * _STEPS
    row, column = min(max(int(y), 0), table.shape[0] - 2), min(max(int(x), 0), table.shape[1] - 2)
    y, x, warmer, steeper = y - row, x - column, sst - 288, incidence - 53
    for f in range(4):
        down = B[0, f] + v * (B[1, f] + v * (B[2, f] + v * (B[3, f] + v * B[4, f]))) + B[5, f] * contrast
        down += (vapour - v) * (B[1, f] + v * (2 * B[2, f] + v * (3 * B[3, f] + v * 4 * B[4, f])))
        up = down + B[6, f] + B[7, f] * vapour
        depth = A_OXYGEN[0, f] + A_OXYGEN[1, f] * (down - 270) + vapour * (A_VAPOUR[0, f] + A_VAPOUR[1, f] * vapour)
        depth = secant * (depth + A_LIQUID[0, f] * (1 - A_LIQUID[1, f] * ((sst + 273) / 2 - 283)) * cloud)
        through, slope = np.exp(-depth), min(SLOPE_PER_WIND[f] * wind, 0.069)
        for c, calm, power in ((2 * f, 3.0, np.exp(-3.4 * depth)), (2 * f + 1, 7.0, through * through)):
            flat = (1 - y) * ((1 - x) * table[row, column, c] + x * table[row, column + 1, c])
            flat += y * ((1 - x) * table[row + 1, column, c] + x * table[row + 1, column + 1, c])
            rough = flat - (R[0, c] + R[1, c] * steeper + (R[2, c] + R[3, c] * steeper) * warmer) * wind
            breaking = (min(max(wind, calm), 12.0) - calm) ** 2 / (2 * (12 - calm)) + max(wind - 12, 0.0)
            reflectivity = (1 - M[0, c] * wind - (M[1, c] - M[0, c]) * breaking) * rough
            sky = (1 + (slope - 70 * slope**3) * SCATTERING[c] * power) * (1 - through) * (down - 2.7) + 2.7
            out[c] = up * (1 - through) + through * ((1 - reflectivity) * sst + reflectivity * sky)
