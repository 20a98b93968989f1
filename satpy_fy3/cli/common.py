"""What the subcommands share: parameter types, options and printing."""

import atexit
import gc
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import TypeVar

import click

from satpy_fy3.ancillary.parsing import parse_degrees, parse_latitude, parse_longitude
from satpy_fy3.arguments import output_path, satellite_name, table_path
from satpy_fy3.cli.flags import with_flags
from satpy_fy3.errors import UsageError, printable
from satpy_fy3.times import parse_time

files_argument = click.argument("files", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry a file.")
DATASET_HELP = 'A dataset or composite, "NAME=EXPRESSION" for your own, or "DATASET[0]" for one layer, view or bin.'
DATASETS_HELP = f"{DATASET_HELP} Repeat it for more."
datasets_option = click.option("-d", "--dataset", "datasets", multiple=True, help=DATASETS_HELP)
where_option = click.option(
    "--where",
    metavar="CONDITION",
    multiple=True,
    help='Only samples that meet it, as in "land_sea_mask==3 and latitude>0". If it is repeated, all must hold.',
)
FOLDER = click.Path(file_okay=False)
resolution_option = click.option("--resolution", type=int, help="In metres, for WindRAD. The default is the finest.")
AREA_HELP = (
    "global_025deg, global_010deg, nsidc_north_25km, nsidc_north_12km, nsidc_south_25km, nsidc_south_12km, "
    "ease2_global_25km, ease_global_25km, ease_north_25km, ease_south_25km, china, northwest_pacific; "
    "any Satpy area; or an area file, as FILE or FILE:NAME."
)


Box = tuple[float, float, float, float]
_Command = TypeVar("_Command", bound=Callable[..., None])


class _Parsed(click.ParamType):
    """A parameter type made from a function that raises ValueError for wrong text."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


TIME, SATELLITE = _Parsed("time", parse_time), _Parsed("satellite", satellite_name)
DEGREES = _Parsed("degrees", parse_degrees)
LONGITUDE, LATITUDE = _Parsed("degrees", parse_longitude), _Parsed("degrees", parse_latitude)


def choice(*names: str) -> click.Choice:
    return click.Choice(names, case_sensitive=False)


class Command(click.Command):
    """A command that also accepts commas between an option's values, as in --bbox 120,8,150,30."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        counts = {flag: each.nargs for each in self.params for flag in each.opts if each.nargs > 1}
        return super().parse_args(ctx, _with_lists_split(args, counts))


def _with_lists_split(args: Sequence[str], counts: dict[str, int]) -> list[str]:
    result, wanted = [], 0
    for argument in args:
        flag, _, attached = argument.partition("=")
        if flag in counts:
            result.append(flag)
            wanted, argument = counts[flag], attached
        if wanted:
            words = [word for word in re.split("[\\s,;/\N{FULLWIDTH COMMA}]+", argument.strip("[]() ")) if word]
            result += words
            wanted = max(0, wanted - len(words))
        elif flag not in counts:
            result.append(argument)
    return result


node_option = click.option(
    "--node", type=choice("ascending", "descending"), help="Only these lines. The default is both."
)
bbox_option = click.option(
    "--bbox",
    nargs=4,
    type=DEGREES,
    metavar="W S E N",
    help="In degrees. With E less than W, it crosses 180.",
)


REGION_HELP = "A shapefile, GeoJSON or GeoPackage. FILE:NAME takes one feature."
background_option = click.option(
    "--wind-background",
    type=click.Path(exists=True, dir_okay=False),
    multiple=True,
    help="For winds from WindRAD L1: 10 m winds in netCDF or GRIB, or a WindRAD L2 file.",
)


scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler whose workers can read the files."
)


def _table_path(context: click.Context, parameter: click.Parameter, path: str) -> Path:
    return table_path(path)


table_option = click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False),
    callback=_table_path,
    help="A .csv, .nc or .parquet file.",
)


def selection_options(command: _Command) -> _Command:
    """Add --reader and --satellite."""
    reader = click.option("--reader", metavar="READER", multiple=True, help="Only this reader's files.")
    satellite = click.option("--satellite", type=SATELLITE, multiple=True, help="Only this satellite's, such as FY-3D.")
    return reader(satellite(command))


def style_options(command: _Command) -> _Command:
    """Add --title, --range, --colormap and --units."""
    options = [
        click.option("--title", help="A title in place of the usual one."),
        click.option(
            "--range",
            "value_range",
            nargs=2,
            type=float,
            metavar="LOW HIGH",
            help="Of the colours, in the colour bar's units.",
        ),
        click.option("--colormap", metavar="NAME", help="One of Matplotlib's colour maps."),
        click.option("--units", help="Of the colour bar, such as m/s or degC."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def place_options(command: _Command) -> _Command:
    """Add --lon and --lat."""
    lon = click.option("--lon", type=LONGITUDE, help="The longitude of one fixed place.")
    return lon(click.option("--lat", type=LATITUDE, help="Its latitude.")(command))


def place_or_file(lon: float | None, lat: float | None, path: str | None, option: str) -> tuple[float, float] | None:
    if (lon is None) != (lat is None) or (lon is None) == (path is None):
        raise UsageError(f"Give either {option}, or --lon with --lat.")
    return None if lon is None or lat is None else (lon, lat)


def window_options(command: _Command) -> _Command:
    """Add --start and --end."""
    start = click.option(
        "--start",
        "start_time",
        type=TIME,
        help="Only lines from this time, as 2024-09-15T06:00. It is UTC.",
    )
    return start(click.option("--end", "end_time", type=TIME, help="Only lines before this time.")(command))


def observation_options(command: _Command) -> _Command:
    """Add the options that choose the observations and say how to read them."""
    options: list[Callable[[_Command], _Command]] = [
        node_option,
        where_option,
        window_options,
        resolution_option,
        selection_options,
        background_option,
        scheduler_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def area_or_box(area: str | None, bbox: Box | None) -> str | Box | None:
    if area and bbox:
        raise UsageError("Give --area or --bbox, not both.")
    return area or bbox


def output_folder(name: str) -> Path:
    """Return the folder to write to, and warn if its name looks like that of a file."""
    path = output_path(name)
    if re.fullmatch(r"(?i)\.([^\W\d_]+|nc4|h5|hdf5)", path.suffix) and not path.is_dir():
        say(
            f"Warning: {path} is taken as a folder, as this command writes no {path.suffix} file of that name", err=True
        )
    return path


def say(*lines: object, err: bool = False) -> None:
    """Print lines, and escape any control characters that came from a file or its name."""
    text = "\n".join(map(printable, lines))
    click.echo(with_flags(text) if err else text, err=err)


def finish(problems: Sequence[object], warned_of_bad_files: bool) -> None:
    for problem in problems:
        say(f"Error: {problem}", err=True)
    if problems or warned_of_bad_files:
        raise SystemExit(1)


def import_quickly(module: str) -> None:
    """Import a module with the garbage collector off, which saves it from searching the libraries' objects many
    times.
    """
    if module not in sys.modules:
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()
            atexit.register(gc.freeze)


def print_json(reports: Iterable[object]) -> None:
    click.echo(json.dumps(as_strict_json(list(reports)), indent=1, default=str))


def as_strict_json(value: object, nan: str | None = None) -> object:
    """Replace NaN by null and infinity by text, because JSON has neither."""
    if isinstance(value, dict):
        return {key: as_strict_json(item, nan) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_strict_json(item, nan) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return nan if math.isnan(value) else str(value)
    return value
