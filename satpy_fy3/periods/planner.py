"""Decide what to do with an output: keep it, add to it, make it again, or refuse.

The functions here are pure. They open no file, and they change none of their arguments.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from satpy_fy3.catalogue.readers import ReaderSpec
from satpy_fy3.catalogue.specs import EVENT_SWATH
from satpy_fy3.granules.copies import VERSIONS_DIFFER_BY
from satpy_fy3.outputs import format_1
from satpy_fy3.outputs.stored import PASSED_OVER, REPLACED, InputRecord, Record, names_of_settings
from satpy_fy3.periods.corrections import (
    SAME_SPAN_WITHIN,
    by_identity,
    is_superseded,
    predates,
    replaced_digests,
    replaces,
    stands_in_for,
)
from satpy_fy3.times import Window, merge_windows


@dataclass(frozen=True)
class FileFacts:
    """A readable file that has lines in the output's period."""

    path: str
    entry: InputRecord
    is_new: bool  # whether it has lines in the run's window that the output has not been given
    repeats: bool = False  # whether it has the same values as the input that it replaces, on all that input's lines
    stamp: str = ""
    fills_gaps: bool = False  # whether it also has values on lines that this input left blank
    is_resent: bool = False  # whether it has the values of an input that a correction has replaced


@dataclass(frozen=True)
class Facts:
    """All that the planner knows."""

    record: Record | None
    files: Sequence[FileFacts]
    period: Window | None  # None for a run without periods
    overwrite: bool = False
    window: Window = field(default_factory=Window)  # the times that this run may add
    other_settings: Sequence[str] = ()  # the names of the settings that differ from the record's
    has_state: bool = True
    needs_redrawing: bool = False  # whether only the form of the file is out of date, such as its time axis
    new_background: bool = False  # whether a wind background has been replaced under its name
    is_of_one_pass: bool = False
    damage: str = ""  # why the output cannot be read
    obstruction: str = ""  # why nothing can be done now, whatever the output holds
    lost: Sequence[InputRecord] = ()  # what an attempt to make it again turned out to lose


@dataclass(frozen=True)
class Plan:
    action: Literal["keep", "add", "remake", "refuse"]
    files: Sequence[str] = ()  # to grid
    left_out: Sequence[str] = ()  # to enter in the record without gridding them, as a copy or a later version is there
    unused: dict[str, str] = field(default_factory=dict)  # files that cannot be used, with the reason
    note: str = ""


def plan(facts: Facts) -> Plan:
    """Decide what to do with one output."""
    record, everything = facts.record, [file.path for file in facts.files]
    if facts.obstruction:
        return Plan("refuse", unused=dict.fromkeys(everything, facts.obstruction), note=facts.obstruction)
    if not facts.files:
        return Plan("keep", note="no file could be read")
    if facts.damage and facts.period and not facts.overwrite:
        return _refusal(facts, f"the output cannot be read ({facts.damage})")
    if not record or facts.overwrite:
        return Plan("remake", everything)
    return _plan_period(facts, record) if facts.period else _plan_without_period(facts, record)


def _plan_without_period(facts: Facts, record: Record) -> Plan:
    """Such an output is made from the files that are given, and from no others."""
    if record.accumulates:
        return _refusal(facts, "it is a period's output, and `period=` is not given")
    if facts.lost and facts.is_of_one_pass and _has_nothing_new(facts):
        return Plan("keep")
    if facts.lost:
        flaw = "could not be read or have too few values left" if facts.is_of_one_pass else "could not be read"
        return _refusal(facts, f"some inputs {flaw}, so the new file would have fewer observations")
    if facts.is_of_one_pass:
        return _plan_pass(facts, record)
    if _has_read(facts, record.inputs, facts.files):
        return Plan("keep")
    return Plan("remake", [file.path for file in facts.files])


def _plan_pass(facts: Facts, record: Record) -> Plan:
    """The files of a pass have one name. A correction stays, and a shorter reception does not replace a longer."""
    files = _Files.of(facts, record)
    if not files.usable:
        note = "a correction has replaced the file given" if files.resent else ""
        return Plan("keep", unused=files.older_as_unused(), note=note)
    given = [file.entry for file in files.usable]
    losers = record.digests_with(PASSED_OVER)
    if all(file.entry.digest in losers and not file.is_new for file in files.usable):
        return _refusal(facts, "it was made from a better file of the same name")
    is_reprocessed = max(each.version for each in given) > max((each.version for each in record.inputs), default=0)
    if not all(part.lies_in([facts.window]) for entry in record.inputs if entry.observations for part in entry.added):
        reason = "it has lines outside this run's times. Give each stretch of time its own folder"
        return Plan("keep", note=reason) if _has_nothing_new(facts) else _refusal(facts, reason)
    if longer := uncovered_inputs(record, given, VERSIONS_DIFFER_BY if is_reprocessed else SAME_SPAN_WITHIN):
        return _refusal(facts, f"it was made from a longer {longer[0].name}")
    if _has_read(facts, [each for each in record.inputs if each.standing != REPLACED], files.usable):
        return Plan("keep", unused=files.older_as_unused())
    return files.remake()


