"""The command line. Its modules import little until a command runs, so that --help is quick."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from satpy_fy3 import FormatError, FormatWarning, __version__
from satpy_fy3.cli.check import check
from satpy_fy3.cli.common import say
from satpy_fy3.cli.extract import extract
from satpy_fy3.cli.grid import grid
from satpy_fy3.cli.image import image
from satpy_fy3.cli.info import info
from satpy_fy3.cli.sample import sample
from satpy_fy3.cli.storm import storm
from satpy_fy3.errors import printable


class _Group(click.Group):
    """Shows each warning and error as one line."""

    def invoke(self, ctx: click.Context) -> object:
        with warnings.catch_warnings(), _exiting_on_sigterm():
            warnings.simplefilter("default", FormatWarning)
            warnings.filterwarnings("ignore", "You will likely lose important projection")
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except MemoryError as error:
                raise click.ClickException(f"the machine is out of memory. {error}".strip()) from error
            except (FormatError, OSError) as error:
                raise click.ClickException(printable(" ".join(str(error).splitlines()))) from error


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """Unwind, so that partial outputs, locks and unpacked copies are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"Warning: {message}", err=True)


@click.group(
    cls=_Group,
    commands=[info, check, image, storm, extract, grid, sample],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Inspect, draw and grid FengYun-3 microwave and GNSS products.

    FILES are files, folders or quoted globs; their names say which product they are.
    The exit status is 0 when done, 1 if a file was bad or nothing could be made, and 2 for wrong usage.
    """
