"""Real files, and files made from the cards by other code."""

import datetime as dt
import json
import warnings

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from PIL import Image
from satpy import DataQuery

import satpy_fy3
from satpy_fy3.formats import gshhg
from satpy_fy3.science import abel
from tests.files import EQUATOR, IE, ORBIT_RADIUS, load, occultation, scene, write_netcdf

MADE = ["mwts_card", "mwts_channel_first", "mwts_hdf4", "mwri_crm_card", "windrad_l1_card", "gnos_pod_card"]


def made(data, folder):
    return next((data / "made" / folder).glob("FY3*")), np.load(data / "made" / folder / "expected.npz")


def values_for(path, key):
    name, _, resolution = key.partition("@")
    query = DataQuery(name=name.replace("acq_time", "latitude"), resolution=int(resolution) if resolution else "*")
    array = load(path, query)
    values = array["acq_time"].values if name.startswith("acq_time") else array.values
    return values[:, 0] if values.shape[1:] == (1,) else values


@pytest.mark.parametrize("folder", MADE)
def test_made_files_come_back_as_expected(data, folder):
    path, expected = made(data, folder)
    for key, wanted in expected.items():
        values = values_for(path, key)
        assert values.shape == wanted.shape, key
        if wanted.dtype.kind == "f":
            tolerance = {"clock": 0, "position": 1e-3}.get(key.split("_")[0], 1e-4)  # SP3 holds millimetres
            np.testing.assert_allclose(values, wanted, rtol=1e-12, atol=tolerance, err_msg=key)
        else:
            assert values.dtype.kind in ("M" if wanted.dtype.kind == "M" else "iu")
            np.testing.assert_array_equal(values, wanted, err_msg=key)


def test_made_occultation_gives_the_simulated_truth(data):
    path, expected = made(data, "gnos_ie_card")
    got = {key: values_for(path, key) for key in expected}
    derived = {"longitude", "latitude", "tangent_altitude", "tec", "electron_density"}
    for key in set(expected) - derived - {"acq_time"}:
        np.testing.assert_allclose(got[key], expected[key], rtol=1e-12, err_msg=key)
    np.testing.assert_array_equal(got["acq_time"], expected["acq_time"])
    for key, tolerance in (("longitude", 0.01), ("latitude", 0.01), ("tangent_altitude", 10)):
        assert abs(got[key] - expected[key]).max() < tolerance
    assert np.ptp(got["tec"] - expected["tec"]) < 0.01
    f_region = (expected["tangent_altitude"] > 200e3) & (expected["tangent_altitude"] < 600e3)
    assert abs(got["electron_density"] - expected["electron_density"])[f_region].max() < 0.002 * 1e12


@pytest.mark.parametrize(("band", "group"), [("c", "C_band"), ("ku", "Ku_band"), ("dual", "Dual_band")])
def test_real_winds_equal_a_plain_reading(real_winds, band, group):
    stored = {"wind_speed": "wind_speed_selected", "wind_direction": "wind_dir_selected", "mle": "mle"}
    stored |= {"model_wind_speed": "model_speed", "model_wind_direction": "model_dir", "longitude": "wvc_lon"}
    with h5py.File(real_winds) as file:
        for name, key in stored.items():
            raw = file[group][key]
            plain = np.where(raw[()] == raw.attrs["Fill_Value"], np.nan, raw[()] * raw.attrs["Slope"])
            np.testing.assert_allclose(load(real_winds, f"{name}_{band}"), plain, rtol=1e-6)
        np.testing.assert_array_equal(load(real_winds, f"quality_flag_{band}"), file[group]["wvc_quality_flag"])


def test_real_winds_have_the_known_figures_and_clean_attributes(real_winds):
    speed = load(real_winds, "wind_speed_c")
    assert int(speed.count()) == 43_250
    assert float(speed.mean()) == pytest.approx(8.531, abs=5e-4)
    assert speed["acq_time"][0] == np.datetime64("2022-12-12T08:06:12.416")
    assert speed.attrs["start_time"] == dt.datetime(2022, 12, 12, 8, 6, 12, 416000)
    assert (speed.attrs["orbit_number"], speed.attrs["resolution"]) == (7455, 20000)
    header = speed.attrs["global_attributes"]
    assert header["Observing Beginning Date"] == header["Observing Ending Date"] == "2022-12-12"
    assert header["Observing Beginning Time"] == "08:06:12.000"
    assert [header[key] for key in ("Orbit Direction", "Day Or Night Flag")] == ["D", "M"]
    assert header["Reference Ellipsoid Model ID"] == "WGS84"


def test_real_winds_are_saved_in_the_right_oceans(real_winds, tmp_path):
    area = satpy_fy3.get_area("global_025deg")
    mapped = scene(real_winds, ["wind_speed_c"]).resample(area)
    mapped.save_datasets(filename=str(tmp_path / "w.tif"), enhance=False, dtype=np.float32, fill_value=np.nan)
    for name in ("w.nc", "w.png"):
        mapped.save_datasets(filename=str(tmp_path / name))
    with rasterio.open(tmp_path / "w.tif") as raster, xr.open_dataset(tmp_path / "w.nc") as cf:
        atlantic, brazil, pacific = (value[0] for value in raster.sample([(-33, 47), (-48, -15), (-150, 0)]))
        speeds = cf["wind_speed_c"].values
        np.testing.assert_array_equal(raster.read(1), speeds)
    assert atlantic > 15
    assert np.isnan([brazil, pacific]).all()
    drawn = np.array(Image.open(tmp_path / "w.png"))[..., 3] > 0
    np.testing.assert_array_equal(drawn, np.isfinite(speeds))
    assert (gshhg.surface_type(*area.get_lonlats())[drawn] == gshhg.LAND).mean() < 0.01