def _has_nothing_new(facts: Facts) -> bool:
    return not (facts.other_settings or any(file.is_new for file in facts.files))


def _has_read(facts: Facts, inputs: Sequence[InputRecord], files: Sequence[FileFacts]) -> bool:
    """Return whether an output is made from exactly these files, in the way that is asked for."""
    same_files = {file.entry.digest for file in files} == {each.digest for each in inputs}
    return same_files and not (facts.other_settings or facts.needs_redrawing or any(file.is_new for file in files))


def _plan_period(facts: Facts, record: Record) -> Plan:
    files = _Files.of(facts, record)
    obstacle = _obstacle(facts, record)
    lacking = ""
    if obstacle or files.changed or facts.new_background:
        if not (lost := facts.lost or uncovered_inputs(record, [file.entry for file in files.usable])):
            return files.remake(format_1.UPGRADED if record.format_version == 1 else "made again", files.corrected())
        lacking = f"the files given do not cover {len(lost)} of its inputs, such as {lost[0].name}"
        if any(file.entry.name == lost[0].name for file in files.usable):
            lacking += ". The file of that name ends earlier, or has too few values on the grid"
    if obstacle:
        has_new = any(file.is_new for file in facts.files)
        return _refusal(facts, f"{obstacle}, and {lacking}") if has_new or facts.other_settings else Plan("keep")
    start, end = record.window
    is_long = start and end and end - start > dt.timedelta(days=1) and not record.is_of_days
    advice = ". If this period is made from daily outputs, a correction needs only one day's files" if is_long else ""
    unused = {
        file.path: f"it is a changed or reprocessed {olds[0].name}, and {lacking}{advice}"
        for file, olds in files.changed
    } | files.older_as_unused()
    namesakes = by_identity(record.inputs)
    new = [file for file in files.usable if file.is_new and file.path not in unused]
    repeated = [
        file.path
        for file in new
        if is_superseded(file.entry, namesakes[file.entry.identity])
        or _is_a_copy(file.entry, namesakes[file.entry.identity], record.window)
    ]
    addable = [file.path for file in new if file.path not in repeated]
    note = f"its earlier passes keep the old wind background, because {lacking}" if facts.new_background else ""
    left_out = [*repeated, *(file.path for file in files.resent if file.is_new)]
    if addable or left_out or facts.needs_redrawing or facts.new_background:
        return Plan("add", addable, left_out, unused, note)
    return Plan("keep", unused=unused)


@dataclass(frozen=True)
class _Files:
    """The files given, by how they stand to an output's inputs."""

    usable: list[FileFacts]
    resent: list[FileFacts]  # that a correction has replaced
    older: list[FileFacts]  # that have other values than an input, and an older date
    changed: list[tuple[FileFacts, list[InputRecord]]]  # those of `usable` that correct some inputs

    @classmethod
    def of(cls, facts: Facts, record: Record) -> "_Files":
        gone = replaced_digests(record)
        resent = [file for file in facts.files if file.is_resent or file.entry.digest in gone]
        others = [file for file in facts.files if file not in resent]
        differing = [file for file in others if file.is_new and (file.fills_gaps or not file.repeats)]
        replaced = replaced_inputs(record, differing)
        older = [
            file for file in others if any(predates(file.entry, file.stamp, old) for old in replaced.get(file.path, ()))
        ]
        usable = [file for file in others if file not in older]
        changed = [(file, replaced[file.path]) for file in usable if file.path in replaced and not file.repeats]
        return cls(usable, resent, older, changed)

    def older_as_unused(self) -> dict[str, str]:
        reason = (
            "it has other values than the file of the same times that the output has, and an older modification time"
        )
        return {file.path: f"{reason}. If it is the correction, touch it. If not, delete it" for file in self.older}

    def remake(self, note: str = "", corrected: Sequence[str] = ()) -> Plan:
        gridded = [file.path for file in self.usable if file.path not in corrected]
        left_out = [*corrected, *(file.path for file in self.resent)]
        return Plan("remake", gridded, left_out, self.older_as_unused(), note)

    def corrected(self) -> list[str]:
        """Return the files with the values that a correction replaces. They could win, if their date is later."""
        digests = {old.digest for file, olds in self.changed for old in olds if stands_in_for(file.entry, old)}
        corrections = defaultdict(list)
        for file, _ in self.changed:
            corrections[file.entry.identity].append(file.entry)
        return [
            file.path
            for file in self.usable
            if file.entry.digest in digests
            or (file.repeats and any(stands_in_for(new, file.entry) for new in corrections[file.entry.identity]))
        ]


