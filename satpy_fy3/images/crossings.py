"""The passes that crossed an area."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.errors import FormatError
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule
from satpy_fy3.gridding import binning
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.swaths.point_index import PASSES_APART, pass_numbers
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

_LONGEST = 3600  # s. An area that is in view for longer is most of the globe, and there each file is a pass.


class Crossing(NamedTuple):
    granules: list[Granule]
    window: Window


def crossings(files: Collection, variable: Variable, area: AreaDefinition) -> list[Crossing]:
    target = binning.Target.of(area)
    pieces = [
        (granule, times)
        for granule in filter(variable.is_in, files.granules)
        for times in _times_over(files, granule, variable, target)
    ]
    if not pieces:
        return []
    owners = np.repeat(np.arange(len(pieces)), [times.size for _, times in pieces])
    platforms = np.unique([granule.platform_name for granule, _ in pieces], return_inverse=True)[1]
    numbers = pass_numbers(platforms[owners], np.concatenate([times for _, times in pieces]))
    found = []
    for number in np.unique(numbers):
        its_pieces = [pieces[index] for index in np.unique(owners[numbers == number])]
        is_one = np.ptp(np.concatenate([times for _, times in its_pieces])) <= _LONGEST
        found += [_crossing(its_pieces)] if is_one else [_crossing([piece]) for piece in its_pieces]
    return sorted(found, key=lambda each: each.window)


def _times_over(
    files: Collection, granule: Granule, variable: Variable, target: binning.Target
) -> Iterator[np.ndarray]:
    try:
        with SwathValues(granule, [variable]) as swath:
            over = binning.by_bucket(target, swath.lons, swath.lats).usable.any(axis=1)
    except FormatError as error:
        files.skip_or_raise(error)
        return
    seconds = np.sort(line_seconds(granule, variable.swath.name, EPOCH)[over])
    yield from filter(len, np.split(seconds, np.flatnonzero(np.diff(seconds) > PASSES_APART) + 1))


def _crossing(pieces: list[tuple[Granule, np.ndarray]]) -> Crossing:
    seconds = np.concatenate([times for _, times in pieces])
    span = Window(*(EPOCH + dt.timedelta(seconds=each) for each in (seconds.min(), seconds.max())))
    # Lines just outside the area may be the nearest to cells at its edge.
    return Crossing(list(dict.fromkeys(granule for granule, _ in pieces)), span.widened(dt.timedelta(minutes=1)))
