"""`satpy_fy3.monitor` and `satpy_fy3.update_monitor`."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import xarray as xr

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.models import Model
from satpy_fy3.arguments import with_progress
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, Names, files_in, find_files
from satpy_fy3.catalogue.readers import ProductFile
from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.errors import FormatError, NoDataError, printable
from satpy_fy3.granules.collection import open_granule, skips_bad_files, warn_skipped
from satpy_fy3.monitoring.departures import Background
from satpy_fy3.monitoring.history import joined, summarised
from satpy_fy3.monitoring.measures import WITH_BACKGROUND, Measures, measure, stamp_of
from satpy_fy3.monitoring.problems import find_problems
from satpy_fy3.monitoring.storage import read_history, write_history
from satpy_fy3.outputs.atomic import output_lock
from satpy_fy3.swaths.scheduling import results_of


def monitor(
    filenames: Filenames,
    *,
    background: Filenames | None = None,
    history: xr.Dataset | Filename | None = None,
    reader: Names = None,
    satellite: Names = None,
    on_bad_file: str = "raise",
    progress: bool = False,
) -> xr.Dataset:
    """Measure the health of instruments from their files. docs/monitoring.md has the methods.

    Args:
        filenames: Files, folders and globs, which may be of several products and satellites.
        background: For MWRI, files of ERA5's tcwv, tclw, u10, v10 and sst, to measure the calibration offsets with.
        history: An earlier result, or the path of a `monitor.nc`. Its rows are kept, and its files are not read again.
        reader: Only the files of this reader or these readers are used.
        satellite: Only the files of this satellite or these satellites are used.
        on_bad_file: "raise", or "skip" to leave a bad file out with a warning.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        A Dataset. For MWTS and MWHS it has `mean`, `missing_fraction`, `failed`, `noise` and `striping` on (file,
        channel), `scan_bias` on (channel, position), and `flag_share` on `flag`. If the files are of several
        instruments, the last two have the dimension `instrument` in front. For every product it has `gap_start`,
        `gap_end` and `gap_instrument` on `gap`, and `newest_line` on `instrument`. For MWRI with a background it has
        `departure`, observed minus simulated, on (channel, node), and `file_departure` for each file.

    Examples:
        >>> monitor("inbox")["noise"].sel(channel="6").plot()  # doctest: +SKIP
    """
    skip = skips_bad_files(on_bad_file)
    past = history if history is None or isinstance(history, xr.Dataset) else read_history(history)
    try:
        found = find_files(filenames, reader, satellite)
    except NoDataError:  # After a purge there may be no file, and the history still stands.
        if past is None:
            raise
        found = {}
    new: list[Measures] = []
    newest: dict[str, Measures] = {}
    skipped: list[FormatError] = []
    model = Background(Model(files_in(background))) if background else None
    for result in _measured(found, set(() if past is None else past["seen"].values), model, progress):
        if isinstance(result, Measures):
            new.append(result)
            _keep_newest_view(result, newest)
        elif skip:
            warn_skipped(result)
            skipped.append(result)
        else:
            raise result
    if model and (waiting := [each.file for each in new if "MWRI" in each.instrument and not each.departures]):
        warnings.warn(
            f"The background does not cover {len(waiting)} file(s), such as {printable(waiting[0])}.", stacklevel=2
        )
    if past is None and not new:
        raise skipped[0]
    return summarised(joined(past, new)).assign_attrs(skipped_files=list(map(str, skipped)))


def update_monitor(
    filenames: Filenames,
    output: Filename,
    *,
    background: Filenames | None = None,
    reader: Names = None,
    satellite: Names = None,
    on_bad_file: str = "raise",
    progress: bool = False,
) -> xr.Dataset:
    """Add files to `monitor.nc` in a folder, and write `index.html` beside it. This is what `satpy-fy3 monitor` does.

    Args:
        filenames: Files, folders and globs. Once there is a history, a folder may be empty.
        output: The folder to write to.
        background: As for `monitor`.
        reader: Only the files of this reader or these readers are added.
        satellite: Only the files of this satellite or these satellites are added.
        on_bad_file: "raise", or "skip" to leave a bad file out with a warning.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The whole history, as `monitor` returns it. The attribute `problems` lists what is wrong with the newest data.

    Examples:
        >>> update_monitor("inbox", "health").attrs["problems"]  # doctest: +SKIP
        []
    """
    from satpy_fy3.monitoring.page import write_page

    path = Path(output).expanduser() / "monitor.nc"
    with output_lock(path):
        past = path if path.exists() else None
        history = monitor(
            filenames,
            background=background,
            history=past,
            reader=reader,
            satellite=satellite,
            on_bad_file=on_bad_file,
            progress=progress,
        )
        write_history(history, path)
        problems = find_problems(history)
        write_page(history, problems, path.with_name("index.html"))
    return history.assign_attrs(problems=[f"{each.instrument}: {each.message}" for each in problems if each.is_current])


def _measured(
    found: FoundFiles, seen: set[str], background: Background | None, progress: bool
) -> Iterator[Measures | FormatError]:
    tasks = []
    for stamp, path in {stamp_of(path): path for path in found}.items():
        # A reanalysis comes days after the files, so those that still lack their departures are read again.
        wants_background = background and (match := found[path]) and match.product.offers(CHANNELS[0])
        if stamp + WITH_BACKGROUND not in seen and (wants_background or stamp not in seen):
            tasks.append(partial(_measure, path, found[path], stamp, background))
    return results_of(with_progress(tasks, "Measuring", progress))


def _measure(
    path: Filename, match: ProductFile | None, stamp: str, background: Background | None
) -> Measures | FormatError:
    try:
        return measure(open_granule(path, match=match), stamp, background)
    except FormatError as error:
        return error.with_traceback(None)


def _keep_newest_view(measures: Measures, newest: dict[str, Measures]) -> None:
    """Drop the older of two files' views, so that memory does not grow with the files."""
    if measures.view and (rival := newest.setdefault(measures.instrument, measures)) is not measures:
        older, newest[measures.instrument] = sorted([rival, measures], key=lambda each: each.end_time)
        older.view = None
