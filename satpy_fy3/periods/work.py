"""Decide whether the files given are granules or daily outputs, and turn the settings into requests for them."""

import datetime as dt
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import reader_name
from satpy_fy3.catalogue.finding import FoundFiles, expand, is_folder, is_local, one_product, walk
from satpy_fy3.catalogue.readers import ReaderSpec, identify, load_readers
from satpy_fy3.errors import NoDataError, UsageError
from satpy_fy3.geography.areas import Area, AreaOrBox, name_in_outputs
from satpy_fy3.geography.fitting import grid_and_region
from satpy_fy3.outputs.atomic import file_stem
from satpy_fy3.outputs.stored import KINDS, StoredOutput, UnavailableOutput, UnreadableOutput
from satpy_fy3.periods.inputs import InputFile, input_files, with_unique_stamps
from satpy_fy3.periods.naming import OUTPUT_NAME
from satpy_fy3.periods.planner import counts_samples_of_events
from satpy_fy3.periods.request import Request, UpdateResult, digest, periods_in
from satpy_fy3.swaths.expressions import Name
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.times import Window

#: A request with its files.
Work = tuple[Request, list[InputFile]]


def work_on_granules(
    arguments: list[Filename],
    datasets: list[str],
    area: AreaOrBox | None,
    region: Filename | None,
    cell: float | None,
    settings: Attributes,
) -> list[Work]:
    if not datasets or (area is None and region is None):
        raise UsageError("Give the datasets and the area. Only daily outputs of grid bring their own.")
    checked, regions = grid_and_region(area, region, cell, len(datasets))
    if settings["period"] not in (None, "pass"):
        _fixed(checked)
    try:
        found = settings["selection"].find(arguments)
    except NoDataError:
        if settings["period"]:  # An hour in which nothing has arrived is normal for a chain.
            return []
        raise
    sources = list(map(str, settings["selection"].wanted.sources_of(*datasets)))
    if settings["period"] and all(map(_is_folder_or_glob, arguments)) and _are_of_other_products(found, sources):
        warnings.warn(f"None of the files is of a product that has {', '.join(sources)}.", stacklevel=3)
        return []
    product, found = one_product(found, sources)
    names = tuple(dict.fromkeys(_as_the_reader_spells(name, product) for name in datasets))
    area_name = checked.area_id if regions or area is None else name_in_outputs(area, checked)
    request = Request(product, names, checked, area_name=area_name, region=regions, **settings)
    if request.period != "pass":
        return [(request, input_files(found))]
    by_output = defaultdict(list)
    for file in input_files(found):
        by_output[_output_of_a_pass(request, file)].append(file)
    return [
        (replace(request, period=None, output=path, is_of_one_pass=True), files) for path, files in by_output.items()
    ]


def _as_the_reader_spells(name: str, product: ReaderSpec) -> str:
    dataset = Name(name).dataset
    return dataset.lower() if product.offers(dataset) else name


def _is_folder_or_glob(argument: Filename) -> bool:
    return any(is_folder(path) or str(path) != str(argument) for path in expand(argument))


def _are_of_other_products(found: FoundFiles, datasets: list[str]) -> bool:
    """Return whether the datasets are known, but only in products that none of the files is of."""
    present = {match.product for match in found.values() if match}
    if any(product.is_generic or any(map(product.offers, datasets)) for product in present):
        return False
    return any(all(map(product.offers, datasets)) for product in load_readers().values())


def _output_of_a_pass(request: Request, file: InputFile) -> Path:
    """Name an output after a file. Two receptions of one name share an output, which has the lines of both."""
    stem, output = re.sub(r"(?i)(\.(hdf5?|h5|nc4?|sp3|bin|gz|bz2|z))+$", "", file.name), request.output
    if output.suffix.lower() in KINDS:
        path = output.with_name(file_stem(output.stem, stem) + output.suffix)
    else:
        names = (
            request.datasets
            if len(request.datasets) <= 3
            else (request.datasets[0], f"{len(request.datasets) - 1}more{digest(request.datasets)[:4]}")
        )
        statistic = request.statistic if request.statistic != "mean" else ""
        stem = file_stem(stem, "+".join(names), request.area_name, statistic, *request.sample_choices)
        path = output / f"{stem}.{request.kind}"
    return path


def outputs_among(arguments: list[Filename], output: Path, brings_settings: bool) -> dict[Filename, bool]:
    """Return the files to take as earlier outputs, and whether each was named directly.

    With granules, there are none.
    """
    found: dict[Filename, bool] = {}
    for path in (path for argument in arguments for path in expand(argument)):
        found |= (
            dict.fromkeys(walk(path, quietly=True), False) if is_local(path) and os.path.isdir(path) else {path: True}
        )
    readers, outputs = load_readers().values(), dict[Filename, bool]()
    for path, is_direct in found.items():
        if identify(path, readers):
            if brings_settings:
                return {}
        elif (
            is_local(path)
            and Path(path).suffix.lower() in KINDS
            and (is_direct or not os.path.basename(path).startswith("FY3"))
        ):
            # A chain may keep its outputs inside its inbox. They are not inputs, even when the inbox is empty.
            is_own = not is_direct and brings_settings and output.resolve() in Path(path).resolve().parents
            outputs |= {} if is_own else {path: is_direct}
    # Other programs' pictures may lie in a chain's inbox.
    if brings_settings and not any(is_direct or _looks_like_an_output(path) for path, is_direct in outputs.items()):
        return {}
    return outputs


