"""Compare the scan lines that two sets of accumulators hold, to tell a correction from a copy and from a loss."""

import datetime as dt
import math
import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from satpy_fy3.granules.granule import Granule
from satpy_fy3.gridding.gridder import Run
from satpy_fy3.gridding.overlaps import ADJOINS_WITHIN, Accumulator, Contribution
from satpy_fy3.periods.request import digest
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Window


class Likeness(NamedTuple):
    """How a changed file compares with the inputs whose place it may take."""

    repeats: bool  # whether it has the same values on all their lines
    fills_gaps: bool  # whether it has values on lines that they left blank
    adds_lines: bool


def likeness(stored: Sequence[Accumulator], trial: Sequence[Accumulator], names: Collection[str]) -> Likeness:
    """Compare a file that has been gridded on its own with an output's inputs of some names."""
    by_name = {each.variable.name: each for each in stored}
    pairs = [(by_name[each.variable.name], each.contributions) for each in trial]
    repeats = all(
        parts and all(old.is_repeated_by(each, names) for each in parts)
        for old, parts in pairs
        if any(each.lines.name in names and each.held.any() for each in old.contributions)
    )
    fills_gaps = any(old.has_gap_filled_by(each, names) for old, parts in pairs for each in parts)
    adds_lines = any((each.held & ~old.holds(each.lines)).any() for old, parts in pairs for each in parts)
    return Likeness(repeats, fills_gaps, adds_lines)


def fingerprints(accumulators: Sequence[Accumulator]) -> set[str]:
    """Return a hash of the values of each swath of each file. It does not depend on the file's header."""
    checksums = defaultdict(list)
    for accumulator in accumulators:
        for part in (each for each in accumulator.contributions if each.checksums.any()):
            checksums[part.lines].append((accumulator.variable.name, part.checksums.tolist()))
    return {digest(lines.version, sorted(found)) for lines, found in checksums.items()}


def observations(accumulators: Sequence[Accumulator]) -> list[int]:
    """Count the observations of each variable. A line that several files have counts once."""
    return [each.complete_statistics().observed().observations for each in accumulators]


def files_with_lines_missing(
    old: Sequence[Accumulator], new: Run, names: Collection[str], period: Window, newcomers: Sequence[Granule]
) -> set[str]:
    """Return those of the names whose files have a line in the old accumulators that is not in the new run.

    A line that a correction has taken out is not missing. `newcomers` are the files that the old output has not seen.
    """
    start, end = (((moment or new.reference) - new.reference).total_seconds() for moment in period)
    missing = set()
    for accumulator in old:
        same = [
            each for each in new.accumulators if each.variable.name == accumulator.variable.name
        ] or new.accumulators
        for part in (each for each in accumulator.contributions if each.lines.name in names):
            absent = part.held.copy()
            for other in same:
                absent &= ~other.holds(part.lines)
            if not absent.any():
                continue
            if any(
                _is_whole_correction(granule, same[0].variable, part, absent, new.reference) for granule in newcomers
            ):
                continue
            swath = accumulator.variable.swath.name
            namesakes = [granule for granule in new.spans if os.path.basename(granule.source.name) == part.lines.name]
            goes_on = any(_has_values_after(granule, swath, new.reference, end) for granule in namesakes)
            in_window = (part.lines.seconds >= start) & (part.lines.seconds < end)
            if not any(other.has_correction_of(part, absent, goes_on, in_window) for other in same):
                missing.add(part.lines.name)
    return missing


def _is_whole_correction(
    granule: Granule, variable: Variable, old: Contribution, absent: np.ndarray, reference: dt.datetime
) -> bool:
    """Judge a namesake by the whole file. In a small area, a good correction may have few lines left, or none."""
    if variable.condition:  # Its datasets may be blank, which the file's content does not show.
        return False
    if os.path.basename(granule.source.name) != old.lines.name or not variable.is_in(granule):
        return False
    seconds = line_seconds(granule, variable.swath.name, reference)
    if max(abs(seconds.min() - old.lines.first), abs(seconds.max() - old.lines.last)) > ADJOINS_WITHIN:
        return False
    content = granule.private_copy().content()
    keys = [key for key in variable.needs or () if key in content.values]
    last_absent = old.lines.seconds[absent].max()
    return bool(keys) and all(
        2 * content.values[key] >= math.prod(granule.shapes[key])
        and (content.lines[key] == seconds.size or seconds[: content.lines[key]].max() > last_absent)
        for key in keys
    )


def _has_values_after(granule: Granule, swath: str, reference: dt.datetime, end: float) -> bool:
    """Return whether every measurement that the file has goes on after a time."""
    seconds = line_seconds(granule, swath, reference)
    if seconds.max() < end:
        return False
    lines = [count for (name, _), count in granule.private_copy().content().lines.items() if name == swath and count]
    return bool((seconds[: min(lines, default=0)] >= end).any())
