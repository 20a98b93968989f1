import os

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, MachineError
from satpy_fy3.formats.hdf5 import HDF5, _read_directly
from satpy_fy3.formats.source import Source
from tests import files
from tests.files import MWTS, load, scene, write_hdf5
from tests.helpers import (
    BT,
    run,
)


def test_big_endian_and_gzip_chunked(tmp_path):
    swapped = {name: [v.astype(v.dtype.newbyteorder(">")), attrs] for name, (v, attrs) in files.mwts().items()}
    swapped[BT][1]["Slope"] = np.array([0.01], ">f4")
    loaded = scene(write_hdf5(tmp_path / MWTS, swapped, compression="gzip"), ["2", "scan_quality_flag"])
    assert_allclose(loaded["2"], 202)
    assert loaded["scan_quality_flag"].values.dtype == np.dtype("=u2")


def replaced(tmp_path, make):
    path = write_hdf5(tmp_path / MWTS, files.mwts())
    with h5py.File(path, "r+") as file:
        del file["Geolocation/Latitude"]
        make(file, "Geolocation/Latitude")
    return path


@pytest.mark.parametrize("how", ["storage", "virtual", "link"])
def test_nothing_outside_the_file_is_read(tmp_path, how):
    other = write_hdf5(tmp_path / "other.h5", files.mwts())
    file_type = h5py.VirtualLayout((4, 90), "f4")
    file_type[:] = h5py.VirtualSource(str(other), "Geolocation/Latitude", (4, 90))
    makers = {
        "storage": lambda file, name: file.create_dataset(name, (4, 90), "f4", external=[(str(other), 0, 1440)]),
        "virtual": lambda file, name: file.create_virtual_dataset(name, file_type),
        "link": lambda file, name: file.update({name: h5py.ExternalLink(str(other), name)}),
    }
    with pytest.raises(FormatError, match="another file"):
        scene(replaced(tmp_path, makers[how]))


@pytest.mark.parametrize("how", ["hard", "soft", "twice", "group"])
def test_links_within_the_file_are_followed(tmp_path, how):
    path = write_hdf5(tmp_path / files.WINDRAD, files.windrad())
    place = "10km/Geolocation Fields/VV"
    with h5py.File(path, "r+") as file:
        if how == "twice":
            file["10km/Copies/VV/Latitude"] = file[f"{place}/Latitude"]
        else:
            linked = place if how == "group" else f"{place}/Latitude"
            file.move(linked, "0")
            file[linked] = h5py.SoftLink("/0") if how == "soft" else file["0"]
    assert load(path, "latitude_c_vv")[1, 0] == pytest.approx(10.1)


def test_a_file_that_is_open_with_other_locking_flags_is_read(tmp_path):
    path = write_hdf5(tmp_path / MWTS, files.mwts())
    with h5py.File(path, locking=False):
        assert_allclose(load(path, "1"), 201)


def test_a_lock_or_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    path = write_hdf5(tmp_path / MWTS, files.mwts())
    with open(path) as writer:
        fcntl.flock(writer, fcntl.LOCK_EX)
        with pytest.raises(MachineError, match="could not be read now: it is locked"):
            scene(path)
        assert "could not be checked" in run("check", path, status=1).stdout
    monkeypatch.setattr(HDF5, "_read", lambda *_: np.empty(2**50))
    with pytest.raises(MachineError, match="out of memory"):
        scene(path)


def test_a_file_replaced_by_one_of_the_same_shape(tmp_path):
    channel = load(write_hdf5(tmp_path / MWTS, files.mwts()), "1")
    os.utime(write_hdf5(tmp_path / MWTS, files.mwts()), (0, 0))
    with pytest.raises(FormatError, match="changed after it was opened"):
        channel.compute()


def test_no_answer_is_shared_between_files(tmp_path):
    """The first file is overwritten while h5py has it open, so h5py's view of it is out of date."""
    paths = [files.write_hdf5(tmp_path / folder / files.MWTS, files.mwts()) for folder in "ab"]
    with h5py.File(paths[0], "r+") as file:
        file[BT].attrs.modify("Slope", np.float32(0.0095))
    with h5py.File(paths[0]) as file:
        dict(file[BT].attrs)
        paths[0].write_bytes(paths[1].read_bytes())
        files.load(paths[0], "1").compute()
    assert files.load(paths[1], "1").mean() == 201


