"""The nearest sample to each station in each pass."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.stations import Stations
from satpy_fy3.extraction.columns import Layout, finished, sample_columns
from satpy_fy3.swaths.lines import NODE_NAMES
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.swaths.point_index import PointIndex, checked_radius
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import times_from_seconds

_LAYOUT = Layout(
    "FengYun-3 observations at stations",
    before=["station", "time", "platform", "longitude", "latitude", "distance", "file"],
    after=["station_id", "node"],
)


def station_table(
    swaths: Swaths, variables: Sequence[Variable], stations: Stations, radius: float | None
) -> pd.DataFrame:
    specs = {variable.swath.name: variable.swath for variable in variables}.values()
    parts = []
    # The first swath that saw a pass gives the row's position, which for an occultation should be its peak.
    for order, spec in enumerate(sorted(specs, key=lambda spec: not spec.of_events)):
        its_variables = [variable for variable in variables if variable.swath.name == spec.name]
        places = PointIndex(stations.lons, stations.lats, checked_radius(radius, spec))
        for _, columns in swaths.map(partial(_sightings, places=places), its_variables, "Extracting"):
            if columns:
                parts.append(pd.DataFrame({**columns, "swath": order}))
    table = (
        _a_row_a_pass(pd.concat(parts, ignore_index=True)) if parts else pd.DataFrame(columns=[*_LAYOUT.before, "node"])
    )
    table = table.sort_values(["time", "station", "platform"], ignore_index=True)
    numbers = table["station"].astype(int)
    table["station"] = stations.names[numbers]
    table["station_id"] = stations.ids[numbers]
    table["time"] = times_from_seconds(table["time"].to_numpy(float))
    return finished(table, _LAYOUT, variables, swaths)


def _sightings(swath: Swath, places: PointIndex) -> dict[str, np.ndarray | str]:
    place, line, pixel, metres = places.seen_in(swath.lons, swath.lats, swath.seconds, swath.lines[:, None])
    if not place.size:
        return {}
    return {
        "station": place,
        "time": swath.seconds_at(line, pixel),
        "time_of_line": swath.seconds[line],
        "platform": swath.granule.platform_name,
        "longitude": swath.lons[line, pixel],
        "latitude": swath.lats[line, pixel],
        "distance": metres,
        "file": swath.origins.files[line],
        "stream": swath.stream,
        "node": NODE_NAMES[swath.headings[line]],
        **sample_columns(swath, line, pixel),
    }


def _a_row_a_pass(sightings: pd.DataFrame) -> pd.DataFrame:
    """Take each swath's nearest sample in each pass, and merge them. The first swath gives the time and place."""
    viewers = sightings.groupby(["station", "stream"]).ngroup().to_numpy()
    sightings["pass"] = pass_numbers(viewers, sightings["time_of_line"].to_numpy())
    nearest = sightings.sort_values(["swath", "distance"], kind="stable").drop_duplicates(["pass", "swath"])
    return nearest.groupby("pass").first()
