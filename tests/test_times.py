import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3 import UsageError, interpolate_orbit, read_observations, read_sp3
from satpy_fy3.samples import write_samples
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


NOON = dt.datetime(2016, 9, 15, 12)
BEIJING = dt.timezone(dt.timedelta(hours=8))


@pytest.fixture(scope="module")
def orbit(sample):
    return read_sp3(sample("fy3_gnos_pod_l1", start=dt.datetime(2016, 9, 15, 11, 50)))


@pytest.mark.parametrize(
    "time",
    [
        "2016-09-15 20:00 UTC+8",
        "2016年9月15日 12:00",
        "20160915_1200",
        NOON,
        dt.datetime(2016, 9, 15, 20, tzinfo=BEIJING),
        np.datetime64(NOON, "ns"),
        pd.Timestamp("2016-09-15 20:00+08:00"),
        xr.DataArray(np.datetime64(NOON, "ns")),
    ],
)
def test_what_one_function_takes_as_a_time_all_take(orbit, tmp_path, time):
    assert interpolate_orbit(orbit, [time], time_scale="UTC")["utc"].values == np.datetime64(NOON)
    (path,) = write_samples("fy3_mwts_l1", tmp_path, start=time, lines=2)
    assert "20160915_1200" in path.name
    assert read_observations(path, ["1"], start_time=time)["time"][0] == NOON
    assert read_observations(path, ["1"], end_time=time).empty


def test_each_of_an_orbits_times_has_its_own_zone(orbit):
    """GPS time was 17 seconds ahead of UTC."""
    found = interpolate_orbit(orbit, ["2016-09-15 20:00 UTC+8", "2016-09-15 12:00:17"], time_scale="GPS")
    assert (found["utc"].values == np.datetime64(NOON)).all()


def test_an_orbit_still_takes_the_text_that_pandas_knows_and_shows_its_guess(orbit):
    with pytest.warns(UserWarning, match="taken as 2016-09-15 20:00:00.08:00"):
        assert interpolate_orbit(orbit, ["15 Sep 2016 20:00 UTC+8"])["utc"].values == np.datetime64(NOON)
    with pytest.raises(UsageError, match="is no time"):
        interpolate_orbit(orbit, ["noon"])
