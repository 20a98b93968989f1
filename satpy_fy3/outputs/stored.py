"""An output on disk: its record of how it was made, and where it keeps its state. docs/formats.md has the form."""

import datetime as dt
import io
import json
import mmap
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.errors import machine_fault
from satpy_fy3.outputs import format_1
from satpy_fy3.times import Window

KEY = "satpy_fy3_record"
FORMAT_VERSION = 2
KINDS = {".nc": "nc", ".tif": "tif", ".tiff": "tif", ".png": "png"}
#: An input whose place a correction has taken. It stays out of the output, however often it is sent again.
REPLACED = "replaced"
#: An input that may be a correction, but has not won. It is never `held`, so that it is not deleted.
PASSED_OVER = "passed over"
STATE_GROUP = "satpy_fy3_state"
_OPTIONAL_KEYS = ("standing", "holds_lines", "may_be_a_correction")
_FAULTS = (OSError, RuntimeError, ValueError, LookupError, TypeError, SyntaxError, zipfile.BadZipFile, zlib.error)
_ZIP_END, _ZIP_END_BYTES = b"PK\x05\x06\0\0\0\0", 22


@dataclass
class InputRecord:
    """A file that an output has been given. Copies with the same content are one input."""

    name: str
    stamps: list[str]  # the name, size and modification time of each copy
    added: list[Window]  # the stretches of it that have been taken in
    observations: int = 0  # that it had on the grid
    digest: str = ""
    folder: str = ""  # a fingerprint of where it lay
    platform: str = ""
    identity: str = ""
    version: int = 0
    synthetic: bool = False
    span: Window | None = None  # of all its lines
    used: Window | None = None  # its first and last line in the output's time
    standing: str = ""  # REPLACED or PASSED_OVER, if another file of the same granule has won
    #: Whether it holds lines although it has no observation on the grid, as when a condition has left them all out.
    holds_lines: bool = False
    #: Whether it counts as replaced only because it has the values of a replaced file. Then it is never `held`.
    may_be_a_correction: bool = False

    @property
    def platforms(self) -> set[str]:
        """The satellites, of which a daily output can have several."""
        return set(self.platform.split("+"))


@dataclass
class Record:
    settings: Attributes
    inputs: list[InputRecord] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    window: Window = field(default_factory=Window)
    accumulates: bool = False
    time_axis: bool = False
    request: str = ""  # a fingerprint of the options, by which a run with nothing new need not resolve them
    arguments: str = ""  # a fingerprint of the files and folders that were named
    format_version: int = FORMAT_VERSION

    @property
    def platforms(self) -> set[str]:
        """The satellites whose files are used."""
        return {platform for each in self.inputs if each.used for platform in each.platforms}

    @property
    def observations(self) -> int:
        return sum(each.observations for each in self.inputs)

    @property
    def is_of_days(self) -> bool:
        return "kind of input" in self.settings

    def digests_with(self, standing: str) -> set[str]:
        return {entry.digest for entry in self.inputs if entry.standing == standing}

    def by_stamp(self) -> dict[str, InputRecord]:
        return {stamp: each for each in self.inputs for stamp in each.stamps}

    def to_json(self) -> str:
        return json.dumps(self, default=_as_json)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Record":
        content = json.loads(text)
        if content["format_version"] == 1:
            content = format_1.as_format_2(content)
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError(f"it has format version {content['format_version']}, of a later release")
        inputs = [
            InputRecord(**each | {"added": list(map(_window, each["added"]))} | _spans(each))
            for each in content["inputs"]
        ]
        return cls(**content | {"inputs": inputs, "window": _window(content["window"])})

    def differences(self, settings: Entries) -> list[str]:
        """Return the names of the settings that differ from the recorded ones."""
        now = json.loads(json.dumps(settings))
        keys = self.settings if self.format_version == 1 else {**self.settings, **now}
        return [key for key in keys if now.get(key) != self.settings.get(key)]


