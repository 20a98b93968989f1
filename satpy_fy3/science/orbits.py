"""Orbits between their epochs."""

import re
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from satpy_fy3.arguments import check_choice
from satpy_fy3.errors import UsageError
from satpy_fy3.science import frames
from satpy_fy3.science.timescales import TIME_SYSTEMS, from_utc, to_tai, to_utc
from satpy_fy3.times import Time, as_time, has_zone, parse_time

_MIN_ORBIT_NODES = 6
_GAP_IN_STEPS = 1.5


def interpolate_orbit(
    orbit: xr.Dataset, times: ArrayLike, *, time_scale: str | None = None, frame: str | None = None
) -> xr.Dataset:
    """Interpolate an orbit to other times.

    Positions and velocities follow a Lagrange polynomial through the ten nearest epochs. Positions follow a Hermite
    polynomial instead where the file's velocities agree with them. Clocks and standard deviations are linear, and a
    flag is set if it is set at either neighbouring epoch.

    Args:
        orbit: A Dataset from `read_sp3`.
        times: The times, which are in the orbit's own time system unless they have a time zone.
        time_scale: The time system of times without a zone, such as "UTC" or "GPS". Occultations have UTC times.
        frame: The frame of the result, such as "ECI" (true-of-date, as in occultation files), "J2000" or "ITRF". The
            default is the orbit's own. Standard deviations are left out if the frame changes.

    Returns:
        The orbit at those times, with `time` in the orbit's system and `utc` in UTC. It is NaN outside the arc, across
        a gap or a manoeuvre, and in a run of fewer than six epochs. Clocks are also NaN across a clock event.

    Examples:
        >>> interpolate_orbit(read_sp3("orbit.sp3"), ["2015-01-05T06:00:30Z"])  # doctest: +SKIP
    """
    if "satellite" not in orbit.dims:
        return interpolate_orbit(orbit.expand_dims("satellite"), times, time_scale=time_scale, frame=frame).isel(
            satellite=0
        )
    system = orbit.attrs.get("time_system", "TAI")
    wanted = _in_time_system(times, orbit.attrs.get("time_system"), time_scale and time_scale.upper())
    epochs = to_tai(orbit["time"].values, system)
    if not (np.diff(epochs) > np.timedelta64(0, "s")).all() or not epochs.size:
        raise UsageError("The orbit's epochs must increase: sort it by time and drop the repeated ones.")
    nodes, targets = ((tai - epochs[0]) / np.timedelta64(1, "s") for tai in (epochs, to_tai(wanted, system)))
    result = orbit.drop_dims("time").assign_coords(time=wanted)
    if "time_system" in orbit.attrs:  # some of xarray's operations drop it
        result = result.assign_coords(utc=("time", to_utc(wanted, system)))
    for name, variable in orbit.data_vars.items():
        if "time" in variable.dims:
            ordered = variable.transpose("time", "satellite", ...)
            result[name] = (ordered.dims, _interpolate(orbit, ordered, nodes, targets), variable.attrs)
    return _in_frame(result, frame) if frame else result


def _in_frame(orbit: xr.Dataset, frame: str) -> xr.Dataset:
    own = orbit.attrs.get("coordinate_system", "")
    if not (frames.is_known(own) and frames.is_known(frame) and "utc" in orbit.coords):
        raise UsageError(
            f"An orbit in the frame {own!r} cannot be converted to {frame!r}. Known frames are ECI, J2000 and ITRF."
        )
    utc, result = np.repeat(orbit["utc"].values, orbit.sizes["satellite"]), orbit.assign_attrs(coordinate_system=frame)
    positions = orbit["position"].values.reshape(-1, 3)
    for name in {"position", "velocity"} & set(orbit):
        vectors = frames.convert(
            orbit[name].values.reshape(-1, 3), utc, own, frame, positions if name == "velocity" else None
        )
        result[name] = orbit[name].copy(data=vectors.reshape(orbit[name].shape))
    return result if own == frame else result.drop_vars(["position_std", "velocity_std"], errors="ignore")


def _in_time_system(times: ArrayLike, system: str | None, time_scale: str | None) -> np.ndarray:
    """Convert times to the orbit's time system. A time with a zone is civil time."""
    check_choice("time_scale", time_scale, (*TIME_SYSTEMS, None))
    given, is_civil = _as_times(times)
    if not is_civil.any() and time_scale in (None, system):
        return given
    if system is None:
        raise UsageError("The orbit has lost its attribute time_system, so other times cannot be placed in it.")
    converted = given.copy()
    converted[is_civil] = from_utc(given[is_civil], system)
    if time_scale not in (None, system):
        converted[~is_civil] = from_utc(to_utc(given[~is_civil], str(time_scale)), system)
    return converted


