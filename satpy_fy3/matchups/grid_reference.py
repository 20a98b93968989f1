"""Pair samples with a model's grid."""

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.models import Model, Series
from satpy_fy3.errors import UnknownNameError
from satpy_fy3.matchups.references import Reference, epoch_seconds, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH


class ModelReference(Reference):
    """A model's grid, interpolated to each sample."""

    def __init__(self, model: Model, name: str | None, dataset: Variable, seconds: float) -> None:
        super().__init__(0, seconds)
        self.label = name or _fitting_variable(model, dataset)
        self._of_wind = self.label in ("wind_speed", "wind_direction") and self.label not in model.names
        self._series: tuple[Series, ...] = model.wind() if self._of_wind else (model.series(self.label),)
        attrs = self._series[0].attrs
        self.units = attrs.get("units", "m s-1" if self._of_wind else None)
        self.description = f"{self.label} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
        if self._of_wind and self.label == "wind_direction":
            self.units, self.description = "degree", "wind_to_direction"
        elif not self._of_wind and "direction" in str(dataset.attrs.get("standard_name")):
            raise UnknownNameError(
                "A grid's directions cannot be interpolated. Give a file with u and v, and no variable."
            )

    def pairs(self, swaths: Swaths, ours: Variable) -> list[pd.DataFrame]:
        return [self._paired(samples) for _, samples in swaths.map(Samples.of, [ours], "Matching")]

    def times(self) -> list[tuple[float, float]]:
        steps = epoch_seconds(self._series[0].times)
        bridged = self._series[0].covers(
            self._series[0].times[:-1] + np.diff(self._series[0].times) / 2, np.timedelta64(0)
        )
        return list(zip(steps, np.append(np.where(bridged, steps[1:], steps[:-1]), steps[-1]), strict=True))

    def _paired(self, samples: Samples) -> pd.DataFrame:
        line, pixel = np.nonzero(np.isfinite(samples.values))
        places, steps = (samples.lons[line, pixel], samples.lats[line, pixel]), self._series[0].times
        times = np.datetime64(EPOCH) + (samples.seconds * 1e6).round().astype("m8[us]")
        if samples.is_map:
            of_the_day = steps[steps.astype("M8[D]") == times[0].astype("M8[D]")]
            fields = [self._at(*places, np.full(line.size, step)) for step in of_the_day]
            values = np.mean(fields, axis=0) if fields else np.full(line.size, np.nan)
        else:
            values = self._at(*places, times[line])
        known = np.isfinite(values)
        return pair_table(
            samples,
            line[known],
            pixel[known],
            distance=np.float32(0),
            time_difference=np.float32(0),
            reference=values[known],
        )

    def _at(self, lons: np.ndarray, lats: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = [each.at(lons, lats, times, np.timedelta64(round(self.seconds), "s")) for each in self._series]
        if not self._of_wind:
            return values[0]
        return np.hypot(*values) if self.label == "wind_speed" else np.degrees(np.arctan2(*values)) % 360


def _fitting_variable(model: Model, dataset: Variable) -> str:
    standard_name = dataset.attrs.get("standard_name", "")
    same = [name for name, its in model.names.items() if name == dataset.name or (its and its == standard_name)]
    made = {"wind_speed": ["wind_speed"], "wind_to_direction": ["wind_direction"]}.get(standard_name, [])
    for found in (same * (made != ["wind_direction"]), made, list(model.names)):
        if len(found) == 1:
            return found[0]
    raise UnknownNameError(f"Choose the reference's variable with `variable=`: {', '.join(model.names)}.")
