"""`satpy_fy3.monitor`, `satpy_fy3.monitor_problems` and `satpy_fy3.update_monitor`."""

import warnings
from collections.abc import Mapping
from numbers import Real

import pandas as pd
import xarray as xr

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.models import Model
from satpy_fy3.arguments import output_path
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, Names, files_in
from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.errors import FormatError, NoDataError, UsageError, printable
from satpy_fy3.monitoring.checks import reviews_of
from satpy_fy3.monitoring.departures import Background
from satpy_fy3.monitoring.format_1 import migrated
from satpy_fy3.monitoring.history import joined, summarised, with_sounder_files
from satpy_fy3.monitoring.measures import Measures, measure
from satpy_fy3.monitoring.problems import Problem, Supply, find_problems
from satpy_fy3.monitoring.stamps import WITH_BACKGROUND, stamp_of
from satpy_fy3.monitoring.storage import read_history, write_history
from satpy_fy3.outputs.atomic import output_lock
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.times import Time

_MOST_HOURS = 1_000_000


def monitor(
    filenames: Filenames,
    *,
    background: Filenames | None = None,
    history: xr.Dataset | Filename | None = None,
    reader: Names = None,
    satellite: Names = None,
    on_bad_file: str = "raise",
    progress: bool = False,
    start_time: Time | None = None,
    end_time: Time | None = None,
    scheduler: Scheduler = None,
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
        start_time: Only files that have a line at or after this time are measured. A file is always measured whole.
        end_time: Only files that have a line before this time are measured.
        scheduler: As for `grid`.

    Returns:
        A Dataset. For MWTS and MWHS it has `mean`, `missing_fraction`, `failed`, `noise` and `striping` on (file,
        channel), `scan_bias` on (channel, position), and `flag_share` on `flag`. If the files are of several
        instruments, the last two have the dimension `instrument` in front. For every product it has `gap_start`,
        `gap_end` and `gap_instrument` on `gap`, and `newest_line` on `instrument`. For MWRI with a background it has
        `departure`, observed minus simulated, on (channel, node), and `file_departure` for each file. docs/formats.md
        lists the other measures, and `monitor_problems` judges them all.

    Examples:
        >>> monitor("inbox")["noise"].sel(channel="6").plot()  # doctest: +SKIP
    """
    with Selection.of(locals()) as selection:
        return _history(selection, filenames, background, history)


def monitor_problems(
    history: xr.Dataset | Filename, *, gaps: bool = True, max_age: float | None = None
) -> pd.DataFrame:
    """List what is or was wrong in a monitoring history. docs/monitoring.md has the rules.

    Args:
        history: A result of `monitor` or `update_monitor`, or the path of a `monitor.nc`.
        gaps: Whether a gap is a problem. Give False for direct broadcasts, which have a gap after each pass.
        max_age: The hours after which an instrument that has sent nothing is silent. The default is a day and the
            length of two files. For files from an archive, it is counted only up to the other instruments' newest line.

    Returns:
        A row for each problem, with its `kind`, `instrument`, `channel`, `start_time`, `end_time` and `message`. The
        channel may be a dataset, and it is empty for a problem of whole files. `is_current` marks the problems that the
        newest data have, which come first. `is_recent` also marks those that ended in the instrument's newest day.

    Examples:
        >>> monitor_problems("health/monitor.nc").query("is_current")  # doctest: +SKIP
    """
    supply = _supply(gaps, max_age)
    history = _given_history(history)
    table = pd.DataFrame(find_problems(history, reviews_of(history, supply.now), supply), columns=Problem._fields)
    return table.astype({"start_time": "M8[ns]", "end_time": "M8[ns]", "is_current": bool, "is_recent": bool})


def update_monitor(
    filenames: Filenames,
    output: Filename,
    *,
    background: Filenames | None = None,
    reader: Names = None,
    satellite: Names = None,
    on_bad_file: str = "raise",
    progress: bool = False,
    start_time: Time | None = None,
    end_time: Time | None = None,
    scheduler: Scheduler = None,
    gaps: bool = True,
    max_age: float | None = None,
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
        start_time: As for `monitor`.
        end_time: As for `monitor`.
        scheduler: As for `grid`.
        gaps: Whether a gap is a problem. Give False for direct broadcasts, which have a gap after each pass.
        max_age: As for `monitor_problems`.

    Returns:
        The whole history, as `monitor` returns it. The attribute `problems` lists what is wrong with the newest data,
        and `ended_problems` lists the problems that ended in an instrument's newest day.

    Examples:
        >>> update_monitor("inbox", "health").attrs["problems"]  # doctest: +SKIP
        []
    """
    from satpy_fy3.monitoring.page import write_page  # Only the page needs Matplotlib.

    with Selection.of(locals()) as selection:
        supply = _supply(gaps, max_age)
        path = output_path(output) / "monitor.nc"
        with output_lock(path):
            history = _history(selection, filenames, background, path if path.exists() else None)
            write_history(history, path)
            reviews = reviews_of(history, supply.now)
            problems = find_problems(history, reviews, supply)
            write_page(history, reviews, problems, supply, path.with_name("index.html"))
    return history.assign_attrs(
        problems=[str(each) for each in problems if each.is_current],
        ended_problems=[str(each) for each in problems if each.is_recent and not each.is_current],
    )


def _supply(gaps: bool, max_age: float | None) -> Supply:
    now = pd.Timestamp.now("UTC").tz_localize(None)
    if max_age is None:
        return Supply(gaps, None, now)
    if not isinstance(max_age, Real) or not 0 < max_age <= _MOST_HOURS:
        raise UsageError(f"`max_age=` is a number of hours above 0 and up to {_MOST_HOURS:,}, and not {max_age!r}.")
    return Supply(gaps, pd.Timedelta(hours=max_age), now)


def _given_history(given: xr.Dataset | Filename) -> xr.Dataset:
    return migrated(given if isinstance(given, xr.Dataset) else read_history(given))


def _history(
    selection: Selection, filenames: Filenames, background: Filenames | None, earlier: xr.Dataset | Filename | None
) -> xr.Dataset:
    past = None if earlier is None else with_sounder_files(_given_history(earlier))
    try:
        found = selection.find(filenames)
    except NoDataError:  # After a purge there may be no file, and the history still stands.
        if past is None:
            raise
        found = {}
    model = _background(selection, background) if background else None
    seen = set(() if past is None else past["seen"].values)
    paths = {stamp_of(path): path for path in found}
    new = _measured(selection, _unseen(found, paths, seen, bool(model)), model)
    if model and (waiting := [each.file for each in new if "MWRI" in each.instrument and not each.departures]):
        warnings.warn(
            f"The background does not cover {len(waiting)} file(s), such as {printable(waiting[0])}.", stacklevel=3
        )
    if past is None and not new:
        raise selection.bad_files.first_among(found) or NoDataError("none of the files is of those times")
    return summarised(joined(past, new, paths.keys())).assign_attrs(skipped_files=selection.bad_files.messages)


def _background(selection: Selection, filenames: Filenames) -> Background | None:
    """With `on_bad_file="skip"`, a bad model costs only the offsets. They are measured when a good one is given."""
    try:
        return Background(Model(files_in(filenames)))
    except FormatError as error:
        selection.bad_files.skip_or_raise(error)
        return None


def _unseen(found: FoundFiles, paths: Mapping[str, Filename], seen: set[str], has_background: bool) -> FoundFiles:
    unseen = {}
    for stamp, path in paths.items():
        match = found[path]
        # A reanalysis comes days after the files, so those that still lack their departures are read again.
        wants_background = has_background and match and match.product.offers(CHANNELS[0])
        if stamp + WITH_BACKGROUND not in seen and (wants_background or stamp not in seen):
            unseen[path] = match
    return unseen


def _measured(selection: Selection, found: FoundFiles, background: Background | None) -> list[Measures]:
    """Measure every copy of a granule. The history chooses among them, because they may come in different runs."""
    stamps = {str(path): stamp_of(path) for path in found}
    granules = selection.open_in_turn(found, "Measuring")
    stamped = ((granule, stamps[granule.source.name]) for granule in granules if selection.has_lines_of(granule))
    new = []
    newest: dict[str, Measures] = {}
    for _, measures in selection.map(lambda pair: measure(pair[0], pair[1], background), stamped):
        new.append(measures)
        _keep_newest_view(measures, newest)
    return new


def _keep_newest_view(measures: Measures, newest: dict[str, Measures]) -> None:
    """Drop the older of two files' views, so that memory does not grow with the files."""
    if measures.view and (rival := newest.setdefault(measures.instrument, measures)) is not measures:
        older, newest[measures.instrument] = sorted([rival, measures], key=lambda each: each.end_time)
        older.view = None
