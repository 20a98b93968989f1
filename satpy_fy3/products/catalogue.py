"""The products, and which of them a file's name belongs to. Imports no Satpy."""

import datetime as dt
import os
import pickle
import re
from functools import cache, cached_property, lru_cache
from importlib import import_module
from typing import NamedTuple

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.config import ETC, load_config
from satpy_fy3.formats.source import Source
from satpy_fy3.products.bufr_names import is_bufr_name, parse_bufr_name
from satpy_fy3.products.description import build_layout
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Layout
from satpy_fy3.products.options import DEFAULT_OPTIONS, ReaderOptions

_GRANULES = {
    "swath": "SwathGranule",
    "orbit": "OrbitGranule",
    "occultation": "OccultationGranule",
    "windrad": "WindradGranule",
    "daily_map": "DailyMapGranule",
    "bufr": "BufrGranule",
}
_NAME_CAN_BE_LATE_BY = dt.timedelta(minutes=15)
_STANDARD_NAME = re.compile(r".*(FY3[A-Z]_.*?)(\.GZ|\.BZ2|\.Z)?", re.DOTALL)
# What browsers, wget and file managers add to the name of a second copy.
_COPY_MARK = re.compile(r"( ?\(\d+\)| - (COPY|副本)| COPY( \d+)?)+(?=\.|$)|(?<=[A-Z3])\.\d{1,2}$")


class Match(NamedTuple):
    file_type: str
    name_info: Entries  # what the name says

    @property
    def platform(self) -> str:
        return self.name_info["platform_name"]


class Product:
    """What one reader's YAML describes."""

    def __init__(self, config: Entries) -> None:
        self.info = config["reader"]
        self.name: str = self.info["name"]
        self.size_limit: int | None = self.info.get("most_gib", 0) * 2**30 or None
        self._file_types = config["file_types"]

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        return {name: _layout(name, pickle.dumps(info)) for name, info in self._file_types.items()}

    def match(self, filename: Filename) -> Match | None:
        """Give the file type that a name belongs to, and what the name says."""
        matches = ((name, parse_name(filename, info)) for name, info in self._file_types.items())
        return next((Match(name, name_info) for name, name_info in matches if name_info), None)

    def offers(self, name: str) -> bool:
        """Tell, with no file and no Satpy, whether a dataset or one of the package's composites may be had."""
        sensors = {part for sensor in self.info["sensors"] for part in (sensor, sensor.partition("-")[0])}
        has_swaths = any(not swath.area for layout in self.layouts.values() for swath in layout.swaths)
        recipes = [f"composites/{sensor}.yaml" for sensor in sensors if has_swaths]
        names = [each for path in recipes if (ETC / path).exists() for each in load_config(path).get("composites", ())]
        names += [field.name for layout in self.layouts.values() for field in layout.fields.values()]
        return name.lower() in names

    def may_span(self, name_info: Entries) -> tuple[dt.datetime, dt.datetime]:
        """Give the times between which a file of this name has its lines. The name gives only a rough start."""
        longest = dt.timedelta(hours=self.info.get("longest_file_hours", 2.5))
        if name_info.get("unreadable"):  # so it is opened, and reported
            return dt.datetime(1900, 1, 1), dt.datetime(2200, 1, 1)
        start = name_info["start_time"]
        return start - _NAME_CAN_BE_LATE_BY, max(
            start + longest, name_info.get("end_time", start) + _NAME_CAN_BE_LATE_BY
        )

    def open(self, filename: Filename, options: ReaderOptions = DEFAULT_OPTIONS) -> Granule:
        """Open a file and read its metadata."""
        match = self.match(filename)
        if not match:
            raise FormatError(filename, f"its name is not that of a file for {self.name}")
        layout = self.layouts[match.file_type]
        kind = getattr(import_module(f"satpy_fy3.products.{layout.format}"), _GRANULES[layout.format])
        return kind(Source(filename, self.size_limit or kind.size_limit), layout, match.name_info, options)


@lru_cache(maxsize=128)
def _layout(name: str, pickled_info: bytes) -> Layout:
    """Each Scene brings its reader's YAML anew, and it is nearly always the same."""
    return build_layout(name, pickle.loads(pickled_info))


@cache
def products() -> dict[str, Product]:
    """Give the package's products by their readers' names."""
    paths = sorted((ETC / "readers").glob("*.yaml"))
    return {path.stem: Product(load_config(f"readers/{path.name}")) for path in paths}


def identify(filename: Filename) -> tuple[Product, Match] | None:
    """Give the product and the file type that a name belongs to, if any."""
    if standard_name(filename) or is_bufr_name(_plain_name(filename)):
        for product in products().values():
            if match := product.match(filename):
                return product, match
    return None


def find_product(filename: Filename) -> Product | None:
    found = identify(filename)
    return found[0] if found else None


def product_of(filename: Filename) -> Product:
    """Give the product that a file's name belongs to."""
    product = find_product(filename)
    if not product:
        raise FormatError(filename, "its name is not that of an FY-3 product that satpy_fy3 reads")
    return product


def standard_name(filename: Filename) -> str:
    """Give a file's name as NSMC wrote it: upper case, with no station's prefix and no .gz. It is "" if it has none."""
    match = _STANDARD_NAME.fullmatch(_plain_name(filename))
    return match[1] if match else ""


def _plain_name(filename: Filename) -> str:
    return _COPY_MARK.sub("", os.path.basename(str(filename)).upper())


def parse_name(filename: Filename, file_type: Entries) -> Attributes | None:
    """Give what a name says, if it is one of this file type's."""
    if file_type.get("format") == "bufr":
        return parse_bufr_name(filename, _plain_name(filename), file_type)
    name = standard_name(filename)
    if name and name[3] in file_type["satellites"]:
        for pattern in file_type["file_patterns"]:
            if info := _parse(pattern, name):
                return {**info, "platform_name": f"FY-3{name[3]}", "sensor": file_type["sensor"]}
    return None


@lru_cache(maxsize=16384)
def _parse(pattern: str, name: str) -> Attributes | None:
    from trollsift import parse

    try:
        return parse(pattern, name)
    except ValueError:
        return None
