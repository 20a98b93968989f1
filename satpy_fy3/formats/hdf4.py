"""HDF4 through pyhdf."""

import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC, SDS
from pyhdf.V import V

from satpy_fy3.aliases import Attributes
from satpy_fy3.formats.container import Container

_LOCK = threading.RLock()  # the library is not thread-safe
_DTYPES = {
    SDC.CHAR8: "S1",
    SDC.UCHAR8: "u1",
    SDC.INT8: "i1",
    SDC.UINT8: "u1",
    SDC.INT16: "i2",
    SDC.UINT16: "u2",
    SDC.INT32: "i4",
    SDC.UINT32: "u4",
    SDC.FLOAT32: "f4",
    SDC.FLOAT64: "f8",
}
_LIBRARY_GROUPS = ("Var0.0", "Dim0.0", "UDim0.0", "CDF0.0")


class HDF4(Container):
    kind = "HDF4"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        with _LOCK, ExitStack() as self._closing:
            self._file = SD(self.source.local_path())
            self._closing.callback(self._file.end)
            yield

    def paths(self) -> list[str]:
        return list(self._datasets)

    def shape(self, path: str) -> tuple[int, ...]:
        return tuple(np.atleast_1d(self._datasets[path].info()[2]).tolist())

    def dtype(self, path: str) -> np.dtype:
        return np.dtype(_DTYPES[self._datasets[path].info()[3]])

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        owner = self._datasets[path] if path else self._file
        return {
            # pyhdf gives text as one character a byte, and numbers without their type
            name: value.encode("latin-1") if isinstance(value, str) else np.array(value, _DTYPES[kind])
            for name, (value, _, kind, _) in owner.attributes(full=True).items()
        }

    def _read(self, path: str) -> np.ndarray:
        return self._datasets[path].get()

    @cached_property
    def _datasets(self) -> dict[str, SDS]:
        groups = self._group_of_each_reference()
        datasets = {}
        for index in range(self._file.info()[0]):
            dataset = self._file.select(index)
            self._closing.callback(dataset.endaccess)
            path = groups.get(dataset.ref(), "") + dataset.info()[0]
            # HDF4 allows one name twice; keep both, so that the lookup sees the doubt.
            datasets[f"{index}/{path}" if path in datasets else path] = dataset
        return datasets

    def _group_of_each_reference(self) -> dict[int, str]:
        groups = self._vgroups()
        parents = {member: ref for ref, (_, members) in groups.items() for member in members}

        def prefix(member: tuple[int, int]) -> str:
            parent = parents.get(member)
            return "" if parent is None else f"{prefix((HC.DFTAG_VG, parent))}{groups[parent][0]}/"

        return {ref: prefix((tag, ref)) for tag, ref in parents if tag == HC.DFTAG_NDG}

    def _vgroups(self) -> dict[int, tuple[str, list[tuple[int, int]]]]:
        groups: dict[int, tuple[str, list[tuple[int, int]]]] = {}
        with ExitStack() as closing:
            file = HDF(self.source.local_path())
            closing.callback(file.close)
            interface = V(file)
            closing.callback(interface.end)
            ref = -1
            while True:
                try:
                    ref = interface.getid(ref)
                except HDF4Error:  # how the library says that there are no more
                    return groups
                group = interface.attach(ref)
                if group._class not in _LIBRARY_GROUPS:
                    groups[ref] = (group._name, group.tagrefs())
                group.detach()
