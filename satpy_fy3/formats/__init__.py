"""Bytes to arrays: HDF5, HDF4, netCDF, SP3 and NSMC's conventions. Nothing here imports Satpy."""
