"""HDF4 through pyhdf. It runs only in a helper process, see `subprocess_pool`."""

import struct
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import BinaryIO

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC, SDS
from pyhdf.V import V

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError, printable
from satpy_fy3.formats.container import OUTSIDE, Container

_SPECIAL, _EXTERNAL = 0x4000, b"\0\2"  # a tag's bit for an element with a header, and that header's start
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
# What the library leaves in the unwritten part of an array. Those for bytes and for uint16 are ordinary values.
_LIBRARY_FILLS = {"i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_LIBRARY_GROUPS = ("Var0.0", "Dim0.0", "UDim0.0", "CDF0.0")


class HDF4(Container):
    kind = "HDF4"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        with open(self.source.local_path(), "rb") as raw, ExitStack() as self._closing:
            if _has_external_element(raw):
                raise FormatError(self.source, OUTSIDE)
            # The library takes only names that are UTF-8.
            self._path = self.source.local_path()
            self._path = self._path if printable(self._path) == self._path else f"/dev/fd/{raw.fileno()}"
            self._file = SD(self._path)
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

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        if self._datasets[path].checkempty():
            return np.ones(values.shape, bool)
        marked = values == _LIBRARY_FILLS.get(values.dtype.str[1:], np.nan)
        return marked if marked.any() else None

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
            file = HDF(self._path)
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


def _has_external_element(raw: BinaryIO) -> bool:
    """Return whether any data lie in another file. pyhdf cannot tell, so the file's descriptor blocks are read."""
    block, seen = 4, set()
    with suppress(struct.error):  # the library reports a file that is cut short
        while block and block not in seen:
            seen.add(block)
            raw.seek(block)
            count, block = struct.unpack(">HI", raw.read(6))
            for tag, _, offset, _ in list(struct.iter_unpack(">HHII", raw.read(12 * count))):
                if tag & 0xC000 == _SPECIAL and raw.seek(offset) and raw.read(2) == _EXTERNAL:
                    return True
    return False
