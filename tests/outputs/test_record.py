import json
import os

import xarray as xr

from tests.helpers import (
    run,
)


def test_the_stored_record_keeps_its_form(days, globe, tmp_path):
    """Later releases must read this."""
    run("grid", days[0], "-d", "1", "--area", globe, "-o", tmp_path / "out.nc")
    record = json.loads(xr.load_dataset(tmp_path / "out.nc").attrs["satpy_fy3_record"])
    assert set(record) == {"format_version", "settings", "inputs", "skipped"}
    assert (record["format_version"], list(record["inputs"])) == (1, [os.path.basename(days[0])])
