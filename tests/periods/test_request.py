"""Expressions and conditions are among a period's settings."""

import os

import h5py
import pytest
import xarray as xr

from satpy_fy3 import update_grids
from tests import files
from tests.helpers import ONE_CELL
from tests.periods.test_days import from_days

WARM = ["--where", "CHANNEL_1 > 250.5"]
OWN = {"datasets": ["d=CHANNEL_1-CHANNEL_2"]}


def count(report, name="CHANNEL_1"):
    return int(xr.load_dataset(report["output"])[f"{name}_count"].sum())


def test_each_condition_has_its_own_output_in_a_folder(chain):
    chain.arrive(0)
    assert [count(*chain.grid(*options)) for options in (WARM, [])] == [4, 6]
    chain.purge()
    chain.arrive(4)
    assert [count(*chain.grid(*options)) for options in ([], ["--where", "(channel_1>250.50)"])] == [12, 8]
    assert chain.actions(*WARM) == ["kept"]
    assert len(chain.outputs()) == 2


@pytest.mark.parametrize(
    ("first", "second", "setting"),
    [
        (["-d", "1", *WARM], ["-d", "1"], "condition"),
        (["-d", "1"], ["-d", "1", *WARM], "condition"),
        (["-d", "1", *WARM], ["-d", "1", "--where", "CHANNEL_1 > 251.5"], "condition"),
        (["-d", "d=CHANNEL_1-CHANNEL_2"], ["-d", "d=CHANNEL_1+CHANNEL_2"], "expression"),
    ],
)
def test_one_file_never_mixes_two(chain, first, second, setting):
    chain.arrive(0)
    chain.grid(*first, datasets=[], output="day.nc")
    before = chain.contents()
    chain.purge()
    chain.arrive(4)
    (report,) = chain.grid(*second, datasets=[], output="day.nc", status=1)
    assert (report["held"], chain.contents()) == ([], before)
    assert setting in report["unused"][0]["reason"]


def test_a_misspelt_name_is_refused_although_the_output_has_that_dataset(chain):
    chain.arrive(0)
    chain.grid(**OWN, output="day.nc")
    chain.arrive(4)
    assert chain.grid(datasets=["d=CHANNEL_1-CHANEL_2"], output="day.nc", status=2) == []
    assert chain.grid("--where", "CHANEL_1 > 0", **OWN, output="day.nc", status=2) == []


def test_a_correction_of_only_the_conditions_dataset_is_noticed(chain):
    path = chain.arrive(0)
    sea = ["--where", "land_sea_mask == 3"]
    assert count(*chain.grid(*sea)) == 6
    with h5py.File(path, "r+") as file:
        file["Geolocation/LandSeaMask"][1] = 1
    os.utime(path, (path.stat().st_mtime + 60,) * 2)
    (report,) = chain.grid(*sea)
    assert (count(report), report["held"]) == (3, [str(path)])


def test_a_late_file_does_not_fill_the_lines_that_a_condition_has_emptied(chain):
    chain.arrive(0, [240] * 6)
    chain.grid(*WARM)
    chain.purge()
    chain.arrive(2, [260] * 2)
    assert count(*chain.grid(*WARM)) == 0


def test_months_keep_their_days_conditions_apart(chain):
    for first in (-4, 4):
        chain.arrive(first)
    for options in (WARM, []):
        chain.grid(*options, **OWN)
    reports = from_days(chain, "--period", "month")
    by_condition = {xr.load_dataset(each["output"]).attrs.get("where"): count(each, "d") for each in reports}
    assert by_condition == {"CHANNEL_1 > 250.5": 8, None: 12}
    (chosen,) = from_days(chain, "--period", "month", "-d", *OWN["datasets"], *WARM, output="chosen")
    assert count(chosen, "d") == 8
    assert from_days(chain, "--period", "month", "--where", "CHANNEL_1 > 0", status=1) == []
    assert from_days(chain, "--period", "month", "-d", "d=CHANNEL_1+CHANNEL_2", status=1) == []


