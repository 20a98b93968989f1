import os
import signal

import pytest

from tests.production.chain import BOX, Chain, piece
from tests.sparing import Python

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
