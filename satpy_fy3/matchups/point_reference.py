"""Pair samples with points that have times: the records of a table, or anything with positions that is no grid."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.matchups.conversion import Conversion
from satpy_fy3.matchups.references import DAY, Account, Reference, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.science.sphere import distance
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.swaths.point_index import PointIndex, Sightings
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable

REPEATED = "repeating a place and time with another value"
# Of a station's records in one pass, the first in this order is used.
_RANK = ["is_impossible", "layer", "span", "apart", "off_level"]
_LAYER = 5  # m. Within one layer time decides, because a sensor's depth varies a little.
_DEEPEST_USUAL = 20  # m
_WIND_HEIGHT = 10  # m
_SAME_PLACE = 2000  # m, as for a buoy that swings on its mooring
_FASTEST = 100  # m/s. Records that would need more are of several stations with one name.
_DAILY_STEP = 12 * 3600  # s. Records that are closer together are not daily.
_WIDEST_ZONE = 14 * 3600  # s
_NO_NAMES = ("", "SHIP")  # SHIP is the call sign of every ship that hides its own.


class Records(NamedTuple):
    start: np.ndarray  # seconds from EPOCH
    end: np.ndarray
    zone: np.ndarray  # seconds east of UTC, in which the times were written
    longitude: np.ndarray
    latitude: np.ndarray
    depth: np.ndarray
    station: pd.Categorical
    value: np.ndarray  # NaN if it is impossible

    @property
    def keys(self) -> np.ndarray:
        """A number for each record's station, or for its place if it has no station."""
        names = np.asarray(self.station, object)
        by_place = pd.util.hash_array(self.longitude + 1j * self.latitude)
        return np.where(self.station.isin(_NO_NAMES), by_place, pd.util.hash_array(names))

    def are_dated(self, midnight: float) -> np.ndarray:
        """Mark the instants that were written with a day's date. Midnight in Beijing lies in the UTC day before."""
        written = self.start + self.zone
        return (self.start == self.end) & (written >= midnight) & (written < midnight + DAY)

    def take(self, indices: np.ndarray) -> "Records":
        return Records(*(column[indices] for column in self))


class Block(NamedTuple):
    """Some records, which are read only if a pass is near their time."""

    first: float  # seconds from EPOCH
    last: float
    #: Returns a table with the columns of `Records`, and counts what it leaves out.
    read: Callable[[Counter[str]], pd.DataFrame]
    lead: float = 0  # hours of forecast


