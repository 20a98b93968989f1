"""Longer periods from daily outputs."""

import datetime as dt
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from scipy.io import netcdf_file

from satpy_fy3 import get_area, update_grids
from tests.helpers import run
from tests.periods.chain import piece

RELEASED = Path(__file__).parents[1] / "released" / "format_2" / "daily"


def from_days(chain, *more, status=0, output="month"):
    result = run("grid", chain.out, *more, "-o", chain.out.with_name(output), "--json", status=status)
    chain.stderr = result.stderr
    return json.loads(result.stdout)


def month(chain, *more, status=0):
    """Give the action, and the month's count and mean."""
    report = from_days(chain, "--period", "month", *more, status=status)[0]
    stored = xr.load_dataset(report["output"])
    counts = stored["CHANNEL_1_count"]
    return report["action"], int(counts.sum()) // 3, round(float(stored["CHANNEL_1"].weighted(counts).mean()), 3)


@pytest.mark.parametrize(
    ("product", "datasets", "statistic", "method"),
    [
        *(("fy3_mwts_l1", ["1", "2"], each, "bucket") for each in ("mean", "min", "max", "count", "latest", "std")),
        ("fy3_mwts_l1", ["1", "land_sea_mask"], "latest", "nearest"),
        ("fy3_mwri_l1", ["color37"], "std", "bucket"),
        ("fy3_windrad_l1", ["sigma0_c_vv", "satellite_azimuth_angle_c_hh"], "mean", "bucket"),
    ],
)
def test_the_result_equals_gridding_the_granules(sample, tmp_path, product, datasets, statistic, method):
    size = {"lines": 40} if product != "fy3_mwts_l1" else {"compress": True}
    paths, area = (
        sample(product, count=3, start=dt.datetime(2022, 9, 12, 22, 30), **size),
        get_area((-180, -90, 180, 90), 10),
    )
    settings = {"statistic": statistic, "method": method}
    assert len(update_grids(paths, datasets, area, tmp_path / "daily", period="day", **settings)) == 2
    for period in ("pentad", "month", None):
        (direct,) = update_grids(paths, datasets, area, tmp_path / "direct", period=period, **settings)
        (merged,) = update_grids(tmp_path / "daily", None, None, tmp_path / "merged", period=period)
        assert not period or Path(merged["output"]).name.split("_")[-3:] == Path(direct["output"]).name.split("_")[-3:]
        found, expected = (xr.load_dataset(each["output"], decode_times=False) for each in (merged, direct))
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-4)
        assert found.attrs["time_coverage_end"] == expected.attrs["time_coverage_end"]


def test_a_correction_costs_one_day(chain):
    chain.arrive(0, [200, 200]), chain.grid(), chain.purge(), chain.arrive(2880, [260, 260]), chain.grid()
    assert [month(chain), month(chain)] == [("wrote", 4, 231), ("up to date", 4, 231)]
    chain.arrive(2880, [220, 220]), chain.grid()
    assert month(chain) == ("wrote", 4, 211)
    chain.arrive(2880, [220, 220], satellite="D"), chain.grid()
    assert month(chain) == ("wrote", 6, 214.333)
    assert [path.name[:12] for path in chain.out.with_name("month").iterdir()] == ["FY-3C+FY-3D_"]


def test_days_may_be_purged_copied_or_there_twice(chain):
    chain.arrive(0), chain.grid(), chain.grid("--format", "tif"), month(chain)
    for path in chain.out.iterdir():
        os.utime(path, (0, 0))
    assert month(chain)[1] == 2
    shutil.rmtree(chain.out), chain.purge(), chain.arrive(2880), chain.grid()
    assert month(chain)[:2] == ("wrote", 4)
    chain.arrive(2890), chain.grid()
    assert month(chain, status=1)[:2] == ("kept", 4)
    assert "do not cover 1 of its inputs" in chain.stderr


