"""`satpy-fy3 grid` and the files that it writes."""

import datetime as dt
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from satpy_fy3 import get_area, grid
from tests import files
from tests.test_cli import run
from tests.test_satpy import GLOBE

EVENING = dt.datetime(2016, 9, 30, 22)


@pytest.fixture
def globe(tmp_path):
    (tmp_path / "globe.yaml").write_text(GLOBE.dump())
    return tmp_path / "globe.yaml"


@pytest.fixture
def days(sample, tmp_path):
    """Three files: in September, across midnight, and in October."""
    (tmp_path / "in").mkdir()
    return [shutil.copy(path, tmp_path / "in") for path in sample("fy3_mwts_l1", count=3, start=EVENING, compress=True)]


def _passed(score):
    return score[0] == score[1] if isinstance(score, tuple) else score


def cf_complaints(path):
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.9"], skip_checks=[])["cf:1.9"]
    failed = [result for result in results if result.weight >= 2 and not _passed(result.value)]
    # For EASE-Grid's projection, the checker takes each letter of one attribute's name for a name.
    own_fault = re.compile(r". is a required attribute for grid mapping lambert_cylindrical_equal_area")
    return [message for result in failed for message in result.msgs if not own_fault.match(message)] + list(crashes)


@pytest.mark.parametrize(
    ("product", "options"),
    [
        ("fy3_mwri_crm_l2", "-d btemp_36.5v -d color37 -d sea_ice_concentration --area nsidc_south_25km"),
        ("fy3_mwts_l1", "-d 1 -d warm_core --area global_025deg --statistic max"),
        ("fy3_mwts_l1", "-d land_sea_mask -d channel_quality_flag --area global_025deg --statistic latest"),
        ("fy3_windrad_l1", "-d sigma0_c_vv -d satellite_azimuth_angle_c_vv --area global_025deg"),
        ("fy3_windrad_l2", "-d model_wind_speed_c --area ease2_global_25km --statistic count"),
        ("fy3_gnos_ie_l1", "-d tec -d electron_density --area global_025deg"),
    ],
)
def test_a_cf_checker_passes_the_netcdf(sample, tmp_path, product, options):
    run("grid", *sample(product, lines=None if "_ie_" in product else 40), *options.split(), "-o", tmp_path / "out.nc")
    assert cf_complaints(tmp_path / "out.nc") == []


@pytest.mark.parametrize("area", ["global_025deg", "nsidc_north_25km", "ease2_global_25km"])
def test_xarray_and_gdal_place_the_outputs(tmp_path, area):
    datasets = files.mwts(1, pixels=1)
    datasets["Geolocation/Latitude"][0][:], datasets["Geolocation/Longitude"][0][:] = 70.1, -40.1
    path = files.write_hdf5(tmp_path / files.MWTS, datasets)
    for kind in ("nc", "tif"):
        run("grid", path, "-d", "3", "--area", area, "--method", "bucket", "-o", tmp_path / f"out.{kind}")
    for name in (f'NETCDF:"{tmp_path}/out.nc":CHANNEL_3', tmp_path / "out.tif"):
        with rasterio.open(name) as raster:
            from rasterio.warp import transform

            (x,), (y,) = transform("EPSG:4326", raster.crs, [-40.1], [70.1])
            assert next(raster.sample([(x, y)]))[0] == 203
            assert_allclose(raster.bounds, get_area(area).area_extent, atol=0.01)
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert raster.descriptions == ("3", "3_count", "3_mean_time")
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    with xr.open_dataset(tmp_path / "out.nc") as saved:
        seen = saved.where(saved["CHANNEL_3_count"] > 0, drop=True)
        assert_allclose([seen["lon"].item(), seen["lat"].item()], [-40.1, 70.1], atol=0.4)
        assert seen["CHANNEL_3_mean_time"].values.ravel()[0] == np.datetime64("2015-01-05T06:00")
        assert saved["CHANNEL_3"].encoding["zlib"]
        assert (saved.attrs["source_files"], saved.attrs["gridding_method"]) == (files.MWTS, "bucket")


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


def test_the_stored_record_keeps_its_form(days, globe, tmp_path):
    """Later releases must read this."""
    run("grid", days[0], "-d", "1", "--area", globe, "-o", tmp_path / "out.nc")
    record = json.loads(xr.load_dataset(tmp_path / "out.nc").attrs["satpy_fy3_record"])
    assert set(record) == {"format_version", "settings", "inputs", "skipped"}
    assert (record["format_version"], list(record["inputs"])) == (1, [os.path.basename(days[0])])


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


FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
KILLED = "import os; os.replace = lambda *paths: os.kill(os.getpid(), 9)"


@pytest.mark.skipif(os.name != "posix", reason="the faults are made with POSIX's means")
@pytest.mark.parametrize(("fault", "kind"), [(FULL_DISK, "nc"), (FULL_DISK, "tif"), (FULL_DISK, "png"), (KILLED, "nc")])
def test_a_full_disk_or_a_kill_leaves_the_earlier_output_intact(days, globe, tmp_path, fault, kind):
    output = tmp_path / "out" / f"map.{kind}"
    options = ["-d", "1", "--area", globe, "-o", output]
    run("grid", days[0], *options)
    before = output.read_bytes()
    program = f"{fault}\nfrom satpy_fy3.cli import main; main()"
    result = subprocess.run(
        [sys.executable, "-B", "-c", program, "grid", *days, *options], capture_output=True, text=True
    )
    assert output.read_bytes() == before
    if fault == FULL_DISK:
        assert (result.returncode, len(result.stderr.splitlines())) == (1, 1), result.stderr
        assert f"{output}: could not be written" in result.stderr
    else:
        assert result.returncode == -9
    assert run("grid", *days, *options).stdout.startswith("wrote")
    assert list(output.parent.iterdir()) == [output]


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
        ("-d 1 --start 2016-10-02 --end 2016-10-01", 2, "after"),
        ("-d 1 --start 2020-01-01", 1, "nothing was written"),
        ("-d 1 --start 2020-01-01 --period day", 1, "nothing was written"),
    ],
)
def test_errors(days, globe, tmp_path, options, status, message):
    result = run("grid", days[0], "--area", globe, *options.split(), "-o", tmp_path / "out.nc", status=status)
    assert message in result.stderr
    assert not list(tmp_path.glob("*.nc"))


def test_after_an_upgrade_a_days_edge_does_not_replace_the_day(days, globe, tmp_path, monkeypatch):
    options = ["-d", "1", "--area", globe, "--period", "day", "-o", tmp_path / "out"]
    run("grid", *days, *options)
    monkeypatch.setattr("satpy_fy3.gridding.production.__version__", "99")
    assert [line.split()[0] for line in run("grid", *days[1:], *options).stdout.splitlines()] == ["kept", "wrote"]
