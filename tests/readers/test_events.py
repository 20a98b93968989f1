import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from satpy_fy3 import select_event
from tests.files import IE, load, occultation, scene, write_netcdf
from tests.helpers import (
    BEIDOU,
)


def test_events_of_one_minute_keep_what_is_theirs(tmp_path):
    paths = [
        write_netcdf(tmp_path / IE, *occultation(exL1qc="good", refsatId=12)),
        write_netcdf(
            tmp_path / IE.replace("G05", "B05"),
            *occultation(np.linspace(-26, 0, 500), frequencies=BEIDOU, setting=0, exL1qc="poor"),
        ),
        write_netcdf(tmp_path / IE.replace("G05", "G06"), *occultation(second=50)),
    ]
    loaded = scene(paths, ["electron_density"])
    density = loaded["electron_density"]
    assert density.shape == (1700, 1)
    beidou = select_event(density, "20150105T060007_C05")
    assert beidou.attrs["area"].shape == beidou.shape == (500, 1)
    assert {name: set(beidou[name].values) for name in ("setting", "l1_quality", "gnss_satellite")} == {
        "setting": {0},
        "l1_quality": {"poor"},
        "gnss_satellite": {"C05"},
    }
    assert_array_equal(beidou, load(paths[1], "electron_density"))
    assert select_event(density, -1).attrs["start_time"].second == 50
    assert density.attrs["area"].shape == (1700, 1)
    with pytest.raises(KeyError, match="0 events"):
        select_event(density, "20150105T060007_G09")
    loaded.save_datasets(filename=str(tmp_path / "day.nc"), pretty=True)
    with xr.open_dataset(tmp_path / "day.nc") as saved:
        assert_array_equal(saved["event"], density["event"])
        assert saved["reference_satellite"].max() == 12
