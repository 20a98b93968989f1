"""Seeded property-based tests of scaling, times and SP3."""

import datetime as dt
import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatWarning, read_sp3
from satpy_fy3.formats import times
from satpy_fy3.formats.attributes import clean_text
from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.science import timescales
from tests import files, fuzz_sp3

int16 = st.integers(-32768, 32767)
moments = st.datetimes(dt.datetime(2008, 1, 1), dt.datetime(2026, 1, 1)).map(
    lambda t: t.replace(microsecond=t.microsecond // 1000 * 1000)
)


@given(
    arrays("i2", 20),
    st.data(),
    st.lists(int16, min_size=2, max_size=2, unique=True),
    st.sampled_from([0, 1e-5, 0.01, 0.1, 1, 2]),
    st.sampled_from([0, 327.68, -5]),
)
def test_scaling_masks_in_stored_units_then_scales(stored, data, bounds, slope, intercept):
    fill, (low, high) = data.draw(st.sampled_from(stored.tolist()) | int16), sorted(bounds)
    attributes = {
        "FillValue": [fill],
        "valid_range": [low, high],
        "Slope": np.float32(slope),
        "Intercept": np.float32(intercept),
    }
    expected = [n * (slope or 1) + intercept if n != fill and low <= n <= high else np.nan for n in stored.tolist()]
    assert_allclose(Encoding.declared(attributes, stored.dtype).decode(stored), expected, rtol=1e-6, atol=1e-4)


@given(moments)
def test_counters_and_calendars_give_the_moment_back(moment):
    since = moment - dt.datetime(2000, 1, 1, 12)
    tenths = since.seconds * 10_000 + since.microseconds // 100
    assert times.from_counters(np.array([float(since.days)]), np.array([tenths * 0.1])).item() == moment
    row = [*moment.timetuple()[:6], moment.microsecond // 1000]
    assert times.from_calendar(np.array([row], float)).item() == moment
    assert times.from_calendar(np.array([[*row[:5], row[5] + row[6] / 1000]], "f4").astype(float)).item() == moment


@given(
    st.tuples(
        st.integers(2008, 2030), st.integers(-1, 14), st.integers(-1, 33), st.integers(-1, 25), st.integers(-1, 61)
    )
)
def test_a_date_that_does_not_exist_is_nat(fields):
    try:
        expected = dt.datetime(*fields)
    except ValueError:
        expected = None
    assert times.from_calendar(np.array([[*fields, 0]], float)).item() == expected


@given(moments)
def test_utc_to_tai_and_back(moment):
    utc = np.array([moment], "M8[ns]")
    assert timescales.to_utc(timescales.to_tai(utc, "UTC"), "TAI") == utc


@given(st.text("ABC xyz-.09", min_size=1), st.binary(max_size=12))
def test_stray_bytes_never_eat_into_the_text(text, stray):
    assert clean_text(text.encode() + stray).startswith(text.strip())


@given(
    moments,
    st.integers(1, 10**9),
    arrays(
        "i8",
        st.tuples(st.integers(1, 5), st.integers(1, 4), st.just(8)),
        elements=st.integers(-(10**11), 10**11).filter(bool),
    ),
)
def test_an_sp3_round_trip(tmp_path_factory, start, step, millionths):
    names = ["G01", "R24", "C59", "L74"][: millionths.shape[1]]
    moments, numbers = [start + dt.timedelta(microseconds=step * n) for n in range(len(millionths))], millionths / 1e6
    epochs = {
        files.epoch(moment): [
            line
            for name, row in zip(names, rows, strict=True)
            for line in (files.record("P", name, *row[:4]), files.record("V", name, *row[4:]))
        ]
        for moment, rows in zip(moments, numbers, strict=True)
    }
    path = tmp_path_factory.getbasetemp() / "round_trip.sp3"
    path.write_text(files.sp3(epochs, "TAI", "d", "".join(names)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FormatWarning)  # random velocities contradict random positions
        orbit = read_sp3(path)
    assert_array_equal(orbit["time"], np.array(moments, "M8[ns]"))
    assert_array_equal(orbit["position"], numbers[..., :3] * 1e3)
    assert_array_equal(orbit["clock_bias"], numbers[..., 3] * 1e-6)
    assert_allclose(
        orbit["velocity"], numbers[..., 4:7] * (1 if any("m/s" in str(each.message) for each in caught) else 0.1)
    )
    assert_array_equal(orbit["clock_rate"], numbers[..., 7] * 1e-10)


def test_a_short_run_of_the_fuzzer(tmp_path):
    outcomes = fuzz_sp3.fuzz(1500, seed=0, folder=tmp_path)
    assert outcomes["read"] > 100
    assert outcomes["refused"] > 100
