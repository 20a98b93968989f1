import datetime as dt

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from satpy import DataQuery

from satpy_fy3 import FormatWarning, grid
from tests import files
from tests.files import CRM, MWTS, WINDRAD, WINDS, load, scene, sds, write_hdf4, write_hdf5
from tests.helpers import (
    GLOBE,
    MILLISECONDS,
    made_file,
    name_of,
    sounder,
    values_for,
)

TIMES = np.array(["2022-12-12T08:06:12.416", "2022-12-12T08:06:15.416"], "M8[us]")


def imager(temperatures, group, last=False, slope=1):
    stored = -12768 + 100 * np.arange(10)[:, None, None] + np.zeros((2, 6))  # 200 K, 201 K, ...
    lat, lon = files.coordinates(2, 6)
    counts = np.rint(MILLISECONDS / slope)[:, None] + [0, 900]
    return {
        temperatures: sds(np.moveaxis(stored, 0, 2) if last else stored, "i2", Slope=0.01, Intercept=327.68),
        f"{group}Latitude": lat,
        f"{group}Longitude": lon,
        f"{group}Sensor_Zenith": sds(np.full((2, 6), 5310), "i2", Slope=0.01),
        f"{group}Scan_Daycnt": sds([8380] * 2, "u2"),
        f"{group}Scan_Mscnt": sds(counts, "u4", Slope=np.float32(slope)),
    }


BT = "EARTH_OBSERVE_BT_10_to_89GHz"


EARLY_TIMES = {"Scan_Time_and_Period": sds([[8380, ms, 0, 0] for ms in MILLISECONDS], "f8")}


MADE = ["mwts_card", "mwts_channel_first", "mwts_hdf4", "mwri_crm_card", "windrad_l1_card", "gnos_pod_card"]


@pytest.mark.parametrize(
    ("name", "datasets", "sensor", "query", "channel", "polarization"),
    [
        (
            name_of("B_MWTSX_GBAL", "060KM_MS"),
            sounder(4, 15, "", dtype="f4"),
            "mwts-1",
            {"frequency_range": 54.94},
            3,
            None,
        ),
        (name_of("D_MWTSX_GBAL", "033KM_MS"), sounder(13, 90), "mwts-2", {"frequency_range": 54.94}, 6, "QH"),
        (
            name_of("E_MWTS-_ORBT", "033KM_V0"),
            sounder(17, 98, slope=0.1),
            "mwts-3",
            {"frequency_range": 54.94},
            10,
            "QV",
        ),
        (name_of("F_MWTS-_ORBA", "033KM_V0"), sounder(17, 98, slope=0.1), "mwts-3", {"frequency_range": 31.4}, 2, "QH"),
        (
            name_of("C_MWHSX_GBAL", "015KM_MS"),
            sounder(15, 98, dtype="f4"),
            "mwhs-2",
            {"frequency_range": 150},
            10,
            "QH",
        ),
        (
            name_of("H_MWHS-_ORBD", "015KM_V0"),
            sounder(15, 98, slope=0.1, dtype="f4"),
            "mwhs-2",
            {"frequency_range": 166},
            10,
            "QH",
        ),
        (
            name_of("D_MWHSX_GBAL", "015KM_MS"),
            sounder(15, 98, dtype="f4"),
            "mwhs-2",
            {"frequency_double_sideband": 190.31},
            15,
            "QV",
        ),
    ],
)
def test_sounders(tmp_path, name, datasets, sensor, query, channel, polarization):
    found = load(write_hdf5(tmp_path / name, datasets), DataQuery(**query))
    assert (found.attrs["sensor"], found.attrs["name"], found.attrs.get("polarization")) == (
        sensor,
        str(channel),
        polarization,
    )
    assert_allclose(found, 200 + channel)
    assert_array_equal(found["acq_time"], TIMES)


