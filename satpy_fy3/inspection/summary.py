"""What a file is and holds, for `satpy-fy3 info`."""

import warnings

import numpy as np

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.catalogue.readers import ProductFile, load_readers, unknown_product
from satpy_fy3.catalogue.specs import DatasetSpec, FileTypeSpec
from satpy_fy3.errors import FormatError, FormatWarning
from satpy_fy3.granules.collection import open_granule
from satpy_fy3.granules.generic import masking_condition
from satpy_fy3.granules.granule import Granule
from satpy_fy3.inspection.gaps import gaps_in
from satpy_fy3.science.frames import longitude_span
from satpy_fy3.science.spikes import suspected_codes
from satpy_fy3.swaths.lookup import Lookup
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import Wanted

_MAX_VALUES_LISTED = 8
_COMPOSITES: dict[tuple[FileTypeSpec, frozenset[tuple[str, str]]], list[str]] = {}


def info(
    filenames: Filenames, *, reader: Names = None, satellite: Names = None, progress: bool = False
) -> list[Attributes]:
    """Describe what files are and what they hold. This is what `satpy-fy3 info` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        reader: Only the files of this reader or these readers are described.
        satellite: Only the files of this satellite or these satellites are described.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        A report for each file, with its product, platform, times, gaps, coverage, datasets and quality flags.
        `dataset_details` has the units, the long name and the shape of each dataset.
        The report of a file that cannot be read has only `file` and `error`.

    Examples:
        >>> info("samples")[0]["platform_name"]  # doctest: +SKIP
        'FY-3C'
    """
    with Selection.of({**locals(), "scheduler": "synchronous"}) as selection:
        return [report for _, report in selection.map(_report, selection.find(filenames).items(), "Reading")]


def _report(file: tuple[Filename, ProductFile | None]) -> Attributes:
    path, match = file
    try:
        if not match:
            raise unknown_product(path)
        return _summarise(match)
    except FormatError as error:
        return {"file": str(path), "error": str(error)}


def _summarise(match: ProductFile) -> Attributes:
    product, granule = match.product, open_granule(match.filename, match=match)
    flags = [field for field in granule.fields if field.attrs.get("standard_name", "").endswith("_flag")]
    flags = [field for field in flags if field.is_integer]
    flags = [field for field in flags if field.stored_as or not field.optional]  # the wind retrieval takes seconds
    ambiguous = len({field.name for field in flags}) < len(flags)
    return {
        "file": str(match.filename),
        "product": product.info.short_name or product.name,
        "reader": product.name,
        "platform_name": granule.platform_name,
        "sensor": granule.file_type.sensor,
        "synthetic": granule.is_synthetic,
        "start_time": granule.start_time.isoformat(timespec="milliseconds"),
        "end_time": granule.end_time.isoformat(timespec="milliseconds"),
        "gaps": [[time.isoformat(timespec="milliseconds") for time in gap] for gap in gaps_in(granule)],
        "orbit_number": granule.orbit_number,
        "coverage": _coverage(granule),
        "swaths": {swath.name: granule.swath_shape(swath) for swath in granule.swaths},
        "datasets": list(dict.fromkeys(each.name for each in granule.fields if each.stored_as or each.swath.is_placed)),
        "dataset_details": _details(granule),
        "composites": [] if product.is_generic else _composites(product.name, granule),
        **(_doubts(granule) if product.is_generic else {}),
        "quality": {
            f"{field.name}@{field.swath.resolution}" if ambiguous else field.name: flag_shares(field, values)
            for field, values in zip(flags, granule.read(flags), strict=True)
        },
    }


def _details(granule: Granule) -> dict[str, Attributes]:
    """Describe each dataset. Of a name that is there at several resolutions, the finest is described."""
    details: dict[str, Attributes] = {}
    for field in granule.fields:
        if field.stored_as or field.swath.is_placed:
            finest = min(
                (each for each in granule.fields if each.name == field.name), key=lambda each: each.swath.resolution
            )
            described = {key: finest.attrs.get(key, "") for key in ("units", "long_name")}
            details[field.name] = {**described, "shape": granule.shapes[finest.key]}
    return details


def _doubts(granule: Granule) -> Attributes:
    """Return what the generic reader is unsure of."""
    fields = [field for field in granule.fields if field.measurement]
    with warnings.catch_warnings(action="ignore", category=FormatWarning):  # They are in the report.
        codes = {
            field: suspected_codes(granule.read([field])[0], field.attrs["units"])
            for field in fields
            if not field.is_integer
        }
    return {
        "suspected_codes": {
            field.name: {f"{code:g}": count for code, count in found.items()} for field, found in codes.items() if found
        },
        "masked_by": {field.name: masking_condition(field, found) for field, found in codes.items() if found},
        "no_area": {field.name: field.swath.unusable for field in fields if not field.swath.is_placed},
    }


def _composites(reader: str, granule: Granule) -> list[str]:
    """Return the available composites. Satpy is asked once for each kind of file."""
    if (kind := (granule.file_type, frozenset(granule.shapes))) not in _COMPOSITES:
        with warnings.catch_warnings(action="ignore", category=FormatWarning):  # they have been given
            _COMPOSITES[kind] = Lookup(load_readers()[reader], [granule], None, Wanted()).available_names[1]
    return _COMPOSITES[kind]


def _coverage(granule: Granule) -> dict[str, float] | None:
    """Return the box that the file covers. If east is less than west, it crosses the date line."""
    arrays = granule.read(field for swath in granule.swaths for field in granule.file_type.coordinates(swath))
    lons, lats = (np.concatenate([array.ravel() for array in arrays[which::2]]) for which in (0, 1))
    known = np.isfinite(lons + lats)
    if not known.any():
        return None
    west, width = longitude_span(lons[known])
    west, east = (-180, 180) if width > 358 else (west, (west + width + 180) % 360 - 180)
    sides = {"south": lats[known].min(), "north": lats[known].max(), "west": west, "east": east}
    return {side: round(float(value), 2) for side, value in sides.items()}


def flag_shares(field: DatasetSpec, flags: np.ndarray) -> dict[str, float]:
    """Return the share of samples that has each meaning, or each of the commonest values where none is known."""
    known = flags[flags != field.missing]
    meanings = field.attrs.get("flag_meanings", "").split()
    if "flag_masks" in field.attrs:
        bits = zip(meanings, field.attrs["flag_masks"], strict=True)
        counts = {"none_set": np.sum(known == 0), **{meaning: np.count_nonzero(known & mask) for meaning, mask in bits}}
    else:
        names = dict(zip(field.attrs.get("flag_values", []), meanings, strict=True))
        commonest = sorted(zip(*np.unique(known, return_counts=True), strict=True), key=lambda pair: -pair[1])
        counts = {names.get(value, f"value_{value}"): count for value, count in commonest[:_MAX_VALUES_LISTED]}
        counts["other_values"] = known.size - sum(counts.values())
    counts["unknown"] = flags.size - known.size
    return {meaning: float(count / flags.size) for meaning, count in counts.items() if count}
