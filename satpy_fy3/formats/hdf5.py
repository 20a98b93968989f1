"""Read HDF5 through h5py.

Its low-level calls are used, because the high-level ones take longer than reading a dataset does.
"""

import errno
import io
import itertools
import math
import os
import posixpath
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import NamedTuple

import deflate
import h5py
import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError
from satpy_fy3.formats import limits
from satpy_fy3.formats.attributes import ENCODING_ATTRIBUTES, normalise
from satpy_fy3.formats.container import OUTSIDE, Container, StoredArray
from satpy_fy3.formats.subprocess_pool import run_in_subprocess

_HARD, _SOFT = h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT
_GZIP, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_MIN_BYTES = 16_384  # h5py is as fast for smaller arrays


class _Dataset(NamedTuple):
    id: h5py.h5d.DatasetID
    shape: tuple[int, ...]
    offset: int | None  # of values that are stored contiguously, if the offset can be used


class HDF5(Container):
    kind = "HDF5"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        self._objects: dict[str, _Dataset] = {}
        self._path = self.source.local_path()
        self._file = _open(self._path)
        root = h5py.h5g.open(self._file, b"/")
        self._links = _Links(root)
        try:
            with open(self._path, "rb", buffering=0) as self._raw:
                yield
        except BaseException:
            _close_all_in(self._file)
            raise
        finally:
            self._objects.clear()
            root.close()
            self._file.close()

    def paths(self) -> list[str]:
        """Links to other files are listed too, and refused when used."""
        return self._links.dataset_paths(self._is_dataset)

    def same_object(self, path: str) -> object:
        return self._links.resolved(path)

    def shape(self, path: str) -> tuple[int, ...]:
        return self._dataset(path).shape

    def dimensions(self, path: str) -> tuple[str, ...]:
        self._dataset(path)  # It refuses a link to another file.
        found = run_in_subprocess(self.source, self.kind, partial(_scales, self._path, path))
        return tuple(found["names"])

    def dtype(self, path: str) -> np.dtype:
        return self._dataset(path).id.dtype

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        raw = _attributes(self._dataset(path).id if path else self._file, only)
        found = {name.decode(errors="replace"): value for name, value in raw.items()}
        # Values of variable length lie in a heap, on which the library hangs or crashes if it is damaged.
        if in_heap := {name.decode(errors="replace"): name for name, value in raw.items() if value is None}:
            found |= run_in_subprocess(self.source, self.kind, partial(_from_heap, self._path, path, in_heap))
        return found

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        dataset, _, offset = self._dataset(path)
        if offset is not None:
            return None
        properties = dataset.get_create_plist()
        if not dataset.get_storage_size():
            return np.ones(values.shape, bool)
        if properties.get_layout() != h5py.h5d.CHUNKED:
            return None
        chunk = properties.get_chunk()
        corners = _chunk_corners(values.shape, chunk)
        if dataset.get_num_chunks() >= (count := math.prod(map(len, corners))):
            return None
        if count > limits.HDF5_CHUNKS:
            raise FormatError(
                self.source, f"{path} is partly written, and has {count:,} chunks, which is past the limit"
            )
        # Each chunk is asked for, because the library lists them wrongly if an unlimited axis is not the first.
        marked = np.ones(values.shape, bool)
        for corner in itertools.product(*corners):
            with suppress(RuntimeError, OSError):
                dataset.read_direct_chunk(corner)
                marked[tuple(slice(start, start + size) for start, size in zip(corner, chunk, strict=True))] = False
        return marked

    def read_lines(self, path: str, lines: slice) -> StoredArray:
        values = h5py.Dataset(self._dataset(path).id)[lines]
        unwritten = self.unwritten(path, np.broadcast_to(False, self.shape(path)))
        return StoredArray(
            values.astype(values.dtype.newbyteorder("="), copy=False),
            self.attributes(path, only=ENCODING_ATTRIBUTES),
            None if unwritten is None else unwritten[lines],
        )

    def _read(self, path: str) -> np.ndarray:
        dataset, shape, offset = self._dataset(path)
        values = _read_directly(self._raw, dataset, shape, offset) if self._is_plain else None
        if values is None:
            values = np.empty(shape, dataset.dtype)
            dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
        return values

    @cached_property
    def _is_plain(self) -> bool:
        """Whether h5py's offsets can be used. A user block shifts them, and an open file may not be flushed yet."""
        return not self._file.get_create_plist().get_userblock() and self._file.get_intent() == h5py.h5f.ACC_RDONLY

    def _is_dataset(self, path: str) -> bool:
        found = h5py.h5o.open(self._file, os.fsencode(path))
        if isinstance(found, h5py.h5d.DatasetID) and (described := self._describe(found)):
            self._objects[path] = described
        return isinstance(found, h5py.h5d.DatasetID)

    def _dataset(self, path: str) -> _Dataset:
        if path not in self._objects:
            is_outside = self._links.leads_outside(path)
            if is_outside or not (described := self._describe(h5py.h5d.open(self._file, os.fsencode(path)))):
                raise FormatError(self.source, f"{path} {OUTSIDE}")
            self._objects[path] = described
        return self._objects[path]

    def _describe(self, dataset: h5py.h5d.DatasetID) -> _Dataset | None:
        """Return None for a dataset whose values are stored in another file."""
        offset = dataset.get_offset() if self._is_plain else None
        if offset is None:
            properties = dataset.get_create_plist()
            if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
                return None
        return _Dataset(dataset, dataset.shape or (), offset)


