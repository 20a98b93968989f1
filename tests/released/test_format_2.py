"""Outputs that aba3280 wrote open whole, and later code adds to them."""

import datetime as dt
import json
import os
from pathlib import Path

import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.samples import write_samples
from tests.helpers import run

FIXTURES = Path(__file__).parent / "format_2"
DAILY = "FY-3A_mwts-1_3_coarse_mean_20100915"
each_kind = pytest.mark.parametrize("kind", ["nc", "tif", "png"])


@pytest.fixture
def late(inputs):
    return write_samples("fy3_mwts_l1", "late", satellite="A", lines=8, start=dt.datetime(2010, 9, 15, 9))[0]


def daily(kind, *paths, folder="daily"):
    options = ["-d", "3", "--area", "coarse.yaml", "--period", "day", "--format", kind, "-o", folder, "--json"]
    (report,) = json.loads(run("grid", *paths, *options).stdout)
    assert report["output"] == f"{folder}/{DAILY}.{kind}"
    return report


def fields(path):
    if path.suffix == ".png":
        return Image.open(path).convert("RGB")
    if path.suffix == ".nc":
        names = ["CHANNEL_3", "CHANNEL_3_count", "CHANNEL_3_mean_time"]
        return xr.load_dataset(path, decode_times=False)[names].to_array().values
    with rasterio.open(path) as raster:
        return raster.read()


@each_kind
@pytest.mark.parametrize("name", [f"daily/{DAILY}", "once"])
def test_they_open_whole(kind, name):
    path = FIXTURES / f"{name}.{kind}"
    record = StoredOutput(path).record()
    assert (record.format_version, [each.observations for each in record.inputs]) == (2, [8 * 15] * 2)
    assert fields(path).width > 1000 if kind == "png" else fields(path)[1].sum() == 2 * 8 * 15


@each_kind
def test_the_same_files_leave_it_alone(inputs, kind):
    assert daily(kind, *inputs)["action"] == "up to date"
    assert Path("daily", f"{DAILY}.{kind}").read_bytes() == (FIXTURES / "daily" / f"{DAILY}.{kind}").read_bytes()


@each_kind
def test_a_late_file_is_added_after_a_purge_and_a_repeated_one_counts_once(inputs, late, kind):
    os.utime(inputs[1])
    assert daily(kind, late, inputs[1])["action"] == "wrote"
    daily(kind, late, *inputs, folder="fresh")
    added, fresh = (fields(Path(folder, f"{DAILY}.{kind}")) for folder in ("daily", "fresh"))
    assert_allclose(added, fresh, rtol=1e-6)
    assert kind == "png" or added[1].sum() == 3 * 8 * 15


@pytest.mark.parametrize("statistic", ["std", "latest"])
def test_a_month_of_several_datasets_is_added_to(inputs, late, statistic):
    options = ["-d", "2", "-d", "3", "--area", "coarse.yaml", "--statistic", statistic, "--period", "month"]
    run("grid", late, *options, "--time-axis", "-o", "monthly")
    run("grid", late, *inputs, *options, "--time-axis", "-o", "fresh")
    name = f"FY-3A_mwts-1_2+3_coarse_{statistic}_201009.nc"
    added, fresh = (xr.load_dataset(Path(folder, name), decode_times=False) for folder in ("monthly", "fresh"))
    xr.testing.assert_allclose(added, fresh, rtol=1e-9, atol=1e-5)
    assert_array_equal(added["CHANNEL_2_count"].sum(), 3 * 8 * 15)