def _looks_like_an_output(path: Filename) -> bool:
    with suppress(UnreadableOutput, UnavailableOutput):
        return bool(OUTPUT_NAME.fullmatch(os.path.basename(path)) or StoredOutput(Path(path)).record())
    return False


def work_on_days(
    paths: dict[Filename, bool],
    datasets: list[str],
    area: Area | None,
    settings: Attributes,
    choices: Attributes,
) -> tuple[list[Work], list[UpdateResult]]:
    """Return a request for each set of daily outputs with the same settings, and a report on those that are
    unusable.
    """
    from satpy_fy3.periods.context import area_fingerprint
    from satpy_fy3.periods.days import DailyOutput, area_of, sort_days

    selection: Selection = settings["selection"]
    if any(moment and moment.time() != dt.time() for moment in selection.window):
        raise UsageError("Daily outputs cannot be cut, so the start and the end must be at midnight UTC.")
    # In a folder, other files are ignored, unless their names show that they are outputs which cannot be read.
    given = [(DailyOutput(path), is_direct) for path, is_direct in paths.items()]
    broken = [day for day, is_direct in given if day.error and (is_direct or OUTPUT_NAME.fullmatch(day.name))]
    broken = [day for day in broken if selection.reaches(day.may_span)]
    others = [
        day
        for day, is_direct in given
        if not (day.error or day.is_named) and (is_direct or day.record.format_version == 1)
    ]
    wanted = {**choices, "datasets": [name.lower() for name in datasets], "satellites": selection.satellites}
    if selection.node:
        wanted["node"] = selection.node
    wanted |= {
        "where": selection.wanted.where.lower(),
        "expressions": selection.wanted.expressions,
        "readers": list(map(reader_name, selection.readers)),
        "mask_bad_quality": selection.options.mask_bad_quality,
        "area": area and area_fingerprint(_fixed(area)),
    }
    readers, days = load_readers(), [day for day, _ in given if day.is_named and not day.error]
    period_of = partial(_period_of, length=settings["period"])
    days = [day for day in days if selection.reaches(period_of(day) if settings["period"] else day.may_span)]
    miscounted = [day for day in days if counts_samples_of_events(day.record, readers[day.record.settings["reader"]])]
    groups, unused = sort_days([day for day in days if day not in miscounted], wanted, period_of)
    unused |= {
        day.path: "satpy_fy3 0.2 counted its events on every sample, so make that day again" for day in miscounted
    }
    unused |= {day.path: "it is not an output of `period='day'` from satpy_fy3 0.2 or later" for day in others}
    if settings["output"].suffix.lower() in KINDS:
        _refuse_two_in_one_file(groups, period_of)
    if not (groups or broken or unused):
        raise NoDataError(f"none of the {len(given)} file(s) is a daily output with the settings that were asked for")
    runs: list[Work] = []
    for days in groups:
        own = days[0].settings(wanted["datasets"])
        names = tuple(sorted(own["datasets"], key=lambda name: [*wanted["datasets"], name.lower()].index(name.lower())))
        recorded = {
            "statistic": own["statistic"],
            "selection": replace(selection, node=own["node"]),
            "area_name": days[0].area_name,
            "where": own.get("where", ""),
            "from_days": True,
        }
        request = Request(readers[own["reader"]], names, area or area_of(days), **(settings | recorded))
        its_broken = [day for day in broken if day.is_named and period_of(day) == period_of(days[0])]
        runs.append((request, with_unique_stamps([*days, *its_broken])))
    placed = {file for _, files in runs for file in files}
    errors = [day.error for day in broken if day.error]
    if errors and not selection.bad_files.skip:
        raise errors[0]
    unplaced = UpdateResult(skipped=[day.error for day in broken if day.error and day not in placed], unused=unused)
    return runs, [unplaced] if unplaced.skipped or unplaced.unused else []


def _period_of(day: InputFile, length: str | None) -> Window:
    return next(periods_in(day.may_span, length)).window if length else Window()


def _refuse_two_in_one_file(groups: Sequence[Sequence[InputFile]], period_of: Callable[[InputFile], Window]) -> None:
    first_days: dict[Window, InputFile] = {}
    for days in groups:
        if (other := first_days.setdefault(period_of(days[0]), days[0])) is not days[0]:
            raise UsageError(
                f"{other.name} and {days[0].name} have different settings, so they cannot go into one file. "
                "Write to a folder, or choose with `datasets=`, `area=`, `statistic=`, `node=` or `where=`."
            )


def _fixed(area: Area) -> AreaDefinition:
    if not isinstance(area, AreaDefinition):
        raise UsageError(
            f"The area {area.area_id} is fitted to the data, so later files could not be added to a period. "
            "Choose an area with a fixed extent."
        )
    return area
