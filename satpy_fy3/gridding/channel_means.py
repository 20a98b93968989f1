"""The means of several channels that share their samples.

The channels' counts and times differ only by their few missing samples. So those of all the samples are kept once, and
each channel's missing ones are taken off at the end. A granule then adds to one array a channel, and not to three.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from satpy_fy3.gridding import kernels
from satpy_fy3.gridding.scheduling import results_of
from satpy_fy3.gridding.statistics import Bins, RunningStatistics

_MOST_MISSING = 250_000  # a channel's, that are put off


class Missing(NamedTuple):
    cells: np.ndarray
    seconds: np.ndarray


@dataclass
class Sums:
    """One channel of one granule."""

    sums: np.ndarray
    missing: Missing
    observations: int

    @classmethod
    def of(cls, bins: Bins, values: np.ndarray) -> "Sums":
        sums, cells, seconds = kernels.sum_samples(bins.slots, bins.seconds, values, bins.cells)
        return cls(sums, Missing(cells, seconds), bins.samples - cells.size)


class ChannelMeans:
    """Adds granules to the channels' running statistics, whose counts and times are right only after `finish`."""

    def __init__(self, channels: dict[str, RunningStatistics], size: int) -> None:
        self._channels = channels
        self._all_samples = RunningStatistics("count", np.zeros(size, np.int32), np.zeros(size), np.empty((0, size)))
        self._missing: dict[str, list[Missing]] = defaultdict(list)
        self._put_off = dict.fromkeys(channels, 0)

    def count(self, cells: np.ndarray, samples: RunningStatistics) -> None:
        self._all_samples.merge(cells, samples)

    def add(self, name: str, cells: np.ndarray, part: Sums) -> None:
        kernels.add_sums(cells, part.sums, self._channels[name].values[0])
        self._missing[name].append(part.missing)
        self._put_off[name] += part.missing.cells.size
        if self._put_off[name] > _MOST_MISSING:
            self._take_off_missing(name)

    def finish(self) -> None:
        list(results_of((partial(self._finish, name) for name in self._channels), "threads"))

    def _finish(self, name: str) -> None:
        self._channels[name].count += self._all_samples.count
        self._channels[name].time_sum += self._all_samples.time_sum
        self._take_off_missing(name)

    def _take_off_missing(self, name: str) -> None:
        if parts := self._missing.pop(name, None):
            cells, seconds = map(np.concatenate, zip(*parts, strict=True))
            kernels.take_off(cells, seconds, self._channels[name].count, self._channels[name].time_sum)
        self._put_off[name] = 0
