"""MWRI's calibration offsets: observed minus simulated temperatures, over a clear sea."""

from typing import NamedTuple

import numpy as np

from satpy_fy3.ancillary.models import Model
from satpy_fy3.ancillary.units import convert
from satpy_fy3.composites import ocean
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import NODES, headings, line_seconds
from satpy_fy3.times import EPOCH

_CLEAR = 0.1  # mm of cloud in the model
_ENOUGH_SAMPLES = 40_000  # of one file, for a median
_FEWEST_SAMPLES = 10
_SLACK = np.timedelta64(30, "m")


class Departures(NamedTuple):
    medians: np.ndarray  # K, on (channel, node)
    counts: np.ndarray  # on node


class Background:
    """A model's vapour, cloud, wind and sea temperature, by ERA5's names or CF's."""

    def __init__(self, model: Model) -> None:
        vapour = model.series(
            "tcwv", "atmosphere_mass_content_of_water_vapor", "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"
        )
        cloud = model.series("tclw", "atmosphere_mass_content_of_cloud_liquid_water")
        sst = model.series("sst", "sea_surface_temperature", "skt")
        self._fields = list(
            zip((vapour, cloud, *model.wind(), sst), ("kg m-2", "kg m-2", "m s-1", "m s-1", "K"), strict=True)
        )

    def departures(self, granule: Granule) -> Departures | None:
        """Return a file's departures, or None if the model does not cover its time."""
        from satpy_fy3.science.ocean_emission import simulate

        swath = granule.swaths[0]
        seconds = line_seconds(granule, swath.name, EPOCH)
        times = np.datetime64(EPOCH) + (seconds * 1e6).astype("m8[us]")
        if not all(series.covers(times, _SLACK).all() for series, _ in self._fields):
            return None
        fields = [each for each in granule.fields if each.name in (*ocean.CHANNELS, *ocean.MATCHED, ocean.INCIDENCE)]
        lons, lats, *arrays = granule.read([*granule.file_type.coordinates(swath), *fields])
        temperatures, incidence = ocean.observed({each.name: array for each, array in zip(fields, arrays, strict=True)})
        line, pixel = np.nonzero(ocean.surface_flag(lons, lats, temperatures) == ocean.RETRIEVED)
        line, pixel = (each[:: max(1, line.size // _ENOUGH_SAMPLES)] for each in (line, pixel))
        vapour, cloud, u, v, sst = (
            convert(
                series.at(lons[line, pixel], lats[line, pixel], times[line], _SLACK),
                series.attrs.get("units", units),
                units,
            )
            for series, units in self._fields
        )
        apart = temperatures[:, line, pixel] - simulate(vapour, cloud, np.hypot(u, v), sst, incidence[line, pixel])
        clear = (cloud < _CLEAR) & np.isfinite(apart[0])
        nodes = headings(granule, swath.name, lats, seconds)[line]
        groups = [apart[:, clear & (nodes == sign)] for sign in NODES.values()]
        medians = [
            np.median(each, axis=1) if each.shape[1] >= _FEWEST_SAMPLES else np.full(len(each), np.nan)
            for each in groups
        ]
        return Departures(np.transpose(medians), np.array([each.shape[1] for each in groups]))


def has_ocean_channels(names: set[str]) -> bool:
    return names >= set(ocean.CHANNELS)
