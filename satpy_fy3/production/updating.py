"""Add to one output, or make it again, or say why it must be left as it is. The caller holds its lock."""

import copy
import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress

from satpy_fy3.errors import warn
from satpy_fy3.gridding.gridder import Gridder, Run
from satpy_fy3.gridding.overlaps import Accumulator
from satpy_fy3.outputs.record import Input, Record
from satpy_fy3.outputs.state import unpack_state
from satpy_fy3.outputs.stored import StoredOutput, UnreadableOutput
from satpy_fy3.production import coverage
from satpy_fy3.production.inputs import GivenFile
from satpy_fy3.production.request import Outcome
from satpy_fy3.production.task import OutputTask
from satpy_fy3.production.workshop import Workshop, platforms_of, settings_of
from satpy_fy3.windows import Window

_MOST_STAMPS = 8  # of one input


def update(task: OutputTask, workshop: Workshop) -> Outcome:
    job = _Update(task, workshop)
    try:
        record = None if task.request.overwrite else task.output.record()
    except UnreadableOutput as error:
        if task.request.period:
            return job.refused(task.new_files(None), f"the output cannot be read ({error})")
        record = None
    if outcome := task.outcome_if_nothing_is_new(record, workshop.stamps):
        return outcome
    if not any(file.span and (file.recorded_span or file.granule) for file in task.files):
        return task.outcome("kept", "no file could be read") if record else task.outcome("no data")
    if not task.request.period:
        return job.from_these_files(record)
    return job.continued(record) if record else job.begun()


