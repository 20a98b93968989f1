"""The passes that crossed an area."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.gridding.binning import Target, by_bucket
from satpy_fy3.swaths.passes import Sighting, passes_over_areas, pieces_of
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

_MARGIN = dt.timedelta(minutes=1)  # Lines just outside the area may be the nearest to cells at its edge.


def crossings(swaths: Swaths, variable: Variable, area: AreaDefinition) -> list[Swaths]:
    """Return the files and the window of each pass, in time order."""
    passes = [
        (str(sightings[0].viewer), _span(sightings))
        for sightings in passes_over_areas(_sightings(swaths, variable, area))
    ]
    found = []
    for platform, span in passes:
        window = span.widened(_MARGIN)
        # Where each file is a pass, the lines in the margin belong to the next one.
        if sum(its_platform == platform and window.meets(other) for its_platform, other in passes) > 1:
            window = span
        found.append(swaths.of_one_pass(platform, window))
    return sorted(found, key=lambda part: part.selection.window)


def _sightings(swaths: Swaths, variable: Variable, area: AreaDefinition) -> Iterator[Sighting[None]]:
    work = partial(_times_over, target=Target.of(area))
    for granule, spans in swaths.map(work, [variable], "Finding passes"):
        for first, last in spans:
            yield Sighting(granule.platform_name, granule.source.name, first, last, None)


def _span(sightings: Sequence[Sighting[None]]) -> Window:
    first = EPOCH + dt.timedelta(seconds=min(sighting.first for sighting in sightings))
    last = EPOCH + dt.timedelta(seconds=max(sighting.last for sighting in sightings))
    return Window(first, last).widened(dt.timedelta(milliseconds=10))


def _times_over(swath: Swath, target: Target) -> list[tuple[float, float]]:
    """Return the first and the last time over the area in each piece of a swath."""
    is_over = swath.lines & (by_bucket(target, swath.lons, swath.lats).cells >= 0).any(axis=1)
    seconds = swath.seconds[is_over]
    pieces = pieces_of(seconds)
    return [(seconds[pieces == piece].min(), seconds[pieces == piece].max()) for piece in np.unique(pieces)]
