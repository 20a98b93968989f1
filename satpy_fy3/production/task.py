"""One output and the files given for it."""

from collections.abc import Collection
from dataclasses import dataclass

from satpy_fy3.outputs.record import Record
from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.production.inputs import GivenFile, by_stamp
from satpy_fy3.production.naming import OutputName
from satpy_fy3.production.periods import Period
from satpy_fy3.production.request import Outcome, Request
from satpy_fy3.windows import Window


@dataclass(frozen=True)
class OutputTask:
    name: OutputName
    output: StoredOutput
    period: Period
    files: list[GivenFile]

    @property
    def request(self) -> Request:
        return self.name.request

    @property
    def window(self) -> Window:
        """Give the time that this run may add."""
        return self.period.window.within(self.request.window)

    def new_files(self, record: Record | None) -> list[GivenFile]:
        """Give the sound files with lines that the output has not been given."""
        known = by_stamp(record.inputs if record else [])
        return [file for file in self.files if file.is_new_to(known, self.window) and file.granule]

    def outcome(self, action: str, note: str = "") -> Outcome:
        skipped = [file.error for file in self.files if file.error]
        return Outcome(self.output.path, self.period.label, action, note, skipped=skipped)

    def unchanged(self, record: Record, stamps_given: Collection[str]) -> Outcome:
        absent = [each for each in record.inputs if not any(stamp in stamps_given for stamp in each.stamps)]
        if not absent:
            return self.outcome("up to date")
        return self.outcome("kept", f"made from {len(record.inputs)} files, of which {len(absent)} are not given now")

    def outcome_if_nothing_is_new(self, record: Record | None, stamps_given: Collection[str]) -> Outcome | None:
        if (
            not record
            or self.request.overwrite
            or record.request not in {self.request.fingerprint, *self.request.equivalents}
        ):
            return None
        if record.accumulates != bool(self.request.period) or self.new_files(record) or not self.output.shows(record):
            return None
        outcome = self.unchanged(record, stamps_given)
        # With no periods, an output is of the files given, and of no others.
        return outcome if record.accumulates or outcome.action == "up to date" else None
