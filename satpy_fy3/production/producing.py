"""Bring every output that some files bear on up to date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

from satpy_fy3.outputs.locking import turn_at
from satpy_fy3.outputs.record import Input
from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.production.inputs import GivenFile, by_stamp
from satpy_fy3.production.naming import Folder, OutputName, output_names
from satpy_fy3.production.periods import Period, periods_in
from satpy_fy3.production.request import Outcome, Request
from satpy_fy3.production.task import OutputTask
from satpy_fy3.windows import Window

if TYPE_CHECKING:
    from collections.abc import Callable

    from satpy_fy3.production.workshop import Workshop


def produce(request: Request, files: Sequence[GivenFile], workshop: "Callable[[], Workshop]") -> Iterator[Outcome]:
    """`workshop` gives what gridding and writing need. It is called only if there is work to do."""
    folder = Folder(request.output)
    plan = _by_period(request, files, folder) if request.period else _one_window(request, files)
    stamps = {file.stamp for file in files}
    for period, its_files in sorted(plan.items()):
        for name in _names(request, period, its_files):
            task = _task(name, period, its_files, folder)
            if outcome := task.outcome_if_nothing_is_new(folder.record(task.output.path), stamps):
                yield outcome
                continue
            from satpy_fy3.production.updating import update

            tools = workshop()
            with turn_at(name.lock):  # another run may have changed the folder meanwhile
                outcome = update(_task(name, period, its_files, Folder(request.output)), tools)
            yield outcome


def _task(name: OutputName, period: Period, files: list[GivenFile], folder: Folder) -> OutputTask:
    platforms = {file.platform for file in files if file.span} or {file.platform for file in files}
    return OutputTask(name, StoredOutput(name.choose(folder, platforms)), period, files)


def _names(request: Request, period: Period, files: list[GivenFile]) -> list[OutputName]:
    sound = [file for file in files if file.span]
    first = min(sound, key=lambda file: file.span or Window()) if sound else files[0]
    if request.period:
        return output_names(request, first.sensor, period.label)
    return output_names(
        request, first.sensor, "", request.window.start or (first.granule.start_time if first.granule else None)
    )


def _one_window(request: Request, files: Sequence[GivenFile]) -> dict[Period, list[GivenFile]]:
    near = [file for file in files if file.may_span.meets(request.window)]
    chosen = [file for file in near if not file.span or file.span.meets(request.window)]
    return {Period("", request.window): chosen} if chosen else {}


def _by_period(request: Request, files: Sequence[GivenFile], folder: Folder) -> dict[Period, list[GivenFile]]:
    """A file that some record knows is not opened."""
    length = str(request.period)

    @cache
    def recorded(sensor: str, label: str) -> dict[str, Input]:
        paths = [path for name in output_names(request, sensor, label) for path in name.existing(folder).values()]
        return by_stamp([each for record in map(folder.record, paths) if record for each in record.inputs])

    near = [file for file in files if file.may_span.meets(request.window)]
    for file in near:
        periods = periods_in(file.may_span, length) if file.named_start else ()
        known = filter(None, (recorded(file.sensor, period.label).get(file.stamp) for period in periods))
        file.recorded_span = next((each.span for each in known), None)
    plan = defaultdict(list)
    for file in near:
        for period in periods_in(file.span.within(request.window), length) if file.span else ():
            plan[period].append(file)
    # A file that will not open is placed by its name, and taken to be as long as the others.
    lengths = [end - start for start, end in filter(None, (file.span for file in near)) if start and end]
    longest = max(lengths, default=dt.timedelta(seconds=1))
    for file in near:
        if not file.span and file.named_start:
            guessed = Window(file.named_start, file.named_start + longest).within(request.window)
            for period in periods_in(guessed, length):
                plan[period].append(file)
    return plan
