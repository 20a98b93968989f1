"""monitor_1/monitor.nc has format 1. It holds two synthetic MWTS files of 40 lines, which have been purged."""

import shutil
from pathlib import Path

import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import monitor_problems, update_monitor

STORED = Path(__file__).with_name("monitor_1") / "monitor.nc"


def test_later_code_adds_to_it(sample, tmp_path):
    shutil.copy(STORED, tmp_path)
    before, after = xr.load_dataset(STORED), update_monitor(sample("fy3_mwts_l1", count=3, lines=40)[2], tmp_path)
    assert (after.sizes["file"], after.sizes["gap"]) == (3, 2)
    for name in (name for name, variable in before.variables.items() if "file" in variable.dims):
        assert_array_equal(after[name][:2], before[name])
    assert_allclose(after["noise"].sel(channel="6"), 0.2, rtol=0.1)


def test_its_rows_are_judged_with_the_new_ones(sample, tmp_path):
    shutil.copy(STORED, tmp_path)
    assert monitor_problems(STORED)["kind"].tolist() == ["gap"]
    worn = sample("fy3_mwts_l1", count=5, lines=40, degrade=True)
    after = update_monitor([worn[2], worn[4], *sample("fy3_gnos_ie_l1", start=worn[4].name[19:27])], tmp_path)
    problems = monitor_problems(tmp_path / "monitor.nc", gaps=False)
    assert problems[["kind", "channel"]].to_numpy().tolist() == [["noise", "7"]]  # That needs three earlier files.
    assert_array_equal(after["file_scan_bias"][:2], xr.load_dataset(STORED)["file_scan_bias"])
