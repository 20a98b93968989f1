"""Running statistics for each cell: made from observations, merged, and turned into fields.

The datasets of one swath have the same samples, apart from a few missing values. So the samples are counted once, in a
shared `Tally`, and each dataset keeps only its difference from that. A granule then adds to one array for each channel
instead of three.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import UsageError
from satpy_fy3.gridding import kernels
from satpy_fy3.swaths.variables import Variable

STATISTICS = ("mean", "min", "max", "count", "latest", "std")
_EMPTY = {"min": np.inf, "max": -np.inf, "latest": -np.inf}
_EXTREMES = {"min": np.minimum, "max": np.maximum}
_NONE_MISSING = np.empty(0, np.int32), np.empty(0)


def check_statistic(variable: Variable, statistic: str) -> None:
    """Refuse a statistic that has no physical meaning for a dataset."""
    if variable.kind == "class" and statistic in ("mean", "std"):
        raise UsageError(
            f"{variable.name} holds flags or classes, which have no {statistic}; use latest, min, max or count."
        )
    is_a_difference = variable.attrs.get("computed") == "as a difference"  # which lies round zero
    if variable.kind == "angle" and not is_a_difference and statistic in ("min", "max", "std"):
        raise UsageError(f"{variable.name} is a direction, which has no {statistic}; use mean, latest or count.")


class Tally(NamedTuple):
    """The number of samples in each cell, and the sum of their times."""

    counts: np.ndarray
    time_sums: np.ndarray

    def add(self, cells: np.ndarray, part: "Tally", factor: int = 1) -> None:
        if factor:
            kernels.add_tally(cells, tuple(self), tuple(part), factor)


@dataclass
class Bins:
    """Where samples go. The samples are in rows that share a time. Slot i stands for `cells[i]`, and -1 for no cell."""

    cells: np.ndarray
    slots: np.ndarray
    seconds: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray, seconds: np.ndarray, wanted: np.ndarray, grid_size: int) -> "Bins":
        """Make bins from each sample's cell, each row's time, and whether each row is wanted."""
        return cls(*kernels.number_cells(cells, wanted, grid_size), seconds)

    @cached_property
    def tally(self) -> Tally:
        return Tally(*kernels.count_samples(self.slots, self.seconds, self.cells.size))

    @cached_property
    def samples(self) -> int:
        return int(self.tally.counts.sum())


@dataclass
class PartialStatistics:
    """The statistics of one dataset for some cells, such as those that one granule touches.

    The rows of `values` are, for each band: the sum ("mean"; two for a direction), the extreme ("min", "max"), the
    sum and then the sum of squared deviations ("std"), or the latest value, with its time in a last row ("latest").
    """

    cells: np.ndarray
    values: np.ndarray
    tally: Tally  # of the samples, including the missing ones
    observations: int
    views: int = 1  # how many values each sample has
    missing: tuple[np.ndarray, np.ndarray] = _NONE_MISSING  # the slot and the time of each missing value

    @classmethod
    def of(cls, statistic: str, variable: Variable, bins: Bins, bands: np.ndarray) -> "PartialStatistics":
        """Reduce values on (band, view, row, sample). A sample is finite in all its bands or in none."""
        views, size, slots, seconds = bands.shape[1], bins.cells.size, bins.slots, bins.seconds
        if views > 1:
            slots, seconds = np.tile(slots, (views, 1)), np.tile(seconds, views)
        bands = bands.reshape(len(bands), *slots.shape)
        summed = variable.averaging.summable(bands) if statistic == "mean" else bands
        sums, missing = zip(*(kernels.sum_samples(slots, seconds, band, size) for band in summed), strict=True)
        values = np.stack(sums) if len(sums) > 1 else sums[0][None]
        part = cls(bins.cells, values, bins.tally, views * bins.samples - missing[0][0].size, views, missing[0])
        if statistic == "count":
            part.values = values[:0]
        elif statistic != "mean":
            observed = (slots >= 0) & np.isfinite(bands[0])
            times = np.broadcast_to(seconds[:, None], observed.shape)[observed]
            part.values = part._second_pass(statistic, slots[observed], times, bands[:, observed].astype(float))
        return part

    @property
    def counts(self) -> np.ndarray:
        return self.views * self.tally.counts - np.bincount(self.missing[0], minlength=self.cells.size)

    def _second_pass(self, statistic: str, slots: np.ndarray, seconds: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Return the rows of a statistic that needs more than sums."""
        size = self.cells.size
        if statistic == "std":
            deviations = bands - (self.values / self.counts.clip(1))[:, slots]
            return np.vstack([self.values, *(np.bincount(slots, band**2, size) for band in deviations)])
        values = np.full((len(bands) + (statistic == "latest"), size), _EMPTY[statistic])
        if statistic in _EXTREMES:
            for row, band in zip(values, bands, strict=True):
                _EXTREMES[statistic].at(row, slots, band)
            return values
        order = np.argsort(seconds, kind="stable")  # Within one line, the last sample is the latest.
        last = np.full(size, -1)
        np.maximum.at(last, slots[order], np.arange(order.size))
        chosen = order[last[last >= 0]]
        values[:, last >= 0] = np.vstack([bands[:, chosen], seconds[chosen]])
        return values


