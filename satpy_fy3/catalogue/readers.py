"""The readers that Satpy's configuration describes, and the reader that each file name belongs to."""

import datetime as dt
import os
import pickle
import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import yaml
from msgspec import Struct

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.catalogue.generic_names import read_name
from satpy_fy3.catalogue.specs import FileTypeSpec, SchemaError, build_file_type, convert
from satpy_fy3.errors import FormatError
from satpy_fy3.times import Window
from satpy_fy3.workarounds import satpy_config_folders

ETC = Path(__file__).parent.parent / "etc"
_NAME_CAN_BE_LATE_BY = dt.timedelta(minutes=15)
_STANDARD_NAME = re.compile(r".*(FY3[A-Z]_.*?)(\.GZ|\.BZ2|\.Z)?", re.DOTALL)
# What browsers, wget and file managers add to the name of a second copy.
_COPY_MARK = re.compile(r"( ?\(\d+\)| - (COPY|副本)| COPY( \d+)?)+(?=\.|$)|(?<=[A-Z3])\.\d{1,2}$")
_EUMETCAST_MWRI = re.compile(
    r".*W_XX-EUMETSAT-\w+,MWRI,.*_(?P<start>\d{8}_\d{4})_(?P<satellite>FY3[A-Z])_.*L1B\.(HDF|H5)(\.GZ|\.BZ2)?"
)
# The keys of the `reader` section that only Satpy reads.
_SATPY_KEYS = {
    *("reader", "long_name", "description", "status", "supports_fsspec", "group_keys", "config_files", "filenames"),
    *("default_channels", "default_datasets", "data_identification_keys", "coord_identification_keys"),
}


class _ReaderSection(Struct, forbid_unknown_fields=True):
    name: str
    sensors: list[str] | str
    short_name: str = ""
    pictures: list[str] = []
    storm_pictures: list[list[str]] = []
    longest_file_hours: float = 2.5
    most_gib: int = 0


class ReaderSpec:
    """What one reader's YAML describes. A wrong or missing key is a FormatError that names the file and the key."""

    def __init__(self, config: Entries) -> None:
        try:
            own = {key: value for key, value in config["reader"].items() if key not in _SATPY_KEYS}
            self.info = convert(own, _ReaderSection, "reader")
            entries = convert(config.get("file_types"), dict[str, Attributes], "file_types")
            self.file_types = {
                name: _file_type(name, pickle.dumps(_with_instrument(name, entry))) for name, entry in entries.items()
            }
        except SchemaError as error:
            raise FormatError((config["reader"].get("config_files") or ["the reader's YAML"])[-1], str(error)) from None
        self.name = self.info.name
        self.is_generic = all(each.format == "generic" for each in self.file_types.values())
        self.size_limit = self.info.most_gib * 2**30 or None

    def match(self, filename: Filename) -> "ProductFile | None":
        """Return what a file's name says, if it is the name of one of this reader's files."""
        plain = without_copy_mark(os.path.basename(str(filename)))
        if bufr_types := [each for each in self.file_types.values() if each.format == "bufr"]:
            from satpy_fy3.catalogue.bufr_names import match_bufr

            if found := match_bufr(filename, plain, bufr_types):
                return ProductFile(filename, self, *found)
        if relayed := _EUMETCAST_MWRI.fullmatch(plain):  # It is NSMC's own file under another name.
            plain = f"{relayed['satellite']}_MWRIX_GBAL_L1_{relayed['start']}_010KM_MS.HDF"
        name = standard[1] if (standard := _STANDARD_NAME.fullmatch(plain)) else ""
        for file_type in (each for each in self.file_types.values() if name and name[3] in each.satellites):
            for info in filter(None, (_parse(pattern, name) for pattern in file_type.file_patterns)):
                if self.is_generic and not (info := self._generic_name(filename, name)):  # type: ignore[assignment]
                    return None
                named = {**info, "platform_name": f"FY-3{name[3]}", "sensor": file_type.sensor}
                return ProductFile(filename, self, file_type, named)
        return None

    def _generic_name(self, filename: Filename, name: str) -> Attributes | None:
        """Return what a name says, unless another reader takes the file."""
        info = read_name(name)
        return (
            info
            if info and not identify(filename, [each for each in load_readers().values() if not each.is_generic])
            else None
        )

    def offers(self, name: str) -> bool:
        """Return whether a dataset or composite of this name may be available, without opening a file."""
        types = self.file_types.values()
        if any(field.name == name.lower() for each in types for field in each.fields.values()):
            return True
        # Sensors such as "mwts-2" inherit the composites of "mwts". Daily maps have none.
        swath_types = [each for each in types if not all(swath.area for swath in each.swaths)]
        sensors = {part for each in swath_types for part in (each.sensor, each.sensor.partition("-")[0])}
        recipes = (_load_data(path) or {} for path in composite_files() if path.stem in sensors)
        return any(name.lower() in (recipe.get("composites") or ()) for recipe in recipes)