def _open(path: str) -> h5py.h5f.FileID:
    """Open a file. If this process has it open already, the locking flags must match, so each combination is tried."""
    try:
        return h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY)
    except OSError as error:
        if "locking" not in str(error) or "match" not in str(error):
            raise
    for flags in itertools.product((False, True), repeat=2):
        access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
        access.set_file_locking(*flags)
        with suppress(OSError):
            return h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, access)
    raise BlockingIOError(errno.EAGAIN, "it is open elsewhere")


def _close_all_in(file: h5py.h5f.FileID) -> None:
    """Close a file's open objects. A traceback would keep them, and HDF5 would then not notice a repaired file."""
    for each in h5py.h5f.get_obj_ids(file, h5py.h5f.OBJ_LOCAL | h5py.h5f.OBJ_DATASET | h5py.h5f.OBJ_ATTR):
        while each.valid:
            h5py.h5i.dec_ref(each)


def _attributes(
    owner: h5py.h5f.FileID | h5py.h5d.DatasetID, only: Collection[str] | None
) -> dict[bytes, np.ndarray | str | None]:
    names: list[bytes] = []
    h5py.h5a.iterate(owner, names.append)
    wanted = (name for name in names if only is None or normalise(name.decode(errors="replace")) in only)
    return {name: _attribute(owner, name) for name in wanted}


def _attribute(owner: h5py.h5f.FileID | h5py.h5d.DatasetID, name: bytes) -> np.ndarray | str | None:
    """Return an attribute's value, or None if it has a variable length."""
    attribute = h5py.h5a.open(owner, name)
    shape, kind = attribute.shape, attribute.get_type()
    if shape is None:
        return ""
    value = np.zeros(shape, kind.dtype)
    if value.dtype.hasobject:
        return None
    # The file's own type saves a conversion, and keeps a string whole that fills its field with no NUL.
    attribute.read(value, kind)
    return value


def _from_heap(filename: str, path: str, names: dict[str, bytes]) -> Attributes:
    """Read attributes of variable length. This runs in a helper process."""
    with h5py.File(filename, locking=False) as file:
        attributes = file[os.fsencode(path) or "/"].attrs
        values = {name: np.asarray(attributes[raw], object) for name, raw in names.items()}
    return {
        name: each if all(isinstance(item, str | bytes) for item in each.flat) else "" for name, each in values.items()
    }


