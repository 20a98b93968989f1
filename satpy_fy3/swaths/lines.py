"""Scan lines: their times, which of them two files share, and the satellite's heading on each."""

import datetime as dt
import os
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.sphere import northward

SAME_LINE_WITHIN = 0.4  # s, or a quarter of the scan period if that is less
#: Seconds between lines beyond which the satellite may have turned.
LONGEST_STEP = 120
NODES = {"ascending": 1, "descending": -1}


@dataclass(frozen=True, eq=False)
class FileLines:
    """The lines that one file has of one swath."""

    name: str
    version: int
    stream: str  # in which one time means one line: a satellite, or an occultation
    seconds: np.ndarray  # from the reference

    @classmethod
    def of(cls, granule: Granule, swath: str, reference: dt.datetime) -> "FileLines":
        untimed = np.isnat(granule.line_times(swath)).all()  # such lines can be matched only with a copy's
        stream = f"{granule.stream} {granule.identity}" if untimed else granule.stream
        seconds = line_seconds(granule, swath, reference)
        return cls(os.path.basename(granule.source.name), granule.version, stream, seconds)

    @cached_property
    def first(self) -> float:
        return float(self.seconds.min())

    @cached_property
    def last(self) -> float:
        return float(self.seconds.max())

    @cached_property
    def at_an_end(self) -> np.ndarray:
        return (self.seconds == self.first) | (self.seconds == self.last)

    @cached_property
    def tolerance(self) -> float:
        steps = np.diff(np.unique(self.seconds))
        return min(SAME_LINE_WITHIN, float(np.median(steps)) / 4) if steps.size else SAME_LINE_WITHIN

    def meets(self, other: "FileLines", slack: float = SAME_LINE_WITHIN) -> bool:
        return self.stream == other.stream and self.first <= other.last + slack and other.first <= self.last + slack

    def also_in(self, other: "FileLines", among: np.ndarray) -> np.ndarray:
        """Mark the lines that are among the other's marked ones."""
        ours, theirs, first, stop = _twins(self, other)
        before, marked = np.append(0, among[theirs].cumsum()), np.zeros(self.seconds.size, bool)
        marked[ours] = before[stop] > before[first]
        return marked


@lru_cache(maxsize=8)  # every variable asks about the same two files
def _twins(lines: FileLines, other: FileLines) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the lines of each file that the other has too, and the range of matches that each of the first has."""
    tolerance, order = min(lines.tolerance, other.tolerance), np.argsort(other.seconds)
    first = np.searchsorted(other.seconds[order], lines.seconds - tolerance)
    stop = np.searchsorted(other.seconds[order], lines.seconds + tolerance, side="right")
    ours = np.flatnonzero(stop > first)
    start = first[ours].min(initial=order.size)
    return ours, order[start : stop[ours].max(initial=0)], first[ours] - start, stop[ours] - start


def line_seconds(granule: Granule, swath: str, reference: dt.datetime) -> np.ndarray:
    """Return each line's time in seconds.

    A line without a time gets one from its neighbours, or the granule's start.
    """
    seconds = (granule.line_times(swath) - np.datetime64(reference, "us")) / np.timedelta64(1, "s")
    known, lines = np.flatnonzero(np.isfinite(seconds)), np.arange(seconds.size)
    if known.size == seconds.size:
        return seconds
    if not known.size:
        return (granule.start_time - reference).total_seconds() + 1e-6 * lines  # so that they can be told apart
    period = np.median(np.diff(seconds[known]) / np.diff(known)) if known.size > 1 else 0
    return np.interp(lines, known, seconds[known]) + period * (lines - lines.clip(known[0], known[-1]))


def heading(granule: Granule, swath: str, lats: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return 1 for each line on which the satellite heads north, -1 for south, and 0 if that cannot be told."""
    if (known_heading := granule.satellite_heading(swath)) is not None:
        return known_heading
    return northward(lats, np.cumsum(abs(np.diff(seconds, prepend=seconds[0])) > LONGEST_STEP))


def node_names(granule: Granule, swath: SwathSpec, dataset: str, lats: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return "ascending", "descending" or "" for each line. For a daily map, the dataset's name tells it."""
    if swath.area:
        return np.full(len(lats), next((node for node in NODES if dataset.endswith(node)), ""), object)
    return np.array(["", *NODES], object)[heading(granule, swath.name, lats, seconds).astype(int)]
