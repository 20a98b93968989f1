"""Running statistics a cell: one granule's, their sum over granules, and the fields that they give."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satpy_fy3.gridding.placing import Placement
from satpy_fy3.gridding.quantities import Quantity
from satpy_fy3.science.microwave import to_decibels, to_power

STATISTICS = ("mean", "min", "max", "count", "latest")
_REDUCTIONS = {"mean": (np.add, 0.0), "min": (np.minimum, np.inf), "max": (np.maximum, -np.inf)}


@dataclass
class Tally:
    """Running statistics for some cells, or with no `cells`, for the whole grid."""

    cells: np.ndarray | None
    count: np.ndarray
    time_sum: np.ndarray
    values: np.ndarray  # (component, cell): sums, extremes or the latest
    latest: np.ndarray | None = None


def check_statistic(quantity: Quantity, statistic: str) -> None:
    """Refuse what has no physical meaning."""
    if quantity.kind == "class" and statistic == "mean":
        raise ValueError(f"{quantity.name} holds flags or classes, which have no mean; use latest, min, max or count.")
    if quantity.kind == "angle" and statistic in ("min", "max"):
        raise ValueError(f"{quantity.name} is a direction, which has no {statistic}; use mean, latest or count.")


class Observations:
    """One granule's placed samples. What its datasets have in common is worked out once."""

    def __init__(self, placement: Placement, line_seconds: np.ndarray, width: int) -> None:
        self._placement, self._line_seconds, self._width = placement, line_seconds, width
        self._slots, self._size = placement.slots, placement.cells.size

    def tally(self, quantity: Quantity, values: np.ndarray, statistic: str) -> Tally:
        """Tally values on (y, x), (bands, y, x) or (view, y, x). Each view is an observation of its own."""
        values = values.reshape(-1, self._line_seconds.size * self._width)
        if self._placement.samples is not None:
            values = values.take(self._placement.samples, axis=1)
        views = 1 if quantity.bands else len(values)
        values = values.reshape(len(values) // views, -1)
        slots, seconds, (count, time_sum) = self._slots, self._seconds, self._totals
        if views > 1:
            slots, seconds, count, time_sum = np.tile(slots, views), np.tile(seconds, views), count * views, time_sum * views
        if values.size and not (np.isfinite(values.min()) and np.isfinite(values.max())):
            present = np.isfinite(values).all(axis=0)
            # Missing values are usually few, so it is quicker to take them off the totals than to count afresh.
            gone = np.flatnonzero(~present)
            count = count - np.bincount(slots[gone], minlength=self._size).astype(count.dtype)
            time_sum = np.where(count > 0, time_sum - np.bincount(slots[gone], seconds[gone], self._size), 0)
            values, slots, seconds = values.compress(present, axis=1), slots[present], seconds[present]
        tally = Tally(self._placement.cells, count, time_sum, np.empty((0, self._size)))
        if statistic == "latest":
            tally.values, tally.latest = _latest(values, slots, seconds, self._size)
        elif statistic != "count":
            components = _to_components(quantity, values) if statistic == "mean" else values
            tally.values = np.stack([_reduce(statistic, row, slots, self._size) for row in components])
        return tally

    @cached_property
    def _seconds(self) -> np.ndarray:
        if self._placement.samples is None:
            return np.repeat(self._line_seconds, self._width)
        return self._line_seconds[self._placement.samples // self._width]

    @cached_property
    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        count = np.bincount(self._slots, minlength=self._size).astype(np.int32)
        return count, np.bincount(self._slots, self._seconds, self._size)


def empty_tally(quantity: Quantity, statistic: str, size: int) -> Tally:
    components = 2 if (quantity.kind, statistic) == ("angle", "mean") else len(quantity.bands) or 1
    values = np.zeros((0 if statistic == "count" else components, size))
    if statistic in ("min", "max"):
        values += _REDUCTIONS[statistic][1]
    latest = np.full(size, -np.inf) if statistic == "latest" else None
    return Tally(None, np.zeros(size, np.int32), np.zeros(size), values, latest)


def add_tallies(total: Tally, parts: Iterable[Tally], statistic: str) -> None:
    """Add granules' tallies to the whole grid's, in place."""
    for part in parts:
        assert part.cells is not None
        np.add.at(total.count, part.cells, part.count)
        np.add.at(total.time_sum, part.cells, part.time_sum)
        if total.latest is not None and part.latest is not None:
            newer = part.latest >= total.latest[part.cells]
            total.latest[part.cells[newer]] = part.latest[newer]
            total.values[:, part.cells[newer]] = part.values[:, newer]
        else:
            for total_row, row in zip(total.values, part.values, strict=True):
                _REDUCTIONS[statistic][0].at(total_row, part.cells, row)


def finish(total: Tally, quantity: Quantity, statistic: str) -> dict[str, np.ndarray]:
    """Give the field and what stands beside it, by the ending of each one's name. The tally is used up."""
    with np.errstate(invalid="ignore", divide="ignore"):
        fields = {"_count": total.count, "_mean_time": np.divide(total.time_sum, total.count, out=total.time_sum)}
        if statistic == "count":
            return {"": total.count, **fields}
        if statistic == "mean":
            means = _from_components(quantity, np.divide(total.values, total.count, out=total.values))
            return {"": means.astype(np.result_type(quantity.dtype, np.float32), copy=False), **fields}
    seen = total.count > 0
    if total.latest is not None:
        fields["_time"] = np.where(seen, total.latest, np.nan)
    return {"": np.where(seen, total.values, quantity.attrs.get("_FillValue", np.nan)).astype(quantity.dtype), **fields}


def _reduce(statistic: str, values: np.ndarray, slots: np.ndarray, size: int) -> np.ndarray:
    if statistic == "mean":
        return np.bincount(slots, values, size).astype(float, copy=False)
    operation, start = _REDUCTIONS[statistic]
    result = np.full(size, start)
    operation.at(result, slots, values.astype(float))
    return result


def _latest(values: np.ndarray, slots: np.ndarray, seconds: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each slot's latest values and their time. Within one line, the last sample is the latest."""
    latest = _reduce("max", seconds, slots, size)
    candidates = np.flatnonzero(seconds == latest[slots])
    last = _reduce("max", candidates, slots[candidates], size)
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
