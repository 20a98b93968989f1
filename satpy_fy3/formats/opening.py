"""Choose the library for a file. Each is imported only when a file needs it."""

from contextlib import AbstractContextManager

from satpy_fy3.errors import FormatError
from satpy_fy3.formats.container import Container, sniff
from satpy_fy3.formats.source import Source


def open_hdf(source: Source) -> AbstractContextManager[Container]:
    """Open an HDF5 or HDF4 file."""
    kind = sniff(source)
    if kind == "HDF5":
        from satpy_fy3.formats.hdf5 import HDF5

        return HDF5.open(source)
    if kind == "HDF4":
        from satpy_fy3.formats.hdf4 import HDF4

        return HDF4.open(source)
    raise FormatError(source, f"is {kind}, not HDF: it is not the product that its name says")


def open_netcdf(source: Source) -> AbstractContextManager[Container]:
    """Open a netCDF-3 or netCDF-4 file."""
    from satpy_fy3.formats.netcdf import NetCDF

    if sniff(source) == "HDF4":
        raise FormatError(source, "is HDF4, not netCDF: it is not the product that its name says")
    return NetCDF.open(source)


def open_any(source: Source) -> AbstractContextManager[Container]:
    """Open whichever container the file is."""
    return open_netcdf(source) if sniff(source) == "netCDF-3" else open_hdf(source)
