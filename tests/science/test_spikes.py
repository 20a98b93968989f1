import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.science.spikes import suspected_codes


@given(st.integers(0, 99), st.sets(st.sampled_from([-9999, -999, 110, 120, 999, 32767])), st.booleans())
def test_codes_beyond_the_values_are_found(seed, codes, whole):
    values = np.random.default_rng(seed).normal(60, 40, 3000).clip(0, 100).round(0 if whole else 3)
    assert suspected_codes(np.append(values, np.repeat(list(codes), 20))) == dict.fromkeys(codes, 20)


@given(st.integers(0, 99))
def test_long_tails_and_classes_are_not_codes(seed):
    random = np.random.default_rng(seed)
    rain = (random.lognormal(0, 1.5, 20000) * (random.random(20000) < 0.1)).round(1)
    assert (
        suspected_codes(rain)
        == suspected_codes(random.choice([0.0, 1, 2, 50], 999))
        == suspected_codes(np.empty(0))
        == {}
    )