class ProductFile(NamedTuple):
    """A file whose name belongs to a reader."""

    filename: Filename
    product: ReaderSpec
    file_type: FileTypeSpec
    name_info: Entries  # what the name says

    @property
    def platform(self) -> str:
        return self.name_info["platform_name"]

    @property
    def may_span(self) -> Window:
        """The times between which the file's lines must lie. A name gives only a rough start."""
        if self.name_info.get("unreadable"):  # It is then always opened, and so reported.
            return Window()
        start, longest = self.name_info["start_time"], dt.timedelta(hours=self.product.info.longest_file_hours)
        end = self.name_info.get("end_time", start) + _NAME_CAN_BE_LATE_BY
        return Window(start - _NAME_CAN_BE_LATE_BY, max(start + longest, end))


def without_copy_mark(name: str) -> str:
    """Return a file's name in upper case, without the mark of a second download."""
    return _COPY_MARK.sub("", name.upper())


def load_readers() -> dict[str, ReaderSpec]:
    """Return this package's readers and the user's own, by name. They are found and merged as for a Scene."""
    paths = [path for folder in satpy_config_folders("readers") for path in folder.glob("readers/*.yaml")]
    names = sorted({path.stem for path in paths if path.is_file() and b"satpy_fy3." in path.read_bytes()})
    # The times of all files are in the key, because one reader can take its channels from another.
    return _load_readers(tuple(names), tuple((path, path.stat().st_mtime_ns) for path in paths if path.is_file()))


def identify(filename: Filename, readers: Iterable[ReaderSpec] | None = None) -> ProductFile | None:
    """Return the reader and the file type that a name belongs to, if any."""
    matches = (reader.match(filename) for reader in (load_readers().values() if readers is None else readers))
    return next(filter(None, matches), None)


def unknown_product(filename: Filename) -> FormatError:
    return FormatError(filename, "its name is not that of an FY-3 product that satpy_fy3 reads")


def composite_files() -> list[Path]:
    """List the YAML files of composites that plugins and the user provide. Satpy also looks in the working folder."""
    folders = dict.fromkeys([*satpy_config_folders("composites"), Path.cwd()])
    paths = [path for folder in folders for path in sorted(folder.glob("composites/*.yaml"))]
    loose = [Path(name) for name in sorted({path.name for path in paths})]
    return paths + [path for path in loose if path.is_file()]


def reader_files(name: str) -> list[Path]:
    """List the YAML files that Satpy merges for a reader."""
    from satpy.readers.core.config import configs_for_reader

    return list(map(Path, next(configs_for_reader(name))))


@cache
def load_config(relative_path: str) -> Entries:
    """Read a YAML file of this package that users do not override. The result is shared, so do not change it."""
    return _load_data(ETC / relative_path)


@lru_cache(maxsize=4)
def _load_readers(names: Sequence[str], stamps: object) -> dict[str, ReaderSpec]:
    readers = {name: ReaderSpec(_reader_config(name)) for name in names}
    return dict(sorted(readers.items(), key=lambda each: each[1].is_generic))


def _reader_config(name: str) -> Entries:
    from satpy.readers.core.yaml_reader import load_yaml_configs

    paths = reader_files(name)
    try:
        return load_yaml_configs(*paths)
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise FormatError(paths[-1], f"is not a reader's YAML: {' '.join(str(error).split())}") from error


def _with_instrument(name: str, entry: Entries) -> Entries:
    """Fill in the channels and the geometry of a file type that takes them from another reader."""
    if "instrument_as_in" not in entry:
        return entry
    where, own = f"file_types.{name}.instrument_as_in", dict(entry)
    reader, file_type = convert(own.pop("instrument_as_in"), tuple[str, str], where)
    try:
        other = _reader_config(reader)["file_types"][file_type]
    except (ValueError, KeyError):
        raise SchemaError(f"{where}: there is no file type {file_type} in a reader {reader}") from None
    return {key: other[key] for key in ("channels", "resolution", "spacing", "pixels") if key in other} | own


@lru_cache(maxsize=128)
def _file_type(name: str, pickled_entry: bytes) -> FileTypeSpec:
    """Build a file type once, because each Scene reads its reader's YAML again."""
    return build_file_type(name, pickle.loads(pickled_entry), load_config("vocabulary.yaml"))


@lru_cache(maxsize=65536)
def _parse(pattern: str, name: str) -> Attributes | None:
    from trollsift import parse

    try:
        return parse(pattern, name)
    except ValueError:
        return None


class _DataLoader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """A loader that reads Satpy's YAML without importing the classes that it names."""


_DataLoader.add_multi_constructor("tag:yaml.org,2002:python/", lambda loader, name, node: name)


def _load_data(path: Path) -> Entries:
    return yaml.load(path.read_text(encoding="utf-8"), _DataLoader)
