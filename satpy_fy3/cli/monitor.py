"""satpy-fy3 monitor"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import satpy_fy3
from satpy_fy3.cli import common

if TYPE_CHECKING:
    import pandas as pd


@click.command(short_help="Watch the health of instruments.")
@common.files_argument
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder for index.html and monitor.nc.")
@click.option(
    "--background", metavar="FILE", multiple=True, help="For MWRI's offsets: ERA5's tcwv, tclw, u10, v10 and sst."
)
@click.option("--no-gaps", is_flag=True, help="Do not report gaps. Direct broadcasts have one after each pass.")
@click.option(
    "--max-age", type=float, metavar="HOURS", help="Report an instrument whose newest line is older than this."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry for each problem.")
@common.window_options
@common.selection_options
@common.scheduler_option
def monitor(
    files: tuple[str, ...], output: str, no_gaps: bool, max_age: float | None, as_json: bool, **options: Any
) -> None:
    """Check the channels and the supply of data against their own history, and show the result on a page.

    The rows of earlier runs are kept, and their files are not read again. A bad file is left out, with a warning and an
    exit status of 1. A problem of the instrument is printed, and does not change the exit status.
    """
    folder = common.output_folder(output)
    try:
        history = satpy_fy3.update_monitor(
            files, folder, on_bad_file="skip", progress=True, gaps=not no_gaps, max_age=max_age, **options
        )
    except satpy_fy3.FormatError as error:  # The history is damaged, or the very first files are all bad.
        if as_json:
            common.print_json([_bad_file(str(error))])
        raise
    skipped = history.attrs["skipped_files"]
    if as_json:
        common.print_json(_entries(satpy_fy3.monitor_problems(history, gaps=not no_gaps, max_age=max_age), skipped))
    else:
        ended = [f"Ended: {message}" for message in history.attrs["ended_problems"]]
        common.say(*history.attrs["problems"], *ended, folder / "index.html", folder / "monitor.nc")
    common.finish([], bool(skipped))


def _entries(problems: "pd.DataFrame", skipped: list[str]) -> Iterator[dict[str, object]]:
    recent = problems[problems["is_recent"]].drop(columns="is_recent")
    for problem in recent.to_dict("records"):
        times = {name: f"{problem[name]:%FT%TZ}" for name in ("start_time", "end_time")}
        yield {**problem, **times, "channel": problem["channel"] or None}
    yield from map(_bad_file, skipped)


def _bad_file(message: str) -> dict[str, object]:
    unknown = dict.fromkeys(("instrument", "channel", "start_time", "end_time"))
    return {"kind": "bad_file", **unknown, "is_current": True, "message": message}
