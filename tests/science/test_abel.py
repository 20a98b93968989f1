import pytest

from satpy_fy3.science import abel
from tests.helpers import (
    cosmic_profiles,
)


def test_inversion_matches_ucar(data):
    for height, tec, orbit_height, peak, peak_height in cosmic_profiles(data):
        density = abel.electron_density(abel.half_chord(6371e3 + height, 6371e3 + orbit_height), tec)
        assert density.max() == pytest.approx(peak, rel=0.003)
        assert height[density.argmax()] == pytest.approx(peak_height, abs=1e3)
