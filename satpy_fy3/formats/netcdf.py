"""netCDF-3 and netCDF-4 through netCDF4. It runs only in a helper process, see `subprocess_pool`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import netCDF4
import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.container import Container


class NetCDF(Container):
    kind = "netCDF"

    @contextmanager
    def _opened(self) -> Iterator[None]:
        # From memory: on disk, the library reads the missing end of a cut netCDF-3 file as zeros.
        content = self.source.read()
        if not content.startswith(b"CDF"):
            self._refuse_other_files()
        try:
            with netCDF4.Dataset("memory", memory=content) as self._file:
                self._file.set_auto_maskandscale(False)
                if content.startswith(b"CDF") and self.paths():  # the last numbers show a cut now, and not later
                    self._file.variables[self.paths()[-1]][..., -1:]
                yield
        except (PermissionError, RuntimeError) as error:
            if "not permitted" in str(error):  # its word for reading past the end
                raise FormatError(self.source, "is cut short: it ends before the data that it declares") from error
            raise

    def paths(self) -> list[str]:
        return list(self._file.variables)

    def shape(self, path: str) -> tuple[int, ...]:
        return self._file.variables[path].shape

    def dimensions(self, path: str) -> tuple[str, ...]:
        return self._file.variables[path].dimensions

    def dtype(self, path: str) -> np.dtype:
        return np.dtype(self._file.variables[path].dtype)

    def attributes(self, path: str = "", only: Collection[str] | None = None) -> Attributes:
        owner = self._file.variables[path] if path else self._file
        values = {name: owner.getncattr(name, encoding="latin-1") for name in owner.ncattrs()}
        return {name: value.encode("latin-1") if isinstance(value, str) else value for name, value in values.items()}

    def unwritten(self, path: str, values: np.ndarray) -> np.ndarray | None:
        marked = values == netCDF4.default_fillvals[values.dtype.str[1:]]
        return marked if marked.any() else None

    def _refuse_other_files(self) -> None:
        from satpy_fy3.formats.hdf5 import HDF5

        with HDF5(self.source).opened() as file:
            for path in file.paths():
                file.shape(path)

    def _read(self, path: str) -> np.ndarray:
        return np.asarray(self._file.variables[path][...])
