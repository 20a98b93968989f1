"""One interface to HDF5, HDF4 and netCDF files."""

import math
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.formats import limits
from satpy_fy3.formats.attributes import ENCODING_ATTRIBUTES, normalise
from satpy_fy3.formats.source import Source

OUTSIDE = "keeps data in another file, which is not read"


class StoredArray(NamedTuple):
    """An array as the file holds it, with the attributes that say how to decode it."""

    values: np.ndarray
    attributes: Attributes
    unwritten: np.ndarray | None = None  # marks the values that the library made up, if there are any

    def part(self, select: Callable[[np.ndarray], np.ndarray]) -> "StoredArray":
        return StoredArray(
            select(self.values), self.attributes, None if self.unwritten is None else select(self.unwritten)
        )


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

    def stored(self, path: str) -> StoredArray:
        """Read an array with what its decoding needs."""
        values = self.read(path)
        return StoredArray(values, self.attributes(path, only=ENCODING_ATTRIBUTES), self.unwritten(path, values))

    def read_lines(self, path: str, lines: slice) -> StoredArray:
        """Read a range of the first axis, of an array that may be too large to read whole."""
        return self.stored(path).part(lambda values: values[lines])

    def dimensions(self, path: str) -> tuple[str, ...]:
        """Return a name for each axis of an array, which is the same for arrays that share it. Some files have none."""
        return ()

    def same_object(self, path: str) -> object:
        """Return a value that is equal for two paths only if they lead to the same array."""
        return path

    @abstractmethod
    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        """Mark the values for which the file has no bytes, or return None if it has all."""

    def checked_shape(self, path: str, limit: int | None = None) -> tuple[int, ...]:
        """Return an array's shape, or refuse one too large to be real."""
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
        """Return the raw attributes of an array or the file: all, or at least those with the normalised names."""

    @abstractmethod
    def _read(self, path: str) -> np.ndarray: ...

    @abstractmethod
    def _opened(self) -> AbstractContextManager[None]:
        """Return a context manager that holds the file open."""


def describe_foreign(head: bytes, expected: str) -> str:
    """Describe a file that is not in the expected format, from its first bytes."""
    if not head.strip():
        return "is empty"
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|head|body)", head):
        return f"is an HTML or XML page, not {expected}: the download probably failed"
    return f"is not {expected}: it starts with {head[:12]!r}"


class NameIndex:
    """A file's datasets by normalised name."""

    def __init__(self, filename: object, paths: Iterable[str], same_object: Callable[[str], object] = str) -> None:
        self._filename, self._same_object = filename, same_object
        self._entries: dict[str, list[tuple[str, set[str]]]] = defaultdict(list)
        for path in paths:
            *groups, name = path.split("/")
            self._entries[normalise(name)].append((path, {normalise(group) for group in groups}))

    def find(self, names: Sequence[str], within: Sequence[str] = (), outside: Sequence[str] = ()) -> str | None:
        """Return the path of the first of the names that lies in all the groups `within` and none `outside`."""
        wanted, unwanted = set(map(normalise, within)), set(map(normalise, outside))
        for name in names:
            entries = self._entries.get(normalise(name), ())
            paths = [path for path, groups in entries if wanted <= groups and not unwanted & groups]
            if len(paths) > 1 and len(set(map(self._same_object, paths))) > 1:
                raise FormatError(
                    self._filename, f"has {name} more than once ({', '.join(paths)}): it may be another product"
                )
            if paths:
                return paths[0]
        return None
