import shutil

import pytest
import xarray as xr

from satpy_fy3 import FormatError, monitor, update_monitor
from satpy_fy3.formats import limits
from satpy_fy3.monitoring.storage import read_history, write_history
from tests.released.test_monitor_1 import STORED


@pytest.mark.parametrize("product", ["fy3_mwts_l1", "fy3_gnos_pod_l1"])
def test_a_history_comes_back_as_it_was(sample, tmp_path, product):
    history = monitor(sample(product, lines=20))
    history["stamp"].values[0] = "风云三号"
    write_history(history, tmp_path / "monitor.nc")
    stored = read_history(tmp_path / "monitor.nc")
    xr.testing.assert_equal(stored, history)
    assert stored["flag"].dtype == stored["gap_instrument"].dtype == object
    assert xr.load_dataset(tmp_path / "monitor.nc")["stamp"].item() == "风云三号"


def test_a_history_on_which_the_library_hangs_is_refused(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LIBRARY_SECONDS", 2)
    path = tmp_path / "monitor.nc"
    shutil.copy(STORED, path)
    content = bytearray(path.read_bytes())
    sector = (content.find(b"GCOL") // 512 + 1) * 512  # HDF5 keeps strings there.
    content[sector : sector + 512] = bytes(512)
    path.write_bytes(content)
    with pytest.raises(FormatError, match=r"monitor\.nc: .*left unchanged"):
        update_monitor(sample("fy3_mwts_l1", lines=20), tmp_path)
    assert path.read_bytes() == content
