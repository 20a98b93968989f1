import numpy as np
import pytest
from numpy.testing import assert_array_equal

from satpy_fy3 import FormatError, FormatWarning
from tests import files
from tests.files import MWTS, load, scene, sds, write_hdf5
from tests.helpers import (
    MILLISECONDS,
    name_of,
    run,
    sounder,
)


@pytest.mark.parametrize(
    ("stored_as", "replacement"),
    [
        ("Earth_Obs_BT", sds(np.full((13, 2, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((2, 17, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((17, 2, 98), 25000), "u2")),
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
    with pytest.warns(FormatWarning, match="2 physically impossible"):
        assert (int(loaded["1"].count()), int(loaded["2"].count())) == (2 * 98 - 2, 0)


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
