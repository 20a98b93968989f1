"""What monitoring measures in one file."""

import datetime as dt
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.errors import FormatError, printable
from satpy_fy3.granules.granule import Granule
from satpy_fy3.inspection.gaps import covered_times, shortest_gap
from satpy_fy3.inspection.summary import flag_shares
from satpy_fy3.monitoring.channels import ChannelHealth, Scan, health_of, without_the_scene, zenith_by_position
from satpy_fy3.monitoring.completeness import AS_A_WHOLE, missing_shares, must_have_values, parts_of
from satpy_fy3.monitoring.departures import Background, Departures, has_ocean_channels
from satpy_fy3.monitoring.stamps import WITH_BACKGROUND
from satpy_fy3.monitoring.zones import Zones
from satpy_fy3.swaths.lines import headings, line_seconds
from satpy_fy3.times import Window


@dataclass
class Measures:
    """One file's row in the history."""

    file: str
    stamp: str
    granule: str
    version: int
    instrument: str
    platform: str
    synthetic: bool
    start_time: dt.datetime
    end_time: dt.datetime
    shortest_gap: float
    covered: list[Window]
    lines: int
    is_sounder: bool
    noise_is_upper_bound: bool
    #: Whether it has no value at all, and whether the surface that it crosses can explain that.
    blank: bool = False
    may_be_blank: bool = False
    missing_positions: float = np.nan
    #: The missing share of each dataset that is not in `channels`.
    missing: dict[str, float] = field(default_factory=dict)
    #: The names in `missing` that the file does not have at all.
    absent: set[str] = field(default_factory=set)
    channels: dict[str, ChannelHealth] = field(default_factory=dict)
    flags: dict[str, float] = field(default_factory=dict)
    #: The name of the channel with the strongest stripes, and some of its lines without the smooth scene.
    view: tuple[str, np.ndarray] | None = None
    departures: Departures | None = None


def measure(granule: Granule, stamp: str, background: Background | None) -> Measures:
    if doubt := next(filter(None, map(granule.time_doubt, granule.times)), ""):
        granule.warn_once("estimated times", f"the gaps around it are only estimates. Its times are taken from {doubt}")
    sensor = granule.file_type.sensor
    measures = Measures(
        file=printable(os.path.basename(granule.source.name)),
        stamp=stamp,
        granule=granule.identity,
        version=granule.version,
        instrument=_instrument(granule),
        platform=granule.platform_name,
        synthetic=granule.is_synthetic,
        start_time=granule.start_time,
        end_time=granule.end_time,
        shortest_gap=shortest_gap(granule).total_seconds(),
        covered=covered_times(granule),
        lines=max(times.size for times in granule.times.values()),
        is_sounder=sensor.startswith(("mwts", "mwhs")) and bool(granule.file_type.centres),
        noise_is_upper_bound=sensor.startswith("mwhs"),
    )
    arrays = _Arrays(granule, _flags(granule) if measures.is_sounder else [])
    measures.missing_positions = _missing_positions(arrays)
    if granule.file_type.centres:
        _measure_channels(granule, arrays, measures)
    else:
        _measure_datasets(granule, arrays, measures)
    if background and has_ocean_channels({each.name for each in granule.fields}):
        measures.departures = background.departures(granule)
        measures.stamp += WITH_BACKGROUND * bool(measures.departures)
    return measures


def _instrument(granule: Granule) -> str:
    """Name the series that a file belongs to. A file of one series cannot fill a gap in another."""
    file_type = granule.file_type
    words = [granule.platform_name, file_type.sensor.upper().replace("WINDRAD", "WindRAD")]
    if file_type.format == "generic":
        words.append(f"({granule.name_info['product']})")
    elif file_type.format == "bufr":
        words.append("BUFR")
    elif not file_type.sensor.startswith(("mwts", "mwhs")):
        words.append(f"({file_type.name})")
    return " ".join(words)


def _measurements(granule: Granule) -> list[DatasetSpec]:
    """Return what a file of this type should have. A dataset that is missing wherever it does not rain is left out."""
    fields = [each for each in granule.file_type.fields.values() if each.measurement and each.stored_as]
    return [each for each in fields if not (each.by_name_only or each.needs_echo or each.per_event)]


def _flags(granule: Granule) -> list[DatasetSpec]:
    flags = [each for each in granule.fields if each.attrs.get("standard_name", "").endswith("_flag")]
    return [each for each in flags if not each.by_name_only]


