"""An empirical limb adjustment for cross-track sounders, estimated from the data themselves.

Temperature is modelled as a background that depends on latitude, plus a limb effect that is nil at nadir and depends
on the zenith angle and, slowly, on latitude. An instrument's left and right differ too, so the limb effect has an odd
part; the zenith angle is negative on the left. A robust fit keeps local anomalies, such as a warm core, out of it all.
"""

import itertools
from dataclasses import dataclass

import numpy as np

SHORTEST_MINUTES = 15  # of data, for a fit that can be trusted
_BACKGROUND_KNOTS = np.linspace(-90, 90, 73)
_LIMB_KNOTS = np.linspace(-90, 90, 10)
_LIMB_WEIGHTS = (0.1, 1, 1, 1, 1)  # how strongly each term is held to vary slowly with latitude
# Where the scan runs north and south, left against right looks like latitude, so those terms are held small.
_LIMB_SHRINKING = (1e-6, 1e-6, 1e-6, 0.3, 0.3)
_MIN_LATITUDES = 40  # degrees, for those terms to be fitted at all
_MAX_SAMPLES = 40_000
_MIN_SAMPLES = 10
_NARROWEST_SPAN = 5.0  # degrees of zenith angle


@dataclass(frozen=True)
class LimbModel:
    background_at_knots: np.ndarray
    limb_at_knots: np.ndarray  # (term, knot)
    has_sides: bool

    def background(self, latitude: np.ndarray) -> np.ndarray:
        """Return the usual nadir temperature at each latitude."""
        return np.interp(latitude, _BACKGROUND_KNOTS, self.background_at_knots)

    def limb_effect(self, latitude: np.ndarray, zenith: np.ndarray) -> np.ndarray:
        """Return what the slant view adds to the nadir temperature."""
        weights = (np.interp(latitude, _LIMB_KNOTS, row) for row in self.limb_at_knots)
        return sum(map(np.multiply, weights, _terms(zenith, self.has_sides)), np.zeros(zenith.shape))


def fit_limb_model(temperature: np.ndarray, latitude: np.ndarray, zenith: np.ndarray) -> LimbModel:
    """Fit the model. With too few values, or too narrow a range of angles, it gives NaN everywhere."""
    known = np.flatnonzero(np.isfinite(temperature + latitude + _slant(zenith)))
    has_sides = bool((zenith < 0).any() and known.size and np.ptp(latitude.ravel()[known]) > _MIN_LATITUDES)
    if known.size > _MAX_SAMPLES:  # at random, since a stride could pick the same few scan positions
        known = np.random.default_rng(0).choice(known, _MAX_SAMPLES, replace=False)
    known = known[np.argsort(latitude.ravel()[known], kind="stable")]
    temperature, latitude, zenith = (array.ravel()[known].astype(float) for array in (temperature, latitude, zenith))
    if known.size < _MIN_SAMPLES or np.ptp(abs(zenith)) < _NARROWEST_SPAN:
        solution = np.full(_BACKGROUND_KNOTS.size + len(_LIMB_WEIGHTS) * _LIMB_KNOTS.size, np.nan)
    else:
        solution = _robust_solution(*_design(latitude, _terms(zenith, has_sides)), temperature)
    background, limb = np.split(solution, [_BACKGROUND_KNOTS.size])
    return LimbModel(background, limb.reshape(len(_LIMB_WEIGHTS), -1), has_sides)


def negative_on_the_left(zenith: np.ndarray) -> np.ndarray:
    """Return a swath's zenith angles the sign that the model takes."""
    known = np.isfinite(zenith)
    by_column = np.where(known.any(axis=0), np.nansum(zenith, axis=0) / known.sum(axis=0).clip(1), np.inf)
    return np.where(np.arange(zenith.shape[1]) <= by_column.argmin(), -zenith, zenith)


def _slant(zenith: np.ndarray) -> np.ndarray:
    """Return ln(sec), by which a weighting function rises in scale heights."""
    return -np.log(np.cos(np.radians(np.where(abs(zenith) < 85, zenith, np.nan))))


def _terms(zenith: np.ndarray, has_sides: bool) -> list[np.ndarray]:
    slant, across = _slant(zenith), zenith / 60 * has_sides
    return [slant, slant**2, slant**3, across, across**3]


def _design(latitude: np.ndarray, terms: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns and the values of the design matrix.

    A row has few entries, as a sample lies between two knots.
    """
    columns, values, first = [], [], 0
    for knots, term in [(_BACKGROUND_KNOTS, 1), *((_LIMB_KNOTS, each) for each in terms)]:
        below, share = np.divmod(((latitude - knots[0]) / (knots[1] - knots[0])).clip(max=knots.size - 1.000001), 1)
        columns += [first + below, first + below + 1]
        values += [term * (1 - share), term * share]
        first += knots.size
    return np.column_stack(columns).astype(int), np.column_stack(values)


def _smoothness() -> np.ndarray:
    """Return a penalty that carries the model across latitudes with no data, or with no nadir view."""
    from scipy.linalg import block_diag

    def roughness(size: int, order: int) -> np.ndarray:
        differences = np.diff(np.eye(size), order, axis=0)
        return differences.T @ differences

    background = roughness(_BACKGROUND_KNOTS.size, 2) + 1e-4 * roughness(_BACKGROUND_KNOTS.size, 1)
    limb = [
        weight * roughness(_LIMB_KNOTS.size, 1) + shrinking * np.eye(_LIMB_KNOTS.size)
        for weight, shrinking in zip(_LIMB_WEIGHTS, _LIMB_SHRINKING, strict=True)
    ]
    return block_diag(background, *limb)


def _robust_solution(columns: np.ndarray, values: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Solve by least squares, reweighted to ignore outliers. The rows come in runs that share their columns."""
    edges = [0, *np.flatnonzero(np.diff(columns, axis=0).any(axis=1)) + 1, len(columns)]
    penalty, weights = _smoothness(), np.ones(temperature.size)
    for _ in range(8):
        normal, right = penalty.copy(), np.zeros(len(penalty))
        for start, stop in itertools.pairwise(edges):
            weighted = values[start:stop].T * weights[start:stop]
            normal[np.ix_(columns[start], columns[start])] += weighted @ values[start:stop]
            right[columns[start]] += weighted @ temperature[start:stop]
        solution = np.linalg.solve(normal, right)
        residuals = temperature - np.einsum("ij,ij->i", values, solution[columns])
        scatter = max(1.48 * float(np.median(abs(residuals))), 0.05)
        weights = 1 / (1 + (residuals / (2.4 * scatter)) ** 2)
    return solution
