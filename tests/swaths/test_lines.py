import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from satpy_fy3 import FormatWarning, grid
from satpy_fy3.swaths.lines import FileLines
from tests import files
from tests.files import MWTS, START, write_hdf5
from tests.helpers import (
    GLOBE,
    ONE_CELL,
    SIX_O_CLOCK,
    cell,
    granule,
)


def test_nodes_are_judged_line_by_line(tmp_path):
    path = granule(tmp_path, 0, [200, 200, 200, 260, 260, 260], lats=[10, 11, 12, 11.9, 11, 10])
    assert cell(grid([path], ["1"], ONE_CELL, node="ascending"), "1", "1_count") == [200, 3]
    assert cell(grid([path], ["1"], ONE_CELL, node="descending"), "1", "1_count") == [260, 3]


def test_the_nodes_of_a_whole_orbit_make_up_the_whole(sample):
    paths = sample("fy3_mwts_l1")
    counts = [
        grid(paths, ["1"], GLOBE, statistic="count", node=node)["1"].values
        for node in ("ascending", "descending", None)
    ]
    assert_array_equal(counts[0] + counts[1], counts[2])
    equator = GLOBE.height // 2
    assert (counts[0][equator, :90].sum(), counts[1][equator, 90:].sum()) == (0, 0)


def test_the_time_window_is_half_open_and_places_lines_with_no_time(tmp_path):
    datasets = files.mwts(6, pixels=1)
    datasets["Data/Time"][0][[0, 2]] = -99
    path = write_hdf5(tmp_path / MWTS, datasets)
    beijing = dt.timezone(dt.timedelta(hours=8))
    window = {
        "start_time": dt.datetime(2015, 1, 5, 14, 0, 4, tzinfo=beijing),
        "end_time": START + dt.timedelta(seconds=16),
    }
    assert cell(grid([path], ["1"], ONE_CELL, **window), "1_count", "1_mean_time") == [3, SIX_O_CLOCK + 8]
    assert cell(grid([path], ["1"], ONE_CELL, start_time=dt.datetime(2020, 1, 1)), "1_count") == [0]


def test_a_step_across_a_long_gap_tells_no_node(tmp_path):
    datasets = files.mwts(4, pixels=1)
    datasets["Data/Time"][0][3, 4] += 50
    datasets["Geolocation/Latitude"][0][:, 0] = [30, 31, 32, 5]
    path = write_hdf5(tmp_path / MWTS, datasets)
    with pytest.warns(FormatWarning, match="1 line.* left out"):
        counts = [cell(grid([path], ["1"], ONE_CELL, node=node), "1_count") for node in ("ascending", "descending")]
    assert counts == [[3], [0]]


@given(*[st.lists(st.tuples(st.integers(0, 40), st.booleans()), min_size=1, max_size=12)] * 2)
def test_a_line_is_also_in_another_file_if_a_marked_line_there_has_its_time(ours, theirs):
    first, second = (FileLines("", 0, "", np.array([0.3 * time for time, _ in each])) for each in (ours, theirs))
    among, tolerance = np.array([marked for _, marked in theirs]), min(first.tolerance, second.tolerance)
    twins = (second.seconds >= first.seconds[:, None] - tolerance) & (
        second.seconds <= first.seconds[:, None] + tolerance
    )
    assert first.also_in(second, among).tolist() == (twins & among).any(axis=1).tolist()
