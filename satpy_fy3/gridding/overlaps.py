"""Each scan line once, however the files overlap and in whatever order they come.

Two files' copies of a line can differ a little, so the choice between them must not depend on which came first. A
copy that has values beats a blank one. Then a later version wins, then a copy with neighbours on both sides (at a
swath's end, the nearest-neighbour search reaches beyond the line), then the file that starts earlier.

A line that is in the running statistics cannot be taken out again. So lines that may yet be beaten stay provisional,
as single observations, until the files about them have come.
"""

import copy
from dataclasses import dataclass

import numpy as np

from satpy_fy3.gridding.lines import FileLines
from satpy_fy3.gridding.statistics import RunningStatistics
from satpy_fy3.gridding.variables import GridVariable

_HEAD_SECONDS = 1200  # of a file, that the one before it may repeat
_ADJOINS_WITHIN = 20  # s
# Provisional observations kept for later runs: of files that lack a neighbour, and in all if none does.
_MOST_AWAITING, _MOST_SPARE = 400_000, 30_000


@dataclass
class Observations:
    """Each has a line, a cell, and a value in each band."""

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

    def contest(self, rival: "Contribution") -> None:
        """Leave each line that both hold with one of them. The rival came earlier, and wins a tie."""
        for at_an_end in (False, True):
            ours = self.held & (self.lines.at_an_end == at_an_end)
            for theirs_at_an_end in (False, True):
                if _rank(self.lines, at_an_end) < _rank(rival.lines, theirs_at_an_end):
                    beatable = rival.provisional & (rival.lines.at_an_end == theirs_at_an_end)
                    rival.held = rival.held & ~(beatable & rival.lines.also_in(self.lines, ours))
        self.held = self.held & ~self.lines.also_in(rival.lines, rival.held)


def _rank(lines: FileLines, at_an_end: bool) -> tuple[int, bool, float, str]:
    return -lines.version, at_an_end, lines.first, lines.name


def may_be_repeated_later(lines: FileLines) -> np.ndarray:
    """Mark the lines that a neighbouring file would take over."""
    return (lines.seconds < lines.first + _HEAD_SECONDS) | lines.at_an_end


class Accumulator:
    """One variable's running statistics, and the lines that they hold."""

    def __init__(self, variable: GridVariable, statistics: RunningStatistics, resumable: bool) -> None:
        """A `resumable` one remembers all its lines, so that a later run can add to it."""
        self.variable, self.statistics, self.contributions = variable, statistics, list[Contribution]()
        self.resumable = resumable

    def add(self, new: Contribution) -> None:
        for rival in self.contributions:
            if new.lines.meets(rival.lines):
                new.contest(rival)
        self.contributions.append(new)

    def settle(self, before: float) -> None:
        """Take in provisional lines, given that this run has no more files that start before a time."""
        passed = [each for each in self.contributions if each.lines.last + _ADJOINS_WITHIN < before]
        if not self.resumable:
            for each in passed:
                self._commit(each, each.provisional)
            self.contributions = [each for each in self.contributions if each.lines.last + _ADJOINS_WITHIN >= before]
            return
        waiting = [each for each in passed if each.provisional.any()]
        for each in waiting:
            self._commit(each, ~may_be_repeated_later(each.lines))
        self._limit(waiting)

    def into_fields(self) -> dict[str, np.ndarray]:
        """Give the fields, provisional lines included. Only a resumable accumulator can be used afterwards."""
        statistics = copy.deepcopy(self.statistics) if self.resumable else self.statistics
        for each in self.contributions:
            self._merge(statistics, each.lines, each.observations.on(each.held))
        return statistics.into_fields(self.variable)

    def holds(self, lines: FileLines) -> np.ndarray:
        rivals = [each for each in self.contributions if lines.meets(each.lines)]
        return np.any([np.zeros(lines.seconds.size), *(lines.also_in(each.lines, each.held) for each in rivals)], 0)

    def _limit(self, waiting: list[Contribution]) -> None:
        """Keep memory and the stored state flat. The latest files that lack a neighbour are the last to go."""
        if sum(each.observations.cells.size for each in waiting) <= _MOST_SPARE:
            return
        kept, awaiting = 0, {id(each) for each in waiting if self._lacks_a_neighbour(each.lines)}
        for each in sorted(waiting, key=lambda each: (id(each) not in awaiting, -each.lines.first)):
            if kept + each.observations.cells.size > (_MOST_AWAITING if id(each) in awaiting else _MOST_SPARE):
                self._commit(each, each.provisional)
            kept += each.observations.cells.size

    def _lacks_a_neighbour(self, lines: FileLines) -> bool:
        near = [each.lines for each in self.contributions if lines.meets(each.lines, _ADJOINS_WITHIN)]
        return not (any(each.first < lines.first for each in near) and any(each.last > lines.last for each in near))

    def _commit(self, contribution: Contribution, lines: np.ndarray) -> None:
        if (contribution.provisional & lines).any():
            self._merge(self.statistics, contribution.lines, contribution.observations.on(lines & contribution.held))
            contribution.provisional = contribution.provisional & ~lines
            contribution.observations = contribution.observations.on(contribution.provisional & contribution.held)

    def _merge(self, statistics: RunningStatistics, lines: FileLines, observations: Observations) -> None:
        if observations.cells.size:
            statistics.add(self.variable, observations.cells, lines.seconds[observations.lines], observations.bands)
