"""What a run is asked for, the periods that it divides time into, and what it answers."""

import calendar
import datetime as dt
import hashlib
import itertools
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.readers import ReaderSpec, composite_files, reader_files
from satpy_fy3.errors import FormatError
from satpy_fy3.geography.areas import Area, area_definition
from satpy_fy3.swaths.scheduling import Workers
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import condition_mark
from satpy_fy3.times import Window

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

#: The days of the month on which each kind of period starts. The last period runs to the end of the month.
PERIOD_STARTS = {"day": range(1, 32), "pentad": range(1, 27, 5), "dekad": range(1, 22, 10), "month": range(1, 2)}


class Period(NamedTuple):
    label: str  # its part of a file's name, which is empty for a run without periods
    window: Window


def periods_in(span: Window, length: str) -> Iterator[Period]:
    """Yield the UTC periods that a span with both a start and an end touches."""
    assert span.start
    assert span.end
    month = dt.datetime(span.start.year, span.start.month, 1)
    while month < span.end:
        days = calendar.monthrange(month.year, month.month)[1]
        edges = [month + dt.timedelta(day - 1) for day in (*PERIOD_STARTS[length], days + 1) if day <= days + 1]
        for start, end in itertools.pairwise(edges):
            if start < end and span.meets(Window(start, end)):
                label = {"day": f"{start:%Y%m%d}", "month": f"{start:%Y%m}"}.get(length, f"{length}_{start:%Y%m%d}")
                yield Period(label, Window(start, end))
        month = edges[-1]


@dataclass(frozen=True)
class Request:
    product: ReaderSpec
    datasets: tuple[str, ...]
    area: Area
    output: Path  # a file, or a folder
    selection: Selection
    kind: str = "nc"
    statistic: str = "mean"
    method: str = "auto"
    period: str | None = None
    time_axis: bool = False
    fill_value: float | None = None
    overwrite: bool = False
    arguments: str = ""  # a fingerprint of the files, folders, globs and satellites that the user named
    area_name: str = ""  # as it appears in the names of outputs
    from_days: bool = False  # whether the inputs are daily outputs
    region: "Regions | None" = None
    where: str = ""  # the condition of the selection, or that of the daily outputs
    is_of_one_pass: bool = False  # Such an output has all its datasets first, and then their counts and times.

    @property
    def window(self) -> Window:
        return self.selection.window

    @property
    def node(self) -> str | None:
        return self.selection.node

    @property
    def sample_choices(self) -> tuple[str | None, str]:
        """The words in an output's name that say which samples it has."""
        return self.node, condition_mark(self.where)

    def for_a_worker(self) -> "Request":
        """Return a copy for a task on a cluster. It has this machine's fingerprint, and starts no other tasks."""
        selection = replace(self.selection.with_own_bad_files(), workers=Workers("synchronous"))
        twin = replace(self, selection=selection)
        vars(twin).update(fingerprint=self.fingerprint, backgrounds=self.backgrounds)
        return twin

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that can change the settings. While it stays the same, no file is needed to work them out."""
        resolution = self.selection.resolution
        options = self.selection.options
        choices = self.statistic, self.method, self.node, resolution, self.time_axis, self.fill_value, options
        configuration = [path.read_bytes() for path in (*reader_files(self.product.name), *composite_files())]
        inputs = (
            self.product.name,
            self.from_days,
            None if self.period else self.window,
            self.backgrounds,
            self.region and self.region.fingerprint,
            self.selection.wanted.expressions,
            self.where.lower(),
        )
        return digest(__version__, inputs, sorted(self.datasets), area_definition(self.area), choices, configuration)

    @cached_property
    def backgrounds(self) -> dict[str, str]:
        """The size and modification time of each wind background, by a fingerprint of its path."""
        stamps = {}
        for path in self.selection.options.backgrounds:
            with suppress(OSError):  # Reading the winds reports it.
                stamps[digest(path)] = f"{os.path.getsize(path)} {os.stat(path).st_mtime_ns}"
        return stamps


@dataclass
class UpdateResult:
    """What became of one output."""

    path: Path | None = None
    period: str = ""
    action: str = "no data"  # or "wrote", "up to date", "kept"
    note: str = ""
    added: list[str] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    skipped: list[FormatError] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)  # undamaged files that could not be used, with the reason
    warning: str = ""
    renamed_from: Path | None = None  # the path that it was written to, before it got the name of its satellites

    def as_dict(self) -> Attributes:
        errors = {str(error): error for error in self.skipped}.values()
        return {
            "output": None if self.action == "no data" else str(self.path),
            "period": self.period or None,
            "action": self.action,
            "note": self.note,
            "added": self.added,
            "held": self.held,
            "skipped": [{"file": error.filename, "reason": error.reason, "retry": error.retry} for error in errors],
            "unused": [{"file": path, "reason": reason} for path, reason in self.unused.items()],
        }


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:16]
