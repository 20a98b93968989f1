"""Gridded Scenes as netCDF and GeoTIFF files, written whole or not at all."""
