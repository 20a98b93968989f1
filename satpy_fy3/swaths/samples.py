"""A dataset's valid samples in each granule, with their places, times and nodes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from satpy_fy3.errors import FormatError, UsageError
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import FileLines, line_seconds, node_names
from satpy_fy3.swaths.scheduling import results_of
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Samples:
    """One dataset of one granule, on (line, pixel). The values are NaN where they have no place or are not wanted."""

    granule: Granule
    variable: Variable
    lons: np.ndarray
    lats: np.ndarray
    values: np.ndarray
    seconds: np.ndarray  # of each line, from EPOCH
    nodes: np.ndarray  # of each line


def read_samples(granule: Granule, variable: Variable, window: Window, node: str | None = None) -> Samples:
    with SwathValues(granule, [variable]) as swath:
        _, values = next(swath.on(slice(None)))
    if values.ndim > 2:
        raise UsageError(f"{variable.name} has several values for each sample; choose a dataset that has one.")
    seconds = line_seconds(granule, variable.swath.name, EPOCH)
    nodes = node_names(granule, variable.swath, variable.name, swath.lats, seconds)
    wanted = window.holds(seconds, EPOCH) & (nodes == node if node else True)
    values = np.where(np.isfinite(swath.lons + swath.lats) & wanted[:, None], values, np.nan)
    return Samples(granule, variable, swath.lons, swath.lats, values, seconds, nodes)


def for_each(files: Collection, granules: Iterable[Granule], work: Callable[[Granule], _Result]) -> Iterator[_Result]:
    """Work on granules in threads, and yield the results in order.

    A bad file is skipped or raised, as the user chose.
    """

    def attempt(granule: Granule) -> _Result | FormatError:
        try:
            return work(granule)
        except FormatError as error:
            return error.with_traceback(None)

    for result in results_of((partial(attempt, granule) for granule in granules), "threads"):
        if isinstance(result, FormatError):
            files.skip_or_raise(result)
        else:
            yield result


def once_each(series: Iterable[Samples]) -> Iterator[Samples]:
    """Yield samples in time order, without the lines for which an earlier file had values."""
    recent: list[tuple[FileLines, np.ndarray]] = []
    for samples in series:
        lines = FileLines.of(samples.granule, samples.variable.swath.name, EPOCH)
        recent = [(earlier, held) for earlier, held in recent if earlier.last > lines.first - 3600]
        for earlier, held in recent:
            if lines.meets(earlier):
                samples.values[lines.also_in(earlier, held)] = np.nan
        recent.append((lines, np.isfinite(samples.values).any(axis=1)))
        yield samples
