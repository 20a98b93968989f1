import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.formats.attributes import clean_attributes, clean_text, observing_time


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
