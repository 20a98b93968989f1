"""How each kind of value is averaged. A grid, a region and a storm's picture all follow these rules."""

from dataclasses import dataclass

import numpy as np

from satpy_fy3.science.microwave import to_decibels, to_power

_CANCELLED_BELOW = 1e-6  # the length of the mean of unit vectors


class Averaging:
    """The plain mean. The subclasses average something else in place of the values, and convert the result back."""

    #: The number of sums that one band needs.
    sums = 1
    #: A sentence for the attributes of a mean, if it is not the plain one.
    note = ""

    def summable(self, bands: np.ndarray) -> np.ndarray:
        """Return what is added up for values on (band, ...), on (sum, ...)."""
        return bands

    def from_means(self, means: np.ndarray) -> np.ndarray:
        """Return values on (band, ...) from the means of what `summable` returned."""
        return means

    def mean(self, values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Average along the first axis. Missing values are left out, and the mean of none is NaN."""
        weights = np.where(np.isfinite(values), weights, 0)
        sums = np.nansum(self.summable(values[None]) * weights, axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.from_means(sums / weights.sum(axis=0))[0]


class AsPower(Averaging):
    """Decibels are averaged as linear power."""

    note = "Averaged as linear power."

    def summable(self, bands: np.ndarray) -> np.ndarray:
        return to_power(bands)

    def from_means(self, means: np.ndarray) -> np.ndarray:
        return to_decibels(means)


@dataclass(frozen=True)
class AsVectors(Averaging):
    """Directions, longitudes and local times are averaged as unit vectors. Those that cancel have no mean."""

    lowest: float  # 0, or minus half a turn
    turn: float
    sums = 2
    note = "Averaged as unit vectors."

    def summable(self, bands: np.ndarray) -> np.ndarray:
        radians = np.radians(bands.astype(float) * (360 / self.turn))
        return np.concatenate([np.sin(radians), np.cos(radians)])

    def from_means(self, means: np.ndarray) -> np.ndarray:
        degrees = np.where(np.hypot(*means) > _CANCELLED_BELOW, np.degrees(np.arctan2(*means)), np.nan)
        values = degrees[None] * (self.turn / 360)
        if self.lowest:
            return values
        return (values % self.turn).astype(np.float32) % self.turn  # twice, as rounding can reach a full turn


class AsCommonest(Averaging):
    """Classes and flags have no sums, so a grid refuses their mean. Elsewhere the commonest is taken."""

    def mean(self, values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Return the class with the most weight along the first axis. Of equally common ones, the lowest wins."""
        commonest = np.full(values.shape[1:], np.nan)
        most = np.zeros(values.shape[1:])
        for value in np.unique(values[np.isfinite(values)]):
            weight = np.where(values == value, weights, 0).sum(axis=0)
            commonest = np.where(weight > most, value, commonest)
            most = np.maximum(most, weight)
        return commonest
