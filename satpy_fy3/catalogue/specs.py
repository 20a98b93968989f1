"""What a kind of file holds. These classes are also the schema of the readers' YAML; see docs/extending.md."""

import itertools
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, TypeVar

import msgspec
import numpy as np
from msgspec import Struct

from satpy_fy3.aliases import Attributes, Entries

#: Satpy's names for a channel's passbands. Here each is a list in GHz: centre, offsets, width.
FREQUENCY_KEYS = ("frequency_range", "frequency_double_sideband", "frequency_quadruple_sideband")
EVENT_SWATH = "event"
_LIST_KEYS = ("stored_as", "stored_type", "per", "ignore", "within", "outside")  # where one word stands for a list
_ARRAYS_OF_TIME_FORM = {
    "counters": (2,),
    "fields": (6, 7),
    "calendar_with_milliseconds": (1,),
    "calendar_or_counters": (1,),
}
# A word for a node in a dataset's name. A lone letter in lower case, as in chlor_a, counts only if it has a twin.
_NODE_WORD = re.compile(r"(?i)(?:^|_)(?:(?P<ascending>asc(?:ending)?|a$)|(?P<descending>des(?:c|cending)?|d$))(?=_|$)")
_Spec = TypeVar("_Spec")
_Dtype = Literal["float32", "float64", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]


class SchemaError(Exception):
    """A key of a reader's YAML is wrong or missing. The message names the key."""


class SwathSpec(Struct, frozen=True, forbid_unknown_fields=True):
    """Samples that share coordinates and times."""

    name: str
    resolution: int
    spacing: int | None = None  # the widest distance between neighbours, in metres
    pixels: int | None = None
    suffix: str = ""
    within: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()
    optional: bool = False
    apart: bool = False  # an extra swath, whose faults and dimensions must not affect the others
    layers: str = "view"  # the name of a third dimension
    area: str = ""  # the grid of a product that is a map
    surface: Literal["", "land", "sea"] = ""  # where such a product has its values
    unusable: str = ""  # why the commands cannot place its samples, if they cannot
    is_placed: bool = True  # whether it has coordinates
    of_events: bool = False  # whether each granule is one sample; see `FileTypeSpec.event_field`

    @property
    def search_radius(self) -> float:
        """A radius in metres that reaches every point between the samples, also at a sounder's wide edge."""
        return max(2 * self.resolution, 0.75 * (self.spacing or 0))


class QualityMask(Struct, frozen=True, forbid_unknown_fields=True):
    """A rule that masks the lines for which a per-line flag has one of these values, or this bit."""

    by: str
    values: tuple[int, ...] = ()
    bit: int | None = None

    def failed_lines(self, flags: np.ndarray, unknown: float) -> np.ndarray:
        failed = np.isin(flags, self.values) if self.bit is None else flags & (1 << self.bit) != 0
        return np.flatnonzero(failed & (flags != unknown))


class DatasetSpec(Struct, eq=False, forbid_unknown_fields=True):
    """One dataset, as the user knows it and as the file stores it."""

    name: str
    swath: SwathSpec
    attrs: Attributes = {}
    stored_as: tuple[str, ...] = ()
    stored_type: tuple[str, ...] = ()
    per: tuple[Literal["pixel", "line", "view", "channel"], ...] = ("pixel",)  # the shapes that are allowed
    channel: tuple[int, int] = (0, 1)  # its index, and the number of channels
    or_first: int | None = None  # a smaller number of channels that a file may have
    dtype: _Dtype = "float32"
    fill: int | float | None = None
    slope: int | float | None = None
    intercept: int | float | None = None
    ignore: tuple[Literal["slope", "valid_range"], ...] = ()  # attributes of the file that are known to be wrong
    limits: tuple[float, float] | None = None  # the range that is physically possible
    usual: tuple[float, float] | None = None  # the range that is plausible, where that is narrower
    other_slope: int | float | None = None  # a second scaling that the format specification allows
    codes: tuple[int | float, ...] = ()  # stored values, besides the fill value, that are not measurements
    rule: Literal["longitude", "latitude", "azimuth", "zenith_from_elevation", "zenith_from_either", "byte"] | None = (
        None
    )
    digit: int | None = None
    masks: tuple[QualityMask, ...] = ()
    masked_by: str = ""  # a flag for each sample, which is 0 where the value is good
    needs_echo: bool = False  # whether it is missing wherever a radar sees no rain
    in_pieces: bool = False  # whether it is too large to read whole
    measurement: bool = False
    optional: bool = False
    by_name_only: bool = False
    layers: str = ""  # the name of its own third dimension, whose layers must not be averaged
    per_event: bool = False  # whether it has one value for a whole occultation

    @property
    def key(self) -> tuple[str, str]:
        return self.swath.name, self.name

    @property
    def is_integer(self) -> bool:
        return "int" in self.dtype

    @property
    def is_coordinate(self) -> bool:
        return self.rule in ("longitude", "latitude")

    @property
    def is_essential(self) -> bool:
        return self.measurement or self.is_coordinate

    @property
    def missing(self) -> float:
        return self.attrs["_FillValue"] if self.is_integer else np.nan


