import os

import pytest
from numba.core.caching import FunctionCache

from satpy_fy3.workarounds import compiled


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
