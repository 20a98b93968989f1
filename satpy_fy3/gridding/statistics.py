"""Running statistics a cell: made from observations, merged, and turned into fields."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satpy_fy3.gridding import kernels
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.science.microwave import to_decibels, to_power

STATISTICS = ("mean", "min", "max", "count", "latest", "std")
_EMPTY = {"min": np.inf, "max": -np.inf, "latest": -np.inf}


def check_statistic(variable: GridVariable, statistic: str) -> None:
    """Refuse what has no physical meaning."""
    if variable.kind == "class" and statistic in ("mean", "std"):
        raise ValueError(
            f"{variable.name} holds flags or classes, which have no {statistic}; use latest, min, max or count."
        )
    if variable.kind == "angle" and statistic in ("min", "max", "std"):
        raise ValueError(f"{variable.name} is a direction, which has no {statistic}; use mean, latest or count.")


@dataclass
class Bins:
    """Where samples go. They stand in rows that share a time, and slot i stands for `cells[i]`, or -1 for none."""

    cells: np.ndarray
    slots: np.ndarray
    seconds: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray, seconds: np.ndarray, wanted: np.ndarray, grid_size: int) -> "Bins":
        """Take each sample's cell, and each row's time and whether it is wanted."""
        return cls(*kernels.number_cells(cells, wanted, grid_size), seconds)

    def for_views(self, views: int) -> "Bins":
        return self if views == 1 else Bins(self.cells, np.tile(self.slots, (views, 1)), np.tile(self.seconds, views))

    @cached_property
    def samples(self) -> int:
        return int(self.counts_and_time_sums[0].sum())

    def counted(self) -> "RunningStatistics":
        return RunningStatistics("count", *self.counts_and_time_sums, np.empty((0, self.cells.size)))

    @cached_property
    def counts_and_time_sums(self) -> tuple[np.ndarray, np.ndarray]:
        return kernels.count_samples(self.slots, self.seconds, self.cells.size)


@dataclass
class RunningStatistics:
    """For the whole grid, or for the cells that one granule touches.

    The rows of `values` are, for each band: the sum ("mean"; two for a direction), the extreme ("min", "max"), the
    sum and then the sum of squared deviations ("std"), or the latest value, with its time in a last row ("latest").
    """

    statistic: str
    count: np.ndarray
    time_sum: np.ndarray
    values: np.ndarray

    @classmethod
    def empty(cls, statistic: str, variable: GridVariable, size: int) -> "RunningStatistics":
        bands = len(variable.bands) or 1
        rows = {"count": 0, "std": 2 * bands, "latest": bands + 1, "mean": 2 if variable.kind == "angle" else bands}
        shape = rows.get(statistic, bands), size
        values = np.full(shape, _EMPTY[statistic]) if statistic in _EMPTY else np.zeros(shape)
        return cls(statistic, np.zeros(size, np.int32), np.zeros(size), values)

    @classmethod
    def of(cls, statistic: str, variable: GridVariable, bins: Bins, bands: np.ndarray) -> "RunningStatistics":
        """Reduce values on (band, row, sample). A sample is finite in all its bands or in none."""
        result = cls.empty(statistic, variable, bins.cells.size)
        operation = {"min": kernels.LEAST, "max": kernels.GREATEST}.get(statistic, kernels.ADD)
        for row, band in enumerate(_summable(variable, bands) if statistic == "mean" else bands):
            result.count, result.time_sum = (each.copy() for each in bins.counts_and_time_sums)
            into = np.zeros(bins.cells.size) if statistic in ("count", "latest") else result.values[row]
            kernels.reduce_samples(bins.slots, bins.seconds, band, operation, into, result.count, result.time_sum)
        if statistic in ("std", "latest"):
            observed = (bins.slots >= 0) & np.isfinite(bands[0])
            seconds = np.broadcast_to(bins.seconds[:, None], observed.shape)[observed]
            result._second_pass(bins.slots[observed], seconds, bands[:, observed])
        return result

    @property
    def observations(self) -> int:
        return int(self.count.sum())

    def add(self, variable: GridVariable, cells: np.ndarray, seconds: np.ndarray, bands: np.ndarray) -> None:
        """Add single observations, with their values on (band, observation)."""
        if self.statistic == "mean":  # each is its own sum
            parts = np.ones(cells.size, np.int32), seconds, _summable(variable, bands).astype(float, order="C")
            kernels.add_at(cells, (self.count, self.time_sum, self.values), parts)
            return
        cells, slots = np.unique(cells, return_inverse=True)
        bins = Bins(cells, slots.astype(np.int32)[:, None], seconds)
        self.merge(cells, self.of(self.statistic, variable, bins, np.ascontiguousarray(bands[:, :, None])))

    def merge(self, cells: np.ndarray, part: "RunningStatistics") -> None:
        """Add the statistics of some cells. The order of merging makes no difference, but for rounding."""
        if self.statistic == "latest":
            self._merge_latest(cells, part)
        elif self.statistic in ("min", "max"):
            extreme = np.minimum if self.statistic == "min" else np.maximum
            self.values[:, cells] = extreme(self.values[:, cells], part.values)
        elif self.statistic == "std":
            self._add_spread_between(cells, part)
        sums = part.values[:0] if self.statistic in _EMPTY else part.values
        kernels.add_at(cells, (self.count, self.time_sum, self.values), (part.count, part.time_sum, sums))

    def into_fields(self, variable: GridVariable) -> dict[str, np.ndarray]:
        """Give the field, under "", and its counts and times, under their names' endings. This uses up the sums."""
        fields = {"": self._field(variable), "_count": self.count}
        fields["_mean_time"] = kernels.means(self.count, self.time_sum, self.time_sum)
        if self.statistic == "latest":
            fields["_time"] = np.where(self.count == 0, np.nan, self.values[-1])
        self.values = np.empty((0, 0))  # the next variable's field can have their memory
        return fields

    def _field(self, variable: GridVariable) -> np.ndarray:
        if self.statistic == "count":
            return self.count
        if self.statistic in _EMPTY:
            values = self.values[:-1] if self.statistic == "latest" else self.values
            return np.where(self.count == 0, variable.attrs.get("_FillValue", np.nan), values).astype(variable.dtype)
        sums = np.split(self.values, 2)[1] if self.statistic == "std" else self.values
        means = np.empty(sums.shape, np.result_type(variable.dtype, np.float32))
        for row, result in zip(sums, means, strict=True):
            kernels.means(self.count, row, result)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(means) if self.statistic == "std" else _from_sums(variable, means)

    def _second_pass(self, slots: np.ndarray, seconds: np.ndarray, bands: np.ndarray) -> None:
        if self.statistic == "latest":
            order = np.argsort(seconds, kind="stable")  # within one line, the last sample is the latest
            last = np.full(self.count.size, -1)
            np.maximum.at(last, slots[order], np.arange(order.size))
            chosen = order[last[last >= 0]]
            self.values[:, last >= 0] = np.vstack([bands[:, chosen], seconds[chosen]])
            return
        for sums, squares, band in zip(*np.split(self.values, 2), bands, strict=True):
            squares += np.bincount(slots, (band - sums[slots] / self.count[slots]) ** 2, squares.size)

    def _merge_latest(self, cells: np.ndarray, part: "RunningStatistics") -> None:
        time, value = self.values[-1, cells], self.values[0, cells]
        # Two satellites can share a time. The greater value then wins, whichever came first.
        newer = (part.values[-1] > time) | ((part.values[-1] == time) & (part.values[0] > value))
        self.values[:, cells[newer]] = part.values[:, newer]

    def _add_spread_between(self, cells: np.ndarray, part: "RunningStatistics") -> None:
        """Chan's rule, which unlike a sum of squares keeps a small spread about a large mean."""
        (sums, squares), part_sums = np.split(self.values, 2), np.split(part.values, 2)[0]
        ours, theirs = self.count[cells].astype(float), part.count.astype(float)
        apart = sums[:, cells] / ours.clip(1) - part_sums / theirs.clip(1)
        squares[:, cells] += apart**2 * ours * theirs / (ours + theirs).clip(1)


def _summable(variable: GridVariable, values: np.ndarray) -> np.ndarray:
    """Give linear power for dB, and a unit vector for a direction."""
    if variable.kind == "angle":
        radians = np.radians(values.astype(float))
        return np.concatenate([np.sin(radians), np.cos(radians)])
    return to_power(values) if variable.kind == "decibel" else values


def _from_sums(variable: GridVariable, means: np.ndarray) -> np.ndarray:
    if variable.kind != "angle":
        return to_decibels(means) if variable.kind == "decibel" else means
    # Directions that cancel have no mean.
    degrees = np.where(np.hypot(*means) > 1e-6, np.degrees(np.arctan2(*means)), np.nan)[None]
    if variable.attrs["standard_name"] == "longitude":
        return degrees
    return (degrees % 360).astype(np.float32) % 360  # twice, as rounding can reach 360
