"""Collect the facts about one output and its files, and carry out the planner's decision."""

import copy
import datetime as dt
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import warn
from satpy_fy3.gridding.gridder import Run
from satpy_fy3.outputs import format_1
from satpy_fy3.outputs.atomic import sync_folder
from satpy_fy3.outputs.state import State
from satpy_fy3.outputs.stored import (
    PASSED_OVER,
    REPLACED,
    InputRecord,
    Record,
    StoredOutput,
    UnavailableOutput,
    UnreadableOutput,
)
from satpy_fy3.periods import comparing, corrections, planner
from satpy_fy3.periods.context import GridJob, RunContext, read_state
from satpy_fy3.periods.inputs import InputFile, OutputTask
from satpy_fy3.periods.planner import Facts, FileFacts, Plan
from satpy_fy3.periods.request import UpdateResult
from satpy_fy3.times import Window

_MAX_STAMPS = 8  # of one input
_LOG = logging.getLogger(__name__)


class Update:
    """The update of one output. The caller holds its lock."""

    def __init__(self, task: OutputTask, context: RunContext) -> None:
        self._task, self._context, self._request = task, context, task.request
        self._record: Record | None = None
        self._state: State | None = None
        self._job: GridJob | None = None  # for the files that can be added
        self._redundant: set[str] = set()  # files that only repeat what the output has

    def run(self) -> UpdateResult:
        facts = self._facts()
        plan = planner.plan(facts)
        if self._record and not facts.overwrite and (plan.unused or plan.action == "remake" or facts.new_background):
            # Files outside this run's window may be needed to make the output again.
            self._task.open_all()
            facts = self._with_files(facts)
            plan = planner.plan(facts)
        if plan.action == "remake":
            result, lost = self._remake(plan, facts)
            if result:
                return result
            plan = planner.plan(replace(self._with_files(facts), lost=lost))
        _LOG.info("%s: %s, with %d file(s) to grid", self._task.output.path, plan.action, len(plan.files))
        return (
            self._add(plan, facts)
            if plan.action == "add"
            else self._task.unchanged(self._record, plan, self._redundant)
        )

    def _facts(self) -> Facts:
        task, damage, obstruction = self._task, "", ""
        try:
            self._record = task.output.record()
            self._state = read_state(task.output, self._record) if self._record and self._record.accumulates else None
        except UnreadableOutput as error:
            damage = str(error)
        except UnavailableOutput as error:
            obstruction = f"the output {error}. Try again later"
        record, facts = self._record, task.facts(self._record)
        facts = replace(facts, damage=damage, obstruction=obstruction or facts.obstruction, has_state=bool(self._state))
        if not record or facts.overwrite or facts.obstruction:
            return facts
        if not facts.period:  # Such an output is simply made again if anything in the request differs.
            return replace(facts, needs_redrawing=record.request != self._request.fingerprint)
        new = [task.by_path[file.path] for file in facts.files if file.is_new]
        examples = [file for file in new if file.open(self._request)] or task.first_that_opens()
        if not examples:
            return self._with_files(facts)
        self._job = job = self._context.job(examples, task.name.datasets, self._state)
        notes, stamps = self._state.notes if self._state else {}, self._request.backgrounds
        uses_winds = any("wind_background" in each.attrs for each in job.variables)
        form = self._request.time_axis, self._request.fill_value
        facts = replace(
            facts,
            other_settings=self._other_settings(record, job),
            needs_redrawing=facts.needs_redrawing or form != (record.time_axis, notes.get("fill_value")),
            new_background=uses_winds
            and any(notes.get("backgrounds", {}).get(key, new) != new for key, new in stamps.items()),
        )
        return self._with_repeats(self._with_files(facts), record)

    def _with_files(self, facts: Facts) -> Facts:
        """Bring the files' facts up to date, after some have been opened or have failed."""
        earlier = {file.path: file for file in facts.files}
        files = [
            replace(earlier.get(file.path, file), entry=file.entry, is_new=file.is_new)
            for file in self._task.facts(self._record).files
        ]
        return replace(facts, files=files)

    def _other_settings(self, record: Record, job: GridJob) -> list[str]:
        settings = job.recorded_settings()
        if record.format_version == 1:
            area_name = job.settings.area.area_id
            settings = format_1.comparable_settings(settings, record.settings, area_name, self._task.output.path)
        differences = record.differences(settings)
        if differences and planner.counts_samples_of_events(record, self._request.product):
            return ["way of counting (satpy_fy3 0.2 counted an occultation on every sample of its ray path)"]
        return differences

    def _with_repeats(self, facts: Facts, record: Record) -> Facts:
        """Grid each changed file on its own, to see whether its values have changed or only its bytes."""
        if not self._state or facts.other_settings or self._request.from_days:
            return facts
        gone = corrections.replaced_digests(record)
        new = [file for file in facts.files if file.is_new and file.entry.digest not in gone]
        replaced = planner.replaced_inputs(record, new)
        files = [self._compared(file, replaced[file.path]) if file.path in replaced else file for file in facts.files]
        return self._with_files(replace(facts, files=files))

    def _compared(self, facts: FileFacts, replaced: Sequence[InputRecord]) -> FileFacts:
        assert self._state
        file, stored = self._task.by_path[facts.path], self._state.accumulators
        job = self._context.job([file], self._task.name.datasets, self._state)
        trial = self._new_run(job, [file])
        job.add(trial, {file: [self._task.period.window]})
        if file.error:
            return facts
        unknown = comparing.fingerprints(trial.accumulators) - comparing.fingerprints(stored)
        if unknown and unknown.issubset(self._state.notes.get("replaced", ())):
            return replace(facts, is_resent=True)
        likeness = comparing.likeness(stored, trial.accumulators, {each.name for each in replaced})
        if likeness.repeats and not likeness.adds_lines:
            self._redundant.add(file.path)
        return replace(facts, repeats=likeness.repeats, fills_gaps=likeness.fills_gaps)

    def _add(self, plan: Plan, facts: Facts) -> UpdateResult:
        task, earlier, state = self._task, self._record, self._state
        assert earlier
        assert state
        assert self._job
        must_write = facts.needs_redrawing or facts.new_background
        if not must_write and not plan.left_out and self._redundant.issuperset(plan.files):
            return task.unchanged(earlier, plan, self._redundant)
        files, left_out = ([task.by_path[path] for path in paths] for paths in (plan.files, plan.left_out))
        # A copy that cannot be used must not displace one that can, so the job is made again without it.
        job = self._context.job(files, task.name.datasets, state) if files and (plan.unused or left_out) else self._job
        stored = {each.variable.name: each for each in state.accumulators}
        run = Run(self._reference(files), [stored[variable.name] for variable in job.variables])
        for accumulator, variable in zip(run.accumulators, job.variables, strict=True):
            accumulator.variable = variable
        digests = {each.digest for each in earlier.inputs}
        resent = {file.path for file in facts.files if file.is_resent}
        gone = corrections.replaced_digests(earlier)
        for file in left_out:
            assert file.entry
            if file.path in resent:
                cause = "it has the values of a file that a correction has replaced"
                warn(
                    file.path,
                    f"left out, as {cause}. It is not held. If it is a second correction, use `overwrite=True`",
                )
            elif file.entry.digest in gone:
                warn(
                    file.path,
                    "left out, as a correction has replaced it in the output. Only `overwrite=True` undoes that",
                )
            elif file.entry.digest not in digests:
                warn(file.path, "left out, as the output holds a later version of it")
        record = replace(earlier, inputs=[copy.copy(each) for each in earlier.inputs])
        added = self._take_in(job, run, record, {file: [task.window] for file in files}, left_out)
        self._judge(record, files, plan, facts)
        if record.inputs == earlier.inputs and not must_write:
            return task.unchanged(earlier, plan, self._redundant)
        return replace(self._write(job, run, record, added, plan, state.notes), warning=plan.note)

    def _remake(self, plan: Plan, facts: Facts) -> tuple[UpdateResult | None, list[InputRecord]]:
        """Return the result, or else the inputs that the new output would lose."""
        task, earlier, request = self._task, self._record, self._request
        files = [file for file in map(task.by_path.__getitem__, plan.files) if file.open(request)]
        if not files:
            return task.unchanged(earlier, Plan("keep", note="no file could be read")), []
        restored = planner.earlier_windows(earlier) if earlier and request.period and not request.overwrite else None
        left_out = [task.by_path[path] for path in plan.left_out]
        job = self._context.job(files, task.name.datasets)
        run = self._new_run(job, files)
        record = Record(job.recorded_settings(), window=task.period.window, accumulates=bool(request.period))
        added = self._take_in(job, run, record, {file: task.windows_of(file, restored) for file in files}, left_out)
        self._judge(record, files, plan, facts)
        lost = self._lost(earlier, record, job, run, added) if earlier else []
        if earlier and not request.period and _read_the_same(earlier, record) and not request.overwrite:
            return task.unchanged(earlier, Plan("keep")), []
        if lost and not request.overwrite:
            task.forget_errors_of_known_files(earlier)
            return None, lost
        if not (added if request.period else record.observations):
            return task.unchanged(earlier if request.period else None, Plan("keep", note="no file could be read")), []
        if earlier and not request.from_days and (restored or (request.is_of_one_pass and not request.overwrite)):
            record.inputs += corrections.replaced_entries(earlier, record)
        gone = self._observations_gone(earlier, record, run) if earlier and not facts.other_settings else 0
        result = self._write(job, run, record, added, plan, self._notes_after_a_remake(run))
        result.warning = self._warning_of_loss(earlier, record, lost) if earlier else ""
        if gone > 0 and not result.warning:
            result.note = f"{result.note}, with {gone:,} observation(s) fewer".lstrip(", ")
        return result, []

    def _warning_of_loss(self, old: Record, new: Record, lost: Sequence[InputRecord]) -> str:
        if lost:
            return f"`overwrite=True` has dropped the observations of {len(lost)} input(s), such as {lost[0].name}"
        before = after = 0
        if self._request.from_days and self._request.period:
            before, after = old.observations, new.observations
        elif self._request.is_of_one_pass and old.request == new.request:
            before, after = _fullest(old), _fullest(new)
        return f"now has {after:,} observations, and had {before:,} before" if after < before else ""

    def _observations_gone(self, old: Record, new: Record, run: Run) -> int:
        if not self._state or new.observations >= old.observations:
            return 0
        return sum(comparing.observations(self._state.accumulators)) - sum(comparing.observations(run.accumulators))

    def _notes_after_a_remake(self, run: Run) -> Attributes:
        """Remember the values that have been replaced, so that they stay out if they come again with another header."""
        if not self._state:
            return {}
        notes = {key: value for key, value in self._state.notes.items() if key != "replaced"}
        if self._request.overwrite:
            return notes
        known = comparing.fingerprints(self._state.accumulators).union(self._state.notes.get("replaced", ()))
        replaced = known - comparing.fingerprints(run.accumulators)
        return notes | ({"replaced": sorted(replaced)} if replaced else {})

    def _judge(self, record: Record, gridded: Sequence[InputFile], plan: Plan, facts: Facts) -> None:
        """Note the standing of the files that have just been entered in a record, and warn of those passed over."""
        if self._request.from_days:
            return
        entries = record.by_stamp()
        namesakes = corrections.by_identity(record.inputs)
        repeating = {file.path for file in facts.files if file.repeats and plan.action == "add"}
        replaced = plan.left_out if plan.action == "remake" else [file.path for file in facts.files if file.is_resent]
        for stamp in entries.keys() & {self._task.by_path[path].stamp for path in replaced}:
            entries[stamp].standing = REPLACED
        for stamp in entries.keys() & {file.stamp for file in facts.files if file.is_resent}:
            entries[stamp].may_be_a_correction = True
        earlier = {each.digest: each.standing for each in self._record.inputs} if self._record else {}
        for file in (file for file in gridded if file.stamp in entries and file.path not in repeating):
            entry = entries[file.stamp]
            # The copy that has won need not reach the area, as when it corrects the positions.
            winners = (
                [other for other in record.inputs if other.used and other.identity == entry.identity]
                if not entry.used
                else []
            )
            entry.standing = corrections.standing(entry, namesakes[entry.identity] or winners)
            flaw = "is blank or cut short" if entry.standing == PASSED_OVER else "is older"
            was_passed_over = earlier.get(entry.digest) == PASSED_OVER
            # A pass has no checksums to show that the winner is not the old values again, so the loser must be kept.
            is_doubtful = self._request.is_of_one_pass and earlier and entry.digest not in earlier
            if entry.standing and (was_passed_over or is_doubtful):
                entry.standing = PASSED_OVER
            if entry.standing == PASSED_OVER and not was_passed_over:
                warn(file.path, f"does not correct the other file of its granule, because it {flaw}. It is not held")

    def _lost(
        self, old: Record, new: Record, job: GridJob, run: Run, added: Collection[InputFile]
    ) -> list[InputRecord]:
        """Return the inputs of which the old output holds something that the new one does not."""
        if not self._request.period and not old.accumulates:
            failed = {file.name for file in self._task.files if file.error} - {
                each.name for each in new.inputs if each.added
            }
            held = [each for each in old.inputs if each.observations]
            is_same_pass = self._request.is_of_one_pass and old.request == new.request
            if is_same_pass and 2 * _fullest(new) < _fullest(old):
                return held
            if is_same_pass and (thinned := self._thinned(held, new, job, added)):
                return thinned
            return [each for each in held if each.name in failed] or (
                held if failed and new.observations < old.observations else []
            )
        sources = {digest for file in added if not file.error for digest in file.sources}
        unmatched = planner.unmatched_inputs(old, new, sources)
        if (
            old.format_version == 1
            and unmatched
            and not any(file.error and file.granule for file in self._task.files)
            and not self._other_settings(old, job)
        ):
            counts = comparing.observations(run.accumulators)
            return [] if format_1.has_no_more(self._task.output.path, counts) else unmatched
        # Another file may have supplied the same lines. For inputs without lines, such as days, the span must do.
        uncovered = {id(each) for each in planner.uncovered_inputs(old, [each for each in new.inputs if each.used])}
        if not self._state:
            return [each for each in unmatched if id(each) in uncovered or not self._request.from_days]
        names = {each.name for each in unmatched}
        known = {each.digest for each in old.inputs}
        newcomers = [file.granule for file in added if file.granule and file.entry and file.entry.digest not in known]
        missing = comparing.files_with_lines_missing(self._state.accumulators, run, names, old.window, newcomers)
        return [each for each in unmatched if id(each) in uncovered or each.name in missing]

    def _thinned(
        self, held: Sequence[InputRecord], new: Record, job: GridJob, files: Collection[InputFile]
    ) -> list[InputRecord]:
        """Return a pass's inputs that have gone, and at whose times another reception has fewer observations.

        A pass keeps no account of its lines, so those times are gridded once more.
        """
        thinned = []
        for old in held:
            if any(entry.version > old.version or corrections.stands_in_for(entry, old) for entry in new.inputs):
                continue
            trial = self._new_run(job, list(files))
            job.add(trial, dict.fromkeys(files, old.added))
            if sum(trial.observations.values()) < old.observations:
                thinned.append(old)
        return thinned

    def _new_run(self, job: GridJob, files: Sequence[InputFile]) -> Run:
        return Run.empty(job.variables, job.settings, self._reference(files), resumable=bool(self._request.period))

    def _reference(self, files: Sequence[InputFile]) -> dt.datetime:
        """Return the midnight from which times are counted."""
        starts = (
            [self._task.period.window.start]
            if self._request.period
            else [self._request.window.start, self._task.first_time(files)]
        )
        return dt.datetime.combine(max(filter(None, starts)), dt.time())

    def _take_in(
        self,
        job: GridJob,
        run: Run,
        record: Record,
        windows: Mapping[InputFile, list[Window]],
        left_out: Sequence[InputFile] = (),
    ) -> list[InputFile]:
        """Grid files into a run and enter them in its record. Return those that had lines to add."""
        intakes, by_digest = job.add(run, windows), {each.digest: each for each in record.inputs}
        for file, its_windows in {**windows, **{file: [self._task.window] for file in left_out}}.items():
            assert file.entry
            assert file.span
            if file.error and file not in intakes:
                continue
            if not (entry := by_digest.get(file.entry.digest)):
                entry = by_digest[file.entry.digest] = replace(
                    file.entry, stamps=[], added=[], observations=0, used=None
                )
                record.inputs.append(entry)
            entry.span = file.span
            entry.stamps = list(dict.fromkeys([*entry.stamps, file.stamp]))[-_MAX_STAMPS:]
            parts = (
                [] if file.error else [file.span.within(window) for window in its_windows if file.span.meets(window)]
            )
            entry.added = entry.added + [part for part in dict.fromkeys(parts) if not part.lies_in(entry.added)]
            if intake := intakes.get(file):
                times = [moment for moment in (*(entry.used or ()), *intake.used) if moment]
                entry.observations, entry.used = (
                    max(entry.observations, intake.observations),
                    Window(min(times), max(times)),
                )
                entry.holds_lines = (entry.holds_lines or intake.holds_lines) and not entry.observations
        read = {each.name for each in record.inputs if each.added}
        failed = [file.error.brief for file in self._task.files if file.error]
        record.skipped = list(
            dict.fromkeys([line for line in record.skipped if line.partition(": ")[0] not in read] + failed)
        )
        record.request, record.arguments = self._request.fingerprint, self._request.arguments
        record.time_axis = self._request.time_axis
        return list(intakes)

    def _write(
        self, job: GridJob, run: Run, record: Record, added: Sequence[InputFile], plan: Plan, notes: Attributes
    ) -> UpdateResult:
        task, output = self._task, self._task.output
        self._context.write(output, job, run, record, task.name.sensor, notes)
        renamed = StoredOutput(task.name.for_platforms(output.path, record.platforms))
        keeps_its_name = self._record and not self._record.platforms
        if not keeps_its_name and not renamed.path.exists() and not renamed.sidecar.exists():
            output.rename(renamed)
            sync_folder(output.path.parent)
            output = renamed
        condition = " and meets the condition" if self._request.where else ""
        note = plan.note if record.observations else f"empty: no observation lies in the area{condition}"
        result = task.result("wrote", note, record, plan.unused)
        result.renamed_from = task.output.path
        result.path, result.added = output.path, [file.path for file in added]
        return result


def _fullest(record: Record) -> int:
    return max((each.observations for each in record.inputs), default=0)


def _read_the_same(old: Record, new: Record) -> bool:
    stamps = [{stamp for each in record.inputs if each.added for stamp in each.stamps} for record in (old, new)]
    return old.request == new.request and stamps[0] == stamps[1]
