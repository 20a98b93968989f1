"""Expand the files, folders, globs and URLs that a user gives to the files that are meant."""

import glob
import logging
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import as_list, is_url, local_name, reader_name, satellite_name
from satpy_fy3.catalogue.readers import ProductFile, ReaderSpec, identify, load_readers, unknown_product
from satpy_fy3.errors import FormatError, NoDataError, UsageError, printable, unknown_name

#: One or more files, folders, globs and fsspec URLs.
Filenames = Iterable[Filename] | Filename
#: What the name of each file says. It is None for a file that was named directly and belongs to no reader.
FoundFiles = dict[Filename, ProductFile | None]
Names = Iterable[str] | str | None
#: A function that tells a file's product by its content, or raises a FormatError.
Judge = Callable[[Filename, Sequence[ReaderSpec]], ProductFile]
_DATA_SUFFIX = re.compile(r"\.(hdf5?|h5|nc4?|sp3|bufr)(\.gz|\.bz2|\.z)?$", re.IGNORECASE)
_NSMC_NAME = re.compile(r"FY3[A-Z]_[A-Z\d-]{5}_[A-Z\d-]{4}_L\d")
_OUTPUT_NAME = re.compile(r"FY-3[A-Z](\+FY-3[A-Z])*_[a-z]")
_LOG = logging.getLogger(__name__)


def find_files(
    filenames: Filenames, readers: Names = None, satellites: Names = None, judge: Judge | None = None
) -> FoundFiles:
    """Return the files that are meant, or raise NoDataError if there is none.

    Of a folder, only the files of a known product are taken. A file that is named directly is always taken, so that it
    is reported if it is bad, unless `readers` or `satellites` exclude it. A missing name is an error,
    unless it is the name of a product's file, which may just have been purged. With `readers`, `judge` is asked about
    the files whose names are not known.
    """
    arguments = as_filenames(filenames)
    known = load_readers()
    wanted = [name if name in known else reader_name(name) for name in as_list(readers)]
    platforms = [satellite_name(name) for name in as_list(satellites)]
    if unknown := set(wanted) - set(known):
        raise UsageError(unknown_name("reader", min(unknown), known))
    found: dict[object, tuple[Filename, ProductFile | None]] = {}
    misfits: list[FormatError] = []
    by_content = partial(_by_content, judge, [known[name] for name in wanted], misfits) if judge and wanted else None
    for argument in arguments:
        for path in expand(argument) or [_missing(argument, known.values())]:
            if is_folder(path):
                files = _products_in(path, known.values(), by_content, quietly=bool(wanted))
            else:
                files = {path: identify(path, known.values()) or (by_content(path) if by_content else None)}
            found |= {
                os.path.abspath(each) if is_local(each) else str(each): (each, match) for each, match in files.items()
            }
    chosen = {path: match for path, match in found.values() if _is_wanted(match, wanted, platforms)}
    if misfits and not chosen:
        raise NoDataError(str(misfits[0]))
    for error in misfits:
        if _may_have_data(error.filename):
            _warn(f"{error.filename}: ignored: {error.reason}")
    if not chosen:
        what = " ".join([*platforms, *wanted]) or "FY-3 product that satpy_fy3 reads"
        raise NoDataError(f"no {what} is in {', '.join(map(str, arguments))}" if arguments else "There are no files.")
    _LOG.info("Found %d file(s).", len(chosen))
    return chosen


def one_product(found: FoundFiles, datasets: Sequence[object]) -> tuple[ReaderSpec, FoundFiles]:
    """Choose the one product that has the datasets. Files of no product are kept, so that they are reported."""
    present = list(dict.fromkeys(match.product for match in found.values() if match))
    if not present:
        raise unknown_product(next(iter(found)))
    names = [name for name in datasets if isinstance(name, str)]
    having = [product for product in present if all(map(product.offers, names))] if len(present) > 1 else present
    having = having or [product for product in present if product.is_generic]  # Only its files tell what they have.
    if len(having) == 2 and (relayed := [each for each in having if each.name == "fy3_sounder_bufr"]):
        having.remove(relayed[0])
        _warn(f"The BUFR files are ignored in favour of {having[0].name}. To use them, give `reader='sounder_bufr'`.")
    if len(having) != 1:
        listed = ", ".join(product.name for product in having or present)
        raise UsageError(f"The files are of several products ({listed}); choose one with `reader=`.")
    return having[0], {path: match for path, match in found.items() if not match or match.product is having[0]}


def is_local(filename: Filename) -> bool:
    return getattr(filename, "fs", None) is None


