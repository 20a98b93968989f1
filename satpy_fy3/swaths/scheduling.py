"""Run one task a granule, in threads or on a cluster. Only a few are under way at once, which bounds the memory."""

import itertools
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, Union

import dask
from dask.base import get_scheduler
from dask.system import CPU_COUNT
from dask.task_spec import Task
from dask.threaded import get as threaded_get

from satpy_fy3.arguments import with_progress
from satpy_fy3.errors import UsageError

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as ClusterFuture

#: An address, a client, or one of dask's local schedulers or its name.
Scheduler = Union[str, "Client", Callable[..., object], None]
WORKER_WAIT_SECONDS = 60
_MAX_AHEAD = 400  # tasks, each of which may keep a lock file open
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Future = TypeVar("_Future", Future, "ClusterFuture")


class Workers:
    """The threads or the cluster on which one call does its work, and its progress bar."""

    def __init__(self, scheduler: Scheduler = None, progress: bool = False) -> None:
        self._scheduler = scheduler
        self._progress = progress
        self._closing = ExitStack()

    def results_of(self, tasks: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
        return results_of(tasks, self._connection)

    def in_threads(self, tasks: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
        """Run tasks in this process, whatever the scheduler is."""
        return results_of(tasks, "threads")

    def with_progress(self, items: Sequence[_Item], label: str) -> Iterator[_Item]:
        return with_progress(items, label, self._progress)

    @property
    def may_be_a_cluster(self) -> bool:
        """Whether `client` can be anything but None. Asking this does not connect."""
        return bool(self._scheduler or _cluster_client(None))

    @property
    def client(self) -> "Client | None":
        return _cluster_client(self._connection)

    def close(self) -> None:
        self._closing.close()

    @cached_property
    def _connection(self) -> Scheduler:
        """The scheduler. An address is connected to only when there is work, because many runs of a chain have none."""
        return self._closing.enter_context(_connected(self._scheduler))


@contextmanager
def _connected(scheduler: Scheduler) -> Iterator[Scheduler]:
    """Yield a client for an address, and any other scheduler unchanged."""
    if not (isinstance(scheduler, str) and ":" in scheduler):
        try:
            get_scheduler(scheduler=scheduler)
        except ValueError as error:
            raise UsageError(f"The scheduler {scheduler!r} is not known. {error}") from error
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise OSError("A scheduler's address needs dask.distributed: pip install distributed") from error
    with Client(scheduler, set_as_default=False) as client:
        yield client


def _cluster_client(scheduler: Scheduler) -> "Client | None":
    """Return the client behind a scheduler that `_connected` has yielded, or None for a local scheduler."""
    client = getattr(get_scheduler(scheduler=scheduler), "__self__", None)
    return client if hasattr(client, "nthreads") else None


def results_of(tasks: Iterable[Callable[[], _Result]], scheduler: Scheduler = None) -> Iterator[_Result]:
    """Run tasks and yield their results in order."""
    get = get_scheduler(scheduler=scheduler) or threaded_get
    threads = dask.config.get("num_workers", None) or CPU_COUNT
    if client := _cluster_client(scheduler):
        with _reporting_the_loss_of(client):
            yield from _on_cluster(tasks, client)
    elif get is threaded_get:
        with ThreadPoolExecutor(threads) as pool:
            yield from _pipelined(map(pool.submit, tasks), threads + 2, Future.result)
    else:
        remaining = iter(tasks)
        while batch := {_new_key(): task for task in itertools.islice(remaining, 4 * threads)}:
            yield from get({key: Task(key, task) for key, task in batch.items()}, list(batch))


def _pipelined(futures: Iterator[_Future], ahead: int, wait: Callable[[_Future], _Result]) -> Iterator[_Result]:
    under_way = deque(itertools.islice(futures, ahead))
    try:
        while under_way:
            result = wait(under_way.popleft())
            under_way.extend(itertools.islice(futures, 1))
            yield result
    finally:
        for future in under_way:
            future.cancel()


@contextmanager
def _reporting_the_loss_of(client: "Client") -> Iterator[None]:
    """Give one error when the scheduler stops. Dask raises one of several, by what it was doing at that moment."""
    from distributed.comm import CommClosedError

    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise OSError("The connection to the dask scheduler was lost, so the work was given up.") from error


def _on_cluster(tasks: Iterable[Callable[[], _Result]], client: "Client") -> Iterator[_Result]:
    def wait(future: "ClusterFuture") -> _Result:
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                _worker_threads(client)

    ahead = min(2 * _worker_threads(client) + 2, _MAX_AHEAD)
    return _pipelined((client.submit(task, key=_new_key()) for task in tasks), ahead, wait)


def _worker_threads(client: "Client") -> int:
    """Count the cluster's threads, and wait for some if it has none."""
    if not client.nthreads():
        warnings.warn(f"The scheduler has no worker; waiting up to {WORKER_WAIT_SECONDS} s for one.", stacklevel=2)
    deadline = time.monotonic() + WORKER_WAIT_SECONDS
    while not (threads := client.nthreads()):
        if time.monotonic() > deadline:
            raise OSError(f"The scheduler has had no worker for {WORKER_WAIT_SECONDS} s, so the work was given up.")
        time.sleep(0.2)
    return sum(threads.values())


def _new_key() -> str:
    return f"granule-{uuid.uuid4().hex}"
