"""Run a function in a helper process, since the HDF and netCDF libraries can crash or hang on a damaged file.

Helpers are plain subprocesses, so they can also be started by a cluster's workers. Each serves one call at a time,
lasts while this process does, and is replaced after any failure, as its memory may have been overwritten.
"""

import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits

_Result = TypeVar("_Result")
_MOST_HELPERS = min(os.cpu_count() or 1, 8)


class _Died(Exception):
    """Its argument is the exit status, or None if the helper hung."""


class _Helper:
    def __init__(self) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
            )
            self.call(int)
        except (OSError, _Died) as error:
            raise ChildProcessError(f"a helper process would not start ({error})") from None

    def call(self, function: Callable[[], object], seconds: float = 120) -> tuple[object, BaseException | None]:
        """Give the function's result and its error, one of which is None."""
        assert self._process.stdin
        assert self._process.stdout
        request, hung = pickle.dumps((function, seconds)), threading.Event()

        def give_up() -> None:
            hung.set()
            self._process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            status = self.stop(patience=1)
            raise _Died(None if hung.is_set() else status) from None
        finally:
            timer.cancel()
        return answer

    def stop(self, patience: float = 0) -> int:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe and pipe.close()
        return self._process.wait()


class _Pool:
    def __init__(self) -> None:
        self.idle: list[_Helper] = []
        self.places = threading.Semaphore(_MOST_HELPERS)

    def call(self, function: Callable[[], object]) -> object:
        try:
            helper = self.idle.pop()
        except IndexError:
            return self._call(_Helper(), function)
        try:
            return self._call(helper, function)
        except _Died as death:
            if death.args[0] is None:
                raise
            return self._call(_Helper(), function)  # an earlier file may have done the harm

    def _call(self, helper: _Helper, function: Callable[[], object]) -> object:
        try:
            result, error = helper.call(function, limits.LIBRARY_SECONDS)
            if error:
                raise error
        except BaseException:
            helper.stop()
            raise
        self.idle.append(helper)
        return result

    def close(self) -> None:
        while self.idle:
            self.idle.pop().stop()


_POOLS: dict[int, _Pool] = {}  # by process, since a forked child must not share its parent's helpers


def isolated(filename: object, library: str, function: Callable[[], _Result]) -> _Result:
    """Give a picklable function's result. A crash or a hang becomes a FormatError for the file."""
    pool = _POOLS.setdefault(os.getpid(), _Pool())
    try:
        with pool.places:
            return pool.call(function)  # type: ignore[return-value]
    except _Died as death:
        (status,) = death.args
        if status is None:
            raise FormatError(
                filename, f"is damaged: the {library} library hung on it for {limits.LIBRARY_SECONDS} s"
            ) from None
        if status == -getattr(signal, "SIGKILL", 0):
            raise MachineError(
                filename, "could not be read now: the system killed the reading, as for lack of memory"
            ) from None
        raise FormatError(filename, f"is damaged: the {library} library crashed on it (status {status})") from None
    except ChildProcessError as error:
        raise MachineError(filename, f"could not be read now: {error}") from error


@atexit.register
def _close() -> None:
    _POOLS.get(os.getpid(), _Pool()).close()


def serve() -> None:
    """Be a helper: answer calls until the other end closes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the libraries print
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    calls = os.fdopen(0, "rb")
    answer: tuple[object, Exception | None]
    while calls.peek(1):
        function, seconds = pickle.load(calls)
        faulthandler.dump_traceback_later(2 * seconds, exit=True)  # should the caller be killed meanwhile
        try:
            answer = function(), None
        except Exception as error:
            answer = None, error
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
