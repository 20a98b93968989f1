"""One dataset's selected samples in one file, in the form that the references of `match` work on."""

from dataclasses import dataclass

import numpy as np

from satpy_fy3.errors import UsageError
from satpy_fy3.swaths.swath import Swath


@dataclass(frozen=True)
class Samples:
    """Arrays on (line, pixel) or on line. The values are NaN where a sample is not selected."""

    platform: str
    stream: str
    is_map: bool
    lons: np.ndarray
    lats: np.ndarray
    values: np.ndarray
    seconds: np.ndarray  # of each line, from EPOCH
    headings: np.ndarray  # of each line

    @classmethod
    def of(cls, swath: Swath) -> "Samples":
        (variable,) = swath.variables
        values = swath.values(variable)
        if values.ndim > 2:
            raise UsageError(f"{variable.name} has several values for each sample; choose a dataset that has one.")
        return cls(
            platform=swath.granule.platform_name,
            stream=swath.granule.stream,
            is_map=bool(swath.spec.area),
            lons=swath.lons,
            lats=swath.lats,
            values=values,
            seconds=swath.seconds,
            headings=swath.headings,
        )