def test_real_winds_gridded(real_winds):
    area, names = satpy_fy3.get_area("global_025deg"), ["wind_speed_c", "wind_direction_c"]
    gridded = satpy_fy3.grid([real_winds], names, area, method="bucket")
    speed, count = gridded["wind_speed_c"].values, gridded["wind_speed_c_count"].values
    assert count.sum() == 43_250
    assert np.nansum(speed * count) / count.sum() == pytest.approx(8.531, abs=5e-4)
    satpys = scene(real_winds, names[:1]).resample(area, resampler="bucket_avg")["wind_speed_c"]
    np.testing.assert_allclose(speed, satpys, rtol=1e-6)
    trades = gridded["wind_direction_c"].sel(x=slice(-46, -40), y=slice(10, 3))
    assert 220 < float(trades.mean()) < 270


def read_quietly(path):
    with warnings.catch_warnings(action="ignore", category=satpy_fy3.FormatWarning):
        return satpy_fy3.read_sp3(path)


def test_every_real_sp3_file(data):
    expectations = json.loads((data / "real" / "sp3" / "expected.json").read_text())
    assert len(expectations) >= 21
    for name, expected in expectations.items():
        orbit = read_quietly(data / "real" / "sp3" / name)
        assert orbit.sizes["time"] == expected["epoch_count"], name
        assert orbit.sizes["satellite"] == expected["satellite_count"], name
        assert orbit.attrs["time_system"] == expected["time_system"], name
        assert int(orbit["position"].count()) == 3 * (expected["p_records"] - expected["zero_positions"]), name
        assert ("velocity" in orbit) == (expected["v_records"] > 0), name
        if expected["first_position"]["clock_microseconds"] is not None:
            assert int(orbit["clock_bias"].count()) == expected["p_records"] - expected["bad_clocks"], name
        for index, end in ((0, "first"), (-1, "last")):
            assert orbit["time"][index] == np.datetime64(expected[f"{end}_epoch"]), name
            wanted = expected[f"{end}_position"]
            satellite = f"G{int(wanted['id']):02}" if wanted["id"][0] == " " else wanted["id"]
            found = orbit.isel(time=index).sel(satellite=satellite)
            np.testing.assert_allclose(found["position"], np.array(wanted["km"]) * 1000, rtol=1e-14)
            clock = wanted["clock_microseconds"]
            np.testing.assert_allclose(found["clock_bias"], np.nan if clock in (None, 999999.999999) else clock * 1e-6)


def test_real_velocities_in_metres_a_second_are_recognised(data):
    with pytest.warns(satpy_fy3.FormatWarning, match="m/s"):
        topex = satpy_fy3.read_sp3(data / "real" / "sp3" / "grgtop03.b97344.e97348.D_S.sp3")
    np.testing.assert_allclose(topex["velocity"][-1, 0], [2761.164213, 3605.070993, -5287.859136])


@pytest.mark.parametrize("first", [0, 1])
def test_sentinel_3a_thinned_comes_back_within_10_cm(data, first):
    orbit = read_quietly(data / "real" / "sp3" / "ssas3a20.b18358.e19003.DG_.sp3")
    thinned = orbit.isel(time=slice(first, None, 2))
    left_out = orbit.isel(time=slice(first + 1, -1, 2))
    result = satpy_fy3.interpolate_orbit(thinned, left_out["time"])
    assert np.linalg.norm(result["position"].values - left_out["position"].values, axis=2).max() < 0.1


def cosmic_profiles(data):
    paths = sorted((data / "real" / "cosmic").iterdir())
    assert len(paths) == 3
    for path in paths:
        with netCDF4.Dataset(path) as file:
            height, tec = (file[name][::-1].filled().astype(float) for name in ("MSL_alt", "TEC_cal"))
            yield height * 1e3, tec, file.edorbalt * 1e3, file.edmax * 1e6, file.edmaxalt * 1e3


def test_inversion_matches_ucar(data):
    for height, tec, orbit_height, peak, peak_height in cosmic_profiles(data):
        density = abel.electron_density(abel.half_chord(6371e3 + height, 6371e3 + orbit_height), tec)
        assert density.max() == pytest.approx(peak, rel=0.003)
        assert height[density.argmax()] == pytest.approx(peak_height, abs=1e3)


def test_real_tec_passes_the_readers_slip_repair_and_checks(data, tmp_path):
    for height, tec, orbit_height, peak, peak_height in cosmic_profiles(data):
        series, attrs = occultation(-np.degrees(np.arccos((EQUATOR + height) / (EQUATOR + orbit_height))))
        series |= {name: series[name] * (EQUATOR + orbit_height) / ORBIT_RADIUS for name in ("xLeo", "xGps", "yGps")}
        series |= {"exL1": tec / 9.5196, "exL2": 0 * tec}
        event = scene(write_netcdf(tmp_path / IE, series, attrs), ["peak_electron_density", "peak_altitude"])
        assert float(event["peak_electron_density"][0, 0]) == pytest.approx(peak, rel=0.01)
        assert float(event["peak_altitude"][0, 0]) == pytest.approx(peak_height, abs=5e3)