def names_of_settings(keys: Sequence[str]) -> str:
    """Return words for some keys of a record's settings, as they follow "another"."""
    words = {"datasets": "list of datasets", "expressions": "expression", "where": "condition"}
    if {"expressions", "where"} & set(keys):  # These change the recipe too.
        keys = [key for key in keys if key != "recipe or channel"]
    return ", ".join(words.get(key, key) for key in keys)


def _as_json(value: object) -> object:
    if isinstance(value, dt.datetime):
        return value.isoformat()
    return {key: item for key, item in vars(value).items() if key not in _OPTIONAL_KEYS or item}


def _window(times: list[str | None]) -> Window:
    return Window(*(dt.datetime.fromisoformat(each) if each else None for each in times))


def _spans(entry: Entries) -> dict[str, Window | None]:
    return {key: entry.get(key) and _window(entry[key]) for key in ("span", "used")}


class UnreadableOutput(Exception):
    """A file is where an output should be, but its record or its state cannot be read."""


class UnavailableOutput(Exception):
    """An output cannot be read now, for example because another program has locked it. It may be undamaged."""


@dataclass(frozen=True)
class StoredOutput:
    path: Path

    @property
    def kind(self) -> str:
        return KINDS[self.path.suffix.lower()]

    @property
    def sidecar(self) -> Path:
        """The file in which a PNG keeps its state. It is written first, so it is never older than the picture."""
        return self.path.with_name(f"{self.path.name}.state")

    def record(self) -> Record | None:
        """Return the record, or None if there is no such output."""
        with self._reading():
            if self.sidecar.exists():
                with zipfile.ZipFile(self.sidecar) as archive:
                    return Record.from_json(archive.read("record.json"))
            return self._own_record() if self.path.exists() else None

    def attributes(self) -> Entries:
        """Return the file's global attributes, tags or text chunks."""
        with self._reading():
            return _READERS[self.kind][0](self.path)

    def shows(self, record: Record) -> bool:
        """Return False for a PNG that is missing, or that was not drawn from its present state."""
        with suppress(UnreadableOutput), self._reading():
            return not self.sidecar.exists() or self._own_record() == record
        return False

    def rename(self, to: "StoredOutput") -> None:
        if self.sidecar.exists():
            self.sidecar.rename(to.sidecar)
        self.path.rename(to.path)

    @contextmanager
    def state(self) -> Iterator[zipfile.ZipFile]:
        with self._reading():
            content = _READERS[self.kind][1](self.sidecar if self.kind == "png" else self.path)
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield archive

    def _own_record(self) -> Record:
        return Record.from_json(_READERS[self.kind][0](self.path)[KEY])

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            for path in filter(Path.exists, (self.path, self.sidecar)):
                path.open("rb").close()  # The libraries do not all say why they cannot open a file.
            yield
        except _FAULTS as error:
            if fault := machine_fault(self.path, error):
                raise UnavailableOutput(fault.cause) from error
            raise UnreadableOutput(str(error).strip("'\"")) from error


def _netcdf_attributes(path: Path) -> Entries:
    with path.open("rb") as file:
        is_netcdf3 = file.read(3) == b"CDF"
    if is_netcdf3:
        import netCDF4

        with netCDF4.Dataset(path) as file:
            return vars(file)
    import h5py

    with h5py.File(path) as file:
        return {name: each.decode() if isinstance(each, bytes) else each for name, each in file.attrs.items()}


def _netcdf_state(path: Path) -> bytes:
    import h5py

    with h5py.File(path) as file:
        return file[STATE_GROUP]["archive"][()].tobytes()


def _geotiff_attributes(path: Path) -> Entries:
    import rasterio

    with rasterio.open(path.absolute()) as raster:
        return raster.tags()


def _geotiff_state(path: Path) -> bytes:
    """The state follows the last tile, where readers of TIFF do not look. GDAL's tools may append more after it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content[: content.rfind(_ZIP_END) + _ZIP_END_BYTES]


def _png_attributes(path: Path) -> Entries:
    from PIL import Image

    with Image.open(path) as image:
        return {str(key): value for key, value in image.info.items()}


_READERS = {
    "nc": (_netcdf_attributes, _netcdf_state),
    "tif": (_geotiff_attributes, _geotiff_state),
    "png": (_png_attributes, Path.read_bytes),
}
