"""What a forked process finds done: the imports, which take longer than most tests' own work."""

import gc

import distributed  # noqa: F401
import netCDF4  # noqa: F401
import rasterio  # noqa: F401
from numba.core.registry import cpu_target

import satpy_fy3.pictures.drawing
import satpy_fy3.production.producing
import satpy_fy3.production.workshop
import satpy_fy3.readers.reader  # noqa: F401
from tests.sparing import parse_yaml_once

cpu_target.target_context.refresh()
parse_yaml_once()
gc.freeze()
