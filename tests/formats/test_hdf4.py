import pytest

from satpy_fy3 import FormatError
from tests import files
from tests.files import MWTS, scene, write_hdf4


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, 0.9, 0.99])
def test_hdf4_cut_anywhere(tmp_path, share):
    content = write_hdf4(tmp_path / "whole" / MWTS, files.mwts(40)).read_bytes()
    (tmp_path / MWTS).write_bytes(content[: int(share * len(content))])
    with pytest.raises(FormatError, match="cut short"):
        scene(tmp_path / MWTS)
