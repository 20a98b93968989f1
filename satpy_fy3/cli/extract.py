"""satpy-fy3 extract"""

import os
from pathlib import Path
from typing import Any

import click

import satpy_fy3
from satpy_fy3.cli import common
from satpy_fy3.errors import NoDataError, UsageError


@click.command(cls=common.Command, short_help="Tabulate values at stations or in regions.")
@common.files_argument
@click.option("-d", "--dataset", "datasets", multiple=True, required=True, help=common.DATASETS_HELP)
@click.option("--stations", metavar="CSV", help="A list with name, longitude and latitude.")
@click.option("--regions", "--region", "regions", metavar="FILE", help=f"{common.REGION_HELP} Gives the mean of each.")
@common.place_options
@click.option("--radius", type=click.FloatRange(0, min_open=True), metavar="KM", help="The default suits the product.")
@common.table_option
@common.observation_options
def extract(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    stations: str | None,
    lon: float | None,
    lat: float | None,
    radius: float | None,
    output: Path,
    **options: Any,
) -> None:
    """Write a table of the nearest sample to each station, or the mean of each region, in each pass.

    A bad file is left out, with a warning and an exit status of 1.
    """
    place = common.place_or_file(lon, lat, stations or options["regions"], "--stations or --regions")
    if stations and output.exists() and os.path.exists(stations) and output.samefile(stations):
        raise UsageError("The output would replace the list of stations; give it another name.")
    common.import_quickly("satpy_fy3.extraction.api")
    table = satpy_fy3.extract(
        files,
        datasets,
        place or stations,
        radius=radius and radius * 1000,
        on_bad_file="skip",
        progress=True,
        **options,
    )
    if table.empty:
        place_words = "in a region" if options["regions"] else "within the radius of a station"
        raise NoDataError(f"no pass has a sample {place_words}, so nothing was written")
    satpy_fy3.save_table(table, output)
    if unseen := table.attrs["unseen_stations"]:
        listed = ", ".join(unseen[:5]) + " and more" * (len(unseen) > 5)
        common.say(f"Warning: no pass saw {len(unseen)} {table.columns[0]}(s): {listed}", err=True)
    common.say(output)
    common.finish([], bool(table.attrs["skipped_files"]))
