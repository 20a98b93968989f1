"""Describe an array of a level 2 or 3 file by its own attributes."""

import re

import msgspec
import numpy as np

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.catalogue.readers import load_config
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.formats.attributes import clean_attributes, lookup
from satpy_fy3.formats.container import Container
from satpy_fy3.granules.generic_layout import Shape

_NOT_MEASURED = re.compile(r"(?i)flag|qc|qa|quality|mask|count|cnt|time|num|(?<![a-z])(lat|lon)")
_OF_AN_ANGLE = re.compile(r"(?i)°|deg(rees?)?([ _]?(t|true))?")
_OF_A_DIRECTION = re.compile(r"(?i)(?<!na)dir|azimuth")
_NO_UNITS = re.compile(
    r"(?i)[01-]|n/?a|no(ne|.?units?)?|dimensionless|unitless|class(es)?|categor\w+|flags?|codes?|index"
)
_NO_CLASS = int(np.iinfo(np.int32).min)


def is_measured(path: str) -> bool:
    return not _NOT_MEASURED.search(path.rpartition("/")[2])


def coordinate(axis: str, swath: SwathSpec, path: str) -> DatasetSpec:
    known = {**load_config("vocabulary.yaml")[axis], "stored_as": [path] * bool(path)}
    return msgspec.convert({**known, "name": axis + swath.suffix, "swath": swath}, DatasetSpec)


def dataset(name: str, swath: SwathSpec, path: str, file: Container, plane: Shape) -> DatasetSpec:
    own = clean_attributes(file.attributes(path))
    shape = file.shape(path)
    dtype = file.dtype(path)
    layers = int(np.prod(shape) // np.prod(plane)) if len(shape) > len(plane) else 0
    measurement = is_measured(path) and len(shape) >= len(plane)
    # Flags and times need more digits than single precision has.
    is_wide = (dtype.kind in "iu" and dtype.itemsize >= 4) or (dtype.itemsize == 8 and not measurement)
    field = DatasetSpec(
        name,
        swath,
        _attributes(name, own),
        (path,),
        dtype="float64" if is_wide else "float32",
        measurement=measurement,
        layers=f"layer{layers}" if layers else "",
    )
    return _with_flags(field, own)


def _text(own: Entries, key: str) -> str:
    text = lookup(own, key)
    return text if isinstance(text, str) and text.lower() not in ("null", "none") else ""


def _attributes(name: str, own: Entries) -> Attributes:
    attrs: Attributes = {"long_name": _text(own, "long_name") or name, "units": _text(own, "units") or "1"}
    if description := _text(own, "description"):
        attrs["description"] = description
    standard_name = _text(own, "standard_name")
    # Satpy's writers would take the last three for the coordinates of the swath.
    if re.fullmatch(r"[a-z][a-z\d_]*", standard_name) and standard_name not in ("longitude", "latitude", "time"):
        attrs["standard_name"] = standard_name
        if standard_name.endswith(("_direction", "_azimuth_angle")) and attrs["units"].lower().startswith("rad"):
            attrs["cycle"] = [0, 2 * np.pi]
    elif _OF_AN_ANGLE.fullmatch(attrs["units"]) and _OF_A_DIRECTION.search(f"{name} {attrs['long_name']}"):
        attrs["averaged_as"] = "angle"
    return attrs


def _numbers(attribute: object) -> np.ndarray:
    """Some files write a list of numbers as a text."""
    if isinstance(attribute, str) and (words := re.findall(r"-?\d+", attribute)):
        return np.array(words, float)
    return np.atleast_1d(np.asarray(attribute))


def _with_flags(field: DatasetSpec, own: Entries) -> DatasetSpec:
    """Apply CF's flags. A dataset with units or a scale is a measurement, and then its flags mark missing values."""
    flags = {key: _numbers(lookup(own, key)) for key in ("flag_values", "flag_masks")}
    flags = {
        key: numbers for key, numbers in flags.items() if numbers.dtype.kind in "iuf" and np.isfinite(numbers).all()
    }
    if not flags:
        return field
    is_scaled = any(lookup(own, key) not in (None, 0, 1) for key in ("slope", "scale_factor"))
    if not _NO_UNITS.fullmatch(field.attrs["units"]) or is_scaled:
        return msgspec.structs.replace(field, codes=tuple(flags.get("flag_values", np.empty(0)).tolist()))
    key, numbers = flags.popitem()
    meanings = _text(own, "flag_meanings").split()
    if len(meanings) != numbers.size:
        meanings = [f"value_{number:g}" for number in numbers]
    attrs = {
        **field.attrs,
        key: numbers.astype(int).tolist(),
        "flag_meanings": " ".join(meanings),
        "_FillValue": _NO_CLASS,
    }
    return msgspec.structs.replace(field, attrs=attrs, dtype="int64" if field.dtype == "float64" else "int32")
