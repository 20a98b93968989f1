"""HDF5 through h5py.

Its low-level calls are used where they count: the high-level ones cost more than reading a dataset does.
"""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import h5py
import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.formats.container import Container
from satpy_fy3.formats.names import normalise


class HDF5(Container):
    kind = "HDF5"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        self._datasets: dict[str, h5py.h5d.DatasetID] = {}
        self._file = h5py.h5f.open(os.fsencode(self.source.local_path()), h5py.h5f.ACC_RDONLY)
        try:
            yield
        finally:
            for dataset in self._datasets.values():
                dataset.close()
            self._file.close()

    def paths(self) -> list[str]:
        found = []

        def note(name: bytes, info: h5py.h5o.ObjInfo) -> None:
            if info.type == h5py.h5o.TYPE_DATASET:
                found.append(os.fsdecode(name))

        h5py.h5o.visit(self._file, note, info=True)
        return found

    def shape(self, path: str) -> tuple[int, ...]:
        return self._dataset(path).shape or ()

    def dtype(self, path: str) -> np.dtype:
        return self._dataset(path).dtype

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        owner = self._dataset(path) if path else self._file
        raw_names: list[bytes] = []
        h5py.h5a.iterate(owner, raw_names.append)
        names = {raw.decode(errors="replace"): raw for raw in raw_names}
        return {name: _attribute(owner, raw) for name, raw in names.items() if only is None or normalise(name) in only}

    def _read(self, path: str) -> np.ndarray:
        dataset = self._dataset(path)
        values = np.empty(dataset.shape, dataset.dtype)
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
        return values

    def _dataset(self, path: str) -> h5py.h5d.DatasetID:
        if path not in self._datasets:
            self._datasets[path] = h5py.h5d.open(self._file, os.fsencode(path))
        return self._datasets[path]


def _attribute(owner: h5py.h5f.FileID | h5py.h5d.DatasetID, name: bytes) -> np.ndarray | str:
    attribute = h5py.h5a.open(owner, name)
    shape, kind = attribute.shape, attribute.get_type()
    if shape is None:
        return ""
    value = np.zeros(shape, kind.dtype)
    # The file's own type saves a conversion, and keeps a string whole that fills its field with no NUL.
    attribute.read(value, None if value.dtype.hasobject else kind)
    return value
