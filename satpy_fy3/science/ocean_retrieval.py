"""Fit vapour, cloud, wind and sea temperature to eight channels, by Gauss-Newton steps from loose priors."""

import numpy as np

from satpy_fy3.science.ocean_emission import ANGLES, flat_sea_table, simulate_one
from satpy_fy3.workarounds import compiled

PRIOR = np.array([25, 0.05, 8, 288.0])
PRIOR_SPREAD = np.array([30, 0.5, 8, 15.0])
CHANNEL_ERROR = 0.6  # K
MOST_STEPS = 5
NUDGE = 1e-4  # of the spread, for the derivatives
_SETTLED = 0.01  # of the spread; the step after one this small is a hundred times smaller


def fit(temperatures: np.ndarray, incidence: np.ndarray) -> np.ndarray:
    """Return rows of vapour and cloud in mm, and of the RMS residual in K, for temperatures on (channel, sample).

    The fitted wind and sea temperature are not returned, because they take up the errors of the calibration.
    """
    return _fit_each(np.ascontiguousarray(temperatures.T, float), np.asarray(incidence, float), flat_sea_table())


@compiled
def _fit_each(observed: np.ndarray, incidence: np.ndarray, table: np.ndarray) -> np.ndarray:
    result = np.full((3, len(observed)), np.nan)
    state, simulated, slopes, system = np.empty(4), np.empty(8), np.empty((4, 8)), np.empty((4, 5))
    for index in range(len(observed)):
        angle = incidence[index]
        if not ANGLES[0] <= angle <= ANGLES[1]:
            continue
        secant, change = 1 / np.cos(np.radians(angle)), np.inf
        state[:] = PRIOR
        for step in range(MOST_STEPS + 1):
            simulate_one(state[0], state[1], state[2], state[3], angle, secant, table, simulated)
            if step == MOST_STEPS or not change > _SETTLED:
                break
            for k in range(4):
                state[k] += NUDGE * PRIOR_SPREAD[k]
                simulate_one(state[0], state[1], state[2], state[3], angle, secant, table, slopes[k])
                state[k] -= NUDGE * PRIOR_SPREAD[k]
            change = _take_step(state, observed[index], simulated, slopes, system)
        squares = 0.0
        for c in range(8):
            squares += (observed[index, c] - simulated[c]) ** 2
        result[0, index], result[1, index], result[2, index] = state[0], state[1], np.sqrt(squares / 8)
    return result


@compiled
def _take_step(
    state: np.ndarray, observed: np.ndarray, simulated: np.ndarray, nudged: np.ndarray, system: np.ndarray
) -> float:
    """Move the state, and return its largest change in units of the priors' spread."""
    for k in range(4):
        for j in range(4):
            system[k, j] = k == j
        system[k, 4] = (PRIOR[k] - state[k]) / PRIOR_SPREAD[k]
        for c in range(8):
            weighted = (nudged[k, c] - simulated[c]) / (NUDGE * CHANNEL_ERROR**2)
            system[k, 4] += weighted * (observed[c] - simulated[c])
            for j in range(4):
                system[k, j] += weighted * (nudged[j, c] - simulated[c]) / NUDGE
    _eliminate(system)
    change = 0.0
    for k in range(4):
        state[k] += system[k, 4] / system[k, k] * PRIOR_SPREAD[k]
        change = max(change, abs(system[k, 4] / system[k, k]))
    return change


@compiled
def _eliminate(system: np.ndarray) -> None:
    """Make a positive definite system diagonal. For 4 unknowns, a call of LAPACK would cost more than the model."""
    for k in range(4):
        for row in range(4):
            factor = system[row, k] / system[k, k] * (row != k)
            for column in range(k, 5):
                system[row, column] -= factor * system[k, column]
