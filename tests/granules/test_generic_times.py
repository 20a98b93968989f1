import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from satpy_fy3 import FormatWarning, extract, grid, match, monitor, read_observations
from satpy_fy3.granules import generic_times
from satpy_fy3.periods.request import Request
from tests import files, maps
from tests.helpers import run
from tests.maps import BUOY, SPEED, daily_wind, points
from tests.regions import geojson

START = pd.Timestamp("2023-01-01 23:20")
MINUTE = pd.Timedelta(minutes=1)


def test_each_cell_has_its_own_time(tmp_path):
    places = pd.DataFrame({"lon": [140, -90], "lat": 30})
    table = extract(daily_wind(tmp_path), [SPEED], places)
    assert sorted(table["time"].astype(str)) == ["2025-10-31 06:40:00", "2025-10-31 22:00:00"]
    assert read_observations(daily_wind(tmp_path), [SPEED])["time"].nunique() == 180


def test_each_point_has_its_own_time(tmp_path):
    table = read_observations(points(tmp_path, START), ["ws"], start_time="2023-01-02")
    assert table["ws"].tolist() == [4, 5, 6, 7, 8, 9, 10]
    assert (table["time"] == START + 10 * MINUTE * table["ws"].astype(int)).all()
    assert "estimated_times" not in table.attrs


def test_times_of_another_year_are_not_believed(tmp_path):
    path = points(tmp_path, START).rename(tmp_path / points(tmp_path / "b", START + 10**6 * MINUTE).name)
    with h5py.File(path, "r+") as file:
        file.attrs.clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_observations(path, ["ws"])
    assert set(table["time"].dt.year) == {2024}
    assert "its times in time are not used" in " ".join(str(each.message) for each in caught)


def test_an_estimate_is_told_in_tables_and_pairs(tmp_path):
    path = points(tmp_path, START, is_timed=False)
    with pytest.warns(UserWarning, match="times in the table are estimates"):
        assert "middle of the span" in read_observations(path, ["ws"]).attrs["estimated_times"]
    buoy = pd.DataFrame({"time": [START + 50 * MINUTE], "lon": 101, "lat": 1, "ws (m/s)": 2})
    with pytest.warns(UserWarning, match="are estimated from the middle"):
        assert match(path, "ws", buoy)["time_is_estimated"].tolist() == [True]
    buoy["time"] = START + 10 * MINUTE
    assert "time_is_estimated" not in match(points(tmp_path, START), "ws", buoy, minutes=1).iloc[0]


@pytest.mark.parametrize("is_timed", [True, False])
def test_an_estimate_is_told_where_it_decides_a_period(tmp_path, is_timed):
    path = points(tmp_path, START, is_timed)
    with warnings.catch_warnings(action="always"):
        said = run("grid", path, "-d", "ws", "--bbox", "90,-5,120,15", "--cell", 5, "--period", "day", "-o", tmp_path)
    assert ("before 2023-01-02 00:00:00 is only an estimate" in said.output) != is_timed
    assert len(list(tmp_path.glob("*.nc"))) == 1 + is_timed


def test_points_that_an_earlier_release_gave_one_time_reach_both_their_days(tmp_path, monkeypatch):
    options = points(tmp_path, START), "-d", "ws", "--bbox=90,-5,120,15", "--cell=5", "--period=day", "-o", tmp_path
    with monkeypatch.context() as earlier, warnings.catch_warnings(action="ignore"):
        earlier.setattr(generic_times, "time_paths", lambda *_: ())
        earlier.setattr(Request, "fingerprint", "of an earlier release")
        run("grid", *options)
    for expected in ([11], [4, 7], [4, 7]):
        assert [xr.load_dataset(path)["ws_count"].sum() for path in sorted(tmp_path.glob("*.nc"))] == expected
        run("grid", *options)


def test_estimates_make_no_gap_between_adjoining_files(tmp_path):
    paths = [points(tmp_path, START + number * 100 * MINUTE, is_timed=False) for number in (0, 1, 3)]
    with pytest.warns(FormatWarning, match="gaps around it are only estimates"):
        assert monitor(paths).sizes["gap"] == 1


def test_profiles_are_all_there_at_their_headers_times(tmp_path):
    paths = [maps.profile(tmp_path, 5, 38, 38), maps.profile(tmp_path, 18, 90, 40), maps.profile(tmp_path, 28, 88, 39)]
    scene = files.scene(paths, ["Temp", "Bend_ang"])
    assert [int(scene[name].count()) for name in ("Temp", "Bend_ang")] == [117, 216]
    assert np.isfinite(scene["Bend_ang"].attrs["area"].lats).all()
    assert np.unique(scene["Temp"]["acq_time"].dt.second).tolist() == [5, 18, 28]


