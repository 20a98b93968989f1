import datetime as dt
import gc
import os
import signal
import tempfile

import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyresample import create_area_def
from satpy import DataQuery

from satpy_fy3 import FormatError, FormatWarning, area_names, get_area, grid
from satpy_fy3.cli.common import AREA_HELP
from tests import files
from tests.files import MWTS, START, WINDRAD, WINDS, load, mwts_name, scene, write_hdf5
from tests.test_arrival import ARRIVALS
from tests.test_satpy import AREAS, GLOBE, inside_swath

ONE_CELL = create_area_def("cell", 4326, area_extent=(90, 0, 130, 40), shape=(1, 1))
SIX_O_CLOCK = 6 * 3600


def granule(folder, first_line, kelvin, lats=None, **options):
    """An MWTS file of one pixel a line, 4 s apart, whose channel 1 has these values. Channel 2 is 202 K."""
    start = START + dt.timedelta(seconds=4 * first_line)
    datasets = files.mwts(len(kelvin), start, pixels=1)
    datasets["Data/Earth_Obs_BT"][0][0, :, 0] = np.nan_to_num(kelvin) * 100
    if lats is not None:
        datasets["Geolocation/Latitude"][0][:, 0] = lats
    return write_hdf5(folder / f"{first_line}_{mwts_name(start)}", datasets, **options)


def cell(result, *names):
    return [result[name].values.item() for name in names]


def assert_same(result, expected):
    for array in expected:
        assert_array_equal(result[array.attrs["name"]], array)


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


def test_queries_resolutions_dynamic_areas_and_occultations(sample, tmp_path):
    assert cell(grid([granule(tmp_path, 0, [250])], [DataQuery(frequency_range=51.76)], ONE_CELL), "2") == [202]
    coarse = grid(sample("fy3_windrad_l1", lines=6), ["num_views_c_hh"], GLOBE, resolution=20000)
    assert coarse["num_views_c_hh_count"].values.sum() == 3 * 70
    assert grid(sample("fy3_mwts_l1", lines=20), ["1"], "laea_bb")["1_count"].values.any()
    events = sample("fy3_gnos_ie_l1", count=3)
    assert (
        grid(events, ["electron_density"], GLOBE)["electron_density_count"].values.sum()
        == load(events, "electron_density").count()
    )


def test_the_result_saves_through_satpy(sample, tmp_path):
    result = grid(sample("fy3_mwri_crm_l2", lines=5), ["color37", "pct89"], GLOBE)
    result.save_datasets(base_dir=tmp_path)
    result.save_datasets(filename=str(tmp_path / "all.nc"))
    assert len(list(tmp_path.iterdir())) == 7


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


def test_packed_files_shared_by_several_tasks_leave_nothing_behind(sample, tmp_path, monkeypatch):
    clean, names = sample("fy3_windrad_l1", count=6, lines=6), ["sigma0_c_vv", "sigma0_c_hh", "sigma0_mean_c_hh"]
    packed = [ARRIVALS["gz"](tmp_path, path.name, path.read_bytes()) for path in clean]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert_same(grid(packed, names, GLOBE), grid(clean, names, GLOBE))
    gc.collect()
    assert set(tmp_path.iterdir()) == set(packed)


def test_a_dataset_that_one_granule_lacks(tmp_path):
    datasets = files.mwts(2, pixels=1)
    del datasets["Geolocation/DEM"]
    paths = [write_hdf5(tmp_path / MWTS, datasets), granule(tmp_path, 100, [200])]
    with pytest.warns(FormatWarning, match="has no surface_altitude"):
        result = grid(paths, ["2", "surface_altitude"], ONE_CELL)
    assert cell(result, "2_count", "surface_altitude_count", "surface_altitude_mean_time") == [3, 1, SIX_O_CLOCK + 400]


def test_what_is_refused(sample):
    paths = sample("fy3_mwts_l1", lines=6)
    vast = create_area_def("vast", 4326, area_extent=(-180, -90, 180, 90), resolution=0.001)
    with pytest.raises(ValueError, match="past the limit"):
        grid(["no file is opened"], ["1"], vast)
    with pytest.raises(ValueError, match="Did you mean warm_core"):
        grid(paths, ["warmcore"], GLOBE)
    with pytest.raises(ValueError, match="statistic must be"):
        grid(paths, ["1"], GLOBE, statistic="median")
    with pytest.raises(ValueError, match="several products"):
        grid(paths + sample("fy3_mwhs_l1", lines=6), ["1"], GLOBE)
    with pytest.raises(FormatError, match="17 channels"):
        grid(paths + sample("fy3_mwts_l1", satellite="E", lines=6), ["1"], GLOBE)


def test_a_cluster_gives_the_same(sample, cluster):
    arguments = sample("fy3_mwri_crm_l2", count=9, lines=40), ["btemp_89.0h", "color89"], GLOBE
    expected = grid(*arguments)
    assert_same(grid(*arguments, scheduler=cluster.scheduler_address), expected)
    with Client(cluster) as client:
        client.get_task_stream()
        result = grid(*arguments)
        assert sum(task["key"].startswith("granule") for task in client.get_task_stream()) == 9
    assert_same(result, expected)


class DiesMidway(WorkerPlugin):
    """Kills the first worker to finish a second batch's sum."""

    def __init__(self, marker):
        self.marker, self.sums = marker, 0

    def transition(self, key, start, finish, **kwargs):
        self.sums += finish == "memory" and start == "executing" and key.startswith("sum-")
        if self.sums == 3:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_killed_midway_changes_nothing(sample, tmp_path):
    arguments = sample("fy3_mwri_crm_l2", count=16, lines=40), ["btemp_89.0h", "btemp_10.7v"], GLOBE
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **loopback) as local, Client(local) as client:
        client.register_plugin(DiesMidway(tmp_path / "killed"))
        result = grid(*arguments)
    assert (tmp_path / "killed").exists()
    assert_same(result, grid(*arguments))


@pytest.mark.parametrize(
    ("name", "shape", "corner"),
    [
        ("nsidc_north_25km", (448, 304), (168.35, 30.98)),
        ("nsidc_south_25km", (332, 316), (-42.24, -39.23)),
        ("ease2_global_25km", (584, 1388), (-180, 84.44)),
    ],
)
def test_the_standard_grids_have_their_published_corners(name, shape, corner):
    area = get_area(name)
    assert area.shape == shape
    assert_allclose(
        area.get_lonlat_from_projection_coordinates(area.area_extent[0], area.area_extent[3]), corner, atol=0.01
    )


def test_areas_by_name_and_from_files(tmp_path):
    assert all(get_area(name).area_id == name and name in AREA_HELP for name in area_names())
    assert get_area("euro4").shape == (1024, 1024)
    path = tmp_path / "areas.yaml"
    path.write_text("# 区域\n" + GLOBE.dump(), encoding="gbk")
    assert get_area(path) == GLOBE
    path.write_text(GLOBE.dump() + ONE_CELL.dump(), encoding="utf-16")
    assert get_area(f"{path}:cell") == ONE_CELL
    for wrong, message in ((path, "choose one"), (f"{path}:cel", "Did you mean cell"), ("chna", "Did you mean china")):
        with pytest.raises(ValueError, match=message):
            get_area(wrong)
