"""satpy-fy3 match"""

import warnings
from collections.abc import Iterator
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
@click.option("-d", "--dataset", "datasets", required=True, multiple=True, help=common.DATASETS_HELP)
@click.option(
    "--with",
    "reference",
    metavar="REFERENCE",
    required=True,
    multiple=True,
    help="A table with times, grids or points in netCDF or GRIB, or FY-3 files. Repeat it for more files.",
)
@click.option(
    "--keep", metavar="DATASET", multiple=True, help="A dataset to put beside each pair, such as an angle or a flag."
)
@click.option(
    "--variable",
    multiple=True,
    help="The reference's column or variable, for all the datasets or once for each. NAME@500 chooses a level.",
)
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    help="The reference's column or variable for station, time, longitude, latitude or depth.",
)
@click.option("--radius", type=click.FloatRange(0, min_open=True), metavar="KM", help="The default suits the product.")
@click.option(
    "--minutes", type=float, default=30, show_default=True, help="The greatest difference in time from an instant."
)
@click.option("--units", multiple=True, help="The reference's units, for all the datasets or once for each.")
@click.option("--time-zone", metavar="ZONE", help="The zone of the reference's times, such as +08:00.")
@click.option(
    "--time-span",
    metavar="SPAN",
    help='The interval of each value of the reference: "1h before", "30min after", "6h around", day, month or instant.',
)
@click.option(
    "--local-time", type=float, metavar="HOUR", help="The mean solar hour of a daily layer's overpass, such as 13.5."
)
@click.option("--directions", type=common.choice("from", "towards"), help="The sense of the reference's directions.")
@click.option("--zenith-within", type=float, metavar="DEGREES", help="For another satellite: only views this similar.")
@common.place_options
@common.table_option
@click.option("--json", "as_json", is_flag=True, help="Print the statistics as JSON.")
@common.observation_options
def match(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    columns: tuple[str, ...],
    reference: tuple[str, ...],
    radius: float | None,
    lon: float | None,
    lat: float | None,
    output: Path,
    as_json: bool,
    **options: Any,
) -> None:
    """Write the pairs, print their statistics, and draw each dataset's pairs in a PNG beside the output.

    The command first prints how it has read the reference. What you declare wins over what the reference states.
    --lon and --lat give the place of a table that has no positions. A bad file is left out, with a warning and an exit
    status of 1.
    """
    if (lon is None) != (lat is None):
        raise UsageError("Give --lon together with --lat.")
    common.import_quickly("satpy_fy3.matchups.api")
    from satpy_fy3.catalogue.finding import expand, is_local
    from satpy_fy3.outputs.atomic import file_stem
    from satpy_fy3.pictures.page import save_figure

    paths = [path for each in reference for path in expand(each) if is_local(path)]
    if output.exists() and any(map(output.samefile, paths)):
        raise UsageError("The output would replace the reference; give it another name.")
    options |= {"radius": radius and radius * 1000, "place": None if lon is None else (lon, lat), "on_bad_file": "skip"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*There is no pair")
        pairs = satpy_fy3.match(files, datasets, reference, columns=_by_role(columns), progress=True, **options)
    if pairs.empty or not as_json:
        common.say(*_how_it_was_read(pairs), err=pairs.empty)
    if pairs.empty:
        raise NoDataError(f"{pairs.attrs['cause']} Nothing was written.")
    satpy_fy3.save_table(pairs, output)
    written = [output]
    rows = []
    for name, its_pairs in _by_dataset(pairs):
        stem = output.stem if len(datasets) == 1 else f"{output.stem}_{file_stem(name)}"
        written.append(output.with_name(f"{stem}.png"))
        save_figure(satpy_fy3.draw_matches(its_pairs), written[-1])
        statistics = _statistics(its_pairs)
        rows += [{**row, "dataset": name, "read_as": pairs.attrs["matched"][name]["read_as"]} for row in statistics]
        if not as_json:
            common.say(*_as_lines(name, pairs, statistics))
    if as_json:
        common.print_json(rows)
    else:
        common.say(*written)
    common.finish([pairs.attrs["cause"]] if "cause" in pairs.attrs else [], bool(pairs.attrs["skipped_files"]))


def _by_role(columns: tuple[str, ...]) -> dict[str, str]:
    if wrong := [text for text in columns if "=" not in text]:
        raise UsageError(f"--column takes ROLE=NAME, such as station=buoy_name, and not {wrong[0]!r}.")
    return {role.strip().lower(): name.strip() for role, _, name in (text.partition("=") for text in columns)}


def _by_dataset(pairs: "pd.DataFrame") -> Iterator[tuple[str, "pd.DataFrame"]]:
    names = [name for name in pairs.attrs["matched"] if name in pairs["dataset"].cat.categories]
    for name in names:
        yield name, pairs if len(names) == 1 else pairs[pairs["dataset"] == name]


def _how_it_was_read(pairs: "pd.DataFrame") -> Iterator[str]:
    yield "The reference was read as follows."
    for key, text in pairs.attrs["read_as"].items():
        yield f"  {key.replace('_', ' ') + ':':10}{text}"


def _as_lines(name: str, pairs: "pd.DataFrame", statistics: list[Attributes]) -> Iterator[str]:
    described = pairs.attrs["matched"][name]
    where = f", where {pairs.attrs['where']}" if "where" in pairs.attrs else ""
    if described["kind"] == "class":
        yield f"{name} and {described['reference']}{where}. Classes and flags have no bias."
        yield "satellite node            count"
        yield from map("{platform:10}{node:11}{count:10,}".format_map, statistics)
        return
    yield f"{name} minus {described['reference']}, in {described.get('units', 'unknown units')}{where}"
    yield "satellite node            count       bias        std       rmse  correlation"
    row = "{platform:10}{node:11}{count:10,}{bias:11.4g}{std:11.4g}{rmse:11.4g}{correlation:13.3f}"
    yield from map(row.format_map, statistics)


def _statistics(pairs: "pd.DataFrame") -> list[Attributes]:
    """Return the row of all pairs, and then the rows by satellite and by node."""
    groups = [[], *[["platform"]] * (pairs["platform"].nunique() > 1), ["platform", "node"]]
    tables = [satpy_fy3.match_statistics(pairs, by).reset_index(drop=not by) for by in groups]
    return [{"platform": "all", "node": "all", **row} for table in tables for row in table.to_dict("records")]
