"""The times at which daily maps are paired."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import match, save_table
from tests import maps
from tests.helpers import run
from tests.maps import SPEED, daily_sst, daily_wind

SST = "sea_surface_temperature"
DAY = pd.Timestamp("2019-01-15")
pytestmark = pytest.mark.filterwarnings("ignore:FY-3's times are not in the files")


def hourly(day, lon, lat, column, base=0):
    """A buoy whose value tells the hour in UTC."""
    hours = np.arange(-24, 48)
    times = day + pd.to_timedelta(hours, "h")
    return pd.DataFrame({"id": "a", "time": times, "lon": lon, "lat": lat, column: base + hours / 10})


def model(hours):
    values = np.broadcast_to(290 + np.array(hours)[:, None, None] / 10, (len(hours), 3, 3))
    coords = {"time": DAY + pd.to_timedelta(hours, "h"), "lat": [-20, 0, 20], "lon": [-160, -140, -110]}
    return xr.DataArray(values, coords, name="sst", attrs={"units": "K"})


def test_a_layer_is_paired_with_its_overpass(tmp_path):
    """FY-3D crossed at 13:31 and 01:31 local time, which at 142.5 W is 23:01 and 11:01 UTC."""
    with pytest.warns(UserWarning, match="FY-3D's ascending overpass, at about 13:30.*local_time"):
        pairs = match(daily_sst(tmp_path), SST, hourly(DAY, -142.4, 0.1, "sst (K)", 290))
    assert pairs["node"].tolist() == ["descending", "ascending"]
    assert_allclose(pairs[["value", "reference"]], [[297, 291.1], [300, 292.3]])
    assert pairs["time_is_estimated"].all()


def test_the_user_can_correct_the_hour(tmp_path):
    hourly(DAY, -142.4, 0.1, "sst (K)", 290).to_csv(buoy := tmp_path / "buoy.csv", index=False)
    arguments = "match", daily_sst(tmp_path), "-d", SST, "--with", buoy, "--local-time", 16.5, "-o", tmp_path / "p.csv"
    assert "one node at a time" in run(*arguments, status=2).output
    run(*arguments, "--node", "ascending")
    assert_allclose(pd.read_csv(tmp_path / "p.csv")["reference"], [290.2])  # 02:00 UTC of the map's day


@pytest.mark.parametrize("hour", [-1, 1330, np.nan, "13:30"])
def test_a_local_time_is_an_hour(tmp_path, hour):
    with pytest.raises(ValueError, match="an hour from 0 to 24"):
        match(daily_wind(tmp_path), SPEED, hourly(maps.DAY, 140, 30, "ws (m/s)"), local_time=hour)


def test_the_files_own_times_win_over_the_orbits(tmp_path):
    paths = daily_wind(tmp_path), daily_wind(tmp_path, "D", more=5)
    pairs = match(paths, SPEED, hourly(maps.DAY, 140, 30, "ws (m/s)", 5))
    assert_allclose(pairs[["value", "reference", "time_difference"]], [[12.2, 5.7, -1200], [17.2, 6.9, -1200]], 1e-6)
    assert "time_is_estimated" not in pairs


@pytest.mark.parametrize(("records", "pairs"), [([28], 2), ([4, 28, 52], 2), ([28, 29], 0), ([4], 0)])
def test_a_days_only_record_pairs_by_its_day(tmp_path, records, pairs):
    buoy = hourly(DAY, -142.4, 0.1, "sst (K)", 290).iloc[records]
    with pytest.warns(UserWarning, match="estimated|no pair"):
        assert len(match(daily_sst(tmp_path), SST, buoy)) == pairs


def test_a_model_is_interpolated_to_the_overpass(tmp_path):
    pairs = match(daily_sst(tmp_path), SST, model([0, 6, 12, 18, 24]), node="descending", local_time=1.5)
    assert len(pairs) == 80 * 120
    assert_allclose(pairs["reference"], 290 + (1.5 - pairs["longitude"] / 15) / 10, atol=1e-3)


@pytest.mark.parametrize(("hours", "is_whole"), [([0, 6, 12, 18], True), ([0, 3], False), ([6], False)])
def test_a_days_mean_warns_of_a_model_that_has_a_part_of_the_day(tmp_path, recwarn, hours, is_whole):
    pairs = match(daily_sst(tmp_path), f"mean=({SST}_ascending+{SST}_descending)/2", model(hours))
    assert_allclose(pairs["reference"], 290 + np.mean(hours) / 10, atol=1e-3)
    assert any("only a part of 2019-01-15" in str(each.message) for each in recwarn) != is_whole


@pytest.mark.parametrize("zone", ["+08:00", "-10:00", "UTC"])
@pytest.mark.parametrize("name", [SST, f"mean=({SST}_ascending+{SST}_descending)/2"])
def test_daily_values_go_by_the_dates_that_were_written(tmp_path, zone, name):
    """The ascending overpass is at 23:01 UTC, and so within reach of the next day's midnight."""
    days = hourly(DAY, -142.4, 0.1, "sst (K)", 290).iloc[::24]
    for reference in (days, model([-24, 0, 24])):
        pairs = match(daily_sst(tmp_path), name, reference, time_zone=zone, minutes=90)
        assert_allclose(pairs["reference"].agg(["min", "max"]), 290)


