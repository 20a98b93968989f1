"""Many files, and every scheduler."""

import datetime as dt
import gzip
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import START, load, scene, write_hdf4, write_hdf5, write_netcdf
from tests.test_arrival import ARRIVALS

WEEK = """
import glob, resource, sys
from satpy import Scene
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
scene = Scene(glob.glob(sys.argv[1] + "/*.NC"), reader="fy3_gnos_ie_l1")
scene.load(["snr_l1_ca"])
snr = scene["snr_l1_ca"]
print(len(set(snr["event"].values)), snr.values.size, snr.values.min())
"""


@pytest.mark.skipif(os.name != "posix", reason="the cap on open files is POSIX's")
def test_a_week_of_occultations_with_few_files_open(tmp_path):
    content = write_netcdf(tmp_path / "event", *files.occultation(np.linspace(0, -26, 40))).read_bytes()
    for index in range(3500):
        at = START + dt.timedelta(minutes=index // 50)
        fields = [b"hour\0\0\0\4\0\0\0\1", b"minute\0\0\0\0\0\4\0\0\0\1"]
        event = content.replace(fields[0] + (6).to_bytes(4), fields[0] + at.hour.to_bytes(4))
        event = event.replace(fields[1] + bytes(4), fields[1] + at.minute.to_bytes(4))
        (tmp_path / f"FY3C_GNOSX_GBAL_L1_{at:%Y%m%d_%H%M}_IEG{index % 50:02}_MS.NC").write_bytes(event)
    result = subprocess.run([sys.executable, "-c", WEEK, tmp_path], capture_output=True, text=True)
    assert result.stdout.split() == ["3500", "140000", "600.0"], result.stderr


def test_every_scheduler_gives_the_same(sample, cluster, tmp_path):
    arrays = []
    for product in PRODUCTS:
        first, second, third = sample(product, count=3, lines=None if "_ie_" in product else 8)
        paths = [
            first,
            *(
                ARRIVALS[how](tmp_path, path.name, path.read_bytes())
                for how, path in (("gz", second), ("memory", third))
            ),
        ]
        loaded = scene(paths)
        loaded.load(loaded.available_dataset_names()[:3] + loaded.available_composite_names())
        arrays += [array.data for array in loaded]
    arrays.append(load(write_hdf4(tmp_path / files.MWTS, files.mwts()), "1").data)
    expected = dask.compute(*arrays, scheduler="synchronous")
    with Client(cluster, set_as_default=False) as client:
        for scheduler in ("threads", "processes", client):
            results = dask.compute(*arrays, scheduler=scheduler)
            for array, result, wanted in zip(arrays, results, expected, strict=True):
                # A composite may sum in another order.
                assert_allclose(result, wanted, rtol=0, atol=0 if array.name.startswith("fy3-") else 1e-5)


def test_a_format_error_comes_back_from_a_cluster(cluster, tmp_path):
    path = write_hdf5(tmp_path / files.MWTS, files.mwts(), compression="gzip")
    files.damage_chunk(path, "Data/Earth_Obs_BT")
    with Client(cluster, set_as_default=False) as client, pytest.raises(FormatError, match=files.MWTS):
        load(path, "1").compute(scheduler=client)


def test_a_worker_that_cannot_see_the_unpacked_copy_makes_its_own(tmp_path):
    import gc
    import pickle

    path = write_hdf5(tmp_path / files.MWTS, files.mwts())
    path.write_bytes(gzip.compress(path.read_bytes()))
    sent = pickle.dumps(load(path, "1").data)
    gc.collect()
    assert_allclose(pickle.loads(sent).compute(), 201)


def test_concurrent_reads_of_hdf4_and_netcdf_are_right(tmp_path):
    """Without the netCDF lock this crashes. pyhdf keeps the GIL through each call, so its lock is a second guard."""
    jobs = []
    for number in range(1, 9):
        folder = tmp_path / str(number)
        datasets = files.mwts(20)
        datasets["Data/Earth_Obs_BT"][0] += 100 * number
        jobs.append((load(write_hdf4(folder / files.MWTS, datasets), "1").data, 201 + number))
        series, attrs = files.occultation(np.linspace(0, -26, 50))
        series["caL1Snr"] += number
        kind = "NETCDF4" if number % 2 else "NETCDF3_CLASSIC"
        jobs.append((load(write_netcdf(folder / files.IE, series, attrs, kind), "snr_l1_ca").data, 600 + number))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(16) as pool:
            results = list(pool.map(lambda job: job[0].compute(scheduler="synchronous") - job[1], jobs * 40))
    finally:
        sys.setswitchinterval(interval)
    assert max(abs(result).max() for result in results) < 1e-4
