import datetime as dt

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import satpy_fy3
from satpy_fy3 import interpolate_orbit
from tests.helpers import (
    read_quietly,
)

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


@pytest.mark.parametrize("first", [0, 1])
def test_sentinel_3a_thinned_comes_back_within_10_cm(data, first):
    orbit = read_quietly(data / "real" / "sp3" / "ssas3a20.b18358.e19003.DG_.sp3")
    thinned = orbit.isel(time=slice(first, None, 2))
    left_out = orbit.isel(time=slice(first + 1, -1, 2))
    result = satpy_fy3.interpolate_orbit(thinned, left_out["time"])
    assert np.linalg.norm(result["position"].values - left_out["position"].values, axis=2).max() < 0.1


def test_an_orbit_that_has_lost_its_attributes_gives_no_utc_and_a_zone_means_civil_time():
    orbit = orbit_at(np.arange(0, 1200, 60))
    assert "utc" not in interpolate_orbit(orbit.drop_attrs(), at([30])).coords
    aware = interpolate_orbit(orbit, [dt.datetime.fromisoformat("2017-01-01T07:31+08:00")])
    assert_array_equal([aware["utc"], aware["time"]], [at([60]), at([77])])
