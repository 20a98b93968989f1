"""Pair samples with another satellite's."""

import datetime as dt
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Entries
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS
from satpy_fy3.errors import UnknownNameError
from satpy_fy3.granules.collection import Collection
from satpy_fy3.granules.granule import Granule, platform_names
from satpy_fy3.matchups.references import DAY, Reading, Reference, pair_table
from satpy_fy3.science.sphere import EARTH_RADIUS, distance, tree_of, unit_vectors
from satpy_fy3.swaths.samples import Samples, for_each, once_each, read_samples
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Window

_PIECE = 600  # s. A piece of a swath this short sees no place twice.
_OPAQUE_FROM = 54  # GHz


class SatelliteReference(Reference):
    """Another satellite's files. Each sample is paired with the nearest of its samples."""

    def __init__(
        self, files: Collection, variable: Variable, radius: float, seconds: float, zenith_within: float | None
    ) -> None:
        super().__init__(radius, seconds)
        self._files, self._variable, self._zenith_within = files, variable, zenith_within
        self._granules = [granule for granule in files.granules if variable.is_in(granule)]
        self.label = f"{platform_names(self._granules)} {variable.name}"
        self.units, self.description = variable.attrs.get("units"), variable.attrs.get("standard_name", "")
        self._read = lru_cache(maxsize=4)(lambda granule: list(for_each(files, [granule], self._samples)))
        self._far_apart = 0

    def pairs(self, files: Collection, granules: list[Granule], read: Reading) -> list[pd.DataFrame]:
        parts = [self._paired(samples) for samples in once_each(for_each(files, granules, read))]
        if self._zenith_within is None and self._far_apart > 0.1 * sum(map(len, parts)):
            warnings.warn(
                "The two satellites see many of the pairs at zenith angles over 5 degrees apart, which adds the limb "
                "effect to the differences. To keep only similar views, give --zenith-within 5.",
                stacklevel=3,
            )
        return parts

    def times(self) -> list[tuple[float, float]]:
        return [
            ((each.start_time - EPOCH).total_seconds(), (each.end_time - EPOCH).total_seconds())
            for each in self._granules
        ]

    def _samples(self, granule: Granule) -> tuple[Samples, np.ndarray]:
        samples = read_samples(granule, self._variable, Window())
        return samples, _zenith(samples)

    def _paired(self, samples: Samples) -> pd.DataFrame:
        line, pixel = np.nonzero(np.isfinite(samples.values))
        lons, lats, seconds = samples.lons[line, pixel], samples.lats[line, pixel], samples.seconds[line]
        vectors, best = unit_vectors(lons.astype(float), lats.astype(float)), np.full((4, line.size), np.inf)
        reach = DAY - 1 if samples.variable.swath.area or self._variable.swath.area else self.seconds
        for piece in self._pieces(samples.granule):
            near = np.flatnonzero((seconds >= piece[2].min() - reach) & (seconds <= piece[2].max() + reach))
            tree = tree_of(piece[0], piece[1])
            chord, nearest = tree.query(vectors[near], distance_upper_bound=self.radius / EARTH_RADIUS)
            near, (its_lons, its_lats, its_seconds, values, zenith) = (
                near[np.isfinite(chord)],
                piece[:, nearest[np.isfinite(chord)]],
            )
            found = np.array(
                [distance(lons[near], lats[near], its_lons, its_lats), seconds[near] - its_seconds, values, zenith]
            )
            in_time = abs(found[1]) <= reach if reach == self.seconds else seconds[near] // DAY == its_seconds // DAY
            better = in_time & (found[0] < best[0, near])
            best[:, near[better]] = found[:, better]
        paired = np.isfinite(best[0])
        apart = abs(_zenith(samples)[line, pixel] - best[3]) if paired.any() else best[3]
        self._far_apart += np.sum(apart[paired] > 5)
        paired &= apart <= self._zenith_within if self._zenith_within is not None else True
        metres, late, values, _ = best[:, paired]
        return pair_table(samples, line[paired], pixel[paired], distance=metres, time_difference=late, reference=values)

    def _pieces(self, granule: Granule) -> Iterator[np.ndarray]:
        """Yield the valid samples that are near a granule in time: rows of longitude, latitude, time, value and
        zenith.
        """
        span = Window(granule.start_time, granule.end_time).widened(dt.timedelta(seconds=self.seconds + 1))
        for other in self._granules:
            if span.meets(Window(other.start_time, other.end_time + dt.timedelta(seconds=1))):
                yield from (piece for samples, zenith in self._read(other) for piece in _in_pieces(samples, zenith))


def _in_pieces(samples: Samples, zenith: np.ndarray) -> Iterable[np.ndarray]:
    line, pixel = np.nonzero(np.isfinite(samples.values))
    rows = np.array(
        [
            samples.lons[line, pixel],
            samples.lats[line, pixel],
            samples.seconds[line],
            samples.values[line, pixel],
            zenith[line, pixel],
        ]
    )
    pieces = rows[2] // _PIECE
    return (rows[:, pieces == each] for each in np.unique(pieces))


def _zenith(samples: Samples) -> np.ndarray:
    """Return the satellite's zenith angles, or NaN if the product has none for these samples."""
    granule, swath = samples.granule, samples.variable.swath
    field = granule.file_type.fields.get((swath.name, f"satellite_zenith_angle{swath.suffix}"))
    if field and granule.shapes.get(field.key) == samples.values.shape:
        return abs(granule.private_copy().read([field])[0])
    return np.full(samples.values.shape, np.nan)


def same_dataset(files: Collection, ours: Variable, our_files: Collection) -> str:
    """Return the name that a dataset has in other files. A channel is found by its frequency, not by its number."""
    example = next(granule for granule in our_files.granules if ours.is_in(granule))
    field = example.file_type.fields.get((ours.swath.name, ours.name))
    if not field or ours.name not in example.file_type.centres:
        return ours.name
    theirs = {
        each.name: each.attrs
        for granule in files.granules
        for each in granule.fields
        if each.name in granule.file_type.centres
    }
    alike = [name for name, attrs in theirs.items() if _is_same_band(field.attrs, attrs)]
    if not alike:
        raise UnknownNameError(
            f"The reference has no channel like {field.attrs['long_name']}; choose one with --variable."
        )
    name = ours.name if ours.name in alike else alike[0]
    sides = {each.get("polarization") for each in (field.attrs, theirs[name])} - {None}
    if len(sides) > 1 and example.file_type.centres[ours.name] < _OPAQUE_FROM:
        warnings.warn(
            f"Channel {ours.name} and channel {name} of the reference "
            "have different polarizations, so they differ over the sea.",
            stacklevel=3,
        )
    return name


def _is_same_band(ours: Entries, theirs: Entries) -> bool:
    key = next(key for key in FREQUENCY_KEYS if key in ours)
    sides = {each.get("polarization") for each in (ours, theirs)}
    if key not in theirs or (len(sides) > 1 and sides & {"V", "H"}):
        return False
    return abs(ours[key][0] - theirs[key][0]) < 0.06 and np.allclose(ours[key][1:-1], theirs[key][1:-1], rtol=0.05)
