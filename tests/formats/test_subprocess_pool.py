import ctypes
import os
import signal
from functools import partial

import pytest
from distributed import Client

from satpy_fy3 import FormatError, FormatWarning, MachineError, grid
from satpy_fy3.formats import limits
from satpy_fy3.formats.subprocess_pool import run_in_subprocess
from tests import files, fuzz_containers
from tests.files import MWTS, load, write_hdf4
from tests.helpers import GLOBE, run


@pytest.mark.parametrize("fault", [os.abort, partial(ctypes.string_at, 0)])
def test_a_crash_is_that_files_error_and_the_next_call_works(fault):
    with pytest.raises(FormatError, match="HDF: is damaged: the HDF4 library crashed"):
        run_in_subprocess("bad.HDF", "HDF4", fault)
    assert run_in_subprocess("good.HDF", "HDF4", os.getpid) != os.getpid()


def test_a_hang_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "LIBRARY_SECONDS", 0.2)
    with pytest.raises(FormatError, match=r"hung on it for 0\.2 s"):
        run_in_subprocess("bad.NC", "netCDF", partial(sum, range(10**12)))


@pytest.mark.skipif(os.name != "posix", reason="the signal is POSIX's")
def test_a_kill_by_the_system_is_not_called_damage():
    with pytest.raises(MachineError, match="killed"):
        run_in_subprocess("sound.NC", "netCDF", partial(signal.raise_signal, signal.SIGKILL))


def test_a_helper_that_died_between_calls_blames_no_file():
    os.kill(run_in_subprocess("", "HDF4", os.getpid), signal.SIGTERM)
    assert run_in_subprocess("sound.HDF", "HDF4", partial(int, "7")) == 7


def test_a_file_that_aborts_the_library_is_skipped_everywhere(tmp_path, cluster):
    good = write_hdf4(tmp_path / MWTS, files.mwts())
    bad = tmp_path / MWTS.replace("0600", "0700")
    bad.write_bytes(fuzz_containers.with_an_overlong_version(good.read_bytes()))
    with pytest.warns(FormatWarning, match="0700.*skipped.*crashed"):
        channel = load([good, bad], "1", on_bad_file="skip")
    with Client(cluster, set_as_default=False) as client:
        assert channel.compute(scheduler=client).mean() == 201
        with pytest.raises(FormatError, match="crashed"):
            client.submit(load, bad, "1").result()
    with pytest.raises(FormatError, match="crashed"):
        grid([good, bad], ["1"], GLOBE)
    assert all("crashed" in run(command, tmp_path, status=1).output for command in ("check", "info"))


def test_a_short_run_of_the_fuzzer(tmp_path):
    outcomes = fuzz_containers.fuzz(40, seed=0, folder=tmp_path)
    assert {outcome.split()[-1] for outcome in outcomes} >= {"read", "refused"}
