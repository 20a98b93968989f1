"""What monitoring measures in one file."""

import datetime as dt
import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.errors import FormatError, printable
from satpy_fy3.formats.source import Source
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.inspection.gaps import covered_times, shortest_gap
from satpy_fy3.inspection.summary import flag_shares
from satpy_fy3.monitoring.departures import Background, Departures, has_ocean_channels
from satpy_fy3.science import sounder_health
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.times import Window

VIEW_LINES = 200
#: The end of the stamp of a file that has been compared with a model.
WITH_BACKGROUND = " with background"
#: GHz. At other frequencies the scene varies more from sample to sample than the noise does.
_NOISE_IS_MEASURED = (54.3, 57.7)
_NOISE_IS_BOUNDED = (118.75, 183.31)


class ChannelHealth(NamedTuple):
    frequency: float
    mean: float
    missing_fraction: float
    failed: bool
    noise: float
    striping: float
    file_scan_bias: np.ndarray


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
    noise_is_upper_bound: bool
    channels: dict[str, ChannelHealth] = field(default_factory=dict)
    flags: dict[str, float] = field(default_factory=dict)
    #: The name of the channel with the strongest stripes, and some of its lines without the smooth scene.
    view: tuple[str, np.ndarray] | None = None
    departures: Departures | None = None


def stamp_of(filename: Filename) -> str:
    """Return text that changes when a file is replaced. Finding it does not open the file."""
    name = printable(os.path.basename(str(filename)))
    try:
        return " ".join([name, *map(str, Source(filename).stamp)])
    except FormatError:  # Opening the file reports it.
        return name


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
        noise_is_upper_bound=sensor.startswith("mwhs"),
    )
    if sensor.startswith(("mwts", "mwhs")) and granule.file_type.centres:
        _measure_sounder(granule, measures)
    elif background and has_ocean_channels({each.name for each in granule.fields}):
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


def _measure_sounder(granule: Granule, measures: Measures) -> None:
    channels = [each for each in granule.fields if each.measurement]
    flags = [each for each in granule.fields if each.attrs.get("standard_name", "").endswith("_flag")]
    flags = [each for each in flags if not each.by_name_only]
    angles = [each for each in granule.fields if each.name == "satellite_zenith_angle"]
    fetched = granule.fetch({name for each in (*channels, *flags, *angles) for name in granule.inputs(each)})
    for flag in flags:
        shares = flag_shares(flag, granule.decode(flag, fetched))
        measures.flags |= {f"{flag.name}: {meaning}": share for meaning, share in shares.items()}
    swath = granule.swaths[0]
    zenith = _zenith_by_position([granule.decode(each, fetched) for each in angles], granule.swath_shape(swath)[1])
    steps = np.diff(line_seconds(granule, swath.name, granule.start_time))
    regular = abs(steps - np.median(steps)) <= np.median(steps) / 2 if steps.size else steps > 0
    temperatures = {each.name: _temperatures(granule, each, fetched) for each in channels}
    for name, values in temperatures.items():
        measures.channels[name] = _health(values, granule.file_type.centres[name], regular[1:] & regular[:-1], zenith)
    stripes = {name: each.striping for name, each in measures.channels.items() if np.isfinite(each.striping)}
    if stripes:
        worst = max(stripes, key=stripes.__getitem__)
        measures.view = worst, _without_the_scene(temperatures[worst])


def _temperatures(granule: Granule, channel: DatasetSpec, fetched: Fetched) -> np.ndarray:
    """Return a channel.

    One that the reader refuses for its impossible values has failed, and the others still count.
    """
    try:
        return granule.decode(channel, fetched)
    except FormatError as error:
        granule.source.check_unchanged()
        granule.warn_once("failed", error.cause)
        return np.full(granule.shapes[channel.key], np.nan, np.float32)


def _health(temperatures: np.ndarray, frequency: float, even: np.ndarray, zenith: np.ndarray) -> ChannelHealth:
    valid = np.isfinite(temperatures)
    values = temperatures[valid]
    noise, striping, bias = sounder_health.noise(temperatures, even), np.nan, np.full(zenith.size, np.nan, np.float32)
    failed = sounder_health.has_failed(values, temperatures.size, noise)
    is_opaque = _NOISE_IS_MEASURED[0] < frequency < _NOISE_IS_MEASURED[1] or frequency in _NOISE_IS_BOUNDED
    if failed or not is_opaque:
        noise = np.nan
    if not failed:
        working, lines = sounder_health.whole_lines(temperatures, valid)
        bias[working] = sounder_health.scan_bias(lines, zenith[working])
        striping = sounder_health.striping(lines, even, noise)
    mean = float(values.mean(dtype=float)) if values.size else np.nan
    return ChannelHealth(frequency, mean, 1 - values.size / temperatures.size, failed, noise, striping, bias)


def _zenith_by_position(angles: list[np.ndarray], positions: int) -> np.ndarray:
    """Return the mean zenith angles. Without them, those of a scan to 50 degrees give nearly the same smooth curve."""
    if angles and (valid := abs(angles[0]) < 85).any(axis=0).all():
        return abs(angles[0]).mean(axis=0, where=valid, dtype=float)
    return np.degrees(np.arcsin(1.13 * np.sin(np.radians(np.linspace(-50, 50, positions)))))


def _without_the_scene(temperatures: np.ndarray) -> np.ndarray:
    """Return the fullest stretch of lines, minus each position's mean over the 15 lines around."""
    from scipy.ndimage import uniform_filter1d

    count = min(VIEW_LINES, len(temperatures))
    first = np.convolve(np.isfinite(temperatures).sum(axis=1), np.ones(count), "valid").argmax()
    lines = temperatures[first : first + count]
    sums, weights = (uniform_filter1d(each, 15, 0, float) for each in (np.nan_to_num(lines), np.isfinite(lines) * 1.0))
    return (lines - sums / weights.clip(1e-6)).astype(np.float32)
