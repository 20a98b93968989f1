import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyproj import Geod

from satpy_fy3.swaths.point_index import PointIndex


@given(
    st.sampled_from([-180, 179.9, 0, 100]),
    st.sampled_from([-90, -88.5, 0, 60, 89.9]),
    st.floats(5e3, 5e5),
    st.integers(0, 99),
)
def test_it_finds_what_a_plain_search_does_at_the_poles_and_the_date_line(lon, lat, radius, seed):
    random, sphere = np.random.default_rng(seed), Geod(a=6_371_009, f=0)

    def scattered(count):
        return sphere.fwd(
            [lon] * count, [lat] * count, random.uniform(0, 360, count), random.uniform(0, 4 * radius, count)
        )

    lons, lats = (np.array(each, np.float32).reshape(6, 5) for each in scattered(30)[:2])
    lats[0, 0] = np.nan
    places = np.array(scattered(8)[:2])
    nearest = np.array(
        [np.nanmin(sphere.inv(lons, lats, np.full((6, 5), x), np.full((6, 5), y))[2]) for x, y in places.T]
    )
    found = PointIndex(*places, radius).seen_in(lons, lats, np.arange(6.0), np.ones((6, 5), bool))
    assert found.place.tolist() == np.flatnonzero(nearest <= radius).tolist()
    assert_allclose(found.distance, nearest[found.place], atol=0.5)
