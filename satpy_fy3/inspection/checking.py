"""How a file departs from its format specification, for `satpy-fy3 check`."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.catalogue.readers import ProductFile
from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.errors import FormatError, FormatWarning, MachineError, printable
from satpy_fy3.formats.attributes import lookup
from satpy_fy3.formats.sp3 import read_sp3
from satpy_fy3.granules.collection import open_granule
from satpy_fy3.granules.generic import UNDECLARED_CODES
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.granules.occultation import OccultationGranule
from satpy_fy3.granules.quality import encoding_of, physical_values
from satpy_fy3.granules.swath import SwathGranule
from satpy_fy3.inspection.gaps import describe_gap, gaps_in
from satpy_fy3.inspection.orbit_fit import compare_with_orbits, describe_fit
from satpy_fy3.inspection.structure import describe_structure
from satpy_fy3.science.frames import is_known
from satpy_fy3.swaths.selection import Selection


class Finding(NamedTuple):
    severity: str  # "error" makes the file bad; "departure" does not
    kind: str
    message: str


def check(
    filenames: Filenames, *, reader: Names = None, satellite: Names = None, progress: bool = False
) -> list[Attributes]:
    """Read files completely, and compare them with their format specifications. This is what `satpy-fy3 check` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        reader: Only the files of this reader or these readers are checked.
        satellite: Only the files of this satellite or these satellites are checked.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        A report for each file. `ok` is False for a bad file. Each of the `findings` has a `severity`, a `kind` and a
        `message`. `structure` has the file's datasets and attributes, but no observations. For an occultation
        that one of the orbit files covers, `orbit` says which reading of the times and the frame fits.

    Examples:
        >>> [report["file"] for report in check("inbox") if not report["ok"]]  # doctest: +SKIP
        []
    """
    # The warnings of each file are caught, and Python can do that for only one thread.
    with Selection.of({**locals(), "scheduler": "synchronous"}) as selection:
        found = selection.find(filenames)
        orbits = _orbits(match for match in found.values() if match and match.file_type.format == "orbit")
        reports = selection.map(lambda path: check_file(path, found[path], orbits), found, "Checking")
        return [report for _, report in reports]


def _orbits(files: Iterable[ProductFile]) -> dict[str, list[xr.Dataset]]:
    """Read the positions in orbit files, by satellite. What is wrong with a file is found when it is checked itself."""
    orbits = defaultdict(list)
    for file in files:
        with suppress(FormatError), warnings.catch_warnings(action="ignore", category=FormatWarning):
            if is_known((orbit := read_sp3(file.filename)).attrs["coordinate_system"]):
                orbits[file.platform].append(orbit[[name for name in ("position", "velocity") if name in orbit]])
    return orbits


def check_file(
    path: Filename, match: ProductFile | None = None, orbits: Mapping[str, list[xr.Dataset]] | None = None
) -> Attributes:
    """Return the findings, and the file's structure, which is there even if no reader takes the file."""
    product, not_offered, fit = match.product if match else None, [], None
    structure = describe_structure(path, product.size_limit if product else None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FormatWarning)
        try:
            granule = open_granule(path, match=match)
            findings = list(_findings(granule, structure))
            if isinstance(granule, OccultationGranule) and orbits:
                fit = compare_with_orbits(granule, orbits.get(granule.platform_name, []))
                findings += (
                    [Finding("departure", "orbit", describe_fit(fit))]
                    if fit and not (fit["fits"] and fit["as_assumed"])
                    else []
                )
            not_offered = sorted(set(structure.get("datasets", ())) - granule.used_paths())
        except FormatError as error:
            findings = [_unreadable(error)]
    repaired = [
        str(each.message).removeprefix(f"{printable(path)}: ") for each in caught if each.category is FormatWarning
    ]
    findings += [
        Finding("departure", "codes" if UNDECLARED_CODES in message else "mended", message) for message in repaired
    ]
    return {
        "file": str(path),
        "reader": product and product.name,
        "ok": all(finding.severity != "error" for finding in findings),
        "findings": [finding._asdict() for finding in dict.fromkeys(findings)],
        "orbit": fit and {**fit, "message": describe_fit(fit)},
        "not_offered": not_offered,
        "structure": structure,
        "satpy_fy3_version": __version__,
    }


def _findings(granule: Granule, structure: Entries) -> Iterator[Finding]:
    if "error" in structure and "container" in structure:  # in a part that the readers do not touch
        yield Finding("error", "unreadable", structure["error"])
    yield from _missing(granule)
    yield from _of_fields(granule, structure)
    for swath in granule.swaths:
        pixels, is_known = (
            granule.swath_shape(swath)[1],
            granule.file_type.basis == "code" or _has_specification(granule),
        )
        if is_known and swath.pixels not in (None, pixels):
            yield Finding("departure", "shape", f"{swath.name} has {pixels} pixels a line, not {swath.pixels}")
        if not granule.is_of_a_period(swath.name):
            yield from _times(swath.name, granule.times[swath.name])
    yield from (Finding("departure", "gap", describe_gap(*gap)) for gap in gaps_in(granule))
    yield from _quality(granule)
    yield from _integrity(granule)


