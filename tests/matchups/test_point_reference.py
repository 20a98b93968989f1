"""Tables and other points as references."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyproj import CRS, Proj

from satpy_fy3 import FormatError, FormatWarning, UsageError, match, match_statistics, read_occultations, save_table
from satpy_fy3.ancillary import records
from satpy_fy3.matchups import points
from satpy_fy3.matchups.conversion import sense_in
from tests.helpers import run
from tests.matchups.helpers import nearest, placed

NOON = pd.Timestamp("2021-09-04 12:00")
MINUTE = pd.Timedelta(minutes=1)


@pytest.fixture
def swath(tmp_path):
    """Samples 0.2 degrees apart, from 100 to 109.8 E and from 10 to 13.8 N."""
    return placed(tmp_path, NOON, *np.meshgrid(100 + np.arange(50) / 5, 10 + np.arange(20) / 5))


def written(folder, text, encoding="utf-8"):
    (folder / "table.txt").write_text(text, encoding)
    return folder / "table.txt"


@pytest.mark.parametrize(
    "text",
    [
        "# Global Ionospheric Radio Observatory\n#\n# Time CS t(K) QD\n2021-09-04T12:00:00.000Z 90 205 //",
        "Site,Date(dd:mm:yyyy),Time(hh:mm:ss),Day_of_Year,Day_of_Year(Fraction),t (K)\n"
        "A,04:09:2021,12:00:00,247,247.5,205",
        "Station_Id_C Year_Data Mon_Data Day_Data Hour_Data t(K)\n45004 2021 9 4 12 205",
        "time,t (K)\n4 Sep 2021 12:00,205",
        "date;hour;t (K)\nSeptember 4, 2021;12;205",
        "date (mm/dd/yyyy),time,t (K)\n09/04/2021,12:00,205",
        "Times are in Beijing time\ntime,t (K)\n2021-09-04 20:00,205",
        "Local time is given too\ntime,t (K)\n2021-09-04 20:00+08:00,205",
        "Land surface temperature (LST)\ntime,t (0.1℃)\n2021-09-04 12:00,-681.5",
    ],
)
def test_tables_of_some_networks(swath, tmp_path, text):
    pairs = match(swath, "6", written(tmp_path, text), variable="t", place=(100, 10))
    assert_allclose(pairs[["reference", "time_difference"]], [[205, 0]])


def test_remarks_and_a_western_code_page(swath, tmp_path):
    text = "station,time,lon,lat,t (°C),Remarks\nSão Tomé,2021-09-04 12:00,100,10,-68.15,checked"
    with pytest.warns(FormatWarning, match="Windows-1252"):
        pairs = match(swath, "6", written(tmp_path, text, "cp1252"))
    assert (pairs["station"].item(), pairs["reference"].round(2).item()) == ("São Tomé", 205)


@pytest.mark.parametrize("title", ["Times are in Local Standard Time (LST)", "Time zone: CST", "时间为当地时间"])
def test_local_time_needs_its_zone(swath, tmp_path, title):
    path = written(tmp_path, f"{title}\ntime,t (K)\n2021-09-04 12:00,200\n2021-09-04 20:00,205")
    with pytest.raises(FormatError, match="`time_zone=`"):
        match(swath, "6", path, place=(100, 10))
    pairs = match(swath, "6", path, place=(100, 10), time_zone="+08:00")
    assert (pairs["reference"].item(), pairs.attrs["read_as"]["times"]) == (205, "instants; in UTC+08:00, as declared")


def test_the_users_columns_and_zone_win(swath, tmp_path):
    path = written(tmp_path, "name,float,time,seen,x,y,t (K)\nno,A7,1999-01-01,2021-09-04T09:00Z,100,10,205")
    columns = [
        "--column",
        "station=float",
        "--column",
        "time=Seen",
        "--column",
        "longitude=x",
        "--column",
        "latitude=y",
    ]
    result = run("match", swath, "-d", 6, "--with", path, *columns, "--time-zone", "-03:00", "-o", tmp_path / "p.csv")
    assert "times are in UTC, but UTC-03:00 is used" in result.stderr
    assert pd.read_csv(tmp_path / "p.csv")[["station", "time_difference"]].values.tolist() == [["A7", 0]]
    with pytest.raises(FormatError, match="nowhere"):
        match(swath, "6", path, columns={"station": "nowhere"})
    with pytest.raises(UsageError, match="role"):
        match(swath, "6", path, columns={"height": "x"})


@pytest.mark.parametrize("names", [None, "SHIP", "X"])
def test_a_fixed_place_is_one_station_and_distant_places_are_not(swath, names):
    places = pd.DataFrame({"lon": [100, 103, 106.001], "lat": 11})
    table = places.merge(
        pd.DataFrame({"time": NOON + np.arange(-25, 30, 12) * MINUTE, "t (K)": range(201, 206)}), "cross"
    )
    pairs = match(swath, "6", table if names is None else table.assign(station=names))
    assert_allclose(pairs[["reference_longitude", "reference"]], [[100, 203], [103, 203], [106.001, 203]])


def test_a_buoy_without_a_name_may_swing(swath):
    table = pd.DataFrame(
        {"time": NOON + np.arange(3) * MINUTE, "lon": [101, 101.002, 101.004], "lat": 10, "t (K)": 205}
    )
    assert len(match(swath, "6", table)) == 1


@pytest.mark.parametrize(("title", "columns"), [("depth (m)", None), ("pres (decibar)", None), ("z", {"depth": "z"})])
def test_a_profile_gives_the_level_nearest_the_surface(swath, title, columns):
    times = NOON + np.array([0, 0, 9, 9]) * MINUTE  # A float times each level on its way up.
    table = pd.DataFrame(
        {"time": times, "lon": 100, "lat": 10, title: [1400, 500, 4, 1], "t (K)": [200, 201, 202, np.nan]}
    )
    pairs = match(swath, "6", table, columns=columns)
    assert (pairs["reference"].tolist(), pairs.attrs["read_as"]["level"][-6:]) == ([202], "at 4 m")
    with pytest.warns(UserWarning, match="over 20 m"):
        assert match(swath, "6", table[:2], columns=columns)["reference"].tolist() == [201]
    with pytest.warns(UserWarning, match="1 record.s. repeat a station's place and time"):
        match(swath, "6", table, variable="t", columns={"depth": ""})


@pytest.fixture
def winds(sample):
    """A file, and a station below its middle."""
    (path,) = sample("fy3_windrad_l2", lines=200)
    cells = xr.load_dataset(path, engine="fy3", group="c")
    line, pixel = np.argwhere(np.isfinite(cells["wind_direction_c"].values))[500]
    cell = cells.isel(y=line, x=pixel)
    place = {"lon": cell["longitude_c"].item(), "lat": cell["latitude_c"].item()}
    return path, pd.DataFrame({"time": cell["acq_time"].values + np.array([0, 5, 9], "m8[m]"), **place}), cell


@pytest.mark.parametrize("code", [999017, 990, -888, -9, 32744, 1e35])
def test_a_code_is_no_direction(winds, code):
    path, station, cell = winds
    comes_from = (cell["wind_direction_c"].item() + 180) % 360
    with pytest.warns(UserWarning, match="left out as impossible"):
        pairs = match(path, "wind_direction_c", station.assign(dir_from=[code, comes_from, 0]))
    assert_allclose(pairs[["difference", "time_difference"]], [[0, -300]], atol=1e-3)
    assert pairs.attrs["read_as"]["left_out"].endswith("1 impossible")


@pytest.mark.filterwarnings("ignore:.*differ grossly")
def test_limits_apply_in_the_datasets_units(winds):
    path, station, _ = winds
    assert match(path, "wind_speed_c", station.assign(speed_kt=99))["reference"].round(1).item() == 50.9
    with pytest.warns(UserWarning, match="2 value"):
        assert match(path, "wind_speed_c", station.assign(speed_mps=[99, -9, 7]))["reference"].item() == 7
    assert match(path, "wind_direction_c", station.assign(dir_to=[-10, -20, 30]))["reference"].item() == 350


def test_the_users_sense_wins_and_opposite_directions_are_warned_of(winds):
    path, station, cell = winds
    with pytest.warns(UserWarning, match="directions") as caught:
        match(path, "wind_direction_c", station.assign(dir_to=cell["wind_direction_c"].item()), directions="from")
    assert ["'from' is used instead" in str(caught[0].message), "opposite" in str(caught[1].message)] == [True, True]


@pytest.mark.parametrize(
    ("sense", "descriptions"),
    [
        ("", ["dir_0_to_360", "0° to 360° (deg)", "referenced to true north", "degrees from north", "from 0 to 360"]),
        (
            "from",
            ["Wind from direction relative true north", "dir (from, deg)", "coming from, relative to north", "来向"],
        ),
        ("towards", ["wind_to_direction", "dir_to", "direction towards which it blows", "blowing to (deg)"]),
    ],
)
def test_the_sense_that_words_state(sense, descriptions):
    assert {sense_in(description) for description in descriptions} == {sense}


@pytest.mark.filterwarnings("ignore:.*differ grossly")
def test_a_gauges_sum_belongs_to_its_hour(sample):
    (path,) = sample("fy3_pmr_l2", lines=10, start=dt.datetime(2023, 9, 15, 8, 20))
    ray = xr.load_dataset(path, engine="fy3").isel(y=5, x=30)
    place = {"lon": ray["longitude"].item(), "lat": ray["latitude"].item()}
    gauge = pd.DataFrame({"time": ["2023-09-15 08:00", "2023-09-15 10:00"], **place, "rain (mm)": [1, 6]})
    with pytest.raises(UsageError, match="time_span='1h before'"):
        match(path, "rain_rate", gauge)
    assert match(path, "rain_rate", gauge, time_span="2h before")["reference"].item() == pytest.approx(3)
    assert match(path, "rain_rate", gauge, time_span="30min after")["reference"].item() == pytest.approx(2)
    with pytest.warns(UserWarning, match="because of time"):
        match(path, "rain_rate", gauge, time_span="1h before")
    with pytest.warns(UserWarning, match="impossible"):  # CMA's code for a trace
        assert match(
            path, "rain_rate", gauge.drop(columns="rain (mm)").assign(**{"r (0.1 mm)": 32700}), time_span="day"
        ).empty


def stations_in_netcdf(form):
    """Station a has 201 and 202 K, and b has 203 and 204 K. The second value of each is at noon."""
    times = NOON + np.array([-20, 0]) * MINUTE
    stations = {
        "name": ("n", [b"a", b"b"], {"cf_role": "timeseries_id"}),
        "lon": ("n", [101, 102.0]),
        "lat": ("n", [10, 10.0]),
    }
    values = np.array([[201, 202], [203, 204.0]])
    if form == "orthogonal":
        return xr.Dataset({"t": (("n", "time"), values), **stations}, {"time": times})
    ragged = {"t": ("obs", values.ravel()), "time": ("obs", np.tile(times, 2)), **stations}
    if form == "contiguous":
        return xr.Dataset({**ragged, "size": ("n", [2, 2], {"sample_dimension": "obs"})})
    return xr.Dataset({**ragged, "index": ("obs", [0, 0, 1, 1], {"instance_dimension": "n"})})


@pytest.mark.parametrize("form", ["orthogonal", "contiguous", "indexed"])
def test_stations_in_netcdf(swath, tmp_path, form):
    stations_in_netcdf(form).to_netcdf(tmp_path / "stations.nc")
    pairs = match(swath, "6", tmp_path / "stations.nc", variable="t", units="K")
    assert pairs[["station", "reference"]].values.tolist() == [["a", 202], ["b", 204]]


def test_values_that_their_flag_calls_bad(swath):
    stations = stations_in_netcdf("orthogonal")
    stations["t"].attrs = {"ancillary_variables": "qc", "units": "K"}
    stations["qc"] = ("n", "time"), [[1, 4], [1, 1]], {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    pairs = match(swath, "6", stations)
    assert (sorted(pairs["reference"]), pairs.attrs["read_as"]["left_out"][-21:]) == (
        [201, 204],
        "1 marked as bad by qc",
    )


def test_a_polar_grid_by_its_projection_or_its_positions(tmp_path):
    x = np.arange(-2, 3) * 100.0
    lons, lats = Proj("EPSG:3413")(*np.meshgrid(1000 * x, 1000 * (x - 900)), inverse=True)
    swath = placed(tmp_path, NOON, lons, lats)
    values = 200 + np.arange(25.0).reshape(1, 5, 5)
    field = xr.Dataset({"t": (("time", "y", "x"), values, {"units": "K", "grid_mapping": "crs"})}, {"time": [NOON]})
    by_positions = field.assign_coords(lon=(("y", "x"), lons % 360), lat=(("y", "x"), lats))
    projected = field.assign_coords(x=("x", x, {"units": "km"}), y=("y", x - 900, {"units": "km"}))
    for reference in (by_positions, projected.assign(crs=((), 0, CRS("EPSG:3413").to_cf()))):
        pairs = match(swath, "6", reference)
        assert pairs.sort_values(["time", "pixel"])["reference"].tolist() == values.ravel().tolist()
        assert pairs["distance"].max() < 2


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 999))
def test_pairs_equal_a_search_by_brute_force_however_the_table_is_cut(swath, monkeypatch, seed):
    monkeypatch.setattr(records, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(points, "_ROWS_IN_A_BLOCK", 11)
    random = np.random.default_rng(seed)
    stations = pd.DataFrame(
        {"id": list("abcdefgh"), "lon": random.uniform(99, 111, 8), "lat": random.uniform(9, 14, 8)}
    )
    table = stations.sample(40, replace=True, random_state=seed).reset_index(drop=True)
    table["time"] = NOON + pd.to_timedelta(random.choice(14_400, 40, replace=False) - 7200.25, "s")
    table["t (K)"] = np.where(random.random(40) < 0.2, np.nan, random.uniform(200, 210, 40))
    cells = xr.load_dataset(swath, engine="fy3")
    sample, metres = nearest(
        table["lon"], table["lat"], cells["longitude"].values.ravel(), cells["latitude"].values.ravel()
    )
    expected = table.assign(apart=abs(cells["acq_time"].values[sample // 50] - table["time"]))[metres <= 30e3].dropna()
    expected = expected[expected["apart"] <= 30 * MINUTE].sort_values("apart").groupby("id")["t (K)"].first()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "There is no pair")
        pairs = match(swath, "6", pd.concat([table, table[:9]]), radius=30e3)
    assert dict(zip(pairs["station"], pairs["reference"], strict=True)) == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    ("dataset", "titles"), [("wind_speed_c", ("speed_kt", "speed_ms")), ("wind_direction_c", ("dir_from", "dir_to"))]
)
def test_tables_that_differ_in_their_units_or_sense_are_refused(winds, tmp_path, dataset, titles):
    path, station, _ = winds
    for title in titles:
        station.assign(**{title: 10}).to_csv(tmp_path / f"{title}.csv", index=False)
    with pytest.raises(UsageError, match="one by one"):
        match(path, dataset, tmp_path)


@pytest.mark.filterwarnings("ignore:.*differ grossly")
def test_small_codes_are_not_rounding_errors_nor_directions(winds, sample):
    path, station, _ = winds
    with pytest.warns(UserWarning, match="2 value"):
        assert match(path, "wind_direction_c", station.assign(dir_to=[-9, -1, 30]))["reference"].item() == 30
    events = sample("fy3_gnos_ie_l1", count=3)
    sondes = read_occultations(events)[["time", "longitude", "latitude"]].to_dataframe().reset_index(drop=True)
    with pytest.warns(UserWarning, match="2 value"):
        assert (
            len(
                match(
                    events,
                    "peak_electron_density",
                    sondes[["time", "longitude", "latitude"]].assign(**{"n (cm-3)": [-1, -888, 5e5]}),
                )
            )
            == 1
        )


def test_a_masts_wind_is_that_nearest_10_m(winds):
    path, station, _ = winds
    place = station.iloc[0]
    mast = xr.DataArray([[4.8, 6, 8]], {"time": [place["time"]], "height": [2, 10, 100]}, attrs={"units": "m/s"})
    assert match(path, "wind_speed_c", mast.assign_coords(lon=place["lon"], lat=place["lat"]))["reference"].item() == 6


def test_points_follow_the_rules_for_spans_and_forecasts_and_conflicts_are_told(swath, tmp_path):
    def station(name, value, hours=None, lead=0):
        point = xr.Dataset({"t": ("time", [value], {"units": "K"})}, {"time": [NOON], "lon": 100.0, "lat": 10.0})
        point = point.assign_coords(valid_time=point["time"], step=lead)
        if hours:
            point["bounds"] = ("time", "nv"), [[NOON - 60 * hours * MINUTE, NOON + MINUTE]]
            point["valid_time"].attrs["bounds"] = "bounds"
            point["valid_time"].encoding["units"] = "minutes since 2021-01-01"
        point.to_netcdf(tmp_path / f"{name}.nc")
        return tmp_path / f"{name}.nc"

    assert match(swath, "6", [station("a", 200.0, hours=12), station("b", 205.0, hours=1)])["reference"].item() == 205
    assert match(swath, "6", [station("c", 200.0, lead=120), station("d", 205.0, lead=2)])["reference"].item() == 205
    with pytest.warns(UserWarning, match="repeat a station's place and time"):
        match(swath, "6", [station("e", 200.0), station("f", 205.0)])
    with pytest.raises(FormatError, match="no variable 'nope'"):
        match(swath, "6", tmp_path / "e.nc", columns={"station": "nope"})


def test_saved_directions_keep_their_circular_correlation(tmp_path):
    pairs = pd.DataFrame(
        {"time": NOON, "value": [10.0, 100, 200, 300], "reference": [20.0, 90, 230, 290], "dataset": "wind_direction_c"}
    )
    pairs["difference"] = pairs["value"] - pairs["reference"]
    save_table(pairs, tmp_path / "pairs.csv")
    pairs.attrs["cycle"] = 360
    assert_allclose(match_statistics(pd.read_csv(tmp_path / "pairs.csv")), match_statistics(pairs))
