import os
import pickle
import signal

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from numpy.testing import assert_allclose

from satpy_fy3 import grid
from tests.helpers import (
    GLOBE,
    ONE_CELL,
    assert_same,
    cell,
    granule,
    loopback_cluster,
)
from tests.sparing import Python


class DiesMidway(WorkerPlugin):
    """Kills the first worker to finish three granules."""

    def __init__(self, marker):
        self.marker, self.sums = marker, 0

    def transition(self, key, start, finish, **kwargs):
        self.sums += finish == "memory" and start == "executing" and key.startswith("granule-")
        if self.sums == 3:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_cluster_gives_the_same(sample, cluster):
    arguments = sample("fy3_mwri_crm_l2", count=9, lines=40), ["btemp_89.0h", "color89"], GLOBE
    expected = grid(*arguments)
    assert_same(grid(*arguments, scheduler=cluster.scheduler_address), expected)
    with Client(cluster) as client:
        client.get_task_stream()
        result = grid(*arguments)
        assert sum(task["key"].startswith("granule") for task in client.get_task_stream()) == 9
    assert_same(result, expected)


def test_a_worker_killed_midway_changes_nothing(sample, tmp_path):
    arguments = sample("fy3_mwri_crm_l2", count=16, lines=40), ["btemp_89.0h", "btemp_10.7v"], GLOBE
    with loopback_cluster(threads_per_worker=1) as local, Client(local) as client:
        client.register_plugin(DiesMidway(tmp_path / "killed"))
        result = grid(*arguments)
    assert (tmp_path / "killed").exists()
    assert_same(result, grid(*arguments))


def overlapping(folder, count):
    """Files of six lines, of which each shares two with the next."""
    return [granule(folder, 4 * index, 200.0 + np.arange(4 * index, 4 * index + 6) % 50) for index in range(count)]


def test_hundreds_of_overlapping_files_on_a_cluster(cluster, tmp_path):
    result = grid(overlapping(tmp_path, 200), ["1"], ONE_CELL, scheduler=cluster.scheduler_address)
    assert_allclose(cell(result, "1_count", "1"), [802, 200 + np.mean(np.arange(802) % 50)], rtol=1e-6)


def test_tasks_grow_in_number_with_the_files_and_not_in_size(tmp_path):
    def task_sizes(paths):
        sizes = []

        def measuring(graph, keys):
            sizes.extend(len(pickle.dumps(task)) for task in graph.values())
            return dask.get(graph, keys)

        grid(paths, ["1"], ONE_CELL, scheduler=measuring)
        return sizes

    paths = overlapping(tmp_path, 100)
    few, many = task_sizes(paths[:5]), task_sizes(paths)
    assert (len(few), len(many)) == (5, 100)
    assert max(many) < 1.01 * max(few)


def test_with_no_worker_it_says_that_it_waits_and_gives_up(tmp_path, monkeypatch):
    monkeypatch.setattr("satpy_fy3.swaths.scheduling.WORKER_WAIT_SECONDS", 0.3)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=60) as empty,
        pytest.warns(UserWarning, match="waiting up to 0.3 s"),
        pytest.raises(OSError, match="no worker"),
    ):
        grid(overlapping(tmp_path, 1), ["1"], ONE_CELL, scheduler=empty.scheduler_address)


def test_a_scheduler_that_stops_gives_one_line(tmp_path):
    arguments = ["grid", *overlapping(tmp_path, 2), "-d1", "--area=china", "-o", tmp_path / "out.nc"]
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=60) as empty:
        process = Python("from satpy_fy3.cli import main; main()", *arguments, "--scheduler", empty.scheduler_address)
        assert "no worker" in process.stderr.readline()
    status, _, errors = process.finish()
    assert (status, errors) == (1, "Error: The connection to the dask scheduler was lost, so the work was given up.\n")
