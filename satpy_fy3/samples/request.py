"""What a sample writer is asked for."""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from satpy_fy3.samples.orbit import Orbit

NOTICE = "Synthetic data from satpy_fy3.samples, not an observation"


@dataclass(frozen=True)
class SampleRequest:
    folder: Path
    orbit: Orbit
    index: int
    lines: int | None
    band: str
    compress: bool
    kind: str
    degrade: bool = False

    @property
    def letter(self) -> str:
        return self.orbit.letter

    @property
    def direction(self) -> str:
        """Return "A" or "D" for a product of half orbits."""
        return "AD"[self.index % 2]

    def line_seconds(self, orbits_a_file: float, scan_period: float, full_size: int) -> np.ndarray:
        """Return each line's time from the first file's start. Files that overlap share their lines exactly."""
        first = math.floor(self.index * orbits_a_file * self.orbit.period / scan_period)
        count = self.lines or full_size
        return (first + np.arange(count - count // 4 if self.degrade and self.index == 6 else count)) * scan_period

    def moment(self, seconds: float) -> dt.datetime:
        return self.orbit.start + dt.timedelta(seconds=float(seconds))

    def path(self, seconds: float, kind: str, ending: str) -> Path:
        return self.folder / f"FY3{self.letter}_{kind}_{self.moment(seconds):%Y%m%d_%H%M}_{ending}"

    def random(self) -> np.random.Generator:
        return np.random.default_rng([ord(self.letter), self.index])
