"""Time scales, interpolation and the orbit reader."""

import datetime as dt

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import interpolate_orbit
from satpy_fy3.science import frames, timescales
from tests.files import POD, START, epoch, load, record, scene, sp3

ZERO = np.datetime64("2016-12-31T23:30", "ns")


def at(seconds):
    return ZERO + (np.asarray(seconds) * 1e9).astype("m8[ns]")


def circle(seconds):
    angle = np.asarray(seconds, float)[:, None, None] * 1e-3
    return 7.2e6 * np.concatenate([np.cos(angle), np.sin(angle), 0 * angle], axis=2)


def orbit_at(seconds, system="GPS", labels=None):
    vector = ("time", "satellite", "xyz")
    variables = {
        "position": (vector, circle(seconds)),
        "velocity": (vector, circle(seconds + np.pi / 2e-3) * 1e-3),
        "clock_bias": (vector[:2], 1e-9 * seconds[:, None]),
        "maneuver": (vector[:2], np.zeros((seconds.size, 1), bool)),
    }
    return xr.Dataset(
        variables, {"time": at(seconds if labels is None else labels), "satellite": ["L01"]}, {"time_system": system}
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


def test_interpolation_gives_the_same_variables():
    wanted = np.array([0, 13.5, 1234.5, 3530, 3540])
    result = interpolate_orbit(orbit_at(np.arange(0.0, 3600, 60)), at(wanted))
    xr.testing.assert_allclose(result.drop_vars("utc"), orbit_at(wanted), rtol=0, atol=1e-4)
    assert_allclose(result["clock_bias"][:, 0], wanted * 1e-9)
    assert result["utc"][0] == np.datetime64("2016-12-31T23:29:43")


def test_nan_outside_the_arc_and_across_gaps_and_manoeuvres():
    orbit = orbit_at(np.delete(np.arange(0.0, 3600, 60), 10))
    orbit["position"].loc[at(1500)] = np.nan
    orbit["maneuver"].loc[at(2400)] = True
    wanted = {
        -1: False,
        539: True,
        541: False,
        659: False,
        661: True,
        1470: False,
        2370: False,
        2410: True,
        3541: False,
    }
    result = interpolate_orbit(orbit.sel(satellite="L01"), at(list(wanted)))
    assert result["position"].notnull().all("xyz").values.tolist() == list(wanted.values())
    assert np.nanmax(abs(result["position"] - circle(list(wanted))[:, 0])) < 1e-3


def test_velocities_in_another_frame_do_not_spoil_positions():
    orbit = orbit_at(np.arange(0.0, 3600, 60))
    orbit["velocity"] *= 1.07
    assert_allclose(interpolate_orbit(orbit, at([10, 1000]))["position"], circle([10, 1000]), atol=1e-4)


def test_an_orbit_in_utc_is_interpolated_across_a_leap_second():
    labels = np.arange(0.0, 3600, 60)
    orbit = orbit_at(labels + (labels >= 1800), "UTC", labels)
    assert_allclose(interpolate_orbit(orbit, at([1790, 1810]))["position"], circle([1790, 1811]), atol=1e-4)


def test_inertial_frames():
    """At this instant Greenwich's apparent sidereal time is 128.7369 degrees (Meeus, example 12.b)."""
    when, point = np.array(["1987-04-10T19:21"], "M8[us]"), np.array([[7e6, 0, 0]])
    assert frames.to_geodetic(point, when, "ECI")[0][0] == pytest.approx(-128.7369, abs=2e-4)
    # From J2000 to that date, precession takes 0.163 degrees off the right ascension.
    assert frames.to_geodetic(point, when, "J2000")[0][0] == pytest.approx(-128.7369 - 0.163, abs=3e-3)


def test_the_ground_track_is_geodetic_and_files_join(tmp_path):
    places = [(0, -7214.137, 0), (0, 0, 7192.752314), (5108.732148, 0, 5078.489678)]  # 836 km up, at 0, 90 and 45 N
    paths = []
    for hour, place in enumerate(places):
        paths.append(tmp_path / POD.replace("0600", f"0{6 + hour}00"))
        paths[-1].write_text(sp3({epoch(START + dt.timedelta(hours=hour)): [record("P", "  1", *place)]}))
    track = scene(paths[::-1], ["longitude", "latitude", "altitude"])
    assert_allclose(track["longitude"][:, 0], [-90, 0, 0], atol=1e-9)
    assert_allclose(track["latitude"][:, 0], [0, 90, 45], atol=1e-4)
    assert_allclose(track["altitude"][:, 0], 836e3, atol=0.01)
    assert track["altitude"]["acq_time"][0] == np.datetime64("2015-01-05T05:59:44")
    assert "velocity_x" not in track.available_dataset_names()


def test_each_sample_names_its_satellite(tmp_path):
    rows = [record("P", "L01", 7000, 1, 1), record("P", "L02", 7100, 1, 1)]
    (tmp_path / POD).write_text(sp3({epoch(START): rows}, satellites="L01L02"))
    position = load(tmp_path / POD, "position_x")
    assert_array_equal(position["satellite"], ["L01", "L02"])
    assert_array_equal(position[:, 0], [7e6, 7.1e6])
