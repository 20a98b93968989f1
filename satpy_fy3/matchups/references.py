"""What the three kinds of reference of `match` have in common."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from satpy_fy3.matchups.samples import Samples
from satpy_fy3.swaths.lines import NODE_NAMES
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH

DAY = 86400


class Reference(ABC):
    #: What the reference says about its values. `description` is searched for the sense of a direction.
    label: str
    units: str | None
    description: str

    def __init__(self, radius: float, seconds: float) -> None:
        self.radius, self.seconds = radius, seconds

    @abstractmethod
    def pairs(self, swaths: Swaths, ours: Variable) -> list[pd.DataFrame]:
        """Return the pairs in parts, each with the columns of `pair_table`."""

    @abstractmethod
    def times(self) -> list[tuple[float, float]]:
        """Return the stretches of time that the reference has, in seconds from EPOCH."""

    def is_near(self, samples: Samples) -> bool:
        """Return whether the reference has a place near the samples, whatever the time. False if that is unknown."""
        return False


def pair_table(samples: Samples, line: np.ndarray, pixel: np.ndarray, **of_the_reference: object) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "seconds": samples.seconds[line],
            "longitude": samples.lons[line, pixel],
            "latitude": samples.lats[line, pixel],
            "platform": _repeated(samples.platform, line.size),
            "node": pd.Categorical(NODE_NAMES)[samples.headings[line]],
            "value": samples.values[line, pixel],
            "station": _repeated("", line.size),
            **of_the_reference,
        }
    )


def _repeated(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, "i1"), [text])


def epoch_seconds(times: np.ndarray) -> np.ndarray:
    return (times - np.datetime64(EPOCH)) / np.timedelta64(1, "s")
