import gc
import gzip
import os
import pickle
import tempfile

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatError
from satpy_fy3.formats.source import Source
from tests import files
from tests.files import MWTS, load, scene, write_hdf4, write_hdf5
from tests.helpers import (
    ARRIVALS,
    PRODUCTS,
)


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
        assert_array_equal(loaded[name].coords.get("acq_time"), expected[name].coords.get("acq_time"))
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


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(FormatError, match="no such file"):
        scene(tmp_path / MWTS)


def test_a_worker_that_cannot_see_the_unpacked_copy_makes_its_own(tmp_path):
    import gc

    path = write_hdf5(tmp_path / files.MWTS, files.mwts())
    path.write_bytes(gzip.compress(path.read_bytes()))
    sent = pickle.dumps(load(path, "1").data)
    gc.collect()
    assert_allclose(pickle.loads(sent).compute(), 201)
