"""The rules by which an instrument's files are judged. docs/monitoring.md lists them."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.monitoring.baselines import Usual, Verdicts, against_history
from satpy_fy3.monitoring.channels import FEWEST_LINES
from satpy_fy3.monitoring.completeness import dataset_of
from satpy_fy3.monitoring.history import rows_of
from satpy_fy3.monitoring.zones import expected_scatter, is_opaque

_CLOCKS_DIFFER_BY = pd.Timedelta(days=1)
_SPREADS = 5  # standard deviations
#: A measure has jumped when it exceeds its usual value by this share. Five minutes of real data stay within 13% of
#: their orbit's noise.
_NOISE_SHARE = 0.3
_STRIPING_SHARE = 0.5
#: It must also rise by this many K: in a channel that sees the weather, and in one that does not.
_NOISE_STEP = (0.2, 0.02)
_STRIPING_STEP = (0.5, 0.1)
_FAR_SIDEBAND = 2  # GHz from the oxygen line, where MWHS sees clouds and the surface
_HUMIDITY_ABOVE = 150  # GHz
_LINES_FOR_NOISE = 80  # With fewer, the estimates scatter, so a jump must be larger.
_MORE_MISSING = 0.05  # of all the samples
_MORE_MISSING_LINES = 8  # Real orbits lose a few lines, which would be a large share of a short file.
_MORE_MISSING_OF_A_PRODUCT = 0.25  # of the values that it usually has. The weather changes how many those are.
_MOST_MISSING = 0.5  # of a channel or of the positions, whatever is usual
_NEARLY_ALL = 0.999
_MORE_STUCK_LINES = 4
_MOST_STUCK = 0.1  # of the lines, whatever is usual
#: K. Real scenes alone give up to 0.2 K in an opaque channel, and up to 1.7 K in the others.
_LEAST_STRIPE = (0.5, 3)
_STRIPE_OF_NOISE = 1.7
_STRIPE_OF_STRIPING = 6
#: K. The limb and a coast that runs along the track give steps across the scan too.
_LEAST_SCAN_STEP = (2, 8)
_LINES_FOR_A_SCAN_STEP = 80
_LEAST_TRUE_NOISE = 0.08  # K. What is measured below this is the scene of synthetic data.
_QUIETER = 2  # times less noise than usual, as when a stuck channel's last digit still varies
_FILES_OF_THE_EXPECTED_SCATTER = 3  # It counts for as much as the scatter of so many files.
_ZONES_OF_ONE_WEATHER = 2  # Neighbouring zones do not vary independently.


class Check(NamedTuple):
    """One kind of problem, for some channels or datasets. A check of the whole file has one name, which is empty."""

    kind: str
    names: list[str]
    verdicts: Verdicts


@dataclass
class Review:
    """All the checks of one instrument."""

    instrument: str
    files: pd.DataFrame  # file, start_time, end_time, lines and stamp
    #: Each channel's frequency and polarization in words, by its name. A dataset that is no channel has an empty text.
    labels: dict[str, str]
    checks: list[Check]
    has_values: bool  # besides its positions
    #: The datasets that the files have, but always without a value.
    empty: list[str]
    #: The files whose times lie in the future. They are not among the others, unless there are no others.
    of_the_future: pd.DataFrame

    @property
    def newest_line(self) -> pd.Timestamp:
        return self.files["end_time"].max()

    def verdicts_of(self, name: str) -> dict[str, Verdicts]:
        """Return one channel's verdicts on each file, by the kind of check."""
        return {
            check.kind: Verdicts(*(array[:, check.names.index(name)] for array in check.verdicts))
            for check in self.checks
            if name in check.names
        }


