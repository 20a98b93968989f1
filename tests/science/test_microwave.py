import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3.science.microwave import asi_ice_fraction


def test_the_asi_cubic():
    differences = np.array([5, 11.7, 20, 30, 40, 47, 80, np.nan])
    assert_allclose(
        asi_ice_fraction(differences, 47, 11.7), [1, 1, 0.838246, 0.532424, 0.198184, 0, 0, np.nan], atol=1e-6
    )
