import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3.science.occultation import Status
from tests import real
from tests.files import EQUATOR, IE, ORBIT_RADIUS, chapman, occultation, scene, write_netcdf
from tests.helpers import (
    assert_inverted,
    cosmic_profiles,
    made_file,
    values_for,
)


def changed(name, change, **options):
    series, attrs = occultation(**options)
    return {**series, name: change(series[name])}, attrs


UNINVERTIBLE = {
    Status.NOT_OCCULTING: lambda: occultation(np.linspace(30, 1, 100)),
    Status.TOO_FEW_SAMPLES: lambda: changed("exL2", lambda phase: phase * 0 - 999),
    Status.TOO_NOISY: lambda: changed("exL2", lambda phase: phase + np.random.default_rng(0).normal(0, 0.3, 600)),
    Status.GAP_ABOVE_PEAK: lambda: changed("exL1", lambda phase: np.where(abs(np.arange(600) - 400) < 50, -999, phase)),
    Status.PEAK_NOT_COVERED: lambda: occultation(np.linspace(0, -20, 460)),
    Status.STARTS_TOO_LOW: lambda: occultation(np.linspace(-19, -26, 160)),
    Status.UNPHYSICAL_PROFILE: lambda: occultation(density=lambda height: -chapman(height)),
}


def test_a_setting_event(derive):
    event = derive(*occultation())
    assert_inverted(event)
    assert np.isfinite(event["electron_density"]).all()
    assert_allclose(event["longitude"], np.linspace(0, 26, 600), atol=1e-4)
    assert_allclose(event["tangent_altitude"][-1], ORBIT_RADIUS * np.cos(np.radians(26)) - EQUATOR, atol=1)


def test_a_rising_event_keeps_the_files_order(derive):
    event = derive(*occultation(np.linspace(-26, 0, 600), setting=0))
    assert_inverted(event)
    assert (np.diff(event["tangent_altitude"]) > 0).all()


@pytest.mark.parametrize("highest", [0, 10])
@pytest.mark.parametrize("climb", [-20, 20])
def test_an_eccentric_orbit_and_noisy_phases(derive, highest, climb):
    series, attrs = occultation(np.arange(highest, -26, -0.0433), climb=climb)
    series["exL2"] += np.random.default_rng(0).normal(0, 0.002, series["exL2"].size)
    event = derive(series, attrs)
    assert event["inversion_status"][0] == Status.INVERTED
    assert np.nanmax(abs(event["electron_density"] - chapman(event["tangent_altitude"]))) < 0.02e12
    assert event["peak_electron_density"][0] == pytest.approx(1e12, rel=0.01)


@pytest.mark.parametrize("highest", [26, 8])
def test_upward_rays_are_not_occulting_and_calibrate_the_topside(derive, highest):
    def thick_topside(height):
        return chapman(height) + 1e11 * np.exp(-height / 600e3)

    elevations = np.arange(highest, -26, -0.0433)
    event = derive(*occultation(elevations, thick_topside))
    assert_inverted(event, thick_topside, tolerance=0.005)
    assert event["topside_calibrated"][0] == 1
    assert_array_equal(np.isnan(event["electron_density"]), elevations > 0)
    assert_array_equal(np.isnan(event["latitude"]), elevations > 0)
    assert np.isfinite(event["tec"]).all()


@pytest.mark.parametrize("slip", [0, 3.0])
@pytest.mark.parametrize("missing", [-999, np.nan, netCDF4.default_fillvals["f8"], 1234.5])
def test_a_short_gap_is_bridged(derive, missing, slip):
    series, attrs = occultation()
    series["exL2"][480:] += slip
    series["exL2"][470:480] = missing
    event = derive(series, attrs, variable_attrs={"exL2": {"FillValue": 1234.5}})
    assert_inverted(event, tolerance=0.01)
    assert np.flatnonzero(np.isnan(event["electron_density"])).tolist() == list(range(470, 480))