class TimeForm(Struct, frozen=True, forbid_unknown_fields=True):
    """How scan times are stored."""

    form: Literal["counters", "fields", "calendar_with_milliseconds", "calendar_or_counters"]
    stored_as: tuple[str | tuple[str, ...], ...]  # for each array, its name or its possible names
    slope: float = 1

    def __post_init__(self) -> None:
        if len(self.stored_as) not in (counts := _ARRAYS_OF_TIME_FORM[self.form]):
            raise ValueError(f"`stored_as` must name {' or '.join(map(str, counts))} array(s) for {self.form}")


class EventAttribute(Struct, frozen=True, forbid_unknown_fields=True):
    """A global attribute of an occultation file that becomes a coordinate."""

    stored_as: str
    missing: int | str
    long_name: str


class _Flags(Struct, forbid_unknown_fields=True):
    values: dict[int, str] | None = None
    bits: dict[int, str] | None = None
    undocumented: list[int] = []
    digits: dict[str, list[int]] | None = None


class FileTypeSpec(Struct, eq=False, dict=True, forbid_unknown_fields=True):
    """One file type of a reader."""

    name: str
    sensor: str
    file_patterns: tuple[str, ...]
    satellites: str  # the letters that may follow "FY3" in a name
    basis: Literal["card", "file", "code"]  # known from a format specification, a real file, or other people's readers
    format: Literal["swath", "windrad", "daily_map", "bufr", "orbit", "occultation", "generic"] = "swath"
    time: TimeForm | None = None
    instruments: tuple[int, ...] = ()  # WMO's codes, for BUFR
    card_for: str = ""  # the letter of the satellite that the format specification describes
    foreign: dict[str, str] = {}  # attributes that only another product has
    event_attributes: dict[str, EventAttribute] = {}
    swaths: tuple[SwathSpec, ...] = ()
    fields: dict[tuple[str, str], DatasetSpec] = {}

    @cached_property
    def centres(self) -> dict[str, float]:
        """The centre frequency of each channel."""
        channels = [field for field in self.fields.values() if not field.by_name_only]
        return {field.name: field.attrs[key][0] for field in channels for key in FREQUENCY_KEYS if key in field.attrs}

    @cached_property
    def node_layers(self) -> dict[tuple[str, str], dict[str, DatasetSpec]]:
        """A map's layers of ascending and descending passes, by their key without the node, and then by the node."""
        layers: dict[tuple[str, str], dict[str, DatasetSpec]] = {}
        for field in self.fields.values():
            if field.swath.area and (word := _NODE_WORD.search(field.name)):
                name = _NODE_WORD.sub("", field.name, count=1).strip("_")
                layers.setdefault((field.swath.name, name), {})[str(word.lastgroup)] = field
        return {
            key: by_node
            for key, by_node in layers.items()
            if len(by_node) == 2 or not any(field.name[-2:] in ("_a", "_d") for field in by_node.values())
        }

    def node_of(self, field: DatasetSpec) -> str:
        """Return "ascending" or "descending" for a map's layer of one node, and else an empty text."""
        nodes = (
            node for layers in self.node_layers.values() for node, layer in layers.items() if layer.key == field.key
        )
        return next(nodes, "")

    def event_field(self, field: DatasetSpec) -> DatasetSpec:
        """Return a dataset as it is gridded, extracted and matched.

        A Scene repeats an event's value on every sample of the ray path. As an observation, it is a single sample at
        the F2 peak, on a swath of its own that readers do not show.
        """
        return self.fields[EVENT_SWATH, field.name] if field.per_event else field

    def has_swath(self, name: str) -> bool:
        return any(swath.name == name for swath in self.swaths)

    def coordinates(self, swath: SwathSpec) -> tuple[DatasetSpec, DatasetSpec]:
        return self.sibling(swath, "longitude"), self.sibling(swath, "latitude")

    def sibling(self, swath: SwathSpec, name: str) -> DatasetSpec:
        """Return a swath's dataset by its name without the swath's suffix."""
        return self.fields[swath.name, name + swath.suffix]


