"""Consecutive arcs as one orbit."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from satpy_fy3.errors import FormatError, warn
from satpy_fy3.science import frames
from satpy_fy3.science.timescales import to_utc


def join_arcs(arcs: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Join orbits, given by file name.

    Where two have the same epoch, the later one's values are taken if it has them.
    """
    ordered = sorted(arcs.items(), key=lambda item: item[1]["time"].values[0])
    first_name, first = ordered[0]
    for name, arc in ordered[1:]:
        _check_alike(name, arc, first_name, first)
    times = np.unique(np.concatenate([arc["time"].values for _, arc in ordered]))
    satellites = list(dict.fromkeys(each for _, arc in ordered for each in arc["satellite"].values.tolist()))
    coordinates = {"time": times, "utc": ("time", to_utc(times, first.attrs["time_system"])), "satellite": satellites}
    joined = xr.Dataset(coords={**coordinates, "xyz": first["xyz"]})
    for _, arc in ordered:
        _lay_over(joined, arc)
    accuracies = [arc["accuracy"].reindex(satellite=satellites).values for _, arc in ordered]
    joined["accuracy"] = ("satellite", np.fmax.reduce(accuracies), first["accuracy"].attrs)
    agreed = {
        key: value for key, value in first.attrs.items() if all(arc.attrs.get(key) == value for _, arc in ordered)
    }
    return joined.assign_attrs({"coordinate_system": first.attrs["coordinate_system"], **agreed})


def _lay_over(joined: xr.Dataset, arc: xr.Dataset) -> None:
    place = np.ix_(*(joined.indexes[dim].get_indexer(arc[dim].values) for dim in ("time", "satellite")))
    for name, variable in arc.drop_vars("accuracy").data_vars.items():
        is_flag = variable.dtype == bool
        if name not in joined:
            shape = [joined.sizes[dim] for dim in variable.dims]
            joined[name] = (variable.dims, np.full(shape, False if is_flag else np.nan), variable.attrs)
        given = (
            np.isfinite(arc["position"].values).all(axis=2) | variable.values
            if is_flag
            else np.isfinite(variable.values)
        )
        joined[name].values[place] = np.where(given, variable.values, joined[name].values[place])


def _check_alike(name: str, arc: xr.Dataset, first_name: str, first: xr.Dataset) -> None:
    system, other_system = (each.attrs["time_system"] for each in (arc, first))
    frame, other_frame = (each.attrs["coordinate_system"] for each in (arc, first))
    if system != other_system:
        raise FormatError(
            name, f"is in {system} time, and cannot be joined to {first_name}, which is in {other_system}"
        )
    if frame != other_frame and (frames.is_inertial(frame) or frames.is_inertial(other_frame)):
        raise FormatError(
            name, f"is in the frame {frame}, and cannot be joined to {first_name}, which is in {other_frame}"
        )
    if frame != other_frame:
        warn(name, f"is in the frame {frame}, and was joined unchanged to {first_name}, which is in {other_frame}")
