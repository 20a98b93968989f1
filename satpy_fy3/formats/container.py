"""HDF5, HDF4 and netCDF behind one small interface."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.formats import limits
from satpy_fy3.formats.scaling import ENCODING_ATTRIBUTES
from satpy_fy3.formats.source import Source


class Stored(NamedTuple):
    """An array as the file holds it, with the attributes that say how to decode it."""

    values: np.ndarray
    attributes: Attributes
    unwritten: np.ndarray | None = None  # marks the values that the library made up, if there are any

    def part(self, select: Callable[[np.ndarray], np.ndarray]) -> "Stored":
        return Stored(select(self.values), self.attributes, None if self.unwritten is None else select(self.unwritten))


class Container(ABC):
    """An open file of named arrays."""

    kind: str

    def __init__(self, source: Source) -> None:
        self.source = source

    @contextmanager
    def opened(self) -> Iterator["Container"]:
        """Open the file, and turn whatever its library raises into a FormatError."""
        try:
            with self._opened():
                yield self
        except (FormatError, Warning):
            self.source.check_unchanged()  # which would be the true cause
            raise
        except Exception as error:  # on damaged files, the libraries raise nearly every kind
            self.source.check_unchanged()
            damage = FormatError(self.source, f"is damaged or cut short ({self.kind}: {error})")
            raise machine_fault(self.source, error) or damage from error
        self.source.check_unchanged()

    def read(self, path: str) -> np.ndarray:
        """Read a whole numeric array, in native byte order."""
        self.checked_shape(path)
        values = self._read(path)
        if values.dtype.kind not in "iuf":
            raise FormatError(self.source, f"{path} holds {values.dtype}, not numbers")
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def stored(self, path: str) -> Stored:
        """Read an array with what its decoding needs."""
        values = self.read(path)
        return Stored(values, self.attributes(path, only=ENCODING_ATTRIBUTES), self.unwritten(path, values))

    def read_lines(self, path: str, lines: slice) -> Stored:
        """Read a stretch of the first axis, of an array that may be too large to take whole."""
        return self.stored(path).part(lambda values: values[lines])

    def same_object(self, path: str) -> object:
        """Give something that is equal for two paths only if they lead to one array."""
        return path

    @abstractmethod
    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        """Mark the values for which the file has no bytes, or give None if it has all."""

    def checked_shape(self, path: str, limit: int | None = None) -> tuple[int, ...]:
        """Give an array's shape, or refuse one too large to be real."""
        shape, limit = self.shape(path), limit or limits.ARRAY_VALUES
        if math.prod(shape) > limit:
            raise FormatError(self.source, f"{path} declares {shape}, past the limit of {limit:,} values")
        return shape

    @abstractmethod
    def paths(self) -> list[str]:
        """List the arrays, with their groups."""

    @abstractmethod
    def shape(self, path: str) -> tuple[int, ...]: ...

    @abstractmethod
    def dtype(self, path: str) -> np.dtype: ...

    @abstractmethod
    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        """Give the raw attributes of an array or the file: all, or at least those with the normalised names."""

    @abstractmethod
    def _read(self, path: str) -> np.ndarray: ...

    @abstractmethod
    def _opened(self) -> AbstractContextManager[None]:
        """Give a context manager that holds the file open."""


OUTSIDE = "keeps data in another file, which is not read"
_SIGNATURES = {b"\x89HDF\r\n\x1a\n": "HDF5", b"\x0e\x03\x13\x01": "HDF4", b"CDF": "netCDF-3"}
_HDF5_USER_BLOCKS = (512, 1024, 2048)


def sniff(source: Source) -> str:
    """Tell the container by its first bytes, since the extension does not."""
    head = source.head()
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    if any(head.startswith(b"\x89HDF", offset) for offset in _HDF5_USER_BLOCKS):
        return "HDF5"
    raise FormatError(source, describe_foreign(head, "HDF or netCDF"))


def describe_foreign(head: bytes, expected: str) -> str:
    """Say what a file that starts so is, instead of the expected format."""
    if not head.strip():
        return "is empty"
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|head|body)", head):
        return f"is an HTML or XML page, not {expected}: the download probably failed"
    return f"is not {expected}: it starts with {head[:12]!r}"
