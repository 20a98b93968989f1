import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3.gridding import channel_means
from satpy_fy3.gridding.channel_means import ChannelMeans, Sums
from satpy_fy3.gridding.statistics import Bins, RunningStatistics

SIZE = 700


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 9), st.sampled_from([0, 5, 10**6]))
def test_sums_counts_and_times_are_those_of_the_values_present(seed, lines, pixels, most_missing):
    random, expected = np.random.default_rng(seed), {name: np.zeros((3, SIZE)) for name in "ab"}
    channels = {
        name: RunningStatistics("mean", np.zeros(SIZE, "i4"), np.zeros(SIZE), np.zeros((1, SIZE))) for name in "ab"
    }
    means = ChannelMeans(channels, SIZE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(channel_means, "_MOST_MISSING", most_missing)
        for _ in range(3):
            cells = random.choice([-1, 0, 1, 7, 8, 255, 256, 257, SIZE - 1], (lines, pixels)).astype("i4")
            seconds, wanted = random.integers(0, 999, lines).astype(float), random.random(lines) < 0.8
            bins = Bins.of(cells, seconds, wanted, SIZE)
            means.count(bins.cells, bins.counted())
            for name in channels:
                values = random.choice([np.nan, np.inf, 1, 20, 300], cells.shape).astype("f4")
                means.add(name, bins.cells, Sums.of(bins, values))
                for line, pixel in np.argwhere(np.isfinite(values) & (cells >= 0) & wanted[:, None]):
                    expected[name][:, cells[line, pixel]] += 1, seconds[line], values[line, pixel]
    means.finish()
    for name, each in channels.items():
        np.testing.assert_array_equal([each.count, each.time_sum, each.values[0]], expected[name])


def test_every_cell_of_a_full_grid_gets_its_own_slot():
    cells = np.random.default_rng(0).permutation(SIZE).astype("i4").reshape(7, -1)
    bins = Bins.of(cells, np.zeros(7), np.ones(7, bool), SIZE)
    np.testing.assert_array_equal(bins.cells, np.arange(SIZE))
    np.testing.assert_array_equal(bins.slots, cells)
