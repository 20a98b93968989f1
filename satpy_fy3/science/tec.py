"""Total electron content from two carrier phases."""

import numpy as np

from satpy_fy3.science.abel import TECU

_FREQUENCIES = {"G": (1575.42e6, 1227.6e6), "C": (1561.098e6, 1207.14e6)}  # GPS L1, L2; BeiDou B1I, B2I
_REFRACTION = 40.3  # m3 s-2
_SMALLEST_SLIP = 0.3  # TECU; one cycle on both GPS carriers at once is 0.51
_WINDOW = 9


def tecu_a_metre(constellation: str) -> float:
    """Give the TEC that one metre of L1 less L2 stands for, or NaN if the frequencies are not known."""
    first, second = _FREQUENCIES.get(constellation, (np.nan, np.nan))
    return first**2 * second**2 / (_REFRACTION * (first**2 - second**2)) / TECU


def without_slips(seconds: np.ndarray, tec: np.ndarray) -> tuple[np.ndarray, float]:
    """Take the jumps out of a series with no NaN. Give it, and the scatter (TECU) of the steps that are left."""
    from scipy.ndimage import median_filter

    if tec.size <= _WINDOW:
        return tec, 0.0
    steps, middles = np.diff(seconds), (seconds[1:] + seconds[:-1]) / 2
    rates = np.diff(tec) / steps
    bend = median_filter(np.diff(rates) / np.diff(middles), _WINDOW, mode="mirror")
    trend = _neighbours_prediction(middles, steps, rates, np.append(bend, bend[-1]))
    misfit = abs(rates - trend) * steps
    scatter = 1.48 * float(np.median(misfit))
    slipped = misfit > max(_SMALLEST_SLIP, 6 * scatter)
    corrections = np.where(slipped, (trend - rates) * steps, 0)
    return tec + np.append(0, np.cumsum(corrections)), scatter


def _neighbours_prediction(times: np.ndarray, steps: np.ndarray, rates: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """Give the median of what the neighbouring rates, carried along the local bend, say each rate should be."""
    offsets = np.delete(np.arange(_WINDOW), _WINDOW // 2) - _WINDOW // 2
    own = np.arange(rates.size)[:, None]
    others = np.where((own + offsets < 0) | (own + offsets >= rates.size), own - offsets, own + offsets)
    apart = times[own] - times[others]
    near = abs(apart) <= steps[own] / 2 + _WINDOW * np.median(steps) / 2  # not across a gap
    predictions = np.where(near, rates[others] + bend[own] * apart, np.nan)
    predictions.sort(axis=1)  # with NaN last, as np.nanmedian is slow
    count = near.sum(axis=1)
    middle = (predictions[own[:, 0], (count - 1) // 2] + predictions[own[:, 0], count // 2]) / 2
    return np.where(count > 0, middle, rates)