def _obstacle(facts: Facts, record: Record) -> str:
    """Return why nothing can be added to an output, or "" if something can."""
    if facts.other_settings:
        return f"it was made with another {names_of_settings(facts.other_settings)}"
    if record.format_version == 1:
        return format_1.OBSTACLE
    if not record.accumulates or record.window != facts.period:
        return "it was not made for this period"
    return "" if facts.has_state else "its running statistics are missing or damaged"


def _refusal(facts: Facts, reason: str) -> Plan:
    """The advice names the period, because `overwrite` alone would also replace the outputs of all other periods."""
    start, end = facts.period or (None, None)
    only = f", start_time='{start:%Y-%m-%d}', end_time='{end:%Y-%m-%d}'" if start and end else ""
    advice = f"To replace it with only the files given, add `overwrite=True{only}`"
    files = [file for file in facts.files if file.is_new] or facts.files
    return Plan("refuse", unused=dict.fromkeys((file.path for file in files), reason), note=f"{reason}. {advice}")


def replaced_inputs(record: Record, files: Sequence[FileFacts]) -> dict[str, list[InputRecord]]:
    """Return, for each file that is another version or a changed copy of inputs with observations, those inputs."""
    namesakes, replaced = by_identity(record.inputs), {}
    for file in files:
        others = namesakes[file.entry.identity]
        if any(old.digest == file.entry.digest for old in others) or is_superseded(file.entry, others):
            continue
        if found := [old for old in others if replaces(file.entry, old)]:
            replaced[file.path] = found
    return replaced


def uncovered_inputs(
    record: Record, given: Sequence[InputRecord], slack: dt.timedelta = VERSIONS_DIFFER_BY
) -> list[InputRecord]:
    """Return the recorded inputs whose time span the given files do not cover. One with no span goes by its name."""
    spans, names = defaultdict(list), {each.name for each in given}
    for each in given:
        for platform in each.platforms if each.span else ():
            spans[platform].append(each.span.widened(slack))  # type: ignore[union-attr]
    covered = defaultdict(list, {platform: merge_windows(windows) for platform, windows in spans.items()})

    def is_covered(old: InputRecord) -> bool:
        if not old.span:
            return old.name in names
        return all(old.span.within(record.window).lies_in_merged(covered[platform]) for platform in old.platforms)

    return [old for old in record.inputs if old.observations and not is_covered(old)]


def unmatched_inputs(old: Record, new: Record, sources: set[str]) -> list[InputRecord]:
    """Return the inputs of an old record that a new one has not read, either themselves or in a later version.

    `sources` are the digests of all the granules that went into the new record, also through daily outputs.
    """
    read = replace(new, inputs=[each for each in new.inputs if each.added and each.standing != REPLACED])
    stamps, digests, namesakes = read.by_stamp(), {each.digest: each for each in read.inputs}, by_identity(read.inputs)

    def is_matched(wanted: InputRecord) -> bool:
        if not wanted.digest:
            return any(stamp in stamps for stamp in wanted.stamps)
        if same := digests.get(wanted.digest):
            return all(window.lies_in(same.added) for window in wanted.added)
        return wanted.digest in sources or is_superseded(wanted, namesakes[wanted.identity])

    return [each for each in old.inputs if each.observations and not is_matched(each)]


def earlier_windows(record: Record) -> dict[str, list[Window]]:
    """Return, by satellite, the times that earlier runs added. They are restored whatever this run's window is."""
    windows = defaultdict(list)
    for each in record.inputs:
        for window in each.added:
            whole_file = VERSIONS_DIFFER_BY if each.span == window else dt.timedelta()
            for platform in each.platforms:
                windows[platform].append(window.widened(whole_file).within(record.window))
    return defaultdict(list, {platform: merge_windows(found) for platform, found in windows.items()})


def _is_a_copy(entry: InputRecord, namesakes: Sequence[InputRecord], period: Window) -> bool:
    return any(
        other.digest == entry.digest and entry.span and entry.span.within(period).lies_in(other.added)
        for other in namesakes
    )


def counts_samples_of_events(record: Record, product: ReaderSpec) -> bool:
    """Return whether an output has a per-event dataset from before 0.3, when each sample of a ray path counted."""
    per_event = {
        field.name for each in product.file_types.values() for field in each.fields.values() if field.per_event
    }
    return bool(per_event.intersection(record.settings["datasets"])) and EVENT_SWATH not in record.settings["method"]
