"""`satpy_fy3.export`: every selected sample as a row of Parquet, CSV or netCDF."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import TABLE_SUFFIXES, output_path
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.errors import FormatError, NoDataError, UsageError
from satpy_fy3.extraction.observations import Observations
from satpy_fy3.extraction.partitions import Partitions, Piece
from satpy_fy3.extraction.replacing import Guard, reason_to_keep
from satpy_fy3.geography.areas import AreaOrBox
from satpy_fy3.granules.collection import BadFiles
from satpy_fy3.outputs.atomic import atomic_write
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
        output: A .parquet, .csv or .nc file, or a folder. A folder gets a Parquet file for each UTC day, satellite and
            product, such as `date=2021-09-01/FY-3D_mwri_l1.parquet`.
        overwrite: Whether to replace a file by one with fewer rows. Without it, such a file is kept, the other files
            are written, and then a `FormatError` is raised. docs/export.md lists the other cases in which a file is
            kept.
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
        is_folder = _is_a_folder(target, str(output))
        if is_folder or target.suffix.lower() == ".parquet":
            import_parquet()
        observations = Observations(selection, filenames, area, region)
        files = _Files(observations.template(), selection.bad_files, overwrite, callback)
        if is_folder:
            _write_days(Partitions(target, observations), files, overwrite)
        else:
            files.write((target, rows) for rows in observations.in_parts())
    if files.kept:
        path, reason = next(iter(files.kept.items()))
        others = f" {len(files.kept) - 1} other file(s) were kept too." if len(files.kept) > 1 else ""
        raise FormatError(path, f"was not replaced, because {reason}.{others}")
    if not files.written:
        raise NoDataError("no sample with a value is selected, so nothing was written")
    return Exported(sorted(files.written), selection.bad_files.messages)


class Exported(list[Path]):
    """The files that an export has written."""

    def __init__(self, paths: Iterable[Path] = (), skipped_files: Sequence[str] = ()) -> None:
        super().__init__(paths)
        self.skipped_files = list(skipped_files)


def _write_days(partitions: Partitions, files: "_Files", overwrite: bool) -> None:
    if not overwrite:
        partitions.check_is_the_same_table()
    for pieces in partitions.by_day():
        files.write(pieces, partitions.what_is_lost)
    if overwrite:
        partitions.warn_of_old_files(files.written)
    else:
        emptied = partitions.emptied({*files.written, *files.kept})
        files.kept |= dict.fromkeys(emptied, "the new table has no rows on that day. If that is right, delete the file")


def _is_a_folder(target: Path, as_given: str) -> bool:
    if target.is_dir() or (as_given.endswith(("/", os.sep)) and not target.exists()):
        return True
    if target.suffix.lower() in TABLE_SUFFIXES:
        return False
    if target.exists() or as_given == "-":
        raise UsageError(f"{target}: the output must be a folder, or a .parquet, .csv or .nc file.")
    return True


class _Files:
    """The files of one export."""

    def __init__(
        self, template: pd.DataFrame, bad_files: BadFiles, overwrite: bool, callback: Callable[[Path], None] | None
    ) -> None:
        self._template = template
        self._bad_files = bad_files
        self._overwrite = overwrite
        self._callback = callback
        self.written: list[Path] = []
        self.kept: dict[Path, str] = {}  # with the reason

    def write(self, parts: Iterable[Piece], guard: Guard | None = None) -> None:
        """Add each part to its file. The files appear when the last part has been added."""
        with ExitStack() as stack:
            files: dict[Path, AddRows] = {}
            for path, rows in parts:
                if path not in files:
                    files[path] = stack.enter_context(self._file(path, guard))
                files[path](rows)

    @contextmanager
    def _file(self, path: Path, guard: Guard | None) -> Iterator[AddRows]:
        sizes: list[int] = []

        def add_and_count(rows: pd.DataFrame) -> None:
            add(rows)
            sizes.append(len(rows))

        try:
            with atomic_write(path) as partial:
                with _WRITERS[path.suffix.lower()](partial, self._template) as add:
                    yield add_and_count
                if not self._overwrite:
                    self._check_may_replace(path, partial, sum(sizes), guard)
        except _Kept as kept:
            self.kept[path] = f"{kept}. To replace it, give `overwrite=True`"
            return
        self.written.append(path)
        if self._callback:
            self._callback(path)

    def _check_may_replace(self, old: Path, new: Path, rows: int, guard: Guard | None) -> None:
        if reason := reason_to_keep(old, new, rows, self._bad_files.names, guard):
            raise _Kept(reason)


class _Kept(Exception):
    """An old file must not be replaced, for the reason given."""
