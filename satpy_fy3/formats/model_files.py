"""Open netCDF and GRIB files of models and observations.

The functions run in a helper process, because the libraries can crash. A ValueError says what is wrong with a file.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.formats import cf_fields, grib_fields
from satpy_fy3.formats.fields import Address, Contents, Field, Key

_NETCDF = (b"CDF", b"\x89HDF")


def list_fields(path: str, named: Mapping[str, str]) -> list[Field]:
    head = _head(path)
    if not head.startswith(_NETCDF):
        return grib_fields.list_fields(path)
    if head.startswith(b"CDF"):
        _check_is_whole(path, head)
    with _groups(path) as groups:
        return cf_fields.list_fields(path, groups, named)


def read_field(address: Address, key: Key, has_classes: bool) -> Contents:
    if not _head(address.path).startswith(_NETCDF):
        return grib_fields.read(address, key)
    with _groups(address.path) as groups:
        return cf_fields.read(groups, address, key, has_classes)


def groups_of(data: xr.DataArray | xr.Dataset | xr.DataTree) -> cf_fields.Groups:
    """Return a user's xarray object in the form of an open file. No value is read."""
    if isinstance(data, xr.DataTree):
        return {node.path: _unpacked(node.to_dataset()) for node in data.subtree}
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=str(data.name or "reference"))
    return {"/": _unpacked(data)}


def _unpacked(dataset: xr.Dataset) -> xr.Dataset:
    for name, variable in dict(dataset.variables).items():
        if isinstance(variable.dtype, pd.DatetimeTZDtype):
            in_utc = pd.to_datetime(variable.values, utc=True).tz_localize(None)
            encoding = {"units": "seconds since 2000-01-01 00:00 UTC"}
            dataset = dataset.assign_coords({name: xr.Variable(variable.dims, in_utc, variable.attrs, encoding)})
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        decoded = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    return decoded.set_coords([name for name in ("valid_time", "step") if name in decoded])


def _head(path: str) -> bytes:
    with open(path, "rb") as file:
        head = file.read(1024)
    if not head.startswith(_NETCDF) and b"GRIB" not in head:
        raise ValueError("it is neither netCDF nor GRIB")
    return head


@contextmanager
def _groups(path: str) -> Iterator[cf_fields.Groups]:
    """Open every group. Each gets the coordinates of the groups above it."""
    with ExitStack() as stack:
        groups = {}
        # `open_groups` takes no notice of `decode_cf=False`.
        opened = xr.open_groups(
            path, engine="netcdf4", mask_and_scale=False, decode_times=False, decode_timedelta=False
        )
        for name, dataset in sorted(opened.items()):
            stack.callback(dataset.close)
            group = groups[name] = _unpacked(dataset)
            above = groups[str(PurePosixPath(name).parent)]
            inherited = {
                key: coordinate.variable
                for key, coordinate in above.coords.items()
                if key not in group and coordinate.sizes.items() <= group.sizes.items()
            }
            groups[name] = group.assign_coords(inherited)
        yield groups


def _check_is_whole(path: str, head: bytes) -> None:
    """The netCDF library reads the missing end of a cut netCDF-3 file as zeros, unless the file is in memory.

    In memory it refuses small files with long headers, so SciPy judges the two versions that it knows.
    """
    import netCDF4
    from scipy.io import netcdf_file

    try:
        if head[3] in (1, 2):
            with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True):
                return
        with netCDF4.Dataset("memory", memory=np.memmap(path, mode="r").data) as file:
            for variable in filter(np.size, file.variables.values()):
                variable[(-1,) * variable.ndim]
    except (OSError, RuntimeError, LookupError, ValueError, TypeError) as error:
        raise ValueError("it is cut short or damaged") from error
