"""satpy-fy3 grid"""

import os
from collections.abc import Sequence
from typing import Any

import click
from click.core import ParameterSource

import satpy_fy3
from satpy_fy3.aliases import Attributes
from satpy_fy3.cli import common
from satpy_fy3.cli.common import say
from satpy_fy3.cli.flags import with_flags
from satpy_fy3.errors import NoDataError, UsageError


@click.command(cls=common.Command, short_help="Grid days of orbits to netCDF, GeoTIFF or PNG.")
@common.files_argument
@common.datasets_option
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("--region", metavar="FILE", help=f"{common.REGION_HELP} Cells outside it stay empty.")
@click.option(
    "--cell", type=click.FloatRange(1e-6, 180), metavar="DEGREES", help="The size of the cells for --bbox or --region."
)
@click.option("-o", "--output", required=True, type=click.Path(), help="A .nc, .tif or .png file, or a folder.")
@click.option(
    "--statistic",
    type=common.choice("mean", "min", "max", "count", "latest", "std"),
    default="mean",
    show_default=True,
)
@click.option(
    "--method",
    type=common.choice("auto", "bucket", "nearest"),
    default="auto",
    show_default=True,
    help="auto takes nearest where buckets would leave holes.",
)
@click.option(
    "--period",
    type=common.choice("pass", "day", "pentad", "dekad", "month"),
    help="One output a UTC period, which later runs add to; or with pass, one output a file.",
)
@click.option("--format", type=common.choice("nc", "tif", "png"), help="For a folder. The default is nc.")
@click.option("--time-axis", is_flag=True, help="Give netCDF a time dimension, so that files join along it.")
@click.option("--fill-value", type=float, metavar="N", help="Mark empty cells with N instead of NaN, for NCO and GIS.")
@common.observation_options
@click.option("--on-bad-file", type=common.choice("skip", "raise"), default="skip", show_default=True)
@click.option("--overwrite", is_flag=True, help="Make every output from the files given, whatever it holds.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry an output.")
@click.pass_context
def grid(
    context: click.Context,
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    area: str | None,
    bbox: tuple[float, ...] | None,
    cell: float | None,
    output: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Grid days of orbits. Each field comes with the count and the mean time of its observations.

    A period's output holds every observation that it has ever been given, each once, so old files can be purged.
    Files that are bad or cannot be used are listed at the end, and make the exit status 1.
    """
    if (area and (bbox or cell)) or (bbox and not cell) or (cell and not (bbox or options["region"])):
        raise UsageError("Give either --area, or --bbox with --cell, or --region.")
    common.import_quickly("satpy_fy3.periods.api")
    chosen = satpy_fy3.get_area(bbox, cell) if bbox else area
    is_file = output.lower().endswith((".nc", ".tif", ".tiff", ".png"))
    target = output if is_file else common.output_folder(output)
    given = {
        name: value for name, value in options.items() if context.get_parameter_source(name) != ParameterSource.DEFAULT
    }
    given |= {} if bbox else {"cell": cell}
    reports: list[Attributes] = []

    def show(report: Attributes) -> None:
        report["note"] = with_flags(report["note"])
        for unused in report["unused"]:
            unused["reason"] = with_flags(unused["reason"])
        reports.append(report)
        if not as_json and report["output"]:
            say(f"{report['action']} {report['output']}" + (f" ({report['note']})" if report["note"] else ""))

    try:
        satpy_fy3.update_grids(files, datasets, chosen, target, progress=True, callback=show, **given)
    except BaseException as error:
        if reports:  # A file that an output holds may also belong in a later one, which was not reached.
            stopped = {"output": None, "period": None, "action": "stopped", "note": with_flags(str(error))}
            reports.append({**stopped, "added": [], "held": [], "skipped": [], "unused": []})
        raise
    finally:
        if as_json:
            common.print_json(reports)
    _conclude(
        reports,
        is_chain=options["period"] == "pass"
        or (bool(options["period"]) and not (options["start_time"] or options["end_time"])),
        has_condition=bool(options["where"]),
    )


def _conclude(reports: Sequence[Attributes], is_chain: bool, has_condition: bool) -> None:
    skipped = (each for report in reports for each in report["skipped"])
    if bad := list(dict.fromkeys(f"  {os.path.basename(each['file'])}: {each['reason']}" for each in skipped)):
        say(f"Skipped {len(bad)} bad file(s):", *bad, err=True)
    for report in (report for report in reports if report["unused"]):
        unused = [f"  {each['file']}: {each['reason']}" for each in report["unused"]]
        say(f"Could not use {len(unused)} file(s) for {report['output'] or 'any output'}:", *unused, err=True)
    if not reports and is_chain:
        say("Warning: there is no file to grid, or none that reaches the area.", err=True)
    elif not any(report["output"] or report["unused"] for report in reports):
        condition = " and meets the condition" if has_condition else ""
        raise NoDataError(f"no observation lies in this area, time and node{condition}, so nothing was written")
    if bad or any(report["unused"] for report in reports):
        raise SystemExit(1)
