"""`satpy_fy3.read_track`."""

import itertools
from collections.abc import Iterable

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.best_tracks import Fix, Storm, storms_in
from satpy_fy3.ancillary.tables import read_text
from satpy_fy3.errors import FormatError, UnknownNameError, unknown_name
from satpy_fy3.formats import limits

_VARIABLES = {"longitude": "degrees_east", "latitude": "degrees_north", "wind_speed": "m s-1"}


def read_track(path: Filename, storm: str | None = None) -> xr.Dataset:
    """Read a cyclone's track.

    Args:
        path: An ATCF b-deck, a CMA best track, HURDAT2, an IBTrACS CSV, or a CSV of time, longitude and latitude.
        storm: The storm's name or id, in upper or lower case. It is needed if the file has several storms.

    Returns:
        A Dataset with `longitude`, `latitude` and `wind_speed` (m s-1) on `time`, and the attributes `name`, `id` and
        `wind_source`.

    Examples:
        >>> track = read_track("CH2024BST.txt", "YAGI")  # doctest: +SKIP
    """
    try:
        chosen = _chosen(path, storms_in(read_text(path, limits.TRACK_BYTES)), None if storm is None else str(storm))
        fixes, wind_source = chosen.parse(chosen.rows)
        times, *columns = zip(*_once_each(fixes), strict=True)
    except UnknownNameError:
        raise
    except ValueError as error:
        raise FormatError(path, str(error)) from error
    variables = {
        name: ("time", np.array(values), {"standard_name": name, "units": units})
        for (name, units), values in zip(_VARIABLES.items(), columns, strict=True)
    }
    attrs = {"name": chosen.name, "id": chosen.id, "wind_source": wind_source}
    return xr.Dataset(variables, {"time": np.array(times, "M8[s]").astype("M8[ns]")}, attrs)


def _chosen(path: Filename, storms: Iterable[Storm], wanted: str | None) -> Storm:
    found: dict[str, Storm] = {}
    known = []
    for storm in storms:
        known += [storm.name, storm.id]
        if wanted is None or storm.is_called(wanted):
            earlier = found.setdefault(storm.id, storm)
            if earlier is not storm:
                earlier.rows += storm.rows
            if len(found) > 1:
                storm.rows = []  # there will be no choice, and a whole archive's rows would fill the memory
    if not known:
        raise ValueError("has no fixes")
    if not found and known == ["", ""]:  # a plain table, which takes the name given
        storm.name = str(wanted)
        return storm
    if not found:
        raise UnknownNameError(f"{path}: {unknown_name('storm', wanted, dict.fromkeys(filter(None, known)))}")
    if len(found) > 1:
        listed = ", ".join(f"{each.id} {each.name}".strip() for each in itertools.islice(found.values(), 40))
        raise UnknownNameError(f"{path}: {len(found)} storms fit; choose one by its id or name: {listed}")
    return next(iter(found.values()))


def _once_each(fixes: list[Fix]) -> list[Fix]:
    by_time: dict[object, Fix] = {}
    for fix in sorted(fixes, key=lambda each: each.time):
        if not 1700 < fix.time.year < 2200:
            raise ValueError(f"has a fix in the year {fix.time.year}")
        if by_time.setdefault(fix.time, fix)[1:3] != fix[1:3]:
            raise ValueError(f"has two places for {fix.time}; does it hold more than one storm?")
    if len(by_time) > limits.TRACK_FIXES:
        raise ValueError(f"has {len(by_time):,} fixes, past the limit of {limits.TRACK_FIXES:,}")
    return list(by_time.values())