@pytest.mark.parametrize(
    ("name", "datasets"),
    [
        (name_of("B_MWRID_GBAL", "010KM_MS"), imager(BT, "") | EARLY_TIMES),
        (name_of("C_MWRIA_GBAL", "010KM_MS"), imager(f"Data/{BT}", "Geolocation/")),
        (name_of("D_MWRIA_GBAL", "010KM_MS"), imager(f"Calibration/{BT}", "Geolocation/")),
        (
            name_of("F_MWRI-_ORBA", "010KM_V0"),
            imager("Window Channel/Calibration/EARTH_OBSERVE_BT", "Window Channel/Geolocation/", True, 0.1)
            | imager("Sounding Channel/Calibration/EARTH_OBSERVE_BT", "Sounding Channel/Geolocation/", True, 0.1)
            | {"Sounding Channel/Calibration/EARTH_OBSERVE_BT": files.crm_temperatures(np.full((2, 6, 12), 250))}
            | {"Sounding Channel/Geolocation/Latitude": files.coordinates(2, 6, 50)[0]},
        ),
        (
            name_of("G_MWRI-_ORBA", "7000M_V0"),
            imager(f"S1/Data/{BT}", "S1/Geolocation/", True, 0.1)
            | {"S2/Geolocation/Latitude": files.coordinates(2, 6, 50)[0]},
        ),
    ],
)
def test_imagers(tmp_path, name, datasets):
    names = [f"btemp_{ghz}{side}" for ghz in (10.7, 18.7, 23.8, 36.5, 89.0) for side in "vh"]
    loaded = scene(write_hdf5(tmp_path / name, datasets), [*names, "satellite_zenith_angle", "latitude"])
    assert_allclose([loaded[each][0, 0] for each in names], 200 + np.arange(10), atol=1e-4)
    assert_allclose([loaded["satellite_zenith_angle"][0, 0], loaded["latitude"][0, 0]], [53.1, 10])
    assert_array_equal(loaded["btemp_10.7v"]["acq_time"], TIMES)


def test_fy3c_flag_meanings_apply_to_no_other_satellite(tmp_path):
    datasets = sounder(13, 90) | {
        "Quality_Flag_Scnlin": sds([1991, 0], "u2"),
        "Quality_Flag_Channels": sds([3, 3], "u2"),
    }
    fy3d = write_hdf5(tmp_path / name_of("D_MWTSX_GBAL", "033KM_MS"), datasets)
    loaded = scene(fy3d, ["1", "latitude", "scan_quality_flag"])
    assert loaded["1"].notnull().all()
    assert loaded["latitude"].notnull().all()
    assert "flag_meanings" not in loaded["scan_quality_flag"].attrs
    assert "calibration_status" not in loaded.available_dataset_names()

    fy3c = files.mwts(1)
    fy3c["Data/Quality_Flag_Scnlin"][0][:] = 9999
    both = [write_hdf5(tmp_path / files.MWTS, fy3c), fy3d]
    flag = load(both, "scan_quality_flag")
    assert flag[:, 0].values.tolist() == [flag.attrs["_FillValue"], 1991, 0]
    assert "flag_meanings" not in flag.attrs
    with pytest.warns(FormatWarning, match="has no calibration_status"):
        assert_array_equal(load(both, "calibration_status"), 255)


def test_ku_band_alone_and_with_c_band(tmp_path):
    c = write_hdf5(tmp_path / files.WINDRAD, files.windrad(vv=[-10] * 3))
    ku = write_hdf5(tmp_path / files.WINDRAD.replace("WRADC", "WRADK"), files.windrad(vv=[-12] * 3))
    assert scene(ku).available_composite_names() == ["sigma0_mean_ku_hh", "sigma0_mean_ku_vv", "sigma0_rgb_ku"]
    both = scene([c, ku], ["sigma0_c_vv", "sigma0_ku_vv"])
    assert_array_equal(both["sigma0_c_vv"], np.full((3, 4, 6), -10))
    assert_array_equal(both["sigma0_ku_vv"], np.full((3, 4, 6), -12))
    gridded = grid([c, ku], ["sigma0_mean_c_vv", "sigma0_mean_ku_vv"], GLOBE)
    assert_allclose([np.nanmax(gridded[f"sigma0_mean_{band}_vv"]) for band in ("c", "ku")], [-10, -12], rtol=1e-6)


