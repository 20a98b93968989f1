"""What the subcommands share: options, progress, lines out and errors."""

import atexit
import datetime as dt
import gc
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TypeVar

import click

from satpy_fy3.cli import typed
from satpy_fy3.errors import printable
from satpy_fy3.windows import Window

_Item = TypeVar("_Item")
files_argument = click.argument("files", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry a file.")
datasets_option = click.option(
    "-d", "--dataset", "datasets", multiple=True, help="A dataset or composite; repeat it for more."
)
FOLDER = click.Path(file_okay=False, path_type=Path)
resolution_option = click.option("--resolution", type=int, help="In metres, for WindRAD. The default is the finest.")
AREA_HELP = (
    "global_025deg, global_010deg, nsidc_north_25km, nsidc_north_12km, nsidc_south_25km, nsidc_south_12km, "
    "ease2_global_25km, ease_global_25km, ease_north_25km, ease_south_25km, china, northwest_pacific; "
    "any Satpy area; or an area file, as FILE or FILE:NAME."
)


_Command = TypeVar("_Command", bound=Callable[..., None])
node_option = click.option(
    "--node", type=typed.choice("ascending", "descending"), help="Only these lines. The default is both."
)
bbox_option = click.option(
    "--bbox", nargs=4, type=typed.DEGREES, metavar="W S E N", help="In degrees. With E less than W, it crosses 180."
)


background_option = click.option(
    "--wind-background",
    type=click.Path(exists=True, dir_okay=False),
    multiple=True,
    help="For winds from WindRAD L1: a netCDF of 10 m winds, or a WindRAD L2 file.",
)


def selection_options(command: _Command) -> _Command:
    """Add --reader and --satellite."""
    reader = click.option("--reader", "readers", type=typed.READER, multiple=True, help="Only this reader's files.")
    satellite = click.option(
        "--satellite", "satellites", type=typed.SATELLITE, multiple=True, help="Only this satellite's, such as FY-3D."
    )
    return reader(satellite(command))


def place_options(command: _Command) -> _Command:
    """Add --lon and --lat."""
    lon = click.option("--lon", type=typed.LONGITUDE, help="The longitude of one fixed place.")
    return lon(click.option("--lat", type=typed.LATITUDE, help="Its latitude.")(command))


def place_or_file(lon: float | None, lat: float | None, path: str | None, option: str) -> tuple[float, float] | None:
    if (lon is None) != (lat is None) or (lon is None) == (path is None):
        raise WrongUsage(f"Give either {option}, or --lon with --lat.")
    return None if lon is None or lat is None else (lon, lat)


def window_options(command: _Command) -> _Command:
    """Add --start and --end."""
    start = click.option("--start", type=typed.TIME, help="Only lines from this time, as 2024-09-15T06:00. It is UTC.")
    return start(click.option("--end", type=typed.TIME, help="Only lines before this time.")(command))


def window_of(start: dt.datetime | None, end: dt.datetime | None) -> Window:
    if Window(start, end).is_empty:
        raise WrongUsage("--end must be after --start.")
    return Window(start, end)


def output_folder(path: Path) -> Path:
    """Warn if a name that looks like a file's is about to become a folder's."""
    path = path.expanduser()
    if path.suffix[1:].isalpha() and not path.is_dir():
        say(
            f"Warning: {path} is taken as a folder, as this command writes no {path.suffix} file of that name", err=True
        )
    return path


def say(*lines: object, err: bool = False) -> None:
    """Print lines, with whatever came from a file or its name made harmless."""
    click.echo("\n".join(map(printable, lines)), err=err)


def finish(problems: Sequence[object], warned_of_bad_files: bool) -> None:
    for problem in problems:
        say(f"Error: {problem}", err=True)
    if problems or warned_of_bad_files:
        raise SystemExit(1)


class WrongUsage(click.ClickException):
    """Like click's UsageError, on one line."""

    exit_code = 2


@contextmanager
def judging_usage() -> Iterator[None]:
    """The library refuses a wrong name or setting with a ValueError."""
    try:
        yield
    except ValueError as error:
        raise WrongUsage(printable(" ".join(str(error).splitlines()))) from error


def with_progress(items: Sequence[_Item], label: str) -> Iterator[_Item]:
    """Show a bar on a terminal while many items are worked through."""
    with click.progressbar(
        items, label=label, file=sys.stderr, hidden=len(items) < 3 or not sys.stderr.isatty()
    ) as bar:
        yield from bar


def import_quickly(module: str) -> None:
    """Import with the garbage collector off. It would search the libraries' objects again and again, and at exit."""
    if module not in sys.modules:
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()
            atexit.register(gc.freeze)


def print_json(reports: Iterable[object]) -> None:
    click.echo(json.dumps(_strict(list(reports)), indent=1, default=str))


def _strict(value: object) -> object:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
