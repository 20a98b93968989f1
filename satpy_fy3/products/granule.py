"""One file of any product, as the readers, the xarray engine and the gridding all see it."""

import copy
import datetime as dt
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.errors import warn
from satpy_fy3.formats import limits
from satpy_fy3.formats.source import Source
from satpy_fy3.products.doubts import Shortcut
from satpy_fy3.products.layout import Field, Layout, Swath
from satpy_fy3.products.options import ReaderOptions

#: What `fetch` read, by the names that `inputs` gives. Each kind of granule knows its own form.
Fetched = dict[str, Any]


class Granule(ABC):
    """Reads its metadata when made, and its arrays when asked. It holds no file open, and can be pickled.

    Reading has two steps, so that fields which share a stored array need it fetched only once.
    """

    #: The most bytes that a file may unpack to, where that is less than the general limit.
    size_limit: int | None = None
    #: A quicker way to decode ordinary arrays, for a caller that has compiled code to hand.
    shortcut: Shortcut | None = None

    def __init__(self, source: Source, layout: Layout, name_info: Entries, options: ReaderOptions) -> None:
        self.source = source
        self.layout = layout
        self.name_info = dict(name_info)
        self.options = options
        self.platform_name: str = name_info["platform_name"]
        self.attributes: Attributes = {}
        #: The shape of each field that the file has, by the field's key.
        self.shapes: dict[tuple[str, str], tuple[int, ...]] = {}
        #: UTC of each line, by the name of each swath that the file has.
        self.times: dict[str, np.ndarray] = {}
        self.orbit_number: int | None = None
        self._doubts: dict[str, str] = {}
        self._inspect()
        known = np.concatenate([times[~np.isnat(times)] for times in self.times.values()]).astype("M8[us]")
        self.start_time: dt.datetime
        self.end_time: dt.datetime
        self.start_time, self.end_time = (
            (known.min().item(), known.max().item()) if known.size else self._nominal_span()
        )

    @property
    def fields(self) -> list[Field]:
        return [self.layout.fields[key] for key in self.shapes]

    @property
    def swaths(self) -> list[Swath]:
        return [swath for swath in self.layout.swaths if swath.name in self.times]

    @property
    def is_synthetic(self) -> bool:
        return any(str(value).lower().startswith("synthetic") for value in self.attributes.values())

    @property
    def stream(self) -> str:
        """Name the run of observations in which one time means one scan line."""
        return self.platform_name

    @property
    def identity(self) -> str:
        """Name the granule alike in all its copies and versions."""
        parts = sorted(f"{key}={value}" for key, value in self.name_info.items() if key not in ("version", "sensor"))
        return " ".join([self.layout.name, *parts])

    @property
    def version(self) -> int:
        return self.name_info.get("version", 0)

    def swath_named(self, name: str) -> Swath:
        return next(swath for swath in self.layout.swaths if swath.name == name)

    def swath_shape(self, swath: Swath) -> tuple[int, ...]:
        return self.shapes[self.layout.sibling(swath, "latitude").key]

    def labels(self) -> dict[str, int | str | np.ndarray]:
        """Give the coordinates along y other than time: each one value for the whole granule, or one a line."""
        return {}

    def assumptions(self) -> dict[str, str]:
        """Give attributes that say what the reading takes for granted."""
        return {}

    def notes_on(self, field: Field) -> dict[str, str]:
        """Give attributes that say how a derived field is made from this file."""
        return {}

    def doubt(self, kind: str, message: str) -> None:
        """Warn, once a file for each kind of doubt, however many datasets and threads meet it."""
        if self._doubts.setdefault(kind, message) is message:
            warn(self.source, message)

    def private_copy(self) -> Self:
        """Give a twin whose unpacked copy lasts just as long as it does, whatever other threads do with theirs."""
        twin = copy.copy(self)
        twin.source = copy.copy(self.source)
        twin.source.release()
        return twin

    def used_paths(self) -> set[str]:
        """Give the arrays of the file that reach the user, as datasets or as times."""
        return set(filter(None, map(self.stored_path, self.fields)))

    def stored_path(self, field: Field) -> str | None:
        """Give the array that a field comes from, if it comes from one."""
        return None

    def read(self, fields: Iterable[Field]) -> list[np.ndarray]:
        """Read fields now, opening the file once."""
        fields = list(fields)
        fetched = self.fetch({name for field in fields for name in self.inputs(field)})
        return [self.decode(field, fetched) for field in fields]

    def pieces(self, field: Field) -> list[slice]:
        """Give the stretches of lines in which to read a field."""
        *_, lines, _ = shape = self.shapes[field.key]
        step = max(1, limits.PIECE_VALUES * lines // math.prod(shape)) if field.in_pieces else lines
        return [slice(first, min(first + step, lines)) for first in range(0, lines, step)]

    def read_lines(self, field: Field, lines: slice) -> np.ndarray:
        return self.read([field])[0][..., lines, :]

    def fetch_in_turn(self, inputs: Sequence[str]) -> Iterator[Fetched]:
        """Fetch in parts, if that is no dearer. An array is then still in the processor's cache when it is used."""
        yield self.fetch(inputs)

    @abstractmethod
    def inputs(self, field: Field) -> tuple[str, ...]:
        """Name what must be fetched for a field."""

    @abstractmethod
    def fetch(self, inputs: Iterable[str]) -> Fetched:
        """Do the reading."""

    @abstractmethod
    def decode(self, field: Field, fetched: Fetched) -> np.ndarray:
        """Give a field in physical units, on (y, x) or (view, y, x)."""

    @abstractmethod
    def _inspect(self) -> None:
        """Check the file, and fill in `attributes`, `shapes` and `times`."""

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        return self.name_info["start_time"], self.name_info["start_time"]

    def _compare_platform(self, declared: object) -> None:
        match = re.match(r"FY-?3([A-Z])", str(declared))
        if match and f"FY-3{match[1]}" != self.platform_name:
            warn(self.source, f"its header says {declared} but its name says {self.platform_name}; the name is used")
