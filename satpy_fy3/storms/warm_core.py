"""A storm's warm core: limb-adjusted temperatures, minus those of its surroundings, at several heights."""

from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import warn
from satpy_fy3.science.limb import SHORTEST_MINUTES, fit_limb_model, negative_on_the_left
from satpy_fy3.storms.cutouts import Cutout, cutout_of, join_cutouts, samples_near
from satpy_fy3.storms.passes import StormPass
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import find_variables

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


def warm_core(reader: str, storm_pass: StormPass) -> WarmCore:
    centres = storm_pass.granules[0].file_type.centres
    channels = {LEVELS[ghz]: name for name, ghz in reversed(centres.items()) if ghz in LEVELS}
    pressures = sorted(channels, reverse=True)
    variables = find_variables(
        reader, storm_pass.granules, ["satellite_zenith_angle", *(channels[each] for each in pressures)], None
    )
    granules = [granule for granule in storm_pass.granules if all(each.is_in(granule) for each in variables)]
    if sum((each.end_time - each.start_time).total_seconds() for each in granules) < 60 * SHORTEST_MINUTES:
        warn(
            granules[0].source,
            f"has under {SHORTEST_MINUTES} minutes of data, so the warm core can be several kelvin off",
        )
    whole, parts = [], []
    for granule in granules:
        with SwathValues(granule, variables) as swath:
            zenith, *temperatures = (values for _, values in swath.on(slice(None)))
            stack = np.stack([swath.lats, negative_on_the_left(abs(zenith)), *temperatures])
            whole.append(stack.reshape(len(stack), -1))
            if (near := samples_near(storm_pass, granule, swath)).any():
                parts.append(cutout_of(storm_pass, swath, near, stack[:, near]))
    cutout, (lats, zenith, *temperatures) = join_cutouts(parts, len(pressures) + 2), np.concatenate(whole, axis=1)
    effects = [fit_limb_model(each, lats, zenith).limb_effect(*cutout.values[:2]) for each in temperatures]
    adjusted = cutout.values[2:] - effects
    return WarmCore(cutout.with_values(adjusted - _surroundings(adjusted, cutout.metres)), pressures)


def _surroundings(adjusted: np.ndarray, metres: np.ndarray) -> np.ndarray:
    rings = [each[np.isfinite(each) & (metres >= SURROUNDINGS[0]) & (metres <= SURROUNDINGS[1])] for each in adjusted]
    return np.array([[np.median(ring) if ring.size >= _MIN_IN_RING else np.nan] for ring in rings])
