"""The Satpy reader and the xarray engine."""
