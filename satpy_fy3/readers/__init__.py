"""Satpy readers and the xarray engine, over formats/ and science/."""
