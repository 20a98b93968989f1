import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3.swaths.averaging import AsCommonest, AsPower, AsVectors, Averaging

NAN = np.nan


@pytest.mark.parametrize(
    ("averaging", "values", "weights", "mean"),
    [
        (Averaging(), [1, NAN, 4], [1, 9, 2], 3),
        (AsPower(), [-10, -20, NAN], [1, 1, 1], -12.596),
        (AsVectors(0, 360), [350, 20, NAN], [1, 1, 1], 5),
        (AsVectors(0, 360), [0, 180], [1, 1], NAN),
        (AsVectors(0, 360), [0, 180], [1, 2], 180),
        (AsVectors(-180, 360), [179, -177], [1, 1], -179),
        (AsVectors(0, 24), [23, 2], [1, 1], 0.5),
        (AsCommonest(), [1, 3, 3, 5, NAN], [3, 2, 2, 1, 9], 3),
        (AsCommonest(), [5, 3], [1, 1], 3),
    ],
)
def test_means(averaging, values, weights, mean):
    assert_allclose(averaging.mean(np.array(values, float), np.array(weights)), mean, atol=1e-3)
    with_a_blank_column = np.column_stack([values, np.full(len(values), NAN)])
    assert_allclose(averaging.mean(with_a_blank_column, np.array(weights)[:, None]), [mean, NAN], atol=1e-3)