class TestMwts:
    @pytest.fixture
    def flagged(self, tmp_path):
        datasets = files.mwts(7)
        datasets["Data/Quality_Flag_Scnlin"][0][:5] = [0, 121, 1191, 1800, 9999]
        datasets["Data/Quality_Flag_Channels"][0][5:] = [2**13 + 2**4 + 1, 9999]
        return write_hdf5(tmp_path / MWTS, datasets)

    @pytest.mark.parametrize(
        ("name", "lines"), [("1", [3]), ("4", [3, 5]), ("13", [3, 5]), ("latitude", [2]), ("longitude", [2])]
    )
    def test_flags_mask_what_they_call_failed(self, flagged, name, lines):
        assert np.flatnonzero(load(flagged, name).isnull().any("x")).tolist() == lines
        assert load(flagged, name, mask_bad_quality=False).notnull().all()

    @pytest.mark.parametrize(
        ("name", "expected"),
        [
            ("scan_quality_flag", [0, 121, 1191, 1800, 9999]),
            ("preprocessing_status", [0, 0, 1, 1, 255]),
            ("calibration_status", [0, 1, 1, 8, 255]),
            ("geolocation_status", [0, 2, 9, 0, 255]),
            ("lunar_contamination", [0, 1, 1, 0, 255]),
        ],
    )
    def test_the_scan_flag_is_decimal(self, flagged, name, expected):
        flag = load(flagged, name)
        assert flag[:5, 89].values.tolist() == expected
        assert flag.attrs["_FillValue"] == expected[-1]
        assert set(expected[:-1]) <= set(flag.attrs["flag_values"])

    def test_a_missing_flag_is_reported(self, tmp_path):
        datasets = files.mwts()
        del datasets["Data/Quality_Flag_Scnlin"]
        with pytest.warns(FormatWarning, match="cannot be masked"):
            assert_allclose(load(write_hdf5(tmp_path / MWTS, datasets), "1"), 201)

    @pytest.mark.parametrize("factor", [1, 100])
    def test_the_view_angle_takes_whichever_scaling_fits(self, tmp_path, factor):
        datasets = files.mwts(1, pixels=3)
        stored = np.array([[39.6, 90, 140.7]]) * factor
        datasets["Data/Earth_Obs_Angle"] = sds(stored, "f4", Slope=[0.01] * 7, valid_range=[39, 140])
        assert_allclose(load(write_hdf5(tmp_path / MWTS, datasets), "earth_view_angle"), [[39.6, 90, 140.7]], rtol=1e-6)

    @pytest.mark.parametrize(
        ("query", "name"),
        [
            ({"frequency_range": 50.3}, "1"),
            ({"frequency_range": 57.29}, "8"),
            ({"frequency_double_sideband": 53.711}, "4"),
            ({"frequency_double_sideband": (57.290344, 0.217, 0.078, "GHz")}, "9"),
            ({"frequency_quadruple_sideband": 57.290344 + 0.3222 + 0.0045}, "13"),
        ],
    )
    def test_loading_by_frequency(self, tmp_path, query, name):
        channel = load(write_hdf5(tmp_path / MWTS, files.mwts()), DataQuery(**query))
        assert (channel.attrs["name"], channel.attrs["polarization"]) == (name, "QH")
        assert_allclose(channel, 200 + int(name))


class TestCrm:
    def test_the_fill_is_masked_before_it_can_scale_to_317_kelvin(self, tmp_path):
        path = write_hdf5(tmp_path / CRM, files.crm(1, 3, v89=np.array([np.nan, 317.7, 200])))
        assert_allclose(load(path, "btemp_89.0v"), [[np.nan, 317.7, 200]], atol=1e-4)

    @pytest.mark.parametrize("name", [CRM.replace("C_MWRIA", other) for other in ("B_MWRID", "D_MWRIA", "F_MWRID")])
    def test_other_satellites_and_spellings(self, tmp_path, name):
        datasets = files.crm()
        datasets["Geolocation/Latitude"] = datasets.pop("Geolocation Fields/Latidude")
        datasets["Earth_Azimuth_Angle"] = sds(np.full((3, 4), 350), "i2", Slope=1.0)
        azimuth = load(write_hdf5(tmp_path / name, datasets), "satellite_azimuth_angle")
        assert azimuth.attrs["platform_name"] == f"FY-3{name[3]}"
        assert_array_equal(azimuth, 350)

    @pytest.mark.parametrize(
        ("stored_as", "stored", "attrs", "name", "expected"),
        [
            ("DEM_89GHz_Res", 4000, {"Slope": 0.01}, "surface_altitude", 4000),
            ("Earth_Incidence_Angle", 53, {}, "satellite_zenith_angle", 53),
            ("Earth_Incidence_Angle", 37, {}, "satellite_zenith_angle", 53),
            ("Sun_Elevation_Angle", -20, {"valid_range": [0, 90]}, "solar_elevation_angle", -20),
            ("Sun_Elevation_Angle", -20, {"valid_range": [0, 90]}, "solar_zenith_angle", 110),
            ("Sun_Elevation_Angle", -999, {}, "solar_zenith_angle", np.nan),
            ("Earth_ Azimuth_Angle", 360, {}, "satellite_azimuth_angle", 0),
        ],
    )
    def test_the_cards_slips(self, tmp_path, stored_as, stored, attrs, name, expected):
        datasets = {**files.crm(), stored_as: sds(np.full((3, 4), stored), "i2", **attrs)}
        assert_array_equal(load(write_hdf5(tmp_path / CRM, datasets), name), expected)

    def test_times_as_days_and_milliseconds(self, tmp_path):
        datasets = files.crm(2)
        table = [[5482, 64_800_000, 0, 0, 0, 0], [5482, 64_801_800, 0, 0, 0, 0]]
        datasets["Geolocation Fields/Scan_Time_and_Period"][0] = np.array(table, "f8")
        times = load(write_hdf5(tmp_path / CRM, datasets), "btemp_89.0v")["acq_time"]
        assert_array_equal(times, np.array(["2015-01-05T06:00:00", "2015-01-05T06:00:01.8"], "M8[us]"))

    def test_a_frequency_finds_the_channel_as_observed(self, sample):
        channel = load(sample("fy3_mwri_crm_l2", lines=5), DataQuery(frequency_range=89.0, polarization="H"))
        assert channel.attrs["name"] == "btemp_89.0h"