class _Update:
    def __init__(self, task: OutputTask, workshop: Workshop) -> None:
        self._task, self._workshop = task, workshop

    def refused(self, files: Sequence[GivenFile], reason: str) -> Outcome:
        outcome = self._task.outcome("kept", f"{reason}; --overwrite replaces it")
        outcome.unused, outcome.refused = {file.path: reason for file in files if not file.error}, True
        return outcome

    def begun(self) -> Outcome:
        files = self._task.new_files(None)
        gridder, run, record = self._gridded({file: [self._task.window] for file in files})
        return self._written(gridder, run, record, files) if run.spans else self._task.outcome("no data")

    def from_these_files(self, earlier: Record | None) -> Outcome:
        """Make an output that has no period."""
        task, files = self._task, self._task.new_files(None)
        if earlier and earlier.accumulates:
            return self.refused(files, "it is a period's output, and --period is not given")
        gridder, run, record = self._gridded({file: [task.window] for file in files})
        failed = {file.name for file in task.files if file.error} - {each.name for each in record.inputs if each.added}
        held = {each.name for each in earlier.inputs if each.observations} if earlier else set()
        if earlier and (failed & held or (failed and _observations(record) < _observations(earlier))):
            same = _names_read(record) == _names_read(earlier) and record.request == earlier.request
            return task.outcome("up to date") if same else self.refused(files, "it would be thinner, as reads failed")
        if not _observations(record):
            return task.outcome("no data")
        return task.outcome("up to date") if record == earlier else self._written(gridder, run, record, files)

    def continued(self, earlier: Record) -> Outcome:
        """Add to a period's output what can be added, or else make it again if nothing is lost by that."""
        new, state = self._task.new_files(earlier), self._state(earlier)
        changed = {file: old for file in new if (old := self._changed_input(file, earlier))}
        addable = [file for file in new if file not in changed]
        example = addable or next(([file] for file in self._task.files if file.granule), [])
        if not example:
            return self._task.unchanged(earlier, self._workshop.stamps)
        gridder = self._gridder(example, state)
        reason = self._obstacle(earlier, state, gridder)
        if reason or changed:
            outcome, lost = self._remade(earlier, state)
            if outcome:
                return outcome
            lacking = f"the files given do not cover {len(lost)} of its inputs, such as {lost[0].name}"
            if reason:
                asks_more = new or self._other_settings(earlier, gridder)
                unchanged = self._task.unchanged(earlier, self._workshop.stamps)
                return self.refused(new or self._task.files, f"{reason}, and {lacking}") if asks_more else unchanged
        assert state
        outcome = self._added(earlier, state, gridder, addable)
        for file, old in changed.items():
            if not file.error:
                outcome.unused[file.path] = f"it is a changed or reprocessed {old.name}, and {lacking}"
                outcome.action, outcome.refused = outcome.action.replace("up to date", "kept"), True
        return outcome

    def _state(self, record: Record) -> list[Accumulator] | None:
        with suppress(UnreadableOutput), self._task.output.state() as archive:
            if Record.from_json(archive.read("record.json")) == record:
                return unpack_state(archive)
        return None

    def _changed_input(self, file: GivenFile, earlier: Record) -> Input | None:
        return None if self._is_superseded(file, earlier) else coverage.changes(file.as_input(), earlier)

    def _is_superseded(self, file: GivenFile, earlier: Record) -> bool:
        return any(each.observations and coverage.supersedes(each, file.as_input()) for each in earlier.inputs)

    def _other_settings(self, earlier: Record, gridder: Gridder) -> list[str]:
        settings = {**settings_of(gridder), "area's name": gridder.settings.area.area_id}
        if self._task.output.kind == "png":  # in version 1, each PNG records the settings of all
            settings |= {key: earlier.settings[key] for key in ("datasets",) if earlier.format_version == 1}
        return earlier.differences(settings)

    def _obstacle(self, earlier: Record, state: list[Accumulator] | None, gridder: Gridder) -> str:
        if differences := self._other_settings(earlier, gridder):
            return f"it was made with another {', '.join(differences).replace('datasets', 'list of datasets')}"
        if earlier.format_version == 1:
            return "it has format version 1, which cannot be added to"
        if not earlier.accumulates or earlier.window != self._task.period.window:
            return "it was not made for this period"
        return "" if state else "its running statistics are missing or damaged"

    def _added(self, earlier: Record, state: list[Accumulator], gridder: Gridder, files: list[GivenFile]) -> Outcome:
        task, record = self._task, copy.deepcopy(earlier)
        by_name = {each.variable.name: each for each in state}
        run = Run(self._reference(gridder), [by_name[variable.name] for variable in gridder.variables])
        for accumulator, variable in zip(run.accumulators, gridder.variables, strict=True):
            accumulator.variable = variable
        windows = {file: [task.window] for file in files}
        for file in files:
            if self._is_superseded(file, earlier):
                warn(file.path, "left out, as the output holds a later version of it")
        self._take_in(
            gridder, run, record, windows, left_out=[file for file in files if self._is_superseded(file, earlier)]
        )
        if record.inputs == earlier.inputs and self._looks_the_same(earlier):
            task.request.equivalents.add(earlier.request)
            return task.unchanged(earlier, self._workshop.stamps)
        return self._written(gridder, run, record, files, rename=platforms_of(record) != platforms_of(earlier))

    def _looks_the_same(self, earlier: Record) -> bool:
        return self._task.output.shows(earlier) and earlier.time_axis == self._task.request.time_axis

    def _remade(self, earlier: Record, state: list[Accumulator] | None) -> tuple[Outcome | None, list[Input]]:
        """Give the outcome, or else the inputs that would be lost."""
        task, period = self._task, self._task.period.window
        near = [file for file in self._workshop.files if file in task.files or file.may_span.meets(period)]
        near = [file for file in near if file.span and file.span.meets(period) and file.granule]
        if lost := coverage.not_given(earlier, near):
            return None, lost
        windows = {file: [task.window, *coverage.windows_to_restore(earlier, file)] for file in near}
        gridder, run, record = self._gridded({file: [w.within(period) for w in each] for file, each in windows.items()})
        lost = coverage.lost_inputs(earlier, state, record, run.accumulators)
        if lost and not (earlier.format_version == 1 and self._counts_no_fewer(earlier, gridder, run)):
            return None, lost
        if not run.spans:
            return task.outcome("kept", "no file could be read"), []
        note = "upgraded from format version 1" if earlier.format_version == 1 else "made again"
        rename = earlier.format_version > 1 and platforms_of(record) != platforms_of(earlier)
        return self._written(gridder, run, record, list(windows), note, rename), []

    def _counts_no_fewer(self, earlier: Record, gridder: Gridder, run: Run) -> bool:
        """Version 1 knows its inputs by their stamps, which copying changes. Its counts then show what it holds."""
        before = None if run.errors or self._other_settings(earlier, gridder) else self._task.output.counts()
        now = [each.into_fields()["_count"].sum() for each in run.accumulators]
        return before is not None and all(new >= old for old, new in zip(sorted(before), sorted(now), strict=False))

    def _gridder(self, files: Sequence[GivenFile], state: Sequence[Accumulator] | None = None) -> Gridder:
        known = {each.variable.name.lower(): each.variable for each in state or ()}
        return self._workshop.gridder(files, self._task.name.datasets, known)

    def _reference(self, gridder: Gridder) -> dt.datetime:
        start, first = self._task.period.window.start, gridder.files.granules[0].start_time
        return (
            start if self._task.request.period and start else dt.datetime.combine(max(start or first, first), dt.time())
        )

    def _gridded(self, windows: Mapping[GivenFile, list[Window]]) -> tuple[Gridder, Run, Record]:
        gridder, accumulates = self._gridder(list(windows)), bool(self._task.request.period)
        run = gridder.new_run(self._reference(gridder), accumulates)
        record = Record(settings_of(gridder), window=self._task.period.window, accumulates=accumulates)
        self._take_in(gridder, run, record, windows)
        return gridder, run, record

    def _take_in(
        self,
        gridder: Gridder,
        run: Run,
        record: Record,
        windows: Mapping[GivenFile, list[Window]],
        left_out: Sequence[GivenFile] = (),
    ) -> None:
        """Grid files into a run, and enter them in its record."""
        chosen = set(gridder.files.granules) - {file.granule for file in left_out}
        granules = {file.granule: each for file, each in windows.items() if file.granule and file.granule in chosen}
        gridder.add(run, granules, self._workshop.scheduler, self._workshop.progress)
        errors = {error.filename: error for error in (*gridder.files.skipped, *run.errors.values())}
        for file, its_windows in windows.items():
            file.error = errors.get(file.path)
            if not file.error or file.granule in run.spans:
                _enter(record, file, [] if file.error else its_windows, run)
        request, read = self._task.request, tuple(f"{each.name}: " for each in record.inputs if each.added)
        failed = [file.error.brief for file in self._task.files if file.error]
        record.skipped = list(dict.fromkeys([line for line in record.skipped if not line.startswith(read)] + failed))
        record.request, record.arguments = request.fingerprint, request.arguments_fingerprint
        record.time_axis = request.time_axis

    def _written(
        self,
        gridder: Gridder,
        run: Run,
        record: Record,
        files: Sequence[GivenFile],
        note: str = "",
        rename: bool = False,
    ) -> Outcome:
        task = self._task
        self._workshop.write(task.output, gridder, run, record)
        empty = not any(each.observations for each in record.inputs)
        outcome = task.outcome("wrote", "empty: no observation lies in the area" if empty else note)
        outcome.added = [file.path for file in files if file.granule in run.spans]
        renamed = StoredOutput(task.name.for_platforms(task.output.path, platforms_of(record)))
        if rename and not renamed.path.exists() and not renamed.sidecar.exists():
            task.output.rename(renamed)
            outcome.path = renamed.path
        return outcome


def _enter(record: Record, file: GivenFile, windows: Sequence[Window], run: Run) -> None:
    entry = next((each for each in record.inputs if each.digest == file.digest), None)
    if entry is None:
        record.inputs.append(entry := file.as_input())
    assert file.span
    assert file.granule
    entry.stamps = list(dict.fromkeys([*entry.stamps, file.stamp]))[-_MOST_STAMPS:]
    parts = [file.span.within(window) for window in windows if file.span.meets(window)]
    entry.added += [part for part in dict.fromkeys(parts) if not part.lies_in(entry.added)]
    entry.observations = max(entry.observations, run.observations[file.granule])
    if times := [moment for moment in (*(entry.used or ()), *run.spans.get(file.granule, ())) if moment]:
        entry.used = Window(min(times), max(times))


def _observations(record: Record) -> int:
    return sum(each.observations for each in record.inputs)


def _names_read(record: Record) -> set[str]:
    return {stamp for each in record.inputs if each.added for stamp in each.stamps}
