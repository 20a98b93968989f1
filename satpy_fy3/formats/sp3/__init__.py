"""SP3 precise orbits, versions a to d."""

from satpy_fy3.formats.sp3.dataset import read_sp3

__all__ = ["read_sp3"]
