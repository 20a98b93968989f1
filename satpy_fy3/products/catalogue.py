"""The products, and which of them a file's name belongs to. Imports no Satpy."""

import os
import re
from functools import cache, cached_property, lru_cache
from importlib import import_module
from typing import NamedTuple

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.config import ETC, load_config
from satpy_fy3.formats.source import Source
from satpy_fy3.products.description import build_layout
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Layout

_GRANULES = {"swath": "SwathGranule", "orbit": "OrbitGranule", "occultation": "OccultationGranule"}
_STANDARD_NAME = re.compile(r".*(FY3[A-Z]_.*?)(\.GZ|\.BZ2|\.Z)?", re.DOTALL)


class Match(NamedTuple):
    file_type: str
    name_info: Entries  # what the name says


class Product:
    """What one reader's YAML describes."""

    def __init__(self, config: Entries) -> None:
        self.info = config["reader"]
        self.name: str = self.info["name"]
        self._file_types = config["file_types"]

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        return {name: build_layout(name, info) for name, info in self._file_types.items()}

    def match(self, filename: Filename) -> Match | None:
        """Give the file type that a name belongs to, and what the name says."""
        matches = ((name, parse_name(filename, info)) for name, info in self._file_types.items())
        return next((Match(name, name_info) for name, name_info in matches if name_info), None)

    def open(self, filename: Filename, mask_bad_quality: bool = True) -> Granule:
        """Open a file and read its metadata."""
        match = self.match(filename)
        if not match:
            raise FormatError(filename, f"its name is not that of a file for {self.name}")
        layout = self.layouts[match.file_type]
        kind = getattr(import_module(f"satpy_fy3.products.{layout.format}"), _GRANULES[layout.format])
        return kind(Source(filename, kind.size_limit), layout, match.name_info, mask_bad_quality)


@cache
def products() -> dict[str, Product]:
    """Give the package's products by their readers' names."""
    paths = sorted((ETC / "readers").glob("*.yaml"))
    return {path.stem: Product(load_config(f"readers/{path.name}")) for path in paths}


def find_product(filename: Filename) -> Product | None:
    if standard_name(filename):
        return next((product for product in products().values() if product.match(filename)), None)
    return None


def product_of(filename: Filename) -> Product:
    """Give the product that a file's name belongs to."""
    product = find_product(filename)
    if not product:
        raise FormatError(filename, "its name is not that of an FY-3 product that satpy_fy3 reads")
    return product


def standard_name(filename: Filename) -> str:
    """Give a file's name as NSMC wrote it: upper case, with no station's prefix and no .gz. It is "" if it has none."""
    match = _STANDARD_NAME.fullmatch(os.path.basename(str(filename)).upper())
    return match[1] if match else ""


def parse_name(filename: Filename, file_type: Entries) -> Attributes | None:
    """Give what a name says, if it is one of this file type's."""
    name = standard_name(filename)
    if name and name[3] in file_type["satellites"]:
        for pattern in file_type["file_patterns"]:
            if info := _parse(pattern, name):
                return {**info, "platform_name": f"FY-3{name[3]}"}
    return None


@lru_cache(maxsize=16384)
def _parse(pattern: str, name: str) -> Attributes | None:
    from trollsift import parse

    try:
        return parse(pattern, name)
    except ValueError:
        return None
