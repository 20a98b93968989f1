"""The direct reading gives what h5py gives, or leaves the answer to it."""

import h5py
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.formats import hdf5_direct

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
        direct = hdf5_direct.read(raw, file["x"].id)
        if direct is not None:
            np.testing.assert_array_equal(direct, file["x"][()], strict=True)
    assert direct is not None or damaged or not whole or filters in FILTERS[3:]
