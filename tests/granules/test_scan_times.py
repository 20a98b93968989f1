import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.granules.scan_times import mask_stray_times
from tests import files
from tests.files import MWTS, START, load, mwts_name, write_hdf5
from tests.helpers import findings

OFFSETS = st.sampled_from([-68_400, -3600, -300, 300, 3600, 68_400, 10**7])


def kept(seconds, moved_seconds):
    """The satellite is where `moved_seconds` put it."""
    lons = np.array(moved_seconds, float)[:, None] * 0.06
    times = np.datetime64("2020-01-01", "us") + np.array(seconds).astype("m8[s]")
    return ~np.isnat(mask_stray_times(times, lambda: [lons, 0 * lons], lambda *_: None))


@given(st.integers(4, 60), st.data(), OFFSETS)
def test_one_wrong_time_goes_and_no_other(lines, data, offset):
    true, wrong = 4 * np.arange(lines), data.draw(st.integers(0, lines - 1))
    assert np.flatnonzero(~kept(true + offset * (np.arange(lines) == wrong), true)).tolist() == [wrong]


@given(st.integers(4, 60), st.data(), st.sampled_from([20, 300, 3000, 20_000]))
def test_a_true_gap_is_no_fault(lines, data, gap):
    true = 4 * np.arange(lines) + gap * (np.arange(lines) >= data.draw(st.integers(1, lines - 1)))
    assert kept(true, true).all()


@pytest.mark.parametrize("first", [0, 100, 285])
def test_a_stretch_of_lines_that_is_hours_off(first):
    true = 4 * np.arange(300)
    wrong = abs(np.arange(300) - first - 7) <= 7
    assert (kept(true + 68_400 * wrong, true) == ~wrong).all()


@pytest.mark.parametrize("flag", [0, 1191])
def test_a_line_19_hours_off_sets_no_start_and_is_a_departure(tmp_path, flag):
    datasets = files.mwts(6)
    datasets["Data/Time"][0][3, 2:4], datasets["Data/Quality_Flag_Scnlin"][0][3] = [4, 11], flag
    path = write_hdf5(tmp_path / MWTS, datasets)
    with pytest.warns(FormatWarning, match="do not fit their neighbours"):
        channel = load(path, "1")
    assert (channel.attrs["start_time"], np.flatnonzero(np.isnat(channel["acq_time"])).tolist()) == (START, [3])
    assert "neighbours" in findings(path)["departure", "mended"]


def test_a_renamed_file_is_read_but_times_that_name_and_header_both_deny_are_refused(tmp_path):
    path = tmp_path / mwts_name(START + dt.timedelta(hours=12))
    with pytest.warns(FormatWarning, match="hours from its name"):
        assert load(write_hdf5(path, files.mwts()), "1").attrs["start_time"] == START
    header = {"Observing Beginning Date": "2015-01-05", "Observing Beginning Time": "18:00:00"}
    with pytest.raises(FormatError, match="hours from the file's own start"):
        load(write_hdf5(path, files.mwts(), header), "1")