def _as_times(times: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return times without their zones, and mark those that had one. These have been converted to UTC."""
    if isinstance(times, list | tuple):
        times = [time.values if isinstance(time, xr.DataArray) else time for time in times]
    given = np.atleast_1d(np.asarray(times))
    if given.dtype.kind == "M":
        return given.astype("M8[ns]"), np.zeros(given.shape, bool)
    readable = [_readable(time) for time in given.tolist()]
    plain = np.array([None if pd.isna(time) else as_time(time) for time in readable], "M8[ns]")
    plain += np.array([time.nanosecond if isinstance(time, pd.Timestamp) else 0 for time in readable], "m8[ns]")
    return plain, np.array([has_zone(time) for time in readable], bool)


def _readable(time: Time) -> Time:
    """Let pandas guess at text that the other functions refuse, such as "5 Jan 2015", because programs rely on that."""
    if not isinstance(time, str):
        return time
    try:
        parse_time(time)
    except ValueError as refusal:
        try:
            # Pandas would take UTC+8 as eight hours behind UTC, as POSIX does.
            guess = pd.Timestamp(re.sub(r"(?i)(UTC|GMT) ?(?=[-+])", "", time))
        except ValueError:
            raise UsageError(str(refusal)) from None
        warnings.warn(f"The time {time!r} is taken as {guess}. To be sure, write it as 2024-09-15T06:00.", stacklevel=2)
        return guess
    return time


def _interpolate(orbit: xr.Dataset, variable: xr.DataArray, nodes: np.ndarray, targets: np.ndarray) -> np.ndarray:
    values = variable.values
    if values.dtype == bool:
        before = (np.searchsorted(nodes, targets, side="right") - 1).clip(0)
        after = np.searchsorted(nodes, targets).clip(max=nodes.size - 1)
        return (values[before] | values[after]) & ((targets >= nodes[0]) & (targets <= nodes[-1]))[:, None]
    result = np.empty((targets.size, *values.shape[1:]))
    for satellite in range(values.shape[1]):
        one = orbit.isel(satellite=satellite).transpose("time", ...)
        result[:, satellite] = _one_series(one, str(variable.name), nodes, targets).reshape(result[:, satellite].shape)
    return result


def _one_series(orbit: xr.Dataset, name: str, nodes: np.ndarray, targets: np.ndarray) -> np.ndarray:
    smooth = name in ("position", "velocity")
    event = "maneuver" if smooth else "clock_event"
    within_runs = partial(_within_runs, nodes, orbit[event].values if event in orbit else False, targets)
    values = orbit[name].values.reshape(nodes.size, -1)
    if not smooth:
        return within_runs(values, _lagrange, 2, 2)
    plain = within_runs(values, _lagrange, 10, _MIN_ORBIT_NODES)
    if name != "position" or "velocity" not in orbit:
        return plain
    # Velocities sharpen the result tenfold at the ends of a run, but some files' are rough or in another frame.
    # So they are believed only as far as the positions alone leave doubt.
    doubt = np.linalg.norm(plain - within_runs(values, _lagrange, 8, _MIN_ORBIT_NODES), axis=1, keepdims=True)
    sharp = within_runs(np.hstack([values, orbit["velocity"].values]), _hermite, 5, 5)[:, : values.shape[1]]
    return np.where(np.linalg.norm(sharp - plain, axis=1, keepdims=True) <= 4 * doubt, sharp, plain)


def _within_runs(
    nodes: np.ndarray,
    breaks: np.ndarray | bool,
    targets: np.ndarray,
    values: np.ndarray,
    polynomial: Callable[[np.ndarray, np.ndarray], np.ndarray],
    most: int,
    fewest: int,
) -> np.ndarray:
    """Interpolate each target through at most `most` epochs of the unbroken run that it lies in."""
    result = np.full((targets.size, values.shape[1]), np.nan)
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return result
    # The lower median, so that of two steps the longer can be a gap.
    step = np.quantile(np.diff(nodes), 0.5, method="lower") if nodes.size > 1 else 0
    nodes, values = nodes[known], values[known]
    run = np.cumsum(np.append(True, np.diff(nodes) > _GAP_IN_STEPS * step) | (breaks & known)[known])
    before = (np.searchsorted(nodes, targets, side="right") - 1).clip(0)
    first, stop = np.searchsorted(run, run[before]), np.searchsorted(run, run[before], side="right")
    inside = (targets >= nodes[first]) & (targets <= nodes[stop - 1]) & (stop - first >= fewest)
    sizes = np.minimum(stop - first, most)
    for size in np.unique(sizes[inside]):
        chosen = inside & (sizes == size)
        starts = np.clip(before[chosen] - size // 2 + 1, first[chosen], stop[chosen] - size)
        window = starts[:, None] + np.arange(size)
        interpolated = polynomial(nodes[window] - targets[chosen, None], values[window])
        result[chosen, : interpolated.shape[1]] = interpolated
    on_epoch = targets == nodes[before]
    result[on_epoch] = values[before[on_epoch]]
    return result


def _lagrange(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Evaluate at zero the polynomial through each row's points. SciPy's takes one set of points a call."""
    return np.einsum("tn,tnc->tc", _basis(offsets)[0], values)


def _hermite(offsets: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Evaluate at zero the polynomial that matches both the positions and the velocities in `states`."""
    weights, slopes = _basis(offsets)
    positions, velocities = np.split(states, 2, axis=2)
    terms = positions - offsets[..., None] * (velocities - 2 * slopes[..., None] * positions)
    return np.einsum("tn,tnc->tc", weights**2, terms)


def _basis(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each Lagrange basis polynomial's value at zero, and its slope at its own node."""
    weights, slopes = np.empty((2, *offsets.shape))
    for index in range(offsets.shape[1]):
        others = np.delete(offsets, index, axis=1)
        weights[:, index] = np.prod(others / (others - offsets[:, index, None]), axis=1)
        slopes[:, index] = np.sum(1 / (offsets[:, index, None] - others), axis=1)
    return weights, slopes
