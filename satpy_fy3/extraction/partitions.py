"""The files of an export to a folder: one for each UTC day, satellite and product."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from satpy_fy3.errors import FormatError, printable
from satpy_fy3.extraction.observations import Observations
from satpy_fy3.extraction.replacing import FAULTS, lost_columns, lost_events, lost_lines, lost_versions, other_choice
from satpy_fy3.granules.granule import Granule
from satpy_fy3.outputs.atomic import file_stem
from satpy_fy3.outputs.table_formats import parquet_metadata
from satpy_fy3.swaths.swath import file_name

#: Some rows, and the file that they belong in.
Piece = tuple[Path, pd.DataFrame]


class Partitions:
    """A file's name depends only on its own inputs, so it is the same whatever else is exported with them."""

    def __init__(self, folder: Path, observations: Observations) -> None:
        self._folder = folder
        self._observations = observations
        reader = observations.swaths.product.name
        self._name_of_input = {file_name(granule): _name(granule, reader) for granule in observations.swaths.granules}
        products = {name.partition("_")[2] for name in self._name_of_input.values()}
        #: The files that the folder has of these products, from any satellite.
        self._existing = sorted(path for product in products for path in folder.glob(f"date=*/FY-3?_{product}"))

    def check_is_the_same_table(self) -> None:
        """Refuse a folder whose days were made in another way, because a query would mix them with the new ones."""
        if unlike := self._unlike(self._existing):
            path, choice = next(iter(unlike.items()))
            advice = "Write to another folder, or give `overwrite=True` to replace its days"
            raise FormatError(path, f"was made with {choice}, so nothing was written. {advice}")

    def by_day(self) -> Iterator[Iterator[Piece]]:
        for day, pieces in itertools.groupby(_cut_at_midnight(self._observations.in_parts()), itemgetter(0)):
            yield self._with_paths(day, map(itemgetter(1), pieces))

    def what_is_lost(self, old: Path, new: Path) -> str:
        """Say what a day's new file lacks of the old one, or return an empty text."""
        selection = self._observations.swaths.selection
        # A correction may change which lines a condition or an expression empties. Those lines are not lost.
        may_be_emptied = bool(selection.wanted.condition or selection.wanted.definitions)
        inputs = self._lines.get(old, []) if may_be_emptied else []
        bad_inputs = set(selection.bad_files.names)
        given = [(name, times) for name, times in inputs if name not in bad_inputs]
        if self._observations.swaths.granules[0].is_one_event:
            lost = lost_events(old, new, (name for name, _ in given))
        else:
            lost = lost_lines(old, new, (times for _, times in given))
        return lost_columns(old, new) or lost or lost_versions(old, new)

    def emptied(self, handled: Collection[Path]) -> list[Path]:
        """List the old files of days for which there are inputs, but no rows."""
        return [path for path in self._existing if path not in handled and path in self._lines]

    def warn_of_old_files(self, written: Collection[Path]) -> None:
        """Name the files that stay after `overwrite`, although they do not fit this export."""
        unlike = self._unlike(path for path in self._existing if path not in written)
        emptied = self.emptied({*written, *unlike})
        for paths, cause in (
            (list(unlike), "were made in another way"),
            (emptied, "are of days that now have no rows"),
        ):
            if paths:
                message = f"{len(paths)} old file(s) {cause}, and are still in the folder, such as {paths[0]}"
                warnings.warn(printable(message), stacklevel=4)

    @cached_property
    def _lines(self) -> dict[Path, list[tuple[str, np.ndarray]]]:
        """For each file of the folder, the names and the line times of the inputs that belong in it."""
        lines = defaultdict(list)
        for granule, times in self._observations.line_times():
            name = file_name(granule)
            for day in np.unique(times.astype("M8[D]")):
                lines[self._path(day, self._name_of_input[name])].append((name, times))
        return dict(lines)

    def _path(self, day: np.datetime64, name: str) -> Path:
        return self._folder / f"date={day}" / name

    def _unlike(self, paths: Iterable[Path]) -> dict[Path, str]:
        wanted = parquet_metadata(self._observations.template())
        own_names = set(self._name_of_input.values())
        unlike = {}
        for path in paths:
            # Another satellite's instrument can have another resolution.
            of_columns = ("expression", "resolution") if path.name in own_names else ("expression",)
            with suppress(*FAULTS):  # A damaged file is reported if it is to be replaced.
                if choice := other_choice(path, wanted, of_columns):
                    unlike[path] = choice
        return unlike

    def _with_paths(self, day: np.datetime64, pieces: Iterable[pd.DataFrame]) -> Iterator[Piece]:
        for rows in pieces:
            inputs = rows["file"].cat
            names, name_of_input = np.unique(
                [self._name_of_input[name] for name in inputs.categories], return_inverse=True
            )
            name_of_row = name_of_input[inputs.codes]
            for number, name in enumerate(names):
                own = name_of_row == number
                if own.any():
                    yield self._path(day, name), rows if own.all() else rows[own]


def _name(granule: Granule, reader: str) -> str:
    file_type = granule.file_type
    if file_type.format == "generic":
        product = [file_type.sensor, granule.name_info["product"]]
    elif file_type.format == "bufr":
        product = [file_type.sensor, "bufr"]
    elif file_type.format in ("daily_map", "windrad"):  # Each of their file types is another quantity or band.
        product = [file_type.name]
    else:
        product = [reader.removeprefix("fy3_")]
    return f"{file_stem(granule.platform_name, *product)}.parquet"


def _cut_at_midnight(parts: Iterable[pd.DataFrame]) -> Iterator[tuple[np.datetime64, pd.DataFrame]]:
    """Yield the UTC day and the rows of each piece. The rows are in time order."""
    for part in parts:
        days = part["time"].to_numpy().astype("M8[D]")
        starts = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1), len(part)]
        for first, stop in itertools.pairwise(starts):
            yield days[first], part.iloc[first:stop]
