import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3.science import ambiguity_removal, cmod, wind_inversion
from tests import real


def apart(first, second):
    return abs((first - second + 180) % 360 - 180)


def linearised(incidence, speed, relative):
    terms = cmod.harmonics(np.asarray(incidence, float), np.asarray(speed, float))
    return sum(terms[..., n] * np.cos(n * np.radians(relative)) for n in range(3))


def test_cmod5n_upwind_across_and_downwind():
    assert_allclose(
        linearised(40, 10, np.array([0, 90, 180])) ** 1.6, [0.0507391245, 0.0160263845, 0.0424793024], rtol=1e-6
    )


@given(st.floats(4, 25), st.floats(0, 360))
def test_a_wind_without_noise_is_among_the_ambiguities(speed, towards):
    look, incidence = np.array([[[20.0, 65, 110, 160]]]), np.array([[[44.0, 37, 37, 44]]])
    found = wind_inversion.invert(linearised(incidence, speed, towards + 180 - look), incidence, look)
    assert ((apart(found.towards, towards) < 3) & (abs(found.speed - speed) < 0.25)).any()


def test_knmis_ambiguities_of_real_ascat_cells(data):
    ascat = real.opened(data, "scatterometers/ascat_l2_20121102_with_winds.nc")
    ours = wind_inversion.invert(
        10 ** (0.0625 * ascat["sigma0"].values), ascat["incidence"].values, ascat["azimuth"].values + 180
    )
    speed, towards = ascat["ambiguity_speed"].values, ascat["ambiguity_from"].values + 180
    matches = (apart(ours.towards[:, :, None], towards[..., None]) < 5) & (
        abs(ours.speed[:, :, None] - speed[..., None]) < 0.3
    )
    assert np.isfinite(speed[..., 0]).sum() == 15
    assert matches.any(axis=3)[np.isfinite(speed)].all()


def test_jpls_choice_among_real_quikscat_ambiguities(data):
    theirs = real.opened(data, "scatterometers/quikscat_ambiguities_20071101.nc")
    winds, selected = (
        wind_inversion.Ambiguities(theirs["ambiguity_speed"].values, theirs["ambiguity_towards"].values, None),
        theirs["selected"].values,
    )
    judged = (selected >= 0) & (np.take_along_axis(winds.speed, selected.clip(0)[..., None], 2)[..., 0] > 4)
    assert (ambiguity_removal.choose(winds, theirs["model_towards"].values) == selected)[judged].mean() > 0.99
    assert (ambiguity_removal.choose(winds) == selected)[judged].mean() > 0.90
