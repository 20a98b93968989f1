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
    working, lines = health.whole_lines(values, np.isfinite(values))
    assert health.striping(lines, EVEN, 0.2) < 0.025
    assert_allclose(health.scan_bias(lines, ZENITH[working]), 0.5 * (np.arange(60) == 20)[working], atol=0.05)


@pytest.mark.parametrize("lines", [1, 2, 4])
def test_too_few_lines_give_no_figure(lines):
    values = scene(0)[:lines]
    assert np.isnan([health.noise(values, EVEN[: max(lines - 2, 0)]), *health.scan_bias(values, ZENITH)]).all()
