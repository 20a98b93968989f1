import os
import signal

from distributed import Client, LocalCluster, WorkerPlugin

from satpy_fy3 import grid
from tests.helpers import (
    GLOBE,
    assert_same,
)


class DiesMidway(WorkerPlugin):
    """Kills the first worker to finish a second batch's sum."""

    def __init__(self, marker):
        self.marker, self.sums = marker, 0

    def transition(self, key, start, finish, **kwargs):
        self.sums += finish == "memory" and start == "executing" and key.startswith("sum-")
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
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **loopback) as local, Client(local) as client:
        client.register_plugin(DiesMidway(tmp_path / "killed"))
        result = grid(*arguments)
    assert (tmp_path / "killed").exists()
    assert_same(result, grid(*arguments))
