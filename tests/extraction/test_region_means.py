import datetime as dt
import json
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from satpy_fy3 import extract, grid, update_grids
from satpy_fy3.extraction.lattice import Lattice
from satpy_fy3.science.sphere import unit_vectors
from tests import files
from tests.helpers import run
from tests.regions import geojson


def swath(folder, start=files.START, first_line=0, lons=None, kelvin=None):
    """Twenty lines, 0.1 degrees apart from 10 N.

    By default, channel 6 is 200 K west of 104.45 E and 240 K east of it.
    """
    start += dt.timedelta(seconds=4 * first_line)
    datasets, lons = files.mwts(20, start), 100 + np.arange(90) / 10 if lons is None else lons
    datasets["Geolocation/Longitude"][0][:] = lons
    datasets["Geolocation/Latitude"][0][:] += first_line / 10
    datasets["Data/Earth_Obs_BT"][0][5] = 100 * (np.where(lons < 104.45, 200, 240) if kelvin is None else kelvin)
    datasets["Geolocation/SensorAzimuth"][0][:] = np.where(lons < 104.45, -1000, 3000)
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def test_means_are_weighted_by_area_and_not_by_samples(tmp_path):
    crowded = np.append(np.linspace(103, 104.4, 75), 104.5 + np.arange(15) / 10)
    regions = geojson(
        tmp_path / "r.json",
        both=shapely.box(103.45, 10.5, 105.45, 11.5),
        tiny=shapely.box(104.81, 11.01, 104.82, 11.02),
        far=shapely.box(0, 0, 1, 1),
    )
    table = extract(
        swath(tmp_path, lons=crowded), ["6", "satellite_azimuth_angle", "land_sea_mask"], regions=regions
    ).set_index("region")
    assert list(table) == ["time", "platform", "node", "coverage", "6", "satellite_azimuth_angle", "land_sea_mask"]
    assert_allclose(table.loc[["both", "tiny"]].iloc[:, 3:].astype(float), [[1, 220, 10, 3], [1, 240, 30, 3]], atol=0.5)
    assert table.attrs["unseen_stations"] == ["far"]


