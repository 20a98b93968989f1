import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning, grid
from tests import files
from tests.files import MWTS, START
from tests.helpers import (
    GLOBE,
    ONE_CELL,
    SIX_O_CLOCK,
    cell,
    granule,
)


@settings(max_examples=80)
@given(
    st.lists(
        st.tuples(st.integers(0, 12), st.lists(st.booleans(), min_size=1, max_size=8)),
        min_size=1,
        max_size=6,
        unique_by=lambda each: each[0],
    )
)
def test_however_files_overlap_each_line_with_a_value_counts_once(tmp_path_factory, spans):
    folder, seen, paths = tmp_path_factory.mktemp("overlap"), set(), []
    for first, present in spans:
        lines = first + np.arange(len(present))
        paths.append(granule(folder, first, np.where(present, 200.0 + lines, np.nan)))
        seen |= set(lines[present].tolist())
    result = grid(paths, ["1", "2"], ONE_CELL)
    mean_line = np.mean(list(seen)) if seen else np.nan
    assert_allclose(
        cell(result, "1_count", "1", "1_mean_time"),
        [len(seen), 200 + mean_line, SIX_O_CLOCK + 4 * mean_line],
        rtol=1e-6,
    )
    assert cell(result, "2_count") == [len({first + n for first, present in spans for n in range(len(present))})]


def test_two_satellites_at_one_time_both_count(sample):
    paths = [sample("fy3_mwts_l1", satellite=letter, start=START, lines=6)[0] for letter in "CD"]
    result = grid(paths, ["1"], GLOBE, method="bucket")
    assert result["1_count"].values.sum() == 2 * 6 * 90
    assert result["1"].attrs["platform_name"] == "FY-3C+FY-3D"


def test_bad_files_raise_or_are_listed_and_their_neighbours_stand_in(tmp_path):
    damaged = granule(tmp_path, 0, [300, 300, 300], compression="gzip")
    files.damage_chunk(damaged, "Data/Earth_Obs_BT")
    empty = tmp_path / MWTS
    empty.touch()
    good = granule(tmp_path, 2, [200, 220])
    for bad in (damaged, empty):
        with pytest.raises(FormatError, match=bad.name):
            grid([good, bad], ["1"], ONE_CELL)
    with pytest.warns(FormatWarning, match="skipped"):
        result = grid([good, damaged, empty], ["1"], ONE_CELL, on_bad_file="skip")
    assert cell(result, "1", "1_count") == [210, 2]
    assert [line.split(": ")[0] for line in result.attrs["skipped_files"]] == [str(empty), str(damaged)]
