import datetime as dt
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from satpy import Scene

from satpy_fy3 import FormatError, FormatWarning, extract, get_area, grid, info, match, monitor
from satpy_fy3.catalogue.readers import identify
from satpy_fy3.geography import gshhg
from tests import files
from tests.files import sds, write_hdf5
from tests.helpers import PRODUCTS, run
from tests.regions import geojson

GENERIC = "fy3_generic_l2"
TSHS = "FY3D_TSHSX_ORBT_L2_AVP_MLT_NUL_20200501_0100_033KM_MS.HDF"
SNOW = "FY3C_MWRIX_GBAL_L2_SWE_MLT_ESD_20200120_AOTD_025KM_MS.HDF"
SOIL = "FY3C_MWRIX_GBAL_L2_VSM_MLT_ESD_20200115_POAD_025KM_MS.HDF"


def loaded(paths, *names):
    scene = Scene(paths, reader=GENERIC)
    scene.load(names or scene.available_dataset_names())
    return scene


def on_land(area, value):
    lons, lats = get_area(area).get_lonlats()
    return np.where((gshhg.surface_type(lons, lats) == gshhg.LAND) & np.isfinite(lats), value, -999)


def test_the_real_wind_file_under_an_unknown_name(real_winds, tmp_path):
    path = shutil.copy(real_winds, tmp_path / real_winds.name.replace("OVW", "XYZ"))
    with pytest.warns(UserWarning, match="generic reader") as caught:
        ours = Scene([path], reader=GENERIC)
    assert len(caught) == 1
    for group, band in (("C_band", "c"), ("Ku_band", "ku"), ("Dual_band", "dual")):
        for stored, name in (
            ("wind_speed_selected", "wind_speed"),
            ("wind_dir_selected", "wind_direction"),
            ("model_speed", "model_wind_speed"),
        ):
            ours.load([f"{group}_{stored}"])
            found, expected = ours[f"{group}_{stored}"], files.load(real_winds, f"{name}_{band}")
            assert_array_equal(found, expected)
            assert_array_equal(found["acq_time"], expected["acq_time"])
            assert_array_equal(found.attrs["area"].get_lonlats(), expected.attrs["area"].get_lonlats())
    assert (found.attrs["units"], found.attrs["long_name"], found.attrs["resolution"]) == (
        "m s-1",
        "NWP model wind speed",
        20000,
    )
    globe = get_area((-180, -90, 180, 90), cell=2)
    assert_array_equal(
        grid(path, ["C_band_wind_dir_selected"], globe)["C_band_wind_dir_selected"],
        grid(real_winds, ["wind_direction_c"], globe)["wind_direction_c"],
    )
    assert info(path)[0]["suspected_codes"] == {}
    run("image", path, "-o", tmp_path)
    run("check", path)


def test_which_names_it_takes(sample):
    taken = [
        TSHS,
        SNOW,
        "FY3D_GNOSX_GBAL_L2_WAP_MLT_NUL_20200501_0100_G06XX_MS.NC",
        "FY3E_WRAD-_ORBA_L2_OVW_MLT_GLL_20230101_POAD_025KM_V0.HDF.gz",
    ]
    assert {identify(name).product.name for name in taken} == {GENERIC}
    others = [
        SOIL.replace("MWRIX", "MERSI"),
        SOIL.replace("MWRIX", "VIRRX"),
        SOIL.replace("L2", "L1"),
        SOIL.replace("HDF", "PNG"),
        SOIL.replace("0115", "1315"),
    ]
    assert not any(map(identify, others))
    own = [sample(product, lines=20)[0] for product in PRODUCTS if product.endswith("l2")]
    with pytest.raises(ValueError, match="No supported files"):
        Scene(own, reader=GENERIC)


@pytest.mark.filterwarnings("ignore:.*intercept of 1")
def test_a_sounding_with_sister_groups_layers_and_no_line_times(tmp_path):
    lat, lon = files.coordinates(6, 5)
    lat[1]["Intercept"] = lon[1]["Intercept"] = np.float32(1)
    datasets = {
        "GEO/Latitude": lat,
        "GEO/Longitude": lon,
        "DATA/TSHS_AT_Prof": sds(np.tile([200, 210, 220], (6, 5, 1)), "f4", Units="K"),
        "DATA/MWTS Ch BT": sds(np.full((2, 6, 5), 1000), "i2", Slope=[0.1, 0.2]),
        "DATA/KI": sds(np.where(np.arange(5) == 4, 9.96921e36, np.ones((6, 1))), "f4", units="none"),
        "DATA/Pressure": sds([100, 500, 900], "f4"),
    }
    header = {
        f"Observing {side} {kind}": text
        for side, time in (("Beginning", "01:00:00.000"), ("Ending", "01:50:00.000"))
        for kind, text in (("Date", "2020-05-01"), ("Time", time))
    }
    path = write_hdf5(tmp_path / TSHS, datasets, header)
    with pytest.warns(FormatWarning) as caught:
        scene = loaded([path]).compute()
    assert all(
        any(words in str(each.message) for each in caught) for words in ("Pressure has no area", "intercept of 1")
    )
    assert_allclose(scene["TSHS_AT_Prof"][:, 0, 0], [200, 210, 220])
    assert_allclose(scene["MWTS_Ch_BT"][:, 5, 4], [100, 200])
    assert_allclose(scene["KI"][0], [1, 1, 1, 1, np.nan])
    assert (scene["KI"].attrs["area"].lats[0, 0], scene["KI"].attrs["units"]) == (10, "1")
    assert "header" in scene["KI"].attrs["time_source"]
    assert scene["KI"]["acq_time"].dt.minute.values.tolist() == [0, 10, 20, 30, 40, 50]
    assert_allclose(xr.open_dataset(path, engine="fy3")["Pressure"].squeeze(), [100, 500, 900])
    assert extract(path, ["TSHS_AT_Prof"], (100, 10))["TSHS_AT_Prof_2"].item() == 220
    with pytest.raises(ValueError, match="each bin or layer"):
        grid(path, ["TSHS_AT_Prof"], "china")


