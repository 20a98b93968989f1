"""An HDF4 or netCDF file, read by a helper process."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.formats.attributes import normalise
from satpy_fy3.formats.container import Container
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_pool import run_in_subprocess


@dataclass
class _Array:
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: Attributes
    dimensions: tuple[str, ...]
    values: np.ndarray | None = None
    unwritten: np.ndarray | None = None


class SubprocessFile(Container):
    """A file that a helper process reads. The first call fetches the structure and the `wanted` arrays."""

    def __init__(self, source: Source, kind: str, wanted: Collection[str] = ()) -> None:
        super().__init__(source)
        self.kind, self._wanted = kind, {normalise(path.rpartition("/")[2]) for path in wanted}

    @contextmanager
    def _opened(self) -> Iterator[None]:
        self._attributes, self._arrays = self._fetch(self._wanted)
        yield

    def paths(self) -> list[str]:
        return list(self._arrays)

    def shape(self, path: str) -> tuple[int, ...]:
        return self._arrays[path].shape

    def dimensions(self, path: str) -> tuple[str, ...]:
        return self._arrays[path].dimensions

    def dtype(self, path: str) -> np.dtype:
        return self._arrays[path].dtype

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        return self._arrays[path].attributes if path else self._attributes

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        return self._arrays[path].unwritten

    def _read(self, path: str) -> np.ndarray:
        if self._arrays[path].values is None and self.dtype(path).kind in "iuf":
            self._arrays[path] = self._fetch({normalise(path.rpartition("/")[2])})[1][path]
        values = self._arrays[path].values
        return np.empty(0, self.dtype(path)) if values is None else values

    def _fetch(self, wanted: set[str]) -> tuple[Attributes, dict[str, _Array]]:
        return run_in_subprocess(self.source, self.kind, partial(_contents, self.source.as_local(), self.kind, wanted))


def _contents(source: Source, kind: str, wanted: set[str]) -> tuple[Attributes, dict[str, _Array]]:
    """Read a file's structure and some of its arrays. This runs in a helper process."""
    with _library(source, kind).opened() as file:
        arrays = {
            path: _Array(file.shape(path), file.dtype(path), file.attributes(path), file.dimensions(path))
            for path in file.paths()
        }
        for path, array in arrays.items():
            if normalise(path.rpartition("/")[2]) in wanted and array.dtype.kind in "iuf":
                array.values = file.read(path)
                array.unwritten = file.unwritten(path, array.values)
        return file.attributes(), arrays


def _library(source: Source, kind: str) -> Container:
    if kind == "HDF4":
        from satpy_fy3.formats.hdf4 import HDF4

        return HDF4(source)
    from satpy_fy3.formats.netcdf import NetCDF

    return NetCDF(source)
