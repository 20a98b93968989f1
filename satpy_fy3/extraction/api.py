"""`satpy_fy3.extract`: values at stations or in regions, with a row for each pass."""

import os
from collections.abc import Iterable, Sequence

import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.regions import Regions, read_regions
from satpy_fy3.ancillary.stations import Place, Stations, one_station, read_stations
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.errors import UsageError
from satpy_fy3.extraction.region_means import region_table
from satpy_fy3.extraction.stations import station_table
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time


def extract(
    filenames: Filenames,
    datasets: Iterable[Query],
    stations: Filename | pd.DataFrame | Place | None = None,
    *,
    regions: Filename | None = None,
    region: Filename | None = None,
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
    beidou_carriers: tuple[str | float, str | float] | None = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> pd.DataFrame:
    """Return the nearest sample to each station, or the mean of each region, in each pass.

    This is what `satpy-fy3 extract` does.

    Args:
        filenames: Files, folders and globs of one product.
        datasets: As for `grid`.
        stations: A CSV file or a table with name, longitude and latitude, or one (longitude, latitude).
        regions: Instead of stations, a shapefile, GeoJSON or GeoPackage, or "FILE:NAME" for one feature.
        region: Another name for `regions`, as the other functions call it.
        radius: A pass counts if it has a sample within this many metres of a station. The default is the radius of
            nearest-neighbour resampling, or 300 km from the F2 peak of an occultation.
        node: "ascending" or "descending", to use only those lines.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        mask_bad_quality: As for `grid`.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the table's `attrs["skipped_files"]`.
        wind_background: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        beidou_carriers: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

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
    with Selection.of(locals(), datasets) as selection:
        places = _places(stations, regions, region, radius)
        if not selection.datasets:
            raise UsageError("There is no dataset to extract.")
        swaths = selection.open(filenames)
        variables = swaths.variables(selection.datasets)
        if isinstance(places, Stations):
            table = station_table(swaths, variables, places, radius)
        else:
            table = region_table(swaths, variables, places)
    table.attrs["unseen_stations"] = sorted(set(places.names) - set(table.iloc[:, 0]))
    return table


def _places(
    stations: Filename | pd.DataFrame | Place | None,
    regions: Filename | None,
    region: Filename | None,
    radius: float | None,
) -> Stations | Regions:
    if sum(given is not None for given in (stations, regions, region)) != 1 or (stations is None and radius):
        raise UsageError("Give either stations or regions. A radius is only for stations.")
    if stations is None:
        return read_regions(regions or region or "")
    if isinstance(stations, str | os.PathLike | pd.DataFrame):
        return read_stations(stations)
    return one_station(stations)
