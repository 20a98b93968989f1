"""Which copy of a granule counts, when it has arrived twice or in several versions."""

import datetime as dt
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from satpy_fy3.errors import FormatError, warn
from satpy_fy3.granules.collection import BadFiles
from satpy_fy3.granules.granule import Content, Granule

#: By how much two versions of a granule may differ at either end: a line of the slowest scanner.
VERSIONS_DIFFER_BY = dt.timedelta(seconds=20)
_COPIES_DIFFER_BY = dt.timedelta(milliseconds=100)


class Merit(NamedTuple):
    """The rank of a copy. The greater one is better, and the fields decide in this order."""

    usefulness: int  # see `Content`
    version: int
    completeness: float  # so that a copy that is cut short loses
    arrival: float  # so that a correction wins, although it may have fewer values
    values: int = 0


def in_order_once_each(granules: Iterable[Granule], bad_files: BadFiles | None = None) -> list[Granule]:
    """Sort by time, and leave out the granules for which another copy or a later version stands.

    A copy that is left out because it is damaged is listed in `bad_files`.
    """
    namesakes = defaultdict(list)
    for granule in sorted(granules, key=lambda granule: granule.source.name):
        namesakes[granule.stream if granule.is_one_event else granule.identity].append(granule)
    kept = [granule for group in namesakes.values() for granule in _without_repeats(group, bad_files)]
    return sorted(kept, key=lambda granule: (granule.start_time, granule.source.name))


def _without_repeats(namesakes: list[Granule], bad_files: BadFiles | None) -> list[Granule]:
    if not any(_stands_for(*pair) for pair in itertools.permutations(namesakes, 2)):
        return namesakes
    contents = {}
    errors = {}
    for granule in namesakes:
        try:
            contents[granule] = granule.private_copy().content()
        except FormatError as error:
            errors[granule] = error
    merits = {granule: _merit(granule, contents) for granule in contents}
    kept: list[Granule] = []
    for granule in [*sorted(merits, key=merits.__getitem__, reverse=True), *errors]:
        better = next((other for other in kept if _stands_for(other, granule) or _stands_for(granule, other)), None)
        if better is None:
            kept.append(granule)
            continue
        flaw = f", and {errors[granule].reason}" if granule in errors else ""
        if granule in contents and better in contents and contents[better].is_short_of(contents[granule]):
            flaw = ", although that file lacks some of its values"
        warn(granule.source, f"left out, as it is the same granule as {better.source}{flaw}")
        if granule in errors and bad_files is not None:
            bad_files.record(errors[granule])
    return kept


def _stands_for(granule: Granule, other: Granule) -> bool:
    """Return whether a granule is a copy of the other, or a later version that covers the same times."""
    if granule.is_one_event:
        return True
    early = other.start_time - granule.start_time
    late = granule.end_time - other.end_time
    if granule.version != other.version:
        return granule.version > other.version and min(early, late) >= -VERSIONS_DIFFER_BY
    same_lines = [times.size for times in granule.times.values()] == [times.size for times in other.times.values()]
    return same_lines and max(abs(early), abs(late)) < _COPIES_DIFFER_BY


def _merit(granule: Granule, contents: Mapping[Granule, Content]) -> Merit:
    own = contents[granule]
    copies = [
        content
        for other, content in contents.items()
        if other.version == granule.version and _stands_for(other, granule)
    ]
    is_complete = not any(map(own.is_short_of, copies))
    modified = os.path.getmtime(granule.source.name) if os.path.exists(granule.source.name) else 0
    return Merit(own.usefulness, granule.version, is_complete, modified, sum(own.values.values()))
