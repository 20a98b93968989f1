import datetime as dt
import gzip
import subprocess
import sys
import zlib

import h5py
import netCDF4
import pytest

from tests import files
from tests.files import IE, MWTS, POD, START, write_hdf5


def bomb(path, start, filler, megabytes):
    """Write a small gzip file of many members that unpacks to a very large one."""
    member = zlib.compress(filler * 2**24, 9, wbits=31)
    path.write_bytes(gzip.compress(start) + member * (megabytes // 16))


def vast_hdf5(path):
    with h5py.File(write_hdf5(path, files.mwts()), "r+") as file:
        del file["Data/Earth_Obs_BT"]
        file.create_dataset("Data/Earth_Obs_BT", (13, 10**6, 10**6), "u2", chunks=(1, 10, 10))


def vast_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 10**10)
        file.createVariable("Time", "f4", ("time",), chunksizes=(100,))


def sparse_sp3(path):
    names = [f"{letter}{number:02}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" for number in range(1, 100)]
    moments = (START + dt.timedelta(seconds=second) for second in range(100_000))
    epochs = {files.epoch(at): [files.record("P", names[n % len(names)], 1, 2, 3)] for n, at in enumerate(moments)}
    path.write_text(files.sp3(epochs, satellites="".join(names)))


OVERSIZED = {
    "unpacked HDF": (MWTS + ".gz", lambda path: bomb(path, b"\x89HDF\r\n\x1a\n", b"\0", 16_000)),
    "unpacked netCDF": (IE + ".gz", lambda path: bomb(path, b"CDF\x01", b"\0", 16_000)),
    "unpacked SP3": (POD + ".gz", lambda path: bomb(path, b"#aP", b"x", 16_000)),
    "declared HDF array": (MWTS, vast_hdf5),
    "declared netCDF array": (IE, vast_netcdf),
    "SP3 line": (POD + ".gz", lambda path: bomb(path, b"#aP", b"x", 96)),
    "SP3 lines": (POD + ".gz", lambda path: bomb(path, b"#aP", b"\n", 96)),
    "SP3 table": (POD, sparse_sp3),
}


CAPPED = """
import resource, sys
from satpy_fy3.granules.collection import open_granule
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
open_granule(sys.argv[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("case", OVERSIZED)
def test_past_a_limit_the_refusal_fits_under_caps_on_memory_and_time(case, tmp_path):
    name, write = OVERSIZED[case]
    write(tmp_path / name)
    environment = {"TMPDIR": str(tmp_path), "OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, tmp_path / name], capture_output=True, text=True, env=environment
    )
    assert "FormatError" in result.stderr.splitlines()[-1]
    assert "limit" in result.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == [name]
