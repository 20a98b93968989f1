import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatError
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.formats.attributes import clean_attributes, clean_text, observing_time
from satpy_fy3.formats.container import StoredArray
from satpy_fy3.granules.quality import physical_values
from tests import files
from tests.files import MWTS, load, scene, sds, write_hdf5
from tests.helpers import (
    BT,
)


@pytest.mark.parametrize(
    ("name", "raw", "clean"),
    [
        ("Observing Beginning Date", b"2022-12-12\x89+\x80\x02", "2022-12-12"),
        ("Observing Ending Date", b"2022-1-2+x", "2022-1-2"),
        ("Observing Beginning Time", b"08:06:12.000\xc0\xad\x8d+", "08:06:12.000"),
        ("Satellite Name", b"FY-3E+A", "FY-3E"),
        ("Orbit Direction", b"D+", "D"),
        ("Orbit Direction", b"Ascending", "Ascending"),
        ("Annotation", b"text\x00junk", "text"),
        ("Annotation", b"WGS84\xc0\xad\x8d+", "WGS84"),
        ("Responser", "国家卫星气象中心".encode("gbk") + b"\x8d+", "国家卫星气象中心"),
        ("Responser", "国家卫星气象中心".encode(), "国家卫星气象中心"),
        ("Orbit Number", np.array([7455], "u4"), 7455),
        ("Corners", np.array([0.1, 2], "f4"), [0.1, 2.0]),
    ],
)
def test_attributes_are_cleaned(name, raw, clean):
    cleaned = clean_attributes({name: raw})[name]
    assert cleaned == clean
    assert type(cleaned) is type(clean)


@pytest.mark.parametrize(
    ("date", "time", "microsecond"), [("2015-1-5", "6:00:07", 0), ("2015-01-05", "06:00:07.25", 250000)]
)
def test_header_times_come_with_and_without_zeros_and_fractions(date, time, microsecond):
    header = {"Observing Beginning Date": date, "Observing Beginning Time": time}
    assert observing_time(header, "Beginning") == dt.datetime(2015, 1, 5, 6, 0, 7, microsecond)


@given(st.text("ABC xyz-.09", min_size=1), st.binary(max_size=12))
def test_stray_bytes_never_eat_into_the_text(text, stray):
    assert clean_text(text.encode() + stray).startswith(text.strip())


int16 = st.integers(-32768, 32767)


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"FillValue": 20100}, [np.nan, 202]),
        ({"Fill_Value": 20100}, [np.nan, 202]),
        ({"Fill Value": 20100}, [np.nan, 202]),
        ({"_FillValue": 20100}, [np.nan, 202]),
        ({"FillValue": "none"}, [201, 202]),
        ({"Valid_Range": [5000, 35000]}, [201, 202]),
        ({"valid_range": [0, 0]}, [201, 202]),
        ({"Slope": [0.005] * 7, "Intercept": [100] * 7}, [200.5, 201]),
        ({"Slope": [0.01, 0.005] + [0.01] * 11}, [201, 101]),
    ],
)
def test_attribute_spellings_and_sizes(tmp_path, attrs, expected):
    datasets = files.mwts()
    datasets[BT][1] = {"Slope": 0.01, **attrs}
    loaded = scene(write_hdf5(tmp_path / MWTS, datasets), ["1", "2"])
    assert_allclose([loaded["1"][0, 0], loaded["2"][0, 0]], expected)


def test_a_slope_of_zero_is_unscaled_and_a_float64_fill_fits_float32(tmp_path):
    datasets = files.mwts()
    datasets["Geolocation/DEM"] = sds([[12.5, -9999.9] * 45] * 4, "f4", Slope=0.0, FillValue=np.float64(-9999.9))
    assert_array_equal(load(write_hdf5(tmp_path / MWTS, datasets), "surface_altitude")[0, :2], [12.5, np.nan])


def test_slopes_that_fit_no_channel_are_refused(tmp_path):
    datasets = files.mwts()
    datasets[BT][1]["Slope"] = [0.01, 0.02]
    with pytest.raises(FormatError, match="2 different values for 13"):
        load(write_hdf5(tmp_path / MWTS, datasets), "1").compute()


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
    field = DatasetSpec("x", SwathSpec("swath", 1))
    assert_allclose(
        physical_values(field, StoredArray(stored, attributes), lambda *_: None), expected, rtol=1e-6, atol=1e-4
    )
