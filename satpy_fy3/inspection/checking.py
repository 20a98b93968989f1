"""How a file departs from its card, for `satpy-fy3 check`."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.errors import FormatError, FormatWarning, MachineError, printable
from satpy_fy3.formats.attributes import lookup
from satpy_fy3.inspection.integrity import data_integrity
from satpy_fy3.inspection.structure import describe_structure
from satpy_fy3.products.catalogue import find_product, product_of
from satpy_fy3.products.decoding import decode, encoding_of
from satpy_fy3.products.granule import Fetched, Granule
from satpy_fy3.products.layout import Field
from satpy_fy3.products.swath import SwathGranule


class Finding(NamedTuple):
    severity: str  # "error" makes the file bad; "departure" does not
    kind: str
    message: str


def check_file(path: str) -> Attributes:
    """Give the findings, and the file's structure, which is there even if no reader takes the file."""
    product, not_offered = find_product(path), []
    structure = describe_structure(path, product.size_limit if product else None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FormatWarning)
        try:
            granule = product_of(path).open(path)
            findings = list(_findings(granule, structure))
            not_offered = sorted(set(structure.get("datasets", ())) - granule.used_paths())
        except FormatError as error:
            findings = [_unreadable(error)]
    mended = [
        str(each.message).removeprefix(f"{printable(path)}: ") for each in caught if each.category is FormatWarning
    ]
    findings += [Finding("departure", "mended", message) for message in mended]
    return {
        "file": path,
        "reader": product and product.name,
        "ok": all(finding.severity != "error" for finding in findings),
        "findings": [finding._asdict() for finding in dict.fromkeys(findings)],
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
        pixels, is_known = granule.swath_shape(swath)[1], granule.layout.basis == "code" or _follows_card(granule)
        if is_known and swath.pixels not in (None, pixels):
            yield Finding("departure", "shape", f"{swath.name} has {pixels} pixels a line, not {swath.pixels}")
        if not swath.area:
            yield from _times(swath.name, granule.times[swath.name])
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
    for swath in granule.layout.swaths:
        if swath.name not in granule.times and not swath.optional:
            yield Finding("error", "missing", f"the group {'/'.join(swath.within) or swath.name} is missing")
    for field in granule.layout.fields.values():
        # Outside the cards, only the measurements are known to be in every file.
        expected = field.measurement or (granule.layout.basis != "code" and not field.optional)
        expected &= not (field.or_first and field.channel[0] >= field.or_first)
        if expected and field.swath.name in granule.times and field.key not in granule.shapes:
            place = "/".join([*field.swath.within, (field.stored_as or (field.name,))[0]])
            yield Finding("error" if field.measurement else "departure", "missing", f"{place} is missing")


def _storage(granule: Granule, field: Field, structure: Entries) -> Iterator[Finding]:
    path = granule.stored_path(field)
    if path is None or not _follows_card(granule):
        return
    if path.rpartition("/")[2] != field.stored_as[0]:
        yield Finding("departure", "renamed", f"{field.stored_as[0]} is stored as {path}")
    dtype = structure.get("datasets", {}).get(path, {}).get("dtype")
    if dtype and field.stored_type and dtype not in field.stored_type:
        yield Finding("departure", "type", f"{path} is {dtype}, not {field.stored_type[0]}")


def _values(granule: SwathGranule, field: Field, fetched: Fetched) -> Iterator[Finding]:
    stored = granule.stored_part(field, fetched)
    present = ~encoding_of(field, stored).is_fill(stored.values) & ~np.isnan(stored.values)
    if field.is_integer:
        known = None if field.rule else field.attrs.get("flag_values")
        outside = ~np.isin(stored.values, known) & present if known and field.digit is None else np.zeros(1, bool)
    else:
        outside = np.isnan(decode(field, stored, lambda *_: None)) & present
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
    if isinstance(grade, int) and 0 < grade <= 5 and _follows_card(granule):
        yield Finding("departure", "quality", f"the header's Data Quality is {grade} (0 is best, 5 worst)")


def _follows_card(granule: Granule) -> bool:
    """A card describes one satellite's files. Others' names, types and widths are not known well enough to compare."""
    return granule.layout.basis != "code" and granule.platform_name[-1] == granule.layout.card_for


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
