"""`satpy_fy3.update_grids`."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import as_list, check_choice, output_path
from satpy_fy3.catalogue.finding import Filenames, Names, as_filenames
from satpy_fy3.errors import UnknownNameError, UsageError
from satpy_fy3.geography.areas import AreaOrBox
from satpy_fy3.geography.fitting import grid_and_region
from satpy_fy3.outputs.stored import KINDS
from satpy_fy3.periods.request import PERIOD_STARTS, UpdateResult, digest
from satpy_fy3.periods.running import Runner
from satpy_fy3.periods.work import outputs_among, work_on_days, work_on_granules
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time


def update_grids(
    filenames: Filenames,
    datasets: Iterable[str] | None,
    area: AreaOrBox | None,
    output: Filename,
    *,
    period: str | None = None,
    region: Filename | None = None,
    cell: float | None = None,
    statistic: str | None = None,
    method: str | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    format: str | None = None,
    time_axis: bool = False,
    fill_value: float | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    scheduler: Scheduler = None,
    where: Where = None,
    on_bad_file: str = "skip",
    overwrite: bool = False,
    progress: bool = False,
    callback: Callable[[Attributes], None] | None = None,
    mask_bad_quality: bool = True,
    beidou_carriers: tuple[str | float, str | float] | None = None,
) -> list[Attributes]:
    """Grid files to netCDF, GeoTIFF or PNG, and keep the output of each period up to date.

    This is what `satpy-fy3 grid` does. A period's output holds every observation that it has ever been given, each
    once, so the function can be called again whenever files arrive.

    Args:
        filenames: Files, folders and globs of one product, or daily outputs of this function.
        datasets: As for `grid`, but as text. For daily outputs, None takes all that they have.
        area: As for `grid`. For daily outputs, None takes their area.
        output: A .nc, .tif or .png file, or a folder.
        period: "day", "pentad", "dekad" or "month". With "pass", each file that reaches the area has its own output.
            With None, one output is made from just the files given.
        region: As for `grid`. With a region, the area may be None.
        cell: As for `grid`.
        statistic: As for `grid`. The default is "mean", or the statistic of the daily outputs.
        method: As for `grid`.
        node: As for `grid`.
        start_time: Only lines from this time are added.
        end_time: Only lines before this time are added.
        format: "nc", "tif" or "png", if `output` is a folder. The default is "nc".
        time_axis: Whether netCDF gets a time dimension, so that the files can be joined along it.
        fill_value: The number that marks empty cells, instead of NaN. Without `period`, netCDF is then netCDF-3.
        resolution: As for `grid`.
        reader: Only the files of this reader or these readers are used.
        satellite: Only the files of this satellite or these satellites are used.
        wind_background: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`. For daily outputs, it chooses those that were made with this condition.
        on_bad_file: "skip" reports a bad file and goes on. "raise" stops with a `FormatError`.
        overwrite: Whether to make every output from the files given, whatever it holds.
        progress: Whether to show progress bars on a terminal.
        callback: A function that is called with each output's report as soon as that output is done.
        mask_bad_quality: As for `grid`.
        beidou_carriers: As for `grid`.

    Returns:
        A report for each output, with the keys `output`, `period`, `action`, `note`, `added`, `held`, `skipped` and
        `unused`. Bad files that belong to no output are in a last report, whose `output` is None.

    Examples:
        >>> reports = update_grids("inbox", ["btemp_36.5h"], "global_025deg", "daily", period="day")  # doctest: +SKIP
        >>> [report["action"] for report in reports]  # doctest: +SKIP
        ['up to date', 'wrote']
    """
    with Selection.of(locals(), datasets) as selection:
        check_choice("period", period, ("pass", *PERIOD_STARTS, None))
        arguments = as_filenames(filenames)
        names = _dataset_names(selection.datasets)
        output = output_path(output)
        settings: Attributes = {
            "output": output,
            "selection": selection,
            "where": selection.wanted.where,
            "kind": _kind(output, format, time_axis, fill_value),
            "period": period,
            "time_axis": time_axis,
            "fill_value": None if fill_value is None else float(fill_value),
            "overwrite": overwrite,
            "arguments": digest(sorted(os.path.abspath(str(each)) for each in arguments), selection.satellites),
        }
        choices = {key: value for key, value in {"statistic": statistic, "method": method}.items() if value is not None}
        has_place = area is not None or bool(region)
        if outputs := outputs_among(arguments, output, brings_settings=bool(names) and has_place):
            if region or period == "pass":
                raise UsageError(
                    "Daily outputs keep their cells and their days, so they take no region and no `period='pass'`."
                )
            checked = None if area is None else grid_and_region(area, None, cell, len(names))[0]
            runs, unusable = work_on_days(outputs, names, checked, settings, choices)
        else:
            runs = work_on_granules(arguments, names, area, region, cell, settings | choices)
            unusable = []
        runners = (Runner(request, files) for request, files in runs)
        results = _of_each_pass(runners) if period == "pass" else (result for each in runners for result in each.run())
        reports = []
        for result in itertools.chain(results, unusable):
            reports.append(result.as_dict())
            if callback:
                callback(reports[-1])
    return reports


def _dataset_names(datasets: Iterable[object]) -> list[str]:
    names = as_list(datasets)
    for name in names:
        if not isinstance(name, str):
            raise UsageError(f"An output is named after its datasets, so give their names as text, and not {name!r}.")
    return names


def _kind(output: Path, asked: str | None, time_axis: bool, fill_value: float | None) -> str:
    check_choice("format", asked, ("nc", "tif", "png", None))
    kind = KINDS.get(output.suffix.lower(), asked or "nc")
    if asked not in (None, kind):
        raise UsageError(f"The format {asked} does not fit the name {output}.")
    if time_axis and kind != "nc":
        raise UsageError("Only netCDF can have a time axis.")
    if fill_value is not None and (kind == "png" or not (math.isfinite(fill_value) and abs(fill_value) < 3.4e38)):
        raise UsageError("A fill value must be a number such as -9999, and the output must be netCDF or GeoTIFF.")
    return kind


def _of_each_pass(runners: Iterable[Runner]) -> Iterator[UpdateResult]:
    """Yield the results of one file after another. A name is unknown only if no file has it."""
    lacking, is_known = [], False
    for runner in runners:
        try:
            yield from (each for each in runner.run() if each.action != "no data" or each.skipped or each.unused)
            is_known = True
        except UnknownNameError as error:
            lacking.append((runner.files[0].path, error))
    if lacking and not is_known:
        raise lacking[0][1]
    yield from (UpdateResult(unused={path: str(error)}) for path, error in lacking)
