"""Which file each output is.

In a folder, a name gives the satellites, the main settings and the date. The satellites can change as files arrive,
and other datasets or another reader can lead to the same name. So the folder is searched, and the records are compared.
"""

import datetime as dt
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from satpy_fy3.errors import warn
from satpy_fy3.outputs.atomic import file_stem
from satpy_fy3.outputs.stored import KINDS, Record, StoredOutput, UnavailableOutput, UnreadableOutput
from satpy_fy3.periods.request import Request, digest

OUTPUT_NAME = re.compile(r"(FY-3[A-Z](?:\+FY-3[A-Z])*)_(.*?)(?:\.state)?")


class OutputFolder:
    """The outputs in a folder, as they were when this object was made."""

    def __init__(self, path: Path) -> None:
        self._by_ending: dict[str, dict[str, Path]] = defaultdict(dict)
        self._records: dict[Path, Record | None] = {}
        with suppress(FileNotFoundError, NotADirectoryError):
            for match in filter(None, map(OUTPUT_NAME.fullmatch, sorted(os.listdir(path)))):
                self._by_ending[match[2].lower()][match[1]] = path / f"{match[1]}_{match[2]}"

    def ending_in(self, ending: str) -> dict[str, Path]:
        """Return the outputs whose names have this ending, by the satellites that the names begin with."""
        return self._by_ending.get(ending.lower(), {})

    def record(self, path: Path) -> Record | None:
        """Return an output's record, if it has one that can be read."""
        if path not in self._records:
            self._records[path] = None
            with suppress(UnreadableOutput, UnavailableOutput):
                self._records[path] = StoredOutput(path).record()
        return self._records[path]


@dataclass(frozen=True)
class OutputName:
    """The names that one output may have."""

    request: Request
    datasets: tuple[str, ...]  # all that were asked for, or the one that a PNG shows
    sensor: str
    label: str
    start: dt.datetime | None = None  # for a run without periods

    def candidates(self, folder: OutputFolder) -> list[Path]:
        """List the files that have one of this output's names, whatever they hold."""
        if given := self._given_file():
            return [given]
        endings = dict.fromkeys(
            self._ending(order, marked, with_end)
            for order in _orders(self.request.datasets)
            for marked, with_end in itertools.product((False, True), repeat=2)
        )
        return [path for ending in endings for path in folder.ending_in(ending).values()]

    def existing(self, folder: OutputFolder) -> list[Path]:
        """List the outputs of this reader, these datasets and this period."""
        candidates = self.candidates(folder)
        return [path for path in candidates if self._given_file() or self._is_ours(folder.record(path))]

    def assign(self, folder: OutputFolder, platforms: Collection[str]) -> dict[str, Path]:
        """Return the output that each satellite's files belong in. It may or may not exist yet.

        Within a period, a satellite is in only one output of a folder, so that no observation is there twice.
        """
        if given := self._given_file():
            return dict.fromkeys(platforms, given)
        holds = {path: _platforms_of(path, folder.record(path)) for path in self.existing(folder)}
        if not self.label:
            same = [path for path in holds if _platforms_of(path, None) == set(platforms)]
            return dict.fromkeys(platforms, same[0] if same else self._new_path(folder, platforms))
        homes = {}
        for platform in sorted(platforms):
            if having := sorted(
                (path for path in holds if platform in holds[path]), key=lambda path: -len(holds[path])
            ):
                homes[platform] = having[0]
            for other in having[1:]:
                warn(other.name, f"is not updated for {platform}, because {having[0].name} has that satellite too")
        if new := set(platforms) - set(homes):
            # Satellites share an output if they come in one run, or in runs on the same files and folders.
            same_files = [
                path for path in holds if (record := folder.record(path)) and record.arguments == self.request.arguments
            ]
            allowed = set(self.request.selection.satellites)
            shared = {path for path in homes.values() or same_files if not allowed or holds[path] <= allowed}
            homes |= dict.fromkeys(new, shared.pop() if len(shared) == 1 else self._new_path(folder, new))
        return homes

    def for_platforms(self, path: Path, platforms: Collection[str]) -> Path:
        """Return the name that says which satellites an output now holds."""
        named = f"{'+'.join(sorted(platforms))}_{path.name.partition('_')[2]}"
        return path if self._given_file() or not self.label else path.with_name(named)

    def _new_path(self, folder: OutputFolder, platforms: Collection[str]) -> Path:
        """Choose a free name. A hash tells other datasets apart, and the end tells another time window apart."""
        wanted, order = "+".join(sorted(platforms)), self.request.datasets
        plain = folder.ending_in(self._ending(order)).get(wanted)
        marked = bool(plain and not self._has_our_datasets(folder.record(plain)))
        with_end = wanted in folder.ending_in(self._ending(order, marked))
        return self.request.output / f"{wanted}_{self._ending(order, marked, with_end)}"

    def _is_ours(self, record: Record | None) -> bool:
        same_end = not record or bool(self.label) or record.window.end == self.request.window.end
        return same_end and self._has_our_datasets(record)

    def _has_our_datasets(self, record: Record | None) -> bool:
        if not record:
            return True
        held, asked = ({name.lower() for name in names} for names in (record.settings["datasets"], self.datasets))
        same = held >= asked if self.request.kind == "png" else held == asked
        return same and record.settings["reader"] == self.request.product.name

    def _given_file(self) -> Path | None:
        output = self.request.output
        return output.with_stem(self._with_dataset_and_date(output.stem)) if output.suffix.lower() in KINDS else None

    def _ending(self, names: tuple[str, ...], marked: bool = False, with_end: bool = False) -> str:
        request, end = self.request, self.request.window.end
        datasets = "+".join(names) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}more"
        mark = digest(request.product.name, sorted(names))[:6] if marked else ""
        times = [self.start and f"{self.start:%Y%m%d_%H%M}"]
        if with_end and not self.label:
            times.append(f"to_{end:%Y%m%d_%H%M%S}" if end else "onwards")
        stem = file_stem(
            self.sensor, datasets, request.area_name, request.statistic, *request.sample_choices, mark, *times
        )
        return f"{self._with_dataset_and_date(stem)}.{request.kind}"

    def _with_dataset_and_date(self, stem: str) -> str:
        own = file_stem(*self.datasets) if self.datasets != self.request.datasets else ""
        return "_".join(filter(None, [stem, own, self.label]))


def output_names(request: Request, sensor: str, label: str, start: dt.datetime | None = None) -> list[OutputName]:
    """Name a period's outputs: one file, or a PNG for each dataset."""
    parts = [(name,) for name in request.datasets] if request.kind == "png" else [request.datasets]
    return [OutputName(request, datasets, sensor, label, start) for datasets in parts]


def lock_path(request: Request, label: str) -> Path:
    """Return a path on which all the runs that may write a period's outputs agree."""
    if request.output.suffix.lower() in KINDS:
        return request.output.with_stem(file_stem(request.output.stem, label))
    stem = file_stem(request.area_name, request.statistic, *request.sample_choices, label).lower()
    return request.output / f"{stem}.{request.kind}"


def _orders(names: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Yield the orders of the datasets that give different file names, starting with the given one."""
    if len(names) <= 3:
        return itertools.permutations(names)
    return (names[first:] + names[:first] for first in range(len(names)))


def _platforms_of(path: Path, record: Record | None) -> set[str]:
    """A run that was killed just before it renamed an output leaves more satellites in the record than in the name."""
    return {*path.name.partition("_")[0].split("+"), *(record.platforms if record else ())}
