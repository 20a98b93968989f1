"""Sort a run's files into periods and outputs, and bring each output up to date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from satpy_fy3.errors import warn
from satpy_fy3.outputs.atomic import output_lock
from satpy_fy3.outputs.stored import InputRecord, StoredOutput
from satpy_fy3.periods.inputs import InputFile, OutputTask
from satpy_fy3.periods.naming import OutputFolder, OutputName, lock_path, output_names
from satpy_fy3.periods.planner import plan
from satpy_fy3.periods.request import Period, Request, UpdateResult, periods_in
from satpy_fy3.times import Window

if TYPE_CHECKING:
    from satpy_fy3.periods.context import RunContext


_TICK = dt.timedelta(microseconds=1)


@dataclass
class Runner:
    request: Request
    files: Sequence[InputFile]
    #: The fingerprints of other requests that were found to have the same settings, for example after an upgrade.
    _equivalents: set[tuple[str, str, tuple[str, ...]]] = field(default_factory=set)
    _context: "RunContext | None" = None

    def run(self) -> Iterator[UpdateResult]:
        """Update every output that the files belong in, in time order."""
        reported = set()
        for result in self._results():
            reported |= {error.filename for error in result.skipped}
            if result.warning:
                warn(result.path, result.warning)
            yield result
        if unplaced := [file.error for file in self.files if file.error and file.error.filename not in reported]:
            yield UpdateResult(skipped=unplaced)

    def _results(self) -> Iterator[UpdateResult]:
        folder, finished = self.recall(), dict[Period, set[InputFile]]()
        if self._spreads_whole_periods(folder):
            yield from self._results_on_cluster(folder, finished)
        self._open_unknown(self.files)
        # After a cluster's work, only a file whose lines lie far from the time in its name can be left.
        # An update may find other times in a file than an earlier release recorded, so the files are sorted again.
        while left := {
            period: files
            for period, files in self.by_period().items()
            if period not in finished or not finished[period].issuperset(files)
        }:
            for period, files in left.items():
                yield from self.results_if_unchanged(period, files, folder) or self.update_locked(period, files)
                finished[period] = finished.get(period, set()).union(files)

    def _open_unknown(self, files: Sequence[InputFile]) -> None:
        unknown = self._unknown(files)
        workers = self.request.selection.workers
        # Most of the time goes to each file's digest, which threads can share.
        outcomes = workers.in_threads(partial(file.attempt, self.request) for file in unknown)
        for file, outcome in zip(workers.with_progress(unknown, "Opening"), outcomes, strict=True):
            file.take(outcome, self.request)

    def _unknown(self, files: Sequence[InputFile]) -> list[InputFile]:
        return [
            file for file in files if not (file.entry or file.error) and self.request.selection.reaches(file.may_span)
        ]

    def _pending(self, folder: OutputFolder) -> dict[Period, list[InputFile]]:
        periods = self.by_period().items()
        return {
            each: files
            for each, files in periods
            if self._unknown(files) or not self.results_if_unchanged(each, files, folder)
        }

    def _spreads_whole_periods(self, folder: OutputFolder) -> bool:
        """Return whether there is a cluster, and several periods need work.

        The granules of a single period are spread instead.
        """
        workers = self.request.selection.workers
        if not self.request.period or not workers.may_be_a_cluster:
            return False
        starts = {
            period: [file.named_start or dt.datetime.min for file in files]
            for period, files in self._pending(folder).items()
        }
        busy = [
            period
            for period, times in starts.items()
            if any(period.window.meets(Window(each, each + _TICK)) for each in times)
        ]
        return len(busy) > 1 and workers.client is not None

    def _results_on_cluster(
        self, folder: OutputFolder, finished: dict[Period, set[InputFile]]
    ) -> Iterator[UpdateResult]:
        from satpy_fy3.periods.cluster import update_on_cluster

        periods, pending = self.by_period(), self._pending(folder)
        with closing(update_on_cluster(self.request, pending, _update_on_worker)) as answers:
            for period, files in self.request.selection.workers.with_progress(list(periods.items()), "Gridding"):
                results = next(answers) if period in pending else self.results_if_unchanged(period, files, folder)
                if results is not None:
                    finished[period] = set(files)
                    yield from results

    def recall(self) -> OutputFolder:
        """Set each file's `entry` from the outputs' records, so that the file need not be opened."""
        request, folder = self.request, OutputFolder(self.request.output)

        @cache
        def recorded(sensor: str, label: str) -> dict[str, InputRecord]:
            paths = [path for name in output_names(request, sensor, label) for path in name.existing(folder)]
            return {
                stamp: each
                for record in map(folder.record, paths)
                if record
                for stamp, each in record.by_stamp().items()
            }

        if request.is_of_one_pass and (record := folder.record(request.output)):
            for file in self.files:
                file.entry = file.entry or record.by_stamp().get(file.stamp)
        for file in self.files if request.period else ():
            for period in periods_in(file.may_span, str(request.period)) if file.is_named else ():
                if (entry := recorded(file.sensor, period.label).get(file.stamp)) and entry.span:
                    file.entry = file.entry or entry
        return folder

    def by_period(self) -> dict[Period, list[InputFile]]:
        """Return the files that may have lines in each period that this run may add to."""
        request, found = self.request, defaultdict(list)
        if not request.period:
            return {
                Period("", request.window): [file for file in self.files if request.selection.reaches(file.may_span)]
            }
        for file in (file for file in self.files if file.is_named):
            for period in periods_in(file.span or file.may_span, request.period):
                if period.window.meets(request.window):
                    found[period].append(file)
        return dict(sorted(found.items()))

    def results_if_unchanged(self, period: Period, files: list[InputFile], folder: OutputFolder) -> list[UpdateResult]:
        """Return the results of a period that needs no work, or else an empty list."""
        results = []
        for task in self._tasks(period, files, folder):
            record = folder.record(task.output.path)
            if not record or not self._is_equivalent(record.request, task.name):
                return []
            decision = plan(task.facts(record))
            if decision.action != "keep" or decision.unused:
                return []
            results.append(task.unchanged(record, decision))
        return results

    def update_locked(self, period: Period, files: list[InputFile]) -> list[UpdateResult]:
        if not any(self._placed(period, files)):
            return []
        with output_lock(lock_path(self.request, period.label)):
            return self.update(period, files)

    def update(self, period: Period, files: list[InputFile]) -> list[UpdateResult]:
        """Update the outputs of one period. The folder is read again, because another run may have changed it."""
        from satpy_fy3.periods.updating import Update

        results, folder = [], OutputFolder(self.request.output)
        for task in self._tasks(period, files, folder):
            results.append(result := Update(task, self.context()).run())
            if result.action != "wrote" and result.held and (record := folder.record(task.output.path)):
                self._equivalents.add((record.request, task.name.sensor, task.name.datasets))
        return results

    def context(self) -> "RunContext":
        from satpy_fy3.periods.context import RunContext
        from satpy_fy3.periods.days import DayContext

        if not self._context:
            kind = DayContext if self.request.from_days else RunContext
            self._context = kind(self.request, self.files)
        return self._context

    def _is_equivalent(self, fingerprint: str, name: OutputName) -> bool:
        was_compared = (fingerprint, name.sensor, name.datasets) in self._equivalents and not self.request.backgrounds
        return fingerprint == self.request.fingerprint or was_compared

    def _placed(self, period: Period, files: list[InputFile]) -> tuple[list[InputFile], list[InputFile]]:
        """Return the files with lines in the times that may be added, and the bad files that are placed there."""
        window = period.window.within(self.request.window)
        # A file that does not open is placed by its name, and is taken to be as long as the others.
        lengths = [end - start for start, end in filter(None, (file.span for file in files)) if start and end]
        longest = max(lengths, default=dt.timedelta(seconds=1))
        failed = [
            file
            for file in files
            if file.error and not file.span
            if not period.label
            or (file.named_start and window.meets(Window(file.named_start, file.named_start + longest)))
        ]
        return [file for file in files if file.span and file.span.meets(window)], failed

    def _tasks(self, period: Period, files: list[InputFile], folder: OutputFolder) -> Iterator[OutputTask]:
        readable, failed = self._placed(period, files)
        leading = readable or [file for file in failed if file.is_named]
        if not leading:
            return
        first, placed = min(leading, key=lambda file: file.span or file.may_span), {*readable, *failed}
        start = None if period.label else self.request.window.start or (first.span or first.may_span).start
        for name in output_names(self.request, first.sensor, period.label, start):
            homes = name.assign(folder, {platform for file in leading for platform in file.platforms})
            outputs = list(dict.fromkeys(homes.values()))
            for path in outputs:
                own = [
                    file
                    for file in files
                    if path in ({homes[each] for each in file.platforms & set(homes)} or outputs[:1])
                ]
                inside, spare = [file for file in own if file in placed], [file for file in own if file not in placed]
                yield OutputTask(name, StoredOutput(path), period, inside, spare, _obstruction(path, inside, homes))


def _update_on_worker(request: Request, period: Period, files: list[InputFile]) -> list[UpdateResult]:
    runner = Runner(request, files)
    runner._open_unknown(files)
    return runner.results_if_unchanged(period, files, OutputFolder(request.output)) or runner.update(period, files)


def _obstruction(output: Path, files: Sequence[InputFile], homes: dict[str, Path]) -> str:
    """Return why some files cannot go into one output, or "" if they can."""
    readable = [file for file in files if file.span]
    for file in readable:
        if file.name == output.name and output.exists() and output.samefile(file.filename):
            return "the output would replace its own input. Write to another name or folder"
        if (file.sensor, file.channels) != (readable[0].sensor, readable[0].channels):
            satellites = f"{readable[0].platform} and {file.platform}"
            return f"{satellites} have different channels. Grid each on its own, with `satellite=`"
        if len({homes[platform] for platform in file.platforms}) > 1:
            return f"{file.name} holds satellites that have separate outputs here. Write to another folder"
    return ""
