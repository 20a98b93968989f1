import datetime as dt
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import MWTS, START, load, mwts_name, scene, write_hdf5
from tests.helpers import (
    BT,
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
@pytest.mark.parametrize("product", PRODUCTS)
def test_a_pass_across_noon_midnight_or_the_new_year(sample, product, start):
    loaded = scene(sample(product, start=dt.datetime.fromisoformat(start), lines=30))
    name = loaded.available_dataset_names()[0]
    loaded.load([name])
    times = loaded[name]["acq_time"].values
    assert times[0] == np.datetime64(start) - np.timedelta64(18 if "pod" in product else 0, "s")
    steps = np.diff(times) / np.timedelta64(1, "ms")
    assert steps.min() >= 1000
    assert np.ptp(steps) <= 1


@pytest.mark.parametrize("content", PRODUCTS)
def test_another_product_under_the_name(sample, content, tmp_path):
    for product in set(PRODUCTS) - {content}:
        path = shutil.copy(sample(content, lines=6)[0], tmp_path / sample(product, lines=6)[0].name)
        with pytest.raises(FormatError, match=path.name):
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
