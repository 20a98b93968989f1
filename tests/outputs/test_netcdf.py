import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import rasterio.warp
import xarray as xr
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import get_area
from tests import files
from tests.helpers import (
    run,
)
from tests.periods.chain import Chain


def _passed(score):
    return score[0] == score[1] if isinstance(score, tuple) else score


def cf_complaints(path):
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.9"], skip_checks=[])["cf:1.9"]
        if getattr(dataset, "featureType", "") == "point":
            crashes.pop("check_domain_variables", None)  # the checker wants an id, which CF gives no point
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


def test_days_with_a_time_axis_join(tmp_path):
    chain = Chain(tmp_path)
    for day in range(3):
        chain.arrive(2880 * day + 120, [250] * (day + 1))
    chain.grid()
    chain.purge()
    for day in range(3):
        chain.arrive(2880 * day + 240, [250])
    chain.grid("--time-axis")
    paths = sorted(chain.out.iterdir())
    with xr.open_mfdataset(paths, data_vars="all") as joined:
        assert joined["CHANNEL_1_count"].sum(["lat", "lon"]).values.tolist() == [6, 9, 12]
        assert_array_equal(joined["time_bnds"][1], np.array(["2015-01-07", "2015-01-08"], "M8[s]"))
        assert np.nanmin(joined["CHANNEL_1_mean_time"][2].values).astype("M8[D]") == np.datetime64("2015-01-08")
    assert cf_complaints(paths[0]) == []
    if shutil.which("cdo"):
        subprocess.run(["cdo", "-s", "mergetime", *paths, tmp_path / "all.nc"], check=True, capture_output=True)
        assert xr.load_dataset(tmp_path / "all.nc")["CHANNEL_1_count"].sum(["lat", "lon"]).values.tolist() == [6, 9, 12]


PROJECTIONS = {
    "rotated": ("+proj=ob_tran +o_proj=longlat +lon_0=-10 +o_lat_p=30 +R=6371000", (-20, -10, 20, 20)),
    "equal_earth": ("EPSG:8857", (-4e6, 6e6, 0, 8e6)),
    "eqc": ("+proj=eqc +ellps=WGS84", (-6e6, 6e6, 0, 9e6)),
    "ease_nh": ("+proj=laea +lat_0=90 +lon_0=0 +a=6371228", (-3e6, -3e6, 0, 0)),
    "nsper": ("+proj=nsper +lat_0=58 +lon_0=16 +h=360000000 +ellps=WGS84", (-3e6, 0, 0, 3e6)),
}


@pytest.mark.parametrize("name", PROJECTIONS)
def test_unusual_projections_give_true_places_or_a_refusal(tmp_path, name):
    datasets = files.mwts(1, pixels=1)
    datasets["Geolocation/Latitude"][0][:], datasets["Geolocation/Longitude"][0][:] = 70.1, -30.1
    path = files.write_hdf5(tmp_path / files.MWTS, datasets)
    crs, extent = PROJECTIONS[name]
    (tmp_path / "area.yaml").write_text(
        yaml.dump({name: {"projection": crs, "shape": [90, 90], "area_extent": list(extent)}})
    )
    options = [path, "-d", "3", "--area", tmp_path / "area.yaml", "--method", "nearest", "-o"]
    run("grid", *options, tmp_path / "out.nc")
    saved = xr.load_dataset(tmp_path / "out.nc")
    seen = saved["CHANNEL_3_count"].values > 0
    assert_allclose([saved["lon"].values[seen].mean(), saved["lat"].values[seen].mean()], [-30.1, 70.1], atol=0.6)
    assert cf_complaints(tmp_path / "out.nc") == []
    if name in ("rotated", "nsper"):
        assert "cannot hold the projection" in run("grid", *options, tmp_path / "out.tif", status=2).stderr
        return
    run("grid", *options, tmp_path / "out.tif")
    for stored in (tmp_path / "out.tif", f'NETCDF:"{tmp_path}/out.nc":CHANNEL_3'):
        with rasterio.open(stored) as raster:
            assert (
                next(
                    raster.sample(zip(*rasterio.warp.transform("EPSG:4326", raster.crs, [-30.1], [70.1]), strict=True))
                )[0]
                == 203
            )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
@pytest.mark.parametrize("kind", ["nc", "tif", "png"])
def test_a_stations_prefix_in_gbk_bytes(tmp_path, kind):
    chain = Chain(tmp_path)
    path = chain.arrive(0)
    path.rename(path.with_name(os.fsdecode("北京".encode("gbk")) + path.name))
    assert [chain.actions("--format", kind) for _ in range(2)] == [["wrote"], ["up to date"]]
