import datetime as dt

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from satpy_fy3 import monitor, monitor_problems
from tests import files
from tests.monitoring.test_api import write_sounder


def test_a_shorter_correction_replaces_its_row_but_a_shorter_copy_does_not(tmp_path):
    write_sounder(tmp_path / "a", change=lambda kelvin: kelvin.fill(230))
    first = monitor(tmp_path / "a")
    write_sounder(tmp_path / "a", lines=45)
    corrected = monitor(tmp_path / "a", history=first)
    assert corrected["lines"].values.tolist() == [45]
    assert (corrected.sizes["entry"], corrected["entry_failed"].sum()) == (13, 0)
    assert first["entry_failed"].all()  # The caller's history is left as it was.
    write_sounder(tmp_path / "b", lines=20)
    assert monitor(tmp_path, history=corrected)["lines"].values.tolist() == [45]


def test_an_occultation_takes_little_room_beside_a_sounder(sample):
    sounder = sample("fy3_mwts_l1", satellite="E", lines=20)
    events = sample("fy3_gnos_ie_l1", count=6)
    few, more = (monitor([*sounder, *events[:count]]) for count in (1, 6))
    assert (more.nbytes - few.nbytes) / 5 < 1000
    assert more["file_scan_bias"].sizes == {"sounder_file": 1, "channel": 17, "position": 98}
    without_events = monitor([*sample("fy3_mwri_l1", lines=10), *sounder])["file_scan_bias"]
    assert without_events.dims == ("file", "channel", "position")
    assert_array_equal(without_events.sel(file=sounder[0].name), more["file_scan_bias"][0])
    assert without_events.notnull().any(["channel", "position"]).sum() == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_arrival_does_not_matter(tmp_path, seed):
    def change(number):
        return lambda kelvin: np.add(kelvin[5], 30 * (number == 4), out=kelvin[5])

    paths = [write_sounder(tmp_path, files.START + dt.timedelta(hours=n), change=change(n)) for n in range(6)]
    history = None
    for some in np.array_split(np.random.default_rng(seed).choice(paths, 12), 3):
        history = monitor(list(some), history=history)
    history = monitor(paths, history=history)
    xr.testing.assert_equal(history.drop_vars("seen"), monitor(paths).drop_vars("seen"))
    assert monitor_problems(history, gaps=False)[["kind", "channel"]].to_numpy().tolist() == [["mean", "6"]]


def test_a_user_may_drop_old_rows(tmp_path):
    paths = [write_sounder(tmp_path, files.START + dt.timedelta(hours=n)) for n in range(3)]
    result = monitor(paths[2], history=monitor(paths[:2]).isel(file=[1]))
    xr.testing.assert_equal(result.drop_vars("seen"), monitor(paths[1:]).drop_vars("seen"))
