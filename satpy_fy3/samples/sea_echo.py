"""The sea's backscatter by CMOD5.N, written apart from the retrieval's, so that a slip in one shows in the other."""

import numpy as np


def backscatter(speed: np.ndarray, upwind_angle: np.ndarray, incidence: np.ndarray) -> np.ndarray:
    """Return C-band VV in dB, for m s-1 and degrees."""
    x, angle, v = (incidence - 40) / 25, np.radians(upwind_angle), np.maximum(speed, 0.2)
    pattern = 1 + _upwind_term(x, v) * np.cos(angle) + _crosswind_term(x, v) * np.cos(2 * angle)
    return 10 * _log_mean(x, v) + 16 * np.log10(pattern)


def _log_mean(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    s, knee = (0.1103 + 0.0159 * x) * v, 0.4971 - 0.725 * x
    logistic = 1 / (1 + np.exp(-np.maximum(s, knee)))
    log_g = np.log10(logistic) + knee * (1 - logistic) * np.log10(np.minimum(s / knee, 1))
    return (
        polyval(x, (6.7329, 2.7713, -2.2885)) * log_g + polyval(x, (-0.6878, -0.7957, 0.338, -0.1728)) + 0.004 * x * v
    )


def _upwind_term(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    shape = 0.5 + x - np.tanh(4 * (x + 0.3222 + 0.012 * v))
    return (0.045 * (1 + x) - 0.0066 * v * shape) / (1 + np.exp(0.34 * (v - 22.7)))


def _crosswind_term(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    ratio = v / polyval(x, (8.3659, -3.3428, 1.3236))
    y = np.where(ratio < 1.0813, 1 + 1.0813 * 2 / 3 + ratio * ratio**2 / (3 * 1.0813**2), 1 + ratio)
    return ((4.159 + 1.693 * x) * y - polyval(x, (6.2437, 2.3893, 0.3249))) * np.exp(-y)


def polyval(x: np.ndarray, coefficients: tuple[float, ...]) -> np.ndarray:
    """Evaluate a polynomial in the type of x. Numpy's function would return float64."""
    return np.polynomial.polynomial.polyval(x, coefficients).astype(x.dtype)
