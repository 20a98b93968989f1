"""10 m winds from a weather model's netCDF, as ERA5 and GFS deliver them. A ValueError says what is wrong with it."""

import datetime as dt
import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from satpy_fy3.formats.attributes import normalise

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

# Normalised, for u and for v.
_NAMES = ("{}10", "10{}", "{}10m", "{}grd10m", "{}grd10maboveground", "{}componentofwindheightaboveground", "{}as")
_STANDARD_NAMES = {"u": "eastward_wind", "v": "northward_wind"}
_LONGEST_STEP = dt.timedelta(hours=12)
_ONE_FIELD_SERVES = dt.timedelta(minutes=90)


class ModelWinds(NamedTuple):
    """A model's winds at the time steps just before, during and after a pass."""

    times: np.ndarray
    lats: np.ndarray
    lons: np.ndarray
    components: np.ndarray  # on (time, latitude, longitude, u or v)


def read_model_winds(path: str, start: dt.datetime, end: dt.datetime) -> ModelWinds:
    """Read the winds round a pass. Call this in a helper process, because the netCDF library can crash."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        u, v = _component(file, "u"), _component(file, "v")
        lats, lons = _axis(file, u, "lat"), _axis(file, u, "lon")
        time_dim, times = _times(file, u)
        steps = _steps_about(times, start, end)
        axes = {lats.dimensions[0]: 0, lons.dimensions[0]: 1}
        fields = [np.stack([_field(file, each, time_dim, step, axes) for each in (u, v)], axis=-1) for step in steps]
        return ModelWinds(
            np.array(times, "M8[us]")[steps], np.array(lats[:], float), np.array(lons[:], float), np.stack(fields)
        )


def _component(file: "Dataset", letter: str) -> "Variable":
    named = [each for form in _NAMES for name, each in file.variables.items() if normalise(name) == form.format(letter)]
    described = file.get_variables_by_attributes(standard_name=_STANDARD_NAMES[letter])
    if not named and len(described) != 1:
        raise ValueError(f"it has no 10 m wind, such as {letter}10")
    return (named or described)[0]


def _axis(file: "Dataset", wind: "Variable", start: str) -> "Variable":
    for name, each in file.variables.items():
        if (
            name.lower().startswith(start)
            and each.ndim == 1
            and each.dimensions[0] in wind.dimensions
            and each.size > 1
        ):
            return each
    raise ValueError("it is not on a grid of latitude and longitude")


def _times(file: "Dataset", wind: "Variable") -> tuple[str, list[dt.datetime]]:
    """Return the valid times. `valid_time` is preferred, because a forecast's `time` is when it was made."""
    import netCDF4

    dated = [
        each
        for each in file.variables.values()
        if " since " in str(getattr(each, "units", "")) and "ref" not in each.name
    ]
    dated = [each for each in dated if each.ndim < 2 and set(each.dimensions) <= set(wind.dimensions)]
    if not dated:
        raise ValueError("it has no times")
    time = max(dated, key=lambda each: (each.name == "valid_time", each.ndim))
    values = netCDF4.num2date(np.atleast_1d(time[...]), time.units, only_use_cftime_datetimes=False)
    return "".join(time.dimensions), [dt.datetime(*each.timetuple()[:6]) for each in np.ravel(np.array(values))]


def _steps_about(times: list[dt.datetime], start: dt.datetime, end: dt.datetime) -> list[int]:
    slack = _ONE_FIELD_SERVES if len(times) == 1 else dt.timedelta()
    refusal = ValueError(
        f"it does not cover the pass, {start:%F %R} to {end:%F %R}: it has {min(times):%F %R} to {max(times):%F %R}"
    )
    if min(times) - slack > start or max(times) + slack < end:
        raise refusal
    first = max((each for each in times if each <= start), default=times[0])
    last = min((each for each in times if each >= end), default=times[0])
    wanted = sorted({each for each in times if first <= each <= last})
    if any(later - earlier > _LONGEST_STEP for earlier, later in itertools.pairwise(wanted)):
        raise ValueError(f"it does not cover the pass at {start:%F %R}: its steps there are over 12 hours apart")
    return [times.index(each) for each in wanted]


def _field(file: "Dataset", wind: "Variable", time_dim: str, step: int, axes: dict[str, int]) -> np.ndarray:
    index = [
        step if dim == time_dim else slice(None) if dim in (*axes, "expver") else _at_10_m(file, dim)
        for dim in wind.dimensions
    ]
    values = np.ma.masked_invalid(wind[tuple(index)].astype(np.float32))
    kept = [dim for dim in wind.dimensions if dim in (*axes, "expver")]
    values = values.transpose(np.argsort([axes.get(dim, 2) for dim in kept]))
    # Recent ERA5 has a final and a provisional version, of which each step has one.
    return (values.mean(axis=2) if "expver" in kept else values).filled(np.nan)


def _at_10_m(file: "Dataset", dim: str) -> int:
    levels = list(file[dim][:]) if dim in file.variables else []
    if dim.lower().startswith(("height", "lev", "alt")) and 10 in levels:
        return levels.index(10)
    if len(file.dimensions[dim]) == 1:
        return 0
    raise ValueError(f"its winds have the dimension {dim}, with no level at 10 m")
