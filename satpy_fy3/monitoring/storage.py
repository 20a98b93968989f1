"""Store the monitoring history in `monitor.nc`. docs/formats.md describes the format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.errors import FormatError, MachineError, machine_fault
from satpy_fy3.formats.subprocess_pool import run_in_subprocess
from satpy_fy3.formats.trial import read_through
from satpy_fy3.outputs.atomic import atomic_write

VERSION = 2
_KEY = "satpy_fy3_monitor_version"
_KEPT = "It was left unchanged. Restore it, or move it away to begin a new history."
_BYTES_FOR_ONE_EFFORT = 100e6
_VALUES_OF_A_CHUNK = 250_000


def write_history(history: xr.Dataset, path: Path) -> None:
    stored = history.copy()
    stored.attrs |= {_KEY: VERSION, "title": "FengYun-3 instrument monitoring", "history": f"satpy_fy3 {__version__}"}
    stored.attrs["skipped_files"] = "\n".join(history.attrs["skipped_files"])
    for name, variable in stored.variables.items():
        variable.encoding = _encoding(str(name), variable)
    with _without_a_chunk_cache(), atomic_write(path) as unfinished:
        stored.to_netcdf(unfinished, engine="netcdf4")


def _encoding(name: str, variable: xr.Variable) -> Attributes:
    """The checksums let a damaged file be noticed. Text is stored as characters, because strings can have none."""
    encoding: Attributes = {"zlib": True, "complevel": 1, "fletcher32": True}
    if variable.dtype.kind == "M":
        return encoding | {"units": "microseconds since 2000-01-01", "dtype": "i8", "_FillValue": -(2**63)}
    if variable.dtype.kind in "OU":
        return encoding | {"dtype": "S1", "char_dim_name": f"{name}_characters"} if variable.size else {}
    if variable.size > _VALUES_OF_A_CHUNK:  # Small chunks need little memory to pack and to unpack.
        rows = max(1, _VALUES_OF_A_CHUNK * len(variable) // variable.size)
        return encoding | {"chunksizes": (rows, *variable.shape[1:])}
    return encoding


def read_history(path: Filename) -> xr.Dataset:
    """Return a history of any format as it is stored."""
    try:
        # The library can hang or crash on a damaged file, so a helper process reads the file first.
        effort = 1 + os.path.getsize(path) / _BYTES_FOR_ONE_EFFORT
        run_in_subprocess(path, "netCDF", partial(read_through, os.path.abspath(path)), effort)
        with _without_a_chunk_cache(), _opened(path) as stored:
            _check_version(path, stored)
            variables = {name: _loaded(variable) for name, variable in stored.variables.items()}
    except MachineError:
        raise
    except FormatError as error:
        raise FormatError(path, f"{error.cause}. {_KEPT}") from error
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
        raise machine_fault(path, error) or FormatError(path, f"cannot be read ({error}). {_KEPT}") from error
    return xr.Dataset(variables)


@contextmanager
def _without_a_chunk_cache() -> Iterator[None]:
    """Each variable is read or written whole and once, so the library's cache would only take memory."""
    import netCDF4

    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(0)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*usual)


def _opened(path: Filename) -> xr.Dataset:
    return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, concat_characters=False, cache=False)


def _check_version(path: Filename, stored: xr.Dataset) -> None:
    version = stored.attrs.get(_KEY)
    if version not in (None, 1, VERSION):
        raise FormatError(path, f"has format {version}, which needs a later satpy_fy3")
    if version is None or "stamp" not in stored:
        raise FormatError(path, "is not a monitoring history")


def _loaded(variable: xr.Variable) -> xr.Variable:
    values = variable.values
    if values.dtype == "S1":
        # Texts that repeat share one object, which saves much memory.
        texts, numbers = np.unique(values.view(f"S{values.shape[-1]}")[:, 0], return_inverse=True)
        attrs = {key: value for key, value in variable.attrs.items() if key != "_Encoding"}
        return xr.Variable(variable.dims[:-1], np.array([text.decode() for text in texts], object)[numbers], attrs)
    is_empty_text = values.shape == (0,) and variable.encoding.get("dtype") in (str, "f8")
    is_text = values.dtype.kind == "U" or is_empty_text
    return xr.Variable(variable.dims, values.astype(object) if is_text else values, variable.attrs)
