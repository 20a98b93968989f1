"""What is remembered of one header is given for another only if h5py would say the same of it."""

import contextlib
from unittest import mock

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from satpy_fy3.errors import FormatError
from satpy_fy3.formats import hdf5_headers
from satpy_fy3.formats.hdf5 import HDF5
from satpy_fy3.formats.source import Source

VALUES = np.arange(12).reshape(3, 4)


def written(path, dtype="<i2", slope=0.01, shape=(3, 4), libver="earliest", userblock_size=None, **options):
    with h5py.File(path, "w", libver=libver, userblock_size=userblock_size) as file:
        for name, first in (("Data/a", 0), ("Data/b", 100)):
            file.create_dataset(name, data=(VALUES + first).reshape(shape).astype(dtype), **options)
        for dataset in file["Data"].values():  # only now, so that the headers need continuations
            dataset.attrs.update(Slope=np.float32(slope), FillValue=[-999], valid_range=[0, 999], units=np.bytes_("K"))
    return path


def header_of(path, name="Data/b"):
    with h5py.File(path) as file, open(path, "rb", buffering=0) as raw:
        address = h5py.h5o.get_info(file[name].id).addr
        return address, hdf5_headers.read(raw, address)


def outcome(path, listing):
    with contextlib.suppress(FormatError), HDF5(Source(path)).opened() as file:
        paths = file.paths() if listing else None
        values, attributes, _ = file.stored("Data/b")
        return paths, values.dtype, values.shape, values.tobytes(), repr(attributes)
    return "refused"


def outcome_by_h5py(path, listing=False):
    with mock.patch.object(hdf5_headers, "read", return_value=None):
        return outcome(path, listing)


def test_twin_datasets_have_one_key_and_their_own_places(tmp_path):
    path = written(tmp_path / "x.h5")
    (_, a), (_, b) = header_of(path, "Data/a"), header_of(path)
    assert a.form == b.form
    assert np.fromfile(path, "<i2", 2, offset=a.start).tolist() == [0, 1]
    assert np.fromfile(path, "<i2", 2, offset=b.start).tolist() == [100, 101]


def test_a_second_file_is_read_without_opening_its_dataset(tmp_path):
    first = outcome(written(tmp_path / "first.h5"), listing=False)
    second = written(tmp_path / "second.h5")
    with mock.patch.object(h5py.h5d, "open", side_effect=RuntimeError):
        assert outcome(second, listing=False) == first != "refused"


def test_twin_chunked_datasets_have_one_key(tmp_path):
    path = written(tmp_path / "x.h5", compression="gzip")
    (_, a), (_, b) = header_of(path, "Data/a"), header_of(path)
    assert a.form == b.form
    assert path.read_bytes()[b.start :].startswith(b"TREE")


@pytest.mark.parametrize(
    "change",
    [
        {"slope": 0.02},
        {"dtype": ">i2"},
        {"dtype": "<u2"},
        {"dtype": "<f2"},
        {"shape": (4, 3)},
        {"compression": "gzip"},
        {"libver": "latest"},
        {"userblock_size": 512},
    ],
    ids=str,
)
def test_a_file_is_not_taken_for_the_one_before(tmp_path, change):
    outcome(written(tmp_path / "usual.h5"), listing=True)
    path = written(tmp_path / "other.h5", **change)
    assert outcome(path, listing=True) == outcome_by_h5py(path, listing=True) != "refused"


def test_text_in_the_heap_is_read_from_each_file(tmp_path):
    for text in ("0.01", "0.02"):
        with h5py.File(written(tmp_path / f"{text}.h5"), "r+") as file:
            file["Data/b"].attrs["Slope"] = text
        with HDF5(Source(tmp_path / f"{text}.h5")).opened() as file:
            assert file.attributes("Data/b")["Slope"] == text


@settings(max_examples=150)
@given(st.integers(0, 271), st.integers(0, 7), st.booleans(), st.sampled_from([None, "gzip"]))
def test_both_ways_agree_on_a_damaged_header(tmp_path_factory, place, bit, listing, compression):
    path = written(tmp_path_factory.mktemp("damaged") / "x.h5", compression=compression)
    assert outcome(path, listing) != "refused"
    content = bytearray(path.read_bytes())
    content[header_of(path)[0] + place] ^= 1 << bit
    path.write_bytes(content)
    assert outcome(path, listing) == outcome_by_h5py(path, listing)


def test_a_file_that_failed_can_be_mended_in_place(tmp_path):
    path = written(tmp_path / "x.h5", compression="gzip")
    with h5py.File(path, "r+") as file:
        file["Data/b"].id.write_direct_chunk((0, 0), b"not gzip")
    with pytest.raises(FormatError, match="damaged") as kept, HDF5(Source(path)).opened() as file:
        file.read("Data/b")
    path.write_bytes(written(tmp_path / "mended.h5", shape=(4, 3)).read_bytes())
    assert outcome(path, listing=True) == outcome(tmp_path / "mended.h5", listing=True), kept
