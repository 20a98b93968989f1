import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3 import get_area
from satpy_fy3.pictures.maps import barb_components


def test_barbs_turn_with_the_map():
    """On the north polar grid, north at 45 E is to the left. A wind of 10 m/s is 19.4 knots."""
    place = np.array([45.0]), np.array([70.0]), np.array([10.0])
    assert_allclose(barb_components(get_area("global_025deg"), *place, np.array([90])), [[19.438], [0]], atol=1e-3)
    assert_allclose(barb_components(get_area("nsidc_north_25km"), *place, np.array([0])), [[-19.438], [0]], atol=1e-3)
