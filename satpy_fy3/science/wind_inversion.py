"""The winds that fit a cell's views: the least-squares minima in sigma0^0.625, which is the likeliest fit if the
noise in that is the same in all views."""

from functools import cache
from typing import NamedTuple

import numpy as np

from satpy_fy3.science import cmod
from satpy_fy3.workarounds import compiled

INCIDENCES = (16.0, 66.0)  # degrees, over which the model holds
RANKS = 4
_INCIDENCE_STEP = 0.25
# Speeds go by equal steps of their square root, as the model bends most in light winds.
_ROOT_OF_SLOWEST, _ROOT_STEP, _SPEEDS = 0.2**0.5, 0.0521509, 128  # up to 50 m/s
_DIRECTIONS = 72


class Ambiguities(NamedTuple):
    """The possible winds. Each array is on (y, x, rank), best first, with NaN for a rank that a cell lacks."""

    speed: np.ndarray
    towards: np.ndarray
    cost: np.ndarray  # the mean square misfit


def invert(measured: np.ndarray, incidence: np.ndarray, look: np.ndarray) -> Ambiguities:
    """Find the possible winds from sigma0^0.625, incidence and look direction on (y, x, view).

    NaN leaves a view out.
    """
    views = [
        np.ascontiguousarray(each, np.float32).reshape(-1, measured.shape[-1]) for each in (measured, incidence, look)
    ]
    found = np.full((3, len(views[0]), RANKS), np.nan, np.float32)
    _invert_cells(views[0], views[1], views[2], _table(), found)
    return Ambiguities(*found.reshape(3, *measured.shape[:-1], RANKS))


@cache
def _table() -> np.ndarray:
    incidences = np.arange(INCIDENCES[0], INCIDENCES[1] + 2 * _INCIDENCE_STEP, _INCIDENCE_STEP)
    speeds = (_ROOT_OF_SLOWEST + _ROOT_STEP * np.arange(_SPEEDS)) ** 2
    return cmod.harmonics(incidences[:, None], speeds).reshape(incidences.size, -1)


@compiled
def _invert_cells(
    measured: np.ndarray, incidence: np.ndarray, look: np.ndarray, table: np.ndarray, found: np.ndarray
) -> None:
    model, views = np.empty((measured.shape[1], table.shape[1])), np.empty((measured.shape[1], 3))
    costs, places = np.empty(_DIRECTIONS), np.empty(_DIRECTIONS)
    for cell in range(len(measured)):
        used = 0
        for view in range(measured.shape[1]):
            if (
                np.isfinite(measured[cell, view] + look[cell, view])
                and INCIDENCES[0] <= incidence[cell, view] <= INCIDENCES[1]
            ):
                row, share = divmod((incidence[cell, view] - INCIDENCES[0]) / _INCIDENCE_STEP, 1)
                for index in range(table.shape[1]):
                    model[used, index] = table[int(row), index] * (1 - share) + table[int(row) + 1, index] * share
                angle = np.radians(look[cell, view])
                views[used] = measured[cell, view], np.cos(angle), np.sin(angle)
                used += 1
        if used:
            place = 40.0
            for step in range(_DIRECTIONS):  # each direction's speed starts from the last one's
                place, costs[step] = _best_speed(model, views[:used], step * 360 / _DIRECTIONS, place)
                places[step] = place
            _keep_minima(model, views[:used], costs, places, found[:, cell])


@compiled
def _best_speed(model: np.ndarray, views: np.ndarray, towards: float, place: float) -> tuple[float, float]:
    """Return the best speed's index in the table, and its cost. The model is linear between two entries."""
    cosine, sine, cost = np.cos(np.radians(towards)), np.sin(np.radians(towards)), 0.0
    for _ in range(12):
        entry = min(int(place), _SPEEDS - 2)
        squares, products, slopes = 0.0, 0.0, 1e-30
        for view in range(len(views)):
            first = -(cosine * views[view, 1] + sine * views[view, 2])
            second, terms = 2 * first * first - 1, model[view, 3 * entry : 3 * entry + 6]
            low = terms[0] + terms[1] * first + terms[2] * second
            misfit, slope = views[view, 0] - low, terms[3] + terms[4] * first + terms[5] * second - low
            squares, products, slopes = squares + misfit**2, products + misfit * slope, slopes + slope**2
        place = min(max(entry + min(max(products / slopes, -20), 20), 0), _SPEEDS - 1)
        share = min(max(place - entry, -0.1), 1.1)
        cost = (squares - 2 * share * products + share**2 * slopes) / len(views)
        if share == place - entry:
            break
    return place, max(cost, 0)


@compiled
def _keep_minima(
    model: np.ndarray, views: np.ndarray, costs: np.ndarray, places: np.ndarray, found: np.ndarray
) -> None:
    """Refine the minima round the circle by a parabola, and keep the best."""
    before, after = np.roll(costs, 1), np.roll(costs, -1)
    steps = np.flatnonzero((costs < before) & (costs <= after))
    refined = np.empty((3, steps.size))
    for index, step in enumerate(steps):
        shift = (before[step] - after[step]) / (2 * (before[step] - 2 * costs[step] + after[step]))
        towards = (step + shift) * 360 / _DIRECTIONS % 360
        place, cost = _best_speed(model, views, towards, places[step])
        refined[0, index], refined[1, index], refined[2, index] = (
            (_ROOT_OF_SLOWEST + _ROOT_STEP * place) ** 2,
            towards,
            cost,
        )
    for rank in range(min(RANKS, steps.size)):
        best = refined[2].argmin()
        for part in range(3):
            found[part, rank] = refined[part, best]
        refined[2, best] = np.inf
