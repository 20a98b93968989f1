"""Pair samples with another satellite's."""

import datetime as dt
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Entries
from satpy_fy3.catalogue.finding import Filenames
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS
from satpy_fy3.errors import UnknownNameError, UsageError
from satpy_fy3.granules.granule import platform_names
from satpy_fy3.matchups.references import DAY, Reference, pair_table
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.science.sphere import distance
from satpy_fy3.swaths.nearest import Places
from satpy_fy3.swaths.passes import pieces_of
from satpy_fy3.swaths.selection import Selection, Swaths
from satpy_fy3.swaths.shares import Share
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Wanted
from satpy_fy3.times import EPOCH

_OPAQUE_FROM = 54  # GHz


class _Points(NamedTuple):
    """Samples that have a value, along one axis."""

    lons: np.ndarray
    lats: np.ndarray
    seconds: np.ndarray
    values: np.ndarray
    zenith: np.ndarray

    @classmethod
    def of(cls, samples: Samples, zenith: np.ndarray) -> "_Points":
        line, pixel = np.nonzero(np.isfinite(samples.values))
        lons = samples.lons[line, pixel]
        lats = samples.lats[line, pixel]
        return cls(lons, lats, samples.seconds[line], samples.values[line, pixel], zenith[line, pixel])

    def take(self, chosen: np.ndarray) -> "_Points":
        return _Points(*(array[chosen] for array in self))


class SatelliteReference(Reference):
    """Another satellite's files. Each sample is paired with the nearest of its samples."""

    def __init__(
        self, theirs: Swaths, variable: Variable, radius: float, seconds: float, zenith_within: float | None
    ) -> None:
        super().__init__(radius, seconds)
        self._theirs = theirs
        self._is_map = bool(variable.swath.area)
        self._zenith_within = zenith_within
        self._granules = [granule for granule in theirs.granules if variable.is_in(granule)]
        self._shares = theirs.shares([variable])
        self.label = f"{platform_names(self._granules)} {variable.name}"
        self.units = variable.attrs.get("units")
        self.description = variable.attrs.get("standard_name", "")
        self._pieces_of_share = lru_cache(maxsize=4)(self._read)
        self._far_apart = 0

    def pairs(self, swaths: Swaths, ours: Variable) -> list[pd.DataFrame]:
        parts = [self._paired(*read) for _, read in swaths.map(_with_zenith, [ours], "Matching")]
        if self._zenith_within is None and self._far_apart > 0.1 * sum(map(len, parts)):
            warnings.warn(
                "The two satellites see many of the pairs at zenith angles over 5 degrees apart, which adds the limb "
                "effect to the differences. To keep only similar views, give `zenith_within=5`.",
                stacklevel=3,
            )
        return parts

    def times(self) -> list[tuple[float, float]]:
        return [
            ((each.start_time - EPOCH).total_seconds(), (each.end_time - EPOCH).total_seconds())
            for each in self._granules
        ]

    def _paired(self, samples: Samples, zenith: np.ndarray) -> pd.DataFrame:
        ours = _Points.of(samples, zenith)
        metres, theirs = self._nearest(ours, by_day=samples.is_map or self._is_map)
        paired = np.isfinite(metres)
        apart = abs(ours.zenith - theirs.zenith)
        self._far_apart += np.sum(apart[paired] > 5)
        if self._zenith_within is not None:
            paired &= apart <= self._zenith_within
        line, pixel = np.nonzero(np.isfinite(samples.values))
        return pair_table(
            samples,
            line[paired],
            pixel[paired],
            distance=metres[paired],
            time_difference=(ours.seconds - theirs.seconds)[paired],
            reference=theirs.values[paired],
        )

    def _nearest(self, ours: _Points, by_day: bool) -> tuple[np.ndarray, _Points]:
        """Find the nearest of their samples that is near in time too. Return its distance or infinity, and itself."""
        least = np.full(ours.lons.size, np.inf)
        nearest = _Points(*np.full((len(ours), least.size), np.nan))
        reach = DAY - 1 if by_day else self.seconds
        for piece in self._pieces_near(ours.seconds, reach):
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
            better = in_time & (metres < least[near])
            least[near[better]] = metres[better]
            for kept, candidates in zip(nearest, theirs, strict=True):
                kept[near[better]] = candidates[better]
        return least, nearest

    def _pieces_near(self, seconds: np.ndarray, reach: float) -> Iterator[_Points]:
        first = seconds.min(initial=np.inf) - reach
        last = seconds.max(initial=-np.inf) + reach
        for share in self._shares:
            if share.file.lines.first <= last and share.file.lines.last >= first:
                yield from self._pieces_of_share(share)

    def _read(self, share: Share) -> list[_Points]:
        pieces = []
        for _, _, read in self._theirs.map_shares(_with_zenith, [share]):
            points = _Points.of(*read)
            numbers = pieces_of(points.seconds)
            pieces += [points.take(numbers == number) for number in np.unique(numbers)]
        return pieces