class PointReference(Reference):
    """Each station and pass give at most one pair. A record without a station is known by its place."""

    def __init__(
        self,
        account: Account,
        conversion: Conversion,
        blocks: Sequence[Block],
        left_out: Counter[str],
        radius: float,
        seconds: float,
        may_be_daily: bool = True,
    ) -> None:
        """Without `may_be_daily`, a place's only record of a day is an instant too, as in a satellite's swath."""
        super().__init__(account, conversion, radius, seconds)
        self._blocks = blocks
        self._left_out = {-1: left_out}
        self._level = 0
        self._may_be_daily = may_be_daily
        self._records_of = lru_cache(maxsize=8)(self._read)

    def pairs(self, swaths: Swaths, variables: list[Variable]) -> list[pd.DataFrame]:
        self._level = _WIND_HEIGHT if "wind" in variables[0].attrs.get("standard_name", "") else 0
        parts = [part for samples in self.samples_of(swaths, variables) for part in self._candidates(samples)]
        if not parts:
            return []
        candidates = pd.concat(parts, ignore_index=True)
        if len(self._blocks) > 1:  # Within a block, they have been counted.
            self._left_out[-2] = Counter({REPEATED: _count_conflicts(candidates)})
        pairs = _one_for_each_station(_one_for_each_place(candidates))
        if pairs["value"].isna().any():
            self.obstacle = "the radar's samples at the reference's places have no echo"
        if pairs["is_impossible"].any():
            self.obstacle = "the reference's values near the samples are impossible"
        pairs = pairs[pairs["value"].notna() & ~pairs["is_impossible"]]
        self._note_depths(pairs["depth"].dropna())
        self._note_pairs_by_day(pairs[pairs["is_by_day"]])
        return [pairs]

    def times(self) -> np.ndarray:
        return np.array([(block.first, block.last) for block in self._blocks]).reshape(-1, 2)

    def left_out(self) -> Counter[str]:
        return sum(self._left_out.values(), Counter())

    def is_near(self, samples: Samples) -> bool:
        numbers = self._blocks_between(samples.seconds.min() - DAY, samples.seconds.max() + DAY)
        return any(self._sightings(samples, self._records_of(number))[1].place.size for number in numbers)

    def _read(self, number: int) -> Records:
        left_out = self._left_out[number] = Counter[str]()
        records = self._blocks[number].read(left_out)
        distinct = records.drop(columns="zone").dropna(subset="value").drop_duplicates()
        left_out += Counter({REPEATED: int(distinct.drop(columns="value").duplicated().sum())})
        return Records(
            *(records[name].array if name == "station" else records[name].to_numpy() for name in Records._fields)
        )

    def _blocks_between(self, first: float, last: float) -> list[int]:
        return [number for number, block in enumerate(self._blocks) if block.first <= last and block.last >= first]

    def _candidates(self, samples: Samples) -> Iterator[pd.DataFrame]:
        """Pair each place's nearest sample with the best record of each station there."""
        reach = self.seconds + (_WIDEST_ZONE if samples.is_map else 0)
        first = samples.seconds.min() - reach
        last = samples.seconds.max() + reach + (DAY if samples.is_map else 0)
        numbers = self._blocks_between(first, last)
        loners = self._only_records_of_the_day(numbers, samples.seconds[0]) if samples.is_map else None
        for number in numbers:
            records = self._records_of(number)
            records = records.take(np.flatnonzero((records.end >= first) & (records.start <= last)))
            found = self._best_records(samples, records, loners)
            if len(found):
                yield found.assign(lead=self._blocks[number].lead)

    def _only_records_of_the_day(self, numbers: Sequence[int], midnight: float) -> np.ndarray:
        """Return the keys of the stations that have a single record in a day. It may be that day's mean.

        A record that has another within hours is not such a one. It is the first or the last of an hourly series.
        """
        parts = []
        for number in numbers if self._may_be_daily else ():
            records = self._records_of(number)
            records = records.take(np.flatnonzero(abs(records.start - midnight - DAY / 2) < 2 * DAY))
            parts.append(
                pd.DataFrame({"key": records.keys, "time": records.start, "in_day": records.are_dated(midnight)})
            )
        if not parts:
            return np.empty(0, np.uint64)
        table = pd.concat(parts).drop_duplicates().sort_values("time", ignore_index=True)
        times = table.groupby("key")["time"]
        has_a_neighbour = (times.diff() < _DAILY_STEP) | (-times.diff(-1) < _DAILY_STEP)
        of_the_day = table[table["in_day"]]
        is_alone = ~of_the_day["key"].duplicated(keep=False) & ~has_a_neighbour[of_the_day.index]
        return of_the_day["key"][is_alone].to_numpy()

    def _sightings(self, samples: Samples, records: Records) -> tuple[np.ndarray, Sightings]:
        """Return the number of each record's place, and the nearest sample to each place in each piece of the swath."""
        numbers, places = pd.factorize(records.longitude + 1j * records.latitude)
        index = PointIndex(places.real, places.imag, self.radius)
        return numbers, index.seen_in(samples.lons, samples.lats, samples.seconds, samples.searched)

    def _best_records(self, samples: Samples, records: Records, loners: np.ndarray | None) -> pd.DataFrame:
        numbers, seen = self._sightings(samples, records)
        sighting, record = _equal(seen.place, numbers)
        records = records.take(record)
        times = samples.seconds_at(seen.line[sighting], seen.pixel[sighting])
        in_time, late = self._lateness(samples, times, records, loners)
        is_by_day = (records.start == records.end) & (abs(late) > self.seconds) & (not samples.is_of_a_whole_day)
        off_level = abs(records.depth - self._level)
        keys = np.isnan(records.value), off_level // _LAYER, records.end - records.start, abs(late), off_level
        ranks = dict(zip(_RANK, keys, strict=True))
        order = np.lexsort(list(ranks.values())[::-1])
        order = order[in_time[order]]
        viewers = sighting * len(records.station.categories) + records.station.codes
        best = order[np.unique(viewers[order], return_index=True)[1]]
        return pair_table(
            samples,
            seen.line[sighting[best]],
            seen.pixel[sighting[best]],
            station=np.asarray(records.station[best], object),
            distance=seen.distance[sighting[best]],
            time_difference=late[best],
            reference=records.value[best],
            reference_longitude=records.longitude[best],
            reference_latitude=records.latitude[best],
            depth=records.depth[best],
            record_time=records.start[best],
            is_by_day=is_by_day[best],
            has_an_hour=(records.start[best] + records.zone[best]) % DAY != 0,
            stream=samples.stream,
            time_of_line=samples.seconds[seen.line[sighting[best]]],
            **{name: rank[best] for name, rank in ranks.items()},
        )

    def _lateness(
        self, samples: Samples, times: np.ndarray, records: Records, loners: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mark the records that are near enough to the samples' times, and return how much later the samples are."""
        start = records.start
        end = records.end
        midnight = samples.seconds[0]
        in_the_day = np.where(start == end, records.are_dated(midnight), (start < midnight + DAY) & (end > midnight))
        if samples.is_of_a_whole_day:
            return in_the_day, midnight + DAY / 2 - (start + end) / 2
        in_time = np.where(start == end, abs(times - start) <= self.seconds, (start <= times) & (times < end))
        if loners is not None:
            in_time = np.where((start == end) & np.isin(records.keys, loners), in_the_day, in_time)
        return in_time, times - (start + end) / 2

    def _note_pairs_by_day(self, pairs: pd.DataFrame) -> None:
        """Say which pairs lie further apart than the user allows. A record with only a date needs no warning."""
        if pairs.empty:
            return
        self.account.times += f"; {len(pairs):,} pair(s) have a station's only record of the day, whatever its hour"
        if pairs["has_an_hour"].any():
            hours = pairs["time_difference"].abs().max() / 3600
            self.account.warnings.append(
                f"In {len(pairs):,} pair(s), the record is its station's only one of the day, and is taken as a daily "
                f"mean. It lies up to {hours:.1f} h from the overpass. If it is an instant, give `time_span='instant'`."
            )

    def _note_depths(self, depths: pd.Series) -> None:
        if depths.empty:
            return
        limits = " to ".join(dict.fromkeys(f"{depth:.3g}" for depth in (depths.min(), depths.max())))
        wanted = f"{self._level} m" if self._level else "the surface"
        self.account.level = f"{self.account.level.replace('the surface', wanted)}; the pairs are at {limits} m"
        if far := (depths > self._level + _DEEPEST_USUAL).sum():
            self.account.warnings.append(
                f"In {far:,} pair(s), the nearest level is over {_DEEPEST_USUAL} m from {wanted}."
            )


def _equal(some: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of all the pairs of equal numbers."""
    order = np.argsort(others, kind="stable")
    firsts = np.searchsorted(others[order], some)
    counts = np.searchsorted(others[order], some, "right") - firsts
    left = np.repeat(np.arange(some.size), counts)
    within = np.arange(left.size) - (counts.cumsum() - counts)[left]
    return left, order[firsts[left] + within]


def _count_conflicts(candidates: pd.DataFrame) -> int:
    record = ["station", "reference_longitude", "reference_latitude", "record_time", "span", "depth", "lead"]
    return int(candidates[[*record, "reference"]].dropna(subset="reference").drop_duplicates().duplicated(record).sum())


def _passes(candidates: pd.DataFrame, *viewer: str) -> np.ndarray:
    viewers = candidates.groupby(["stream", *viewer], sort=False).ngroup().to_numpy()
    return pass_numbers(viewers, candidates["time_of_line"].to_numpy())


def _one_for_each_place(candidates: pd.DataFrame) -> pd.DataFrame:
    """Take the nearest sample of a pass that several files or pieces share, with its best record."""
    candidates["pass"] = _passes(candidates, "station", "reference_longitude", "reference_latitude")
    return candidates.sort_values(["is_impossible", "distance", *_RANK[1:]], kind="stable").drop_duplicates("pass")


def _one_for_each_station(candidates: pd.DataFrame) -> pd.DataFrame:
    """Take the best of a moving station's places in a pass, unless no station could have been at them all."""
    candidates = candidates.sort_values([*_RANK, "record_time"], kind="stable")
    passes = pd.Series(_passes(candidates, "station"), candidates.index)
    places = candidates[["reference_longitude", "reference_latitude", "record_time"]]
    lons, lats, seconds = places.to_numpy().T
    best_lons, best_lats, best_seconds = places.groupby(passes).transform("first").to_numpy().T
    speeds = np.where(candidates["station"].isin(_NO_NAMES), 0, _FASTEST)
    is_too_far = distance(lons, lats, best_lons, best_lats) > _SAME_PLACE + speeds * abs(seconds - best_seconds)
    are_several = passes.isin(passes[is_too_far])
    return candidates[are_several | ~passes.duplicated()].sort_index()
