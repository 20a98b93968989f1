"""The passes that saw a storm."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from satpy_fy3.catalogue.finding import FoundFiles
from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.sphere import distance
from satpy_fy3.storms.centre import Centre
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.swaths.point_index import PointIndex
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

NEAR = 300e3  # m: a pass counts if it has a value this close to the centre
_STEP = 60  # s between the places at which a moving centre is sought
_LASTS = dt.timedelta(minutes=12)  # either side of the centre, for the widest view and a conical scan's lead


@dataclass(frozen=True, eq=False)
class StormPass:
    centre: Centre
    seconds: float  # when the swath went by the centre
    nearest: Granule  # which has the sample nearest to the centre
    swaths: Swaths  # narrowed to the minutes of the pass

    @property
    def granules(self) -> Sequence[Granule]:
        return self.swaths.granules

    @property
    def time(self) -> dt.datetime:
        return EPOCH + dt.timedelta(seconds=round(self.seconds))

    @property
    def place(self) -> tuple[float, float]:
        lon, lat = self.centre.at(np.array(self.seconds))
        return float(lon), float(lat)

    @property
    def is_extrapolated(self) -> bool:
        return bool(self.seconds > self.centre.last_fix + 1)


class _Approach(NamedTuple):
    metres: float
    seconds: float
    granule: Granule


def files_near(found: FoundFiles, centre: Centre) -> FoundFiles:
    """Drop the files whose names are far from the track's times, and the products that have no passes."""
    span = centre.span.widened(_LASTS)
    return {
        path: match
        for path, match in found.items()
        if not match or (match.product.info.storm_pictures and match.may_span.meets(span))
    }


def find_passes(swaths: Swaths, variables: Sequence[Variable], centre: Centre) -> list[StormPass]:
    """Find the passes with a selected sample near the centre, whether or not it has a value."""
    during_the_track = swaths.within(centre.span.widened(_LASTS))
    approaches = [
        _Approach(metres, seconds, granule)
        for granule, found in during_the_track.map(partial(_approaches, centre=centre), variables, "Finding passes")
        for metres, seconds in found
    ]
    platforms = np.unique([approach.granule.platform_name for approach in approaches], return_inverse=True)[1]
    numbers = pass_numbers(platforms, np.array([approach.seconds for approach in approaches]))
    closest: dict[int, _Approach] = {}
    for number, approach in sorted(zip(numbers, approaches, strict=True), key=lambda pair: pair[1].metres):
        closest.setdefault(number, approach)
    wanted = [approach for approach in closest.values() if centre.span.holds(np.array(approach.seconds), EPOCH)]
    return sorted((_pass_of(approach, centre, swaths) for approach in wanted), key=lambda found: found.seconds)


def _approaches(swath: Swath, centre: Centre) -> list[tuple[float, float]]:
    """Return the distance and the time of the samples that came nearest to the centre.

    The centre's position of each minute is looked for, among the samples that were taken at about that minute.
    """
    seconds = swath.seconds
    minutes = np.unique(np.round(seconds / _STEP)) * _STEP
    places, of_minute = np.unique(np.column_stack(centre.at(minutes)), axis=0, return_inverse=True)
    index = PointIndex(places[:, 0], places[:, 1], 1.05 * NEAR)
    place, line, pixel, _ = index.seen_in(swath.lons, swath.lats, seconds, swath.lines[:, None])
    timely = ((abs(minutes - seconds[line, None]) <= _STEP) & (of_minute.ravel() == place[:, None])).any(axis=1)
    line, pixel = line[timely], pixel[timely]
    metres = distance(swath.lons[line, pixel], swath.lats[line, pixel], *centre.at(seconds[line]))
    if (metres <= NEAR).any():
        swath.read_values()  # so that a file which is blank here leaves its lines to another
    return list(zip(metres[metres <= NEAR], seconds[line][metres <= NEAR], strict=True))


def _pass_of(closest: _Approach, centre: Centre, swaths: Swaths) -> StormPass:
    time = EPOCH + dt.timedelta(seconds=round(closest.seconds))
    of_the_pass = swaths.of_one_pass(closest.granule.platform_name, Window(time, time).widened(_LASTS))
    return StormPass(centre, float(closest.seconds), closest.granule, of_the_pass)