def test_a_file_that_failed_can_be_repaired_in_place(tmp_path):
    path = files.write_hdf5(tmp_path / "x.h5", files.mwts(), compression="gzip")
    files.damage_chunk(path, BT)
    with pytest.raises(FormatError, match="damaged") as kept, HDF5(Source(path)).opened() as file:
        file.read(BT)
    path.write_bytes(files.write_hdf5(tmp_path / "repaired.h5", files.mwts(9)).read_bytes())
    with HDF5(Source(path)).opened() as file:
        assert file.read(BT).shape[1] == 9, kept


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("user_block", [None, 512])
def test_unwritten_values_are_found_in_any_layout(tmp_path, libver, user_block):
    values = np.arange(3 * 3 * 2000, dtype="f4").reshape(3, 3, 2000)
    with h5py.File(tmp_path / "x.h5", "w", libver=libver, userblock_size=user_block) as file:
        file.create_dataset("never", (4, 5), "i2")
        form = {"chunks": (1, 1, 2000), "maxshape": (3, None, 2000), "compression": "gzip"}
        file.create_dataset("whole", data=values, **form)
        partly = file.create_dataset("partly", values.shape, "f4", **form)
        partly[1:], partly[0, :2] = values[1:], values[0, :2]
    with HDF5(Source(tmp_path / "x.h5")).opened() as file:
        assert file.stored("never").unwritten.all()
        np.testing.assert_array_equal(file.read("whole"), values)
        assert np.argwhere(file.stored("partly").unwritten.any(axis=2)).tolist() == [[0, 2]]


SIZES = st.lists(st.integers(1, 12), min_size=1, max_size=3)
FILTERS = [
    {},
    {"compression": "gzip"},
    {"compression": "gzip", "shuffle": True},
    {"compression": "lzf"},
    {"compression": "gzip", "fletcher32": True},
]


@given(SIZES, st.sampled_from(["<i2", ">i2", "u1", "<f4", ">f8"]), st.sampled_from(FILTERS), st.data())
def test_both_ways_agree_also_on_damaged_chunks(tmp_path_factory, shape, dtype, filters, data):
    path, shape = tmp_path_factory.getbasetemp() / "direct.h5", (*shape, 16_400 // int(np.prod(shape)) + 1)
    values = np.random.default_rng(0).integers(0, 99, shape).astype(dtype)
    chunks = tuple(data.draw(st.integers(size // 3 + 1, size)) for size in shape) if filters else None
    whole = data.draw(st.booleans()) or not filters
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("x", shape, dtype, chunks=chunks, fillvalue=7, **filters)
        dataset[... if whole else 0] = values[... if whole else 0]
        first = dataset.id.get_chunk_info(0) if filters else None
    if damaged := first and data.draw(st.booleans()):
        with open(path, "rb+") as file:
            file.seek(first.byte_offset + data.draw(st.integers(0, first.size - 1)))
            file.write(data.draw(st.binary(min_size=1, max_size=1)))
    with h5py.File(path) as file, open(path, "rb", buffering=0) as raw:
        direct = _read_directly(raw, file["x"].id, shape, file["x"].id.get_offset())
        if direct is not None:
            np.testing.assert_array_equal(direct, file["x"][()], strict=True)
    assert direct is not None or damaged or not whole or filters in FILTERS[3:]


def test_an_old_library_that_cannot_list_chunks_is_left_to_read_them(tmp_path):
    class WithoutChunkIter:
        def __getattr__(self, name):
            return getattr(dataset.id, name.replace("chunk_iter", "absent"))

    with h5py.File(tmp_path / "x.h5", "w") as file, open(tmp_path / "x.h5", "rb", buffering=0) as raw:
        dataset = file.create_dataset("x", data=np.ones(9000, "f4"), compression="gzip")
        file.flush()
        assert _read_directly(raw, dataset.id, dataset.shape, None).sum() == 9000
        assert _read_directly(raw, WithoutChunkIter(), dataset.shape, None) is None
