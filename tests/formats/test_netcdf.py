import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from satpy_fy3 import FormatError
from tests import files
from tests.files import IE, load, scene, write_hdf4, write_netcdf


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_that_lacks_only_its_last_bytes(tmp_path, kind):
    path = write_netcdf(tmp_path / IE, *files.occultation(), kind)
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(FormatError, match="cut short"):
        scene(path)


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
