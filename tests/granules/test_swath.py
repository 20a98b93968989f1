import datetime as dt
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import satpy_fy3
from satpy_fy3 import FormatError, FormatWarning
from tests import files
from tests.files import MWTS, START, load, mwts_name, scene, write_hdf5
from tests.helpers import (
    BT,
    PRODUCTS,
    SWATH_PRODUCTS,
)


def blank(datasets, lines):
    for name, fill in (("Geolocation/Latitude", 32767), ("Geolocation/Longitude", 32767), ("Data/Time", -99)):
        datasets[name][0][lines] = fill
    datasets["Data/Earth_Obs_BT"][0][:, lines] = 0
    return datasets


def test_fill_lines_at_either_end(tmp_path):
    channel = load(write_hdf5(tmp_path / MWTS, blank(files.mwts(5), [0, 4])), "1")
    assert_allclose(channel[:, 0], [np.nan, 201, 201, 201, np.nan])
    assert np.isnat(channel["acq_time"]).values.tolist() == [True, False, False, False, True]
    assert (channel.attrs["start_time"].second, channel.attrs["end_time"].second) == (4, 12)


def test_a_granule_that_is_all_fill_keeps_its_place(tmp_path):
    later = START + dt.timedelta(hours=2)
    empty = write_hdf5(tmp_path / MWTS, blank(files.mwts(2), slice(None)))
    channel = load([write_hdf5(tmp_path / mwts_name(later), files.mwts(1, later)), empty], "1")
    assert_allclose(channel[:, 0], [np.nan, np.nan, 201])
    assert channel.attrs["start_time"] == START


@pytest.mark.parametrize("start", ["2022-05-03T11:59:55", "2022-05-03T23:59:55", "2022-12-31T23:59:55"])
@pytest.mark.parametrize("product", SWATH_PRODUCTS)
def test_a_pass_across_noon_midnight_or_the_new_year(sample, product, start):
    loaded = scene(sample(product, start=dt.datetime.fromisoformat(start), lines=30))
    name = loaded.available_dataset_names()[0]
    loaded.load([name])
    times = loaded[name]["acq_time"].values
    assert times[0] == np.datetime64(start) - np.timedelta64(18 if "pod" in product else 0, "s")
    steps = np.diff(times) / np.timedelta64(1, "ms")
    assert steps.min() >= (700 if "pmr" in product else 1000)
    assert np.ptp(steps) <= 1


@pytest.mark.parametrize("content", PRODUCTS)
def test_another_product_under_the_name(sample, content, tmp_path):
    for product in set(PRODUCTS) - {content}:
        path = shutil.copy(sample(content, lines=6)[0], tmp_path / sample(product, lines=6)[0].name)
        with pytest.raises(FormatError, match=re.escape(path.name)):
            scene(path)


def test_ku_band_under_the_name_of_c_band(sample, tmp_path):
    ku = sample("fy3_windrad_l1", band="ku", lines=6)[0]
    with pytest.raises(FormatError, match=r"another product.*WRADK"):
        scene(shutil.copy(ku, tmp_path / ku.name.replace("WRADK", "WRADC")))


@pytest.mark.parametrize(
    ("stored_as", "shape", "cause"),
    [
        ("Geolocation/Latitude", None, "no coordinates"),
        ("Geolocation/Longitude", None, "no coordinates"),
        ("Geolocation/Longitude", (5, 90), "shapes disagree"),
        ("Geolocation/Latitude", (0, 90), "latitude has the shape"),
        ("Data/Earth_Obs_BT", (13, 3, 90), "shapes disagree"),
        ("Data/Time", (3, 8), "disagrees with the 4 lines"),
        ("Other/Latitude", (4, 90), "more than once"),
    ],
)
def test_missing_coordinates_and_shapes_that_disagree(tmp_path, stored_as, shape, cause):
    datasets = files.mwts()
    datasets.pop(stored_as, None)
    if shape:
        datasets[stored_as] = files.sds(np.ones(shape), "u2")
    with pytest.raises(FormatError, match=f"{MWTS}: .*{cause}"):
        scene(write_hdf5(tmp_path / MWTS, datasets))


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


PMR = "FY3G_PMR--_ORBA_L2_KuR_MLT_NUL_20240915_0600_5000M_V0.HDF"


def rain_radar(folder, **options):
    """Five lines, the last with no time. A bin's rain is its line plus its number over 100."""
    lat, lon = (np.stack([each[0], each[0] + 1], axis=2) for each in files.coordinates(5, 59))
    rain, poor = np.zeros((5, 59)), np.zeros((5, 59))
    rain[1, :3], poor[1, 2] = [12.5, -9999.9, 40], 1
    clock = {"Year": 2024, "Month": 9, "DayOfMonth": 15, "Hour": 6, "Minute": 0}
    datasets = {f"Geo_Flelds/{name}": files.sds([value] * 4 + [-99], "i2") for name, value in clock.items()} | {
        "Geo_Flelds/Second": files.sds([0, 0, 1, 2, -99], "i1"),
        "Geo_Flelds/MillSecond": files.sds([0, 700, 400, 100, -9999], "i2"),
        "Geo_Flelds/SatFlag": files.sds([0, 20, -88, -99, 0], "i1"),
        "Geo_Flelds/Latitude": files.sds(lat, "f4"),
        "Geo_Flelds/Longitude": files.sds(lon, "f4"),
        "SLV/precipRateNearSurface": files.sds(rain, "f4"),
        "SLV/qualitySLV": files.sds(poor, "i4"),
        "SLV/phaseNearSurface": files.sds(np.where(rain > 0, 215, 255), "u1"),
        "CSF/typePrecip": files.sds(np.where(rain > 0, 2, -1111), "i4"),
        "CSF/heightBB": files.sds(np.where(rain > 0, 4500, -1111.1), "f4"),
        "PRE/LandSurfaceType": files.sds(np.where(rain > 0, 0, -99), "i2", valid_range=[1, 5]),
        "SLV/precipRate": files.sds(np.arange(5)[:, None, None] + np.arange(400) / 100 + np.zeros((59, 1)), "f4"),
    }
    return files.write_hdf5(folder / PMR, datasets, **options)


