"""monitor_2/monitor.nc has format 2. Its synthetic files have been purged.

They were four MWTS files of 100 lines, one MWRI file of 20 lines from FY-3C, and one occultation.
"""

import shutil
from pathlib import Path

import xarray as xr
from numpy.testing import assert_array_equal

from satpy_fy3 import monitor_problems, update_monitor

STORED = Path(__file__).with_name("monitor_2") / "monitor.nc"


def test_later_code_adds_to_it_and_judges_by_it(sample, tmp_path):
    shutil.copy(STORED, tmp_path)
    before = xr.load_dataset(STORED)
    after = update_monitor(sample("fy3_mwts_l1", count=5, lines=100, degrade=True)[4], tmp_path)
    assert after.sizes["file"] == 7
    for name, variable in before.variables.items():
        if variable.dims[0] in ("file", "entry", "share", "sounder_file", "span"):
            assert_array_equal(after[name][: len(variable)], variable)
    problems = monitor_problems(after, gaps=False)
    assert problems[["kind", "channel"]].to_numpy().tolist() == [["noise", "7"]]
