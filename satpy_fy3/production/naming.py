"""Which file a period's output is.

In a folder, the name gives the satellites, the main settings and the date. The satellites can change as files
arrive, and other datasets or another reader can lead to the same name, so the folder is searched.
"""

import datetime as dt
import os
import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from satpy_fy3.outputs.atomic import file_stem
from satpy_fy3.outputs.record import Record
from satpy_fy3.outputs.stored import KINDS, StoredOutput, UnreadableOutput
from satpy_fy3.production.request import Request, digest

_NAME = re.compile(r"(FY-3[A-Z](?:\+FY-3[A-Z])*)_(.*?)(?:\.state)?")


class Folder:
    """The outputs in a folder, as they were when this was made."""

    def __init__(self, path: Path) -> None:
        self._by_ending: dict[str, dict[str, Path]] = defaultdict(dict)
        self._records: dict[Path, Record | None] = {}
        with suppress(FileNotFoundError, NotADirectoryError):
            for match in filter(None, map(_NAME.fullmatch, os.listdir(path))):
                self._by_ending[match[2].lower()][match[1]] = path / f"{match[1]}_{match[2]}"

    def ending_in(self, ending: str) -> dict[str, Path]:
        """Give the outputs whose names end so, by the satellites that they begin with."""
        return self._by_ending.get(ending.lower(), {})

    def record(self, path: Path) -> Record | None:
        """Give an output's record, if it has one that can be read."""
        if path not in self._records:
            self._records[path] = None
            with suppress(UnreadableOutput):
                self._records[path] = StoredOutput(path).record()
        return self._records[path]


@dataclass(frozen=True)
class OutputName:
    """The names that one output may have."""

    request: Request
    datasets: tuple[str, ...]  # all that were asked for, or the one that a PNG shows
    sensor: str
    label: str
    start: dt.datetime | None = None  # for a run with no periods

    @property
    def lock(self) -> Path:
        """Give a path that all runs on this output agree on."""
        return self._given_file() or self.request.output / self._ending().lower()

    def existing(self, folder: Folder) -> dict[str, Path]:
        """Give the outputs of this reader, these datasets and this period, by their satellites."""
        if given := self._given_file():
            return {"": given}
        plain = {key: path for key, path in folder.ending_in(self._ending()).items() if self._is_ours(folder, path)}
        return plain | folder.ending_in(self._ending(marked=True))

    def choose(self, folder: Folder, platforms: Collection[str]) -> Path:
        """Give the output that these satellites' files belong in. It may be there or not."""
        existing, wanted = self.existing(folder), "+".join(sorted(platforms))
        if given := self._given_file():
            return given
        if wanted in existing:
            return existing[wanted]
        related = [path for key, path in existing.items() if self._continues(folder.record(path), key, platforms)]
        if len(related) == 1 and self.label:
            return related[0]
        return self.request.output / f"{wanted}_{self._ending(marked=wanted in folder.ending_in(self._ending()))}"

    def for_platforms(self, path: Path, platforms: str) -> Path:
        """Give the name that says which satellites an output now holds."""
        return path if self._given_file() else path.with_name(f"{platforms}_{path.name.partition('_')[2]}")

    def _continues(self, record: Record | None, held: str, platforms: Collection[str]) -> bool:
        """Satellites share an output if they come in one run, or in runs on the same files and folders."""
        if record and record.arguments == self.request.arguments_fingerprint:
            return True
        return not self.request.satellites and not set(held.split("+")).isdisjoint(platforms)

    def _is_ours(self, folder: Folder, path: Path) -> bool:
        record = folder.record(path)
        if not record:
            return True
        held, asked = ({name.lower() for name in names} for names in (record.settings["datasets"], self.datasets))
        same = held >= asked if self.request.kind == "png" else held == asked
        return same and record.settings["reader"] == self.request.product.name

    def _given_file(self) -> Path | None:
        output = self.request.output
        return output.with_stem(self._with_dataset_and_date(output.stem)) if output.suffix.lower() in KINDS else None

    def _ending(self, marked: bool = False) -> str:
        request, names = self.request, self.request.datasets
        datasets = "+".join(names) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}more"
        mark = digest(request.product.name, sorted(names))[:6] if marked else ""
        start = self.start and f"{self.start:%Y%m%d_%H%M}"
        stem = file_stem(self.sensor, datasets, request.area.name, request.statistic, request.node, mark, start)
        return f"{self._with_dataset_and_date(stem)}.{request.kind}"

    def _with_dataset_and_date(self, stem: str) -> str:
        own = file_stem(*self.datasets) if self.datasets != self.request.datasets else ""
        return "_".join(filter(None, [stem, own, self.label]))


def output_names(request: Request, sensor: str, label: str, start: dt.datetime | None = None) -> list[OutputName]:
    """Name a period's outputs: one file, or a PNG for each dataset."""
    parts = [(name,) for name in request.datasets] if request.kind == "png" else [request.datasets]
    return [OutputName(request, datasets, sensor, label, start) for datasets in parts]
