"""The compiled shortcut gives what the policy gives, and is never taken where the policy has something to say."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from satpy_fy3.formats.container import Stored
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products.catalogue import products
from satpy_fy3.products.decoding import decode
from satpy_fy3.products.doubts import Suspicions
from satpy_fy3.products.screening import scaled_if_beyond_doubt

FIELDS = products()["fy3_mwri_crm_l2"].layouts["mwri_crm"].fields
ODD = st.sampled_from([-999, -9999, -9998, 0, 7232, 7233, -32498, -32499, 32767, -32768])
COUNTS = arrays("i2", (3, 4), elements=st.integers(-20000, -5000) | ODD)
PLACES = arrays("f4", (3, 4), elements=st.floats(-90, 90, width=32) | st.sampled_from([0, 90.5, -999, np.nan, np.inf]))
CASES = st.tuples(st.just("btemp_89.0v"), COUNTS) | st.tuples(st.just("latitude"), PLACES)


def outcome(name, raw, attributes, shortcut):
    reports = []
    try:
        return decode(
            FIELDS["swath", name], Stored(raw, attributes), lambda *doubt: reports.append(doubt), shortcut
        ), reports
    except ValueError:
        return None, reports


@settings(max_examples=300)
@given(CASES, st.sampled_from([-999, 32767, 999.9]), st.sampled_from([[-32767, 32767], [-15000, 0], [0, 0]]))
def test_both_ways_agree(case, fill, declared):
    attributes = {"FillValue": fill, "valid_range": declared}
    np.testing.assert_equal(*(outcome(*case, attributes, each) for each in (scaled_if_beyond_doubt, None)))


def test_an_ordinary_array_with_fill_takes_the_shortcut():
    taken = []
    outcome(
        "btemp_89.0v", np.array([[-999, -12768]], "i2"), {}, lambda *given: taken.append(scaled_if_beyond_doubt(*given))
    )
    np.testing.assert_allclose(taken, [[[np.nan, 200]]], atol=1e-4)


@pytest.mark.parametrize("fill", [np.nan, 9.96921e36, -999.9])
def test_any_fill_of_a_float_takes_the_shortcut(fill):
    raw, suspicions = np.array([[250, fill]], "f4"), Suspicions((50, 350), [], np.inf)
    np.testing.assert_array_equal(scaled_if_beyond_doubt(raw, Encoding((fill,)), suspicions), [[250, np.nan]])