@pytest.mark.parametrize("folder", ["backup", "0"])
@pytest.mark.parametrize(("options", "status"), [((), 0), (("--overwrite",), 1)])
def test_a_fuller_copy_from_before_a_correction_does_not_win(chain, folder, options, status):
    faulty = chain.arrive(0, [200, 200, 200])
    os.utime(faulty, (1e9, 1e9))
    chain.grid()
    shutil.copytree(chain.out, chain.out.with_name("copy"))
    chain.arrive(0, [250, np.nan, 250])
    chain.grid(*options)
    chain.out.with_name("copy").rename(chain.out / folder)
    assert month(chain, status=status) == ("wrote", 2, 251)
    assert (folder in chain.stderr) == bool(status)


def test_a_month_does_not_go_back_to_a_backup_when_the_corrected_day_goes(chain):
    chain.arrive(0, [200, 200])
    chain.grid()
    shutil.copytree(chain.out, chain.out.with_name("copy"))
    chain.arrive(0, [250, 250])
    (corrected,) = chain.grid()
    chain.out.with_name("copy").rename(chain.out / "backup")
    assert month(chain) == ("wrote", 2, 251)
    os.remove(corrected["output"])
    assert month(chain, status=1) == ("kept", 2, 251)


def test_a_day_that_was_overwritten_to_undo_a_correction_wins_over_its_backup(chain):
    os.utime(chain.arrive(0, [250, 250]), (1e9, 1e9))
    faulty = piece(chain.inbox / "new", 0, [200, 200])
    chain.grid()
    shutil.copytree(chain.out, chain.out.with_name("copy"))
    faulty.unlink()
    chain.grid("--overwrite")
    chain.out.with_name("copy").rename(chain.out / "backup")
    assert month(chain, status=1) == ("wrote", 2, 251)


def test_a_corrected_fragment_does_not_displace_a_whole_day(chain):
    os.utime(chain.arrive(0, [200, 200]), (1e9, 1e9))
    chain.arrive(100, [200, 200])
    chain.grid()
    chain.out.rename(chain.out.with_name("whole"))
    chain.purge()
    chain.arrive(0, [250, 250])
    chain.grid()
    chain.out.with_name("whole").rename(chain.out / "whole")
    assert month(chain, status=1) == ("wrote", 4, 201)
    assert "from other files" in chain.stderr


def test_a_thinner_day_is_not_taken_in_silence(chain):
    first, _ = chain.arrive(0), chain.arrive(10)
    chain.grid(), month(chain), first.unlink(), chain.grid("--overwrite")
    assert (month(chain)[1], "now has 6 observations, and had 12" in chain.stderr) == (2, True)


def test_days_and_granules_are_never_added_together(chain):
    first, _ = chain.arrive(0), chain.arrive(2880)
    chain.grid(), chain.grid(period="month", output="../month")
    assert month(chain)[:2] == ("wrote", 4)
    first.unlink()
    assert "another kind of input" in chain.grid(period="month", output="../month", status=1)[0]["note"]
    assert month(chain)[:2] == ("up to date", 4)


def test_days_that_cannot_be_used_are_reported(chain):
    for day in range(4):
        chain.purge(), chain.arrive(2880 * day), chain.grid(*(["--method", "nearest"] if day == 1 else []))
    os.truncate(chain.out / chain.outputs()[2], 3000)
    assert month(chain, status=1)[1] == 4
    assert "20150107.nc: it was made with another method" in chain.stderr
    assert "20150108.nc: is not an output of grid, or it is damaged" in chain.stderr


def test_a_month_names_its_damaged_day(chain):
    chain.arrive(0), chain.arrive(2880), chain.arrive(2880 * 30), chain.grid()
    damaged = chain.outputs()[0]
    os.truncate(chain.out / damaged, 3000)
    january, february = from_days(chain, "--period", "month", status=1)
    assert ([os.path.basename(each["file"]) for each in january["skipped"]], february["skipped"]) == ([damaged], [])
    assert xr.load_dataset(january["output"]).attrs["skipped_files"].startswith(damaged)


