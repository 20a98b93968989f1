"""A storm's warm core: limb-adjusted temperatures, minus those of its surroundings, at several heights."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import warn
from satpy_fy3.science.limb import SHORTEST_MINUTES, fit_limb_model, negative_on_the_left
from satpy_fy3.storms.cutouts import Cutout, cutout_of, join_cutouts, samples_near
from satpy_fy3.storms.passes import StormPass
from satpy_fy3.swaths.swath import Swath

#: Roughly where each channel (GHz) sees most at nadir, in hPa. Those below 600 hPa see too much of the surface.
LEVELS = {53.596: 600, 54.4: 400, 54.94: 250, 55.5: 150, 57.290344: 90}
MAPPED_LEVEL = 250
SURROUNDINGS = (500e3, 800e3)  # m from the centre. The ring is our own choice.
_MIN_IN_RING = 10


class WarmCore(NamedTuple):
    anomalies: Cutout  # K, with a band for each level
    pressures: list[int]

    @property
    def mapped(self) -> Cutout:
        return self.anomalies.with_values(self.anomalies.values[[self.pressures.index(MAPPED_LEVEL)]])


def warm_core(storm_pass: StormPass) -> WarmCore:
    centres = storm_pass.nearest.file_type.centres
    channels = {LEVELS[ghz]: name for name, ghz in reversed(centres.items()) if ghz in LEVELS}
    pressures = sorted(channels, reverse=True)
    names = ["satellite_zenith_angle", *(channels[level] for level in pressures)]
    conditioned = storm_pass.swaths.variables(names)
    # The fit and the surroundings take all the samples, so that a condition hides values but does not change them.
    variables = [replace(variable, condition=None) for variable in conditioned]
    granules = [granule for granule in storm_pass.granules if all(each.is_in(granule) for each in variables)]
    if granules and sum((each.end_time - each.start_time).total_seconds() for each in granules) < 60 * SHORTEST_MINUTES:
        warn(
            granules[0].source,
            f"has under {SHORTEST_MINUTES} minutes of data, so the warm core can be several kelvin off",
        )
    swaths = replace(storm_pass.swaths, granules=granules)
    work = partial(_stack_and_cutout, place=storm_pass.place)
    found = list(swaths.map(work, variables))
    cutout = join_cutouts([part for _, (_, part) in found if part], len(pressures) + 2)
    if not cutout.spacing.size:
        return WarmCore(cutout.with_values(cutout.values[2:]), pressures)
    stacks = {granule: stack for granule, (stack, _) in found}  # A file that stands in for another comes twice.
    lats, zenith, *temperatures = np.concatenate(list(stacks.values()), axis=1)
    models = [fit_limb_model(each, lats, zenith) for each in temperatures]

    def adjusted(samples: Cutout) -> np.ndarray:
        return samples.values[2:] - [model.limb_effect(*samples.values[:2]) for model in models]

    surroundings = _surroundings(adjusted(cutout), cutout.metres)
    if conditioned[0].condition:
        cutout = join_cutouts([part for _, (_, part) in swaths.map(work, conditioned) if part], len(pressures) + 2)
    return WarmCore(cutout.with_values(adjusted(cutout) - surroundings), pressures)


def _stack_and_cutout(swath: Swath, place: tuple[float, float]) -> tuple[np.ndarray, Cutout | None]:
    """Return the latitude, zenith angle and channels of a whole file, for the limb fit, and those near the centre."""
    zenith, *temperatures = map(swath.on_all_lines, swath.variables)
    stack = np.stack([swath.lats, negative_on_the_left(abs(zenith)), *temperatures])
    near = samples_near(swath, place)
    cutout = cutout_of(swath, place, near, stack[:, near]) if near.any() else None
    return stack.reshape(len(stack), -1), cutout


def _surroundings(adjusted: np.ndarray, metres: np.ndarray) -> np.ndarray:
    rings = [each[np.isfinite(each) & (metres >= SURROUNDINGS[0]) & (metres <= SURROUNDINGS[1])] for each in adjusted]
    return np.array([[np.median(ring) if ring.size >= _MIN_IN_RING else np.nan] for ring in rings])
