import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3.science.ocean_emission import simulate


def test_a_case_worked_out_independently():
    assert_allclose(
        simulate(30, 0.05, 7, 295, 53.1), [168.3, 89.3, 193.4, 126.6, 224.6, 178.9, 215.7, 155.9], atol=0.15
    )


def test_missing_inputs_and_angles_outside_the_model():
    assert np.isnan(simulate(np.array([np.nan, 30]), 0, 7, 295, np.array([53, 20]))).all()
