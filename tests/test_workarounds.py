import os

import pytest
from numba.core.caching import FunctionCache

from satpy_fy3.workarounds import compiled
from tests.sparing import Python


def twice(number):
    return 2 * number


def test_a_cache_that_cannot_be_written_or_read_stops_nothing(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(FunctionCache, "save_overload", full)
    monkeypatch.setattr(FunctionCache, "load_overload", full)
    assert compiled(twice)(21) == 42


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_repaired(tmp_path, monkeypatch, ending):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled(doubled)(2) == 4
    os.truncate(next(tmp_path.rglob(f"*.{ending}")), 30)
    assert compiled(doubled)(2) == 4
    assert ((again := compiled(doubled))(2), again.stats.cache_hits.total()) == (4, 1)


def doubled(number):
    return 2 * number


def test_a_command_says_on_a_terminal_that_it_compiles(tmp_path):
    (tmp_path / "loops.py").write_text(
        "from satpy_fy3.cli import main\n"
        "from satpy_fy3.workarounds import compiled\n"
        "@compiled\n"
        "def one():\n"
        "    return 1\n"
        "main.command('one')(lambda: one() + one())\n"
    )
    program = (
        "import sys; sys.path.append(sys.argv.pop()); sys.stderr.isatty = lambda: True; import loops; loops.main()"
    )
    said = [Python(program, "one", tmp_path).finish()[2] for _ in range(2)]
    assert said == ["Compiling for this machine. That can take 30 seconds, and later runs do not need it.\n", ""]
