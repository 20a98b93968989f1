import re

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import get_area
from tests import files
from tests.helpers import (
    run,
)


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


def test_after_an_upgrade_a_days_edge_does_not_replace_the_day(days, globe, tmp_path, monkeypatch):
    options = ["-d", "1", "--area", globe, "--period", "day", "-o", tmp_path / "out"]
    run("grid", *days, *options)
    monkeypatch.setattr("satpy_fy3.production.production.__version__", "99")
    assert [line.split()[0] for line in run("grid", *days[1:], *options).stdout.splitlines()] == ["kept", "wrote"]