def test_each_month_is_judged_by_its_own_days(chain):
    for day, method in ((0, "nearest"), (1, "nearest"), (30, "bucket")):
        chain.purge(), chain.arrive(2880 * day), chain.grid("--method", method)
    for output in ("month", "month.nc"):
        reports = from_days(chain, "--period", "month", output=output)
        assert [xr.load_dataset(each["output"]).attrs["gridding_method"] for each in reports] == ["nearest", "bucket"]


def test_a_day_that_two_satellites_share_is_reported_in_the_month_of_one(chain):
    chain.arrive(0), chain.arrive(2880), chain.arrive(2890, satellite="D"), chain.grid()
    assert month(chain, "--satellite", "C", status=1)[1] == 2
    assert "20150107.nc: it also holds FY-3D" in chain.stderr


def test_a_folder_of_several_settings(chain):
    chain.arrive(0), chain.grid(datasets="12"), chain.grid("--statistic", "max")
    assert len(from_days(chain, "--period", "dekad")) == 2
    from_days(chain, output="one.nc", status=2)
    from_days(chain, "--start", "2015-01-06T06:00", status=2)
    assert "CHANNEL_1" not in xr.load_dataset(from_days(chain, "-d", "2", output="one.nc")[0]["output"])
    assert "its own input" in from_days(chain, "--period", "day", "--overwrite", output="out", status=1)[0]["note"]


@pytest.mark.parametrize("kind", ["nc", "tif", "png"])
def test_days_of_the_last_release(tmp_path, kind):
    (day,) = RELEASED.glob(f"*mwts*.{kind}")
    area = RELEASED.with_name("coarse.yaml") if kind == "png" else None
    (report,) = update_grids(day, None, area, tmp_path, period="month")
    found, expected = (xr.load_dataset(path) for path in (report["output"], day.with_suffix(".nc")))
    xr.testing.assert_equal(found["CHANNEL_3"], expected["CHANNEL_3"])


def test_a_plain_copy_is_netcdf_3_with_a_fill_value(chain):
    chain.arrive(0), chain.grid("--statistic", "latest", datasets=["1", "land_sea_mask"])
    path = from_days(chain, "--fill-value", -9999, output="plain.nc")[0]["output"]
    with netcdf_file(path, mmap=False) as file:
        assert file.variables["CHANNEL_1"][:].min() == -9999
    plain, day = xr.load_dataset(path), xr.load_dataset(next(chain.out.iterdir()))
    xr.testing.assert_allclose(plain[["CHANNEL_1", "land_sea_mask"]], day[["CHANNEL_1", "land_sea_mask"]])
    assert from_days(chain, "--fill-value", -9999, output="plain.nc")[0]["action"] == "up to date"
    with rasterio.open(from_days(chain, "--fill-value", -9999, output="plain.tif")[0]["output"]) as raster:
        np.testing.assert_array_equal(raster.read(1, masked=True).filled(np.nan), day["CHANNEL_1"])
    from_days(chain, "--fill-value", 252, output="wrong.nc", status=2)


@pytest.mark.skipif(not (shutil.which("ncra") or os.environ.get("CI")), reason="NCO is not installed")
def test_nco_reads_plain_copies(chain, tmp_path):
    chain.arrive(0, [200, 200]), chain.arrive(2878 + 21, [260] * 9), chain.grid("--time-axis")
    copies = [tmp_path / f"plain{number}.nc" for number in range(2)]
    for day, copy in zip(chain.outputs(), copies, strict=True):
        run("grid", chain.out / day, "--time-axis", "--fill-value", -9999, "-o", copy)
    for command in ("ncra", "nces", "ncdiff"):
        subprocess.run([command, *copies, tmp_path / f"{command}.nc"], check=True)
    subprocess.run(["nccopy", "-k", "classic", copies[0], tmp_path / "classic.nc"], check=True)
    days = xr.concat([xr.load_dataset(chain.out / name)["CHANNEL_1"] for name in chain.outputs()], "time")
    assert days[0].count() != days[1].count()
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "ncra.nc")["CHANNEL_1"][0], days.mean("time"), rtol=1e-6)
