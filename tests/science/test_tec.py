import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3.science.tec import tecu_per_metre
from tests.files import occultation
from tests.helpers import (
    assert_inverted,
)


def test_the_factors_for_gps_and_beidou():
    assert_allclose(
        list(map(tecu_per_metre, [("L1", "L2"), ("B1I", "B2I"), ("B1I", "B3I")])), [9.5196, 8.9932, 11.7539], atol=1e-4
    )


@pytest.mark.parametrize("where", [1, 200, 505, 598])
@pytest.mark.parametrize(("l1_cycles", "l2_cycles"), [(1, 0), (0, -1), (1, 1), (500, 3)])
def test_cycle_slips_are_mended(derive, where, l1_cycles, l2_cycles):
    series, attrs = occultation()
    clean = derive(series, attrs)
    series["exL1"][where:] += l1_cycles * 0.1903
    series["exL2"][where:] += l2_cycles * 0.2442
    event = derive(series, attrs)
    assert_inverted(event)
    assert np.ptp(event["tec"] - clean["tec"]) < 0.05