def test_a_month_does_not_mix_two_expressions_of_one_name(chain):
    for first, sign in ((-4, "+"), (4, "-")):
        chain.purge()
        chain.arrive(first)
        chain.grid(datasets=[f"d=CHANNEL_1{sign}CHANNEL_2"])
    month, rest = from_days(chain, "--period", "month", status=1)
    assert count(month, "d") == 6
    assert "another expression" in rest["unused"][0]["reason"]


def test_each_pass_has_an_output_for_each_condition(chain):
    chain.arrive(0)
    assert [count(*chain.grid(*options, period="pass")) for options in (WARM, [])] == [4, 6]
    assert len(chain.outputs()) == 2


@pytest.mark.parametrize(
    ("options", "name"), [(["-d", "1", *WARM], "CHANNEL_1"), (["-d", "root=sqrt(CHANNEL_1-250.5)"], "root")]
)
def test_a_file_that_added_nothing_can_still_be_corrected(chain, options, name):
    chain.arrive(0, [240] * 3)
    chain.arrive(6, [260] * 2)
    assert count(*chain.grid(*options, datasets=[]), name) == 6
    path = chain.arrive(0, [260] * 3)
    os.utime(path, (path.stat().st_mtime + 60,) * 2)
    assert count(*chain.grid(*options, datasets=[]), name) == 15


def test_such_a_correction_is_not_held_if_it_cannot_be_used(chain):
    chain.arrive(0, [240] * 3)
    chain.arrive(6, [260] * 2)
    chain.grid(*WARM)
    chain.purge()
    path = chain.arrive(0, [260] * 3)
    (report,) = chain.grid(*WARM, status=1)
    assert (report["held"], [each["file"] for each in report["unused"]]) == ([], [str(path)])


def test_a_file_that_is_blank_only_in_the_area_can_be_corrected(chain):
    """No condition is needed for this. The file's lines have values outside the area, so they are not blank."""
    for kelvin, expected in ((0, 0), (25_000, 4)):
        path = chain.arrive(0)
        with h5py.File(path, "r+") as file:
            file["Geolocation/Longitude"][:] = [100.6, 100.7, 100.8]
            file["Data/Earth_Obs_BT"][0, :, :2] = kelvin
        os.utime(path, (path.stat().st_mtime + kelvin,) * 2)
        assert count(*chain.grid()) == expected


def test_a_file_whose_conditions_dataset_is_blank_is_no_correction(chain):
    path = chain.arrive(0)
    sea = ["--where", "land_sea_mask == 3"]
    chain.grid(*sea)
    with h5py.File(path, "r+") as file:
        file["Geolocation/LandSeaMask"][:] = 255
    os.utime(path, (path.stat().st_mtime + 60,) * 2)
    (report,) = chain.grid(*sea, status=1)
    assert (count(report), report["held"]) == (6, [])
    assert "rests on a missing value everywhere" in chain.stderr


def test_a_channel_and_the_order_of_conditions_can_be_written_either_way(chain):
    chain.arrive(0)
    chain.grid(*WARM, "--where", "latitude > 0")
    assert chain.actions("--where", "latitude > 0", *WARM, datasets=["CHANNEL_1"]) == ["up to date"]


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
@pytest.mark.parametrize("order", ["01", "10"])
@pytest.mark.parametrize("blank", [{"flags": 2**31 - 1}, {"speed": 327.67}])
def test_a_later_version_that_is_blank_only_here_wins_in_either_order(tmp_path, order, blank):
    for version in order:
        path = tmp_path / "in" / files.WINDS.replace("V0", f"V{version}")
        files.write_hdf5(path, files.winds(**(blank if version == "1" else {})))
        request = {"period": "day", "where": "not quality_flag_c & 512"}
        (report,) = update_grids(path.parent, ["wind_speed_c"], ONE_CELL, tmp_path / "out", **request)
    assert count(report, "wind_speed_c") == 0
