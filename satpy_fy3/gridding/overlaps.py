"""Each scan line once, however the files overlap and in whatever order they come.

A copy that has values beats a blank one, and `swaths.lines` ranks the others. The other tasks share the lines out
before they read any. A grid cannot, because a later run may bring a better copy after this run's files are gone.

A line that is in the running statistics cannot be taken out again. So lines that may yet be beaten stay provisional,
as single observations, until the files about them have come.
"""

import copy
import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from satpy_fy3.gridding.statistics import RunningStatistics
from satpy_fy3.swaths.lines import SAME_LINE_WITHIN, FileLines
from satpy_fy3.swaths.variables import Variable

_HEAD_SECONDS = 1200  # of a file, that the one before it may repeat
ADJOINS_WITHIN = 20  # s
_HOUR = 3600
# Provisional observations kept for later runs: of files that lack a neighbour, and in all if none does.
_MAX_AWAITING, _MAX_SPARE = 400_000, 30_000


@dataclass
class Observations:
    """Single observations. Each has a line, a cell, and a value in each band."""

    lines: np.ndarray
    cells: np.ndarray
    bands: np.ndarray

    def on(self, marked_lines: np.ndarray) -> "Observations":
        kept = marked_lines[self.lines]
        return Observations(self.lines[kept], self.cells[kept], self.bands[:, kept])


@dataclass
class Contribution:
    """What one file gives to one variable."""

    lines: FileLines
    held: np.ndarray  # marks the lines that count
    provisional: np.ndarray  # marks the lines that are in `observations`, and not in the running statistics
    observations: Observations
    checksums: np.ndarray  # of each line's coordinates and values, or 0 where that is not known

    def contest(self, rival: "Contribution") -> None:
        """Assign each line that both files hold to one of them. The rival came earlier, and wins a tie."""
        beaten = rival.lines.beaten_by(self.lines, self.held)
        rival.held = rival.held & ~(beaten & rival.provisional)
        self.held = self.held & ~self.lines.also_in(rival.lines, rival.held)


def worth_keeping_provisional(lines: FileLines, samples_a_line: int, spans: np.ndarray) -> np.ndarray:
    """Mark the lines to keep for a later run. `spans` has the sorted starts and the sorted ends of all the files.

    A large file between two neighbours would not fit into the room that is spared for such files.
    """
    marked = may_be_repeated_later(lines)
    probes = np.array([lines.first - ADJOINS_WITHIN, lines.last + ADJOINS_WITHIN])
    has_both_neighbours = files_at(probes, spans).all()
    if has_both_neighbours and marked.sum() * samples_a_line > _MAX_SPARE:
        return lines.at_an_end
    return marked


