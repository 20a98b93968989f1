"""A bad file is a FormatError that names the file and the cause, or with "skip", a warning."""

import datetime as dt
import gzip
import pickle
import shutil
import subprocess
import sys
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import IE, MWTS, POD, START, load, mwts_name, scene, write_hdf4, write_hdf5, write_netcdf

SPOILERS = {
    "is empty": lambda content: b"",
    "cut short|cut or garbled": lambda content: content[: len(content) * 3 // 4],
    "HTML": lambda content: b"<!DOCTYPE html>\n<html><body>Please log in</body></html>",
    "compressed stream ends": lambda content: gzip.compress(content, 1)[:-40],
    "cannot be opened or unpacked": lambda content: gzip.compress(content, 1)[:-8] + bytes(8),
    "starts with": lambda content: b"GRIB" + bytes(range(200)),
}


@pytest.mark.parametrize("cause", SPOILERS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_a_spoilt_file_is_refused_or_skipped(sample, product, cause, tmp_path):
    good, other = sample(product, count=2, lines=400 if "_ie_" in product else 30)
    bad = tmp_path / other.name
    bad.write_bytes(SPOILERS[cause](other.read_bytes()))
    name = scene(good).available_dataset_names()[0]
    with pytest.raises(FormatError, match=cause) as refusal:
        scene([good, bad])
    assert str(bad) in str(pickle.loads(pickle.dumps(refusal.value)))
    with pytest.warns(FormatWarning, match=f"{bad.name}: skipped"):
        assert_array_equal(load([good, bad], name, on_bad_file="skip"), load(good, name))


@pytest.mark.parametrize("content", PRODUCTS)
def test_another_product_under_the_name(sample, content, tmp_path):
    for product in set(PRODUCTS) - {content}:
        path = shutil.copy(sample(content, lines=6)[0], tmp_path / sample(product, lines=6)[0].name)
        with pytest.raises(FormatError, match=path.name):
            scene(path)


def test_ku_band_under_the_name_of_c_band(sample, tmp_path):
    ku = sample("fy3_windrad_l1", band="ku", lines=6)[0]
    with pytest.raises(FormatError, match=r"another product.*WRADK"):
        scene(shutil.copy(ku, tmp_path / ku.name.replace("WRADK", "WRADC")))


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(FormatError, match="no such file"):
        scene(tmp_path / MWTS)


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, 0.9, 0.99])
def test_hdf4_cut_anywhere(tmp_path, share):
    content = write_hdf4(tmp_path / "whole" / MWTS, files.mwts(40)).read_bytes()
    (tmp_path / MWTS).write_bytes(content[: int(share * len(content))])
    with pytest.raises(FormatError, match="cut short"):
        scene(tmp_path / MWTS)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_that_lacks_only_its_last_bytes(tmp_path, kind):
    path = write_netcdf(tmp_path / IE, *files.occultation(), kind)
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(FormatError, match="cut short"):
        scene(path)


@pytest.mark.parametrize(
    ("stored_as", "shape", "cause"),
    [
        ("Geolocation/Latitude", None, "no coordinates"),
        ("Geolocation/Longitude", None, "no coordinates"),
        ("Geolocation/Longitude", (5, 90), "shapes disagree"),
        ("Geolocation/Latitude", (0, 90), "latitude has the shape"),
        ("Geolocation/DEM", (90, 4), "shapes disagree"),
        ("Data/Earth_Obs_BT", (13, 3, 90), "shapes disagree"),
        ("Data/Quality_Flag_Scnlin", (3,), "shapes disagree"),
        ("Data/Time", (3, 8), "disagrees with the 4 lines"),
        ("Other/Latitude", (4, 90), "more than once"),
    ],
)
def test_missing_coordinates_and_shapes_that_disagree(tmp_path, stored_as, shape, cause):
    datasets = files.mwts()
    datasets.pop(stored_as, None)
    if shape:
        datasets[stored_as] = files.sds(np.ones(shape), "u2")
    with pytest.raises(FormatError, match=f"{MWTS}: .*{cause}"):
        scene(write_hdf5(tmp_path / MWTS, datasets))


@pytest.mark.parametrize(
    ("name", "values", "cause"), [("xLeo", None, "no coordinates"), ("exL2", np.ones(5), "shapes disagree")]
)
def test_occultations_with_no_positions_or_uneven_series(tmp_path, name, values, cause):
    series, attrs = files.occultation()
    series = {key: each for key, each in {**series, name: values}.items() if each is not None}
    with pytest.raises(FormatError, match=cause):
        scene(write_netcdf(tmp_path / IE, series, attrs))


def test_a_damaged_chunk_is_found_at_compute_time(tmp_path):
    later = START + dt.timedelta(hours=2)
    paths = [write_hdf5(tmp_path / mwts_name(at), files.mwts(2, at), compression="gzip") for at in (START, later)]
    files.damage_chunk(paths[0], "Data/Earth_Obs_BT")
    channel = load(paths, "1")
    with pytest.raises(FormatError, match=f"{MWTS}: is damaged"):
        channel.compute()
    with pytest.warns(FormatWarning, match=f"{MWTS}: skipped"):
        assert_allclose(load(paths, "1", on_bad_file="skip")[:, 0], [np.nan, np.nan, 201, 201])


def test_a_file_replaced_between_load_and_compute(tmp_path):
    channel = load(write_hdf5(tmp_path / MWTS, files.mwts(4)), "1")
    write_hdf5(tmp_path / MWTS, files.mwts(5))
    with pytest.raises(FormatError, match="changed after it was opened"):
        channel.compute()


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
from satpy_fy3.readers.products import product_of
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
product_of(sys.argv[1]).open(sys.argv[1])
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
