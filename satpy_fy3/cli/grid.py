"""satpy-fy3 grid"""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.cli import common, typed
from satpy_fy3.cli.common import WrongUsage, say
from satpy_fy3.cli.finding import find_files, one_product
from satpy_fy3.errors import FormatError
from satpy_fy3.products.options import ReaderOptions

if TYPE_CHECKING:
    from satpy_fy3.geography.area_spec import AreaSpec
    from satpy_fy3.production.request import Outcome, Request
    from satpy_fy3.production.workshop import Workshop


@click.command(cls=typed.Command, short_help="Grid days of orbits to netCDF, GeoTIFF or PNG.")
@common.files_argument
@click.option(
    "-d", "--dataset", "datasets", multiple=True, required=True, help="A dataset or composite; repeat it for more."
)
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("--cell", type=click.FloatRange(1e-6, 180), metavar="DEGREES", help="The size of --bbox's cells.")
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="A .nc, .tif or .png file, or a folder."
)
@click.option(
    "--statistic", type=typed.choice("mean", "min", "max", "count", "latest", "std"), default="mean", show_default=True
)
@click.option(
    "--method",
    type=typed.choice("auto", "bucket", "nearest"),
    default="auto",
    show_default=True,
    help="auto takes nearest where buckets would leave holes.",
)
@common.node_option
@click.option("--period", type=typed.choice("day", "month"), help="One output a UTC period, which later runs add to.")
@common.window_options
@click.option("--format", "kind", type=typed.choice("nc", "tif", "png"), help="For a folder. The default is nc.")
@click.option("--time-axis", is_flag=True, help="Give netCDF a time dimension, so that files join along it.")
@common.resolution_option
@common.selection_options
@common.background_option
@click.option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler whose workers can read the files.")
@click.option("--on-bad-file", type=typed.choice("skip", "raise"), default="skip", show_default=True)
@click.option("--overwrite", is_flag=True, help="Make every output from the files given, whatever it holds.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry an output.")
def grid(files: tuple[str, ...], as_json: bool, scheduler: str | None, **options: Any) -> None:
    """Grid days of orbits, with the count and the mean time of the observations for each field.

    A period's output holds every observation that it has ever been given, each once, so old files can be purged.
    Files that are bad or cannot be used are listed at the end, and make the exit status 1.
    """
    from satpy_fy3.production.inputs import given_files
    from satpy_fy3.production.producing import produce

    outcomes = []
    with common.judging_usage(), ExitStack() as closing:
        request, paths = _request(files, options)
        given = given_files(paths, request)

        @cache
        def workshop() -> "Workshop":
            from satpy_fy3.gridding.scheduling import connected
            from satpy_fy3.production.workshop import Workshop

            client, progress = (
                closing.enter_context(connected(scheduler)),
                partial(common.with_progress, label="Gridding"),
            )
            return Workshop(request, given, client, progress, _draw)

        try:
            for outcome in produce(request, given, workshop):
                outcomes.append(outcome)
                if not as_json and outcome.action != "no data":
                    say(f"{outcome.action} {outcome.path}" + (f" ({outcome.note})" if outcome.note else ""))
        finally:
            skipped = [file.error for file in given if file.error] + [each for one in outcomes for each in one.skipped]
            if as_json:
                common.print_json(_reports(outcomes, skipped))
    _conclude(outcomes, skipped)


def _request(files: tuple[str, ...], options: Entries) -> "tuple[Request, list[str]]":
    from satpy_fy3.production.request import Request

    window, area, (output, kind) = common.window_of(options["start"], options["end"]), _area(options), _output(options)
    product, paths = one_product(find_files(files, options["readers"], options["satellites"]), options["datasets"])
    datasets = tuple(dict.fromkeys(name.lower() if product.offers(name) else name for name in options["datasets"]))
    same = ("statistic", "method", "node", "resolution", "period", "time_axis", "overwrite", "satellites")
    choices = {name: options[name] for name in same} | {"skip_bad_files": options["on_bad_file"] == "skip"}
    choices["options"] = ReaderOptions(wind_background=options["wind_background"])
    return Request(product, datasets, area, output, kind, window=window, arguments=files, **choices), paths


def _area(options: Entries) -> "AreaSpec":
    from satpy_fy3.geography.area_spec import AreaSpec, Box

    if bool(options["area"]) == bool(options["bbox"]) or bool(options["bbox"]) != bool(options["cell"]):
        raise WrongUsage("Give either --area, or --bbox with --cell.")
    return AreaSpec(options["area"]) if options["area"] else AreaSpec(box=Box(*options["bbox"]), cell=options["cell"])


def _output(options: Entries) -> tuple[Path, str]:
    from satpy_fy3.outputs.stored import KINDS

    output, asked = options["output"].expanduser(), options["kind"]
    by_name = KINDS.get(output.suffix.lower())
    if by_name and asked and by_name != asked:
        raise WrongUsage(f"--format {asked} does not fit the name {output}.")
    if options["time_axis"] and (by_name or asked or "nc") != "nc":
        raise WrongUsage("--time-axis is for netCDF.")
    return output if by_name else common.output_folder(output), by_name or asked or "nc"


def _draw(*arguments: Any) -> None:
    from satpy_fy3.pictures.drawing import write_gridded_png

    write_gridded_png(*arguments)


def _reports(outcomes: "Sequence[Outcome]", skipped: Sequence[FormatError]) -> list[Attributes]:
    def listed(errors: Sequence[FormatError]) -> list[dict[str, str]]:
        return [{"file": error.filename, "reason": error.reason} for error in dict.fromkeys(errors)]

    reports: list[Attributes] = [
        {
            "output": None if each.action == "no data" else str(each.path),
            "period": each.period or None,
            "action": each.action,
            "note": each.note,
            "added": each.added,
            "skipped": listed(each.skipped),
            "unused": [{"file": path, "reason": reason} for path, reason in each.unused.items()],
        }
        for each in outcomes
    ]
    if unplaced := [error for error in skipped if not any(error in each.skipped for each in outcomes)]:
        blank: Attributes = {"output": None, "period": None, "action": "no data", "note": "", "added": [], "unused": []}
        reports.append({**blank, "skipped": listed(unplaced)})
    return reports


def _conclude(outcomes: "Sequence[Outcome]", skipped: Sequence[FormatError]) -> None:
    if bad := list(dict.fromkeys(f"  {error.brief}" for error in skipped)):
        say(f"Skipped {len(bad)} bad file(s):", *bad, err=True)
    for outcome in (each for each in outcomes if each.refused):
        unused = [f"  {path}: {reason}" for path, reason in outcome.unused.items()]
        say(f"Could not use {len(unused)} file(s) for {outcome.path}:", *unused, err=True)
    if all(outcome.action == "no data" for outcome in outcomes):
        raise click.ClickException("no observation lies in this area, time and node, so nothing was written")
    if bad or any(outcome.refused for outcome in outcomes):
        raise SystemExit(1)