def files_at(seconds: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Count the files whose span holds each time."""
    starts, ends = spans
    return np.searchsorted(starts, seconds, side="right") - np.searchsorted(ends, seconds)


def may_be_repeated_later(lines: FileLines) -> np.ndarray:
    """Mark the lines that a neighbouring file would take over."""
    return (lines.seconds < lines.first + _HEAD_SECONDS) | lines.at_an_end


def summed_times(seconds: np.ndarray, statistic: str, resumable: bool) -> np.ndarray:
    """Return the lines' times as they go into the statistics.

    Sums that are stored count sixteenths of a second. They are then exact in any order, and take half the room.
    """
    return np.rint(seconds * 16) / 16 if resumable and statistic != "latest" else seconds


class Accumulator:
    """One variable's running statistics, and the lines that they hold. Its work is linear in the number of files."""

    def __init__(self, variable: Variable, statistics: RunningStatistics, resumable: bool) -> None:
        """A `resumable` accumulator remembers all its lines, so that a later run can add to it."""
        self.variable, self.statistics, self.resumable = variable, statistics, resumable
        self._contributions: dict[int, Contribution] = {}  # by order of arrival
        self._by_hour: dict[tuple[str, int], set[int]] = defaultdict(set)
        self._unsettled: list[tuple[float, int]] = []  # a heap, by the time of the last line
        self._waiting: list[Contribution] = []  # that are settled for this run, but still have provisional lines
        self._arrivals = self._newly_waiting = 0

    @property
    def contributions(self) -> list[Contribution]:
        return list(self._contributions.values())

    def add(self, new: Contribution) -> None:
        for rival in self._near(new.lines):
            new.contest(rival)
        self.restore(new)

    def restore(self, contribution: Contribution) -> None:
        """Take back a contribution whose lines have already been contested."""
        number, self._arrivals = self._arrivals, self._arrivals + 1
        self._contributions[number] = contribution
        for hour in _hours(contribution.lines, 0):
            self._by_hour[hour].add(number)
        heapq.heappush(self._unsettled, (contribution.lines.last, number))

    def settle(self, before: float) -> None:
        """Move provisional lines into the statistics, given that no later file of this run starts before a time."""
        while self._unsettled and self._unsettled[0][0] + ADJOINS_WITHIN < before:
            number = heapq.heappop(self._unsettled)[1]
            passed = self._contributions[number]
            if not self.resumable:
                self._commit(passed, passed.provisional)
                self._forget(number)
            elif passed.provisional.any():
                self._commit(passed, ~may_be_repeated_later(passed.lines))
                self._waiting.append(passed)
                self._newly_waiting += passed.observations.cells.size
        if self._newly_waiting > _MAX_SPARE or before == np.inf:
            self._limit_waiting()

    def complete_statistics(self) -> RunningStatistics:
        """Return a copy of the statistics, with the provisional lines included."""
        return self._completed(copy.deepcopy(self.statistics))

    def into_fields(self) -> dict[str, np.ndarray]:
        """Return the fields. The accumulator cannot be used afterwards, because its memory is reused."""
        return self._completed(self.statistics).into_fields(self.variable)

    def _completed(self, statistics: RunningStatistics) -> RunningStatistics:
        for each in self.contributions:
            self._merge(statistics, each.lines, each.observations.on(each.held))
        return statistics

    def holds(self, lines: FileLines) -> np.ndarray:
        """Mark the lines that count already, from whichever file."""
        return np.any(
            [np.zeros(lines.seconds.size), *(lines.also_in(each.lines, each.held) for each in self._near(lines))], 0
        )

    def has_correction_of(self, old: Contribution, absent: np.ndarray, goes_on: bool, in_window: np.ndarray) -> bool:
        """Return whether a file of the same name has taken some lines out on purpose, and is not blank or cut short.

        It must have values after those lines, and keep at least half of the old file's lines. The whole file is
        judged, so `goes_on` says whether it has values after the output's period. `in_window` marks the old file's
        lines in that period.
        """
        namesakes = [each.lines for each in self._near(old.lines) if each.lines.name == old.lines.name]
        namesakes = [lines for lines in namesakes if not _is_another_reception(lines, old.lines)]
        last = max((lines.seconds[self.holds(lines)].max(initial=-np.inf) for lines in namesakes), default=-np.inf)
        keeps_half = 2 * absent.sum() <= (old.held | ~in_window).sum()
        return bool(namesakes and keeps_half and (goes_on or last > old.lines.seconds[absent].max()))

    def has_gap_filled_by(self, new: Contribution, names: Collection[str]) -> bool:
        """Return whether a file has a line that the files of these names left blank before their last one."""
        missing = new.lines.seconds[new.held & ~self.holds(new.lines)]
        earlier = [each for each in self._near(new.lines) if each.lines.name in names and each.held.any()]
        return any((missing < each.lines.seconds[each.held].max()).any() for each in earlier)

    def is_repeated_by(self, new: Contribution, names: Collection[str]) -> bool:
        """Return whether a file has, with the same values, every line that is held from the files of these names."""
        earlier = [each for each in self._near(new.lines) if each.lines.name in names]
        order = np.argsort(new.lines.seconds, kind="stable")
        for old in earlier:
            twins = order[
                np.searchsorted(new.lines.seconds[order], old.lines.seconds - old.lines.tolerance).clip(
                    max=order.size - 1
                )
            ]
            same = (
                (new.checksums[twins] == old.checksums) & (old.checksums != 0) & old.lines.also_in(new.lines, new.held)
            )
            # A file that was still being written may have had only a part of its last line.
            unfinished = (old.lines.seconds == old.lines.last) & (new.lines.last > old.lines.last + old.lines.tolerance)
            if _is_another_reception(new.lines, old.lines):  # It may have dropouts of its own.
                same |= ~old.lines.also_in(new.lines, new.held) & same.any()
            if (old.held & ~same & ~unfinished).any():
                return False
        return bool(earlier)

    def _near(self, lines: FileLines, slack: float = SAME_LINE_WITHIN) -> list[Contribution]:
        numbers = sorted(set().union(*(self._by_hour.get(hour, ()) for hour in _hours(lines, slack))))
        return [each for each in map(self._contributions.__getitem__, numbers) if lines.meets(each.lines, slack)]

    def _forget(self, number: int) -> None:
        for hour in _hours(self._contributions.pop(number).lines, 0):
            self._by_hour[hour].remove(number)
            if not self._by_hour[hour]:
                del self._by_hour[hour]

    def _limit_waiting(self) -> None:
        """Keep memory and the stored state small. The latest files that lack a neighbour are kept the longest."""
        self._newly_waiting = 0
        if sum(each.observations.cells.size for each in self._waiting) <= _MAX_SPARE:
            return
        kept, awaiting = 0, {id(each) for each in self._waiting if self._lacks_a_neighbour(each.lines)}
        for each in sorted(self._waiting, key=lambda each: (id(each) not in awaiting, -each.lines.first)):
            if kept + each.observations.cells.size > (_MAX_AWAITING if id(each) in awaiting else _MAX_SPARE):
                self._commit(each, each.provisional)
            kept += each.observations.cells.size
        self._waiting = [each for each in self._waiting if each.observations.cells.size]

    def _lacks_a_neighbour(self, lines: FileLines) -> bool:
        near = [each.lines for each in self._near(lines, ADJOINS_WITHIN)]
        return not (any(each.first < lines.first for each in near) and any(each.last > lines.last for each in near))

    def _commit(self, contribution: Contribution, lines: np.ndarray) -> None:
        if (contribution.provisional & lines).any():
            self._merge(self.statistics, contribution.lines, contribution.observations.on(lines & contribution.held))
            contribution.provisional = contribution.provisional & ~lines
            contribution.observations = contribution.observations.on(contribution.provisional & contribution.held)

    def _merge(self, statistics: RunningStatistics, lines: FileLines, observations: Observations) -> None:
        if observations.cells.size:
            seconds = summed_times(lines.seconds, statistics.statistic, self.resumable)
            statistics.add(self.variable, observations.cells, seconds[observations.lines], observations.bands)


def _is_another_reception(new: FileLines, old: FileLines) -> bool:
    """Return whether a file is so much longer than its namesake that its blank lines are no correction."""
    is_longer = new.first < old.first - ADJOINS_WITHIN or new.last > old.last + ADJOINS_WITHIN
    return is_longer and new.version == old.version


def _hours(lines: FileLines, slack: float) -> Iterator[tuple[str, int]]:
    first, last = int((lines.first - slack) // _HOUR), int((lines.last + slack) // _HOUR)
    return ((lines.stream, hour) for hour in range(first, last + 1))
