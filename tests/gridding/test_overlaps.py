import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning, grid
from satpy_fy3.outputs.state import unpack_state
from satpy_fy3.outputs.stored import StoredOutput
from tests import files
from tests.files import MWTS, START, WINDS, load, write_hdf5
from tests.helpers import (
    GLOBE,
    ONE_CELL,
    SIX_O_CLOCK,
    cell,
    granule,
)
from tests.periods.chain import Chain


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


@pytest.mark.parametrize(("lines", "tenths_of_ms"), [(2, 10), (3, 0), (2, 30000)])
def test_a_later_version_that_differs_by_a_moment_or_a_line_stands_alone(tmp_path, lines, tenths_of_ms):
    newer = files.winds(speed=9, lines=lines)
    newer["C_band/millisecond_count"][0] += tenths_of_ms
    paths = [
        write_hdf5(tmp_path / WINDS, files.winds(speed=5)),
        write_hdf5(tmp_path / WINDS.replace("V0", "V1"), newer),
    ]
    with pytest.warns(FormatWarning, match="V0.HDF: left out"):
        assert cell(grid(paths, ["wind_speed_c"], ONE_CELL), "wind_speed_c", "wind_speed_c_count") == [9, 4 * lines]
    with pytest.warns(FormatWarning, match="V0.HDF: left out"):
        assert_allclose(load(paths, "wind_speed_c"), np.full((lines, 4), 9))


@pytest.mark.parametrize("flaw", ["damaged", "blank"])
def test_of_two_copies_the_sound_one_is_used(tmp_path, flaw):
    sound = granule(tmp_path / "b", 0, [200, 220])
    flawed = granule(tmp_path / "a", 0, [np.nan, np.nan], compression="gzip")
    if flaw == "damaged":
        files.damage_chunk(flawed, "Data/Earth_Obs_BT")
    with pytest.warns(FormatWarning, match="/a/.*left out"):
        assert cell(grid([flawed, sound], ["1"], ONE_CELL), "1", "1_count") == [210, 2]
    with pytest.warns(FormatWarning, match="/a/.*left out"):
        assert_allclose(load([flawed, sound], "1")[:, 0], [200, 220])


def test_provisional_lines_stay_within_their_limit_and_still_count_once(tmp_path, monkeypatch):
    monkeypatch.setattr("satpy_fy3.gridding.overlaps._MAX_SPARE", 0)
    monkeypatch.setattr("satpy_fy3.gridding.overlaps._MAX_AWAITING", 20)
    chain = Chain(tmp_path)
    for first in (40, 30, 20, 10, 38, 8):
        chain.purge()
        chain.arrive(first, [250] * 4)
        chain.grid()
    with StoredOutput(next(chain.out.iterdir())).state() as archive:
        (accumulator,) = unpack_state(archive).accumulators
    assert 0 < sum(each.observations.cells.size for each in accumulator.contributions) <= 20
    assert chain.lines_held() == [20]
