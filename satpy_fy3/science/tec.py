"""Total electron content from two carrier phases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import UsageError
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
_ALONE = 0.2  # the most that the steps on either side of a slip depart, as a share of it
_LARGEST_LAYER_STEP = 60  # TECU


def carrier_frequencies(carriers: Sequence[str | float]) -> tuple[float, float]:
    """Return two signals, by name or in MHz, in Hz."""
    megahertz = [_CARRIERS.get(each.upper(), 0) if isinstance(each, str) else each for each in carriers]
    if len(set(megahertz)) != 2 or len(megahertz) != 2 or not all(1000 < each < 3000 for each in megahertz):
        raise UsageError(
            f"The carriers must be two of {', '.join(_CARRIERS)}, or two frequencies in MHz, not {carriers!r}"
        )
    return megahertz[0] * 1e6, megahertz[1] * 1e6


def tecu_per_metre(carriers: Sequence[str | float]) -> float:
    """Return the TEC that corresponds to one metre of L1 minus L2, or NaN if there are no carriers."""
    first, second = carrier_frequencies(carriers) if carriers else (np.nan, np.nan)
    return first**2 * second**2 / (_REFRACTION * (first**2 - second**2)) / TECU


class RepairedTec(NamedTuple):
    tec: np.ndarray
    scatter: float  # of the steps that are left, in TECU
    steps: int  # that were replaced


def without_slips(seconds: np.ndarray, tec: np.ndarray, layered: np.ndarray) -> RepairedTec:
    """Take the jumps out of a series with no NaN.

    Where rays are marked `layered`, a thin layer may bend TEC as sharply as a slip does. But a layer disturbs several
    steps in a row and a slip only one, so there only a step that stands alone is repaired.
    """
    from scipy.ndimage import median_filter

    if tec.size <= _WINDOW:
        return RepairedTec(tec, 0.0, 0)
    steps, middles = np.diff(seconds), (seconds[1:] + seconds[:-1]) / 2
    rates = np.diff(tec) / steps
    bend = median_filter(np.diff(rates) / np.diff(middles), _WINDOW, mode="mirror")
    trend = _neighbours_prediction(middles, steps, rates, np.append(bend, bend[-1]))
    misfit = abs(rates - trend) * steps
    scatter = 1.48 * float(np.median(misfit))
    around = np.pad(misfit, 1)
    stands_alone = (np.maximum(around[:-2], around[2:]) < _ALONE * misfit) | (misfit > _LARGEST_LAYER_STEP)
    slipped = (misfit > max(_SMALLEST_SLIP, 6 * scatter)) & (stands_alone | ~(layered[1:] | layered[:-1]))
    corrections = np.where(slipped, (trend - rates) * steps, 0)
    return RepairedTec(tec + np.append(0, np.cumsum(corrections)), scatter, int(slipped.sum()))


def _neighbours_prediction(times: np.ndarray, steps: np.ndarray, rates: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """Predict each rate as the median of its neighbours, each extrapolated along the local trend."""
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
