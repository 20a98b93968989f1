"""The nearest sample to each station in each pass."""

import os
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.stations import Stations
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UsageError
from satpy_fy3.formats import limits
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import line_seconds, node_names
from satpy_fy3.swaths.point_index import PointIndex, pass_numbers
from satpy_fy3.swaths.samples import for_each
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

SAMPLE_COLUMNS = ["station", "time", "platform", "longitude", "latitude", "distance", "file"]
_EVENT_RADIUS = 300e3  # m
_Columns = dict[str, np.ndarray]


def station_rows(
    files: Collection,
    variables: Sequence[Variable],
    stations: Stations,
    radius: float | None,
    window: Window,
    node: str | None,
) -> pd.DataFrame:
    parts = []
    # The first swath that saw a pass gives the row's position, which for an occultation should be its peak.
    for swath in sorted(
        {each.swath.name: each.swath for each in variables}.values(), key=lambda each: not each.of_events
    ):
        its_variables = [each for each in variables if each.swath.name == swath.name]
        places = PointIndex(stations.lons, stations.lats, checked_radius(radius, swath))
        parts.append(_sightings(files, its_variables, places, window))
    table = _a_row_a_pass(parts)
    table = table[table["wanted"].astype(bool) & (table["node"] == node if node else True)]
    table = table.sort_values(["time", "station", "platform"], ignore_index=True)
    numbers = table["station"].astype(int)
    return table.assign(station=stations.names[numbers], station_id=stations.ids[numbers])


def checked_radius(radius: float | None, swath: SwathSpec) -> float:
    """Return the radius to search in, in metres. Ionosondes are compared with events hundreds of kilometres away."""
    default, limit = (
        (_EVENT_RADIUS, limits.EVENT_RADIUS) if swath.of_events else (swath.search_radius, limits.STATION_RADIUS)
    )
    if radius is not None and not 0 < radius <= limit:
        raise UsageError(f"The radius must be above 0 and at most {limit / 1000:g} km, not {radius / 1000:g} km.")
    if radius is not None and radius < 1000:
        warnings.warn(f"The radius is {radius:g} m. In Python it is given in metres, not in kilometres.", stacklevel=2)
    return radius or default


def _sightings(files: Collection, variables: Sequence[Variable], places: PointIndex, window: Window) -> pd.DataFrame:
    granules = [granule for granule in files.granules if any(each.is_in(granule) for each in variables)]
    seen = for_each(files, granules, partial(_seen_in, variables=variables, places=places, window=window))
    found = [pd.DataFrame(columns) for columns in seen if columns]
    names = [*SAMPLE_COLUMNS, "wanted", "stream", "node", *(f"{each.name}|" for each in variables)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=names)


def _seen_in(granule: Granule, variables: Sequence[Variable], places: PointIndex, window: Window) -> _Columns:
    with SwathValues(granule, [each for each in variables if each.is_in(granule)]) as swath:
        seconds = line_seconds(granule, swath.swath.name, EPOCH)
        place, line, pixel, metres = places.seen_in(swath.lons, swath.lats, seconds)
        if not place.size:
            return {}
        columns = {
            "station": place,
            "time": seconds[line],
            "platform": np.full(place.size, granule.platform_name, object),
            "longitude": swath.lons[line, pixel],
            "latitude": swath.lats[line, pixel],
            "distance": metres,
            "file": np.full(place.size, os.path.basename(granule.source.name), object),
            "wanted": window.holds(seconds[line], EPOCH),
            "stream": np.full(place.size, granule.stream, object),  # each occultation is a pass of its own
            "node": node_names(granule, swath.swath, variables[0].name, swath.lats, seconds)[line],
        }
        for variable, picked in swath.at(line, pixel):
            labels = variable.bands or (range(len(picked)) if picked.ndim > 1 else [""])
            columns |= {
                f"{variable.name}|{label}": row for label, row in zip(labels, np.atleast_2d(picked), strict=True)
            }
        return columns


def _a_row_a_pass(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Merge the sightings of several swaths to one row for each pass. The first swath gives the time and position."""
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    table = table.reindex(columns=list(dict.fromkeys(name for part in parts for name in part)))
    table["swath"] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    viewers = table.groupby(["station", "stream"]).ngroup().to_numpy()
    table["pass"] = pass_numbers(viewers, table["time"].to_numpy(float))
    # Files that overlap have a sample twice, and one of them may have fill.
    table["metres"], table["blanks"] = table["distance"].astype(float).round(), table.isna().sum(axis=1)
    nearest = table.sort_values(["swath", "metres", "blanks"], kind="stable").drop_duplicates(["pass", "swath"])
    return nearest.groupby("pass").first()
