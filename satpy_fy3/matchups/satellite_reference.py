"""Pair samples with another satellite's."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.granules.granule import platform_names
from satpy_fy3.matchups.conversion import Conversion
from satpy_fy3.matchups.references import DAY, Account, Reference, epoch_seconds, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.matchups.twins import Twin, file_identity
from satpy_fy3.science.sphere import distance
from satpy_fy3.swaths.nearest import Places
from satpy_fy3.swaths.passes import pieces_of
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.shares import Share
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable

_NEVER_WITH_ITSELF = (
    "no other satellite is near, and a dataset is never paired with itself. To compare two datasets of the same files, "
    "name the second with `variable=`"
)


class _Points(NamedTuple):
    """Samples along one axis."""

    lons: np.ndarray
    lats: np.ndarray
    seconds: np.ndarray
    values: np.ndarray
    zenith: np.ndarray

    @classmethod
    def of(cls, samples: Samples, zenith: np.ndarray, chosen: np.ndarray) -> "_Points":
        line, pixel = np.nonzero(chosen)
        lons = samples.lons[line, pixel]
        lats = samples.lats[line, pixel]
        return cls(lons, lats, samples.seconds_at(line, pixel), samples.values[line, pixel], zenith[line, pixel])

    def take(self, chosen: np.ndarray) -> "_Points":
        return _Points(*(array[chosen] for array in self))


class SatelliteReference(Reference):
    """Other FY-3 files. Each sample is paired with the nearest of their samples."""

    def __init__(
        self, twin: Twin, conversion: Conversion, radius: float, seconds: float, zenith_within: float | None
    ) -> None:
        self._granules = [granule for granule in twin.swaths.granules if twin.variable.is_in(granule)]
        label = f"{platform_names(self._granules)} {twin.variable.name}"
        times = "daily maps; in UTC" if twin.variable.swath.area else "instants; in UTC"
        super().__init__(Account(label, label, ", ".join([label, *twin.modifiers]), times), conversion, radius, seconds)
        self._twin = twin
        self._zenith_within = zenith_within
        self._shares = twin.swaths.shares([twin.variable])
        self._pieces_of_share = lru_cache(maxsize=4)(self._read)
        self._far_apart = 0
        self._left_out: Counter[str] = Counter()

    def pairs(self, swaths: Swaths, variables: list[Variable]) -> list[pd.DataFrame]:
        work = partial(_with_zenith, variable=variables[0], local_time=self.local_time)
        parts = [
            self._paired(self.noted(read[0]), read[1]) for _, read in swaths.map(work, variables, "Matching") if read
        ]
        count = sum(map(len, parts))
        if self._zenith_within is None and not self._twin.modifiers and self._far_apart > 0.1 * count:
            self.account.warnings.append(
                "The two satellites see many of the pairs at zenith angles over 5 degrees apart, which adds the limb "
                "effect to the differences. To keep only similar views, give `zenith_within=5`."
            )
        if count and not any(
            part["distance"].any() or not np.array_equal(part["value"], part["reference"]) for part in parts
        ):
            self.account.warnings.append(
                "Every pair has the same place and value on both sides, so the files seem to be copies of each other."
            )
        return parts

    def times(self) -> np.ndarray:
        spans = [(granule.start_time, granule.end_time) for granule in self._granules]
        return epoch_seconds(np.array(spans, "M8[us]").reshape(-1, 2))

    def left_out(self) -> Counter[str]:
        return self._left_out

    def _paired(self, samples: Samples, zenith: np.ndarray) -> pd.DataFrame:
        has_value = np.isfinite(samples.values)
        ours = _Points.of(samples, zenith, has_value)
        metres, theirs = self._nearest(
            ours, samples.platform, by_day=samples.is_of_a_whole_day or bool(self._twin.variable.swath.area)
        )
        values = self.conversion(theirs.values, 0, self._left_out)
        paired = np.isfinite(values)
        apart = abs(ours.zenith - theirs.zenith)
        self._far_apart += np.sum(apart[paired] > 5)
        if self._zenith_within is not None:
            paired &= apart <= self._zenith_within
        line, pixel = np.nonzero(has_value)
        return pair_table(
            samples,
            line[paired],
            pixel[paired],
            distance=metres[paired],
            time_difference=(ours.seconds - theirs.seconds)[paired],
            reference=values[paired],
            reference_longitude=theirs.lons[paired],
            reference_latitude=theirs.lats[paired],
        )

    def _nearest(self, ours: _Points, platform: str, by_day: bool) -> tuple[np.ndarray, _Points]:
        """Find the nearest of their samples that is near in time too. Return its distance or infinity, and itself."""
        least = np.full(ours.lons.size, np.inf)
        nearest = _Points(*np.full((len(ours), least.size), np.nan))
        reach = DAY - 1 if by_day else self.seconds
        for piece in self._pieces_near(ours.seconds, reach, platform):
            near = np.flatnonzero(
                (ours.seconds >= piece.seconds.min() - reach) & (ours.seconds <= piece.seconds.max() + reach)
            )
            found = Places(ours.lons[near], ours.lats[near]).nearest(piece.lons, piece.lats, self.radius)
            near = near[found.places]
            theirs = piece.take(found.samples)
            metres = distance(ours.lons[near], ours.lats[near], theirs.lons, theirs.lats)
            if by_day:
                in_time = ours.seconds[near] // DAY == theirs.seconds // DAY
            else:
                in_time = abs(ours.seconds[near] - theirs.seconds) <= reach
            # Of their two layers of one day, the one that is nearer in time is taken.
            is_sooner = abs(ours.seconds[near] - theirs.seconds) < abs(ours.seconds - nearest.seconds)[near]
            better = in_time & ((metres < least[near]) | ((metres == least[near]) & is_sooner))
            least[near[better]] = metres[better]
            for kept, candidates in zip(nearest, theirs, strict=True):
                kept[near[better]] = candidates[better]
        return least, nearest

    def _pieces_near(self, seconds: np.ndarray, reach: float, platform: str) -> Iterator[_Points]:
        first = seconds.min(initial=np.inf) - reach
        last = seconds.max(initial=-np.inf) + reach
        for share in self._shares:
            if share.file.lines.first <= last and share.file.lines.last >= first:
                granule = share.file.granule
                identity = file_identity(granule.source.origin)
                if granule.platform_name == platform and identity in self._twin.shared_files:
                    self.obstacle = _NEVER_WITH_ITSELF
                else:
                    yield from self._pieces_of_share(share)

    def _read(self, share: Share) -> list[_Points]:
        pieces = []
        work = partial(_with_zenith, variable=self._twin.variable)
        for samples, zenith in filter(None, (read for _, _, read in self._twin.swaths.map_shares(work, [share]))):
            points = _Points.of(self.noted(samples), zenith, samples.searched)
            numbers = pieces_of(samples.seconds[np.nonzero(samples.searched)[0]])
            pieces += [points.take(numbers == number) for number in np.unique(numbers)]
        return pieces


def _with_zenith(
    swath: Swath, variable: Variable, local_time: float | None = None
) -> tuple[Samples, np.ndarray] | None:
    """Return samples with the satellite's zenith angles. Those are NaN if the product has none for these samples."""
    samples = Samples.of(swath, variable, local_time)
    if not samples:
        return None
    granule = swath.granule
    field = granule.file_type.fields.get((swath.spec.name, f"satellite_zenith_angle{swath.spec.suffix}"))
    if field and granule.shapes.get(field.key) == samples.values.shape:
        return samples, abs(granule.private_copy().read([field])[0])
    return samples, np.full(samples.values.shape, np.nan, np.float32)
