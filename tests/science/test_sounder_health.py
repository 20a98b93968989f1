import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3.science import sounder_health as health

EVEN = np.ones(998, bool)
ZENITH = abs(np.linspace(-57, 57, 60))


def scene(seed, noise=0.2):
    smooth = 230 + 8 * np.sin(np.arange(1000) / 70)[:, None] + 12 * np.log(np.cos(np.radians(ZENITH)))
    return (smooth + np.random.default_rng(seed).normal(0, noise, smooth.shape)).astype("f4")


@given(st.integers(0, 99), st.floats(0.1, 2), st.floats(0, 0.1))
def test_noise_ignores_stripes_biases_spikes_and_holes(seed, noise, holes):
    random, values = np.random.default_rng(seed + 100), scene(seed, noise)
    values += random.normal(0, 1, (1000, 1)) + random.normal(0, 1, 60)
    values[random.random(values.shape) < 0.0005] += 40
    values[random.random(values.shape) < holes] = np.nan
    assert health.noise(values, EVEN) == pytest.approx(noise, rel=0.04)


@given(st.integers(0, 99), st.floats(0, 0.15))
def test_holes_make_no_stripes_and_no_scan_bias(seed, holes):
    values = scene(seed)
    values[:, 20] += 0.5
    values[np.random.default_rng(seed + 100).random(values.shape) < holes] = np.nan
    values[:, 3] = np.nan
    means = health.means_of(values, np.isfinite(values))
    assert health.striping(means, EVEN, 0.2) < 0.025
    expected = np.select([np.arange(60) == 20, np.arange(60) == 3], [0.5, np.nan], 0)
    assert_allclose(health.scan_bias(means, ZENITH), expected, atol=0.05)


@pytest.mark.parametrize("lines", [1, 2, 4])
def test_too_few_lines_give_no_figure(lines):
    values = scene(0)[:lines]
    bias = health.scan_bias(health.means_of(values, np.isfinite(values)), ZENITH)
    assert np.isnan([health.noise(values, EVEN[: max(lines - 2, 0)]), *bias]).all()


@given(st.integers(0, 99), st.integers(1, 900), st.integers(1, 99), st.floats(0, 0.2), st.booleans())
def test_stuck_lines_are_found_exactly(seed, first, count, holes, is_flat):
    values = scene(seed).round(2)
    stuck = slice(first, first + count)
    values[stuck] = 230 + np.arange(count)[:, None] if is_flat else values[first - 1]
    values[:, np.random.default_rng(seed).permutation(60)[: int(20 * holes)]] = np.nan
    assert np.flatnonzero(health.stuck_lines(values)).tolist() == list(range(first, first + count))


@given(st.integers(0, 99), st.integers(1, 998), st.floats(1, 30), st.sampled_from([1, -1]))
def test_a_stripe_is_measured_and_a_coast_is_not(seed, line, kelvin, sign):
    values = scene(seed, 0.05)
    values[500:, :30] += 100
    assert health.strongest_stripe(values, EVEN) < 0.15
    values = scene(seed, 0.05)
    values[line] += sign * kelvin
    assert health.strongest_stripe(values, EVEN) == pytest.approx(kelvin, abs=0.15)


def test_a_gap_in_time_is_no_stripe():
    values = scene(0, 0.05)
    values[500:] += 20
    assert health.strongest_stripe(values, EVEN) == pytest.approx(10, abs=0.1)
    assert health.strongest_stripe(values, ~np.isin(np.arange(998), (498, 499))) < 0.1
