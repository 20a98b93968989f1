"""Everything that relies on another library's private names or undocumented behaviour, each with its reason.

Check this module first when a new release of a dependency breaks the package. The larger libraries are imported inside
the functions, because Satpy imports every plugin.
"""

import io
import logging
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, TypeVar

import xarray as xr

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.errors import FormatWarning

if TYPE_CHECKING:
    from zipfile import ZipFile

    import numpy as np
    from pyresample.geometry import DynamicAreaDefinition
    from satpy import Scene
    from satpy.node import Node
    from scipy.io import netcdf_file
    from trollimage.xrimage import XRImage
    from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

_Function = TypeVar("_Function", bound=Callable[..., object])


def satpy_config_folders(component: str) -> list[Path]:
    """Return the folders of plugins and of the user in which Satpy looks for "readers" or "composites".

    Satpy's public functions list this configuration only by loading all of it, which takes seconds.
    """
    from satpy._config import get_entry_points_config_dirs

    return [Path(folder) for folder in get_entry_points_config_dirs(f"satpy.{component}")]


def dependency_node(scene: "Scene", array: xr.DataArray) -> "Node":
    """Return how a Scene made a dataset. Satpy has no public way to find a composite's compositor and inputs."""
    return scene._dependency_tree[array.attrs["_satpy_id"]]


def projection_parameters(area: "DynamicAreaDefinition") -> Attributes:
    """Return the PROJ parameters of an area that has no extent yet. Pyresample offers them only after freezing it."""
    return area._get_proj_dict()


class PlatformName(str):
    """A name that can be sorted together with None, which `group_files` uses for another reader's platform."""

    __slots__ = ()

    def __lt__(self, other: object) -> bool:
        return other is not None and str(self) < str(other)

    def __gt__(self, other: object) -> bool:
        return other is None or str(self) > str(other)


class UnsafeRowsPerScan(int):
    """A `rows_per_scan` that warns when pyresample's EWA uses it.

    A reader is not told which resampler follows. Only EWA compares this value with 0, so only its users are warned.
    """

    def __eq__(self, other: object) -> bool:
        if type(other) is int and not other:
            message = (
                "EWA cannot divide these scan lines into small blocks that each lie within one pass, so it will leave "
                "holes or paint beyond the swath. Use the nearest resampler, or see 'Resampling' in the manual."
            )
            warnings.warn(message, FormatWarning, stacklevel=2)
        return int(self) == other

    __hash__ = int.__hash__


class IntegerVariable(xr.Variable):
    """A variable that drops its `_FillValue` attribute when its encoding gets one.

    When xarray appends to a Zarr store, it copies the store's encoding and then refuses a variable that has both.
    """

    __slots__ = ()

    @property
    def encoding(self) -> Attributes:
        return super().encoding

    @encoding.setter
    def encoding(self, value: Entries) -> None:
        self._encoding = dict(value)
        if "_FillValue" in value:
            self.attrs = {key: each for key, each in self.attrs.items() if key != "_FillValue"}


def change_image_class(image: "XRImage", subclass: "type[XRImage]") -> None:
    """Change how an image is saved. Satpy ignores what an enhancement returns, so it cannot return a new image."""
    image.__class__ = subclass


def compiled(function: _Function, nogil: bool = True) -> _Function:
    """Compile a function with numba, and cache the result on disk if possible.

    With numba's own `cache=True`, a full disk or a damaged cache file stops every later run.
    """
    import numba
    from numba.core.caching import FunctionCache

    class OptionalCache(FunctionCache):
        def save_overload(self, sig: object, data: object) -> None:
            with suppress(Exception):
                super().save_overload(sig, data)

        def load_overload(self, sig: object, target_context: object) -> object:
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # A damaged pickle can raise any error. An empty index lets the new code be saved.
                with suppress(OSError):
                    self.flush()
                return None

    _log_the_first_compilation()
    dispatcher = numba.njit(nogil=nogil, error_model="numpy")(function)
    with suppress(RuntimeError):  # There is no folder that a cache can be written to.
        dispatcher._cache = OptionalCache(function)  # type: ignore[attr-defined]
    return dispatcher  # type: ignore[return-value]


@cache
def _log_the_first_compilation() -> None:
    """Numba has this event only when the code is not in its cache."""
    from numba.core import event

    class Listener(event.Listener):
        has_logged = False

        def on_start(self, _: object) -> None:
            if not self.has_logged:
                self.has_logged = True
                logging.getLogger("satpy_fy3.compiling").info(
                    "Compiling for this machine. That can take 30 seconds, and later runs do not need it."
                )

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())


def compiled_with_gil(function: _Function) -> _Function:
    """Compile a loop that is so short that releasing the GIL would cost more than it saves."""
    return compiled(function, nogil=False)


def parse_netcdf3(content: bytes) -> "tuple[netcdf_file, Mapping[str, Attributes]]":
    """Parse netCDF-3 with SciPy. Return the file, and the attributes of each variable and, under "", of the file.

    SciPy has no public list of attributes. It also copies global attributes onto its file object, where one that is
    called "mode" would make it write to the file.
    """
    file = _netcdf3_parser()(io.BytesIO(content))
    return file, {name: dict(owner._attributes) for name, owner in {"": file, **file.variables}.items()}


@cache
def _netcdf3_parser() -> "type[netcdf_file]":
    from scipy.io import netcdf_file

    class Parser(netcdf_file):
        def _read_gatt_array(self) -> None:
            self._attributes.update(self._read_att_array())

    return Parser


def write_deflated(archive: "ZipFile", name: str, stream: bytes, size: int, checksum: int) -> None:
    """Add a member that has been deflated already, given the size and the CRC-32 of its content.

    zipfile only offers zlib, which is slow, and it compresses on one thread.
    """
    with archive.open(name, "w", force_zip64=size > 2**30) as member:
        member._compressor = SimpleNamespace(flush=lambda: stream)  # type: ignore[attr-defined]
        member._file_size = size  # type: ignore[attr-defined]
        member._crc = checksum  # type: ignore[attr-defined]


def netcdf_lock() -> AbstractContextManager[object]:
    """Return the lock that xarray holds while it uses the netCDF library, which two threads must not use at once."""
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    return NETCDF4_PYTHON_LOCK


def read_with_isal(archive: "ZipFile", name: str) -> bytes:
    """Read a deflated member with ISA-L instead of zlib. zipfile still checks its checksum."""
    from isal import isal_zlib

    with archive.open(name) as member:
        member._decompressor = isal_zlib.decompressobj(-15)  # type: ignore[attr-defined]
        try:
            return member.read()
        except isal_zlib.error as error:  # type: ignore[misc]
            raise ValueError(f"{name} is damaged: {error}") from error


def write_netcdf_without(
    dataset: xr.Dataset, path: Path, left_empty: Collection[str], unlimited: list[str]
) -> dict[str, "np.ndarray"]:
    """Write netCDF-4 in which some variables are defined but empty, and return their values as they are to be stored.

    Xarray's own way, `compute=False`, keeps the file open until the values have been written through it.
    """
    deferred = {}

    def add(source: "np.ndarray", target: "NetCDF4ArrayWrapper") -> None:
        if target.variable_name in left_empty:
            deferred[target.variable_name] = source
        else:
            target[...] = source

    with netcdf_lock(), xr.backends.NetCDF4DataStore.open(path, "w", lock=False) as store:
        dataset.dump_to_store(store, writer=SimpleNamespace(add=add), unlimited_dims=unlimited)
    return deferred
