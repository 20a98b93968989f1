"""Pair samples with a regular grid."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.models import Series
from satpy_fy3.ancillary.units import convert
from satpy_fy3.matchups.conversion import IMPOSSIBLE, Conversion
from satpy_fy3.matchups.references import DAY, Account, Reference, epoch_seconds, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import times_from_seconds

_MOST_OF_A_DAY = 0.9 * DAY
_LONGEST_GAP = np.timedelta64(12, "h")
_ONE_FIELD_A_DAY = (
    "The reference has one field a day, and does not say that it is a mean. It is taken as the day's mean. Give "
    "`time_span='day'` if that is right, and otherwise `time_span='instant'`."
)


class GridReference(Reference):
    """A grid's values at each sample. There is one series, or there are a wind's u and v."""

    def __init__(
        self, account: Account, conversion: Conversion, series: Sequence[Series], ours: Variable, seconds: float
    ) -> None:
        super().__init__(account, conversion, 0, seconds)
        self._series = series
        self._ours = ours
        self._slack = np.timedelta64(round(seconds), "s")

    def pairs(self, swaths: Swaths, variables: list[Variable]) -> list[pd.DataFrame]:
        parts = [self._paired(samples) for samples in self.samples_of(swaths, variables)]
        if self.left_out()[IMPOSSIBLE] > self.conversion.possible:
            self.obstacle = "most of the reference's values are impossible"
        return parts

    def times(self) -> np.ndarray:
        return epoch_seconds(self._series[0].stretches())

    def left_out(self) -> Counter[str]:
        return sum((series.left_out for series in self._series), Counter())

    def _paired(self, samples: Samples) -> pd.DataFrame:
        line, pixel = np.nonzero(np.isfinite(samples.values))
        lons = samples.lons[line, pixel]
        lats = samples.lats[line, pixel]
        # A series of one field a day has no more to give than its day's field.
        if samples.is_of_a_whole_day or (samples.is_map and self._series[0].is_daily):
            values = self._mean_of_the_day(lons, lats, times_from_seconds(samples.seconds[:1])[0].astype("M8[us]"))
        else:
            times = times_from_seconds(samples.seconds_at(line, pixel)).astype("M8[us]")
            values = self._at(lons, lats, times)
            if samples.is_map and times.size and self._has_the_day_but_not(times):
                self.obstacle = "the reference has no step near the overpass, and none to interpolate between"
        known = np.isfinite(values)
        return pair_table(
            samples,
            line[known],
            pixel[known],
            distance=np.float32(0),
            time_difference=np.float32(0),
            reference=values[known],
            reference_longitude=lons[known],
            reference_latitude=lats[known],
        )

    def _has_the_day_but_not(self, times: np.ndarray) -> bool:
        series = self._series[0]
        has_the_day = times[0].astype("M8[D]") in series.times.astype("M8[D]")
        return series.has_instants and has_the_day and not series.covers(times, self._slack).any()

    def _mean_of_the_day(self, lons: np.ndarray, lats: np.ndarray, midnight: np.datetime64) -> np.ndarray:
        start = self._series[0].start_of_day(midnight)
        times, weights = self._series[0].times_of(start, start + np.timedelta64(DAY, "s"))
        if not times.size:
            return np.full(lons.size, np.nan)
        if doubt := self._doubt_of_the_day(times, weights):
            self.account.warnings.append(doubt)
        fields = np.array([self._at(lons, lats, np.full(lons.size, time)) for time in times])
        means = self._ours.averaging.mean(fields, weights[:, None])
        return np.where(np.isfinite(fields).all(axis=0), means, np.nan)

    def _doubt_of_the_day(self, times: np.ndarray, seconds: np.ndarray) -> str:
        """Return a warning if the steps that a day has are too few for its mean."""
        day = times[0].astype("M8[D]")
        if self._series[0].times.size > 1 and self._series[0].is_daily:
            return _ONE_FIELD_A_DAY
        if not self._series[0].has_instants:
            is_whole = seconds.sum() > _MOST_OF_A_DAY
        else:
            is_whole = np.diff(times, append=times[0] + np.timedelta64(DAY, "s")).max() <= _LONGEST_GAP
        return (
            "" if is_whole else f"The reference has only a part of {day}, and the day's map is compared with that part."
        )

    def _at(self, lons: np.ndarray, lats: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = [series.at(lons, lats, times, self._slack) for series in self._series]
        if len(values) == 1:
            return values[0]
        if self._ours.kind == "angle":
            is_from = "_from_" in self._ours.attrs.get("standard_name", "")
            return (np.degrees(np.arctan2(*values)) + (180 if is_from else 0)) % 360
        return convert(np.hypot(*values), "m s-1", self._ours.attrs.get("units", "m s-1"))
