"""What a forked process finds done: the imports, which take longer than most tests' own work."""

import gc

import distributed  # noqa: F401
import netCDF4  # noqa: F401
import rasterio  # noqa: F401
from numba.core.registry import cpu_target

import satpy_fy3.images.api
import satpy_fy3.periods.updating
import satpy_fy3.readers.reader  # noqa: F401

cpu_target.target_context.refresh()
gc.freeze()