def test_a_pass_in_two_files_is_one_row_and_fill_is_not_covered(tmp_path):
    half_blank = np.where(np.arange(90) < 45, 0, 230)
    paths = [
        swath(tmp_path),
        swath(tmp_path, first_line=15),
        swath(tmp_path, files.START + dt.timedelta(hours=2), kelvin=half_blank),
    ]
    regions = geojson(
        tmp_path / "r.json", **{"=甲": shapely.box(103.45, 10, 105.45, 11.9), "long": shapely.box(101, 10, 102, 13)}
    )
    run("extract", *paths, "-d", "6", "--regions", regions, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv").sort_values(["region", "time"])
    assert table["region"].tolist() == ["'=甲", "'=甲", "long", "long"]
    assert_allclose(table["6"], [220, 230, 200, np.nan], atol=0.5)
    assert_allclose(table["coverage"], [1, 0.5, 1, 0], atol=0.02)
    run("extract", *paths, "-d", "6", "--regions", regions, "-o", tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc")["coverage"].size == 4


def test_decibels_and_a_daily_map(sample, tmp_path):
    region = geojson(tmp_path / "r.json", a=shapely.box(99.99, 9.99, 100.01, 10.01))
    path = files.write_hdf5(tmp_path / files.WINDRAD, files.windrad())
    assert_allclose(extract(path, ["sigma0_c_vv"], regions=region)["sigma0_c_vv"], 10 * np.log10(0.055), rtol=1e-5)
    day, name = sample("fy3_mwri_daily_l2", kind="sst")[0], "sea_surface_temperature_ascending"
    cells = (
        xr.load_dataset(day, engine="fy3")[name]
        .sel(y=slice(50, -10))
        .where(lambda each: abs(each["x"]) > 160, drop=True)
    )
    weights = np.cos(np.radians(cells["y"]))
    row = extract(day, [name], regions=geojson(region, a=shapely.box(160, -10, 200, 50))).iloc[0]
    assert_allclose(
        row[["coverage", name]].astype(float),
        [each.weighted(weights).mean() for each in (cells.notnull(), cells)],
        atol=0.02,
    )


def test_a_grid_is_empty_outside_its_region(tmp_path):
    path, region = (
        swath(tmp_path),
        geojson(tmp_path / "r.json", a=shapely.box(101, 10, 104, 12) - shapely.box(102, 10.5, 103, 11)),
    )
    for area in (None, "china"):
        field = grid(path, ["6"], area, region=region)["6"]
        assert (int(field.count()), field.shape) == (550, (520, 700) if area else (20, 30))
    arguments = path, ["6"], "china", tmp_path / "day.nc"
    update_grids(*arguments, period="day", region=region)
    update_grids([next(tmp_path.glob("day_*.nc"))], None, None, tmp_path / "month.nc", period="month")
    assert xr.load_dataset(next(tmp_path.glob("month_*.nc")))["CHANNEL_6"].count() == 550
    later = swath(tmp_path, files.START + dt.timedelta(hours=2))
    assert "region" in update_grids(later, *arguments[1:], period="day")[0]["unused"][0]["reason"]


def test_a_raster_for_each_pass(tmp_path):
    paths = [
        swath(tmp_path),
        swath(tmp_path, first_line=300),
        swath(tmp_path, files.START + dt.timedelta(hours=2), kelvin=230),
    ]
    command = (
        "grid",
        "-d",
        "6",
        "-d",
        "7",
        "--bbox",
        101,
        10,
        103,
        12,
        "--cell",
        0.5,
        "--period",
        "pass",
        "--format",
        "tif",
        "-o",
        tmp_path / "out",
    )
    reports = json.loads(run(*command, *paths, "--json").stdout)
    assert [each["output"] for each in reports] == sorted(map(str, (tmp_path / "out").iterdir()))
    for report, path, kelvin in zip(reports, paths[::2], (200, 230), strict=True):
        with rasterio.open(report["output"]) as raster:
            assert raster.name.rpartition("/")[2].startswith(path.stem)
            assert raster.descriptions[:3] == ("6", "7", "6_count")
            assert [each.name for each in raster.colorinterp[:3]] == ["gray", "undefined", "undefined"]
            assert_allclose(raster.read([1, 2]).mean(axis=(1, 2)), [kelvin, 207])
    assert run(*command, *paths).stdout.count("up to date") == 2
    assert "none that reaches" in run(*command, paths[1]).stderr
    run(*command, *paths, "-d", "no_such", status=2)


@pytest.mark.parametrize("field", ["showers", "smooth"])
def test_a_mean_equals_that_by_brute_force_whatever_else_the_file_has(sample, tmp_path, field):
    path = shutil.copy(sample("fy3_pmr_l2", lines=200)[0], tmp_path)
    random = np.random.default_rng(0)
    line, pixel = np.indices((200, 59))
    showers = np.where(random.random(line.shape) < 0.03, random.lognormal(1, 1.4, line.shape), 0).clip(0, 200)
    with h5py.File(path, "r+") as file:
        file["SLV/precipRateNearSurface"][:] = showers if field == "showers" else line / 20 + pixel / 9
        file["SLV/qualitySLV"][:] = 0
    swath = xr.load_dataset(path, engine="fy3")
    lons, lats, rain = (swath[name].values for name in ("longitude", "latitude", "rain_rate"))
    shapes = {
        f"{size}": shapely.Point(lons[at, 29], lats[at, 29]).buffer(size)
        for at, size in ((50, 1), (120, 0.6), (160, 0.3))
    }
    tree = KDTree(unit_vectors(lons.ravel(), lats.ravel()))
    expected = {}
    for name, shape in shapes.items():
        west, south, east, north = shape.bounds
        x, y = np.meshgrid(np.linspace(west, east, 500), np.linspace(south, north, 500))
        x, y = (each[shapely.contains_xy(shape, x, y)] for each in (x, y))
        expected[name] = np.average(rain.ravel()[tree.query(unit_vectors(x, y))[1]], weights=np.cos(np.radians(y)))
    alone = extract(path, ["rain_rate"], regions=geojson(tmp_path / "a.json", **shapes)).set_index("region")
    assert alone["rain_rate"].to_dict() == pytest.approx(expected, rel=0.04 if field == "showers" else 1e-3)
    assert (alone["coverage"].tolist(), alone.attrs["coverage_of"]) == ([1, 1, 1], "rain_rate")
    with_more = geojson(tmp_path / "b.json", all=shapely.box(-180, -90, 180, 90), **shapes)
    together = extract(path, ["rain_rate"], regions=with_more).set_index("region")
    assert together.loc[alone.index, "rain_rate"].tolist() == alone["rain_rate"].tolist()
    assert together.loc["all", "rain_rate"] == pytest.approx(rain.mean(), rel=0.04)


def test_the_number_of_views_gives_a_sample_no_weight(sample, tmp_path):
    path = shutil.copy(sample("fy3_windrad_l1", lines=80)[0], tmp_path)
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        sigma0, views = (
            file[next(name for name in names if name.startswith("10km") and name.endswith(f"VV/{end}"))]
            for end in ("Sigma0", "Num_Views")
        )
        values = np.full(sigma0.shape, -9999.9, "f4")
        values[:, :70, :4] = -10
        values[:, 70:, :12] = -20
        sigma0[:] = values
        views[:] = (values > -999).sum(axis=2)
    swath = xr.load_dataset(path, engine="fy3", group="c_vv_10km")
    middle = shapely.Point(*(swath[f"{axis}_c_vv"].values[40, 69:71].mean() for axis in ("longitude", "latitude")))
    row = extract(path, ["sigma0_c_vv"], regions=geojson(tmp_path / "r.json", a=middle.buffer(1))).iloc[0]
    assert row["sigma0_c_vv"] == pytest.approx(10 * np.log10(0.055), abs=0.25)  # By views it would be 2.5 dB less.


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(0, 4)), min_size=3, max_size=7))
@example([(-4, 0), (-2, 2), (0, 0), (2, 2), (4, 0), (4, 4), (-4, 4)])
def test_a_lattice_covers_its_region_and_nothing_else(corners):
    shape = shapely.Polygon(corners).buffer(0)
    assume(shape.area > 0)
    lattice = Lattice([shape], 50e3, 50e3)
    lons, lats = np.meshgrid(np.arange(-5, 5.0), np.arange(-1, 6.0))
    points = lattice.points_in(lattice.tiles_near(lons, lats, np.zeros(7), lats < 99).place)
    assert shapely.intersects_xy(shape.buffer(1e-9), points.lons, points.lats).all()
    assert_allclose(
        [points.shares.sum(), points.shares @ points.lons, points.shares @ points.lats],
        [1, *shape.centroid.coords[0]],
        atol=0.03,
    )


def test_the_outermost_samples_reach_half_a_step(tmp_path):
    path = swath(tmp_path, kelvin=np.where(np.isin(np.arange(90), (0, 89)), 290, 200))
    boxes = {"across": shapely.box(98, 10.3, 111, 11.6), "beside": shapely.box(108.96, 10.3, 110, 11.6)}
    table = extract(path, ["6"], regions=geojson(tmp_path / "r.json", **boxes))
    assert table["region"].tolist() == ["across"]
    assert_allclose(table[["6", "coverage"]], [[202, 9 / 13]], atol=0.1)
