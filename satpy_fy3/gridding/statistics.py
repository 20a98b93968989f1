"""Running statistics a cell: one granule's, their sum over granules, and the fields that they give."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from satpy_fy3.gridding import kernels
from satpy_fy3.gridding.placing import Placement
from satpy_fy3.gridding.quantities import Quantity
from satpy_fy3.science.microwave import to_decibels, to_power

STATISTICS = ("mean", "min", "max", "count", "latest")
_REDUCTIONS = {"mean": (kernels.ADD, 0.0), "min": (kernels.LEAST, np.inf), "max": (kernels.GREATEST, -np.inf)}


@dataclass
class Tally:
    """Running statistics for some cells, or with no `cells`, for the whole grid. A part that is None is all zeros.

    A swath's datasets have nearly the same counts and times. So one tally holds those of all the placed samples, and
    each dataset's holds only how it departs from them. Where none is missing, that takes no memory.
    """

    cells: np.ndarray | None = None
    count: np.ndarray | None = None
    time_sum: np.ndarray | None = None
    values: np.ndarray | None = None  # (component, cell): sums, extremes or the latest
    latest: np.ndarray | None = None


def check_statistic(quantity: Quantity, statistic: str) -> None:
    """Refuse what has no physical meaning."""
    if quantity.kind == "class" and statistic == "mean":
        raise ValueError(f"{quantity.name} holds flags or classes, which have no mean; use latest, min, max or count.")
    if quantity.kind == "angle" and statistic in ("min", "max"):
        raise ValueError(f"{quantity.name} is a direction, which has no {statistic}; use mean, latest or count.")


class Observations:
    """One granule's placed samples."""

    def __init__(self, placement: Placement, line_seconds: np.ndarray, width: int) -> None:
        self._placement, self._swath_size = placement, line_seconds.size * width
        self._size = placement.cells.size
        # The slots in rows that share a time, and those times.
        if placement.samples is None:
            self._rows = placement.slots.reshape(-1, width), line_seconds
        else:
            self._rows = placement.slots.reshape(-1, 1), line_seconds[placement.samples // width]
        #: The counts and times of all the samples.
        self.coverage = Tally(placement.cells, *kernels.count(*self._rows, self._size))

    def tally(self, quantity: Quantity, values: np.ndarray, statistic: str) -> list[Tally]:
        """Tally values on (y, x), (bands, y, x) or (view, y, x), less `coverage`. Each view is an observation."""
        values = values.reshape(-1, self._swath_size)
        if self._placement.samples is not None:
            values = values.take(self._placement.samples, axis=1)
        if quantity.bands:  # a sample counts in all the bands or in none
            values = np.where(np.isfinite(values).all(axis=0), values, np.nan)
        views = 1 if quantity.bands else len(values)
        values = values.reshape(len(values) // views, values.shape[1] * views)
        slots = np.tile(self._placement.slots, views) if views > 1 else self._placement.slots
        tallies, any_missing = [scaled(self.coverage, views - 1)] if views > 1 else [], True
        if statistic == "latest":
            seconds = np.tile(np.repeat(self._rows[1], self._rows[0].shape[1]), views)
            latest = _latest(values, slots, seconds, self._size)
            tallies.append(Tally(self._placement.cells, None, None, *latest))
        elif statistic != "count":
            components = _to_components(quantity, values) if statistic == "mean" else values
            reduced, any_missing = _reduce(statistic, components, slots, self._size)
            tallies.append(Tally(self._placement.cells, values=reduced))
        if any_missing:
            by_view = values[0].reshape(views, *self._rows[0].shape)
            used, count, time_sum = kernels.count_missing(*self._rows, by_view, self._size)
            tallies.append(Tally(self._placement.cells[used], -count, -time_sum))
        return tallies


def scaled(counts: Tally, factor: int) -> Tally:
    assert counts.count is not None
    assert counts.time_sum is not None
    return Tally(counts.cells, counts.count * factor, counts.time_sum * factor)


def add_tallies(total: Tally, parts: Iterable[Tally], statistic: str, size: int) -> None:
    """Add granules' tallies to the whole grid's, in place."""
    for part in parts:
        assert part.cells is not None
        if part.count is not None and part.time_sum is not None:
            if total.count is None or total.time_sum is None:
                total.count, total.time_sum = np.zeros(size, np.int32), np.zeros(size)
            kernels.reduce_into(total.count, part.cells, part.count, kernels.ADD)
            kernels.reduce_into(total.time_sum, part.cells, part.time_sum, kernels.ADD)
        if part.values is not None:
            _add_values(total, part.cells, part.values, part.latest, statistic, size)


def counts_and_times(coverage: Tally, own: Tally, size: int) -> dict[str, np.ndarray]:
    """Give what stands beside a field, by the ending of each one's name. The counts in `own` are used up."""
    count = np.zeros(size, np.int32) if own.count is None else own.count
    time_sum = np.zeros(size) if own.time_sum is None else own.time_sum
    if coverage.count is not None and coverage.time_sum is not None:
        count += coverage.count
        time_sum += coverage.time_sum
    np.putmask(time_sum, count == 0, np.nan)
    return {"_count": count, "_mean_time": np.divide(time_sum, count, out=time_sum)}


def finish(total: Tally, beside: dict[str, np.ndarray], quantity: Quantity, statistic: str) -> dict[str, np.ndarray]:
    """Give the field, with the ending "", and what stands beside it."""
    count = beside["_count"]
    if statistic == "count":
        return {"": count, **beside}
    components = 2 if (quantity.kind, statistic) == ("angle", "mean") else len(quantity.bands) or 1
    values = np.zeros((components, count.size)) if total.values is None else total.values
    if statistic == "mean":
        means = np.empty(values.shape, np.result_type(quantity.dtype, np.float32))
        with np.errstate(invalid="ignore", divide="ignore"):
            return {"": _from_components(quantity, np.divide(values, count, out=means)), **beside}
    if statistic == "latest":
        beside = {**beside, "_time": np.where(count > 0, np.nan if total.latest is None else total.latest, np.nan)}
    return {"": np.where(count > 0, values, quantity.attrs.get("_FillValue", np.nan)).astype(quantity.dtype), **beside}


def _add_values(
    total: Tally, cells: Any, values: np.ndarray, latest: np.ndarray | None, statistic: str, size: int
) -> None:
    if total.values is None:
        total.values = np.zeros((len(values), size))
        if statistic in ("min", "max"):
            total.values += _REDUCTIONS[statistic][1]
    if latest is None:
        for total_row, row in zip(total.values, values, strict=True):
            kernels.reduce_into(total_row, cells, row, _REDUCTIONS[statistic][0])
        return
    if total.latest is None:
        total.latest = np.full(size, -np.inf)
    newer = latest >= total.latest[cells]
    total.latest[cells[newer]] = latest[newer]
    total.values[:, cells[newer]] = values[:, newer]


def _reduce(statistic: str, rows: np.ndarray, slots: np.ndarray, size: int) -> tuple[np.ndarray, bool]:
    """Reduce each row by slot, and tell whether any value was missing."""
    operation, start = _REDUCTIONS[statistic]
    result = np.full((len(rows), size), start)
    missing = [kernels.reduce_into(into, slots, row, operation) for into, row in zip(result, rows, strict=True)]
    return result, any(missing)


def _latest(values: np.ndarray, slots: np.ndarray, seconds: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each slot's latest values and their time. Within one line, the last sample is the latest."""
    slots = np.where(np.isfinite(values[0]), slots, np.int32(-1))
    (latest,), _ = _reduce("max", seconds[None], slots, size)
    is_latest = seconds == np.append(latest, np.nan)[slots]
    (last,), _ = _reduce("max", np.where(is_latest, np.arange(slots.size), np.nan)[None], slots, size)
    result = np.full((len(values), size), np.nan)
    result[:, last >= 0] = values[:, last[last >= 0].astype(np.intp)]
    return result, latest


def _to_components(quantity: Quantity, values: np.ndarray) -> np.ndarray:
    """Give what can be summed: linear power for dB, and a unit vector for a direction."""
    if quantity.kind == "angle":
        radians = np.radians(values.astype(float))
        return np.concatenate([np.sin(radians), np.cos(radians)])
    return to_power(values) if quantity.kind == "decibel" else values


def _from_components(quantity: Quantity, means: np.ndarray) -> np.ndarray:
    if quantity.kind != "angle":
        return to_decibels(means) if quantity.kind == "decibel" else means
    # Directions that cancel have no mean.
    degrees = np.where(np.hypot(*means) > 1e-6, np.degrees(np.arctan2(*means)), np.nan)[None]
    if quantity.attrs["standard_name"] == "longitude":
        return degrees
    return (degrees % 360).astype(np.float32) % 360  # twice, as rounding can reach 360
