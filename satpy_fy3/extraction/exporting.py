"""`satpy_fy3.export`: every selected sample as a row of Parquet, CSV or netCDF."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import TABLE_SUFFIXES, output_path
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.errors import NoDataError, UsageError
from satpy_fy3.extraction.observations import Observations
from satpy_fy3.extraction.replacing import reason_to_keep, refusal
from satpy_fy3.geography.areas import AreaOrBox
from satpy_fy3.outputs.atomic import atomic_write, file_stem
from satpy_fy3.outputs.table_formats import AddRows, csv_file, import_parquet, netcdf_file, parquet_file
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time

_WRITERS: dict[str, Callable[[Path, pd.DataFrame], AbstractContextManager[AddRows]]] = {
    ".csv": csv_file,
    ".nc": netcdf_file,
    ".parquet": parquet_file,
}


def export(
    filenames: Filenames,
    datasets: Iterable[Query] | None,
    output: Filename,
    *,
    overwrite: bool = False,
    area: AreaOrBox | None = None,
    region: Filename | None = None,
    where: Where = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    wind_background: Filename | Sequence[Filename] | None = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    reader: Names = None,
    satellite: Names = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    callback: Callable[[Path], None] | None = None,
) -> "Exported":
    """Write the rows of `read_observations` as they are read. This is what `satpy-fy3 export` does.

    Each file appears whole or not at all. If no sample is selected, nothing is written, and that is a `NoDataError`.

    Args:
        filenames: Files, folders, globs and URLs of one product.
        datasets: As for `read_observations`. None takes the product's measurements and viewing angles.
        output: A .parquet, .csv or .nc file, or a folder. A folder gets a Parquet file for each UTC day and satellite,
            such as `date=2021-09-01/FY-3D_mwri_l1.parquet`.
        overwrite: Whether to replace a file by one with fewer rows. Without it, such a file is kept, the other files
            are written, and then a `FormatError` is raised. A day in a folder is also kept if the new table lacks one
            of its columns, or has no rows in one of its minutes.
        area: As for `read_observations`.
        region: As for `read_observations`.
        where: As for `grid`.
        node: As for `grid`.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        mask_bad_quality: As for `grid`.
        on_bad_file: "raise" stops with a `FormatError`. "skip" leaves the file out with a warning.
        wind_background: As for `grid`.
        beidou_carriers: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        callback: A function that is called with each file's path as soon as it is written.

    Returns:
        A list of the paths that were written. Its attribute `skipped_files` lists the bad files that were left out.

    Examples:
        >>> export("mwri", ["btemp_36.5v", "btemp_36.5h"], "table", where="land_sea_mask == 3")  # doctest: +SKIP
    """
    with Selection.of(locals(), datasets) as selection:
        target = output_path(output)
        is_folder = _is_a_folder(target)
        if is_folder or target.suffix.lower() == ".parquet":
            import_parquet()
        observations = Observations(selection, filenames, area, region)
        files = _Files(observations.template(), overwrite, callback)
        if is_folder:
            files.write_days(observations.in_parts(), target, observations.swaths.product.name)
        else:
            files.write_one(observations.in_parts(), target)
    if files.kept:
        path, reason = next(iter(files.kept.items()))
        raise refusal(path, reason, others=len(files.kept) - 1)
    if not files.written:
        raise NoDataError("no sample with a value is selected, so nothing was written")
    return Exported(sorted(files.written), selection.bad_files.messages)


class Exported(list[Path]):
    """The files that an export has written."""

    def __init__(self, paths: Iterable[Path] = (), skipped_files: Sequence[str] = ()) -> None:
        super().__init__(paths)
        self.skipped_files = list(skipped_files)


def _is_a_folder(target: Path) -> bool:
    if target.is_dir():
        return True
    if target.suffix.lower() in TABLE_SUFFIXES:
        return False
    if target.exists():
        raise UsageError(f"{target}: the output must be a folder, or a .parquet, .csv or .nc file.")
    return True


class _Files:
    """The files of one export."""

    def __init__(self, template: pd.DataFrame, overwrite: bool, callback: Callable[[Path], None] | None) -> None:
        self._template = template
        self._overwrite = overwrite
        self._callback = callback
        self.written: list[Path] = []
        self.kept: dict[Path, str] = {}  # with the reason

    def write_one(self, parts: Iterator[pd.DataFrame], path: Path) -> None:
        self._write(((path, rows) for rows in parts), is_a_partition=False)

    def write_days(self, parts: Iterator[pd.DataFrame], folder: Path, reader: str) -> None:
        """Each satellite has its own files, so that the satellites can be exported together or one by one."""

        def with_paths(day: np.datetime64, pieces: Iterable[pd.DataFrame]) -> Iterator[tuple[Path, pd.DataFrame]]:
            for piece in pieces:
                for platform, rows in _by_platform(piece):
                    name = file_stem(platform, reader.removeprefix("fy3_"))
                    yield folder / f"date={day}" / f"{name}.parquet", rows

        for day, pieces in itertools.groupby(_cut_at_midnight(parts), itemgetter(0)):
            self._write(with_paths(day, map(itemgetter(1), pieces)), is_a_partition=True)

    def _write(self, parts: Iterable[tuple[Path, pd.DataFrame]], is_a_partition: bool) -> None:
        """Add each part to its file. The files appear when the last part has been added."""
        with ExitStack() as stack:
            files: dict[Path, AddRows] = {}
            for path, rows in parts:
                if path not in files:
                    files[path] = stack.enter_context(self._file(path, is_a_partition))
                files[path](rows)

    @contextmanager
    def _file(self, path: Path, is_a_partition: bool) -> Iterator[AddRows]:
        sizes: list[int] = []

        def add_and_count(rows: pd.DataFrame) -> None:
            add(rows)
            sizes.append(len(rows))

        try:
            with atomic_write(path) as partial:
                with _WRITERS[path.suffix.lower()](partial, self._template) as add:
                    yield add_and_count
                if not self._overwrite and (reason := reason_to_keep(path, partial, sum(sizes), is_a_partition)):
                    raise _Kept(reason)
        except _Kept as kept:
            self.kept[path] = str(kept)
            return
        self.written.append(path)
        if self._callback:
            self._callback(path)


class _Kept(Exception):
    """An old file must not be replaced, for the reason given."""


def _cut_at_midnight(parts: Iterable[pd.DataFrame]) -> Iterator[tuple[np.datetime64, pd.DataFrame]]:
    """Yield the UTC day and the rows of each piece. The rows are in time order."""
    for part in parts:
        days = part["time"].to_numpy().astype("M8[D]")
        starts = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1), len(part)]
        for first, stop in itertools.pairwise(starts):
            yield days[first], part.iloc[first:stop]


def _by_platform(rows: pd.DataFrame) -> Iterable[tuple[str, pd.DataFrame]]:
    platforms = rows["platform"].cat.categories
    return [(platforms[0], rows)] if len(platforms) == 1 else rows.groupby("platform", observed=True)
