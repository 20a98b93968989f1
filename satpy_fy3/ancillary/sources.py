"""Where fields come from: a user's file of netCDF or GRIB, or an xarray object."""

import os
import re
import shutil
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Protocol, TypeVar

import xarray as xr

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, UsageError, machine_fault
from satpy_fy3.formats import cf_fields, limits
from satpy_fy3.formats.fields import Address, Contents, Field, Key
from satpy_fy3.formats.model_files import groups_of, list_fields, read_field
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_pool import run_in_subprocess

XarrayObject = xr.DataArray | xr.Dataset | xr.DataTree
_Named = tuple[tuple[str, str], ...]
_Result = TypeVar("_Result")
_READING = threading.Lock()  # so that two threads do not read the same step


class FieldSource(Protocol):
    name: str
    fields: list[Field]

    def read(self, address: Address, key: Key, has_classes: bool) -> Contents:
        """Return one step of a variable. The caller must not change the arrays."""

    def error(self, cause: str) -> Exception:
        """Return the error to raise if the content cannot be used."""


def open_source(given: Filename | XarrayObject, named: Mapping[str, str] | None = None) -> FieldSource:
    """List the fields of a file or an xarray object. `named` has the coordinates that the user has chosen."""
    if isinstance(given, XarrayObject):
        return _InMemory(given, named or {})
    return _file(os.fspath(given), Source(given).token, tuple((named or {}).items()))


def is_netcdf_or_grib(path: Filename) -> bool:
    """Return whether a file is netCDF, GRIB, or a zip archive that is not a spreadsheet."""
    head = Source(path).head()
    if head.startswith(b"PK\x03\x04"):
        return not re.search(rb"xl/|Content_Types|opendocument", head)
    return bool(re.match(rb"CDF[\x01\x02\x05]|\x89HDF|.{0,99}GRIB...[\x01\x02]", head, re.DOTALL))


class _InMemory:
    name = "The xarray object"

    def __init__(self, data: XarrayObject, named: Mapping[str, str]) -> None:
        self._groups = groups_of(data)
        try:
            self.fields = cf_fields.list_fields("", self._groups, named)
        except ValueError as error:
            raise self.error(str(error)) from error

    def read(self, address: Address, key: Key, has_classes: bool) -> Contents:
        return cf_fields.read(self._groups, address, key, has_classes)

    def error(self, cause: str) -> Exception:
        return UsageError(f"{self.name} cannot be used: {cause}.")


class _File:
    """A user's file, which may be compressed or a zip archive. Unpacked copies last as long as it does."""

    def __init__(self, path: str, named: _Named) -> None:
        self.source = Source(path)
        self.name = self.source.name
        self._named = named
        self.fields = [
            field for each in self._contents() for field in self.call(partial(list_fields, each, dict(named)))
        ]

    def __reduce__(self) -> tuple[object, ...]:
        """Let a worker of a cluster open the file itself, because it cannot see this process's unpacked copies."""
        return _file, (self.source.origin, self.source.token, self._named)

    def read(self, address: Address, key: Key, has_classes: bool) -> Contents:
        if not address.is_grid:  # Points take several times the room, and their user keeps the few that it needs.
            return self.call(partial(read_field, address, key, has_classes))
        with _READING:
            return _step_of_a_grid(self, address, key, has_classes)

    def error(self, cause: str) -> Exception:
        return FormatError(self.source, cause)

    def call(self, function: Callable[[], _Result]) -> _Result:
        try:
            return run_in_subprocess(self.source, "netCDF or GRIB", function, effort=4)
        except (ValueError, OSError, RuntimeError, OverflowError) as error:
            cause = error if isinstance(error, ValueError) else f"it is damaged or cut short ({error})"
            raise machine_fault(self.source, error) or FormatError(self.source, str(cause)) from error

    def _contents(self) -> Iterator[str]:
        if not self.source.head().startswith(b"PK\x03\x04"):
            yield self.source.local_path()
            return
        self._folder = tempfile.TemporaryDirectory(prefix="satpy_fy3_")
        try:
            with zipfile.ZipFile(self.source.local_path()) as archive:
                members = [
                    each
                    for each in archive.infolist()
                    if re.search(r"(^|/)[^./][^/]*\.(nc4?|gr[i]?b2?)$", each.filename.lower())
                ]
                if not members or sum(each.file_size for each in members) > limits.UNPACKED_BYTES:
                    raise FormatError(
                        self.source, "it is a zip archive with no netCDF or GRIB file, or is too large; unpack it first"
                    )
                for number, member in enumerate(members):
                    with archive.open(member) as packed, open(path := f"{self._folder.name}/{number}", "wb") as copy:
                        shutil.copyfileobj(packed, copy)
                    yield path
        except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
            raise machine_fault(self.source, error) or FormatError(
                self.source, f"it cannot be unpacked: {error}"
            ) from error


@lru_cache(maxsize=1024)
def _file(path: str, token: object, named: _Named) -> _File:
    """Return a file's fields. The token changes when the file does."""
    return _File(path, named)


@lru_cache(maxsize=24)  # A pass needs two or three steps of each variable, and the next pass needs one of them again.
def _step_of_a_grid(file: _File, address: Address, key: Key, has_classes: bool) -> Contents:
    return file.call(partial(read_field, address, key, has_classes))
