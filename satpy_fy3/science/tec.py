"""Total electron content from two carrier phases."""

from collections.abc import Sequence

import numpy as np

from satpy_fy3.science.abel import TECU

# In MHz: GPS's, then BeiDou's.
_CARRIERS = {
    "L1": 1575.42,
    "L2": 1227.6,
    "B1I": 1561.098,
    "B2I": 1207.14,
    "B3I": 1268.52,
    "B1C": 1575.42,
    "B2A": 1176.45,
}
_REFRACTION = 40.3  # m3 s-2
_SMALLEST_SLIP = 0.3  # TECU; one cycle on both GPS carriers at once is 0.51
_WINDOW = 9


def carrier_frequencies(carriers: Sequence[str | float]) -> tuple[float, float]:
    """Give two signals, by name or in MHz, in Hz."""
    megahertz = [_CARRIERS.get(each.upper(), 0) if isinstance(each, str) else each for each in carriers]
    if len(set(megahertz)) != 2 or len(megahertz) != 2 or not all(1000 < each < 3000 for each in megahertz):
        raise ValueError(
            f"The carriers must be two of {', '.join(_CARRIERS)}, or two frequencies in MHz, not {carriers!r}"
        )
    return megahertz[0] * 1e6, megahertz[1] * 1e6


def tecu_a_metre(carriers: Sequence[str | float]) -> float:
    """Give the TEC that one metre of L1 less L2 stands for, or NaN if there are no carriers."""
    first, second = carrier_frequencies(carriers) if carriers else (np.nan, np.nan)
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
