"""What the three kinds of reference of `match` have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from satpy_fy3.matchups.conversion import Conversion
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.swaths.lines import NODE_NAMES
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH

DAY = 86400


@dataclass
class Account:
    """How a reference was read, in words for the user."""

    label: str  # as the reference has it, such as "speed (kt)"
    name: str  # without any unit
    variable: str
    times: str
    has_spans: bool = False
    station: str = "none"
    level: str = "none is stated"
    warnings: list[str] = field(default_factory=list)


class Reference(ABC):
    def __init__(self, account: Account, conversion: Conversion, radius: float, seconds: float) -> None:
        self.account = account
        self.conversion = conversion
        self.radius = radius
        self.seconds = seconds
        #: Why samples that were near in time and place have no pair, if there are any. It follows "because".
        self.obstacle = ""
        #: The user's mean solar hour for the overpass of our daily layers.
        self.local_time: float | None = None
        #: The ways in which the times of our samples have been estimated.
        self.estimates: dict[str, None] = {}

    @abstractmethod
    def pairs(self, swaths: Swaths, variables: list[Variable]) -> list[pd.DataFrame]:
        """Return the first variable's pairs in parts, with the columns of `pair_table`. The others are kept beside."""

    @abstractmethod
    def times(self) -> np.ndarray:
        """Return the stretches of time that the reference has, in seconds from EPOCH, on (stretch, 2)."""

    @abstractmethod
    def left_out(self) -> Counter[str]:
        """Return the number of values that have not been used, by cause."""

    def samples_of(self, swaths: Swaths, variables: list[Variable], label: str = "Matching") -> Iterator[Samples]:
        work = partial(Samples.of, variable=variables[0], local_time=self.local_time)
        return (self.noted(samples) for _, samples in swaths.map(work, variables, label) if samples)

    def noted(self, samples: Samples) -> Samples:
        if samples.estimate:
            self.estimates[samples.estimate] = None
        return samples

    def is_near(self, samples: Samples) -> bool:
        """Return whether the reference has a place near the samples, whatever the time. False if that is unknown."""
        return False


def kept_column(name: str) -> str:
    """Name a kept dataset while the pairs are built. No other column has a bar in its name."""
    return f"{name}|"


def pair_table(samples: Samples, line: np.ndarray, pixel: np.ndarray, **of_the_reference: object) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "seconds": samples.seconds_at(line, pixel),
            "time_is_estimated": samples.is_estimated[line],
            "longitude": samples.lons[line, pixel],
            "latitude": samples.lats[line, pixel],
            "platform": repeated(samples.platform, line.size),
            "node": pd.Categorical(NODE_NAMES)[samples.headings[line]],
            "value": samples.values[line, pixel],
            "station": repeated("", line.size),
            "pixel": pixel.astype(np.int32),
            **{kept_column(name): values[line, pixel] for name, values in samples.kept.items()},
            **of_the_reference,
        }
    )


def repeated(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, "i1"), pd.Index([text], dtype=object))


def epoch_seconds(times: np.ndarray) -> np.ndarray:
    return (times - np.datetime64(EPOCH)) / np.timedelta64(1, "s")
