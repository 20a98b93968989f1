"""HDF5 through h5py.

Its low-level calls are used where they count: the high-level ones cost more than reading a dataset does.
"""

import errno
import itertools
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

import h5py
import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError
from satpy_fy3.formats import hdf5_direct, hdf5_headers
from satpy_fy3.formats.container import OUTSIDE, Container, Stored
from satpy_fy3.formats.hdf5_links import Links
from satpy_fy3.formats.isolation import isolated
from satpy_fy3.formats.memo import Memo
from satpy_fy3.formats.names import normalise
from satpy_fy3.formats.scaling import ENCODING_ATTRIBUTES

_FORMS = Memo[hdf5_direct.Form | None](1024)
_ATTRIBUTES = Memo[dict[bytes, np.ndarray | str | None]](1024)


class HDF5(Container):
    kind = "HDF5"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        self._objects: dict[str, h5py.h5d.DatasetID] = {}
        self._headers: dict[str, hdf5_headers.Header | None] = {}
        self._path = self.source.local_path()
        self._file = _open(self._path)
        root = h5py.h5g.open(self._file, b"/")
        self._links = Links(root)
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
        return (self._form(path) or self._dataset(path)).shape or ()

    def dtype(self, path: str) -> np.dtype:
        return (self._form(path) or self._dataset(path)).dtype

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        def ask() -> dict[bytes, np.ndarray | str | None]:
            return _attributes(self._dataset(path) if path else self._file, only)

        header = self._header(path) if path else None
        raw = _ATTRIBUTES.get((header.attributes, None if only is None else frozenset(only)), ask) if header else ask()
        found = {name.decode(errors="replace"): value for name, value in raw.items()}
        # Values of variable length lie in a heap, on which the library hangs or crashes if it is damaged.
        if in_heap := {name.decode(errors="replace"): name for name, value in raw.items() if value is None}:
            found |= isolated(self.source, self.kind, partial(_from_heap, self._path, path, in_heap))
        return found

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        if self._is_contiguous(path):
            return None
        dataset = self._dataset(path)
        properties = dataset.get_create_plist()
        if properties.get_layout() != h5py.h5d.CHUNKED:
            return None if dataset.get_storage_size() else np.ones(values.shape, bool)
        chunk = properties.get_chunk()
        if dataset.get_num_chunks() >= hdf5_direct.chunk_count(values.shape, chunk):
            return None
        marked = np.ones(values.shape, bool)
        for stored in hdf5_direct.stored_chunks(dataset):
            marked[hdf5_direct.region(stored.chunk_offset, chunk)] = False
        return marked

    def read_lines(self, path: str, lines: slice) -> Stored:
        values = h5py.Dataset(self._dataset(path))[lines]
        unwritten = self.unwritten(path, np.broadcast_to(False, self.shape(path)))
        return Stored(
            values.astype(values.dtype.newbyteorder("="), copy=False),
            self.attributes(path, only=ENCODING_ATTRIBUTES),
            None if unwritten is None else unwritten[lines],
        )

    def _read(self, path: str) -> np.ndarray:
        if (header := self._header(path)) and (form := self._form(path)) and form.contiguous_bytes:
            values = hdf5_direct.read_contiguous(self._raw, form, header.start)
        else:
            values = hdf5_direct.read(self._raw, self._dataset(path)) if self._is_plain else None
        if values is None:
            dataset = self._dataset(path)
            values = np.empty(dataset.shape, dataset.dtype)
            dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
        return values

    def _header(self, path: str) -> hdf5_headers.Header | None:
        if path not in self._headers:
            address = self._links.address(path) if self._is_plain else None
            self._headers[path] = None if address is None else hdf5_headers.read(self._raw, address)
        return self._headers[path]

    def _form(self, path: str) -> hdf5_direct.Form | None:
        """Give the form of plain numbers under a usual header. Such a dataset need not be opened to tell it."""
        header = self._header(path)
        if not (header and 0 < header.start < self._size):
            return None
        form = _FORMS.get(header.form, lambda: hdf5_direct.form_of(self._dataset(path)))
        return form if form and header.start + form.contiguous_bytes <= self._size else None

    def _is_contiguous(self, path: str) -> bool:
        form = self._form(path)
        return bool(form.contiguous_bytes) if form else self._dataset(path).get_offset() is not None

    @cached_property
    def _is_plain(self) -> bool:
        """A user block shifts addresses, and a file that this process is writing may not be on the disk yet."""
        made = self._file.get_create_plist()
        return (
            not made.get_userblock() and made.get_sizes() == (8, 8) and self._file.get_intent() == h5py.h5f.ACC_RDONLY
        )

    @cached_property
    def _size(self) -> int:
        return os.fstat(self._raw.fileno()).st_size

    def _is_dataset(self, path: str) -> bool:
        if self._form(path):
            return True
        found = h5py.h5o.open(self._file, os.fsencode(path))
        if isinstance(found, h5py.h5d.DatasetID) and found.get_offset() is not None:
            self._objects[path] = found
        return isinstance(found, h5py.h5d.DatasetID)

    def _dataset(self, path: str) -> h5py.h5d.DatasetID:
        if path not in self._objects:
            if self._links.leads_outside(path):
                raise FormatError(self.source, f"{path} {OUTSIDE}")
            dataset = h5py.h5d.open(self._file, os.fsencode(path))
            if dataset.get_offset() is None:
                properties = dataset.get_create_plist()
                if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
                    raise FormatError(self.source, f"{path} {OUTSIDE}")
            self._objects[path] = dataset
        return self._objects[path]


def _open(path: str) -> h5py.h5f.FileID:
    """The library opens a file twice in one process only with the same locking flags, so each kind is tried."""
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
    """A traceback keeps them, and so the file, open. One mended in place would then be read by its old structure."""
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
    """Give None for a value of variable length."""
    attribute = h5py.h5a.open(owner, name)
    shape, kind = attribute.shape, attribute.get_type()
    if shape is None:
        return ""
    value = np.zeros(shape, kind.dtype)
    if value.dtype.hasobject:
        return None
    # The file's own type saves a conversion, and keeps a string whole that fills its field with no NUL.
    attribute.read(value, kind)
    value.flags.writeable = False  # as other files may be given it too
    return value


def _from_heap(filename: str, path: str, names: dict[str, bytes]) -> Attributes:
    """This runs in a helper."""
    with h5py.File(filename, locking=False) as file:
        attributes = file[os.fsencode(path) or "/"].attrs
        values = {name: np.asarray(attributes[raw], object) for name, raw in names.items()}
    return {
        name: each if all(isinstance(item, str | bytes) for item in each.flat) else "" for name, each in values.items()
    }
