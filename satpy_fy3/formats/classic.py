"""netCDF-3 through SciPy, which is Python throughout and so needs no helper process."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.formats.container import Container
from satpy_fy3.formats.source import Source
from satpy_fy3.workarounds import parse_netcdf3

# What the library that wrote the file leaves in values that were never written.
_DEFAULT_FILLS = {"i1": -127, "i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}


class ClassicNetCDF(Container):
    kind = "netCDF"

    def __init__(self, source: Source, content: bytes) -> None:
        """Parse the file. If SciPy cannot read all of it, SciPy's own error is raised."""
        super().__init__(source)
        self._file, self._attributes = parse_netcdf3(content)
        self._variables = self._file.variables

    @contextmanager
    def _opened(self) -> Iterator[None]:
        yield

    def paths(self) -> list[str]:
        return list(self._variables)

    def shape(self, path: str) -> tuple[int, ...]:
        return self._variables[path].data.shape

    def dimensions(self, path: str) -> tuple[str, ...]:
        return tuple(self._variables[path].dimensions)

    def dtype(self, path: str) -> np.dtype:
        return self._variables[path].data.dtype

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        return self._attributes[path]

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        marked = values == _DEFAULT_FILLS[values.dtype.str[1:]]
        return marked if marked.any() else None

    def _read(self, path: str) -> np.ndarray:
        return self._variables[path].data
