import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3.monitoring.baselines import Verdicts, against_history


def series(seed, count):
    random = np.random.default_rng(seed)
    times = np.datetime64("2020-01-01", "m") + np.cumsum(random.integers(0, 900, count))
    values = random.normal(10, 1, (count, 3)).astype("f4")
    values[random.random(values.shape) < 0.2] = np.nan
    return times, values


def judged(times, values, margin):
    return against_history(times, values, lambda rows, usual: Verdicts(values[rows], usual.level, usual.level + margin))


@given(st.integers(0, 99))
def test_the_usual_level_is_the_median_of_the_earlier_files(seed):
    times, values = series(seed, 19)
    usual = judged(times, values, 99).usual
    for row, column in np.argwhere(np.isfinite(values)):
        earlier = values[:row, column][np.isfinite(values[:row, column])]
        assert_allclose(usual[row, column], np.median(earlier) if earlier.size >= 3 else np.nan, rtol=1e-6)


@given(st.integers(0, 99), st.integers(1, 400))
def test_later_files_do_not_change_a_verdict(seed, count):
    times, values = series(seed, 400)
    assert_array_equal(judged(times[:count], values[:count], 1.5).limit, judged(times, values, 1.5).limit[:count])
