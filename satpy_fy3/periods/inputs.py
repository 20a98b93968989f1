"""The files that are given to a run, and those given for one output. A file is opened only by a call of `open`."""

import copy
import datetime as dt
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from satpy_fy3.aliases import Filename
from satpy_fy3.catalogue.finding import FoundFiles, is_local
from satpy_fy3.catalogue.readers import ProductFile
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.source import Source
from satpy_fy3.granules.granule import Granule
from satpy_fy3.outputs.stored import PASSED_OVER, REPLACED, InputRecord, Record, StoredOutput
from satpy_fy3.periods.corrections import by_identity, is_unjudged
from satpy_fy3.periods.naming import OutputName
from satpy_fy3.periods.planner import Facts, FileFacts, Plan
from satpy_fy3.periods.request import Period, Request, UpdateResult, digest
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.times import Window, merge_windows

_TICK = dt.timedelta(microseconds=1)


class InputFile:
    """A file of a product. Until it is opened, only its name, size and modification time are known."""

    def __init__(self, path: Filename, match: ProductFile | None) -> None:
        self.path, self.name = str(path), os.path.basename(str(path))
        self.folder = digest(os.path.dirname(os.path.abspath(self.path)))
        self.filename, self._match = path, match
        self.is_named = match is not None and "unreadable" not in match.name_info
        self.platform: str = match.platform if match and self.is_named else ""
        self.sensor: str = match.name_info["sensor"] if match and self.is_named else ""
        self.channels = match.file_type.centres if match and self.is_named else {}
        self.may_span = match.may_span if match else Window()
        self.named_start: dt.datetime | None = match.name_info["start_time"] if match and self.is_named else None
        #: What a record says or would say about it. It comes from an output that knows the stamp, or from `open`.
        self.entry: InputRecord | None = None
        #: The digests of the granules that the file stands for, once it is open.
        self.sources: set[str] = set()
        self.granule: Granule | None = None
        self.error: FormatError | None = None
        try:
            self.stamp = f"{self.name} {Source(path).stamp}"
        except FormatError:
            self.stamp = ""  # Opening the file reports the cause.

    @property
    def span(self) -> Window | None:
        """The span of the file's lines, if it is known."""
        return self.entry.span if self.entry else None

    @property
    def platforms(self) -> set[str]:
        return set(self.platform.split("+"))

    def open(self, request: Request) -> bool:
        """Open the file unless that has been done or has failed. Return whether it is open."""
        if not self.sources and not self.error:
            self.take(self.attempt(request), request)
        return bool(self.sources)

    def attempt(self, request: Request) -> InputRecord | FormatError:
        """Do the reading for `open`. It may run in a thread, because it neither warns of a bad file nor raises."""
        try:
            return self._read_entry(request)
        except FormatError as error:
            return error

    def take(self, outcome: InputRecord | FormatError, request: Request) -> None:
        if isinstance(outcome, FormatError):
            self.fail(outcome, request)
        else:
            self.entry = outcome
            self.sources.add(outcome.digest)

    def portable(self) -> "InputFile":
        """Return a copy that a process with another working folder can open."""
        twin = copy.copy(self)
        if is_local(self.filename):
            twin.filename = os.path.abspath(self.filename)
            twin._match = self._match and self._match._replace(filename=twin.filename)
        return twin

    def fail(self, error: FormatError, request: Request) -> None:
        error.filename = self.path
        request.selection.bad_files.skip_or_raise(error)
        self.error = error.with_traceback(None)

    def _read_entry(self, request: Request) -> InputRecord:
        granule = request.selection.open_file(self.filename, self._match)
        fingerprint = granule.source.digest() if request.period or request.is_of_one_pass else self.stamp
        granule.source.name = self.path
        granule.source.release()  # A month of unpacked copies could fill a disk.
        self.granule, start = granule, granule.start_time
        seconds = [line_seconds(granule, swath, start) for swath in granule.times]
        first, last = min(each.min() for each in seconds), max(each.max() for each in seconds)
        span = Window(start + dt.timedelta(seconds=first), start + dt.timedelta(seconds=last) + _TICK)
        known = granule.identity, granule.version, granule.is_synthetic
        return InputRecord(self.name, [], [], 0, fingerprint, self.folder, self.platform, *known, span)


def input_files(found: FoundFiles) -> list[InputFile]:
    return with_unique_stamps([InputFile(path, match) for path, match in found.items()])


def with_unique_stamps(files: list[InputFile]) -> list[InputFile]:
    alike = Counter(file.stamp for file in files)
    for file in files:
        if file.stamp and alike[file.stamp] > 1:  # Only their folders tell them apart.
            file.stamp += f" in {file.folder}"
    return files


