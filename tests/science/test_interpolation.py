import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3.science.interpolation import bilinear


@pytest.mark.parametrize("sign", [1, -1])
def test_a_hole_in_an_axis_has_no_values(sign):
    lons = np.r_[200:210, 230:240][::sign]
    lats = np.r_[0:5, 6:10, 23:30][::sign]  # A single missing row is bridged.
    east, north = np.array([(205.5, 5), (209, 25.5), (215, 2), (-125.5, 15), (-125.5, 23)]).T
    values = bilinear(lons, lats, 1.0 * lons + lats[:, None], east, north)
    assert_allclose(values, [210.5, 234.5, np.nan, np.nan, 257.5])


def test_a_grid_that_becomes_coarser_has_no_hole():
    lats = np.r_[0:10:0.25, 10:30:2]
    north = np.linspace(0, 28, 200)
    assert_allclose(bilinear(np.arange(3), lats, np.tile(lats, (3, 1)).T, np.ones(200), north), north)
