import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3 import grid
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.gridding.statistics import Bins, PartialStatistics, empty_statistics, merge_granule
from satpy_fy3.swaths.variables import Variable
from tests import files
from tests.files import MWTS, WINDRAD, WINDS, write_hdf5
from tests.helpers import (
    GLOBE,
    ONE_CELL,
    SIX_O_CLOCK,
    cell,
    granule,
)


@pytest.mark.parametrize(
    ("statistic", "expected"), [("mean", 230), ("min", 200), ("max", 280), ("count", 3), ("latest", 210)]
)
def test_statistics_with_their_count_and_time(tmp_path, statistic, expected):
    paths = [granule(tmp_path, 100, [210, np.nan]), granule(tmp_path, 0, [200, 280])]
    result = grid(paths, ["1", "2"], ONE_CELL, statistic=statistic)
    assert_allclose(cell(result, "1", "1_count", "1_mean_time", "2_count"), [expected, 3, SIX_O_CLOCK + 404 / 3, 4])
    assert result["1_mean_time"].attrs["units"] == "seconds since 2015-01-05 00:00:00"
    if statistic == "latest":
        assert cell(result, "1_time", "2_time") == [SIX_O_CLOCK + 400, SIX_O_CLOCK + 404]


def test_decibels_are_averaged_as_power_over_all_views(tmp_path):
    result = grid([write_hdf5(tmp_path / WINDRAD, files.windrad())], ["sigma0_c_vv", "sigma0_mean_c_vv"], ONE_CELL)
    assert_allclose(cell(result, "sigma0_c_vv", "sigma0_mean_c_vv"), 10 * np.log10(0.055), rtol=1e-6)
    assert cell(result, "sigma0_c_vv_count", "sigma0_mean_c_vv_count") == [48, 24]


@pytest.mark.parametrize(
    ("directions", "mean"), [([350, 10], 0), ([340, 0], 350), ([90, 180], 135), ([90, 270], np.nan)]
)
def test_directions_are_averaged_as_vectors(tmp_path, directions, mean):
    path = write_hdf5(tmp_path / WINDS, files.winds(direction=np.array(directions * 2)))
    assert_allclose(cell(grid([path], ["wind_direction_c"], ONE_CELL), "wind_direction_c"), mean, atol=1e-4)


def test_flags_have_no_mean_but_keep_their_type(tmp_path):
    path = write_hdf5(tmp_path / MWTS, files.mwts())
    for name in ("land_sea_mask", "scan_quality_flag"):
        with pytest.raises(ValueError, match="no mean"):
            grid([path], [name], GLOBE)
    with pytest.raises(ValueError, match="direction"):
        grid([path], ["satellite_azimuth_angle"], GLOBE, statistic="max")
    classes = grid([path], ["land_sea_mask"], GLOBE, statistic="latest")["land_sea_mask"].values
    assert (classes.dtype, set(np.unique(classes))) == (np.uint8, {3, 255})


@settings(max_examples=15)
@given(st.lists(st.lists(st.integers(20000, 20010), min_size=1, max_size=4), min_size=1, max_size=4))
def test_std_is_numpys_however_the_values_are_split(tmp_path_factory, parts):
    folder = tmp_path_factory.mktemp("std")
    paths = [granule(folder, 100 * index, (np.array(part) + 0.5) / 100) for index, part in enumerate(parts)]
    assert_allclose(
        cell(grid(paths, ["1"], ONE_CELL, statistic="std"), "1"), np.std(np.concatenate(parts) / 100), atol=2e-5
    )


def test_std_of_decibels_is_in_decibels_and_of_directions_and_classes_is_refused(tmp_path):
    radar = grid([write_hdf5(tmp_path / WINDRAD, files.windrad())], ["sigma0_c_vv"], ONE_CELL, statistic="std")
    assert (cell(radar, "sigma0_c_vv"), radar["sigma0_c_vv"].attrs["units"]) == ([5], "dB")
    for name in ("wind_direction_c", "quality_flag_c"):
        with pytest.raises(ValueError, match="no std"):
            grid([write_hdf5(tmp_path / WINDS, files.winds())], [name], ONE_CELL, statistic="std")


@given(
    st.integers(0, 999), st.integers(1, 9), st.integers(1, 9), st.sampled_from(["mean", "std", "min", "max", "count"])
)
def test_datasets_that_share_a_tally_are_right_after_every_granule(seed, lines, pixels, statistic):
    """One dataset has three views, and each granule may lack one of the datasets."""
    random, size, views = np.random.default_rng(seed), 700, {"a": 1, "b": 1, "c": 3}
    variables = [Variable(name, SwathSpec("swath", 1), {}, np.dtype("f8"), None) for name in views]
    totals, seen = dict(zip(views, empty_statistics(statistic, variables, size), strict=True)), []
    for _ in range(3):
        cells = random.choice([-1, 0, 1, 7, 8, 255, 256, 257, size - 1], (lines, pixels)).astype("i4")
        seconds, wanted = random.integers(0, 999, lines).astype(float), random.random(lines) < 0.8
        bins, parts = Bins.of(cells, seconds, wanted, size), {}
        for variable in random.choice(variables, 2, replace=False):
            values = random.choice([np.nan, np.inf, 1, 20, 300], (1, views[variable.name], lines, pixels)).astype("f4")
            parts[variable.name] = PartialStatistics.of(statistic, variable, bins, values)
            for view, line, pixel in np.argwhere(np.isfinite(values[0]) & (cells >= 0) & wanted[:, None]):
                seen.append((variable.name, cells[line, pixel], seconds[line], float(values[0, view, line, pixel])))
        merge_granule(totals, parts)
        table = pd.DataFrame(seen, columns=["name", "cell", "time", "value"])
        for variable in variables:
            fields = copy.deepcopy(totals[variable.name]).into_fields(variable)
            groups = table[table["name"] == variable.name].groupby("cell")
            expected = groups["value"].std(ddof=0) if statistic == "std" else groups["value"].agg(statistic)
            assert np.flatnonzero(fields["_count"]).tolist() == expected.index.tolist()
            assert_allclose(fields[""].ravel()[fields["_count"] > 0], expected.to_numpy(float), atol=1e-9)
            assert_allclose(
                fields["_mean_time"][fields["_count"] > 0], groups["time"].mean().to_numpy(float), atol=1e-9
            )


def test_every_cell_of_a_full_grid_gets_its_own_slot():
    cells = np.random.default_rng(0).permutation(700).astype("i4").reshape(7, -1)
    bins = Bins.of(cells, np.zeros(7), np.ones(7, bool), 700)
    assert (bins.cells.tolist(), bins.slots.tolist()) == (list(range(700)), cells.tolist())
