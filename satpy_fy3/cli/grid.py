"""satpy-fy3 grid"""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

from satpy_fy3.cli import common

_KINDS = {".nc": "nc", ".tif": "tif", ".tiff": "tif", ".png": "png"}
_TIME = click.DateTime(["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"])


@click.command(short_help="Grid days of orbits to netCDF, GeoTIFF or PNG.")
@common.files_argument
@click.option(
    "-d", "--dataset", "datasets", multiple=True, required=True, help="A dataset or composite; repeat it for more."
)
@click.option("--area", required=True, help=common.AREA_HELP)
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="A .nc, .tif or .png file, or a folder."
)
@click.option(
    "--statistic", type=click.Choice(["mean", "min", "max", "count", "latest"]), default="mean", show_default=True
)
@click.option(
    "--method",
    type=click.Choice(["auto", "bucket", "nearest"]),
    default="auto",
    show_default=True,
    help="auto takes nearest where buckets would leave holes.",
)
@click.option("--node", type=click.Choice(["ascending", "descending"]), help="Only these lines. The default is both.")
@click.option(
    "--period", type=click.Choice(["day", "month"]), help="One output a UTC period, with its date in the name."
)
@click.option(
    "--start", type=_TIME, metavar="TIME", help="Only lines from this UTC time, as 2024-09-15 or 2024-09-15T06:00."
)
@click.option("--end", type=_TIME, metavar="TIME", help="Only lines before this UTC time.")
@click.option("--format", "kind", type=click.Choice(["nc", "tif", "png"]), help="For a folder. The default is nc.")
@common.resolution_option
@click.option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler whose workers can read the files.")
@click.option("--on-bad-file", type=click.Choice(["skip", "raise"]), default="skip", show_default=True)
@click.option("--overwrite", is_flag=True, help="Make every output again, whatever is there.")
def grid(files: tuple[str, ...], datasets: tuple[str, ...], area: str, output: Path, **options: Any) -> None:
    """Grid days of orbits, with the count and the mean time of the observations beside each field.

    Outputs appear whole or not at all, and a second run makes only those that are missing or have new input.
    Skipped files are listed in the output and at the end, and make the exit status 1.
    """
    kind = _kind(output, options["kind"])
    if options["start"] and options["end"] and options["start"] >= options["end"]:
        raise common.WrongUsage("--end must be after --start.")
    from satpy_fy3.gridding.api import Gridder, checked_area, connected
    from satpy_fy3.products.collection import open_collection

    with common.judging_usage():
        checked = checked_area(area, len(datasets))
        collection = open_collection(common.find_files(files), True, options["on_bad_file"] == "skip")
        settings = {name: options[name] for name in ("statistic", "method", "node", "resolution")}
        gridder = Gridder(collection, list(dict.fromkeys(datasets)), checked, **settings)
    with ExitStack() as closing:
        with common.judging_usage():
            scheduler = closing.enter_context(connected(options["scheduler"]))
        outcomes = _produce_all(gridder, output, kind, scheduler, options)
    skipped = dict.fromkeys(
        [error.brief for error in collection.skipped] + [line for each in outcomes for line in each.skipped]
    )
    if skipped:
        click.echo("\n  ".join([f"Skipped {len(skipped)} bad file(s):", *skipped]), err=True)
    if all(outcome.action == "no data" for outcome in outcomes):
        raise click.ClickException("no observation lies in this area, time and node, so nothing was written")
    if skipped:
        raise SystemExit(1)


def _kind(output: Path, asked: str | None) -> str:
    by_name = _KINDS.get(output.suffix.lower())
    if by_name and asked and by_name != asked:
        raise common.WrongUsage(f"--format {asked} does not fit the name {output}.")
    return by_name or asked or "nc"


def _produce_all(gridder: Any, output: Path, kind: str, scheduler: Any, options: dict[str, Any]) -> list[Any]:
    from satpy_fy3.production.production import produce, windows

    outcomes = []
    for window in windows(gridder, options["period"], options["start"], options["end"]):
        targets = _targets(gridder, output, kind, window)
        with common.dask_progress(window.label or "Gridding"):
            outcomes.append(outcome := produce(gridder, window, targets, scheduler, options["overwrite"]))
        for target in targets if outcome.action != "no data" else ():
            click.echo(f"{outcome.action} {target}" + (f" ({outcome.note})" if outcome.note else ""))
    return outcomes


def _targets(gridder: Any, output: Path, kind: str, window: Any) -> dict[Path, Any]:
    """Name a window's outputs: one file, or a PNG for each of several datasets."""
    from satpy_fy3.outputs.atomic import file_stem
    from satpy_fy3.outputs.geotiff import write_geotiff
    from satpy_fy3.outputs.netcdf import write_netcdf
    from satpy_fy3.production.production import default_stem

    names = [quantity.name for quantity in gridder.quantities]
    if output.suffix.lower() not in _KINDS:
        output /= f"{default_stem(gridder, window)}.{kind}"

    def named(dataset: str = "") -> Path:
        return output.with_stem("_".join(filter(None, [output.stem, file_stem(dataset), window.label])))

    if kind != "png":
        return {named(): write_netcdf if kind == "nc" else write_geotiff}
    from satpy_fy3.pictures.drawing import write_gridded_png

    return {named(name if len(names) > 1 else ""): partial(write_gridded_png, name) for name in names}