def _scales(filename: str, path: str) -> dict[str, list[str]]:
    """Name the dimension scales of an array. They are listed in the heap, so this runs in a helper process."""
    with h5py.File(filename, locking=False) as file:
        dataset = file[os.fsencode(path)]
        scales = [dataset] if dataset.is_scale else [axis[0] for axis in dataset.dims if len(axis)]
        return {"names": [scale.name for scale in scales] if len(scales) == dataset.ndim else []}


class _Link(NamedTuple):
    kind: int
    address: int  # of a hard link's object


class _Links:
    """The names in an HDF5 file, and what each leads to. The file is searched only when the list is asked for."""

    def __init__(self, root: h5py.h5g.GroupID) -> None:
        self._root = root
        self._listed: dict[str, _Link] = {}
        self._first_name: dict[str, str] = {}

    def dataset_paths(self, is_dataset: Callable[[str], bool]) -> list[str]:
        """List every name of every dataset, and the links to other files."""
        links = self._listed = self._walk()
        groups = {name.rpartition("/")[0] for name in links}
        found = [name for name, link in links.items() if link.kind != _SOFT and name not in groups]
        found = [name for name in found if links[name].kind != _HARD or is_dataset(name)]
        # The library goes into a group only by the first of its names.
        entered = {links[name].address: name for name in groups if name in links}
        aliases = {name: entered[at] for name, (kind, at) in links.items() if kind == _HARD and at in entered}
        aliases |= {name: self._target(name) for name, link in links.items() if link.kind == _SOFT}
        self._first_name = {
            name + path.removeprefix(target): path
            for name, target in aliases.items()
            if name != target
            for path in found
            if f"{path}/".startswith(f"{target}/")
        }
        return found + list(self._first_name)

    def resolved(self, path: str) -> _Link:
        """Return the link that a listed path ends in."""
        return self._listed[self._first_name.get(path, path)]

    def leads_outside(self, path: str) -> bool:
        return bool(self._listed) and self.resolved(path).kind != _HARD

    def _walk(self) -> dict[str, _Link]:
        links = {}

        def note(name: bytes, info: h5py.h5l.LinkInfo) -> None:
            links[os.fsdecode(name)] = _Link(info.type, info.u)

        self._root.links.visit(note, info=True)
        return links

    def _target(self, soft_link: str) -> str:
        target = os.fsdecode(self._root.links.get_val(os.fsencode(soft_link)))
        return posixpath.normpath(posixpath.join("/", posixpath.dirname(soft_link), target)).lstrip("/")


def _read_directly(
    file: io.FileIO, dataset: h5py.h5d.DatasetID, shape: tuple[int, ...], offset: int | None
) -> np.ndarray | None:
    """Read values from the file itself, outside h5py's lock, so that threads can read and inflate together.

    Only plain numbers are read, stored contiguously from `offset` or in chunks with gzip and perhaps shuffle. For
    anything else, and for any damage, the result is None and h5py must read them.
    """
    try:
        if (size := math.prod(shape) * dataset.dtype.itemsize) < _MIN_BYTES or not _is_plain_numbers(dataset):
            return None
        if offset is None:
            return _read_chunks(file, dataset)
        values = np.empty(shape, dataset.dtype)
        is_whole = size == dataset.get_storage_size() and _read_into(
            values.reshape(-1).view(np.uint8).data, file, offset
        )
        return values if is_whole else None
    except (OSError, ValueError, OverflowError, RuntimeError, deflate.DeflateError):
        return None


def _chunk_corners(shape: Sequence[int], chunk: Sequence[int]) -> list[range]:
    """Return the indices at which chunks start, for each axis."""
    return [range(0, size, step) for size, step in zip(shape, chunk, strict=True)]


