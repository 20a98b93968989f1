"""Layouts known only from other people's readers: literal values, and no guessing when a file does not fit."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from satpy import DataQuery

from satpy_fy3 import FormatError, FormatWarning, grid
from satpy_fy3.samples import _WRITERS
from tests import files
from tests.files import load, scene, sds, write_hdf5
from tests.test_cli import run
from tests.test_satpy import GLOBE

TIMES = np.array(["2022-12-12T08:06:12.416", "2022-12-12T08:06:15.416"], "M8[us]")
MILLISECONDS = np.array([72372416, 72375416])


def sounder(channels, pixels, group="Geolocation/", slope=1, dtype="u2"):
    lat, lon = files.coordinates(2, pixels)
    kelvin = 200 + np.arange(1, channels + 1)[:, None, None] + np.zeros((2, pixels))
    return {
        f"{group}Latitude": lat,
        f"{group}Longitude": lon,
        f"{group}Scnlin_daycnt": sds([8380] * 2, "u2"),
        f"{group}Scnlin_mscnt": sds(np.rint(MILLISECONDS / slope), "u4", Slope=np.float32(slope)),
        "Earth_Obs_BT": sds(kelvin, "f4") if dtype == "f4" else sds(kelvin * 100, "u2", Slope=0.01),
    }


def name_of(kind, ending):
    return f"FY3{kind}_L1_20221212_0806_{ending}.HDF"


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


@pytest.mark.parametrize(
    ("stored_as", "replacement"),
    [
        ("Earth_Obs_BT", sds(np.full((13, 2, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((2, 17, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((17, 2, 98), 25000), "u2")),
        ("Earth_Obs_BT", sds(np.full((17, 2, 98), 250), "f4", Slope=0.01)),
        ("Earth_Obs_BT", sds(np.full((17, 2, 98), 250), "f4", valid_range=[5000, 35000])),
        ("Geolocation/Scnlin_mscnt", sds(MILLISECONDS * 10, "u4", Slope=1.0)),
        ("Geolocation/Scnlin_mscnt", sds(MILLISECONDS, "u4", Slope=0.1)),
        ("Geolocation/Scnlin_mscnt", sds((MILLISECONDS - 43_200_000) * 10, "u4", Slope=0.1)),
        ("Geolocation/Scnlin_daycnt", sds([19338] * 2, "u2")),
        ("Geolocation/Scnlin_daycnt", sds([8380] * 16, "u2")),
    ],
    ids=[
        "channels",
        "axis",
        "unscaled",
        "scaled twice",
        "range",
        "ms slope",
        "0.1 ms slope",
        "from midnight",
        "from 1970",
        "lines",
    ],
)
def test_a_file_that_does_not_fit_points_to_check(tmp_path, stored_as, replacement):
    path = write_hdf5(
        tmp_path / name_of("E_MWTS-_ORBA", "033KM_V0"), sounder(17, 98, slope=0.1) | {stored_as: replacement}
    )
    with pytest.raises(FormatError, match="satpy-fy3 check --json"):
        load(path, "1").compute()
    assert "unreadable" in run("check", path, status=1).stdout


def test_a_few_impossible_temperatures_or_undeclared_fill_are_only_missing(tmp_path):
    datasets = sounder(15, 98, dtype="f4")
    datasets["Earth_Obs_BT"][0][0, 0, :2] = [900, -5]
    datasets["Earth_Obs_BT"][0][1] = 65535
    loaded = scene(write_hdf5(tmp_path / name_of("D_MWHSX_GBAL", "015KM_MS"), datasets), ["1", "2"])
    assert (int(loaded["1"].count()), int(loaded["2"].count())) == (2 * 98 - 2, 0)


def test_ku_band_alone_and_with_c_band(tmp_path):
    c = write_hdf5(tmp_path / files.WINDRAD, files.windrad(vv=[-10] * 3))
    ku = write_hdf5(tmp_path / files.WINDRAD.replace("WRADC", "WRADK"), files.windrad(vv=[-12] * 3))
    assert scene(ku).available_composite_names() == ["sigma0_mean_ku_hh", "sigma0_mean_ku_vv", "sigma0_rgb_ku"]
    both = scene([c, ku], ["sigma0_c_vv", "sigma0_ku_vv"])
    assert_array_equal(both["sigma0_c_vv"], np.full((3, 4, 6), -10))
    assert_array_equal(both["sigma0_ku_vv"], np.full((3, 4, 6), -12))
    gridded = grid([c, ku], ["sigma0_mean_c_vv", "sigma0_mean_ku_vv"], GLOBE)
    assert_allclose([np.nanmax(gridded[f"sigma0_mean_{band}_vv"]) for band in ("c", "ku")], [-10, -12], rtol=1e-6)


@pytest.mark.parametrize(
    "name", ["FY3D_GNOSX_GBAL_L1_20150105_0600_IEG05_MS.NC", "FY3E_GNOSO_ORBT_L1_20150105_0600_IEG05_V0.NC"]
)
def test_later_occultation_names(tmp_path, name):
    snr = load(files.write_netcdf(tmp_path / name, *files.occultation()), "snr_l1_ca")
    assert snr.attrs["platform_name"] == f"FY-3{name[3]}"


OTHERS = [(product, f"--satellite={letter}") for product, (*_, letters) in _WRITERS.items() for letter in letters[1:]]


@pytest.mark.parametrize(("product", "option"), [*OTHERS, ("fy3_windrad_l1", "--band=ku")])
def test_each_sample_works_with_every_command(tmp_path, product, option):
    path = run(
        "sample",
        product,
        option,
        "--lines",
        300 if "_ie_" in product else 12,
        "--start",
        dt.datetime(2024, 1, 1),
        "-o",
        tmp_path,
    ).stdout.strip()
    assert "2024-01-01T00:0" in run("info", path).stdout
    run("check", path, *([] if "_ie_" in product else ["--strict"]))  # later occultations rename a variable
    name = "latitude_ku_vv" if "ku" in option else "latitude"
    run(
        "image",
        path,
        *(["-d", name] if "gnos" in product else []),
        "--area",
        "nsidc_south_25km" if "=G" not in option else "global_025deg",
        "--format",
        "tif",
        "-o",
        tmp_path,
    )
    run("grid", path, "-d", name, "--area", "nsidc_south_25km", "-o", tmp_path / "out.nc")
    assert sorted(each.suffix for each in tmp_path.iterdir() if str(each) != path) == [".nc", ".tif"]
