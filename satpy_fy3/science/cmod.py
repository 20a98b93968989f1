"""CMOD5.N: C-band VV backscatter of the sea, for the neutral wind at 10 m (Hersbach, 2010)."""

import numpy as np
from scipy.special import expit

# From c1 on.
_C = [np.nan, -0.6878, -0.7957, 0.3380, -0.1728, 0, 0.0040, 0.1103, 0.0159, 6.7329, 2.7713, -2.2885, 0.4971, -0.7250]
_C += [0.0450, 0.0066, 0.3222, 0.0120, 22.7, 2.0813, 3.0, 8.3659, -3.3428, 1.3236, 6.2437, 2.3893, 0.3249, 4.159, 1.693]
#: Backscatter to this power is linear in the cosines of the wind's direction.
LINEARISING_POWER = 0.625


def harmonics(incidence: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Return a0, a1 and a2, along a last axis, in sigma0^0.625 = a0 + a1 cos p + a2 cos 2p. A p of 0 looks upwind."""
    c, x = _C, (incidence - 40) / 25
    s, s0 = (c[7] + c[8] * x) * speed, c[12] + c[13] * x
    with np.errstate(all="ignore"):  # s0 is negative past 57 degrees, where that branch is not taken
        g = np.where(s >= s0, expit(s), expit(s0) * (s / s0) ** (s0 * (1 - expit(s0))))
    b0 = g ** (c[9] + c[10] * x + c[11] * x**2) * 10 ** (
        c[1] + c[2] * x + c[3] * x**2 + c[4] * x**3 + (c[5] + c[6] * x) * speed
    )
    b1 = c[14] * (1 + x) - c[15] * speed * (0.5 + x - np.tanh(4 * (x + c[16] + c[17] * speed)))
    b1 = b1 / (1 + np.exp(0.34 * (speed - c[18])))
    y = 1 + speed / (c[21] + c[22] * x + c[23] * x**2)
    y = np.where(y < c[19], c[19] - (c[19] - 1) / c[20] + (y - 1) ** c[20] / (c[20] * (c[19] - 1) ** (c[20] - 1)), y)
    b2 = ((c[27] + c[28] * x) * y - (c[24] + c[25] * x + c[26] * x**2)) * np.exp(-y)
    return (b0**LINEARISING_POWER)[..., None] * np.stack([np.ones_like(b1), b1, b2], axis=-1)
