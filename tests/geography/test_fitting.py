import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3.geography.fitting import fitting_area


def test_the_fitting_map():
    assert fitting_area(np.array([0, 120, -120]), np.array([70, 85, 75]), 1e4).area_id == "arctic"
    assert fitting_area(np.arange(-180, 180, 10), np.linspace(-80, 80, 36), 1e4).area_extent == (-180, -90, 180, 90)
    assert_allclose(fitting_area(np.array([170, -160]), np.array([0, 20]), 1e4).area_extent, (-192, -2, -158, 22))