def reviews_of(history: xr.Dataset, now: pd.Timestamp) -> list[Review]:
    reviews = []
    for name in history["instrument"].values:
        rows = rows_of(history, name)
        # The newest file is the one that ends last, also if a short piece begins after it does.
        rows = rows.isel(file=np.argsort(rows["end_time"].values, kind="stable"))
        is_future = rows["start_time"].values > now + _CLOCKS_DIFFER_BY
        of_the_future = _files_of(rows)[is_future]
        reviews.append(_review(name, rows if is_future.all() else rows.isel(file=~is_future), of_the_future))
    return reviews


def _files_of(rows: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: rows[name].values for name in ("file", "start_time", "end_time", "lines", "stamp")})


class _Table:
    """The part of one of the history's tables that refers to some files, as arrays on (file, name)."""

    def __init__(self, rows: xr.Dataset, dim: str, names: str) -> None:
        self._rows = rows
        self._dim = dim
        row = pd.Index(rows["file_key"].values).get_indexer(rows[f"{dim}_key"].values)
        self._own = np.flatnonzero(row >= 0)
        self._row = row[self._own]
        self._column, distinct = pd.factorize(rows[f"{dim}_{names}"].values[self._own])
        self.names: list[str] = distinct.tolist()
        self.times = rows["end_time"].values
        self.lines = rows["lines"].values[:, None]

    def __getitem__(self, measure: str) -> np.ndarray:
        """Return a measure. It is NaN for a file that lacks it or is too short to judge."""
        stored = self._rows[f"{self._dim}_{measure}"].values
        values = np.full((self.times.size, len(self.names), *stored.shape[1:]), np.nan, "f4")
        values[self._row, self._column] = stored[self._own]
        values[self.lines[:, 0] < FEWEST_LINES] = np.nan
        return values

    def newest(self, measure: str) -> list:
        """Return what the newest file that has each name says of it."""
        last = pd.Series(self._own).groupby(self._column).last()
        return self._rows[f"{self._dim}_{measure}"].values[last.to_numpy()].tolist()


def _review(instrument: str, rows: xr.Dataset, of_the_future: pd.DataFrame) -> Review:
    channels = _Table(rows, "entry", "channel")
    datasets = _Table(rows, "share", "dataset")
    labels = {}
    for name, label, frequency in zip(
        channels.names, channels.newest("label"), channels.newest("frequency"), strict=True
    ):
        labels[name] = label or f"{frequency:.5g} GHz"  # Format 1 has no label.
    checks = _checks_of_channels(channels, datasets) if channels.names else _checks_of_datasets(datasets)
    labels |= {name: "" for check in checks for name in check.names if name not in labels}
    checks = [*_checks_of_files(rows, bool(channels.names)), *checks]
    has_values = bool(channels.names or datasets.names or rows["blank"].any() or rows["may_be_blank"].any())
    empty = _empty_datasets(datasets, labels)
    return Review(instrument, _files_of(rows), labels, checks, has_values, empty, of_the_future)


def _empty_datasets(table: _Table, judged: Collection[str]) -> list[str]:
    is_present = (table["is_absent"] == 0).any(axis=0)
    present = dict.fromkeys(dataset_of(name) for name in itertools.compress(table.names, is_present))
    with_values = set(map(dataset_of, judged))
    return [name for name in present if name not in with_values]


def _checks_of_files(rows: xr.Dataset, has_channels: bool) -> list[Check]:
    lines = rows["lines"].values[:, None]
    is_long = lines >= FEWEST_LINES
    positions = np.where(is_long, rows["missing_positions"].values[:, None], np.nan)
    checks = []
    if np.isfinite(positions).any() or has_channels:
        most = _MOST_MISSING if has_channels else _NEARLY_ALL  # Other products may have cells that are never placed.
        checks.append(Check("positions", [""], _missing(rows["end_time"].values, positions, lines, most)))
    if not has_channels and (rows["blank"].any() or rows["share_key"].isin(rows["file_key"]).any()):
        is_blank = rows["blank"].values[:, None]
        is_clear = is_long & ~(is_blank & rows["may_be_blank"].values[:, None])
        checks.append(Check("blank", [""], _yes_or_no(np.where(is_clear, is_blank, np.nan))))
    return checks