def test_a_map_with_times_belongs_to_its_day(tmp_path):
    paths = [daily_wind(tmp_path, day=maps.DAY + pd.Timedelta(days=days), more=days) for days in (-1, 0, 1)]
    table = extract(paths, [SPEED], BUOY, start_time="2025-10-31", end_time="2025-11-01")
    assert table[SPEED].tolist() == [pytest.approx(12.2)]


@pytest.mark.parametrize(("east", "count"), [(0, 19), (30, 22)])
def test_points_count_once_only_if_they_share_their_time_and_place(tmp_path, east, count):
    paths = [points(tmp_path, START + 60 * MINUTE), points(tmp_path, START + 140 * MINUTE)]
    with h5py.File(paths[1], "r+") as file:
        file["lon"][:] += 8 + east
        file["lat"][:] += 8
    assert len(read_observations(paths, ["ws"])) == count
    for path in paths:
        run("grid", path, "-d", "ws", "--bbox=90,-5,160,25", "--cell=5", "--period=day", "-o", tmp_path)
        path.unlink()
    assert xr.load_dataset(next(tmp_path.glob("*.nc")))["ws_count"].sum() == count


def test_only_the_point_without_a_time_is_marked(tmp_path):
    with h5py.File(path := points(tmp_path, START), "r+") as file:
        file["time"][3] = np.nan
    buoys = pd.DataFrame({"time": [START + 20 * MINUTE, START + 30 * MINUTE], "lon": [102, 103], "lat": [2, 3]})
    with pytest.warns(UserWarning, match="those that have no time"):
        pairs = match(path, "ws", buoys.assign(**{"ws (m/s)": 2}))
    assert pairs["time_is_estimated"].tolist() == [False, True]


@pytest.mark.parametrize(("lon", "cell"), [(140, 2), (140, 0.5), (-90, 2)])
def test_the_latest_node_is_that_of_the_cells_own_time(tmp_path, lon, cell):
    """At 140 E the descending pass is the later, at 18:40. At 90 W it is the ascending one, at 22:00."""
    paths = daily_wind(tmp_path, "A"), daily_wind(tmp_path, "D", more=5)
    box = f"--bbox={lon - cell / 2},{30 - cell / 2},{lon + cell / 2},{30 + cell / 2}"
    for path in paths:
        run("grid", path, "-d", SPEED, box, "--cell", cell, "--statistic=latest", "--period=day", "-o", tmp_path)
    result = xr.load_dataset(next(tmp_path.glob("*.nc")))
    speed, clock = (17.2, "18:40") if lon > 0 else (13.5, "22:00")
    assert result[SPEED].item() == pytest.approx(speed)
    assert result[f"{SPEED}_time"].values.ravel()[0] == np.datetime64(f"2025-10-31T{clock}")


def test_the_latest_of_two_nodes_without_times_is_warned_of(tmp_path):
    paths = [daily_wind(tmp_path, node, is_timed=False) for node in "AD"]
    with pytest.warns(UserWarning, match="which of a day's two nodes is the latest"):
        grid(paths, [SPEED], (139, 29, 141, 31), cell=2, statistic="latest")


def test_a_region_across_the_seam_has_a_time_at_which_it_was_seen(tmp_path):
    seam = geojson(tmp_path / "r.json", seam=shapely.box(-130, 0, -110, 10))  # It is 00:00 UTC at 120 W.
    (time,) = extract(daily_wind(tmp_path), [SPEED], regions=seam)["time"]
    assert time.hour in (0, 23)


def test_a_code_among_the_times_is_no_time(tmp_path):
    path = points(tmp_path, START)
    with h5py.File(path, "r+") as file:
        file["time"][5] = -999
    with pytest.warns(UserWarning, match="estimate"):
        table = read_observations(path, ["ws"])
    assert table.set_index("ws")["time"][5] == START + 50 * MINUTE


def test_line_times_in_a_column(tmp_path):
    lats, lons = files.coordinates(40, 30)
    seconds = files.sds(2 * np.arange(40)[:, None], "f8", units=f"seconds since {START}")
    name = f"FY3D_MWRIA_ORBT_L2_MRR_MLT_NUL_{START:%Y%m%d_%H%M}_025KM_MS.HDF"
    path = files.write_hdf5(tmp_path / name, {"lon": lons, "lat": lats, "v": lats, "time": seconds})
    assert read_observations(path, ["v"])["time"].max() == START + pd.Timedelta(seconds=78)


def test_a_map_whose_header_is_of_another_day(tmp_path):
    path = daily_wind(tmp_path, is_timed=False)
    path = path.rename(path.with_name(path.name.replace("20251031", "20251101")))
    with pytest.warns(FormatWarning, match="header has the times 2025-10-31 00:00 .* name says 2025-11-01"):
        extract(path, [SPEED], BUOY)
