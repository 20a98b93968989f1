import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.science.ocean_emission import simulate
from satpy_fy3.science.ocean_retrieval import fit


@given(st.floats(2, 70), st.floats(0, 0.3), st.floats(0, 20), st.floats(272, 304), st.floats(50, 56))
def test_the_fit_inverts_the_model(vapour, cloud, wind, sst, incidence):
    found = fit(simulate(vapour, cloud, wind, sst, incidence)[:, None], np.array([incidence]))[:, 0]
    assert found.tolist() == [
        pytest.approx(vapour, abs=0.3),
        pytest.approx(cloud, abs=0.015),
        pytest.approx(0, abs=0.2),
    ]