class _Arrays:
    """The datasets of a file that are measured. The file is opened once for them all."""

    def __init__(self, granule: Granule, flags: Sequence[DatasetSpec]) -> None:
        granule.warns_of_codes = False  # They matter only to a mean.
        self._granule = granule
        self.flags = flags
        self.measurements = [each for each in _measurements(granule) if each.key in granule.shapes]
        self.zenith = next((each for each in granule.fields if each.name == "satellite_zenith_angle"), None)
        # An occultation's tangent points are computed, and many of its rays have none.
        swaths = [swath for swath in granule.swaths if swath.is_placed and not (swath.area or granule.is_one_event)]
        coordinates = {swath.name: granule.file_type.coordinates(swath) for swath in swaths}
        wanted = [*self.measurements, *flags, *(axis for axes in coordinates.values() for axis in axes)]
        if self.zenith and granule.file_type.centres:
            wanted.append(self.zenith)
        self._fetched = granule.fetch({name for each in wanted for name in granule.inputs(each)})
        #: The longitudes and latitudes of each swath that stores them.
        self.places = {name: [self[axis] for axis in axes] for name, axes in coordinates.items()}

    def __getitem__(self, dataset: DatasetSpec) -> np.ndarray:
        """A dataset that the reader refuses for its impossible values is missing, and the others still count."""
        try:
            return self._granule.decode(dataset, self._fetched)
        except FormatError as error:
            self._granule.source.check_unchanged()
            self._granule.warn_once("failed", error.cause)
            return np.full(self._granule.shapes[dataset.key], dataset.missing, dataset.dtype)

    def known(self, dataset: DatasetSpec) -> np.ndarray:
        """Mark the samples that have a value in any of their views or layers."""
        values = self[dataset]
        known = values != dataset.missing if dataset.is_integer else np.isfinite(values)
        return known.any(axis=0) if known.ndim == 3 else known


def _missing_positions(arrays: _Arrays) -> float:
    """A position that repeats the one in the line before is frozen, and counts as missing."""
    shares = []
    for lons, lats in arrays.places.values():
        is_lost = np.isnan(lons + lats)
        if lats.shape[1] > 1:  # Points may be at one place.
            is_lost[1:] |= (lons[1:] == lons[:-1]) & (lats[1:] == lats[:-1])
        shares.append(np.count_nonzero(is_lost) / is_lost.size)
    return max(shares, default=np.nan)


def _measure_channels(granule: Granule, arrays: _Arrays, measures: Measures) -> None:
    swaths = {channel.swath for channel in arrays.measurements}
    scans = {swath: _scan(granule, swath, arrays, measures.is_sounder) for swath in swaths}
    most_striped = None
    most_striping = -np.inf
    for channel in arrays.measurements:
        temperatures = arrays[channel]
        health = health_of(channel, granule.file_type.centres[channel.name], temperatures, scans[channel.swath])
        measures.channels[channel.name] = health
        if health.striping > most_striping:
            most_striped = channel.name, temperatures
            most_striping = health.striping
    if most_striped:
        measures.view = most_striped[0], without_the_scene(most_striped[1])
    for flag in arrays.flags:
        values = arrays[flag]
        shares = flag_shares(flag, values[..., :1] if flag.per == ("line",) else values)
        measures.flags |= {f"{flag.name}: {meaning}": share for meaning, share in shares.items()}
    measures.missing = {each.name: 1 for each in _measurements(granule) if each.name not in measures.channels}
    measures.absent = set(measures.missing)
    measures.blank = all(health.missing_fraction == 1 for health in measures.channels.values())


def _scan(granule: Granule, swath: SwathSpec, arrays: _Arrays, is_sounder: bool) -> Scan:
    seconds = line_seconds(granule, swath.name, granule.start_time)
    steps = np.diff(seconds)
    period = np.median(steps) if steps.size else 0
    regular = abs(steps - period) <= period / 2
    lons, lats = arrays.places[swath.name]
    zones = Zones(lons, lats, headings(granule, swath.name, lats, seconds), is_conical=not is_sounder)
    zenith = None
    if is_sounder:
        zenith = zenith_by_position(arrays[arrays.zenith] if arrays.zenith else None, lats.shape[1])
    return Scan(regular[1:] & regular[:-1], zones, zenith)


def _measure_datasets(granule: Granule, arrays: _Arrays, measures: Measures) -> None:
    parts = {swath.name: AS_A_WHOLE for swath in granule.swaths}
    parts |= {name: parts_of(lons, lats) for name, (lons, lats) in arrays.places.items() if lats.shape[1] > 1}
    of_the_first = next(iter(parts.values()))
    expected = _measurements(granule)
    uses = Counter(dataset.name for dataset in expected)
    measures.blank = bool(expected)
    measures.may_be_blank = not must_have_values(of_the_first)
    for dataset in expected:
        name = dataset.name
        if uses[name] > 1:
            name += f" at {dataset.swath.resolution / 1000:g} km"
        known = arrays.known(dataset) if dataset in arrays.measurements else None
        shares = missing_shares(name, known, parts.get(dataset.swath.name, of_the_first))
        measures.missing |= shares
        if known is None:
            measures.absent.update(shares)
        elif known.any():
            measures.blank = False
