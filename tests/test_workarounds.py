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