class _Contents(Struct):
    """The keys of a file type, or of one of its swaths, that expand into datasets."""

    datasets: dict[str, Attributes | None]
    more_datasets: dict[str, Attributes | None] = {}
    channels: dict[int | str, Attributes] = {}
    attrs: Attributes = {}


def with_underscores(name: str) -> str:
    """The generic reader's names can have signs, such as a hyphen, that mean something else in an expression."""
    return re.sub(r"[\W_]+", "_", name).strip("_")


def as_written_in_expressions(name: str) -> str:
    word = name if re.fullmatch(r"[\w.]+", name) else with_underscores(name)
    return f"CHANNEL_{word}" if word[:1].isdigit() else word


def convert(entry: object, schema: type[_Spec], where: str) -> _Spec:
    """Check an entry of the YAML against its schema. `where` names the entry in the error."""
    try:
        return msgspec.convert(entry, schema)
    except msgspec.ValidationError as error:
        raise SchemaError(f"{where}: {error}".replace("`$.", "`")) from None


def build_file_type(name: str, entry: Entries, vocabulary: Entries) -> FileTypeSpec:
    """Check one entry of `file_types`, and expand it to every dataset on every swath."""
    where = f"file_types.{name}"
    inherited = {
        key: entry[key] for key in (*SwathSpec.__struct_fields__, *_Contents.__struct_fields__) if key in entry
    }
    own = {key: value for key, value in entry.items() if key not in (*inherited, "swaths", "file_type")}
    file_type = convert({**own, "name": name}, FileTypeSpec, where)
    if file_type.format in ("swath", "windrad") and not file_type.time:
        raise SchemaError(f"{where}: the key `time` is missing")
    if file_type.format == "generic":  # Each file describes itself.
        return file_type
    swaths = convert(entry.get("swaths", {"swath": {}}), dict[str, Attributes], f"{where}.swaths")
    for swath_name, overrides in swaths.items():
        place, settings = f"{where}.swaths.{swath_name}" if "swaths" in entry else where, {**inherited, **overrides}
        geometry = {key: value for key, value in settings.items() if key not in _Contents.__struct_fields__}
        swath = convert(_with_lists({**geometry, "name": swath_name}), SwathSpec, place)
        contents = convert(settings, _Contents, place)
        file_type.swaths += (swath,)
        for dataset_name, dataset in _expand_channels(contents):
            field = _build_dataset(dataset_name, dataset, swath, contents.attrs, vocabulary, where)
            file_type.fields[field.key] = field
        _check_references(file_type, swath, where)
    if any(field.per_event for field in file_type.fields.values()):
        events = SwathSpec(EVENT_SWATH, file_type.swaths[0].resolution, of_events=True)
        for field in [field for field in file_type.fields.values() if field.per_event or field.is_coordinate]:
            file_type.fields[EVENT_SWATH, field.name] = msgspec.structs.replace(field, swath=events)
    return file_type


