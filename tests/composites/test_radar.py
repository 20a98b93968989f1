import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import files
from tests.files import WINDRAD, WINDS, load, scene, write_hdf5
from tests.helpers import (
    PATCH,
    made,
    pixel,
)


def test_views_are_averaged_as_linear_power(tmp_path, when):
    path = write_hdf5(tmp_path / WINDRAD, files.windrad(hh=[-9999.9] * 3))
    assert_allclose(made(path, "sigma0_mean_c_vv", when), 10 * np.log10(0.055), rtol=1e-6)
    assert made(path, "sigma0_mean_c_hh", when).isnull().all()


def test_the_radar_rgb_joins_two_swaths(tmp_path, when):
    rgb = made(write_hdf5(tmp_path / WINDRAD, files.windrad(vv=[-15] * 3, hh=[-17] * 3)), "sigma0_rgb_c", when)
    assert_allclose(rgb.transpose("y", "x", "bands"), np.broadcast_to([-15, -17, 2], (*rgb.shape[1:], 3)), rtol=1e-6)
    assert_allclose(pixel(rgb), [127.5, 102, 102, 255], atol=0.51)


def test_the_radar_rgb_at_the_coarser_resolution(sample):
    loaded = scene(sample("fy3_windrad_l1", lines=6))
    loaded.load(["sigma0_rgb_c"], resolution=20000)
    assert loaded["sigma0_rgb_c"].shape == (3, 3, 70)


def test_ocean_wind_masks_failed_ice_and_land(tmp_path, when):
    flags = np.array([[64 + 2**9 + 2**16, 2**13, 2**14, 2**15], [2**7, 0, 64, 2**11]])
    wind = made(write_hdf5(tmp_path / WINDS, files.winds(flags=flags)), "ocean_wind_c", when)
    assert_allclose(wind[:: 1 if when == "before" else -1], [[7, np.nan, np.nan, np.nan], [7, 7, 7, 7]])


def test_ocean_wind_masks_an_unknown_flag(tmp_path):
    assert load(write_hdf5(tmp_path / WINDS, files.winds(flags=2**31 - 1)), "ocean_wind_c").isnull().all()


def test_averaged_flags_are_not_read_as_bits(tmp_path):
    loaded = scene(write_hdf5(tmp_path / WINDS, files.winds()))
    loaded.load(["ocean_wind_c"], generate=False)
    with pytest.raises(ValueError, match="generate=True"):
        loaded.resample(PATCH, resampler="bucket_avg")


@pytest.mark.parametrize(
    ("name", "expected"), [("eastward_wind_c", 5), ("northward_wind_c", -8.660), ("ocean_wind_direction_c", 150)]
)
def test_components_and_direction_are_masked_as_the_speed_is(tmp_path, name, expected):
    datasets = files.winds(speed=10, direction=150, flags=np.array([64, 512, 1 << 13, 1 << 15]))
    found = files.load(files.write_hdf5(tmp_path / files.WINDS, datasets), name)
    assert_allclose(found[0], [expected, expected, np.nan, np.nan], atol=1e-3)
