"""Ordinary files, as downloads leave them, give the same result as clean ones."""

import bz2
import datetime as dt
import gc
import gzip
import os
import tempfile
import zipfile

import fsspec
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from satpy.readers.core.remote import FSFile

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.formats.source import Source
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import MWTS, START, load, mwts_name, scene, write_hdf4, write_hdf5


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def in_memory(folder, name, content):
    memory = fsspec.filesystem("memory")
    memory.pipe(f"{folder}/{name}", content)
    return FSFile(f"{folder}/{name}", memory)


def in_zip(folder, name, content):
    with zipfile.ZipFile(folder / "order.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return FSFile(name, fsspec.filesystem("zip", fo=str(folder / "order.zip")))


def read_only(folder, name, content):
    path = written(folder / "archive" / f"{name}.gz", gzip.compress(content, 1))
    path.chmod(0o444)
    path.parent.chmod(0o555)
    return path


ARRIVALS = {
    "str": lambda folder, name, content: str(written(folder / name, content)),
    "lower case": lambda folder, name, content: written(folder / (name[:-3] + name[-3:].lower()), content),
    "prefix": lambda folder, name, content: written(folder / f"Z_SATE_C_BAWX_20160915150000_P_{name}", content),
    "Chinese": lambda folder, name, content: written(folder / "风云三号 数据 [1]" / name, content),
    "gz": lambda folder, name, content: written(folder / f"{name}.gz", gzip.compress(content, 1)),
    "bz2": lambda folder, name, content: written(folder / f"{name}.bz2", bz2.compress(content, 1)),
    "unpacked on the way": lambda folder, name, content: written(folder / f"{name}.gz", content),
    "local FSFile": lambda folder, name, content: FSFile(written(folder / name, content)),
    "memory": in_memory,
    "gz in memory": lambda folder, name, content: in_memory(folder, f"{name}.gz", gzip.compress(content, 1)),
    "zip": in_zip,
    "read-only": read_only,
}


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_however_a_file_arrives(sample, product, arrival, tmp_path, scratch):
    clean = sample(product, lines=400 if "_ie_" in product else 6)[0]
    arrived = ARRIVALS[arrival](tmp_path, clean.name, clean.read_bytes())
    before = sorted(tmp_path.rglob("*"))
    names = scene(clean).available_dataset_names()[:2]
    expected, loaded = scene(clean, names), scene(arrived, names)
    for name in names:
        assert_array_equal(loaded[name], expected[name])
        assert_array_equal(loaded[name]["acq_time"], expected[name]["acq_time"])
    del loaded
    gc.collect()
    assert sorted(tmp_path.rglob("*")) == before
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_however_hdf4_arrives(arrival, tmp_path):
    content = write_hdf4(tmp_path / "clean" / MWTS, files.mwts()).read_bytes()
    assert_allclose(load(ARRIVALS[arrival](tmp_path, MWTS, content), "7"), 207)


def test_a_packed_file_is_unpacked_once_and_outlives_its_scene(sample, tmp_path, monkeypatch, scratch):
    clean = sample("fy3_mwri_crm_l2", lines=5)[0]
    unpackings, unpack = [], Source._unpack
    monkeypatch.setattr(Source, "_unpack", lambda *args: unpackings.append(unpack(*args)))
    packed = ARRIVALS["gz"](tmp_path, clean.name, clean.read_bytes())
    arrays = list(scene(packed, scene(clean).available_dataset_names()))
    gc.collect()
    assert all(array.values.shape == (5, 254) for array in arrays)
    assert len(unpackings) == len(list(scratch.iterdir())) == 1


def test_a_relative_path_survives_a_change_of_folder(tmp_path, monkeypatch):
    write_hdf5(tmp_path / MWTS, files.mwts())
    monkeypatch.chdir(tmp_path)
    channel = load(MWTS, "1")
    os.chdir(tmp_path.parent)
    assert_allclose(channel, 201)


def blank(datasets, lines):
    for name, fill in (("Geolocation/Latitude", 32767), ("Geolocation/Longitude", 32767), ("Data/Time", -99)):
        datasets[name][0][lines] = fill
    datasets["Data/Earth_Obs_BT"][0][:, lines] = 0
    return datasets


def test_fill_lines_at_either_end(tmp_path):
    channel = load(write_hdf5(tmp_path / MWTS, blank(files.mwts(5), [0, 4])), "1")
    assert_allclose(channel[:, 0], [np.nan, 201, 201, 201, np.nan])
    assert np.isnat(channel["acq_time"]).values.tolist() == [True, False, False, False, True]
    assert (channel.attrs["start_time"].second, channel.attrs["end_time"].second) == (4, 12)


def test_a_granule_that_is_all_fill_keeps_its_place(tmp_path):
    later = START + dt.timedelta(hours=2)
    empty = write_hdf5(tmp_path / MWTS, blank(files.mwts(2), slice(None)))
    channel = load([write_hdf5(tmp_path / mwts_name(later), files.mwts(1, later)), empty], "1")
    assert_allclose(channel[:, 0], [np.nan, np.nan, 201])
    assert channel.attrs["start_time"] == START


@pytest.mark.parametrize("start", ["2022-05-03T11:59:55", "2022-05-03T23:59:55", "2022-12-31T23:59:55"])
@pytest.mark.parametrize("product", PRODUCTS)
def test_a_pass_across_noon_midnight_or_the_new_year(sample, product, start):
    loaded = scene(sample(product, start=dt.datetime.fromisoformat(start), lines=30))
    name = loaded.available_dataset_names()[0]
    loaded.load([name])
    times = loaded[name]["acq_time"].values
    assert times[0] == np.datetime64(start) - np.timedelta64(18 if "pod" in product else 0, "s")
    steps = np.diff(times) / np.timedelta64(1, "ms")
    assert steps.min() >= 1000
    assert np.ptp(steps) <= 1


@pytest.mark.parametrize("product", PRODUCTS)
def test_one_scan_given_twice_counts_once(sample, product, tmp_path):
    original = sample(product, lines=1)[0]
    twin = ARRIVALS["gz"](tmp_path, f"BABJ_{original.name}", original.read_bytes())
    name = scene(original).available_dataset_names()[0]
    with pytest.warns(FormatWarning, match="same granule"):
        joined = load([original, twin, original], name)
    assert joined.sizes["y"] == 1
    assert_array_equal(joined, load(original, name))


def test_of_two_versions_the_newer_is_read(tmp_path):
    old = write_hdf5(tmp_path / files.WINDS, files.winds(speed=5))
    new = write_hdf5(tmp_path / files.WINDS.replace("V0", "V1"), files.winds(speed=6))
    with pytest.warns(FormatWarning, match="V0.HDF: left out"):
        assert_allclose(load([old, new], "wind_speed_c"), np.full((2, 4), 6))


@pytest.mark.parametrize(
    ("stored_as", "name", "expected"),
    [
        ("Data/Earth_Obs_BT", "1", [201, np.nan, np.nan, 201]),
        ("Geolocation/LandSeaMask", "land_sea_mask", [3, 255, 255, 3]),
    ],
)
def test_a_dataset_missing_from_one_granule_stays_aligned(tmp_path, stored_as, name, expected):
    paths = []
    for hour, lines in enumerate([1, 2, 1]):
        start = START + dt.timedelta(hours=hour)
        datasets = files.mwts(lines, start)
        if hour == 1:
            del datasets[stored_as]
        paths.append(write_hdf5(tmp_path / mwts_name(start), datasets))
    with pytest.warns(FormatWarning, match=f"0700_033KM_MS.HDF: has no {name}"):
        array = load(paths, name)
    assert_allclose(array[:, 0], expected)
    assert_allclose(array.attrs["area"].lats[:, 0], [10, 10, 10.1, 10])


def test_a_wind_band_missing_from_one_granule(tmp_path):
    both = write_hdf5(tmp_path / files.WINDS, files.winds(["C_band", "Ku_band"]))
    only_c = write_hdf5(tmp_path / files.WINDS.replace("0803", "0804"), files.winds(lines=3))
    with pytest.warns(FormatWarning, match="has no wind_speed_ku"):
        speed = load([both, only_c], "wind_speed_ku")
    assert_allclose(speed[:, 0], [7, 7, np.nan, np.nan, np.nan])
    assert speed.attrs["area"].shape == (5, 4)


@pytest.mark.parametrize("on_bad_file", ["raise", "skip"])
@pytest.mark.parametrize(
    ("product", "satellites", "message"),
    [
        ("fy3_mwts_l1", "DE", "17 channels.*13 channels"),
        ("fy3_mwri_l1", "CD", "266 pixels.*254 pixels"),
        ("fy3_mwhs_l1", "DE", "166.0 GHz.*150.0 GHz"),
    ],
)
def test_files_that_cannot_be_joined_are_refused_with_advice(sample, product, satellites, message, on_bad_file):
    from satpy.readers.core.grouping import group_files

    paths = [str(sample(product, satellite=letter, lines=6)[0]) for letter in satellites]
    with pytest.raises(FormatError, match=f"{message}.*group_files"):
        scene(paths, on_bad_file=on_bad_file)
    assert [group[product] for group in group_files(paths, reader=product, group_keys=["platform_name"])] == [
        paths[:1],
        paths[1:],
    ]
