import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3.swaths.nearest import Places
from tests.untidy import SPHERE


@given(
    st.sampled_from([-180, 179.9, 0, 100]),
    st.sampled_from([-90, -88.5, 0, 60, 89.9]),
    st.floats(5e3, 2e5),
    st.integers(0, 99),
)
def test_it_finds_what_a_plain_search_does_at_the_poles_and_the_date_line(lon, lat, radius, seed):
    random = np.random.default_rng(seed)
    lons, lats, _ = SPHERE.fwd(
        *np.broadcast_arrays(lon, lat, random.uniform(0, 360, 40), random.uniform(0, 5 * radius, 40))
    )
    metres = SPHERE.inv(*np.broadcast_arrays(lons[:20, None], lats[:20, None], lons[20:], lats[20:]))[2]
    places = Places(np.append(lons[:20], np.inf), np.append(lats[:20], np.inf))
    found = places.nearest(lons[20:], lats[20:], radius)
    assert found.places.tolist() == np.flatnonzero(metres.min(axis=1) <= radius).tolist()
    assert_allclose(found.metres, metres.min(axis=1)[found.places], rtol=1e-4, atol=1)
    assert found.samples.tolist() == metres.argmin(axis=1)[found.places].tolist()
    assert places.may_reach(lons[20:], lats[20:], radius)[metres.min(axis=0) <= radius].all()
