"""What a file is and holds, for `satpy-fy3 info`."""

import warnings

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatWarning
from satpy_fy3.gridding.variables import available_names
from satpy_fy3.products.catalogue import product_of
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Field, Layout
from satpy_fy3.science.frames import longitude_span

_MOST_VALUES_LISTED = 8
_COMPOSITES: dict[tuple[Layout, frozenset[tuple[str, str]]], list[str]] = {}


def summarise(path: str) -> Attributes:
    product = product_of(path)
    granule = product.open(path)
    flags = [field for field in granule.fields if field.attrs.get("standard_name", "").endswith("_flag")]
    flags = [field for field in flags if field.stored_as or not field.optional]  # the wind retrieval takes seconds
    ambiguous = len({field.name for field in flags}) < len(flags)
    return {
        "file": path,
        "product": product.info["short_name"],
        "reader": product.name,
        "platform_name": granule.platform_name,
        "sensor": granule.layout.sensor,
        "synthetic": granule.is_synthetic,
        "start_time": granule.start_time.isoformat(timespec="milliseconds"),
        "end_time": granule.end_time.isoformat(timespec="milliseconds"),
        "orbit_number": granule.orbit_number,
        "coverage": _coverage(granule),
        "swaths": {swath.name: granule.swath_shape(swath) for swath in granule.swaths},
        "datasets": list(dict.fromkeys(field.name for field in granule.fields)),
        "composites": _composites(product.name, granule),
        "quality": {
            f"{field.name}@{field.swath.resolution}" if ambiguous else field.name: _shares(field, values)
            for field, values in zip(flags, granule.read(flags), strict=True)
        },
    }


def _composites(reader: str, granule: Granule) -> list[str]:
    """Ask Satpy, once for each kind of file."""
    if (kind := (granule.layout, frozenset(granule.shapes))) not in _COMPOSITES:
        with warnings.catch_warnings(action="ignore", category=FormatWarning):  # they have been given
            _COMPOSITES[kind] = available_names(reader, [granule])[1]
    return _COMPOSITES[kind]


def _coverage(granule: Granule) -> dict[str, float] | None:
    """With east less than west, the coverage crosses the date line."""
    arrays = granule.read(field for swath in granule.swaths for field in granule.layout.coordinates(swath))
    lons, lats = (np.concatenate([array.ravel() for array in arrays[which::2]]) for which in (0, 1))
    known = np.isfinite(lons + lats)
    if not known.any():
        return None
    west, width = longitude_span(lons[known])
    west, east = (-180, 180) if width > 358 else (west, (west + width + 180) % 360 - 180)
    sides = {"south": lats[known].min(), "north": lats[known].max(), "west": west, "east": east}
    return {side: round(float(value), 2) for side, value in sides.items()}


def _shares(field: Field, flags: np.ndarray) -> dict[str, float]:
    """Give the share of samples that has each meaning, or each of the commonest values where none is known."""
    known = flags[flags != field.missing]
    meanings = field.attrs.get("flag_meanings", "").split()
    if "flag_masks" in field.attrs:
        bits = zip(meanings, field.attrs["flag_masks"], strict=True)
        counts = {"none_set": np.sum(known == 0), **{meaning: np.count_nonzero(known & mask) for meaning, mask in bits}}
    else:
        names = dict(zip(field.attrs.get("flag_values", []), meanings, strict=True))
        commonest = sorted(zip(*np.unique(known, return_counts=True), strict=True), key=lambda pair: -pair[1])
        counts = {names.get(value, f"value_{value}"): count for value, count in commonest[:_MOST_VALUES_LISTED]}
        counts["other_values"] = known.size - sum(counts.values())
    counts["unknown"] = flags.size - known.size
    return {meaning: float(count / flags.size) for meaning, count in counts.items() if count}