def _checks_of_channels(table: _Table, absent: _Table) -> list[Check]:
    """`absent` has the channels that a file lacks. Such a channel has failed if any other file has it."""
    failed = table["failed"]
    for name, missing in zip(absent.names, absent["missing"].T, strict=True):
        if name in table.names:
            failed[missing == 1, table.names.index(name)] = 1

    def of_working(measure: str) -> np.ndarray:
        values = table[measure]
        values[failed == 1] = np.nan
        return values

    frequencies = table.newest("frequency")
    scatter = np.array(list(map(expected_scatter, frequencies, table.newest("polarization"))))
    opaque = np.array(list(map(is_opaque, frequencies)))
    valid_lines = (table.lines * (1 - table["missing_fraction"]) - np.nan_to_num(table["stuck_lines"])).clip(1)
    noise = of_working("noise")
    striping = of_working("striping")
    # Noise alone makes offsets too, and so does the ordinary striping.
    by_chance = _STRIPE_OF_NOISE * noise
    ordinary = np.fmax(by_chance, _STRIPE_OF_STRIPING * striping)
    scan_steps = np.where(valid_lines >= _LINES_FOR_A_SCAN_STEP, of_working("scan_step"), np.nan)
    verdicts = {
        "failed": _yes_or_no(failed),
        "missing": _missing(table.times, of_working("missing_fraction"), table.lines, _MOST_MISSING),
        "stuck": _stuck(table.times, of_working("stuck_lines") / table.lines, table.lines),
        "mean": _mean(table.times, of_working("zone_median"), scatter),
        "stripe": _stripe(table.times, of_working("strongest_stripe"), np.where(opaque, *_LEAST_STRIPE), ordinary),
        "scan": _stripe(table.times, scan_steps, np.where(opaque, *_LEAST_SCAN_STEP), by_chance),
        **_checks_of_noise(table, noise, striping, valid_lines),
    }
    return [Check(kind, table.names, each) for kind, each in verdicts.items()]


def _checks_of_noise(table: _Table, noise: np.ndarray, striping: np.ndarray, lines: np.ndarray) -> dict[str, Verdicts]:
    sees_weather = np.array(table.newest("sideband")) >= _FAR_SIDEBAND
    sees_weather |= np.array(table.newest("frequency")) > _HUMIDITY_ABOVE
    leeway = np.maximum(_LINES_FOR_NOISE / lines, 1)
    noise_step = leeway * np.where(sees_weather, *_NOISE_STEP)
    # The noise is subtracted from the striping, but its chance share is not. This is five standard deviations of that.
    striping_step = np.fmax(leeway * np.where(sees_weather, *_STRIPING_STEP), 0.7 * noise / lines**0.25)
    return {
        "noise": _jump(table.times, noise, leeway * _NOISE_SHARE, noise_step),
        "striping": _jump(table.times, striping, leeway * _STRIPING_SHARE, striping_step),
        "quiet": _quiet(table.times, noise),
    }


def _checks_of_datasets(table: _Table) -> list[Check]:
    """Judge the missing shares. A dataset that never has a value, such as a wind over land, is left out."""
    shares = table["missing"]
    has_values = (shares < 1 - _MORE_MISSING).any(axis=0)
    shares = shares[:, has_values]
    has_had_values = np.zeros(shares.shape[1], bool)

    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        # However much a dataset varies, it has a problem if it once had values as a rule, and now has none.
        has_had_values[usual.level < 1 - _MORE_MISSING] = True
        of_a_total_loss = np.where(has_had_values, _NEARLY_ALL, np.nan)
        of_the_weather = _MORE_MISSING_OF_A_PRODUCT * (1 - usual.level)
        limit = usual.level + np.maximum(_margin_of_missing(usual, table.lines[rows]), of_the_weather)
        return Verdicts(shares[rows], usual.level, np.where(limit < 1, limit, of_a_total_loss))

    names = np.array(table.names, object)[has_values].tolist()
    return [Check("missing", names, against_history(table.times, shares, rule))] if names else []


