"""satpy-fy3 monitor"""

from typing import Any

import click

import satpy_fy3
from satpy_fy3.cli import common


@click.command(short_help="Watch the health of instruments.")
@common.files_argument
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder for index.html and monitor.nc.")
@click.option(
    "--background", metavar="FILE", multiple=True, help="For MWRI's offsets: ERA5's tcwv, tclw, u10, v10 and sst."
)
@common.window_options
@common.selection_options
@common.scheduler_option
def monitor(files: tuple[str, ...], output: str, **options: Any) -> None:
    """Measure noise, striping, failed channels and gaps, and show them on a page.

    The rows of earlier runs are kept, and their files are not read again. A bad file is left out, with a warning and an
    exit status of 1. A problem of the instrument is printed, and does not change the exit status.
    """
    folder = common.output_folder(output)
    history = satpy_fy3.update_monitor(files, folder, on_bad_file="skip", progress=True, **options)
    common.say(*history.attrs["problems"], folder / "index.html", folder / "monitor.nc")
    common.finish([], bool(history.attrs["skipped_files"]))
