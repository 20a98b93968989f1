"""The forms in which NSMC's HDF files come, against literal values."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from satpy import DataQuery

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.formats.attributes import clean_attributes, observing_time
from tests import files
from tests.files import CRM, MWTS, WINDRAD, WINDS, load, scene, sds, write_hdf4, write_hdf5

BT = "Data/Earth_Obs_BT"


@pytest.mark.parametrize(
    "rename",
    [
        str.upper,
        lambda path: path.replace("_", " "),
        lambda path: path.replace("/", " Fields/"),
        lambda path: path.replace("Data/", "QA/").replace("Geolocation", "GeoLocation"),
        lambda path: path.rpartition("/")[2],
    ],
    ids=["case", "spaces", "fields", "moved", "no groups"],
)
@pytest.mark.parametrize("write", [write_hdf5, write_hdf4])
def test_names_and_groups_vary(tmp_path, rename, write):
    path = write(tmp_path / MWTS, {rename(name): value for name, value in files.mwts().items()})
    assert_allclose(load(path, "5"), 205)


@pytest.mark.parametrize("lines", [1, 8, 13, 90])
@pytest.mark.parametrize("axis", [0, 2])
def test_the_channel_axis_is_found_even_with_13_or_90_lines(tmp_path, lines, axis):
    datasets = files.mwts(lines)
    datasets[BT][0] = np.moveaxis(datasets[BT][0], 0, axis)
    datasets["Data/Time"][0] = datasets["Data/Time"][0].ravel()
    channel = load(write_hdf5(tmp_path / MWTS, datasets, {"Number Of Scans": 25792}), "13")
    assert channel.shape == (lines, 90)
    assert_allclose(channel, 213)
    assert channel["acq_time"][-1] == np.datetime64("2015-01-05T06:00") + np.timedelta64(4 * (lines - 1), "s")


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"FillValue": 20100}, [np.nan, 202]),
        ({"Fill_Value": 20100}, [np.nan, 202]),
        ({"Fill Value": 20100}, [np.nan, 202]),
        ({"_FillValue": 20100}, [np.nan, 202]),
        ({"FillValue": "none"}, [201, 202]),
        ({"Valid_Range": [20150, 30000]}, [np.nan, 202]),
        ({"valid_range": [0, 20150]}, [201, np.nan]),
        ({"valid_range": [0, 0]}, [201, 202]),
        ({"Slope": [0.005] * 7, "Intercept": [100] * 7}, [200.5, 201]),
        ({"Slope": [0.01, 0.005] + [0.01] * 11}, [201, 101]),
    ],
)
def test_attribute_spellings_and_sizes(tmp_path, attrs, expected):
    datasets = files.mwts()
    datasets[BT][1] = {"Slope": 0.01, **attrs}
    loaded = scene(write_hdf5(tmp_path / MWTS, datasets), ["1", "2"])
    assert_allclose([loaded["1"][0, 0], loaded["2"][0, 0]], expected)


def test_a_slope_of_zero_is_unscaled_and_a_float64_fill_fits_float32(tmp_path):
    datasets = files.mwts()
    datasets["Geolocation/DEM"] = sds([[12.5, -9999.9] * 45] * 4, "f4", Slope=0.0, FillValue=np.float64(-9999.9))
    assert_array_equal(load(write_hdf5(tmp_path / MWTS, datasets), "surface_altitude")[0, :2], [12.5, np.nan])


def test_slopes_that_fit_no_channel_are_refused(tmp_path):
    datasets = files.mwts()
    datasets[BT][1]["Slope"] = [0.01, 0.02]
    with pytest.raises(FormatError, match="2 different values for 13"):
        load(write_hdf5(tmp_path / MWTS, datasets), "1").compute()


def test_big_endian_and_gzip_chunked(tmp_path):
    swapped = {name: [v.astype(v.dtype.newbyteorder(">")), attrs] for name, (v, attrs) in files.mwts().items()}
    swapped[BT][1]["Slope"] = np.array([0.01], ">f4")
    loaded = scene(write_hdf5(tmp_path / MWTS, swapped, compression="gzip"), ["2", "scan_quality_flag"])
    assert_allclose(loaded["2"], 202)
    assert loaded["scan_quality_flag"].values.dtype == np.dtype("=u2")


def test_azimuths_ignore_the_valid_range_and_wrap(tmp_path):
    datasets = files.mwts(1, pixels=5)
    stored = [[-9000, 27000, 36000, 0, 65535]]
    datasets["Geolocation/SensorAzimuth"] = sds(stored, "i4", Slope=0.01, valid_range=[0, 18000], FillValue=65535)
    azimuth = load(write_hdf5(tmp_path / MWTS, datasets), "satellite_azimuth_angle")
    assert_array_equal(azimuth[0], [270, 270, 0, 0, np.nan])


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        ("Latitude", [90, -90.5, 999.9, -9999.9], [90, np.nan, np.nan, np.nan]),
        ("Longitude", [-180, 180, 200, 65535], [-180, 180, np.nan, np.nan]),
        ("Longitude", [179, 181, 359, 999.9], [179, -179, -1, np.nan]),
    ],
)
def test_coordinates_stay_on_the_globe(tmp_path, name, stored, expected):
    datasets = files.mwts(1, pixels=4)
    datasets[f"Geolocation/{name}"] = sds([stored], "f4", FillValue=32767, valid_range=[-180, 180])
    assert_array_equal(load(write_hdf5(tmp_path / MWTS, datasets), name.lower())[0], expected)


@pytest.mark.parametrize(
    ("name", "raw", "clean"),
    [
        ("Observing Beginning Date", b"2022-12-12\x89+\x80\x02", "2022-12-12"),
        ("Observing Ending Date", b"2022-1-2+x", "2022-1-2"),
        ("Observing Beginning Time", b"08:06:12.000\xc0\xad\x8d+", "08:06:12.000"),
        ("Satellite Name", b"FY-3E+A", "FY-3E"),
        ("Orbit Direction", b"D+", "D"),
        ("Orbit Direction", b"Ascending", "Ascending"),
        ("Annotation", b"text\x00junk", "text"),
        ("Annotation", b"WGS84\xc0\xad\x8d+", "WGS84"),
        ("Responser", "国家卫星气象中心".encode("gbk") + b"\x8d+", "国家卫星气象中心"),
        ("Responser", "国家卫星气象中心".encode(), "国家卫星气象中心"),
        ("Orbit Number", np.array([7455], "u4"), 7455),
        ("Corners", np.array([0.1, 2], "f4"), [0.1, 2.0]),
    ],
)
def test_attributes_are_cleaned(name, raw, clean):
    cleaned = clean_attributes({name: raw})[name]
    assert cleaned == clean
    assert type(cleaned) is type(clean)


@pytest.mark.parametrize(
    ("date", "time", "microsecond"), [("2015-1-5", "6:00:07", 0), ("2015-01-05", "06:00:07.25", 250000)]
)
def test_header_times_come_with_and_without_zeros_and_fractions(date, time, microsecond):
    header = {"Observing Beginning Date": date, "Observing Beginning Time": time}
    assert observing_time(header, "Beginning") == dt.datetime(2015, 1, 5, 6, 0, 7, microsecond)


def test_the_lines_outrank_the_name_on_time_and_may_be_slow(tmp_path):
    datasets = files.mwts(3, files.START + dt.timedelta(minutes=3))
    datasets["Data/Time"][0][:, 5:7] = [[0, 0], [5, 200], [10, 400]]
    attrs = load(write_hdf5(tmp_path / MWTS.replace("033KM", "060KM"), datasets), "1").attrs
    assert (attrs["start_time"], attrs["end_time"]) == (
        dt.datetime(2015, 1, 5, 6, 3),
        dt.datetime(2015, 1, 5, 6, 3, 10, 400000),
    )


def test_a_header_that_names_another_satellite_is_reported(tmp_path):
    with pytest.warns(FormatWarning, match="header says FY-3D"):
        scene(write_hdf5(tmp_path / MWTS, files.mwts(), {"Satellite Name": "FY-3D"}))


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
