"""The dask graph: a task a granule, and for each dataset a chain of tasks that sum them, a batch at a time."""

import copy
import uuid
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from dask.base import get_scheduler
from dask.task_spec import Task, TaskRef
from dask.threaded import get as threaded_get

from satpy_fy3.errors import FormatError
from satpy_fy3.gridding import placing, statistics
from satpy_fy3.gridding.lines import Share
from satpy_fy3.gridding.quantities import Quantity
from satpy_fy3.gridding.statistics import Tally
from satpy_fy3.gridding.tallying import Method, Tallied, coverage_key, tally_share

_BATCH = 4  # granules summed at a time
_BATCHES_AHEAD = 2  # how far reading may run ahead of summing, at the least; this bounds the memory


def reduce_shares(
    jobs: Sequence[tuple[Share, Sequence[Quantity]]], quantities: Sequence[Quantity], method: Method, scheduler: Any
) -> tuple[list[dict[str, np.ndarray]], list[FormatError]]:
    """Give each quantity's fields, and the errors of the files that were skipped."""
    get = get_scheduler(scheduler=scheduler) or threaded_get
    client = getattr(get, "__self__", None)
    # A cluster may run a task again after losing a worker, so there a task must leave its inputs as they were.
    graph = _Graph(quantities, method, in_place=client is None, threads=_thread_count(client))
    for first in range(0, len(jobs), _BATCH):
        graph.add_batch(jobs[first : first + _BATCH])
    keys = graph.close()
    try:
        *fields, errors = get(graph.tasks, keys)
    finally:
        placing.forget_targets()
    return fields, list({error.filename: error for error in errors}.values())


def _thread_count(client: Any) -> int:
    from dask.system import CPU_COUNT

    return sum(client.nthreads().values()) if hasattr(client, "nthreads") else CPU_COUNT


class _Graph:
    def __init__(self, quantities: Sequence[Quantity], method: Method, in_place: bool, threads: int) -> None:
        self.tasks: dict[str, Task] = {}
        self._quantities, self._method, self._in_place = quantities, method, in_place
        self._ahead = max(_BATCHES_AHEAD, threads // _BATCH + 1)
        self._run = uuid.uuid4().hex
        names = dict.fromkeys([*map(coverage_key, quantities), *(quantity.name for quantity in quantities)])
        self._totals = {name: self._add("start", Tally) for name in names}
        self._errors = [self._add("errors", list)]

    def add_batch(self, jobs: Sequence[tuple[Share, Sequence[Quantity]]]) -> None:
        gate = self._errors[-self._ahead :][:1]
        tallied = [self._add("granule", partial(tally_share, *job, self._method), *gate) for job in jobs]
        for name, total in self._totals.items():
            self._totals[name] = self._add(
                "sum", partial(_add_batch, name, self._method, self._in_place), total, *tallied
            )
        summed = [self._add("summed", _nothing, total) for total in self._totals.values()]
        self._errors.append(self._add("errors", _gather_errors, self._errors[-1], *tallied, *summed))

    def close(self) -> list[str]:
        fields, shared = [], {}
        for quantity in self._quantities:
            coverage = self._totals[coverage_key(quantity)]
            if coverage not in shared:
                shared[coverage] = self._add("counts", partial(_shared_counts, self._method), coverage)
            inputs = self._totals[quantity.name], coverage, shared[coverage]
            fields.append(self._add("finish", partial(_finish, quantity, self._method, self._in_place), *inputs))
        return [*fields, self._errors[-1]]

    def _add(self, kind: str, function: Any, *inputs: str) -> str:
        key = f"{kind}-{self._run}{len(self.tasks):06d}"
        self.tasks[key] = Task(key, function, *map(TaskRef, inputs))
        return key


def _nothing(_: Any) -> None:
    """Let a task wait for a total without the total being sent to it."""


def _add_batch(name: str, method: Method, in_place: bool, total: Tally, *batch: Tallied) -> Tally:
    total = total if in_place else copy.deepcopy(total)
    parts = (tally for each in batch for of, tally in each.tallies if of == name)
    statistics.add_tallies(total, parts, method.statistic, method.area.size)
    return total


def _shared_counts(method: Method, coverage: Tally) -> dict[str, np.ndarray]:
    return statistics.counts_and_times(coverage, Tally(), method.area.size)


def _finish(quantity: Quantity, method: Method, in_place: bool, total: Tally, coverage: Tally, shared: Any) -> Any:
    total = total if in_place else copy.deepcopy(total)
    beside = shared if total.count is None else statistics.counts_and_times(coverage, total, method.area.size)
    return statistics.finish(total, beside, quantity, method.statistic)


def _gather_errors(earlier: list[FormatError], *batch: Tallied | None) -> list[FormatError]:
    return earlier + [error for each in batch if each for error in each.errors]
