"""Measure a sounder's noise, striping and scan bias from Earth scenes. docs/monitoring.md has the methods.

Each function takes one channel's temperatures on (line, position), with NaN where a value is missing.
"""

import numpy as np

_FEWEST_SAMPLES = 200
_FEWEST_LINES = 20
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


def striping(lines: np.ndarray, even: np.ndarray, noise: float) -> float:
    """Return the standard deviation in K of the offsets of whole lines. `lines` are those of `whole_lines`."""
    variance = _mean_square(_second_difference(lines.mean(axis=1))[even], _FEWEST_LINES) / 6
    return float(np.sqrt(np.maximum(variance - noise**2 / lines.shape[1], 0)))


def whole_lines(temperatures: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the working positions, and their lines with the missing samples filled in.

    The limb is colder or warmer than nadir, so a line's mean would jump if a sample were only left out. A missing
    sample gets its position's usual difference from the line's mean. A line that lacks over a quarter is NaN.
    """
    counts = valid.sum(axis=0)
    working = counts > counts.max() / 2
    lines, valid = temperatures[:, working], valid[:, working]
    if valid.all():
        return working, lines
    used = np.flatnonzero(valid.mean(axis=1) >= 0.75)
    result = np.full(lines.shape, np.nan, lines.dtype)
    known, weights = np.where(valid[used], lines[used], 0), valid[used].astype(lines.dtype)
    by_line, by_position = weights.sum(axis=1), weights.sum(axis=0).clip(1)
    totals, profile = known.sum(axis=1), np.zeros(lines.shape[1], lines.dtype)
    for _ in range(2):
        means = (totals - weights @ profile) / by_line
        profile = (known.sum(axis=0, dtype=float) - means.astype(float) @ weights).astype(lines.dtype) / by_position
    result[used] = np.where(valid[used], known, means[:, None] + profile)
    return working, result


def scan_bias(lines: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """Return the mean at each position, minus the limb effect, which is taken as a parabola in log(cos(zenith))."""
    lines = lines[np.isfinite(lines[:, 0])]
    if len(lines) < _FEWEST_LINES or zenith.size < 6:
        return np.full(zenith.size, np.nan)
    means, terms = lines.mean(axis=0, dtype=float), np.vander(np.log(np.cos(np.radians(zenith))), 3)
    return means - terms @ np.linalg.lstsq(terms, means)[0]


def has_failed(values: np.ndarray, samples: int, noise: float) -> bool:
    """Return whether a channel's valid values, of so many samples, are nearly absent, constant, or wild."""
    if values.size <= (1 - _MOST_MISSING) * samples:
        return True
    return bool(noise > _WILD or (values.size >= _FEWEST_SAMPLES and np.ptp(values) < _CONSTANT))


def _second_difference(values: np.ndarray) -> np.ndarray:
    return np.diff(values, 2, axis=0) if len(values) > 2 else values[:0]


def _mean_square(values: np.ndarray, fewest: int) -> float:
    """Return the mean square without the outliers, which coasts and storms make."""
    squares = np.square(values).ravel("K")
    kept = squares[np.isfinite(squares)]
    while kept.size >= fewest:
        mean = kept.mean()
        if (inside := kept <= _OUTLIER**2 * mean).sum() >= 0.9998 * kept.size:
            return float(mean)
        kept = kept[inside]
    return np.nan
