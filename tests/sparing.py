"""Ways for the tests to do once what each would do again."""

import multiprocessing
import multiprocessing.forkserver
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache


@cache
def start_method():
    """Name the way to start processes that have `preloaded` done, where the system has one."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return "spawn"
    multiprocessing.set_forkserver_preload(["tests.preloaded"])
    multiprocessing.forkserver.ensure_running()
    return "forkserver"


class Python:
    """`python -c PROGRAM ARGUMENTS` in a process of its own, on POSIX."""

    def __init__(self, program, *arguments):
        context = multiprocessing.get_context(start_method())
        reading, writing = zip(*(context.Pipe(duplex=False) for _ in range(3)), strict=True)
        theirs, ours = [reading[0], *writing[1:]], [writing[0], *reading[1:]]
        self._process = context.Process(target=_run, args=(program, list(map(str, arguments)), theirs), daemon=True)
        self._process.start()
        self.stdin, self.stdout, self.stderr = (
            os.fdopen(os.dup(end.fileno()), mode, 1) for end, mode in zip(ours, "wrr", strict=True)
        )
        for end in (*theirs, *ours):
            end.close()

    def send_signal(self, number):
        os.kill(self._process.pid, number)

    def finish(self):
        """Give the exit status, and what is left of the output and the errors."""
        with self.stdin, self.stdout, self.stderr, ThreadPoolExecutor() as pool:
            output, errors = pool.map(lambda stream: stream.read(), (self.stdout, self.stderr))
        self._process.join()
        return self._process.exitcode, output, errors


def _run(program, arguments, streams):
    for number, (stream, name) in enumerate(zip(streams, ("stdin", "stdout", "stderr"), strict=True)):
        os.dup2(stream.fileno(), number)
        setattr(sys, name, os.fdopen(number, "w" if number else "r", 1, closefd=False))
    sys.argv = ["-c", *arguments]
    exec(program, {"__name__": "__main__"})
