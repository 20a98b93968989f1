"""satpy-fy3 extract"""

import datetime as dt
import os
from pathlib import Path

import click

from satpy_fy3.cli import common, typed
from satpy_fy3.cli.finding import find_files, one_product


@click.command(cls=typed.Command, short_help="Tabulate values at stations.")
@common.files_argument
@click.option(
    "-d", "--dataset", "datasets", multiple=True, required=True, help="A dataset or composite; repeat it for more."
)
@click.option("--stations", metavar="CSV", help="A list with name, longitude and latitude.")
@common.place_options
@click.option("--radius", type=click.FloatRange(0, min_open=True), metavar="KM", help="The default suits the product.")
@click.option(
    "-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), help="A .csv or .nc file."
)
@common.window_options
@common.resolution_option
@common.selection_options
@common.background_option
def extract(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    stations: str | None,
    lon: float | None,
    lat: float | None,
    radius: float | None,
    output: Path,
    start: dt.datetime | None,
    end: dt.datetime | None,
    resolution: int | None,
    wind_background: tuple[str, ...],
    **selection: tuple[str, ...],
) -> None:
    """Write the nearest sample to each station in each pass, a row a pass.

    A bad file is left out, with a warning and an exit status of 1.
    """
    place, window, output = (
        common.place_or_file(lon, lat, stations, "--stations"),
        common.window_of(start, end),
        output.expanduser(),
    )
    if output.suffix.lower() not in (".csv", ".nc"):
        raise common.WrongUsage("The output must be a .csv or a .nc file.")
    if stations and output.exists() and os.path.exists(stations) and output.samefile(stations):
        raise common.WrongUsage("The output would replace the list of stations; give it another name.")
    common.import_quickly("satpy_fy3.passes.stations")
    from satpy_fy3.formats.stations import one_station, read_stations
    from satpy_fy3.outputs.tables import write_table
    from satpy_fy3.passes.stations import station_table
    from satpy_fy3.products.collection import open_collection
    from satpy_fy3.products.options import ReaderOptions

    places = one_station(*place) if place else read_stations(str(stations))
    with common.judging_usage():
        paths = one_product(find_files(files, **selection), datasets)[1]
        collection = open_collection(paths, ReaderOptions(wind_background=wind_background), skip=True)
        table = station_table(collection, datasets, places, radius and radius * 1000, window, resolution)
    if table.empty:
        raise click.ClickException("no pass has a sample within the radius of a station, so nothing was written")
    write_table(table, output)
    if unseen := sorted(set(places.names) - set(table["station"])):
        common.say(
            f"Warning: no pass saw {len(unseen)} station(s): {', '.join(unseen[:5])}{' and more' * (len(unseen) > 5)}",
            err=True,
        )
    common.say(output)
    common.finish([], bool(collection.skipped))
