"""Choose the library for a file. Each library is imported only when a file needs it."""

from collections.abc import Collection
from contextlib import AbstractContextManager, suppress

from satpy_fy3.errors import FormatError
from satpy_fy3.formats.container import Container, describe_foreign
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_backend import SubprocessFile

_SIGNATURES = {b"\x89HDF\r\n\x1a\n": "HDF5", b"\x0e\x03\x13\x01": "HDF4", b"CDF": "netCDF-3"}
_HDF5_USER_BLOCKS = (512, 1024, 2048)


def sniff(source: Source) -> str:
    """Recognise the kind of file from its first bytes, because the extension is not reliable."""
    head = source.head()
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    if any(head.startswith(b"\x89HDF", offset) for offset in _HDF5_USER_BLOCKS):
        return "HDF5"
    raise FormatError(source, describe_foreign(head, "HDF or netCDF"))


def open_hdf(source: Source, wanted: Collection[str] = ()) -> AbstractContextManager[Container]:
    """Open an HDF5 or HDF4 file. Naming the arrays that will be read saves time."""
    kind = sniff(source)
    if kind == "HDF5":
        from satpy_fy3.formats.hdf5 import HDF5

        return HDF5(source).opened()
    if kind == "HDF4":
        return SubprocessFile(source, kind, wanted).opened()
    raise FormatError(source, f"is {kind}, not HDF: it is not the product that its name says")


def open_netcdf(source: Source, wanted: Collection[str] = ()) -> AbstractContextManager[Container]:
    """Open a netCDF-3 or netCDF-4 file."""
    kind = sniff(source)
    if kind == "netCDF-3":
        from satpy_fy3.formats.classic import ClassicNetCDF

        content = source.read()
        with suppress(Exception):  # the C library reads more forms, and tells what is wrong with the rest
            return ClassicNetCDF(source, content).opened()
    if kind == "HDF4":
        raise FormatError(source, "is HDF4, not netCDF: it is not the product that its name says")
    return SubprocessFile(source, "netCDF", wanted).opened()


def open_any(source: Source) -> AbstractContextManager[Container]:
    """Open whichever container the file is."""
    is_netcdf = sniff(source) == "netCDF-3" or (sniff(source) == "HDF5" and ".NC" in source.name[-8:].upper())
    return open_netcdf(source) if is_netcdf else open_hdf(source)
