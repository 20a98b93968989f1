"""The model wind that a retrieval's directions start from: a netCDF of 10 m winds, or a WindRAD L2 file."""

import datetime as dt
from collections.abc import Sequence
from functools import partial

import numpy as np

from satpy_fy3.ancillary.model_winds import ModelWinds, read_model_winds
from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import BackgroundError, FormatError, MachineError
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_pool import run_in_subprocess
from satpy_fy3.granules.granule import DEFAULT_OPTIONS, Granule
from satpy_fy3.granules.swath import SwathGranule
from satpy_fy3.science.sphere import EARTH_RADIUS, unit_vectors

_L2_REACH = 60e3  # m
_L2_WITHIN = dt.timedelta(minutes=30)


def background_towards(granule: Granule, lons: np.ndarray, lats: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the direction at each cell, from the first of the granule's backgrounds that covers it."""
    causes, located = [], np.isfinite(lons + lats)
    times = np.where(np.isnat(times), np.datetime64(granule.start_time), times)
    places = lons[located], lats[located], np.broadcast_to(times[:, None], lons.shape)[located]
    for path in granule.options.backgrounds:
        try:
            result = np.full(lons.shape, np.nan)
            result[located] = (_from_level_2 if identify(path) else _from_model)(path, granule, *places)
            return result
        except MachineError:
            raise
        except (FormatError, ValueError, OSError, RuntimeError) as error:
            causes.append(f"{path}: {error.reason if isinstance(error, FormatError) else error}")
    raise BackgroundError(granule.source, f"its wind background cannot be used: {'; '.join(causes[:3])}")


def _from_model(path: str, granule: Granule, lons: np.ndarray, lats: np.ndarray, times: np.ndarray) -> np.ndarray:
    from scipy.interpolate import RegularGridInterpolator

    source = Source(path)
    reading = partial(read_model_winds, source.local_path(), granule.start_time, granule.end_time)
    model = _in_order(run_in_subprocess(path, "netCDF", reading))
    seconds = (model.times - model.times[0]) / np.timedelta64(1, "s")
    wanted = (
        ((times - model.times[0]) / np.timedelta64(1, "s")).clip(0, seconds[-1]),
        _onto(model.lats, lats),
        (lons - model.lons[0]) % 360 + model.lons[0],
    )
    if (wanted[1] < model.lats[0]).any() or (wanted[1] > model.lats[-1]).any() or (wanted[2] > model.lons[-1]).any():
        raise ValueError("it does not cover the pass: part of the swath lies outside its grid")
    east, north = RegularGridInterpolator((seconds, model.lats, model.lons), model.components)(wanted).T
    if east.size and np.isnan(east).all():
        raise ValueError("it does not cover the pass: it has no values there")
    return np.degrees(np.arctan2(east, north))


def _in_order(model: ModelWinds) -> ModelWinds:
    """Put both axes in rising order, and close a global grid's seam."""
    lons = np.unwrap(model.lons, period=360)
    rows, columns = np.argsort(model.lats), np.argsort(lons)
    lons = lons[columns]
    if 1e-6 < lons[0] + 360 - lons[-1] < 1.5 * (lons[1] - lons[0]):
        lons, columns = np.append(lons, lons[0] + 360), np.append(columns, columns[0])
    return ModelWinds(model.times, model.lats[rows], lons, model.components[:, rows][:, :, columns])


def _onto(axis: np.ndarray, lats: np.ndarray) -> np.ndarray:
    """Clip latitudes to a global grid, whose last row may stop one step short of the pole."""
    step = axis[1] - axis[0]
    return lats.clip(axis[0] if axis[0] - step <= -90 else -90, axis[-1] if axis[-1] + step >= 90 else 90)


def _from_level_2(path: str, granule: Granule, lons: np.ndarray, lats: np.ndarray, _: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    match = identify(path)
    if not match or match.file_type.format != "swath":
        raise ValueError("it has no model wind")
    other = SwathGranule(match, DEFAULT_OPTIONS)
    fields = [field for field in other.fields if field.name.startswith("model_wind_direction")]
    if not fields:
        raise ValueError("it has no model wind")
    if other.start_time - _L2_WITHIN > granule.end_time or other.end_time + _L2_WITHIN < granule.start_time:
        raise ValueError(f"it does not cover the pass: it is of {other.start_time:%F %R}")
    its_lons, its_lats, directions = _concatenate_bands(
        [other.read([*other.file_type.coordinates(each.swath), each]) for each in fields[:2]]
    )
    result, covered = np.full(lons.size, np.nan), np.zeros(lons.size, bool)
    for known in (np.isfinite(its_lons + its_lats), np.isfinite(its_lons + its_lats + directions)):
        tree = KDTree(unit_vectors(its_lons[known], its_lats[known]))
        distance, nearest = tree.query(unit_vectors(lons, lats), distance_upper_bound=_L2_REACH / EARTH_RADIUS)
        result, covered = np.append(directions[known], np.nan)[nearest], covered | np.isfinite(distance)
    if covered.sum() < covered.size / 2:
        raise ValueError("it does not cover the pass: most of the swath lies outside its own")
    return result


def _concatenate_bands(bands: Sequence[list[np.ndarray]]) -> list[np.ndarray]:
    return [np.concatenate([each.ravel() for each in parts]) for parts in zip(*bands, strict=True)]
