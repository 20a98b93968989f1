"""Pair samples with points that have times: the records of a table, or anything with positions that is no grid."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.matchups.conversion import Conversion
from satpy_fy3.matchups.references import DAY, Account, Reference, pair_table, samples_of
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.science.sphere import distance
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.swaths.point_index import PointIndex
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable

REPEATED = "repeating a place and time with another value"
# Of a station's records in one pass, the first in this order is used.
_RANK = ["is_impossible", "layer", "apart", "depth"]
_LAYER = 5  # m. Within one layer time decides, because a sensor's depth varies a little.
_DEEPEST_USUAL = 20  # m
_SAME_PLACE = 2000  # m, as for a buoy that swings on its mooring
_FASTEST = 100  # m/s. Records that would need more are of several stations with one name.
_NO_NAMES = ("", "SHIP")  # SHIP is the call sign of every ship that hides its own.


class Block(NamedTuple):
    """Some records, which are read only if a pass is near their time."""

    first: float  # seconds from EPOCH
    last: float
    #: Returns the records' start, end, longitude, latitude, depth, station and value, which is NaN if it is
    #: impossible. It counts what it leaves out.
    read: Callable[[Counter[str]], pd.DataFrame]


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
    ) -> None:
        super().__init__(account, conversion, radius, seconds)
        self._blocks = blocks
        self._left_out = {-1: left_out}
        self._records_of = lru_cache(maxsize=8)(self._read)

    def pairs(self, swaths: Swaths, variables: list[Variable]) -> list[pd.DataFrame]:
        parts = [part for samples in samples_of(swaths, variables) for part in self._candidates(samples)]
        if not parts:
            return []
        pairs = _one_for_each_station(_one_for_each_place(pd.concat(parts, ignore_index=True)))
        if pairs["value"].isna().any():
            self.obstacle = "the radar's samples at the reference's places have no echo"
        if pairs["is_impossible"].any():
            self.obstacle = "the reference's values near the samples are impossible"
        pairs = pairs[pairs["value"].notna() & ~pairs["is_impossible"]]
        self._note_depths(pairs["depth"].dropna())
        return [pairs]

    def times(self) -> np.ndarray:
        return np.array([(block.first, block.last) for block in self._blocks]).reshape(-1, 2)

    def left_out(self) -> Counter[str]:
        return sum(self._left_out.values(), Counter())

    def is_near(self, samples: Samples) -> bool:
        numbers = self._blocks_between(samples.seconds.min() - DAY, samples.seconds.max() + DAY)
        return any(len(self._sightings(samples, self._records_of(number))[1]) for number in numbers)

    def _read(self, number: int) -> pd.DataFrame:
        left_out = self._left_out[number] = Counter[str]()
        records = self._blocks[number].read(left_out)
        distinct = records.dropna(subset="value").drop_duplicates()
        left_out += Counter({REPEATED: int(distinct.drop(columns="value").duplicated().sum())})
        return records

    def _blocks_between(self, first: float, last: float) -> list[int]:
        return [number for number, block in enumerate(self._blocks) if block.first <= last and block.last >= first]

    def _candidates(self, samples: Samples) -> list[pd.DataFrame]:
        """Pair each place's nearest sample with the best record of each station there."""
        first = samples.seconds.min() - self.seconds
        last = samples.seconds.max() + (DAY if samples.is_map else self.seconds)
        parts = []
        for number in self._blocks_between(first, last):
            records = self._records_of(number)
            records = records[(records["end"] >= first) & (records["start"] <= last)]
            found = self._best_records(samples, records)
            if len(found):
                parts.append(_as_pairs(samples, found))
        return parts

    def _sightings(self, samples: Samples, records: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
        """Return the number of each record's place, and the nearest sample to each place in each piece of the swath."""
        numbers, places = pd.factorize(records["longitude"].to_numpy() + 1j * records["latitude"].to_numpy())
        index = PointIndex(places.real, places.imag, self.radius)
        seen = index.seen_in(samples.lons, samples.lats, samples.seconds, samples.searched)
        return numbers, pd.DataFrame(seen._asdict()).rename_axis("sighting").reset_index()

    def _best_records(self, samples: Samples, records: pd.DataFrame) -> pd.DataFrame:
        numbers, sightings = self._sightings(samples, records)
        found = sightings.merge(records.assign(place=numbers), on="place")
        time = samples.seconds[found["line"]]
        start = found["start"]
        end = found["end"]
        if samples.is_map:  # A map's time is the start of its day.
            in_time = (start < time + DAY) & ((end > time) | (start >= time))
            time = time + DAY / 2
        else:
            in_time = (abs(time - start) <= self.seconds).where(start == end, (start <= time) & (time < end))
        found["late"] = time - (start + end) / 2
        found["apart"] = found["late"].abs()
        found["layer"] = found["depth"] // _LAYER
        found["is_impossible"] = found["value"].isna()
        return found[in_time].sort_values(_RANK, kind="stable").drop_duplicates(["sighting", "station"])

    def _note_depths(self, depths: pd.Series) -> None:
        if depths.empty:
            return
        limits = " to ".join(dict.fromkeys(f"{depth:.3g}" for depth in (depths.min(), depths.max())))
        self.account.level += f"; the pairs are at {limits}"
        if deep := (depths > _DEEPEST_USUAL).sum():
            self.account.warnings.append(
                f"In {deep:,} pair(s), the level nearest the surface is over {_DEEPEST_USUAL} m from it."
            )


def _as_pairs(samples: Samples, found: pd.DataFrame) -> pd.DataFrame:
    return pair_table(
        samples,
        found["line"].to_numpy(),
        found["pixel"].to_numpy(),
        station=found["station"].to_numpy(object),
        distance=found["distance"].to_numpy(),
        time_difference=found["late"].to_numpy(),
        reference=found["value"].to_numpy(),
        reference_longitude=found["longitude"].to_numpy(),
        reference_latitude=found["latitude"].to_numpy(),
        record_time=found["start"].to_numpy(),
        stream=samples.stream,  # Each occultation is a pass of its own.
        **{name: found[name].to_numpy() for name in _RANK},
    )


def _passes(candidates: pd.DataFrame, *viewer: str) -> np.ndarray:
    viewers = candidates.groupby(["stream", *viewer], sort=False).ngroup().to_numpy()
    return pass_numbers(viewers, candidates["seconds"].to_numpy())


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
