import os
import sys

import pytest
from pyhdf.SD import SD, SDC

from satpy_fy3 import FormatError
from tests import files
from tests.files import MWTS, scene, write_hdf4


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, 0.9, 0.99])
def test_hdf4_cut_anywhere(tmp_path, share):
    content = write_hdf4(tmp_path / "whole" / MWTS, files.mwts(40)).read_bytes()
    (tmp_path / MWTS).write_bytes(content[: int(share * len(content))])
    with pytest.raises(FormatError, match="cut short"):
        scene(tmp_path / MWTS)


def test_nothing_outside_the_file_is_read(tmp_path):
    file = SD(str(write_hdf4(tmp_path / MWTS, files.mwts())), SDC.WRITE)
    file.select("Latitude").setexternalfile(str(tmp_path / "elsewhere"), 0)
    file.end()
    with pytest.raises(FormatError, match="another file"):
        scene(tmp_path / MWTS)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_in_gbk_bytes(tmp_path):
    path = write_hdf4(tmp_path / MWTS, files.mwts()).rename(tmp_path / (os.fsdecode("北京".encode("gbk")) + MWTS))
    assert scene(path, ["1"])["1"].mean() == 201