def is_folder(filename: Filename) -> bool:
    if is_local(filename):
        return os.path.isdir(filename)
    return filename.fs.isdir(os.fspath(filename))  # type: ignore[union-attr]


def as_filenames(filenames: Filenames) -> list[Filename]:
    """Return a list of names, and refuse anything else, such as a Scene."""
    is_data = hasattr(filenames, "attrs") and not hasattr(filenames, "tolist")  # A pandas Series may hold names.
    names: list = [filenames] if is_data else as_list(filenames)
    for name in names:
        if not isinstance(name, str | os.PathLike):
            kind = type(name).__name__
            raise UsageError(f"Give the names of files or folders, globs or URLs, not an object of the type {kind}.")
    return names


def expand(argument: Filename) -> list[Filename]:
    """Return the files and folders that a path, a glob or a URL matches."""
    if not is_local(argument):
        from satpy_fy3.catalogue.remote import with_its_archive

        return [with_its_archive(argument)]  # type: ignore[arg-type]
    if os.path.lexists(argument):
        return [argument]
    if isinstance(argument, str) and is_url(argument):
        from satpy_fy3.catalogue.remote import files_at

        return [*files_at(argument)]
    pattern = local_name(os.fspath(argument))
    return [pattern] if os.path.lexists(pattern) else [*sorted(glob.glob(pattern, recursive=True))]


def walk(folder: Filename, quietly: bool = False) -> Iterator[Filename]:
    """Yield the files in a folder and its subfolders, except hidden files. Links to folders are followed once."""
    if is_local(folder):
        yield from _walk_locally(folder, quietly)
        return
    from satpy_fy3.catalogue.remote import files_under

    yield from files_under(folder)  # type: ignore[arg-type]


def _walk_locally(folder: Filename, quietly: bool) -> Iterator[str]:

    def report(error: OSError) -> None:
        if not quietly and not isinstance(error, FileNotFoundError):  # A purge may be running.
            _warn(f"{error.filename}: ignored, because it cannot be listed: {error.strerror}")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=report, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        yield from (os.path.join(parent, name) for name in sorted(names) if name[0] != ".")


def _missing(argument: Filename, readers: Iterable[ReaderSpec]) -> Filename:
    match = identify(argument, readers)
    if set("*?") & set(str(argument)) or not match:
        raise FormatError(argument, "no such file or folder")
    return argument


def _by_content(
    judge: Judge, readers: Sequence[ReaderSpec], misfits: list[FormatError], path: Filename
) -> ProductFile | None:
    try:
        return judge(path, readers)
    except FormatError as error:
        misfits.append(error)
        return None


def _may_have_data(path: Filename) -> bool:
    """A name such as X.HDF.part is of a file that is still arriving, and NSMC's own names are of other products."""
    name = os.path.basename(str(path))
    return bool(_DATA_SUFFIX.search(name)) and not _NSMC_NAME.match(name) and not _OUTPUT_NAME.match(name)


def _products_in(
    folder: Filename,
    readers: Iterable[ReaderSpec],
    by_content: Callable[[Filename], ProductFile | None] | None,
    quietly: bool,
) -> FoundFiles:
    matches = {path: identify(path, readers) for path in sorted(walk(folder), key=str)}
    if by_content:
        matches |= {path: by_content(path) for path, match in matches.items() if not match and _may_have_data(path)}
    # Any satellite's BUFR can have a name that fits.
    ours: FoundFiles = {path: match for path, match in matches.items() if match and not match.name_info.get("foreign")}
    if not quietly and (others := [os.path.basename(path) for path in matches if path not in ours]):
        listed = ", ".join(others[:3]) + (" and more" if len(others) > 3 else "")
        _warn(f"{folder}: ignored {len(others)} file(s) that no reader recognises: {listed}")
    return ours


def _is_wanted(match: ProductFile | None, readers: Sequence[str], platforms: Sequence[str]) -> bool:
    if not match:
        return not readers and not platforms
    return (not readers or match.product.name in readers) and (not platforms or match.platform in platforms)


def _warn(message: str) -> None:
    warnings.warn(printable(message), stacklevel=2)


def files_in(filenames: Filenames) -> list[Filename]:
    """Return the files in paths, globs and folders that need not be FY-3's, such as a model's."""
    paths = [path for each in as_filenames(filenames) for path in expand(each) or [each]]
    files = [file for path in paths for file in (walk(path) if is_folder(path) else [path])]
    if not files:
        raise FormatError(paths[0] if paths else "The list", "has no files")
    return [file for file in files if not str(file).endswith(".idx")]  # cfgrib leaves those beside GRIB files.
