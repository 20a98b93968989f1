import ctypes
import os
import shutil
import signal
import sys
import time
from functools import partial

import pytest
from distributed import Client

from satpy_fy3 import FormatError, FormatWarning, MachineError, grid
from satpy_fy3.formats import limits, subprocess_pool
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


@pytest.fixture
def no_helpers(monkeypatch):
    monkeypatch.setattr(subprocess_pool, "_POOLS", {})
    yield
    subprocess_pool._close()


def test_waiting_for_a_slow_disk_is_not_a_hang(monkeypatch):
    monkeypatch.setattr(limits, "LIBRARY_SECONDS", 0.2)
    assert run_in_subprocess("slow.NC", "netCDF", partial(time.sleep, 0.6)) is None
    monkeypatch.setattr(limits, "WAITING_SECONDS", 0.3)
    with pytest.raises(MachineError, match="did not finish"):
        run_in_subprocess("stuck.NC", "netCDF", partial(time.sleep, 100))


def test_a_path_in_sys_path_and_a_greeting_at_start_up_do_no_harm(no_helpers, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path, tmp_path])
    assert run_in_subprocess("good.HDF", "HDF4", os.getpid) != os.getpid()


@pytest.mark.parametrize(
    ("module", "cause"),
    [("sitecustomize", "did not start.*no licence"), ("eccodes", "ecCodes cannot be loaded.*no licence")],
)
def test_a_helper_that_cannot_work_is_a_fault_of_the_machine(no_helpers, sample, tmp_path, monkeypatch, module, cause):
    path = shutil.copy(sample("fy3_sounder_bufr", lines=6)[0], tmp_path)
    (tmp_path / f"{module}.py").write_text(
        f"raise {'RuntimeError' if module == 'eccodes' else 'SystemExit'}('no licence')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(MachineError, match=cause):
        load(path, "1")


def test_inside_another_program_the_interpreter_is_found_or_the_process_reads(no_helpers, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("true"))
    assert run_in_subprocess("good.HDF", "HDF4", os.getpid) != os.getpid()
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    assert run_in_subprocess("good.HDF", "HDF4", os.getpid) == os.getpid()