def open_reference(
    filenames: Filenames, name: str | None, selection: Selection, ours: Variable, seconds: float
) -> Swaths:
    """Open the other satellite's files near our window. The keywords that choose our files do not apply to them."""
    window = selection.window.widened(dt.timedelta(seconds=DAY if ours.swath.area else seconds))
    # A dataset of the user's own is computed from their files in the same way, unless another is named.
    wanted = Wanted.of(name)
    if not wanted.definitions:
        wanted = replace(wanted, definitions=selection.wanted.definitions)
    theirs = replace(selection, window=window, node=None, readers=(), satellites=(), resolution=None, wanted=wanted)
    swaths = theirs.open(filenames)
    if any(swath.area for granule in swaths.granules for swath in granule.swaths):
        # A map's time is the start of its day, and it pairs with any time of that day.
        return replace(swaths, selection=replace(theirs, window=window.widened(dt.timedelta(seconds=DAY))))
    return swaths


def _with_zenith(swath: Swath) -> tuple[Samples, np.ndarray]:
    """Return samples with the satellite's zenith angles. Those are NaN if the product has none for these samples."""
    samples = Samples.of(swath)
    granule = swath.granule
    field = granule.file_type.fields.get((swath.spec.name, f"satellite_zenith_angle{swath.spec.suffix}"))
    if field and granule.shapes.get(field.key) == samples.values.shape:
        return samples, abs(granule.private_copy().read([field])[0])
    return samples, np.full(samples.values.shape, np.nan, np.float32)


def same_dataset(files: Swaths, ours: Variable, our_files: Swaths) -> str:
    """Return the name that a dataset has in other files. A channel is found by its frequency, not by its number."""
    if ours.formula:
        _check_same_channels(files, ours, our_files)
        return ours.name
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
            f"The reference has no channel like {field.attrs['long_name']}; choose one with `variable=`."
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


def _check_same_channels(files: Swaths, ours: Variable, our_files: Swaths) -> None:
    assert ours.formula
    for name, operand in ours.formula.operands.items():
        if (theirs := same_dataset(files, operand, our_files)) != operand.name:
            raise UsageError(
                f"{name.word} is called {theirs} in the reference, so {ours.name} cannot be computed there in the same "
                "way. Give the reference's own NAME=EXPRESSION with `variable=`."
            )


def _is_same_band(ours: Entries, theirs: Entries) -> bool:
    key = next(key for key in FREQUENCY_KEYS if key in ours)
    sides = {each.get("polarization") for each in (ours, theirs)}
    if key not in theirs or (len(sides) > 1 and sides & {"V", "H"}):
        return False
    return abs(ours[key][0] - theirs[key][0]) < 0.06 and np.allclose(ours[key][1:-1], theirs[key][1:-1], rtol=0.05)
