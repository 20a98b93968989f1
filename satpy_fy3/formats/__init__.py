"""Bytes to arrays: sources, HDF, netCDF, SP3 and NSMC's conventions. Nothing here knows a product."""
