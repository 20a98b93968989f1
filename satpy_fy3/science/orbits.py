"""Orbits between their epochs."""

from typing import Any

import numpy as np
import xarray as xr

from satpy_fy3.science.timescales import to_tai, to_utc

_ORBIT_NODES = 10
_FEWEST_ORBIT_NODES = 6
_GAP_IN_STEPS = 1.5


def interpolate_orbit(orbit: xr.Dataset, times: Any) -> xr.Dataset:
    """Give an orbit from `read_sp3` at other times, which are in the orbit's own time system.

    Positions and velocities follow a Lagrange polynomial through the ten nearest epochs; clocks and standard
    deviations follow straight lines; a flag is set if it is set at either neighbouring epoch. The result is NaN
    outside the arc, across a gap, a manoeuvre or (for clocks) a clock event, and in a run of fewer than six epochs.
    """
    if "satellite" not in orbit.dims:
        return interpolate_orbit(orbit.expand_dims("satellite"), times).isel(satellite=0)
    system = orbit.attrs.get("time_system", "TAI")
    wanted = np.atleast_1d(np.asarray(times, "M8[ns]"))
    epochs = to_tai(orbit["time"].values, system)
    if not (np.diff(epochs) > np.timedelta64(0, "s")).all() or not epochs.size:
        raise ValueError("The orbit's epochs must increase: sort it by time and drop the repeated ones.")
    nodes, targets = ((tai - epochs[0]) / np.timedelta64(1, "s") for tai in (epochs, to_tai(wanted, system)))
    result = orbit.drop_dims("time").assign_coords(time=wanted, utc=("time", to_utc(wanted, system)))
    for name, variable in orbit.data_vars.items():
        if "time" in variable.dims:
            ordered = variable.transpose("time", "satellite", ...)
            result[name] = (ordered.dims, _interpolate(orbit, ordered, nodes, targets), variable.attrs)
    return result


def _interpolate(orbit: xr.Dataset, variable: xr.DataArray, nodes: np.ndarray, targets: np.ndarray) -> np.ndarray:
    values = variable.values
    if values.dtype == bool:
        before = (np.searchsorted(nodes, targets, side="right") - 1).clip(0)
        after = np.searchsorted(nodes, targets).clip(max=nodes.size - 1)
        return (values[before] | values[after]) & ((targets >= nodes[0]) & (targets <= nodes[-1]))[:, None]
    smooth = variable.name in ("position", "velocity")
    event = "maneuver" if smooth else "clock_event"
    breaks = orbit[event].transpose("time", ...).values if event in orbit else np.zeros(values.shape[:2], bool)
    counts = (_ORBIT_NODES, _FEWEST_ORBIT_NODES) if smooth else (2, 2)
    result = np.empty((targets.size, *values.shape[1:]))
    for satellite in range(values.shape[1]):
        series = values[:, satellite].reshape(nodes.size, -1)
        interpolated = _within_runs(nodes, series, breaks[:, satellite], targets, *counts)
        result[:, satellite] = interpolated.reshape(targets.size, *values.shape[2:])
    return result


def _within_runs(
    nodes: np.ndarray, values: np.ndarray, breaks: np.ndarray, targets: np.ndarray, most: int, fewest: int
) -> np.ndarray:
    """Interpolate each target from the unbroken run of epochs that it lies in."""
    result = np.full((targets.size, values.shape[1]), np.nan)
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return result
    # The lower median, so that of two steps the longer can be a gap.
    step = np.quantile(np.diff(nodes), 0.5, method="lower") if nodes.size > 1 else 0
    nodes, values = nodes[known], values[known]
    run = np.cumsum(np.append(True, np.diff(nodes) > _GAP_IN_STEPS * step) | breaks[known])
    before = (np.searchsorted(nodes, targets, side="right") - 1).clip(0)
    first, stop = np.searchsorted(run, run[before]), np.searchsorted(run, run[before], side="right")
    inside = (targets >= nodes[first]) & (targets <= nodes[stop - 1]) & (stop - first >= fewest)
    sizes = np.minimum(stop - first, most)
    for size in np.unique(sizes[inside]):
        chosen = inside & (sizes == size)
        starts = np.clip(before[chosen] - size // 2 + 1, first[chosen], stop[chosen] - size)
        window = starts[:, None] + np.arange(size)
        result[chosen] = _lagrange(nodes[window] - targets[chosen, None], values[window])
    on_epoch = targets == nodes[before]
    result[on_epoch] = values[before[on_epoch]]
    return result


def _lagrange(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Evaluate at zero the polynomial through each row's points. SciPy's takes one set of points a call."""
    weights = np.empty_like(offsets)
    for index in range(offsets.shape[1]):
        others = np.delete(offsets, index, axis=1)
        weights[:, index] = np.prod(others / (others - offsets[:, index, None]), axis=1)
    return np.einsum("tn,tnc->tc", weights, values)
