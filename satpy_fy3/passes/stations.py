"""`satpy_fy3.extract`: values at stations or in regions, with a row for each pass."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.parsing import as_window
from satpy_fy3.ancillary.regions import read_regions
from satpy_fy3.ancillary.stations import Stations, one_station, read_stations
from satpy_fy3.arguments import Time, as_list, check_choice
from satpy_fy3.catalogue.finding import Filenames, Names, find_files, one_product
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UsageError
from satpy_fy3.formats import limits
from satpy_fy3.granules.collection import Collection, open_collection, skips_bad_files
from satpy_fy3.granules.granule import Granule, ReaderOptions
from satpy_fy3.passes.region_means import COLUMNS, region_rows
from satpy_fy3.passes.search import PointIndex, pass_numbers
from satpy_fy3.sampling.lines import NODES, line_seconds, node_names
from satpy_fy3.sampling.recipes import Query
from satpy_fy3.sampling.samples import for_each
from satpy_fy3.sampling.swath_values import SwathValues
from satpy_fy3.sampling.variables import GridVariable, find_variables
from satpy_fy3.windows import EPOCH, Window

_OF_THE_SAMPLE = ["station", "time", "platform", "longitude", "latitude", "distance", "file"]
_EVENT_RADIUS = 300e3  # m
_Columns = dict[str, np.ndarray]


def extract(
    filenames: Filenames,
    datasets: Iterable[Query],
    stations: Filename | pd.DataFrame | tuple[float, float] | None = None,
    *,
    regions: Filename | None = None,
    radius: float | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    wind_background: Filename | Sequence[Filename] | None = None,
    reader: Names = None,
    satellite: Names = None,
) -> pd.DataFrame:
    """Return the nearest sample to each station, or the mean of each region, in each pass.

    This is what `satpy-fy3 extract` does.

    Args:
        filenames: Files, folders and globs of one product.
        datasets: Names of datasets or composites, or Satpy queries.
        stations: A CSV file or a table with name, longitude and latitude, or one (longitude, latitude).
        regions: Instead of stations, a shapefile, GeoJSON or GeoPackage, or "FILE:NAME" for one feature.
        radius: A pass counts if it has a sample within this many metres of a station. The default is the radius of
            nearest-neighbour resampling, or 300 km from the F2 peak of an occultation.
        node: "ascending" or "descending", to have only those passes.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        mask_bad_quality: As for `grid`.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the table's `attrs["skipped_files"]`.
        wind_background: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.

    Returns:
        A row for each station and pass, in time order. The columns are `station`, `time` and `platform`, then the
        `longitude`, `latitude`, `distance` (m) and `file` of the nearest sample, and then the datasets. A dataset
        with views, bins or bands has a column for each, such as `color37_R`.
        The last columns are `station_id` and `node`.

        With regions, the columns are `region`, `time`, `platform`, `node`, `coverage` and then each dataset's mean,
        weighted by area. The coverage is the share of the region in which the first dataset has values.

    Example:
        >>> extract("mwri", ["pct89"], "stations.csv", radius=25_000)  # doctest: +SKIP
    """
    check_choice("node", node, (None, *NODES))
    if (stations is None) == (regions is None) or (regions and radius):
        raise UsageError("Give either stations or regions. A radius is only for stations.")
    if not (queries := as_list(datasets)):
        raise UsageError("There is no dataset to extract.")
    places = (
        read_regions(regions)
        if regions
        else one_station(*stations)
        if isinstance(stations, tuple)
        else read_stations(stations)
    )
    options, window = ReaderOptions(mask_bad_quality, wind_background=wind_background), as_window(start_time, end_time)
    found = find_files(filenames, reader, satellite)
    files = open_collection(*one_product(found, queries), options, skips_bad_files(on_bad_file))
    variables = find_variables(files.product.name, files.granules, queries, resolution)
    for variable in variables:
        variable.check_node(node)
    if isinstance(places, Stations):
        table = _finished(
            _station_rows(files, variables, places, radius, window, node),
            _OF_THE_SAMPLE,
            ["station_id", "node"],
            variables,
            files,
        )
    else:
        table = _finished(region_rows(files, variables, places, window, node), COLUMNS, [], variables, files)
    table.attrs["unseen_stations"] = sorted(set(places.names) - set(table.iloc[:, 0]))
    return table


def _station_rows(
    files: Collection,
    variables: Sequence[GridVariable],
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


def _finished(
    table: pd.DataFrame, before: list[str], after: list[str], variables: Sequence[GridVariable], files: Collection
) -> pd.DataFrame:
    """Give a table its columns' order, names and types, and its attributes."""
    described = {name: each for each in variables for name in table if name.startswith(f"{each.name}|")}
    table["time"] = (EPOCH + pd.to_timedelta(table["time"].astype(float).mul(1000).round(), "ms")).astype("M8[ns]")
    columns = {name: _column_name(name, before + after) for name in described}
    is_whole = {
        name: each.dtype.kind in "iu" and (each.kind == "class" or "region" not in before)
        for name, each in described.items()
    }
    kinds = {
        name: "Int64" if is_whole[name] else np.result_type(each.dtype, np.float32) for name, each in described.items()
    }
    table = table[[*before, *described, *after]].astype(kinds).rename(columns=columns)
    table.attrs = {
        "datasets": {columns[name]: _description(each) for name, each in described.items()},
        "skipped_files": [str(error) for error in files.skipped],
        "skipped_names": [os.path.basename(error.filename) for error in files.skipped],
        "synthetic": any(granule.is_synthetic for granule in files.granules),
    }
    return table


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


def _sightings(
    files: Collection, variables: Sequence[GridVariable], places: PointIndex, window: Window
) -> pd.DataFrame:
    granules = [granule for granule in files.granules if any(each.is_in(granule) for each in variables)]
    seen = for_each(files, granules, partial(_seen_in, variables=variables, places=places, window=window))
    found = [pd.DataFrame(columns) for columns in seen if columns]
    names = [*_OF_THE_SAMPLE, "wanted", "stream", "node", *(f"{each.name}|" for each in variables)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=names)


def _seen_in(granule: Granule, variables: Sequence[GridVariable], places: PointIndex, window: Window) -> _Columns:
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


def _column_name(name: str, taken: list[str]) -> str:
    """Return a dataset's column name, with a suffix if the table already has a column of that name."""
    name = name.rstrip("|").replace("|", "_")
    return f"{name}_value" if name in taken else name


def _description(variable: GridVariable) -> Mapping[str, object]:
    kept = ("long_name", "standard_name", "units", "flag_values", "flag_masks", "flag_meanings", "comment")
    return {
        key: variable.attrs[key]
        for key in kept
        if key in variable.attrs and not (variable.bands and key == "standard_name")
    }
