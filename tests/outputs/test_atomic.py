import errno
import os
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from satpy_fy3.outputs.atomic import atomic_write
from tests.helpers import (
    run,
)
from tests.periods.chain import BOX, Chain, piece
from tests.sparing import Python

FULL_DISK = (
    "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
)


KILLED = "import os; os.replace = lambda *paths: os.kill(os.getpid(), 9)"


@pytest.mark.skipif(os.name != "posix", reason="the faults are made with POSIX's means")
@pytest.mark.parametrize(("fault", "kind"), [(FULL_DISK, "nc"), (FULL_DISK, "tif"), (FULL_DISK, "png"), (KILLED, "nc")])
def test_a_full_disk_or_a_kill_leaves_the_earlier_output_intact(days, globe, tmp_path, fault, kind):
    output = tmp_path / "out" / f"map.{kind}"
    options = ["-d", "1", "--area", globe, "-o", output]
    run("grid", days[0], *options)
    before = output.read_bytes()
    program = f"{fault}\nfrom satpy_fy3.cli import main; main()"
    status, _, errors = Python(program, "grid", *days, *options).finish()
    assert output.read_bytes() == before
    if fault == FULL_DISK:
        assert (status, len(errors.splitlines())) == (1, 1), errors
        assert f"{output}: could not be written, so it is unchanged: File too large" in errors
    else:
        assert status == -9
    assert run("grid", *days, *options).stdout.startswith("wrote")
    assert list(output.parent.iterdir()) == [output]


pytestmark = pytest.mark.skipif(os.name != "posix", reason="the signals are POSIX's")
# Stops with its output written but not yet in place, until it is sent a line.
PAUSING = """
import os
from satpy_fy3.cli import main
replace = os.replace
def pause(*paths):
    if str(paths[0]).endswith(".partial"):
        print("paused", flush=True)
        input()
    replace(*paths)
os.replace = pause
main()
"""


def start(chain, path):
    return Python(PAUSING, "grid", path, *BOX, "-d", "1", "--period", "day", "-o", chain.out)


def test_runs_take_turns_and_neither_a_kill_nor_sigterm_leaves_anything_in_the_way(tmp_path):
    chain = Chain(tmp_path)
    first = start(chain, piece(tmp_path, 0, [250, 250]))
    assert first.stdout.readline() == "paused\n"
    second = start(chain, piece(tmp_path, 10, [250, 250]))
    assert "another run" in second.stderr.readline()
    first.stdin.write("\n")
    assert second.stdout.readline() == "paused\n"
    third = start(chain, piece(tmp_path, 20, [250, 250]))
    assert "another run" in third.stderr.readline()
    second.send_signal(signal.SIGKILL)
    assert third.stdout.readline() == "paused\n"
    third.send_signal(signal.SIGTERM)
    assert [each.finish()[0] for each in (first, second, third)] == [0, -9, 143]
    assert (len(chain.outputs()), chain.lines_held()) == (1, [2])
    chain.arrive(10)
    chain.grid()
    assert chain.lines_held() == [4]


def test_a_link_and_a_mode_are_kept_and_the_folder_is_synced(tmp_path, monkeypatch):
    (tmp_path / "archive.nc").write_text("old")
    (tmp_path / "archive.nc").chmod(0o640)
    (tmp_path / "link.nc").symlink_to("archive.nc")
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    with atomic_write(tmp_path / "link.nc") as partial:
        partial.write_text("new")
    assert ((tmp_path / "link.nc").is_symlink(), (tmp_path / "archive.nc").read_text()) == (True, "new")
    assert (tmp_path / "archive.nc").stat().st_mode & 0o777 == 0o640
    assert synced == [(tmp_path / "archive.nc").stat().st_ino, tmp_path.stat().st_ino]


def test_two_writers_of_one_file_take_turns(tmp_path):
    def second():
        with atomic_write(tmp_path / "map.png") as partial:
            partial.write_text("second")

    with pytest.warns(UserWarning, match="another run") as caught, ThreadPoolExecutor() as pool:  # noqa: PT031
        with atomic_write(tmp_path / "map.png") as partial:
            partial.write_text("first")
            waiting = pool.submit(second)
            while not (len(caught) or waiting.done()):
                time.sleep(0.01)
        waiting.result()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.png", "second")]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    chain = Chain(tmp_path)
    chain.arrive(0)
    assert (chain.actions(), chain.lines_held(), "cannot be locked" in chain.stderr) == (["wrote"], [2], True)


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can act as another account")
def test_a_lock_file_that_another_account_left_is_taken_over():
    program = """
import os, sys, pathlib
from satpy_fy3.outputs.atomic import output_lock
os.seteuid(65534)
with output_lock(pathlib.Path(sys.argv[1], "day.nc")):
    print("had its turn")"""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o1777)
        Path(folder, ".day.nc.lock").touch(0o644)
        assert Python(program, folder).finish() == (0, "had its turn\n", "")