def test_the_rain_radars_surface_fields_need_no_profile(tmp_path):
    path = rain_radar(tmp_path, compression="gzip")
    files.damage_chunk(path, "SLV/precipRate")
    expected = {
        "rain_rate": [12.5, np.nan, np.nan, 0],
        "latitude": [10.1] * 4,
        "precipitation_type": [2, -1111, 2, -1111],
        "bright_band_height": [4500, np.nan, 4500, np.nan],
        "phase": [2, 255, 2, 255],
        "surface_type": [0, -9999, 0, -9999],
    }
    loaded = files.scene(path, [*expected, "satellite_attitude", "rain_rate_profile"])
    for name, values in expected.items():
        assert_allclose(loaded[name][1, :4], values, rtol=1e-6, err_msg=name)
    assert loaded["satellite_attitude"][:, 0].values.tolist() == [0, 20, 168, 157, 0]
    assert loaded["rain_rate"]["acq_time"].values[[1, 4]].astype("M8[ms]").astype(str).tolist() == [
        "2024-09-15T06:00:00.700",
        "NaT",
    ]
    assert files.load(path, "rain_rate", mask_bad_quality=False)[1, 2] == 40
    with pytest.raises(FormatError, match="damaged"):
        loaded["rain_rate_profile"].compute()


def test_a_profile_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("satpy_fy3.formats.limits.PIECE_VALUES", 2 * 59 * 400)
    path = rain_radar(tmp_path)
    profile = files.load(path, "rain_rate_profile")
    assert (profile.dims, profile.chunks[1]) == (("bin", "y", "x"), (2, 2, 1))
    assert_allclose(profile[50, :, 2], [0.5, np.nan, 2.5, 3.5, 4.5])
    lazy = xr.open_dataset(path, engine="fy3")["rain_rate_profile"]
    assert_allclose(lazy[50, 1::2, 0], [1.5, 3.5])
    assert_allclose(lazy[:, -1], profile[:, -1])
    table = satpy_fy3.extract([path], ["rain_rate_profile"], pd.DataFrame({"lon": [100], "lat": [10.3]}))
    assert table["rain_rate_profile_50"].tolist() == [3.5]
    with pytest.raises(ValueError, match="makes no map"):
        satpy_fy3.grid([path], ["rain_rate_profile"], "global_025deg")


def with_sounding(folder, channels, lines=2):
    datasets = {}
    for group, count, lat, rows in (("Window", 10, 10, 2), ("Sounding", channels, 11, lines)):
        top = f"{group} Channel/"
        datasets[f"{top}Geolocation/Latitude"], datasets[f"{top}Geolocation/Longitude"] = files.coordinates(2, 4, lat)
        datasets[f"{top}Calibration/Scan_Daycnt"], datasets[f"{top}Calibration/Scan_Mscnt"] = files.counters(2)
        datasets[f"{top}Calibration/EARTH_OBSERVE_BT"] = files.crm_temperatures(
            20 * lat + np.arange(count) + np.zeros((rows, 4, 1))
        )
    return files.write_hdf5(folder / "FY3F_MWRI-_ORBA_L1_20221212_0806_010KM_V0.HDF", datasets)


@pytest.mark.parametrize("channels", [12, 16])
def test_mwris_sounding_channels_lie_apart(tmp_path, channels):
    path = with_sounding(tmp_path, channels)
    loaded = files.scene(path, ["btemp_50.3h", "btemp_118.75_1.2v", "btemp_89.0v"])
    assert_allclose(
        [loaded[name][0, 0] for name in ("btemp_50.3h", "btemp_118.75_1.2v", "btemp_89.0v")], [221, 231, 208]
    )
    assert [float(loaded[name].attrs["area"].lats[0, 0]) for name in ("btemp_50.3h", "btemp_89.0v")] == [11, 10]
    assert ("btemp_183.31_7.0v" in loaded.available_dataset_names()) == (channels == 16)
    tree = xr.open_datatree(path, engine="fy3")
    assert set(xr.open_dataset(path, engine="fy3").dims) == set(tree.dims) == {"y", "x"}
    assert tree["sounding"]["btemp_50.3v"]["latitude_sounding"][0, 0] == 11


def test_sounding_channels_that_do_not_fit_take_nothing_else_with_them(tmp_path):
    with pytest.warns(FormatWarning, match="sounding channels are left out"):
        assert files.load(with_sounding(tmp_path, 12, lines=3), "btemp_89.0v")[0, 0] == pytest.approx(208)
