"""Run a function in a helper process, because the HDF, netCDF and BUFR libraries can crash or hang on a damaged file.

Helpers are plain subprocesses, so a cluster's workers can start them too. Each serves one call at a time and lives as
long as this process. A helper is replaced after any failure, because its memory may have been overwritten.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeVar, cast

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits

_Result = TypeVar("_Result")
_MAX_HELPERS = min(os.cpu_count() or 1, 8)
_READY = b"satpy_fy3 helper is ready\n"
_IN_PROCESS_LOCK = threading.Lock()  # The libraries are not thread-safe.


class _HelperDied(Exception):
    """A helper ended during a call. The argument is its exit status."""


class _Helper:
    def __init__(self, python: str) -> None:
        command = [python, "-P", "-c", f"from {__name__} import serve; serve()"]
        folders = os.pathsep.join(folder for folder in sys.path if folder and isinstance(folder, str))
        environment = {**os.environ, "PYTHONPATH": folders, "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment
            )
        except OSError as error:
            raise ChildProcessError(f"a helper process did not start ({error})") from None
        self._calls, self._answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        printed = b""
        for line in self._answers:  # A site's start-up code may print anything first.
            if line.endswith(_READY):
                return
            printed = line.strip() or printed
        cause = printed.decode(errors="replace") or f"status {self.stop(patience=1)}"
        self.stop()
        raise ChildProcessError(f"a helper process did not start ({cause})")

    def call(self, function: Callable[[], object], seconds: float) -> tuple[object, BaseException | None]:
        """Return the function's result and its error, one of which is None."""
        request, done, gave_up = pickle.dumps((function, seconds)), threading.Event(), threading.Event()

        def watch() -> None:
            # Many short waits are counted, so the time during which a job is suspended does not count.
            if not any(done.wait(limits.WAITING_SECONDS / 900) for _ in range(900)):
                gave_up.set()
                self._process.kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            self._calls.write(request)
            self._calls.flush()
            return pickle.load(self._answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            if gave_up.is_set():
                raise ChildProcessError(f"reading it did not finish in {limits.WAITING_SECONDS} s") from None
            raise _HelperDied(self.stop(patience=1)) from None
        finally:
            done.set()

    def stop(self, patience: float = 0) -> int:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        for pipe in (self._calls, self._answers):
            with suppress(OSError):
                pipe.close()
        return self._process.wait()


class _Pool:
    def __init__(self) -> None:
        self._idle: list[_Helper] = []
        self._slots = threading.Semaphore(_MAX_HELPERS)

    def call(self, python: str, function: Callable[[], object], seconds: float) -> object:
        with self._slots:
            try:
                helper = self._idle.pop()
            except IndexError:
                return self._call(_Helper(python), function, seconds)
            try:
                return self._call(helper, function, seconds)
            except _HelperDied as death:
                if _ended_by(death, "SIGPROF"):
                    raise
                return self._call(_Helper(python), function, seconds)  # An earlier file may have done the harm.

    def _call(self, helper: _Helper, function: Callable[[], object], seconds: float) -> object:
        try:
            result, error = helper.call(function, seconds)
            if error:
                raise error
        except BaseException:
            helper.stop()
            raise
        self._idle.append(helper)
        return result

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop()


_POOLS: dict[int, _Pool] = {}  # by process, because a forked child must not share its parent's helpers


def run_in_subprocess(filename: object, library: str, function: Callable[[], _Result], effort: float = 1) -> _Result:
    """Return the result of a picklable function that reads a file.

    A crash becomes a FormatError. So does a hang, which is a call that uses more processor time than `effort` times
    the usual limit. Time spent waiting for a disk is not processor time.
    """
    seconds = limits.LIBRARY_SECONDS * effort
    try:
        if python := _interpreter():
            return cast(_Result, _POOLS.setdefault(os.getpid(), _Pool()).call(python, function, seconds))
        with _IN_PROCESS_LOCK:
            return function()
    except _HelperDied as death:
        if _ended_by(death, "SIGPROF"):
            raise FormatError(filename, f"is damaged: the {library} library hung on it for {seconds:.3g} s") from None
        if _ended_by(death, "SIGKILL", "SIGTERM", "SIGHUP", "SIGXCPU"):
            cause = "the system killed the process that was reading it, perhaps for lack of memory"
            raise MachineError(filename, f"could not be read now: {cause}") from None
        raise FormatError(filename, f"is damaged: the {library} library crashed on it (status {death})") from None
    except (ChildProcessError, ImportError) as error:
        raise MachineError(filename, f"could not be read now: {error}") from error


def _ended_by(death: _HelperDied, *signals: str) -> bool:
    return any(-death.args[0] == getattr(signal, name, None) for name in signals)


def _interpreter() -> str | None:
    """Find this Python's executable. Inside a program such as QGIS, `sys.executable` is that program."""
    names = ("bin/python{}.{}".format(*sys.version_info), "python.exe", "Scripts/python.exe")
    candidates = [Path(sys.executable or ""), *(Path(sys.exec_prefix, name) for name in names)]
    return next((str(path) for path in candidates if path.name.lower().startswith("python") and path.is_file()), None)


@atexit.register
def _close() -> None:
    _POOLS.get(os.getpid(), _Pool()).close()


def serve() -> None:
    """Answer calls until the other end closes. This is the main function of a helper process."""
    calls, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (1, 2):  # The libraries print messages of their own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    answers.write(_READY)
    answers.flush()
    answer: tuple[object, Exception | None]
    while calls.peek(1):
        try:
            function, seconds = pickle.load(calls)
            if hasattr(signal, "setitimer"):  # The system ends this process when it has used that much processor time.
                signal.setitimer(signal.ITIMER_PROF, seconds)
            answer = function(), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
