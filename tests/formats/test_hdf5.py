import numpy as np
from numpy.testing import assert_allclose

from tests import files
from tests.files import MWTS, scene, write_hdf5
from tests.helpers import (
    BT,
)


def test_big_endian_and_gzip_chunked(tmp_path):
    swapped = {name: [v.astype(v.dtype.newbyteorder(">")), attrs] for name, (v, attrs) in files.mwts().items()}
    swapped[BT][1]["Slope"] = np.array([0.01], ">f4")
    loaded = scene(write_hdf5(tmp_path / MWTS, swapped, compression="gzip"), ["2", "scan_quality_flag"])
    assert_allclose(loaded["2"], 202)
    assert loaded["scan_quality_flag"].values.dtype == np.dtype("=u2")
