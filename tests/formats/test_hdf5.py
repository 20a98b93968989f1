import os

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, MachineError
from satpy_fy3.formats.hdf5 import HDF5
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
    layout = h5py.VirtualLayout((4, 90), "f4")
    layout[:] = h5py.VirtualSource(str(other), "Geolocation/Latitude", (4, 90))
    makers = {
        "storage": lambda file, name: file.create_dataset(name, (4, 90), "f4", external=[(str(other), 0, 1440)]),
        "virtual": lambda file, name: file.create_virtual_dataset(name, layout),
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