def _stored_chunks(dataset: h5py.h5d.DatasetID) -> list[h5py.h5d.StoreInfo]:
    """List the chunks in order, or return an empty list if the library cannot list them correctly."""
    chunks: list[h5py.h5d.StoreInfo] = []
    # HDF5 before 1.10.10 has no chunk_iter. Later versions give wrong corners if an unlimited axis is not the first.
    if (
        hasattr(dataset, "chunk_iter")
        and h5py.h5s.UNLIMITED not in dataset.get_space().get_simple_extent_dims(True)[1:]
    ):
        dataset.chunk_iter(chunks.append)
    return sorted(chunks, key=lambda each: each.chunk_offset)


def _is_plain_numbers(dataset: h5py.h5d.DatasetID) -> bool:
    """Return whether the stored type is an ordinary numpy type, and not, for example, 12 bits inside 16."""
    dtype = dataset.dtype
    is_number = dtype.kind in "iuf" and dtype.itemsize <= 8
    return is_number and dataset.get_type() == h5py.h5t.py_create(dtype)


def _read_into(buffer: bytearray | memoryview, file: io.FileIO, offset: int) -> bool:
    """Fill a buffer from an offset, in one call if possible, because each call gives up the GIL."""
    if hasattr(os, "preadv"):
        return os.preadv(file.fileno(), [buffer], offset) == len(buffer)
    file.seek(offset)
    return file.readinto(buffer) == len(buffer)


def _read_chunks(file: io.FileIO, dataset: h5py.h5d.DatasetID) -> np.ndarray | None:
    properties, whole, dtype = dataset.get_create_plist(), dataset.shape, dataset.dtype
    filters = [properties.get_filter(index) for index in range(properties.get_nfilters())]
    codes = [code for code, *_ in filters]
    if codes not in ([_GZIP], [_SHUFFLE, _GZIP]) or (codes[0] == _SHUFFLE and filters[0][2] != (dtype.itemsize,)):
        return None
    shape, chunks = properties.get_chunk(), _stored_chunks(dataset)
    corners = _chunk_corners(whole, shape)
    size = math.prod(shape) * dtype.itemsize
    if (
        len(chunks) != math.prod(map(len, corners))
        or size * len(chunks) > 4 * math.prod(whole) * dtype.itemsize + 2**20
    ):
        return None
    for chunk, corner in zip(chunks, itertools.product(*corners), strict=True):
        if chunk.chunk_offset != corner or chunk.filter_mask or chunk.size > 2 * size + 1024:
            return None
    content = _inflated(file, chunks, size)
    content = _unshuffled(content, dtype.itemsize) if len(codes) > 1 else content
    return _assemble(content.view(dtype).reshape(*map(len, corners), *shape), whole)


def _inflated(file: io.FileIO, chunks: list[h5py.h5d.StoreInfo], size: int) -> np.ndarray:
    """Return each chunk's bytes as a row."""
    content = np.empty((len(chunks), size), np.uint8)
    for chunk, row in zip(chunks, content, strict=True):
        if not _read_into(packed := np.empty(chunk.size, np.uint8).data, file, chunk.byte_offset):
            raise ValueError("cut short")
        row.data[:] = deflate.zlib_decompress(packed, size)
    return content


def _assemble(chunks: np.ndarray, whole: tuple[int, ...]) -> np.ndarray:
    """Join chunks on (chunk index on each axis, index within the chunk on each axis), and cut off the padding."""
    rank = len(whole)
    paired = chunks.transpose([axis + half for axis in range(rank) for half in (0, rank)])
    padded = paired.reshape(np.multiply(chunks.shape[:rank], chunks.shape[rank:]))
    return np.ascontiguousarray(padded[tuple(map(slice, whole))])


def _unshuffled(content: np.ndarray, itemsize: int) -> np.ndarray:
    """Undo the shuffle filter one byte plane at a time, which is several times faster than transposing."""
    planes = content.reshape(len(content), itemsize, -1)
    result = planes[:, 0].astype(f"<u{itemsize}").view(np.uint8)
    for byte in range(1, itemsize):
        result[:, byte::itemsize] = planes[:, byte]
    return result
