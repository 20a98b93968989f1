import os
import signal

import pytest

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
