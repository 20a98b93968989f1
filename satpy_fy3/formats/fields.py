"""What a netCDF or GRIB file of models or observations says about a variable, in one form for both formats."""

from collections import Counter
from typing import NamedTuple

import numpy as np

#: Which part of a variable to read: an index or a range of indices along each dimension, or a GRIB message's place.
Key = tuple[tuple[str, int | range], ...]


class Axes(NamedTuple):
    """The latitudes and longitudes of a regular grid."""

    lats: np.ndarray
    lons: np.ndarray


class Step(NamedTuple):
    """One field of a grid, or one block of points. Its times are as the file writes them, whatever its time zone."""

    key: Key
    time: np.datetime64  # of the earliest point
    last: np.datetime64  # of the latest point
    bounds: tuple[np.datetime64, np.datetime64] | None = None  # of the time for which the values hold
    lead: float = 0  # hours of forecast


class Level(NamedTuple):
    name: str
    units: str
    values: list[float]
    is_dimension: bool
    is_depth: bool = False


class Roles(NamedTuple):
    """The names of the variables that place a variable. An empty name means that there is none."""

    longitude: str = ""
    latitude: str = ""
    time: str = ""
    station: str = ""
    depth: str = ""


class Address(NamedTuple):
    """What is needed to find a variable again."""

    path: str
    group: str
    variable: str
    is_grid: bool
    roles: Roles = Roles()


class Field(NamedTuple):
    name: str
    address: Address
    attrs: dict[str, str]  # standard_name, long_name and units, if it has them
    axes: Axes | None  # None for points
    steps: list[Step]
    levels: list[Level]
    #: What a value is of its time: "instant", "mean", "sum" and so on. It is empty if the file does not say.
    method: str = ""
    #: Where a value's interval lies if there are no bounds: "before" its time, or its "day" or "month". Or empty.
    side: str = ""
    #: The least time between two of its steps or records.
    spacing: np.timedelta64 | None = None
    zone: str = ""  # as it is written
    lost_bounds: str = ""  # the name of the bounds that its times refer to, if they are not there
    platform: str = ""  # the station of all its points, if the file names one
    is_ancillary: bool = False  # whether it only describes another variable, as a quality flag does


class Contents(NamedTuple):
    """One step's values. A grid has them on (latitude, longitude). Points have them along one axis, with `columns`."""

    values: np.ndarray
    left_out: Counter[str]  # the number of values that are masked for each cause
    columns: dict[str, np.ndarray]  # longitude, latitude and time; start, end, station and depth if they are known


def method_of_grib(step_type: str) -> tuple[str, str]:
    """Return a field's `method` and `side` from ecCodes' type of step."""
    if step_type in ("avgua", "avgid", "avgad", "avgfc", "avgas", "avgia"):  # ECMWF's monthly means
        return "mean", "month"
    method = {"avg": "mean", "accum": "sum", "max": "maximum", "min": "minimum"}.get(step_type)
    return (method, "before") if method else ("instant", "")


def least_spacing(times: np.ndarray) -> np.timedelta64 | None:
    distinct = np.unique(times[~np.isnat(times)])
    return np.diff(distinct).min() if distinct.size > 1 else None
