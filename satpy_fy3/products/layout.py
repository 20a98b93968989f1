"""What a kind of file holds. The readers' YAML fills these in; docs/extending.md explains each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from satpy_fy3.aliases import Entries

#: Satpy's names for a channel's passbands. Here each is a list in GHz: centre, offsets, width.
FREQUENCY_KEYS = ("frequency_range", "frequency_double_sideband", "frequency_quadruple_sideband")


@dataclass(frozen=True)
class Swath:
    """Samples that share coordinates and times."""

    name: str
    resolution: int
    spacing: int | None = None  # the widest distance between neighbours, m
    pixels: int | None = None
    suffix: str = ""
    within: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()
    optional: bool = False
    apart: bool = False  # an extra, whose faults and dimensions must not touch the other swaths
    layers: str = "view"  # the name of a third dimension
    area: str = ""  # of a product that comes on a grid
    surface: str = ""  # "land" or "sea": where such a product has its values

    @property
    def search_radius(self) -> float:
        """Give a radius (m) that reaches every point among the samples: Satpy's usual one, or more at a wide edge."""
        return max(2 * self.resolution, 0.75 * (self.spacing or 0))


@dataclass(frozen=True)
class QualityMask:
    """Blank the lines for which a per-line flag has one of these values, or this bit."""

    by: str
    values: tuple[int, ...] = ()
    bit: int | None = None

    def failed_lines(self, flags: np.ndarray, unknown: float) -> np.ndarray:
        failed = np.isin(flags, self.values) if self.bit is None else flags & (1 << self.bit) != 0
        return np.flatnonzero(failed & (flags != unknown))


@dataclass(frozen=True, eq=False)
class Field:
    """One dataset, as the user knows it and as the file stores it."""

    name: str
    swath: Swath
    attrs: Entries = field(default_factory=dict)
    stored_as: tuple[str, ...] = ()
    stored_type: tuple[str, ...] = ()
    per: tuple[str, ...] = ("pixel",)  # the forms allowed: pixel, line, view, channel
    channel: tuple[int, int] = (0, 1)  # its index, and how many there are
    or_first: int | None = None  # a file may have only this many of the channels
    dtype: str = "float32"
    fill: float | None = None
    slope: float | None = None
    intercept: float | None = None
    ignore: tuple[str, ...] = ()  # the file's attributes that are known to be wrong
    limits: tuple[float, float] | None = None  # of what is physically possible
    usual: tuple[float, float] | None = None  # of what is plausible, where that is narrower
    other_slope: float | None = None  # that the card leaves possible
    codes: tuple[float, ...] = ()  # stored values, besides the fill, that are no measurement
    rule: str | None = None
    digit: int | None = None
    masks: tuple[QualityMask, ...] = ()
    masked_by: str = ""  # a flag of each sample, which is 0 where the value is good
    in_pieces: bool = False  # too large to read whole
    measurement: bool = False
    optional: bool = False
    by_name_only: bool = False

    @property
    def key(self) -> tuple[str, str]:
        return self.swath.name, self.name

    @property
    def is_integer(self) -> bool:
        return np.dtype(self.dtype).kind in "iu"

    @property
    def is_place(self) -> bool:
        return self.rule in ("longitude", "latitude")

    @property
    def is_essential(self) -> bool:
        return self.measurement or self.is_place

    @property
    def missing(self) -> float:
        return self.attrs["_FillValue"] if self.is_integer else np.nan


@dataclass(frozen=True)
class TimeForm:
    """How scan times are stored."""

    form: str
    stored_as: tuple[tuple[str, ...], ...]
    slope: float = 1


@dataclass(frozen=True, eq=False)
class Layout:
    """One file type of a reader."""

    name: str
    sensor: str
    format: str
    basis: str  # "card", "file", or "code" for one known only from other people's readers
    swaths: tuple[Swath, ...]
    fields: Mapping[tuple[str, str], Field]
    time: TimeForm | None = None
    instruments: tuple[int, ...] = ()  # WMO's codes, for BUFR

    card_for: str = ""  # the letter of the satellite that the card describes
    foreign: Mapping[str, str] = field(default_factory=dict)  # attributes that only another product has
    event_attributes: Mapping[str, Entries] = field(default_factory=dict)

    @cached_property
    def centres(self) -> dict[str, float]:
        """Give each channel's centre frequency."""
        channels = [field for field in self.fields.values() if not field.by_name_only]
        return {field.name: field.attrs[key][0] for field in channels for key in FREQUENCY_KEYS if key in field.attrs}

    def has_swath(self, name: str) -> bool:
        return any(swath.name == name for swath in self.swaths)

    def coordinates(self, swath: Swath) -> tuple[Field, Field]:
        return self.sibling(swath, "longitude"), self.sibling(swath, "latitude")

    def sibling(self, swath: Swath, name: str) -> Field:
        """Give a swath's field by its name without the swath's suffix."""
        return self.fields[swath.name, name + swath.suffix]
