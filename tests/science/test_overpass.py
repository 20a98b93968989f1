import datetime as dt

import numpy as np
import pytest

from satpy_fy3.science import overpass
from tests import files


@pytest.mark.parametrize(
    ("platform", "is_ascending", "day", "hour"),
    [
        ("FY-3A", False, "2008-06-01", 10),
        ("FY-3B", True, "2011-01-01", 13.67),
        ("FY-3D", True, "2018-01-01", 13.5),
        ("FY-3D", False, "2024-06-15", 2.53),
        ("FY-3E", False, "2030-01-01", 5.64),
    ],
)
def test_the_hour_at_the_equator(platform, is_ascending, day, hour):
    assert overpass.equator_hour(platform, is_ascending, dt.datetime.fromisoformat(day)) == pytest.approx(
        hour, abs=0.02
    )


def test_an_orbit_that_is_not_sun_synchronous_has_no_hour():
    assert overpass.equator_hour("FY-3G", True, dt.datetime(2024, 1, 1)) is None


def test_the_estimate_fits_the_middle_of_the_real_swath(real_winds):
    speed = files.load(real_winds, "wind_speed_c")
    lons, lats = (np.asarray(each)[:, speed.shape[1] // 2] for each in speed.attrs["area"].get_lonlats())
    seconds = (speed["acq_time"].values - np.datetime64("2022-12-12")) / np.timedelta64(1, "s")
    hours = overpass.hours_at(lats, overpass.equator_hour("FY-3E", False, dt.datetime(2022, 12, 12)), False)
    errors = (overpass.seconds_of_the_utc_day(lons, hours) - seconds)[abs(lats) < 65]
    assert errors.size > 500
    assert np.nanmax(abs(errors)) < 300
