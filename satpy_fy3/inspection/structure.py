"""A file's structure without its observations, for a report that can be sent in place of the file."""

import os

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.catalogue.bufr_names import is_bufr_name
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.attributes import clean_attributes
from satpy_fy3.formats.container import Container
from satpy_fy3.formats.opening import open_any
from satpy_fy3.formats.source import Source

_HEAD_BYTES, _HEAD_LINES = 4096, 26


def describe_structure(path: Filename, size_limit: int | None = None) -> Attributes:
    """Return as much as can be read: an HDF or netCDF file's datasets and attributes, or a text's first lines."""
    structure: Attributes = {}
    try:
        source = Source(path, size_limit)
        head = source.read(_HEAD_BYTES)
        structure |= {"bytes": source.stamp[0], "first_bytes": head[:16].hex()}
        if is_bufr_name(os.path.basename(path).upper()) and b"BUFR" in head:
            return {**structure, "container": "BUFR"}
        if b"#" in head[:8] or head.lstrip().startswith(b"#"):
            return {
                **structure,
                "container": "text",
                "first_lines": head.decode(errors="replace").splitlines()[:_HEAD_LINES],
            }
        with open_any(source) as file:
            structure |= {"container": file.kind, "attributes": clean_attributes(file.attributes()), "datasets": {}}
            for name in file.paths():
                structure["datasets"][name] = _describe_dataset(file, name)
    except FormatError as error:
        structure["error"] = error.reason
    return structure


def _describe_dataset(file: Container, path: str) -> Attributes:
    dtype = file.dtype(path)
    attributes = clean_attributes(file.attributes(path))
    return {"shape": list(file.shape(path)), "dtype": dtype.name, "byte_order": dtype.str[0], "attributes": attributes}
