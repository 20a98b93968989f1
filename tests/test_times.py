import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.times import parse_time

FORMS = ["%Y%m%d%H%M", "%Y%m%d_%H%M", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M%S", "%Y.%m.%d %H:%M UTC"]


@given(st.datetimes(dt.datetime(1950, 1, 1), dt.datetime(2099, 1, 1)), st.sampled_from(FORMS))
def test_a_time_comes_back_in_any_form(moment, form):
    assert parse_time(f"{moment:{form}}") == moment.replace(second=moment.second * ("%S" in form), microsecond=0)


@pytest.mark.parametrize(
    "text",
    [
        "20200915",
        "2020091500",
        "2020-9-15",
        "2020/9/15 8:00+8",
        "2020-09-15T08:00+08:00",
        "2020-09-14 19:00-0500",
        "2020-09-14T24:00",
        "2020年9月15日",
        " 2020-09-15t00z ",
    ],
)
def test_spellings_of_one_midnight(text):
    assert parse_time(text) == dt.datetime(2020, 9, 15)


@pytest.mark.parametrize("text", ["15/09/2020", "1/2/51 12:00", "2020-02-30", "2020-09-15T25:00", "2020915", "now", ""])
def test_what_is_ambiguous_or_impossible_is_refused(text):
    with pytest.raises(ValueError, match="is no time"):
        parse_time(text)
