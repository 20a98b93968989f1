"""What ca630ec stored opens whole, and later code adds to it. ca630ec/make.sh says how it was written."""

import datetime as dt
import json
import os
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import update_grids, update_monitor
from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.samples import write_samples
from tests.helpers import run
from tests.released.test_format_2 import DAILY, daily, fields

FIXTURES = Path(__file__).parent / "ca630ec"
PIXELS = 15
each_kind = pytest.mark.parametrize("kind", ["nc", "tif", "png"])


@pytest.fixture
def late(inputs):
    """Eight lines, of which the first four are in the second input too."""
    start = dt.datetime(2010, 9, 15, 1, 2, 8)
    return write_samples("fy3_mwts_l1", "late", satellite="A", lines=8, start=start)[0]


def stored(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def actions(*arguments):
    return [report["action"] for report in json.loads(run("grid", *arguments, "--json").stdout)]


@each_kind
def test_a_day_opens_whole(kind):
    path = FIXTURES / "daily" / f"{DAILY}.{kind}"
    record = StoredOutput(path).record()
    assert (record.format_version, [each.observations for each in record.inputs]) == (2, [8 * PIXELS] * 2)
    assert fields(path).width > 1000 if kind == "png" else fields(path)[1].sum() == 12 * PIXELS


def test_the_same_files_leave_every_output_alone(inputs):
    for path in Path("events").iterdir():
        os.utime(path, (1700000000, 1700000000))
    day = ["--area", "coarse.yaml", "--period", "day"]
    region = ["--region", "south.json", "--node", "ascending"]
    assert actions(*inputs, "-d3", *day, "-o", "daily") == ["up to date"] * 2
    assert actions(*inputs[:2], "-d3", *day, *region, "-o", "region") == ["up to date"]
    assert actions("events", "-d", "peak_electron_density", *day, "-o", "occultations") == ["up to date"]
    for folder in ("daily", "region", "occultations"):
        assert stored(folder) == stored(FIXTURES / folder)


@each_kind
def test_an_overlapping_file_is_added_after_a_purge(inputs, late, kind):
    assert daily(kind, late)["action"] == "wrote"
    daily(kind, late, *inputs[:2], folder="fresh")
    added, fresh = (fields(Path(folder, f"{DAILY}.{kind}")) for folder in ("daily", "fresh"))
    assert_allclose(added, fresh, rtol=1e-6)
    assert kind == "png" or added[1].sum() == 16 * PIXELS


def test_a_month_of_days_follows_a_day_that_has_grown(inputs, late):
    (month,) = Path("monthly").iterdir()
    assert xr.load_dataset(month)["CHANNEL_3_count"].sum() == 20 * PIXELS
    daily("nc", late)
    assert actions("daily/*.nc", "--period", "month", "-o", "monthly") == ["wrote"]
    assert xr.load_dataset(month)["CHANNEL_3_count"].sum() == 24 * PIXELS


def test_a_pass_keeps_its_name_and_its_values(inputs):
    (report,) = update_grids(inputs[2], ["3"], "coarse.yaml", "passes", period="pass", format="tif")
    now, released = fields(Path(report["output"])), fields(FIXTURES / report["output"])
    assert_allclose(now[:2], released[:2], rtol=1e-6)
    assert_array_equal(now[2], released[2].round())  # the mean time


def test_the_monitor_knows_its_files_and_is_added_to(inputs, late):
    before = xr.load_dataset(FIXTURES / "health" / "monitor.nc")
    assert update_monitor(inputs, "health").sizes["file"] == 3
    after = update_monitor(late, "health")
    assert after.sizes["file"] == 4
    for name in (name for name, variable in before.variables.items() if "file" in variable.dims):
        assert_array_equal(after[name][[0, 1, 3]], before[name])
