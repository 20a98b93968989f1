"""An empirical limb adjustment for cross-track sounders, estimated from the data themselves.

Temperature is modelled as a background that depends on latitude, plus a limb effect that is nil at nadir and depends
on the zenith angle and, slowly, on latitude. A robust fit keeps local anomalies, such as a warm core, out of both.
"""

from dataclasses import dataclass

import numpy as np

_BACKGROUND_KNOTS = np.linspace(-90, 90, 73)
_LIMB_KNOTS = np.linspace(-90, 90, 10)
_LIMB_POWERS = 3
_MOST_SAMPLES = 40_000
_FEWEST_SAMPLES = 10
_NARROWEST_SPAN = 5.0  # degrees of zenith angle


@dataclass(frozen=True)
class LimbModel:
    background_at_knots: np.ndarray
    limb_at_knots: np.ndarray  # (power, knot)

    def background(self, latitude: np.ndarray) -> np.ndarray:
        """Give the usual nadir temperature at each latitude."""
        return np.interp(latitude, _BACKGROUND_KNOTS, self.background_at_knots)

    def limb_effect(self, latitude: np.ndarray, zenith: np.ndarray) -> np.ndarray:
        """Give what the slant view adds to the nadir temperature."""
        slant = _slant(zenith)
        terms = (
            np.interp(latitude, _LIMB_KNOTS, row) * slant**power for power, row in enumerate(self.limb_at_knots, 1)
        )
        return sum(terms, np.zeros(slant.shape))


def fit_limb_model(temperature: np.ndarray, latitude: np.ndarray, zenith: np.ndarray) -> LimbModel:
    """Fit the model. With too few values, or too narrow a range of angles, it gives NaN everywhere."""
    known = np.flatnonzero(np.isfinite(temperature + latitude + _slant(zenith)))
    if known.size > _MOST_SAMPLES:  # at random, since a stride could pick the same few scan positions
        known = np.random.default_rng(0).choice(known, _MOST_SAMPLES, replace=False)
    temperature, latitude, zenith = (array.ravel()[known].astype(float) for array in (temperature, latitude, zenith))
    if known.size < _FEWEST_SAMPLES or np.ptp(zenith) < _NARROWEST_SPAN:
        solution = np.full(_BACKGROUND_KNOTS.size + _LIMB_POWERS * _LIMB_KNOTS.size, np.nan)
    else:
        solution = _robust_solution(_design(latitude, zenith), temperature)
    background, limb = np.split(solution, [_BACKGROUND_KNOTS.size])
    return LimbModel(background, limb.reshape(_LIMB_POWERS, -1))


def _slant(zenith: np.ndarray) -> np.ndarray:
    """Give ln(sec), by which a weighting function rises in scale heights."""
    return -np.log(np.cos(np.radians(np.where(abs(zenith) < 85, zenith, np.nan))))


def _design(latitude: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    def hats(knots: np.ndarray) -> np.ndarray:
        return (1 - abs(latitude[:, None] - knots) / (knots[1] - knots[0])).clip(0)

    limb, slant = hats(_LIMB_KNOTS), _slant(zenith)[:, None]
    return np.hstack([hats(_BACKGROUND_KNOTS), *(limb * slant**power for power in range(1, _LIMB_POWERS + 1))])


def _smoothness() -> np.ndarray:
    """Give a penalty that carries the model across latitudes with no data, or with no nadir view."""
    from scipy.linalg import block_diag

    def roughness(size: int, order: int) -> np.ndarray:
        differences = np.diff(np.eye(size), order, axis=0)
        return differences.T @ differences

    background = roughness(_BACKGROUND_KNOTS.size, 2) + 1e-4 * roughness(_BACKGROUND_KNOTS.size, 1)
    limb = [weight * roughness(_LIMB_KNOTS.size, 1) + 1e-6 * np.eye(_LIMB_KNOTS.size) for weight in (0.1, 1, 1)]
    return block_diag(background, *limb)


def _robust_solution(design: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Solve by least squares, reweighted so that outliers lose their say."""
    from scipy.sparse import csr_array

    sparse, penalty = csr_array(design), _smoothness()
    weights = np.ones(temperature.size)
    for _ in range(8):
        weighted = sparse.T.multiply(weights).tocsr()
        solution = np.linalg.solve((weighted @ sparse).toarray() + penalty, weighted @ temperature)
        residuals = temperature - sparse @ solution
        scatter = max(1.48 * float(np.median(abs(residuals))), 0.05)
        weights = 1 / (1 + (residuals / (2.4 * scatter)) ** 2)
    return solution
