"""`satpy_fy3.extract`: values at stations or in regions, with a row for each pass."""

import os
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.regions import read_regions
from satpy_fy3.ancillary.stations import Stations, one_station, read_stations
from satpy_fy3.arguments import as_list, check_choice
from satpy_fy3.catalogue.finding import Filenames, Names, find_files, one_product
from satpy_fy3.errors import UsageError
from satpy_fy3.extraction.region_means import COLUMNS, region_rows
from satpy_fy3.extraction.stations import SAMPLE_COLUMNS, station_rows
from satpy_fy3.granules.collection import Collection, open_collection, skips_bad_files
from satpy_fy3.granules.granule import ReaderOptions
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.variables import Variable, find_variables
from satpy_fy3.times import EPOCH, Time, as_window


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

    Examples:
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
            station_rows(files, variables, places, radius, window, node),
            SAMPLE_COLUMNS,
            ["station_id", "node"],
            variables,
            files,
        )
    else:
        table = _finished(region_rows(files, variables, places, window, node), COLUMNS, [], variables, files)
    table.attrs["unseen_stations"] = sorted(set(places.names) - set(table.iloc[:, 0]))
    return table


def _finished(
    table: pd.DataFrame, before: list[str], after: list[str], variables: Sequence[Variable], files: Collection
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


def _column_name(name: str, taken: list[str]) -> str:
    """Return a dataset's column name, with a suffix if the table already has a column of that name."""
    name = name.rstrip("|").replace("|", "_")
    return f"{name}_value" if name in taken else name


def _description(variable: Variable) -> Mapping[str, object]:
    kept = ("long_name", "standard_name", "units", "flag_values", "flag_masks", "flag_meanings", "comment")
    return {
        key: variable.attrs[key]
        for key in kept
        if key in variable.attrs and not (variable.bands and key == "standard_name")
    }
