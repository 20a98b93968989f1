"""Later releases must read this."""

import json
import os

import pytest
import xarray as xr

from satpy_fy3.outputs.stored import Record
from tests.helpers import run


def test_the_stored_record_keeps_its_form(days, globe, tmp_path):
    run("grid", days[0], "-d", "1", "--area", globe, "-o", tmp_path / "out.nc")
    text = xr.load_dataset(tmp_path / "out.nc").attrs["satpy_fy3_record"]
    record = json.loads(text)
    assert set(record) > {"format_version", "settings", "inputs", "skipped", "window"}
    assert (record["format_version"], record["inputs"][0]["name"]) == (2, os.path.basename(days[0]))
    assert Record.from_json(text).to_json() == text


def test_a_later_format_is_not_misread():
    with pytest.raises(ValueError, match="later release"):
        Record.from_json('{"format_version": 3}')
