import os

import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image

from satpy_fy3 import grid
from tests import files
from tests.helpers import (
    GLOBE,
    run,
)


@pytest.mark.parametrize(("period", "labels"), [("day", ["20160930", "20161001"]), ("month", ["201609", "201610"])])
def test_periods_split_a_file_at_midnight(days, globe, tmp_path, period, labels):
    run("grid", *days, "-d", "1", "--area", globe, "--period", period, "-o", tmp_path / "out" / "map.nc")
    outputs = [xr.load_dataset(tmp_path / "out" / f"map_{label}.nc") for label in labels]
    assert outputs[0]["CHANNEL_1_count"].sum() == 7200 * 3 // 8 * 90
    assert_array_equal(sum(each["CHANNEL_1_count"].values for each in outputs), grid(days, ["1"], GLOBE)["1_count"])
    assert xr.concat([each["CHANNEL_1"] for each in outputs], "time").shape == (2, *GLOBE.shape)


@pytest.mark.parametrize("kind", ["nc", "tif", "png"])
def test_a_second_run_does_only_what_is_missing_or_new(days, globe, tmp_path, kind):
    def actions(paths, *more):
        output = run(
            "grid",
            *paths,
            "-d",
            "1",
            "--area",
            globe,
            "--period",
            "day",
            "--format",
            kind,
            "-o",
            tmp_path / "out",
            *more,
        ).stdout
        return [line.partition(f" {tmp_path}")[0] for line in output.splitlines()]

    assert actions(days[:2]) == ["wrote", "wrote"]
    assert actions(days[:2]) == ["up to date", "up to date"]
    assert actions(days) == ["up to date", "wrote"]
    assert actions(days[1:]) == ["kept", "up to date"]
    min((tmp_path / "out").iterdir()).unlink()
    assert actions(days) == ["wrote", "up to date"]
    os.utime(days[2])
    assert actions(days) == ["up to date", "wrote"]
    assert (
        actions(days, "--method", "nearest")
        == actions(days, "--method", "nearest", "--overwrite")
        == ["wrote", "wrote"]
    )


def test_skipped_files_are_listed_in_the_output_and_at_the_end(days, globe, tmp_path):
    files.damage_chunk(days[0], "Data/Earth_Obs_BT")
    os.truncate(days[2], 1000)
    for _ in ("made", "up to date"):
        result = run("grid", *days, "-d", "1", "--area", globe, "-o", tmp_path / "out.nc", status=1)
        listed = result.stderr.partition("Skipped 2 bad file(s):")[2]
        for path in (days[0], days[2]):
            assert os.path.basename(path) in listed
            assert os.path.basename(path) in xr.load_dataset(tmp_path / "out.nc").attrs["skipped_files"]
    run("grid", *days, "-d", "1", "--area", globe, "--on-bad-file", "raise", "-o", tmp_path / "strict.nc", status=1)
    assert not (tmp_path / "strict.nc").exists()


def test_a_png_for_each_dataset(days, globe, tmp_path):
    run("grid", *days, "-d", "1", "-d", "temperature_layers", "--area", globe, "-o", tmp_path / "out" / "map.png")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["map_1.png", "map_temperature_layers.png"]
    assert Image.open(tmp_path / "out" / "map_1.png").text["source"].startswith("synthetic")


def test_a_schedulers_address(days, globe, cluster, tmp_path):
    run("grid", *days, "-d", "1", "--area", globe, "--scheduler", cluster.scheduler_address, "-o", tmp_path / "out.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "out.nc")["CHANNEL_1"], grid(days, ["1"], GLOBE)["1"])


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("-d land_sea_mask", 2, "no mean"),
        ("-d warmcore", 2, "Did you mean warm_core"),
        ("-d 1 --scheduler nonsense", 2, "Expected one of"),
        ("-d 1 --format tif", 2, "does not fit"),
        ("-d 1 --start 2016-10-02 --end 2016-10-01", 2, "before it starts"),
        ("-d 1 --start 2020-01-01", 1, "nothing was written"),
        ("-d 1 --start 2020-01-01 --period day", 1, "nothing was written"),
    ],
)
def test_errors(days, globe, tmp_path, options, status, message):
    result = run("grid", days[0], "--area", globe, *options.split(), "-o", tmp_path / "out.nc", status=status)
    assert message in result.stderr
    assert not list(tmp_path.glob("*.nc"))
