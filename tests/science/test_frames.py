import numpy as np
import pytest

from satpy_fy3.science import frames


def test_inertial_frames():
    """At this instant Greenwich's apparent sidereal time is 128.7369 degrees (Meeus, example 12.b)."""
    when, point = np.array(["1987-04-10T19:21"], "M8[us]"), np.array([[7e6, 0, 0]])
    assert frames.to_geodetic(point, when, "ECI")[0][0] == pytest.approx(-128.7369, abs=2e-4)
    # From J2000 to that date, precession takes 0.163 degrees off the right ascension.
    assert frames.to_geodetic(point, when, "J2000")[0][0] == pytest.approx(-128.7369 - 0.163, abs=3e-3)
