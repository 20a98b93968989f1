import numpy as np
from numpy.testing import assert_allclose
from pyorbital import astronomy

from satpy_fy3.samples.orbit import Orbit


def test_the_sun_stands_where_pyorbital_puts_it():
    view = Orbit.of("D", None).conical(np.arange(0, 6000, 50.0), 9)
    elevation, azimuth = np.degrees(astronomy.get_alt_az(view.times[:, None], view.lon, view.lat))
    zenith, our_azimuth = view.sun()
    assert_allclose(zenith, 90 - elevation, atol=0.01)
    assert_allclose((our_azimuth - azimuth + 180) % 360, 180, atol=0.01)
