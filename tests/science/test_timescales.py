import numpy as np
import pytest
from hypothesis import given

from satpy_fy3.science import timescales
from tests.helpers import (
    moments,
)


@pytest.mark.parametrize(
    ("gps", "utc"),
    [
        ("1980-01-06T00:00:00", "1980-01-06T00:00:00"),
        ("2015-06-30T23:59:59", "2015-06-30T23:59:43"),
        ("2017-01-01T00:00:16", "2016-12-31T23:59:59"),
        ("2017-01-01T00:00:17.5", "2016-12-31T23:59:59.999999999"),
        ("2017-01-01T00:00:18", "2017-01-01T00:00:00"),
    ],
)
def test_leap_seconds(gps, utc):
    assert timescales.to_utc(np.array([gps], "M8[ns]"), "GPS")[0] == np.datetime64(utc)


def test_a_time_past_the_leap_second_table_warns():
    with pytest.warns(UserWarning, match="upgrade astropy-iers-data"):
        timescales.to_utc(np.array(["2199-01-01"], "M8[ns]"), "GPS")


@given(moments)
def test_utc_to_tai_and_back(moment):
    utc = np.array([moment], "M8[ns]")
    assert timescales.to_utc(timescales.to_tai(utc, "UTC"), "TAI") == utc
