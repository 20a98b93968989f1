"""The model wind that a retrieval's directions start from: a model's 10 m winds, or a WindRAD L2 file."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from satpy_fy3.ancillary.models import Model
from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import BackgroundError, FormatError, MachineError
from satpy_fy3.granules.granule import DEFAULT_OPTIONS, Granule
from satpy_fy3.granules.swath import SwathGranule
from satpy_fy3.science.sphere import EARTH_RADIUS, tree_of, unit_vectors

_ONE_FIELD_SERVES = np.timedelta64(90, "m")
_L2_REACH = 60e3  # m
_L2_WITHIN = dt.timedelta(minutes=30)


def background_towards(granule: Granule, lons: np.ndarray, lats: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the direction at each cell, or NaN outside a regional background.

    The first background that covers the time of the pass is used. All the model files together count as one.
    """
    causes, located = [], np.isfinite(lons + lats)
    times = np.where(np.isnat(times), np.datetime64(granule.start_time), times)
    places = lons[located], lats[located], np.broadcast_to(times[:, None], lons.shape)[located]
    models = [path for path in granule.options.backgrounds if not identify(path)]
    for path in (path for path in granule.options.backgrounds if path not in models[1:]):
        try:
            result = np.full(lons.shape, np.nan)
            result[located] = (
                _from_models(models, granule, *places) if path in models else _from_level_2(path, granule, *places[:2])
            )
            return result
        except MachineError:
            raise
        except (FormatError, ValueError) as error:
            causes.append(str(error) if isinstance(error, FormatError) else f"{path}: {error}")
    raise BackgroundError(granule.source, f"its wind background cannot be used: {'; '.join(causes[:3])}")


def _from_models(
    paths: list[str], granule: Granule, lons: np.ndarray, lats: np.ndarray, times: np.ndarray
) -> np.ndarray:
    unreadable: list[FormatError] = []
    try:
        u, v = Model(paths, unreadable).wind()
        if not all(each.covers(times, _ONE_FIELD_SERVES).all() for each in (u, v)):
            first, last = (each.item() for each in u.times[[0, -1]])
            raise ValueError(
                f"it does not cover the pass, {granule.start_time:%F %R} to {granule.end_time:%F %R}. It has "
                f"{first:%F %R} to {last:%F %R}, and needs steps before and after the pass, at most 12 hours apart"
            )
    except (FormatError, ValueError):
        if unreadable:  # which may have had the winds
            raise unreadable[0] from None
        raise
    for error in unreadable:
        granule.warn_once("background", f"a wind background is left out: {error}")
    east, north = (each.at(lons, lats, times, _ONE_FIELD_SERVES) for each in (u, v))
    if np.isnan(east).all():
        granule.warn_once("background", "its wind background has no values on the swath, so directions may be reversed")
    return np.degrees(np.arctan2(east, north))


def _from_level_2(path: str, granule: Granule, lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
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
        tree = tree_of(its_lons[known], its_lats[known])
        distance, nearest = tree.query(unit_vectors(lons, lats), distance_upper_bound=_L2_REACH / EARTH_RADIUS)
        result, covered = np.append(directions[known], np.nan)[nearest], covered | np.isfinite(distance)
    if covered.sum() < covered.size / 2:
        raise ValueError("it does not cover the pass: most of the swath lies outside its own")
    return result


def _concatenate_bands(bands: Sequence[list[np.ndarray]]) -> list[np.ndarray]:
    return [np.concatenate([each.ravel() for each in parts]) for parts in zip(*bands, strict=True)]