def _of_fields(granule: Granule, structure: Entries) -> Iterator[Finding]:
    fetched: Fetched = {}
    for field in (field for field in granule.fields if field.stored_as or not field.optional):
        try:
            if field.in_pieces:
                for lines in granule.pieces(field):
                    granule.read_lines(field, lines)
                continue
            if not set(granule.inputs(field)) <= set(fetched):
                fetched = granule.fetch(granule.inputs(field))
            granule.decode(field, fetched)
        except FormatError as error:
            yield _unreadable(error)
            continue
        yield from _storage(granule, field, structure)
        if isinstance(granule, SwathGranule) and granule.stored_path(field):
            yield from _values(granule, field, fetched)


def _unreadable(error: FormatError) -> Finding:
    return Finding("error", "machine" if isinstance(error, MachineError) else "unreadable", error.reason)


def _missing(granule: Granule) -> Iterator[Finding]:
    for swath in granule.file_type.swaths:
        if swath.name not in granule.times and not swath.optional:
            yield Finding("error", "missing", f"the group {'/'.join(swath.within) or swath.name} is missing")
    for field in granule.file_type.fields.values():
        # Without a specification, only the measurements are known to be in every file.
        expected = field.measurement or (granule.file_type.basis != "code" and not field.optional)
        expected &= not (field.or_first and field.channel[0] >= field.or_first)
        if expected and field.swath.name in granule.times and field.key not in granule.shapes:
            place = "/".join([*field.swath.within, (field.stored_as or (field.name,))[0]])
            yield Finding("error" if field.measurement else "departure", "missing", f"{place} is missing")


def _storage(granule: Granule, field: DatasetSpec, structure: Entries) -> Iterator[Finding]:
    path = granule.stored_path(field)
    if path is None or not _has_specification(granule):
        return
    if path.rpartition("/")[2] != field.stored_as[0]:
        yield Finding("departure", "renamed", f"{field.stored_as[0]} is stored as {path}")
    dtype = structure.get("datasets", {}).get(path, {}).get("dtype")
    if dtype and field.stored_type and dtype not in field.stored_type:
        yield Finding("departure", "type", f"{path} is {dtype}, not {field.stored_type[0]}")


def _values(granule: SwathGranule, field: DatasetSpec, fetched: Fetched) -> Iterator[Finding]:
    stored = granule.stored_part(field, fetched)
    present = ~encoding_of(field, stored).is_fill(stored.values) & ~np.isnan(stored.values)
    if field.is_integer:
        known = None if field.rule else field.attrs.get("flag_values")
        outside = ~np.isin(stored.values, known) & present if known and field.digit is None else np.zeros(1, bool)
    else:
        outside = np.isnan(physical_values(field, stored, lambda *_: None)) & present
    if outside.any() and stored.unwritten is None:
        extremes = f"{stored.values[outside].min():g} to {stored.values[outside].max():g}"
        message = f"{granule.stored_path(field)} has {outside.sum()} value(s) out of range for {field.name}: {extremes}"
        yield Finding("departure", "range", message)


def _quality(granule: Granule) -> Iterator[Finding]:
    for swath in granule.swaths if isinstance(granule, SwathGranule) else ():
        failed = {line for (name, _), lines in granule.failed_lines.items() if name == swath.name for line in lines}  # type: ignore[attr-defined]
        if failed:
            share = len(failed) / granule.times[swath.name].size
            yield Finding(
                "departure", "quality", f"{len(failed)} line(s) ({share:.1%}) are flagged as failed, in whole or part"
            )
    grade = lookup(granule.attributes, "Data Quality")
    if isinstance(grade, int) and 0 < grade <= 5 and _has_specification(granule):
        yield Finding("departure", "quality", f"the header's Data Quality is {grade} (0 is best, 5 worst)")


def _has_specification(granule: Granule) -> bool:
    """Return whether a format specification describes this satellite's files, so that they can be compared with it."""
    return granule.file_type.basis != "code" and granule.platform_name[-1] == granule.file_type.card_for


def _times(swath: str, times: np.ndarray) -> Iterator[Finding]:
    known = np.flatnonzero(~np.isnat(times))
    if known.size < times.size:
        yield Finding("departure", "time", f"{times.size - known.size} line(s) of {swath} have no valid time")
    backwards = known[1:][np.diff(times[known]) < np.timedelta64(0, "s")]
    if backwards.size:
        yield Finding(
            "error", "time", f"time runs backwards {backwards.size} time(s) in {swath}, first at line {backwards[0]}"
        )


def _integrity(granule: Granule) -> Iterator[Finding]:
    declared, computed = lookup(granule.attributes, "Data Integrity"), data_integrity(granule.attributes)
    if None not in (declared, computed) and str(declared) != str(computed):
        yield Finding("error", "integrity", f"Data Integrity is {declared}, but the line counters give {computed}")
    elif computed:
        yield Finding(
            "departure", "integrity", f"Data Integrity is {computed} by the line counters (0 is best, 5 worst)"
        )


def data_integrity(attributes: Entries) -> int | None:
    """Return 0 (best) to 5 from the line counters, or None if the file lacks them."""
    counts = [lookup(attributes, f"Count_{name}_resampling_lines") for name in ("TimeSeqErr", "Missing", "CaliErr")]
    total = lookup(attributes, "Resampling_lines") or lookup(attributes, "Number Of Scans")
    if not all(isinstance(number, int) for number in (*counts, total)) or total <= 0:
        return None
    better, worse = sorted([(counts[0] + counts[1]) / total, counts[2] / total])
    if worse <= 0.1:
        return 1 if worse > 0 else 0
    if worse <= 0.8:
        return 3 if better > 0.1 else 2
    return 5 if better > 0.8 else 4