def test_points_and_profiles(tmp_path):
    points = {
        f"{system}/Wind/Sws{part}": sds(values, "f4")
        for system, east in (("GPS", 10), ("BDS", 200))
        for part, values in (("_lat", [1, 2]), ("_lon", [east, east]), ("", [5, 6]))
    }
    path = write_hdf5(tmp_path / "FY3E_GNOSR_ORBT_L2_SWS_MLT_NUL_20230101_0100_COMBV0.HDF", points)
    assert loaded([path], "BDS_Wind_Sws")["BDS_Wind_Sws"].attrs["area"].lons.values.ravel().tolist() == [-160, -160]
    assert grid(path, ["GPS_Wind_Sws"], "global_025deg")["GPS_Wind_Sws_count"].sum() == 2
    paths = [tmp_path / f"FY3D_GNOSX_GBAL_L2_WAP_MLT_NUL_20200501_0100_G0{n}XX_MS.NC" for n in (3, 4)]
    for path, levels, form in zip(paths, (3, 4), ("NETCDF3_CLASSIC", "NETCDF4"), strict=True):
        xr.Dataset(
            {"Temp": ("level", 220.0 + np.arange(levels), {"units": "K"})}, attrs={"lat": "0", "lon": 10 * levels}
        ).to_netcdf(path, format=form)
    profile = loaded(paths, "Temp")["Temp"]
    assert profile.values.ravel().tolist() == [220, 221, 222, 220, 221, 222, 223]
    assert profile.attrs["area"].lons.values.ravel().tolist() == [30] * 3 + [40] * 4
    with pytest.raises(FormatError, match="levels must not be averaged"):
        grid(paths, ["Temp"], "china")


def test_polar_grids_by_their_names_and_a_dekad(tmp_path):
    maps = {
        f"SD_{side.title()}ern_10d": sds([on_land(f"ease_{side}_25km", 7)] * 2, "i2", FillValue=-999)
        for side in ("north", "south")
    }
    path = write_hdf5(tmp_path / SNOW, {**maps, "Other": sds(np.ones((721, 721)), "i2")})
    south = loaded([path], "SD_Southern_10d")["SD_Southern_10d"]
    assert (south.shape, south.attrs["area"].area_id) == ((2, 721, 721), "ease_south_25km")
    assert (south.attrs["start_time"], south.attrs["end_time"].day) == (dt.datetime(2020, 1, 11), 20)
    assert "hemisphere" in info(path)[0]["no_area"]["Other"]
    assert monitor(path).sizes["file"] == 1


def test_a_map_that_is_upside_down_gets_no_area(tmp_path):
    path = write_hdf5(tmp_path / SOIL, {"VSM": sds(on_land("ease_global_25km", 200)[::-1], "i2", FillValue=-999)})
    with pytest.warns(FormatWarning, match="no area.*upside down"):
        assert "area" not in loaded([path], "VSM")["VSM"].attrs
    assert xr.open_dataset(path, engine="fy3")["VSM"].max() == 200
    assert "upside down" in run("grid", path, "-d", "VSM", "--area", "china", "-o", tmp_path / "a.nc", status=1).stderr


def test_undeclared_codes_are_pointed_out(tmp_path):
    values = on_land("ease_global_25km", np.random.default_rng(0).integers(0, 101, (586, 1383)))
    path = write_hdf5(tmp_path / SOIL, {"VSM": sds(np.where(values < 0, 110, values), "i2", FillValue=-999)})
    assert "110 (" in run("info", path).stdout
    with pytest.warns(FormatWarning, match="undeclared codes.*110"):
        assert loaded([path], "VSM")["VSM"].max() == 110


def test_a_provinces_soil_moisture(sample, tmp_path):
    paths, region = sample(GENERIC, count=2), geojson(tmp_path / "r.json", a=shapely.box(100, 28, 106, 33))
    others = sample("fy3_mwri_l1", lines=20)
    run("extract", *paths, *others, "-d", "VSM_A", "--regions", region, "-o", tmp_path / "a.csv")
    lons, lats = get_area("ease_global_25km").get_lonlats()
    stored = [
        np.ma.masked_less(h5py.File(path)["VSM_A"][()], 0)[(abs(lons - 103) < 3) & (abs(lats - 30.5) < 2.5)]
        for path in paths
    ]
    assert_allclose(pd.read_csv(tmp_path / "a.csv")["VSM_A"], [each.mean() / 1000 for each in stored], atol=0.002)
    run("image", *paths, "--region", region, "-o", tmp_path)
    for _ in range(2):
        report = run("grid", *paths, "-d", "VSM_A", "--region", region, "--period", "month", "-o", tmp_path).stdout
    assert "up to date" in report
    probe = pd.DataFrame({"time": ["2016-09-16 06:00"], "lon": 103, "lat": 30, "soil (%)": 25})
    assert match(paths, "VSM_A", probe)["reference"].item() == pytest.approx(0.25)