@dataclass(frozen=True)
class OutputTask:
    name: OutputName
    output: StoredOutput
    period: Period
    files: list[InputFile]  # that have lines in `window`, or that failed and are placed there by their names
    spare: list[InputFile]  # that may have lines in the period, but only outside `window`
    obstruction: str = ""  # why the files cannot go into this output

    @property
    def request(self) -> Request:
        return self.name.request

    @property
    def window(self) -> Window:
        """The times that this run may add."""
        return self.period.window.within(self.request.window)

    @cached_property
    def by_path(self) -> dict[str, InputFile]:
        return {file.path: file for file in (*self.files, *self.spare)}

    def facts(self, record: Record | None) -> Facts:
        """Return the facts that are known without gridding anything."""
        known, files = record.by_stamp() if record else {}, []
        unjudged = self._unjudged(record)
        # An output that starts afresh takes nothing from outside this run's window.
        for file in self.files + (self.spare if record and not self.request.overwrite else []):
            if file.entry and file.span and not file.error and file.span.meets(self.period.window):
                added = known[file.stamp].added if file.stamp in known else []
                is_new = file.stamp in unjudged or not file.span.within(self.window).lies_in(added)
                files.append(FileFacts(file.path, file.entry, is_new, stamp=file.stamp))
        period = self.period.window if self.request.period else None
        undrawn = bool(record and (not self.output.shows(record) or self._has_unlisted_days(record)))
        return Facts(
            record,
            files,
            period,
            self.request.overwrite,
            window=self.window,
            needs_redrawing=undrawn,
            is_of_one_pass=self.request.is_of_one_pass,
            obstruction=self.obstruction,
        )

    def _unjudged(self, record: Record | None) -> set[str]:
        """Return the stamps of the inputs that may be corrections which an earlier release has ignored."""
        if not record or not record.accumulates or record.is_of_days:
            return set()
        namesakes = by_identity(record.inputs)
        return {stamp for each in record.inputs if is_unjudged(each, namesakes[each.identity]) for stamp in each.stamps}

    def _has_unlisted_days(self, record: Record) -> bool:
        """Return whether there is a damaged day that the output neither holds nor names as skipped."""
        named = {each.name for each in record.inputs} | {line.partition(": ")[0] for line in record.skipped}
        damaged = {file.name for file in self.files if file.error and not file.error.retry}
        return record.is_of_days and record.accumulates and not damaged <= named

    def open_all(self) -> None:
        for file in self.spare:
            if not file.entry:
                file.open(self.request)

    def first_that_opens(self) -> list[InputFile]:
        return next(([file] for file in self.files if file.open(self.request)), [])

    def first_time(self, files: Sequence[InputFile]) -> dt.datetime | None:
        return min((file.span.start for file in files if file.span and file.span.start), default=None)

    def windows_of(self, file: InputFile, restored: Mapping[str, list[Window]] | None) -> list[Window]:
        """Return the times of a file that go into a new output: this run's, and those that earlier runs added."""
        assert file.span
        earlier = [window for platform in ("", *file.platforms) for window in restored[platform]] if restored else []
        return merge_windows(window for window in (self.window, *earlier) if window.meets(file.span))

    def forget_errors_of_known_files(self, record: Record | None) -> None:
        """A file that the output already has is not reported as bad because an attempt to make it again failed."""
        known = record.by_stamp() if record and self.request.period else {}
        for file in (file for file in self.files if file.stamp in known and file.error and file.error.retry):
            file.error = None

    def unchanged(self, record: Record | None, plan: Plan, redundant: Collection[str] = ()) -> UpdateResult:
        """Return the result for an output that is left as it is."""
        if plan.action == "refuse":
            return self.result("kept" if self.output.path.exists() else "no data", plan.note, None, plan.unused)
        if not record:
            return self.result("no data", "", None, {})
        stamps = {file.stamp for file in self.by_path.values()}
        inputs = [each for each in record.inputs if each.used or not each.standing]
        absent = [each for each in inputs if stamps.isdisjoint(each.stamps)]
        note = plan.note or (
            f"made from {len(inputs)} files, of which {len(absent)} are not given now" if absent else ""
        )
        is_current = not plan.note and not plan.unused and (not absent or bool(redundant))
        result = self.result("up to date" if is_current else "kept", "" if is_current else note, record, plan.unused)
        result.held += [path for path in redundant if path not in result.held and not self._is_cut(self.by_path[path])]
        return result

    def result(self, action: str, note: str, record: Record | None, unused: dict[str, str]) -> UpdateResult:
        skipped = [file.error for file in self.files if file.error]
        held = [file.path for file in self._held(record) if file.path not in unused] if record else []
        return UpdateResult(self.output.path, self.period.label, action, note, [], held, skipped, dict(unused))

    def _held(self, record: Record) -> list[InputFile]:
        """Return the files whose lines in the period have all been taken in, from them or from a better copy."""
        known, used = record.by_stamp(), dict[str, list[InputRecord]]()
        for each in (each for each in record.inputs if each.used):
            used.setdefault(each.identity, []).append(each)

        def is_held(entry: InputRecord | None) -> bool:
            if not entry or not entry.span or not entry.span.within(self.period.window).lies_in(entry.added):
                return False
            if entry.standing == PASSED_OVER or entry.may_be_a_correction:
                return False
            return bool(entry.used) or any(
                other.span and other.span.meets(entry.span) for other in used.get(entry.identity, ())
            )

        replaced = {each.digest: each for each in record.inputs if each.standing == REPLACED}
        return [
            file
            for file in self.files
            if file.entry and not file.error and not self._is_cut(file)
            if is_held(known.get(file.stamp) or replaced.get(file.entry.digest))
        ]

    def _is_cut(self, file: InputFile) -> bool:
        """Return whether the run's window keeps some lines of a file from the outputs of the other periods."""
        return bool(file.span and not file.span.lies_in([self.period.window, self.request.window]))
