"""Give each scan line to one file, without reading any.

A line goes to the file whose copy ranks highest. If that copy turns out to be blank or unreadable, the next copy stands
in. So each file is read once, unless it has such lines, and no task has to wait for another.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import FileLines
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Window


@dataclass(frozen=True, eq=False)
class SwathFile:
    """One swath of one file, and what is wanted of it."""

    granule: Granule
    variables: Sequence[Variable]  # which the file need not all have
    lines: FileLines
    in_window: np.ndarray  # marks lines
    node: str | None
    #: The node whose layers are read, if a map's layers are taken as two passes.
    layer: str = ""

    @classmethod
    def of(
        cls,
        granule: Granule,
        variables: Sequence[Variable],
        windows: Sequence[Window],
        node: str | None,
        reference: dt.datetime,
        layer: str = "",
    ) -> "SwathFile":
        lines = FileLines.of(granule, variables[0].swath.name, reference)
        if layer:
            lines = replace(lines, stream=f"{lines.stream} {layer}")
        in_window = np.any([window.holds(lines.seconds, reference) for window in windows], axis=0)
        return cls(granule, variables, lines, in_window, node, layer)

    @property
    def path(self) -> str:
        return self.granule.source.name

    @property
    def swath_name(self) -> str:
        return self.variables[0].swath.name


@dataclass(frozen=True, eq=False)
class Share:
    """The lines that one file is to supply."""

    file: SwathFile
    lines: np.ndarray  # marks them
    rivals: Sequence[SwathFile] = ()  # the other files that may have some of the file's lines

    @classmethod
    def of(cls, file: SwathFile, rivals: Sequence[SwathFile], among: np.ndarray) -> "Share":
        """Return the marked lines of which no rival has a better copy."""
        offers = {rival: rival.in_window for rival in rivals}
        lines = best_lines(file, offers | {file: among & file.in_window})
        return cls(file, lines, rivals)

    @cached_property
    def replaceable(self) -> np.ndarray:
        """Mark the lines of this share that a rival has too."""
        marked = np.zeros_like(self.lines)
        for rival in self.rivals:
            marked |= self.file.lines.also_in(rival.lines, rival.in_window)
        return marked & self.lines

    def stand_ins(self, given_up: np.ndarray) -> list["Share"]:
        """Give some of this file's lines to the rivals that have the next best copies."""
        if not given_up.any():
            return []
        shares = []
        for rival in self.rivals:
            others = [other for other in self.rivals if other is not rival]
            shares.append(Share.of(rival, others, rival.lines.also_in(self.file.lines, given_up)))
        return [share for share in shares if share.lines.any()]


def best_lines(file: SwathFile, offers: Mapping[SwathFile, np.ndarray]) -> np.ndarray:
    """Of the lines that a file offers, mark those of which no other file offers a better copy."""
    lines = offers[file].copy()
    for rival, offered in offers.items():
        if rival is not file:
            lines &= ~file.lines.beaten_by(rival.lines, offered, loses_ties=rival.path < file.path)
    return lines


def share_out(files: Sequence[SwathFile]) -> list[Share]:
    """Return each file's share. The files must be in the order of their first lines."""
    rivals: dict[SwathFile, list[SwathFile]] = defaultdict(list)
    recent: dict[tuple[str, str], list[SwathFile]] = defaultdict(list)
    for file in files:
        key = file.swath_name, file.lines.stream
        overlapping = [earlier for earlier in recent[key] if earlier.lines.meets(file.lines)]
        for earlier in overlapping:
            rivals[earlier].append(file)
            rivals[file].append(earlier)
        recent[key] = [*overlapping, file]
    return [Share.of(file, rivals[file], file.in_window) for file in files]
