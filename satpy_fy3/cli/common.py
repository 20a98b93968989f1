"""What the subcommands share: finding files, options, progress and errors."""

import glob
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import click

_Item = TypeVar("_Item")
files_argument = click.argument("files", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON: a list with an entry a file.")
resolution_option = click.option("--resolution", type=int, help="In metres, for WindRAD. The default is the finest.")
AREA_HELP = (
    "global_025deg, global_010deg, nsidc_north_25km, nsidc_north_12km, nsidc_south_25km, nsidc_south_12km, "
    "ease2_global_25km, china, northwest_pacific; any Satpy area; or an area file, as FILE or FILE:NAME."
)


class WrongUsage(click.ClickException):
    """Like click's UsageError, on one line."""

    exit_code = 2


@contextmanager
def judging_usage() -> Iterator[None]:
    """The library refuses a wrong name or setting with a ValueError."""
    try:
        yield
    except ValueError as error:
        raise WrongUsage(" ".join(str(error).splitlines())) from error


def find_files(arguments: Sequence[str]) -> list[str]:
    """Expand folders and globs. A file named outright is always taken."""
    found = []
    for argument in arguments:
        matches = [argument] if os.path.lexists(argument) else sorted(glob.glob(argument, recursive=True))
        if not matches:
            raise click.ClickException(f"{argument}: no such file or folder")
        for match in matches:
            found += _files_in(match) if os.path.isdir(match) else [match]
    if not found:
        raise click.ClickException(f"no FY-3 product that satpy_fy3 reads is in {', '.join(arguments)}")
    return list({os.path.abspath(path): path for path in found}.values())


def _files_in(folder: str) -> list[str]:
    from satpy_fy3.products.catalogue import find_product

    paths = sorted(
        os.path.join(parent, name) for parent, _, names in os.walk(folder) for name in names if name[0] != "."
    )
    others = [path for path in paths if not find_product(path)]
    if others:
        listed = ", ".join(os.path.basename(path) for path in others[:3]) + (" and more" if len(others) > 3 else "")
        click.echo(
            f"Warning: {folder}: passed over {len(others)} file(s) of no product that is read: {listed}", err=True
        )
    return sorted(set(paths) - set(others))


def with_progress(items: Sequence[_Item], label: str) -> Iterator[_Item]:
    """Show a bar on a terminal while many items are worked through."""
    with click.progressbar(
        items, label=label, file=sys.stderr, hidden=len(items) < 3 or not sys.stderr.isatty()
    ) as bar:
        yield from bar


@contextmanager
def dask_progress(label: str) -> Iterator[None]:
    """Show a bar on a terminal while granules are gridded on this machine."""
    from dask.callbacks import Callback

    with click.progressbar(length=100, label=label, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:

        def advance(key: Any, _: Any, graph: Any, state: dict[str, Any], __: Any) -> None:
            if str(key).startswith(("granule-", "finish-")):
                bar.update(max(0, 100 * len(state["finished"]) // len(graph) - bar.pos))

        with Callback(posttask=advance):
            yield
        bar.update(100 - bar.pos)


def print_json(reports: Iterable[object]) -> None:
    click.echo(json.dumps(_strict(list(reports)), indent=1, default=str))


def _strict(value: object) -> object:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
