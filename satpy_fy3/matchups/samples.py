"""One dataset's selected samples in one file, in the form that the references of `match` work on."""

from dataclasses import dataclass

import numpy as np

from satpy_fy3.swaths.lines import node_of_maps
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
    seconds: np.ndarray  # of each line, from EPOCH
    headings: np.ndarray  # of each line
    kept: dict[str, np.ndarray]  # the datasets that go beside the pairs

    @classmethod
    def of(cls, swath: Swath, variable: Variable) -> "Samples":
        """Take one of a swath's variables. The others are those to keep."""
        values = swath.values(variable)
        is_map = bool(swath.spec.area)
        return cls(
            platform=swath.granule.platform_name,
            stream=swath.granule.stream,
            is_map=is_map,
            lons=swath.lons,
            lats=swath.lats,
            values=values,
            searched=swath.selected if _is_missing_without_echo(swath, variable) else np.isfinite(values),
            seconds=swath.seconds,
            headings=np.full_like(swath.headings, node_of_maps([variable.name])) if is_map else swath.headings,
            kept={other.name: swath.values(other) for other in swath.variables if other.name != variable.name},
        )


def _is_missing_without_echo(swath: Swath, variable: Variable) -> bool:
    fields = swath.granule.file_type.fields
    return any(fields[key].needs_echo for key in variable.needs or () if key in fields)
