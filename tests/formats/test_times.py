import datetime as dt

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.formats import times
from tests.helpers import (
    moments,
)


@given(moments)
def test_counters_and_calendars_give_the_moment_back(moment):
    since = moment - dt.datetime(2000, 1, 1, 12)
    tenths = since.seconds * 10_000 + since.microseconds // 100
    assert times.from_counters(np.array([float(since.days)]), np.array([tenths * 0.1])).item() == moment
    row = [*moment.timetuple()[:6], moment.microsecond // 1000]
    assert times.from_calendar(np.array([row], float)).item() == moment
    assert times.from_calendar(np.array([[*row[:5], row[5] + row[6] / 1000]], "f4").astype(float)).item() == moment


@given(
    st.tuples(
        st.integers(2008, 2030), st.integers(-1, 14), st.integers(-1, 33), st.integers(-1, 25), st.integers(-1, 61)
    )
)
def test_a_date_that_does_not_exist_is_nat(fields):
    try:
        expected = dt.datetime(*fields)
    except ValueError:
        expected = None
    assert times.from_calendar(np.array([[*fields, 0]], float)).item() == expected