def test_a_long_gap_below_the_peak_spoils_only_what_lies_beneath(derive):
    series, attrs = occultation()
    event = derive({name: np.delete(values, np.s_[550:585]) for name, values in series.items()}, attrs)
    assert_inverted(event)
    assert_array_equal(np.isfinite(event["electron_density"]), np.arange(565) < 550)


@pytest.mark.parametrize("reason", UNINVERTIBLE)
def test_what_cannot_be_inverted_is_nan_with_a_reason(derive, reason):
    event = derive(*UNINVERTIBLE[reason]())
    assert Status(event["inversion_status"][0]) == reason
    assert np.isnan([event[name] for name in ("electron_density", "peak_electron_density", "peak_altitude")]).all()


def test_made_occultation_gives_the_simulated_truth(data):
    path, expected = made_file(data, "gnos_ie_card")
    got = {key: values_for(path, key) for key in expected}
    derived = {"longitude", "latitude", "tangent_altitude", "tec", "electron_density"}
    for key in set(expected) - derived - {"acq_time"}:
        np.testing.assert_allclose(got[key], expected[key], rtol=1e-12, err_msg=key)
    np.testing.assert_array_equal(got["acq_time"], expected["acq_time"])
    for key, tolerance in (("longitude", 0.01), ("latitude", 0.01), ("tangent_altitude", 10)):
        assert abs(got[key] - expected[key]).max() < tolerance
    assert np.ptp(got["tec"] - expected["tec"]) < 0.01
    f_region = (expected["tangent_altitude"] > 200e3) & (expected["tangent_altitude"] < 600e3)
    assert abs(got["electron_density"] - expected["electron_density"])[f_region].max() < 0.002 * 1e12


def test_real_tec_passes_the_readers_slip_repair_and_checks(data, tmp_path):
    for height, tec, orbit_height, peak, peak_height in cosmic_profiles(data):
        series, attrs = occultation(-np.degrees(np.arccos((EQUATOR + height) / (EQUATOR + orbit_height))))
        series |= {name: series[name] * (EQUATOR + orbit_height) / ORBIT_RADIUS for name in ("xLeo", "xGps", "yGps")}
        series |= {"exL1": tec / 9.5196, "exL2": 0 * tec}
        event = scene(write_netcdf(tmp_path / IE, series, attrs), ["peak_electron_density", "peak_altitude"])
        assert float(event["peak_electron_density"][0, 0]) == pytest.approx(peak, rel=0.01)
        assert float(event["peak_altitude"][0, 0]) == pytest.approx(peak_height, abs=5e3)


def test_a_hundred_real_profiles_keep_their_f_peaks_and_their_sporadic_e(data):
    profiles, errors, kept = real.opened(data, "cosmic_2015/profiles.nc"), [], []
    for event in range(100):
        height, theirs, ours = real.occultation(profiles.isel(event=event))
        errors.append(abs(ours.peak_electron_density / theirs[height > 150].max() - 1))
        if (low := np.flatnonzero((height > 85) & (height < 130))).size > 3:
            top = low[theirs[low].argmax()]
            above = (height > height[top] + 8) & (height < height[top] + 25)
            if (layer := theirs[top] - np.median(theirs[above])) > 1e11 and not ours.inversion_status:
                density = ours.electron_density
                kept.append((np.nanmax(density[max(top - 2, 0) : top + 3]) - np.nanmedian(density[above])) / layer)
    assert np.isfinite(errors).sum() >= 97
    assert np.sum(np.array(errors) < 0.01) >= 92
    assert len(kept) >= 3
    assert min(kept) > 0.5


def test_a_slip_in_a_real_profile_is_mended_and_counted(data):
    profile = real.opened(data, "cosmic_2015/profiles.nc").isel(event=0)
    clean, slipped = (real.occultation(profile, slip)[2] for slip in (0, 20))
    assert slipped.mended_steps == clean.mended_steps + 1
    assert slipped.peak_electron_density == pytest.approx(clean.peak_electron_density, rel=0.01)
