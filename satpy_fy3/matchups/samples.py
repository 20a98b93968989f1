"""One dataset's selected samples in one file, in the form that the references of `match` work on."""

from dataclasses import dataclass

import numpy as np

from satpy_fy3.science import overpass
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.maps import node_of_map
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable


@dataclass(frozen=True)
class Samples:
    """Arrays on (line, pixel) or on line. The values are NaN where a sample is not selected."""

    platform: str
    stream: str
    is_map: bool
    lons: np.ndarray
    lats: np.ndarray
    values: np.ndarray
    #: The samples among which the nearest is looked for. If the nearest has no value, there is no pair.
    searched: np.ndarray
    seconds: np.ndarray  # of each line, from EPOCH. For a map, it is the start of its day.
    #: The time of each sample, if that is more exact: the file's own, or for a map's layer that of its overpass.
    own_seconds: np.ndarray | None
    #: How the times were estimated. It is empty if they are the file's own.
    estimate: str
    is_estimated: np.ndarray  # marks the lines that `estimate` is about
    headings: np.ndarray  # of each line
    kept: dict[str, np.ndarray]  # the datasets that go beside the pairs

    @classmethod
    def of(cls, swath: Swath, variable: Variable, local_time: float | None = None) -> "Samples | None":
        """Take one of a swath's variables, and keep the others. Return None for a layer that has only the others."""
        if all(other.name != variable.name for other in swath.variables):
            return None
        values = swath.values(variable)
        is_map = swath.is_of_a_period
        node = swath.node_of_map or node_of_map(swath.granule, [variable])
        own_seconds = swath.stored_seconds
        estimate = swath.granule.time_doubt(swath.spec.name)
        if is_map and (own_seconds is None or local_time is not None):
            own_seconds, estimate = _overpass(swath, node, local_time)
        elif own_seconds is not None and not is_map:
            own_seconds = np.where(np.isnan(own_seconds), swath.seconds[:, None], own_seconds)
        elif own_seconds is not None:
            values = _without_untimed(swath, values, own_seconds)
        untimed = np.isnat(swath.granule.line_times(swath.spec.name))
        return cls(
            platform=swath.granule.platform_name,
            stream=swath.stream,
            is_map=is_map,
            lons=swath.lons,
            lats=swath.lats,
            values=values,
            searched=swath.selected if _is_missing_without_echo(swath, variable) else np.isfinite(values),
            seconds=swath.seconds,
            own_seconds=own_seconds,
            estimate=estimate,
            is_estimated=(untimed if untimed.any() else ~untimed) & bool(estimate),
            headings=np.full_like(swath.headings, NODES.get(node, 0)) if is_map else swath.headings,
            kept={other.name: swath.values(other) for other in swath.variables if other.name != variable.name},
        )

    @property
    def is_of_a_whole_day(self) -> bool:
        """Whether the samples stand for their day, and not for an overpass."""
        return self.is_map and self.own_seconds is None

    def seconds_at(self, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        return self.seconds[line] if self.own_seconds is None else self.own_seconds[line, pixel]


def _overpass(swath: Swath, node: str, local_time: float | None) -> tuple[np.ndarray | None, str]:
    """Estimate when the cells of a daily layer were seen. Return no times for a map that is the mean of its day."""
    platform = swath.granule.platform_name
    if local_time is not None:
        hours: np.ndarray | float = local_time
        words = f"{_as_clock(local_time)} mean solar time, as declared"
    elif node and (hour := overpass.equator_hour(platform, node == "ascending", swath.granule.start_time)) is not None:
        hours = overpass.hours_at(swath.lats, hour, node == "ascending")
        words = (
            f"{platform}'s {node} overpass, at about {_as_clock(round(hour * 4) / 4)} mean solar time at the equator"
        )
    elif node:
        swath.granule.warn_once(
            "overpass", "the hour of its overpass is not known, so it is paired by its day. Give `local_time=`"
        )
        return None, ""
    else:
        return None, ""
    return swath.seconds[0] + overpass.seconds_of_the_utc_day(swath.lons, hours), words


def _as_clock(hour: float) -> str:
    hours, minutes = divmod(round(60 * hour) % 1440, 60)
    return f"{hours:02}:{minutes:02}"


def _without_untimed(swath: Swath, values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    if untimed := np.count_nonzero(np.isfinite(values) & np.isnan(seconds)):
        swath.granule.warn_once("untimed", f"{untimed:,} of its cells have a value but no time, and get no pair")
    return np.where(np.isnan(seconds), np.nan, values)


def _is_missing_without_echo(swath: Swath, variable: Variable) -> bool:
    fields = swath.granule.file_type.fields
    return any(fields[key].needs_echo for key in variable.needs or () if key in fields)
