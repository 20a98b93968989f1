"""satpy-fy3 match"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import satpy_fy3
from satpy_fy3.aliases import Attributes
from satpy_fy3.cli import common
from satpy_fy3.errors import NoDataError, UsageError

if TYPE_CHECKING:
    import pandas as pd


@click.command(cls=common.Command, short_help="Compare with buoys, a model or another satellite.")
@common.files_argument
@click.option("-d", "--dataset", required=True, help=common.DATASET_HELP)
@click.option(
    "--with",
    "reference",
    metavar="REFERENCE",
    required=True,
    multiple=True,
    help="A table with times, a netCDF or GRIB grid, or FY-3 files; repeat it for more files.",
)
@click.option(
    "--variable", help="The reference's column or variable. A grid's u and v give wind_speed and wind_direction."
)
@click.option("--radius", type=click.FloatRange(0, min_open=True), metavar="KM", help="The default suits the product.")
@click.option("--minutes", type=float, default=30, show_default=True, help="The greatest difference in time.")
@click.option("--units", help="The reference's units, if it does not state them.")
@click.option("--directions", type=common.choice("from", "towards"), help="The sense of the reference's directions.")
@click.option("--zenith-within", type=float, metavar="DEGREES", help="For another satellite: only views this similar.")
@common.place_options
@common.table_option
@click.option("--json", "as_json", is_flag=True, help="Print the statistics as JSON.")
@common.observation_options
def match(
    files: tuple[str, ...],
    dataset: str,
    reference: tuple[str, ...],
    radius: float | None,
    lon: float | None,
    lat: float | None,
    output: Path,
    as_json: bool,
    **options: Any,
) -> None:
    """Write the pairs, print their statistics, and draw them in a PNG beside the output.

    --lon and --lat give the place of a table that has no positions. A bad file is left out, with a warning and an exit
    status of 1.
    """
    if (lon is None) != (lat is None):
        raise UsageError("Give --lon together with --lat.")
    common.import_quickly("satpy_fy3.matchups.api")
    from satpy_fy3.catalogue.finding import expand, is_local
    from satpy_fy3.pictures.page import save_figure

    paths = [path for each in reference for path in expand(each) if is_local(path)]
    if output.exists() and any(map(output.samefile, paths)):
        raise UsageError("The output would replace the reference; give it another name.")
    options |= {"radius": radius and radius * 1000, "place": None if lon is None else (lon, lat), "on_bad_file": "skip"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "There is no pair")
        pairs = satpy_fy3.match(files, dataset, reference, progress=True, **options)
    if pairs.empty:
        raise NoDataError(f"{pairs.attrs['cause']} Nothing was written.")
    satpy_fy3.save_table(pairs, output)
    save_figure(satpy_fy3.draw_matches(pairs), output.with_suffix(".png"))
    if as_json:
        common.print_json(_statistics(pairs))
    else:
        row = "{platform:10}{node:11}{count:10,}{bias:11.4g}{std:11.4g}{rmse:11.4g}{correlation:13.3f}"
        units = pairs.attrs["datasets"]["value"].get("units", "unknown units")
        where = f", where {pairs.attrs['where']}" if "where" in pairs.attrs else ""
        common.say(f"{pairs.attrs['dataset']} minus {pairs.attrs['reference']}, in {units}{where}")
        common.say("satellite node            count       bias        std       rmse  correlation")
        common.say(*map(row.format_map, _statistics(pairs)), output, output.with_suffix(".png"))
    common.finish([], bool(pairs.attrs["skipped_files"]))


def _statistics(pairs: "pd.DataFrame") -> list[Attributes]:
    """Return the row of all pairs, and then the rows by satellite and by node."""
    groups = [[], *[["platform"]] * (pairs["platform"].nunique() > 1), ["platform", "node"]]
    tables = [satpy_fy3.match_statistics(pairs, by).reset_index(drop=not by) for by in groups]
    return [{"platform": "all", "node": "all", **row} for table in tables for row in table.to_dict("records")]
