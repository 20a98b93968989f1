"""Outputs that 7737b91 wrote open whole, keep their names, are never shrunk, and are upgraded where that is safe."""

import json
import os
from pathlib import Path

import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.samples import write_samples
from tests.helpers import run

FIXTURES = Path(__file__).parent / "format_1"
DAILY = "daily/FY-3A_mwts-1_3_coarse_mean_20100915"
pytestmark = pytest.mark.parametrize("kind", ["nc", "tif", "png"])


def daily(kind, *paths, status=0):
    options = ["-d", "3", "--area", "coarse.yaml", "--period", "day", "--format", kind, "-o", "daily", "--json"]
    (report,) = json.loads(run("grid", *paths, *options, status=status).stdout)
    assert report["output"] == f"{DAILY}.{kind}"
    return report


def fields(path):
    if path.suffix == ".nc":
        return xr.load_dataset(path)[["CHANNEL_3", "CHANNEL_3_count"]].to_array().values
    with rasterio.open(path) as raster:
        return raster.read([1, 2])


def late_file():
    import datetime as dt

    return write_samples("fy3_mwts_l1", "late", satellite="A", lines=8, start=dt.datetime(2010, 9, 15, 9))[0]


@pytest.mark.parametrize("name", [DAILY, "once"])
def test_they_open_whole(kind, name):
    path = FIXTURES / f"{name}.{kind}"
    record = StoredOutput(path).record()
    assert (record.format_version, len(record.inputs)) == (1, 2)
    assert Image.open(path).width > 1000 if kind == "png" else fields(path)[1].sum() == 2 * 8 * 15


def test_with_all_its_files_it_is_upgraded_and_then_accumulates(inputs, kind):
    assert "upgraded" in daily(kind, *inputs)["note"]
    path = Path(f"{DAILY}.{kind}")
    if kind != "png":
        assert_allclose(fields(path), fields(FIXTURES / path), rtol=1e-6)
    assert daily(kind, late_file())["action"] == "wrote"
    assert sum(each.observations for each in StoredOutput(path).record().inputs) == 3 * 8 * 15


def test_without_all_its_files_it_is_left_alone(inputs, kind):
    assert daily(kind, inputs[1])["action"] == "kept"
    assert "format version 1" in daily(kind, inputs[1], late_file(), status=1)["unused"][0]["reason"]
    inputs[0].write_text("<html>")
    assert daily(kind, *inputs, status=1)["action"] == "kept"
    assert Path(f"{DAILY}.{kind}").read_bytes() == (FIXTURES / f"{DAILY}.{kind}").read_bytes()


def test_copied_files_upgrade_it_only_if_its_counts_can_be_compared(inputs, kind):
    os.utime(inputs[0])
    assert daily(kind, *inputs, status=int(kind == "png"))["action"] == ("kept" if kind == "png" else "wrote")
