"""Whole periods on a cluster's workers."""

import os
import signal

import pytest
import xarray as xr
from distributed import Client, WorkerPlugin

from satpy_fy3.swaths import selection
from tests.helpers import loopback_cluster
from tests.periods.chain import Chain, piece


def twin_chains(tmp_path, monkeypatch):
    """Both take the same files, by relative paths."""
    monkeypatch.chdir(tmp_path)
    chains = Chain(tmp_path.relative_to(tmp_path)), Chain(tmp_path.relative_to(tmp_path) / "threads")
    chains[1].inbox = chains[0].inbox
    for day in range(4):
        chains[0].arrive(2880 * day - 1, [200 + day] * 4)
    return chains


def assert_same(chain, other):
    assert chain.outputs() == other.outputs()
    for name in (name for name in chain.outputs() if name.endswith(".nc")):
        xr.testing.assert_identical(*(xr.load_dataset(each.out / name) for each in (chain, other)))


@pytest.mark.parametrize("kind", ["nc", "png"])
def test_it_equals_threads_through_late_bad_and_misnamed_files(cluster, tmp_path, monkeypatch, kind):
    chain, threads = twin_chains(tmp_path, monkeypatch)

    def compare(status=0):
        found = chain.grid("--format", kind, "--scheduler", cluster.scheduler_address, status=status)
        expected = threads.grid("--format", kind, status=status)
        for report in (*found, *expected):
            report["output"] = report["output"] and os.path.basename(report["output"])
        assert found == expected
        assert_same(chain, threads)

    compare()
    chain.purge()
    chain.arrive(10, satellite="D"), chain.arrive(2890), os.truncate(chain.arrive(5770), 100)
    piece(chain.inbox, 2880 * 5, [250, 250], name_line=2880 * 5 - 600)
    compare(status=1)


def test_the_client_opens_no_input(cluster, tmp_path, monkeypatch):
    chain, _ = twin_chains(tmp_path, monkeypatch)
    monkeypatch.setattr(selection, "open_granule", None)
    assert chain.actions("--scheduler", cluster.scheduler_address) == ["wrote"] * 5


class DiesOnce(WorkerPlugin):
    """Kills the first worker that finishes a task, before it can hand over the result."""

    def __init__(self, marker):
        self.marker = marker

    def transition(self, key, start, finish, **_):
        if start == "executing" and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="the signal is POSIX's")
def test_a_lost_worker_changes_nothing(tmp_path, monkeypatch):
    chain, threads = twin_chains(tmp_path, monkeypatch)
    with loopback_cluster(threads_per_worker=1) as local, Client(local, set_as_default=False) as client:
        client.register_plugin(DiesOnce(tmp_path / "died"))
        chain.grid("--scheduler", local.scheduler_address)
    threads.grid()
    assert (tmp_path / "died").exists()
    assert_same(chain, threads)