def _margin_of_missing(usual: Usual, lines: np.ndarray) -> np.ndarray:
    """Return by how much a missing share may exceed its usual level."""
    return np.maximum(np.maximum(_MORE_MISSING, _SPREADS * usual.spread), _MORE_MISSING_LINES / lines)


def _yes_or_no(marks: np.ndarray) -> Verdicts:
    return Verdicts(marks, np.zeros_like(marks), np.full_like(marks, 0.5))


def _missing(times: np.ndarray, shares: np.ndarray, lines: np.ndarray, most: float) -> Verdicts:
    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        margin = _margin_of_missing(usual, lines[rows])
        return Verdicts(shares[rows], usual.level, np.fmin(usual.level + margin, most))

    return against_history(times, shares, rule)


def _stuck(times: np.ndarray, shares: np.ndarray, lines: np.ndarray) -> Verdicts:
    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        allowed = np.minimum(np.nan_to_num(usual.level + _SPREADS * usual.spread), _MOST_STUCK)
        return Verdicts(shares[rows], usual.level, allowed + (_MORE_STUCK_LINES + 0.5) / lines[rows])

    return against_history(times, shares, rule)


def _jump(times: np.ndarray, values: np.ndarray, share: np.ndarray, step: np.ndarray) -> Verdicts:
    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        return Verdicts(values[rows], usual.level, usual.level + np.maximum(usual.level * share[rows], step[rows]))

    return against_history(times, values, rule)


def _quiet(times: np.ndarray, noise: np.ndarray) -> Verdicts:
    """The measure is the inverse of the noise, so that here too a high value is bad."""
    inverse = 1 / noise.clip(0.001)

    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        limit = np.where(usual.level < 1 / _LEAST_TRUE_NOISE, _QUIETER * usual.level, np.nan)
        return Verdicts(inverse[rows], usual.level, limit)

    return against_history(times, inverse, rule)


def _stripe(times: np.ndarray, stripes: np.ndarray, least: np.ndarray, ordinary: np.ndarray) -> Verdicts:
    """A stripe is strong if it is twice the usual one, and above the `ordinary` ones that its file has by chance."""

    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        strong = np.fmin(np.maximum(2 * usual.level, least), 4 * least)
        return Verdicts(stripes[rows], usual.level, np.fmax(strong, ordinary[rows]))

    return against_history(times, stripes, rule)


def _mean(times: np.ndarray, medians: np.ndarray, scatter: np.ndarray) -> Verdicts:
    """Average each zone's difference from its usual level. The zones that the weather moves least count most."""

    def rule(rows: np.ndarray, usual: Usual) -> Verdicts:
        differences = medians[rows] - usual.level
        is_known = np.isfinite(differences)
        weights = np.where(is_known, 1 / _variances(usual, scatter), 0)
        total = np.where(is_known.any(axis=2), weights.sum(axis=2), np.nan)
        difference = np.nansum(weights * differences, axis=2) / total
        alike = np.minimum(is_known.sum(axis=2), _ZONES_OF_ONE_WEATHER)
        return Verdicts(difference, 0 * difference, _SPREADS * np.sqrt(alike / total))

    return against_history(times, medians, rule, fewest_files=1)


def _variances(usual: Usual, expected: np.ndarray) -> np.ndarray:
    """Return the variance of each zone's difference from its usual level. A short history relies on `expected`."""
    files = usual.files.clip(1)
    trust = (files - 1) / (files - 1 + _FILES_OF_THE_EXPECTED_SCATTER)
    of_one_file = trust * usual.spread**2 + (1 - trust) * expected**2
    of_one_file = np.maximum(of_one_file, (expected / 2) ** 2)  # A quiet month does not rule out a change of weather.
    return of_one_file * (1 + 1 / files)  # The usual level is uncertain too.
