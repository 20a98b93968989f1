"""The command line. Its modules import little until a command runs, so that --help is quick."""

import logging
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import click

from satpy_fy3 import FormatError, FormatWarning, __version__
from satpy_fy3.cli.check import check
from satpy_fy3.cli.common import say
from satpy_fy3.cli.export import export
from satpy_fy3.cli.extract import extract
from satpy_fy3.cli.flags import with_flags
from satpy_fy3.cli.grid import grid
from satpy_fy3.cli.image import image
from satpy_fy3.cli.info import info
from satpy_fy3.cli.match import match
from satpy_fy3.cli.monitor import monitor
from satpy_fy3.cli.occultations import occultations
from satpy_fy3.cli.sample import sample
from satpy_fy3.cli.storm import storm
from satpy_fy3.errors import NoDataError, UsageError, printable


class _Group(click.Group):
    """Shows each warning and each expected error as one line. An internal error keeps its traceback."""

    def invoke(self, ctx: click.Context) -> object:
        with warnings.catch_warnings(), _exiting_on_sigterm():
            warnings.simplefilter("default", FormatWarning)
            warnings.filterwarnings("ignore", "You will likely lose important projection")
            say_once = cache(lambda text: say(f"Warning: {text}", err=True))  # Python forgets what it has shown.
            warnings.showwarning = lambda message, *_, **__: say_once(str(message))
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except MemoryError as error:
                raise click.ClickException(f"the machine is out of memory. {error}".strip()) from error
            except (UsageError, NoDataError, FormatError, OSError) as error:
                failure = click.ClickException(printable(with_flags(" ".join(str(error).splitlines()))))
                failure.exit_code = 2 if isinstance(error, UsageError) else 1  # type: ignore[misc]
                raise failure from error


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into a normal exit, so that partial outputs, locks and unpacked copies are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _logging_with_times() -> Iterator[None]:
    """Send the package's log and its warnings to standard error, with times in UTC."""
    logger, handler = logging.getLogger("satpy_fy3"), logging.StreamHandler()
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    handler.addFilter(_make_printable)
    warnings.showwarning = lambda message, *_, **__: logger.warning("%s", with_flags(str(message)))
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Hide the tracebacks that a client logs when its scheduler stops. The command has its own message for that."""
    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "comm", "core")]
    loggers.append(logging.getLogger("tornado.application"))

    def hide(record: logging.LogRecord) -> bool:
        return False

    for logger in loggers:
        logger.addFilter(hide)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(hide)


@contextmanager
def _saying_when_compiling() -> Iterator[None]:
    logger = logging.getLogger("satpy_fy3.compiling")
    handler = logging.StreamHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def _make_printable(record: logging.LogRecord) -> bool:
    record.msg, record.args = printable(record.getMessage()), ()
    return True


@click.group(
    cls=_Group,
    commands=[info, check, image, storm, extract, export, grid, occultations, monitor, match, sample],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
@click.option("-v", "--verbose", is_flag=True, help="Log each step on standard error, with its time.")
@click.pass_context
def main(context: click.Context, verbose: bool) -> None:
    """Inspect, draw and grid FengYun-3 microwave and GNSS products.

    FILES are files, folders, quoted globs or URLs; their names say which product they are.
    The exit status is 0 when done, 1 if a file was bad or nothing could be made, and 2 for wrong usage.
    """
    if verbose:
        context.with_resource(_logging_with_times())
        return
    context.with_resource(_without_dasks_log())
    if sys.stderr.isatty():
        context.with_resource(_saying_when_compiling())