class TestWindRad:
    @pytest.mark.parametrize("fields", [" Fields", "Fields", ""])
    @pytest.mark.parametrize("write", [write_hdf5, write_hdf4])
    def test_each_polarization_has_its_own_swath(self, tmp_path, fields, write):
        path = write(tmp_path / WINDRAD.replace("ORBA", "ORBD"), files.windrad(fields=fields))
        loaded = scene(path, ["sigma0_c_vv", "sigma0_c_hh"])
        vv, hh = loaded["sigma0_c_vv"], loaded["sigma0_c_hh"]
        assert (vv.dims, vv.shape, hh.shape) == (("view", "y", "x"), (3, 4, 6), (3, 5, 6))
        assert_array_equal(vv[:, 0, 0], [-10, -20, np.nan])
        assert_allclose([vv.attrs["area"].lats[0, 0], hh.attrs["area"].lats[0, 0]], [10, 10.01])
        assert vv["acq_time"][0] == np.datetime64("2022-12-12T08:06:12.416")

    def test_a_fill_of_the_wrong_type_still_masks(self, tmp_path):
        datasets = files.windrad()
        stored = np.zeros((4, 6, 1)) + np.array([4000, 65535, 4500])
        datasets["10km/Geolocation Fields/VV/SensorZenith"] = sds(stored, "u2", Slope=0.01, FillValue=np.int16(-1))
        zenith = load(write_hdf5(tmp_path / WINDRAD, datasets), "satellite_zenith_angle_c_vv")
        assert_array_equal(zenith[:, 0, 0], [40, np.nan, 45])

    def test_wind_groups_may_be_absent_or_finer(self, tmp_path):
        datasets = files.winds(["Ku_band"], 5) | files.winds(["Ku_band_10km"], 6, pixels=8)
        path = write_hdf5(tmp_path / WINDS.replace("WRAD-", "WRADC"), datasets)
        assert {name.rpartition("_")[2] for name in scene(path).available_dataset_names()} == {"ku"}
        assert_allclose(load(path, DataQuery(name="wind_speed_ku", resolution=20000)), np.full((2, 4), 5))
        assert_allclose(load(path, "wind_speed_ku"), np.full((2, 8), 6))


@pytest.mark.parametrize("folder", MADE)
def test_made_files_come_back_as_expected(data, folder):
    path, expected = made_file(data, folder)
    for key, wanted in expected.items():
        values = values_for(path, key)
        assert values.shape == wanted.shape, key
        if wanted.dtype.kind == "f":
            tolerance = {"clock": 0, "position": 1e-3}.get(key.split("_")[0], 1e-4)  # SP3 holds millimetres
            np.testing.assert_allclose(values, wanted, rtol=1e-12, atol=tolerance, err_msg=key)
        else:
            assert values.dtype.kind in ("M" if wanted.dtype.kind == "M" else "iu")
            np.testing.assert_array_equal(values, wanted, err_msg=key)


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