@dataclass
class RunningStatistics:
    """The statistics of one dataset for the whole grid. The rows of `values` are those of `PartialStatistics`."""

    statistic: str
    values: np.ndarray
    shared: Tally  # of all the samples of the swath
    difference: Tally  # this dataset's tally minus the shared one

    def observed(self) -> PartialStatistics:
        """Return the statistics of the cells that have observations."""
        counts = self.shared.counts + self.difference.counts
        cells = np.flatnonzero(counts).astype(np.int32)
        tally = Tally(counts[cells], self.shared.time_sums[cells] + self.difference.time_sums[cells])
        return PartialStatistics(cells, self.values.take(cells, axis=1), tally, int(counts.sum()))

    def add(self, variable: Variable, cells: np.ndarray, seconds: np.ndarray, bands: np.ndarray) -> None:
        """Add single observations, with their values on (band, observation)."""
        bins = Bins.of(cells.reshape(-1, 1), seconds, np.ones(cells.size, bool), self.values.shape[1])
        self.merge(PartialStatistics.of(self.statistic, variable, bins, np.ascontiguousarray(bands[:, None, :, None])))

    def merge(self, part: PartialStatistics, is_shared: bool = False) -> None:
        """Add the statistics of some cells, in any order. With `is_shared`, the caller adds to the shared tally."""
        cells = part.cells
        if self.statistic == "latest":
            self._merge_latest(part)
        elif self.statistic in _EXTREMES:
            self.values[:, cells] = _EXTREMES[self.statistic](self.values[:, cells], part.values)
        elif self.statistic == "std":
            self._add_spread_between(part)
        sums = part.values[:0] if self.statistic in _EMPTY else part.values
        kernels.merge_sums(cells, self.values, sums, tuple(self.difference), part.missing)
        self.difference.add(cells, part.tally, part.views - is_shared)

    def into_fields(self, variable: Variable) -> dict[str, np.ndarray]:
        """Return the field under "", and its counts and times under the endings of their names.

        The statistics cannot be used afterwards, because their memory is reused.
        """
        counts, time_sums = (
            np.add(own, shared, out=own) for own, shared in zip(self.difference, self.shared, strict=True)
        )
        fields = {"": self._field(variable, counts), "_count": counts}
        fields["_mean_time"] = kernels.means(counts, time_sums, time_sums)
        if self.statistic == "latest":
            fields["_time"] = np.where(counts == 0, np.nan, self.values[-1])
        self.values = np.empty((0, 0))
        return fields

    def _field(self, variable: Variable, counts: np.ndarray) -> np.ndarray:
        if self.statistic == "count":
            return counts
        if self.statistic in _EMPTY:
            values = self.values[:-1] if self.statistic == "latest" else self.values
            return np.where(counts == 0, variable.attrs.get("_FillValue", np.nan), values).astype(variable.dtype)
        sums = np.split(self.values, 2)[1] if self.statistic == "std" else self.values
        means = np.empty(sums.shape, np.result_type(variable.dtype, np.float32))
        for row, result in zip(sums, means, strict=True):
            kernels.means(counts, row, result)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(means) if self.statistic == "std" else variable.averaging.from_means(means)

    def _merge_latest(self, part: PartialStatistics) -> None:
        time, value = self.values[-1, part.cells], self.values[0, part.cells]
        # Two satellites can share a time. The greater value then wins, so the order of arrival does not matter.
        newer = (part.values[-1] > time) | ((part.values[-1] == time) & (part.values[0] > value))
        self.values[:, part.cells[newer]] = part.values[:, newer]

    def _add_spread_between(self, part: PartialStatistics) -> None:
        """Apply Chan's rule, which unlike a sum of squares keeps a small spread about a large mean."""
        (sums, squares), part_sums, cells = np.split(self.values, 2), np.split(part.values, 2)[0], part.cells
        ours, theirs = (self.shared.counts[cells] + self.difference.counts[cells]).astype(float), part.counts
        apart = sums[:, cells] / ours.clip(1) - part_sums / theirs.clip(1)
        squares[:, cells] += apart**2 * ours * theirs / (ours + theirs).clip(1)


def empty_statistics(statistic: str, variables: Sequence[Variable], size: int) -> list[RunningStatistics]:
    """Return statistics with no observations, for a grid of `size` cells."""

    def rows(variable: Variable) -> int:
        bands = len(variable.bands) or 1
        mean = variable.averaging.sums * bands
        return {"count": 0, "std": 2 * bands, "latest": bands + 1, "mean": mean}.get(statistic, bands)

    # The system maps a few large blocks of memory much faster than many small ones.
    swaths, ends = dict.fromkeys(each.swath.name for each in variables), np.cumsum(list(map(rows, variables)))
    shape = len(swaths) + len(variables), size
    tallies = map(Tally, np.zeros(shape, np.int32), np.zeros(shape))
    shared = {swath: next(tallies) for swath in swaths}
    values = np.full((ends[-1], size), _EMPTY[statistic]) if statistic in _EMPTY else np.zeros((ends[-1], size))
    return [
        RunningStatistics(statistic, its_values, shared[variable.swath.name], next(tallies))
        for variable, its_values in zip(variables, np.split(values, ends[:-1]), strict=True)
    ]


def merge_granule(totals: Mapping[str, RunningStatistics], parts: Mapping[str, PartialStatistics]) -> None:
    """Add one granule to all the datasets of a swath. `parts` has the datasets that the granule has."""
    first = next(iter(parts.values()))
    for name, statistics in totals.items():
        if name in parts:
            statistics.merge(parts[name], is_shared=True)
        else:
            statistics.difference.add(first.cells, first.tally, -1)
    next(iter(totals.values())).shared.add(first.cells, first.tally)
