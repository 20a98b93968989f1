"""What monitoring measures in one channel of a sounder or of MWRI."""

import re
from typing import NamedTuple

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.monitoring.zones import Zones, is_opaque
from satpy_fy3.science import sounder_health

VIEW_LINES = 200
#: A file with fewer lines is too short to judge.
FEWEST_LINES = 5
#: GHz. There the scene may add to the noise. Outside these and the opaque channels, it hides the noise.
_NOISE_IS_BOUNDED = (118.75, 183.31)


class Scan(NamedTuple):
    """What the channels of one swath share."""

    even: np.ndarray  # marks each run of three lines that has no gap in it
    zones: Zones
    zenith: np.ndarray | None  # of each position of a sounder


class ChannelHealth(NamedTuple):
    label: str
    polarization: str
    frequency: float
    sideband: float
    mean: float
    missing_fraction: float
    failed: bool
    noise: float
    striping: float
    stuck_lines: float
    strongest_stripe: float
    scan_step: float
    zone_median: np.ndarray
    scan_bias: np.ndarray


def health_of(channel: DatasetSpec, frequency: float, temperatures: np.ndarray, scan: Scan) -> ChannelHealth:
    valid = np.isfinite(temperatures)
    values = temperatures[valid]
    stuck = sounder_health.stuck_lines(temperatures)
    if stuck.any():  # They would spoil the other measures, and be reported several times.
        temperatures = np.where(stuck[:, None], np.nan, temperatures)
        valid &= ~stuck[:, None]
    # A stuck position counts as its share of the other lines.
    stuck_lines = stuck.sum() + (~stuck).sum() * sounder_health.stuck_positions(temperatures).mean()
    noise = sounder_health.noise(temperatures, scan.even)
    failed = len(temperatures) >= FEWEST_LINES and sounder_health.has_failed(values, temperatures.size, noise)
    if failed or scan.zenith is None or not (is_opaque(frequency) or frequency in _NOISE_IS_BOUNDED):
        noise = np.nan
    striping = np.nan
    bias = np.full(0 if scan.zenith is None else scan.zenith.size, np.nan, np.float32)
    if scan.zenith is not None and not failed and valid.any():
        means = sounder_health.means_of(temperatures, valid)
        bias[:] = sounder_health.scan_bias(means, scan.zenith)
        striping = sounder_health.striping(means, scan.even, noise)
    return ChannelHealth(
        label=_label(channel),
        polarization=channel.attrs.get("polarization", ""),
        frequency=frequency,
        sideband=channel.attrs.get("frequency_double_sideband", (0, 0))[1],
        mean=float(values.mean(dtype=float)) if values.size else np.nan,
        missing_fraction=1 - values.size / temperatures.size,
        failed=failed,
        noise=noise,
        striping=striping,
        stuck_lines=stuck_lines,
        strongest_stripe=sounder_health.strongest_stripe(temperatures, scan.even),
        scan_step=sounder_health.strongest_step_across(temperatures),
        zone_median=scan.zones.medians(temperatures, frequency),
        scan_bias=bias,
    )


def _label(channel: DatasetSpec) -> str:
    """Return the frequency with its sidebands, which tell the channels at one frequency apart."""
    return re.sub(" brightness temperature.*", "", channel.attrs["long_name"]).replace("+/-", "±")


def zenith_by_position(angles: np.ndarray | None, positions: int) -> np.ndarray:
    """Return the mean zenith angles. Without them, those of a scan to 50 degrees give nearly the same smooth curve."""
    if angles is not None:
        valid = abs(angles) < 85
        if valid.any(axis=0).all():
            return abs(angles).mean(axis=0, where=valid, dtype=float)
    return np.degrees(np.arcsin(1.13 * np.sin(np.radians(np.linspace(-50, 50, positions)))))


def without_the_scene(temperatures: np.ndarray) -> np.ndarray:
    """Return the fullest stretch of lines, minus each position's mean over the 15 lines around."""
    from scipy.ndimage import uniform_filter1d

    count = min(VIEW_LINES, len(temperatures))
    first = np.convolve(np.isfinite(temperatures).sum(axis=1), np.ones(count), "valid").argmax()
    lines = temperatures[first : first + count]
    sums = uniform_filter1d(np.nan_to_num(lines), 15, 0, float)
    weights = uniform_filter1d(np.isfinite(lines) * 1.0, 15, 0, float)
    return (lines - sums / weights.clip(1e-6)).astype(np.float32)
