"""Scan lines: their times, which of two copies is better, and the satellite's heading on each."""

import datetime as dt
import itertools
import os
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.sphere import northward

SAME_LINE_WITHIN = 0.4  # s, or a quarter of the scan period if that is less
#: Seconds between lines beyond which the satellite may have turned.
LONGEST_STEP = 120
NODES = {"ascending": 1, "descending": -1}
#: The name of each heading, which indexes it. A heading of 0 is not known.
NODE_NAMES = np.array(["", *NODES], object)


@dataclass(frozen=True, eq=False)
class FileLines:
    """The lines that one file has of one swath."""

    name: str
    version: int
    stream: str  # in which one time means one line: a satellite, or an occultation
    seconds: np.ndarray  # from the reference
    places: np.ndarray | None = None  # a hash of each line's place, if the lines are points

    @classmethod
    def of(cls, granule: Granule, swath: str, reference: dt.datetime) -> "FileLines":
        untimed = np.isnat(granule.line_times(swath)).all()  # such lines can be matched only with a copy's
        stream = f"{granule.stream} {granule.identity}" if untimed else granule.stream
        seconds = line_seconds(granule, swath, reference)
        return cls(os.path.basename(granule.source.name), granule.version, stream, seconds, granule.point_keys(swath))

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
        if self.places is not None and other.places is not None:
            marked &= np.isin(self.places, other.places[among])
        return marked

    def twins_in(self, other: "FileLines", among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lines that are exactly one of the other's marked lines, with their numbers in the other file."""
        ours, theirs, first, stop = _twins(self, other)
        single = stop - first == 1
        twins = theirs[first[single]]
        kept = among[twins]
        if self.places is not None and other.places is not None:
            kept &= self.places[ours[single]] == other.places[twins]
        return ours[single][kept], twins[kept]

    def beaten_by(self, other: "FileLines", among: np.ndarray, loses_ties: bool = False) -> np.ndarray:
        """Mark the lines that have a better copy among the other's marked lines."""
        beaten = np.zeros(self.seconds.size, bool)
        for ours_at_an_end, theirs_at_an_end in itertools.product((False, True), repeat=2):
            ours = self._rank(ours_at_an_end)
            theirs = other._rank(theirs_at_an_end)
            if theirs < ours or (theirs == ours and loses_ties):
                better = among & (other.at_an_end == theirs_at_an_end)
                beaten |= (self.at_an_end == ours_at_an_end) & self.also_in(other, better)
        return beaten

    def _rank(self, at_an_end: bool) -> tuple[int, bool, float, str, float]:
        """Rank a copy of a line that has values. The lowest rank wins, so the order of arrival does not matter.

        The later version wins. Next comes a copy with lines on both sides, because at a swath's end the search for the
        nearest sample reaches beyond the line. Then the file that starts earlier wins, and last, a finished file
        beats the same file when it was half written.
        """
        return -self.version, at_an_end, self.first, self.name, -self.last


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


def headings(granule: Granule, swath: str, lats: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return the node of each line, as a value of `NODES`, or 0 if it cannot be told."""
    found = granule.satellite_heading(swath)
    if found is None:
        found = northward(lats, np.cumsum(abs(np.diff(seconds, prepend=seconds[0])) > LONGEST_STEP))
    # One line shows no motion, but the file's name may tell.
    named = NODES.get(granule.named_node, 0)
    return np.where(found == 0, named, found).astype(np.int8)
