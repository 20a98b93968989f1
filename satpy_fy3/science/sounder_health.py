"""Measure a radiometer's noise, stripes and scan bias from Earth scenes. docs/monitoring.md has the methods.

Each function takes one channel's temperatures on (line, position), with NaN where a value is missing.
"""

from typing import NamedTuple

import numpy as np

_FEWEST_SAMPLES = 200
_FEWEST_LINES = 20
_FEWEST_POSITIONS = 8
_ENOUGH_POSITIONS = 16
_OUTLIER = 4  # standard deviations
_MOST_MISSING = 0.9
_CONSTANT = 0.02  # K; the noise of any working channel is larger
_WILD = 15  # K; scenes alone give a window channel up to 4


def noise(temperatures: np.ndarray, even: np.ndarray) -> float:
    """Return the noise in K. `even` marks each run of three lines that has no gap in it.

    The second difference along and then across the track cancels smooth scenes, stripes and each position's bias. It
    multiplies white noise by 6.
    """
    along = _second_difference(temperatures)
    differences = _second_difference((along if even.all() else along[even]).T)
    return float(np.sqrt(_mean_square(differences, _FEWEST_SAMPLES))) / 6


class Means(NamedTuple):
    """A channel as the sum of a value for each line and a value for each position. Either may be NaN."""

    of_lines: np.ndarray
    of_positions: np.ndarray


def means_of(temperatures: np.ndarray, valid: np.ndarray) -> Means:
    """Return the means of the lines and of the positions, in a way that missing samples do not disturb.

    The limb is colder or warmer than nadir, so a line's mean would jump if a sample were only left out. A position that
    lacks half of its samples is NaN, and so is a line that lacks over a quarter of the other positions.
    """
    weights = valid.astype(np.float32)
    counts = np.ones(len(weights), np.float32) @ weights
    working = (counts > counts.max() / 2).astype(np.float32)
    by_line = weights @ working
    used = (by_line >= 0.75 * working.sum()).astype(np.float32)
    by_position = used @ weights
    # Sums in single precision are exact enough only for differences from a typical value.
    known = temperatures - temperatures.flat[valid.argmax()]
    known[~valid] = 0
    line_totals = known @ working
    position_totals = used @ known
    of_positions = np.zeros_like(working)
    for _ in range(2):
        of_lines = used * (line_totals - weights @ of_positions) / by_line.clip(1)
        of_positions = working * (position_totals - of_lines @ weights) / by_position.clip(1)
    of_lines = (line_totals - weights @ of_positions) / by_line.clip(1)
    return Means(np.where(used, of_lines, np.nan), np.where(working, of_positions, np.nan))


def striping(means: Means, even: np.ndarray, noise: float) -> float:
    """Return the standard deviation in K of the offsets of whole lines."""
    variance = _mean_square(_second_difference(means.of_lines)[even], _FEWEST_LINES) / 6
    return float(np.sqrt(np.maximum(variance - noise**2 / np.isfinite(means.of_positions).sum(), 0)))


def scan_bias(means: Means, zenith: np.ndarray) -> np.ndarray:
    """Return the mean at each position, minus the limb effect, which is taken as a parabola in log(cos(zenith))."""
    working = np.isfinite(means.of_positions)
    if np.isfinite(means.of_lines).sum() < _FEWEST_LINES or working.sum() < 6:
        return np.full(zenith.size, np.nan)
    terms = np.vander(np.log(np.cos(np.radians(zenith))), 3)
    return means.of_positions - terms @ np.linalg.lstsq(terms[working], means.of_positions[working])[0]


def has_failed(values: np.ndarray, samples: int, noise: float) -> bool:
    """Return whether a channel's valid values, of so many samples, are nearly absent, constant, or wild."""
    if values.size <= (1 - _MOST_MISSING) * samples:
        return True
    return bool(noise > _WILD or (values.size >= _FEWEST_SAMPLES and np.ptp(values) < _CONSTANT))


def stuck_lines(temperatures: np.ndarray) -> np.ndarray:
    """Mark the lines whose values are all the same, or all the same as in the line before."""
    by_position = _some_positions(temperatures).T.copy()  # NumPy sums long rows much more quickly.
    is_flat = _are_all_zero(np.diff(by_position, axis=0))
    is_repeated = np.append(False, _are_all_zero(np.diff(by_position, axis=1)))
    return is_flat | is_repeated


def stuck_positions(temperatures: np.ndarray) -> np.ndarray:
    """Mark the scan positions that have one value all along the track."""
    return _are_all_zero(np.diff(_some_positions(temperatures.T).T, axis=0))


def _are_all_zero(differences: np.ndarray) -> np.ndarray:
    return ((differences == 0).sum(axis=0) >= _FEWEST_POSITIONS) & ~(abs(differences) > 0).any(axis=0)


def strongest_stripe(temperatures: np.ndarray, even: np.ndarray) -> float:
    """Return the greatest number of K by which three quarters of a line lie above or below the lines beside it.

    A coast or a storm does not reach so far across a line, so the scene adds little.
    """
    offsets = _second_difference(_some_positions(temperatures)) / 2
    counts = np.isfinite(offsets).sum(axis=1)
    lines = np.flatnonzero(even & (counts >= max(_FEWEST_POSITIONS, offsets.shape[1] / 2)))
    if not lines.size:
        return np.nan
    offsets.sort(axis=1)  # NaN comes last.
    quarter = counts[lines] // 4
    lower_quartiles = offsets[lines, quarter]
    upper_quartiles = offsets[lines, counts[lines] - 1 - quarter]
    return float(max(lower_quartiles.max(), -upper_quartiles.min(), 0))


def strongest_step_across(temperatures: np.ndarray) -> float:
    """Return the same for a scan position, which three quarters of the lines have above or below those beside it."""
    return strongest_stripe(temperatures.T, np.ones(max(temperatures.shape[1] - 2, 0), bool))


def _some_positions(temperatures: np.ndarray) -> np.ndarray:
    """Return positions from all across the scan. They show a fault of whole lines as well as all the positions do."""
    return np.ascontiguousarray(temperatures[:, :: max(1, temperatures.shape[1] // _ENOUGH_POSITIONS)])


def _second_difference(values: np.ndarray) -> np.ndarray:
    return np.diff(values, 2, axis=0) if len(values) > 2 else values[:0]


def _mean_square(values: np.ndarray, fewest: int) -> float:
    """Return the mean square without the outliers, which coasts and storms make."""
    squares = np.square(values).ravel("K")
    kept = squares[np.isfinite(squares)]
    while kept.size >= fewest:
        mean = kept.mean()
        inside = kept <= _OUTLIER**2 * mean
        if np.count_nonzero(inside) >= 0.9998 * kept.size:
            return float(mean)
        kept = kept[inside]
    return np.nan
