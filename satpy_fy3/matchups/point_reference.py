"""Pair samples with the records of a table."""

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.records import Records
from satpy_fy3.ancillary.units import unit_at_the_end, unit_in
from satpy_fy3.matchups.references import DAY, Reference, epoch_seconds, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.swaths.point_index import PointIndex
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable

_WITHIN_THE_RADIUS = 180  # s. The samples near one place in one pass are no further apart than this.


class TableReference(Reference):
    """Records with a time and a place. Each station and pass give at most one pair."""

    def __init__(self, observations: Records, radius: float, seconds: float) -> None:
        super().__init__(radius, seconds)
        records, column = observations
        self.label, self.units, self.description = (
            column.title,
            unit_in(column.note) or unit_at_the_end(column.name),
            f"{column.title} {column.note}",
        )
        self._times, self._values = epoch_seconds(records["time"].to_numpy()), records["value"].to_numpy()
        self._place_of, self._places = pd.factorize(
            records["longitude"].to_numpy() + 1j * records["latitude"].to_numpy()
        )
        self._stations = records["station"].array
        self._viewers = np.where(self._stations == "", -1 - np.arange(len(records)), self._stations.codes)

    def pairs(self, swaths: Swaths, ours: Variable) -> list[pd.DataFrame]:
        parts = [part for _, part in swaths.map(self._candidates, [ours], "Matching") if len(part)]
        if not parts:
            return []
        found = pd.concat(parts, ignore_index=True)
        viewers = found.groupby(["viewer", "stream"]).ngroup().to_numpy()
        found["pass"] = pass_numbers(viewers, found["seconds"].to_numpy())
        nearest = found.sort_values("distance", kind="stable").drop_duplicates(["pass", "record"])
        return [nearest.sort_values(["apart", "record"]).drop_duplicates("pass")]

    def times(self) -> list[tuple[float, float]]:
        return [(time, time) for time in np.unique(self._times)]

    def is_near(self, samples: Samples) -> bool:
        return bool(self._sightings(samples, self._places)[0].size)

    def _sightings(self, samples: Samples, places: np.ndarray) -> tuple[np.ndarray, ...]:
        index = PointIndex(places.real, places.imag, self.radius)
        return index.seen_in(samples.lons, samples.lats, samples.seconds, np.isfinite(samples.values))

    def _candidates(self, swath: Swath) -> pd.DataFrame:
        """Pair the records with their nearest samples, and keep those that may be the nearest in time of their pass."""
        samples = Samples.of(swath)
        is_map = samples.is_map
        reach, shift = (DAY / 2, DAY / 2) if is_map else (self.seconds, 0)  # A map's time is the start of its day.
        first, last = samples.seconds.min() + shift - reach, samples.seconds.max() + shift + reach
        records = np.arange(np.searchsorted(self._times, first), np.searchsorted(self._times, last - is_map, "right"))
        place_of, used = pd.factorize(self._place_of[records])
        place, line, pixel, metres = self._sightings(samples, self._places[used])
        order = np.argsort(place_of, kind="stable")
        counts = np.bincount(place_of, minlength=used.size)
        sighting = np.repeat(np.arange(place.size), counts[place])
        within = np.arange(sighting.size) - (counts[place].cumsum() - counts[place])[sighting]
        record = records[order[(counts.cumsum() - counts)[place][sighting] + within]]
        late = samples.seconds[line[sighting]] + shift - self._times[record]
        passes = pass_numbers(self._viewers[record] + self._times.size + 1, samples.seconds[line[sighting]])
        np.minimum.at(least := np.full(passes.max(initial=0) + 1, np.inf), passes, abs(late))
        kept = (abs(late) <= reach + is_map) & (abs(late) <= least[passes] + _WITHIN_THE_RADIUS)
        record, sighting, late = record[kept], sighting[kept], late[kept]
        return pair_table(
            samples,
            line[sighting],
            pixel[sighting],
            station=self._stations[record],
            distance=metres[sighting],
            time_difference=late,
            reference=self._values[record],
            record=record,
            viewer=self._viewers[record],
            apart=abs(late),
            stream=samples.stream,
        )
