"""One file of any product, the options for reading it, and the metadata that several of them share."""

import copy
import datetime as dt
import math
import os
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.catalogue.readers import ProductFile
from satpy_fy3.catalogue.specs import EVENT_SWATH, DatasetSpec, SwathSpec
from satpy_fy3.errors import warn
from satpy_fy3.formats import limits
from satpy_fy3.formats.source import Source

#: What `fetch` read, by the names that `inputs` gives. Each kind of granule knows its own form.
Fetched = dict[str, Any]
NODES_IN_NAMES = {"A": "ascending", "D": "descending"}
_RESERVED = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates")
_LABEL_NAMES = {
    "satellite": "satellite, as the SP3 file names it",
    "event": "occultation event: its start and its GNSS satellite",
    "gnss_satellite": "occulted satellite: G for GPS, C for BeiDou",
}


@dataclass(frozen=True)
class ReaderOptions:
    """The user's options for reading. The names are those of Satpy's `reader_kwargs`."""

    mask_bad_quality: bool = True
    #: BeiDou's two signals, by name or in MHz. The default depends on the FY-3 satellite.
    beidou_carriers: tuple[str | float, str | float] | None = None
    #: A file of model winds, or several, of which the first that covers a pass is used.
    wind_background: Filename | Sequence[Filename] | None = None

    @property
    def backgrounds(self) -> list[str]:
        given = self.wind_background or ()
        return [os.fspath(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]

    def __post_init__(self) -> None:
        paths = tuple(os.path.abspath(os.path.expanduser(each)) for each in self.backgrounds)
        object.__setattr__(self, "wind_background", paths or None)
        if self.beidou_carriers is not None:
            from satpy_fy3.science.tec import carrier_frequencies

            carrier_frequencies(self.beidou_carriers)  # refuses wrong ones
            object.__setattr__(self, "beidou_carriers", tuple(self.beidou_carriers))


DEFAULT_OPTIONS = ReaderOptions()


class Content(NamedTuple):
    """How much a file has."""

    usefulness: int  # 0 if it is blank, and else 1 or more
    values: Mapping[tuple[str, str], int]  # the number in each measurement
    lines: Mapping[tuple[str, str], int]  # up to the last line on which each measurement has a value

    def is_short_of(self, other: "Content") -> bool:
        """Return whether a measurement ends earlier than in another copy, or has under half as many values."""
        return any(
            self.lines.get(key, 0) < other.lines[key] or 2 * self.values.get(key, 0) < other.values[key]
            for key in other.values
        )


class Granule(ABC):
    """Reads its metadata when made, and its arrays when asked. It holds no file open, and can be pickled.

    Reading has two steps, so that fields which share a stored array need it fetched only once.
    """

    #: The most bytes that a file may unpack to, where that is less than the general limit.
    size_limit: int | None = None
    #: Whether the whole file is one observation, so that any two files of one `stream` are copies of each other.
    is_one_event = False
    #: Where the times of a dataset's single samples are stored, if the file has more than a time for each line.
    sample_time_paths: Mapping[tuple[str, str], tuple[str, ...]] = {}
    #: Whether `decode` warns of suspected codes. A task does that itself, because it knows the user's names for them.
    warns_of_codes = True

    def __init__(self, file: ProductFile, options: ReaderOptions) -> None:
        self.source = Source(file.filename, file.product.size_limit or self.size_limit)
        self.file_type = file.file_type
        self.name_info = dict(file.name_info)
        self.options = options
        self.platform_name: str = file.platform
        self.attributes: Attributes = {}
        #: The shape of each field that the file has, by the field's key.
        self.shapes: dict[tuple[str, str], tuple[int, ...]] = {}
        #: UTC of each line, by the name of each swath that the file has.
        self.times: dict[str, np.ndarray] = {}
        self.orbit_number: int | None = None
        self._warned: dict[str, str] = {}
        self._inspect()
        known = np.concatenate([times[~np.isnat(times)] for times in self.times.values()]).astype("M8[us]")
        self.start_time: dt.datetime
        self.end_time: dt.datetime
        self.start_time, self.end_time = (
            (known.min().item(), known.max().item()) if known.size else self._nominal_span()
        )

    @property
    def fields(self) -> list[DatasetSpec]:
        return [self.file_type.fields[key] for key in self.shapes if key[0] != EVENT_SWATH]

    @property
    def swaths(self) -> list[SwathSpec]:
        return [swath for swath in self.file_type.swaths if swath.name in self.times]

    @property
    def is_synthetic(self) -> bool:
        return any(str(value).lower().startswith("synthetic") for value in self.attributes.values())

    @property
    def stream(self) -> str:
        """The name of the series of observations in which each time belongs to one scan line."""
        return self.platform_name

    @property
    def identity(self) -> str:
        """A name that is the same for all copies and versions of the granule."""
        parts = sorted(f"{key}={value}" for key, value in self.name_info.items() if key not in ("version", "sensor"))
        return " ".join([self.file_type.name, *parts])

    @property
    def version(self) -> int:
        return self.name_info.get("version", 0)

    @property
    def named_node(self) -> str:
        """The node that the file's name gives, or an empty text."""
        return NODES_IN_NAMES.get(self.name_info.get("direction", ""), "")

    def is_of_a_period(self, swath: str) -> bool:
        """Return whether a swath is the map of a day or longer, whose lines have no times of their own."""
        return bool(self.swath_named(swath).area)

    def sample_times(self, key: tuple[str, str]) -> np.ndarray | None:
        """Read the UTC of each sample of a dataset, if the file has more than a time for each line."""
        return None

    def time_doubt(self, swath: str) -> str:
        """Return how the times of a swath were estimated, or an empty text if they are the file's own."""
        is_untimed = swath in self.times and not self.is_of_a_period(swath) and np.isnat(self.times[swath]).all()
        return "the file's header or name, because it has no line times" if is_untimed else ""

    @property
    def possible_span(self) -> tuple[dt.datetime, dt.datetime]:
        """The first and the last time that the file may have, which its estimated times need not reach."""
        start, end = self._nominal_span() if any(map(self.time_doubt, self.times)) else (self.start_time, self.end_time)
        return min(start, self.start_time), max(end, self.end_time)

    def warn_of_codes(self, field: DatasetSpec, values: np.ndarray, word: str) -> None:  # noqa: B027 (Most know all.)
        """Warn if some values look like codes that the file does not declare. A condition calls them `word`."""

    def point_keys(self, swath: str) -> np.ndarray | None:
        """Return a hash of each line's place, if the lines are points, of which several may share a time."""
        return None

    def keys_on(self, node: str) -> set[tuple[str, str]]:
        """Return the keys of the datasets, and of the names that stand for both of a map's layers.

        Such a name counts if the file has its layer of `node`. If `node` is empty, either layer will do.
        """
        return self.shapes.keys() | {
            key
            for key, layers in self.file_type.node_layers.items()
            if any(layer.key in self.shapes for its_node, layer in layers.items() if node in ("", its_node))
        }

    def swath_named(self, name: str) -> SwathSpec:
        return next(field.swath for field in self.file_type.fields.values() if field.swath.name == name)

    def line_times(self, swath: str) -> np.ndarray:
        """Return the UTC of each line. For an occultation as one event, this needs the inversion."""
        return self.times[swath]

    def satellite_heading(self, swath: str) -> np.ndarray | None:
        """Return 1 where the satellite heads north and -1 where south, or None if the samples' latitudes show that."""
        return None

    def swath_shape(self, swath: SwathSpec) -> tuple[int, ...]:
        return self.shapes[self.file_type.sibling(swath, "latitude").key]

    def labels(self) -> dict[str, int | str | np.ndarray]:
        """Return the coordinates along y other than time. Each has one value for the granule, or one for each line."""
        return {}

    def assumptions(self) -> dict[str, str]:
        """Return attributes that say what the reading takes for granted."""
        return {}

    def notes_on(self, field: DatasetSpec) -> dict[str, str]:
        """Return attributes that say how a derived field is made from this file."""
        return {}

    def warn_once(self, kind: str, message: str) -> None:
        """Warn once for each file and kind of problem, however many datasets and threads meet it."""
        if self._warned.setdefault(kind, message) is message:
            warn(self.source, message)

    def private_copy(self) -> Self:
        """Return a copy with its own reference to the unpacked file, so that other threads cannot release it."""
        twin = copy.copy(self)
        twin.source = copy.copy(self.source)
        twin.source.release()
        return twin

    def used_paths(self) -> set[str]:
        """Return the arrays of the file that reach the user, as datasets or as times."""
        return set(filter(None, map(self.stored_path, self.fields)))

    def stored_path(self, field: DatasetSpec) -> str | None:
        """Return the array that a field comes from, if it comes from one."""
        return None

    def read(self, fields: Iterable[DatasetSpec]) -> list[np.ndarray]:
        """Read fields now, opening the file once."""
        fields = list(fields)
        fetched = self.fetch({name for field in fields for name in self.inputs(field)})
        return [self.decode(field, fetched) for field in fields]

    def content(self) -> Content:
        """Read the file, to rank it among its copies."""
        measurements = [field for field in self.fields if field.measurement]
        wanted = measurements or [field for field in self.fields if field.rule == "latitude"]
        values = {}
        lines = {}
        for field, array in zip(wanted, self.read(wanted), strict=True):
            known = np.isfinite(array).reshape(-1, *array.shape[-2:])
            values[field.key] = int(known.sum())
            lines[field.key] = int(np.flatnonzero(known.any(axis=(0, 2))).max(initial=-1)) + 1
        return Content(int(any(values.values())), values, lines)

    def pieces(self, field: DatasetSpec) -> list[slice]:
        """Return the stretches of lines in which to read a field."""
        *_, lines, _ = shape = self.shapes[field.key]
        step = max(1, limits.PIECE_VALUES * lines // math.prod(shape)) if field.in_pieces else lines
        return [slice(first, min(first + step, lines)) for first in range(0, lines, step)]

    def read_lines(self, field: DatasetSpec, lines: slice) -> np.ndarray:
        return self.read([field])[0][..., lines, :]

    def fetch_each(self, inputs: Sequence[str]) -> Iterator[Fetched]:
        """Fetch the inputs one by one if that costs no more, so that each is used while it is in the processor's
        cache.
        """
        yield self.fetch(inputs)

    @abstractmethod
    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        """Return the names of the stored arrays that a dataset needs."""

    @abstractmethod
    def fetch(self, inputs: Iterable[str]) -> Fetched:
        """Read stored arrays from the file."""

    @abstractmethod
    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        """Return a field in physical units, on (y, x) or (view, y, x)."""

    @abstractmethod
    def _inspect(self) -> None:
        """Check the file, and fill in `attributes`, `shapes` and `times`."""

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        return self.name_info["start_time"], self.name_info["start_time"]

    def _compare_platform(self, declared: object) -> None:
        match = re.match(r"FY-?3([A-Z])", str(declared))
        if match and f"FY-3{match[1]}" != self.platform_name:
            warn(self.source, f"its header says {declared} but its name says {self.platform_name}; the name is used")


def granule_attributes(granules: Sequence[Granule]) -> Attributes:
    """Return the attributes that are common to all the datasets of these granules."""
    attrs = {
        "platform_name": platform_names(granules),
        "sensor": granules[0].file_type.sensor,
        "start_time": min(granule.start_time for granule in granules),
        "end_time": max(granule.end_time for granule in granules),
        "global_attributes": _savable(shared_items(granule.attributes for granule in granules)),
    }
    attrs |= _join_notes([granule.assumptions() for granule in granules])
    if orbits := [granule.orbit_number for granule in granules if granule.orbit_number is not None]:
        attrs |= {"orbit_number": orbits[0], "start_orbit": orbits[0], "end_orbit": orbits[-1]}
    if any(granule.is_synthetic for granule in granules):
        attrs["source"] = "synthetic"
    return attrs


def notes_on(fields: Mapping[Granule, DatasetSpec]) -> dict[str, str]:
    return _join_notes([granule.notes_on(field) for granule, field in fields.items()])


def _join_notes(notes: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Join the notes of several files, and list every variant where they differ."""
    return {
        key: "; ".join(dict.fromkeys(each[key] for each in notes if key in each)) for one in notes[:1] for key in one
    }


def platform_names(granules: Iterable[Granule]) -> str:
    return "+".join(sorted({granule.platform_name for granule in granules}))


def widest_first(fields: Iterable[DatasetSpec]) -> list[DatasetSpec]:
    """Order one dataset's descriptions so that the first has a type that holds them all."""
    return sorted(dict.fromkeys(fields), key=lambda field: -np.dtype(field.dtype).itemsize)


def field_attributes(fields: Sequence[DatasetSpec]) -> Attributes:
    """Return the attributes of one dataset, from its description in each file type. The first sets the fill value."""
    attrs = {**shared_items(field.attrs for field in fields), "resolution": fields[0].swath.resolution}
    attrs.setdefault("long_name", fields[0].attrs["long_name"])
    if fields[0].is_integer:
        attrs["_FillValue"] = fields[0].missing
    return {key: list(value) if isinstance(value, list) else value for key, value in attrs.items()}


def line_coordinates(granules: Sequence[Granule], times: Sequence[np.ndarray]) -> dict[str, xr.Variable]:
    """Return `acq_time` and the labels of events or satellites, from each granule's line times."""
    coordinates = {"acq_time": xr.Variable("y", np.concatenate(times), {"long_name": "UTC time of the line"})}
    # Whole microseconds, with a fill value that any netCDF reader knows for NaT.
    coordinates["acq_time"].encoding = {
        "units": "microseconds since 2000-01-01",
        "dtype": "int64",
        "_FillValue": -(2**63),
    }
    labels = _with_unique_events([granule.labels() for granule in granules], granules)
    for name, example in labels[0].items():
        # Text as objects, so that an event's samples share one string.
        dtype = np.int32 if isinstance(example, int) else object
        parts = [
            np.broadcast_to(np.array(each[name], dtype), lines.shape) for each, lines in zip(labels, times, strict=True)
        ]
        long_name = _LABEL_NAMES.get(name) or granules[0].file_type.event_attributes[name].long_name
        coordinates[name] = xr.Variable("y", np.concatenate(parts), {"long_name": long_name})
        if dtype is object:  # in netCDF, characters take a fraction of the room of strings
            coordinates[name].encoding = {"dtype": "S1", "zlib": True}
    return coordinates


def _with_unique_events(labels: list[Attributes], granules: Sequence[Granule]) -> list[Attributes]:
    """Add the platform to an event's name if two FY-3 satellites began to occult one GNSS satellite in the same
    second.
    """
    platforms = defaultdict(set)
    for each, granule in zip(labels, granules, strict=True):
        platforms[each.get("event")].add(granule.platform_name)
    for each, granule in zip(labels, granules, strict=True):
        if "event" in each and len(platforms[each["event"]]) > 1:
            each["event"] += f"_{granule.platform_name}"
    return labels


def _savable(header: Entries) -> Attributes:
    """Rename the attributes whose names netCDF forbids or reserves."""
    result: Attributes = {}
    for name, value in header.items():
        legal = re.sub(r"[/\x00-\x1f\x7f]", "_", name).strip()
        legal = legal if legal[:1].isalnum() and legal not in _RESERVED else f"header_{legal.lstrip('_')}"
        while legal in result or (legal != name and legal in header):
            legal += "_"
        result[legal] = value
    return result


def shared_items(mappings: Iterable[Entries]) -> Attributes:
    """Return the items on which all agree."""
    first, *others = mappings
    return {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}
