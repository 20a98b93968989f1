import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyresample import create_area_def

from satpy_fy3 import get_area, grid
from tests import files
from tests.files import MWTS, load, scene, write_hdf5
from tests.helpers import (
    AREAS,
    inside_swath,
)


@pytest.mark.parametrize("area", ["global_025deg", "nsidc_north_25km", "ease2_global_25km", "china"])
def test_bucket_equals_satpys(sample, area):
    paths, area = sample("fy3_mwri_crm_l2", count=2, lines=1700), get_area(area)
    names = ["btemp_36.5h", "sea_ice_concentration", "color37"]
    ours, satpys = grid(paths, names, area, method="bucket"), scene(paths, names).resample(area, resampler="bucket_avg")
    for name in names:
        assert ours[name].dims == satpys[name].dims
        assert_allclose(ours[name], satpys[name], rtol=1e-5)


@pytest.mark.parametrize("area", AREAS)
def test_auto_leaves_a_sounder_no_holes_and_equals_satpys_nearest(sample, area):
    paths, area = sample("fy3_mwts_l1"), AREAS[area]
    ours = grid(paths, ["6"], area)["6"]
    assert ours.attrs["gridding_method"] == "nearest"
    assert np.isfinite(ours.values[inside_swath(load(paths, "6"), area)]).all()
    satpys = scene(paths, ["6"]).resample(area)["6"]
    assert np.isclose(ours, satpys, equal_nan=True).mean() > 0.999  # Satpy searches in float32


def test_nearest_searches_once_a_granule_and_counts_shared_lines_once(sample, monkeypatch):
    import pyresample.kd_tree

    searches, search = [], pyresample.kd_tree.get_neighbour_info
    monkeypatch.setattr(pyresample.kd_tree, "get_neighbour_info", lambda *a, **k: searches.append(1) or search(*a, **k))
    paths = sample("fy3_mwts_l1", satellite="E", count=2, lines=1400)
    result = grid(paths, ["1", "2", "3"], get_area("global_025deg"), method="nearest")
    assert len(searches) == 2
    whole = grid(sample("fy3_mwts_l1", satellite="E", lines=2000), ["1"], get_area("global_025deg"), method="nearest")
    north = np.s_[:360]  # where the two files meet
    assert_array_equal(result["1_count"][north], whole["1_count"][north])


def test_auto_takes_buckets_where_they_fill(sample):
    assert (
        grid(sample("fy3_mwri_crm_l2", lines=5), "btemp_36.5h", "global_025deg")["btemp_36.5h"].attrs["gridding_method"]
        == "bucket"
    )


@pytest.mark.parametrize(
    "area",
    [
        "global_025deg",
        "ease2_global_25km",
        create_area_def("pacific", 4326, area_extent=(0, -90, 360, 90), resolution=1),
    ],
)
@pytest.mark.parametrize("method", ["bucket", "nearest"])
def test_the_date_line_and_the_poles(tmp_path, area, method):
    datasets = files.mwts(1, pixels=5)
    datasets["Geolocation/Longitude"][0][0], datasets["Geolocation/Latitude"][0][0] = (
        [180, -180, -179.99, 0, 0],
        [0, 10, 20, 90, -90],
    )
    counts = grid([write_hdf5(tmp_path / MWTS, datasets)], ["1"], area, method=method)["1_count"].values
    with_poles = area != "ease2_global_25km"
    if method == "bucket":
        assert counts.sum() == (5 if with_poles else 3)
    else:
        assert counts[0].all() == counts[-1].all() == with_poles
        west, east = (0, -1) if isinstance(area, str) else (180, 179)
        assert counts[len(counts) // 2, [west, east]].tolist() == [1, 1]


def test_latest_is_the_latest_where_an_orbit_overlaps_itself(sample):
    paths, area = sample("fy3_mwts_l1"), get_area("nsidc_south_25km")
    whole = grid(paths, ["1"], area, statistic="latest", method="nearest")
    end = whole["1"].attrs["end_time"] - dt.timedelta(minutes=30)
    late, early = (
        grid(paths, ["1"], area, statistic="latest", **{key: end})["1_time"].values
        for key in ("start_time", "end_time")
    )
    twice = np.isfinite(late + early)
    assert twice.sum() > 1000
    assert_array_equal(whole["1_time"].values[twice], late[twice])
