import datetime as dt
import shutil

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import check, interpolate_orbit, read_sp3
from tests.files import scene
from tests.helpers import run

START = dt.datetime(2016, 9, 15)


@pytest.fixture
def pair(sample, tmp_path):
    orbit, event = (
        sample("fy3_gnos_pod_l1", start=START, lines=400)[0],
        sample("fy3_gnos_ie_l1", count=5, start=START)[4],
    )
    return [shutil.copy(path, tmp_path) for path in (orbit, event)]


def test_the_orbit_at_utc_in_eci_is_the_occultations(pair):
    event = scene(pair[1], [f"leo_{what}_{axis}" for what in ("position", "velocity") for axis in "xyz"])
    orbit = interpolate_orbit(read_sp3(pair[0]), event["leo_position_x"]["acq_time"], time_scale="UTC", frame="ECI")
    for what, tolerance in (("position", 500), ("velocity", 5)):
        assert_allclose(orbit[what][:, 0], np.hstack([event[f"leo_{what}_{axis}"] for axis in "xyz"]), atol=tolerance)
    assert "as the readers assume" in run("check", *pair).stdout


def test_a_literal_rotation():
    """Vallado's example 3-14: a vector in ITRF, and the same in GCRF. Polar motion and UT1 are worth 0.3 km here."""
    from satpy_fy3.science.frames import convert

    utc = np.array(["2004-04-06T07:51:28.386"], "M8[ms]")
    position, velocity = (
        np.array([[-1033.4793830, 7901.2952754, 6380.3565958]]),
        np.array([[-3.225636520, -2.872451450, 5.531924446]]),
    )
    assert_allclose(convert(position, utc, "ITRF", "J2000"), [[5102.508958, 6123.011401, 6378.136928]], atol=0.3)
    assert_allclose(
        convert(velocity, utc, "ITRF", "J2000", position), [[-4.74322016, 0.79053650, 5.53375528]], atol=3e-4
    )


@pytest.mark.parametrize(
    ("start", "frame", "apart"), [("GPS", "true-of-date", 126), ("UTC", "J2000", 20), ("GPS", "J2000", 126)]
)
def test_check_says_which_reading_fits(pair, start, frame, apart):
    with netCDF4.Dataset(pair[1], "r+") as file:
        utc = np.datetime64(
            dt.datetime(*(getattr(file, part) for part in ("year", "month", "day", "hour", "minute", "second")))
        )
        if frame == "J2000":
            times = utc + file["Time"][:].filled().astype("m8[s]")
            positions = interpolate_orbit(read_sp3(pair[0]), times, time_scale="UTC", frame="J2000")["position"][:, 0]
            for axis in "xyz":
                file[f"{axis}Leo"][:] = positions.sel(xyz=axis).values / 1e3
        file.second += 17 * (start == "GPS")
    report = check(pair)[1]
    assert [report["orbit"][key] for key in ("occultation_time", "frame", "fits", "as_assumed")] == [
        start,
        frame,
        True,
        False,
    ]
    assert report["orbit"]["assumed_mismatch"] / 1e3 == pytest.approx(apart, abs=15)
    assert (report["ok"], [each["kind"] for each in report["findings"]]) == (True, ["orbit"])
