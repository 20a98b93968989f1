"""satpy-fy3 occultations"""

from pathlib import Path
from typing import Any

import click

import satpy_fy3
from satpy_fy3.cli import common
from satpy_fy3.errors import NoDataError


@click.command(short_help="Tabulate NmF2, hmF2 and foF2 of occultations.")
@common.files_argument
@common.table_option
@common.window_options
@common.node_option
@common.where_option
@common.selection_options
@common.scheduler_option
def occultations(files: tuple[str, ...], output: Path, **options: Any) -> None:
    """Invert GNOS ionospheric occultations, and write a row for each event.

    A .csv file gets the table. A .nc file also gets the electron-density profiles. An event that cannot be inverted
    keeps its row, with the reason in inversion_status. A bad file is left out, with an exit status of 1.
    """
    events = satpy_fy3.read_occultations(files, on_bad_file="skip", progress=True, **options)
    if not events.sizes["event"]:
        condition = " that meets the condition" if options["where"] else ""
        raise NoDataError(f"there is no readable event of those times and that node{condition}, so nothing was written")
    satpy_fy3.save_table(events, output)
    common.say(output)
    common.finish([], bool(events.attrs["skipped_files"]))