def _expand_channels(contents: _Contents) -> Iterator[tuple[str, Entries]]:
    """Yield the datasets. A name with "{channel}" in it becomes one dataset for each channel."""
    for name, entry in (contents.datasets | contents.more_datasets).items():
        entry = entry or {}
        if "{channel}" not in name:
            yield name, entry
            continue
        for index, (channel, attrs) in enumerate(contents.channels.items()):
            masks = [
                {**mask, "bit": index + 1} if mask.get("bit") == "channel" else mask for mask in entry.get("masks", [])
            ]
            expanded = {**entry, "per": "channel", "channel": [index, len(contents.channels)], "masks": masks}
            yield name.format(channel=channel), {**expanded, "attrs": {**entry.get("attrs", {}), **attrs}}


def _build_dataset(
    name: str, entry: Entries, swath: SwathSpec, swath_attrs: Entries, vocabulary: Entries, parent: str
) -> DatasetSpec:
    where = f"{parent}.datasets.{name}"
    if "like" in entry and entry["like"] not in vocabulary:
        raise SchemaError(f"{where}: `like` must be one of {', '.join(vocabulary)}")
    defaults = vocabulary.get(entry.get("like", name), {})
    settings = {**defaults, **entry}
    _, node, suffix = settings.pop("like", None), settings.pop("node", None), settings.pop("suffix", swath.suffix)
    flags = convert(settings.pop("flags", {}), _Flags, f"{where}.flags")
    field = convert(_with_lists({**settings, "name": name + suffix, "swath": swath}), DatasetSpec, where)
    field.attrs = attrs = {**defaults.get("attrs", {}), **field.attrs, **swath_attrs, **_flag_attributes(flags)}
    if "long_name" not in attrs:
        raise SchemaError(f"{where}.attrs: the key `long_name` is missing")
    if field.is_integer and attrs.setdefault("_FillValue", field.fill) is None:
        raise SchemaError(f"{where}: the key `fill` is missing, and an integer `dtype` needs it")
    attrs["long_name"] = f"{_band_label(attrs)} {attrs['long_name']}".strip() + (f", {node} passes" if node else "")
    return field


def _check_references(file_type: FileTypeSpec, swath: SwathSpec, where: str) -> None:
    needed = {"longitude", "latitude"}
    for field in (field for field in file_type.fields.values() if field.swath is swath):
        needed |= {*(mask.by for mask in field.masks), *filter(None, [field.masked_by])}
    if absent := sorted(name for name in needed if (swath.name, name + swath.suffix) not in file_type.fields):
        raise SchemaError(f"{where}.datasets: the key `{absent[0]}` is missing")


def _with_lists(settings: Entries) -> Attributes:
    return {key: [value] if key in _LIST_KEYS and isinstance(value, str) else value for key, value in settings.items()}


def _flag_attributes(flags: _Flags) -> Attributes:
    """Return CF's attributes for flag values, for bits, or for all combinations of decimal digits."""
    values = flags.values
    if flags.digits:
        values = {
            int("".join(map(str, digits))): "_".join(map("{}{}".format, flags.digits, digits))
            for digits in itertools.product(*flags.digits.values())
        }
    if values is not None:
        return {"flag_values": list(values), "flag_meanings": " ".join(values.values())}
    if flags.bits is None:
        return {}
    bits = dict(sorted(({bit: f"undocumented_bit_{bit}" for bit in flags.undocumented} | flags.bits).items()))
    return {"flag_masks": [1 << bit for bit in bits], "flag_meanings": " ".join(bits.values())}


def _band_label(attrs: Entries) -> str:
    """Return "53.596 +/- 0.115 GHz QH" or "C-band VV", to tell a channel from its neighbours."""
    words = [f"{attrs['band']}-band"] if "band" in attrs else []
    for key in FREQUENCY_KEYS:
        if key in attrs:
            words.append(" +/- ".join(f"{number:g}" for number in attrs[key][:-1]) + " GHz")
    return " ".join([*words, attrs.get("polarization", "")]).strip()
