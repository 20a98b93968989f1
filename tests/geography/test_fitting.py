import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import grid
from satpy_fy3.geography.fitting import fitting_area


def test_the_fitting_map():
    assert fitting_area(np.array([0, 120, -120]), np.array([70, 85, 75]), 1e4).area_id == "arctic"
    assert fitting_area(np.arange(-180, 180, 10), np.linspace(-80, 80, 36), 1e4).area_extent == (-180, -90, 180, 90)
    assert_allclose(fitting_area(np.array([170, -160]), np.array([0, 20]), 1e4).area_extent, (-192, -2, -158, 22))


@pytest.mark.parametrize("name", ["omerc_bb", "laea_bb"])
def test_an_area_with_no_extent_holds_the_valid_points_of_files_of_two_widths(sample, tmp_path, name):
    paths = [shutil.copy(sample("fy3_mwri_l1", satellite=letter, lines=40)[0], tmp_path) for letter in "CD"]
    with h5py.File(paths[0], "r+") as file:
        file["Geolocation/Latitude"][0] = 32767
    counts = grid(paths, ["btemp_36.5h"], name, statistic="count")["btemp_36.5h"].values
    assert counts.sum() == 39 * 254 + 40 * 266
    assert counts.size < 200**2