@pytest.mark.filterwarnings("ignore:.*no pair")
def test_instants_are_not_paired_by_their_day(tmp_path):
    path = daily_wind(tmp_path)  # The cells at 140 E are seen at 06:40.
    series = hourly(maps.DAY, 140, 30, "ws (m/s)", 5)
    drifter = series.drop(columns="id").assign(lon=140 + np.arange(-31, 41) / 40)
    with pytest.warns(UserWarning, match="In 23 pair.* up to 16.3 h from the overpass"):
        assert "23 pair(s) have a station's only record" in match(path, SPEED, drifter).attrs["read_as"]["times"]
    assert match(path, SPEED, drifter, time_span="instant")["time_difference"].tolist() == [-1200]
    assert match(path, SPEED, series[:25]).empty  # It ends at the day's first midnight.


def test_a_grid_of_one_instant_a_day_is_interpolated_or_warned_of(tmp_path):
    daily = model([0, 24, 48])
    options = {"node": "descending", "local_time": 1.5}
    with pytest.warns(UserWarning, match="one field a day, and does not say that it is a mean"):
        assert_allclose(match(daily_sst(tmp_path), SST, daily, **options)["reference"], 290)
    for pairs in (
        match(daily_sst(tmp_path), SST, daily, time_span="instant", **options),
        match(daily_sst(tmp_path), SST, daily.assign_attrs(cell_methods="time: point"), **options),
    ):
        assert len(pairs)
        assert_allclose(pairs["reference"], 290 + (pairs["time"] - DAY) / pd.Timedelta(hours=10), atol=1e-3)
    with pytest.warns(UserWarning, match="no pair, because the reference has no step near the overpass"):
        match(daily_sst(tmp_path), SST, daily[:2], time_span="instant", **options)


def test_the_netcdf_of_several_datasets_claims_no_false_units(tmp_path):
    buoy = hourly(maps.DAY, 140, 30, "ws (m/s)", 5).assign(**{"dir (deg)": 80})
    with pytest.warns(UserWarning, match="not turned"):
        pairs = match(daily_wind(tmp_path), [SPEED, "wind_dir_selected"], buoy, variable=["ws", "dir"])
    save_table(pairs, tmp_path / "pairs.nc")
    attrs = xr.load_dataset(tmp_path / "pairs.nc")["difference"].attrs
    assert "units" not in attrs
    assert attrs["comment"].endswith("wind_speed_selected: m s-1; wind_dir_selected: degree")
