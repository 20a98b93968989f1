"""The passes that saw a storm."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.sphere import distance
from satpy_fy3.storms.centre import Centre
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.swaths.point_index import PointIndex, pass_numbers
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

NEAR = 300e3  # m: a pass counts if it has a value this close to the centre
_STEP = 60  # s between the places at which a moving centre is sought
_LASTS = dt.timedelta(minutes=12)  # either side of the centre, for the widest view and a conical scan's lead


@dataclass(frozen=True, eq=False)
class StormPass:
    centre: Centre
    seconds: float  # when the swath went by the centre
    granules: Sequence[Granule]  # the first has the sample nearest to the centre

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

    @property
    def window(self) -> Window:
        return Window(self.time, self.time).widened(_LASTS)


class _Approach(NamedTuple):
    metres: float
    seconds: float
    granule: Granule


def find_passes(files: Collection, variables: Sequence[Variable], centre: Centre, window: Window) -> list[StormPass]:
    """Find the passes with a sample near the centre, whether or not it has a value."""
    window, approaches, readable = window.within(centre.span), list[_Approach](), []
    for granule in files.granules:
        if window.widened(_LASTS).meets(_span(granule)):
            try:
                for variable in {each.swath.name: each for each in variables if each.is_in(granule)}.values():
                    approaches += _approaches(granule, variable, centre)
                readable.append(granule)
            except FormatError as error:
                files.skip_or_raise(error)
    platforms = np.unique([each.granule.platform_name for each in approaches], return_inverse=True)[1]
    numbers = pass_numbers(platforms, np.array([each.seconds for each in approaches]))
    closest: dict[int, _Approach] = {}
    for number, approach in sorted(zip(numbers, approaches, strict=True), key=lambda each: each[1].metres):
        closest.setdefault(number, approach)
    wanted = [each for each in closest.values() if window.holds(np.array(each.seconds), EPOCH)]
    return sorted((_pass_of(each, centre, readable) for each in wanted), key=lambda each: each.seconds)


def _approaches(granule: Granule, variable: Variable, centre: Centre) -> Iterator[_Approach]:
    """Look for the centre's position of each minute, and keep the samples that were taken at about that minute."""
    seconds = line_seconds(granule, variable.swath.name, EPOCH)
    minutes = np.unique(np.round(seconds / _STEP)) * _STEP
    places, of_minute = np.unique(np.column_stack(centre.at(minutes)), axis=0, return_inverse=True)
    with SwathValues(granule, [variable]) as swath:
        place, line, pixel, _ = PointIndex(places[:, 0], places[:, 1], 1.05 * NEAR).seen_in(
            swath.lons, swath.lats, seconds
        )
    timely = ((abs(minutes - seconds[line, None]) <= _STEP) & (of_minute.ravel() == place[:, None])).any(axis=1)
    line, pixel = line[timely], pixel[timely]
    metres = distance(swath.lons[line, pixel], swath.lats[line, pixel], *centre.at(seconds[line]))
    return (
        _Approach(*each, granule) for each in zip(metres[metres <= NEAR], seconds[line][metres <= NEAR], strict=True)
    )


def _pass_of(closest: _Approach, centre: Centre, granules: Sequence[Granule]) -> StormPass:
    window = StormPass(centre, closest.seconds, []).window
    others = [
        each for each in granules if each.platform_name == closest.granule.platform_name and window.meets(_span(each))
    ]
    return StormPass(centre, float(closest.seconds), list(dict.fromkeys([closest.granule, *others])))


def _span(granule: Granule) -> Window:
    return Window(granule.start_time, granule.end_time + dt.timedelta(seconds=1))
