import os
import signal
import subprocess
import sys

import pytest

from tests.production.chain import BOX, Chain, piece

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
    arguments = map(str, ["grid", path, *BOX, "-d", "1", "--period", "day", "-o", chain.out])
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", PAUSING, *arguments], text=True, **pipes)


def test_runs_take_turns_and_neither_a_kill_nor_sigterm_leaves_anything_in_the_way(tmp_path):
    chain = Chain(tmp_path)
    first = start(chain, piece(tmp_path, 0, [250, 250]))
    assert first.stdout.readline() == "paused\n"
    second = start(chain, piece(tmp_path, 10, [250, 250]))
    assert "another run" in second.stderr.readline()
    first.communicate("\n")
    assert second.stdout.readline() == "paused\n"
    third = start(chain, piece(tmp_path, 20, [250, 250]))
    assert "another run" in third.stderr.readline()
    second.kill()
    assert third.stdout.readline() == "paused\n"
    third.send_signal(signal.SIGTERM)
    assert [each.wait() for each in (first, second, third)] == [0, -9, 143]
    assert (len(chain.outputs()), chain.lines_held()) == (1, [2])
    chain.arrive(10)
    chain.grid()
    assert chain.lines_held() == [4]
