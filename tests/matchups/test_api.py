import datetime as dt
import json
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from PIL import Image
from satpy import DataQuery

from satpy_fy3 import FormatWarning, draw_matches, extract, match, match_statistics, read_occultations
from satpy_fy3.matchups import figure
from satpy_fy3.science.sphere import distance
from tests import files
from tests.helpers import run
from tests.matchups.helpers import HOUR, MIDNIGHT, grid, sounder, table

COLUMNS = (
    "time longitude latitude platform node station distance time_difference value reference difference "
    "dataset pixel reference_longitude reference_latitude"
)


def test_a_pair_for_each_station_and_pass(tmp_path):
    (tmp_path / "copy").mkdir()
    paths = [sounder(tmp_path, fill=[(0, 0)]), sounder(tmp_path, files.START + dt.timedelta(minutes=100))]
    records = table(
        *[("fixed", minutes, 100.01, 10, 200 + minutes / 10) for minutes in (-20, 10, 40, 95)],
        ("fixed", 1, 100.01, 10, np.nan),
        ("ship", -25, 101, 10.1, 201),
        ("ship", 5, 102, 10.2, 202),
        ("", 0, 103, 10, 203),
        ("", 1, 103, 10, 204),
        ("late", 45, 104, 10, 205),
        ("far", 0, 104, 30, 205),
    )
    pairs = match(paths, "6", records.sample(frac=1, random_state=0)).sort_values("reference")
    assert list(pairs) == COLUMNS.split()
    assert pairs["station"].tolist() == ["fixed", "ship", "", "fixed"]
    assert_allclose(pairs["difference"], [5, 4, 3, -3.5], atol=1e-4)
    assert_allclose(pairs["longitude"], [100.1, 102, 103, 100], atol=1e-4)  # The first one's nearest is fill.
    assert_allclose(pairs["time_difference"], [-600, -292, 0, 300])
    assert pairs["pixel"].tolist() == [1, 20, 30, 0]
    assert_allclose(pairs["reference_longitude"], [100.01, 102, 103, 100.01])
    assert set(pairs["node"]) == {"ascending"}


def test_ndbc_files(tmp_path):
    day = f"{files.START:%Y %m %d %H}"
    lines = (
        f"#YY  MM DD hh mm WDIR WSPD  ATMP\n#yr  mo dy hr mn degT m/s   degC\n{day} {files.START:%M}  99 99.0    MM\n"
    )
    (tmp_path / "buoy.txt").write_text(
        lines + f"{files.START + dt.timedelta(minutes=10):%Y %m %d %H %M} 999  5.0 -68.15\n"
    )
    pairs = match(sounder(tmp_path), "6", tmp_path / "buoy.txt", variable="atmp", place=(100, 10))
    assert_allclose(pairs[["reference", "time_difference"]], [[205, -600]])
    result = run(
        "match", sounder(tmp_path), "-d", "6", "--with", tmp_path / "buoy.txt", "-o", tmp_path / "p.csv", status=1
    )
    assert "--lon and --lat" in result.stderr


def test_codes_units_and_causes(tmp_path):
    path = sounder(tmp_path)
    with pytest.warns(FormatWarning, match="-999 are taken as missing"):
        assert match(path, "6", table(("a", 0, 100, 10, -999), ("a", 9, 100, 10, 205)))["reference"].tolist() == [205]
    with pytest.raises(ValueError, match="'hPa' cannot be converted to 'K'"):
        match(path, "6", table(("a", 0, 100, 10, 1), header="id,time,lon,lat,p (hPa)"))
    with pytest.warns(UserWarning, match="says that its units are 'K', but 'degC' is used"):
        assert match(path, "6", table(("a", 0, 100, 10, -60)), units="degC")["reference"].item() == pytest.approx(
            213.15
        )
    with pytest.warns(UserWarning, match="does not state its units"):
        match(path, "6", table(("a", 0, 100, 10, 200), header="id,time,lon,lat,t"))
    for rows, cause in (
        ([("a", 90, 100, 10, 200)], "time"),
        ([("a", 0, 0, 0, 200)], "distance"),
        ([("a", 0, 0, 0, 200), ("b", 90, 100, 10, 200)], "time"),
    ):
        with pytest.warns(UserWarning, match=f"because of {cause}"):
            pairs = match(path, "6", table(*rows))
        assert list(pairs) == COLUMNS.split()
        assert match_statistics(pairs)["count"].item() == len(match_statistics(pairs, "node")) == 0


def test_the_real_winds_against_their_model_wind(real_winds, tmp_path):
    with xr.open_dataset(real_winds, engine="fy3") as file:
        names = [
            f"{each}_c"
            for each in (
                "longitude",
                "latitude",
                "wind_speed",
                "wind_direction",
                "model_wind_speed",
                "model_wind_direction",
            )
        ]
        cells = file[names].reset_coords().to_dataframe()[[*names, "acq_time_c"]].dropna()
    lon, lat, speed, direction, model_speed, model_direction, time = (cells[name].to_numpy() for name in cells)
    columns = {
        "time": time,
        "lon": lon,
        "lat": lat,
        "speed (kt)": model_speed * 3600 / 1852,
        "dir": (model_direction + 180) % 360,
    }
    pd.DataFrame(columns).to_csv(path := tmp_path / "model.csv", index=False)
    with pytest.raises(ValueError, match="`directions='from'`"):
        match(real_winds, "wind_direction_c", path, variable="dir")
    turned = (direction - model_direction + 180) % 360 - 180
    pairs = match(real_winds, "wind_direction_c", path, variable="dir", directions="from")
    assert_allclose(
        match_statistics(pairs).iloc[0, [0, 2, 3]], [turned.size, turned.std(), np.sqrt(np.mean(turned**2))], rtol=1e-4
    )
    result = run(
        "match",
        real_winds,
        "-d",
        "wind_speed_c",
        "--with",
        path,
        "--variable",
        "speed",
        "--json",
        "-o",
        tmp_path / "pairs.nc",
    )
    found, apart = json.loads(result.stdout)[0], speed - model_speed
    expected = [
        apart.size,
        apart.mean(),
        apart.std(),
        np.sqrt(np.mean(apart**2)),
        np.corrcoef(speed, model_speed)[0, 1],
    ]
    assert_allclose([found[key] for key in ("count", "bias", "std", "rmse", "correlation")], expected, rtol=1e-4)
    assert_allclose(xr.load_dataset(tmp_path / "pairs.nc")["difference"].mean(), apart.mean(), rtol=1e-4)
    assert Image.open(tmp_path / "pairs.png").width > 1000


def model(path, start, **fields):
    grid = xr.Dataset(
        coords={
            "time": pd.date_range(start.date(), periods=9, freq="6h"),
            "lat": np.arange(-90, 91, 10.0),
            "lon": np.arange(0, 360, 10.0),
        }
    )
    zero = 0 * grid["time"].dt.hour + 0 * grid["lat"] + 0 * grid["lon"]
    grid.assign(
        {name: (zero + value(grid)).drop_attrs().assign_attrs(units=units) for name, (value, units) in fields.items()}
    ).to_netcdf(path)
    return path


def test_a_model_and_files_that_overlap(sample, tmp_path):
    paths = sample("fy3_mwts_l1", count=2)
    start = dt.datetime(2016, 9, 15)
    field = (lambda grid: grid["lat"] + (grid["time"] - np.datetime64(start)) / np.timedelta64(1, "h"), "degC")
    pairs = match(paths, "6", model(tmp_path / "t.nc", start, t=field))
    lines = np.unique([xr.open_dataset(path, engine="fy3")["acq_time"].values.astype("M8[s]") for path in paths])
    assert len(pairs) == 90 * lines.size < 90 * 2 * 2330
    hours = (pairs["time"] - start).dt.total_seconds() / 3600
    assert_allclose(pairs["reference"], 273.15 + pairs["latitude"] + hours, atol=1e-3)
    assert match_statistics(pairs, ["platform", "node"]).index.tolist() == [
        ("FY-3C", "ascending"),
        ("FY-3C", "descending"),
    ]
    with pytest.warns(UserWarning, match="because of time"):
        match(paths[0], "6", model(tmp_path / "old.nc", dt.datetime(2016, 9, 1), t=field))


def test_winds_from_u_and_v(sample, tmp_path):
    path = sample("fy3_windrad_l2", lines=400)
    reference = model(
        tmp_path / "uv.nc", dt.datetime(2023, 9, 15), u10=(lambda _: -3, "m s**-1"), v10=(lambda _: 4, "m s**-1")
    )
    assert_allclose(match(path, "wind_speed_c", reference)["reference"].unique(), 5)
    assert_allclose(match(path, "wind_direction_c", reference)["reference"].unique(), 323.13, atol=0.01)


def test_another_satellites_channel_is_found_by_its_frequency(sample, tmp_path):
    start = dt.datetime(2023, 9, 15, 12)
    ours, theirs = (sample("fy3_mwts_l1", satellite=each, start=start, lines=60)[0] for each in "CE")
    ours = shutil.copy(ours, tmp_path)
    a, b = (xr.load_dataset(path, engine="fy3") for path in (ours, theirs))
    with h5py.File(ours, "r+") as file:
        file["Geolocation/SensorZenith"][:, :45] = 0
    with pytest.warns(UserWarning, match="zenith angles"):
        pairs = match(ours, "6", theirs)
    assert pairs.attrs["reference"] == "FY-3E 10"
    metres = distance(
        a["longitude"].values.reshape(-1, 1),
        a["latitude"].values.reshape(-1, 1),
        b["longitude"].values.ravel(),
        b["latitude"].values.ravel(),
    )
    assert_allclose(pairs["reference"], b["10"].values.ravel()[metres.argmin(axis=1)[metres.min(axis=1) <= 33000]])
    assert 0 < len(match(ours, "6", theirs, zenith_within=5)) < len(pairs)
    with pytest.raises(ValueError, match=r"no channel like 23\.8"):
        match(theirs, "1", ours)


def test_events_and_daily_maps(sample):
    paths = sample("fy3_gnos_ie_l1", count=3)
    events = read_occultations(paths).drop_dims("altitude").to_dataframe()
    sondes = events[["time", "longitude"]].assign(
        lat=events["latitude"] - np.sign(events["latitude"]), **{"hmF2 (km)": events["peak_altitude"] / 1000 - 5}
    )
    pairs = match(paths, "peak_altitude", sondes.reset_index(drop=True))
    assert_allclose(pairs[["difference", "distance"]], [[5000, 111_195]] * 3, rtol=1e-3)
    day = sample("fy3_mwri_daily_l2", kind="sst")
    places = pd.DataFrame({"lon": range(-170, -120, 5), "lat": -10})
    at_sea = extract(day, ["sea_surface_temperature_ascending"], places).dropna().iloc[0]
    times = [at_sea["time"] + pd.Timedelta(hours=hours) for hours in (-1, 0, 20, 24)]
    buoy = pd.DataFrame(
        {
            "id": "a",
            "time": times,
            "lon": at_sea["longitude"],
            "lat": at_sea["latitude"],
            "sst (K)": [291, 292, 293, 294],
        }
    )
    local_time = (20 + at_sea["longitude"] / 15) % 24
    with pytest.warns(UserWarning, match="as declared"):
        pair = match(day, "sea_surface_temperature_ascending", buoy, local_time=local_time).iloc[0]
    assert (pair["reference"], pair["value"], pair["node"]) == (
        293,
        at_sea["sea_surface_temperature_ascending"],
        "ascending",
    )


@given(st.integers(0, 99), st.floats(0, 360))
def test_statistics_of_directions_do_not_depend_on_where_north_is(seed, turn):
    random = np.random.default_rng(seed)
    reference, difference = random.uniform(0, 360, 200), random.normal(5, 20, 200)

    def statistics(turn):
        pairs = pd.DataFrame({"value": (reference + difference + turn) % 360, "reference": (reference + turn) % 360})
        pairs.attrs["cycle"] = 360
        return match_statistics(pairs.assign(difference=difference))

    assert_allclose(statistics(turn), statistics(0))
    assert 0.8 < statistics(0)["correlation"].item() < 0.95  # In theory it is 0.885.


@pytest.mark.parametrize(("column", "value"), [("t_degC", -68.15), ("T K", 205), ("t [°F]", -90.67)])
def test_a_unit_at_the_end_of_a_name(tmp_path, column, value):
    pairs = match(sounder(tmp_path), "6", table(("a", 0, 100, 10, value), header=f"id,time,lon,lat,{column}"))
    assert_allclose(pairs["reference"], 205)


def test_ndbcs_latest_observations(tmp_path):
    (tmp_path / "latest.txt").write_text(
        "#STN     LAT      LON  YYYY MM DD hh mm WDIR WSPD   GST WVHT  DPD APD MWD   PRES  PTDY  ATMP\n"
        "#text    deg      deg   yr mo day hr mn degT  m/s   m/s   m   sec sec degT   hPa   hPa  degC\n"
        f"41001  10.00   100.00 {files.START:%Y %m %d %H %M}  40   7.0    MM   MM  MM   MM  MM 1013.9    MM  -68.15\n"
        f"41002  10.00   101.00 {files.START:%Y %m %d %H %M}  MM    MM    MM   MM  MM   MM  MM     MM    MM    MM\n"
    )
    pairs = match(sounder(tmp_path), "6", tmp_path / "latest.txt", variable="ATMP")
    assert (pairs["station"].tolist(), pairs["reference"].round(3).tolist()) == (["41001"], [205])


def test_several_datasets_with_others_kept(tmp_path):
    records = table(
        ("a", 0, 100.5, 10, 205, -70), ("b", 0, 102, 10.1, 204, -69), header="id,time,lon,lat,x (K),y (degC)"
    )
    records.to_csv(tmp_path / "in.csv", index=False)
    keep = ["land_sea_mask", "satellite_zenith_angle", "7", "pixel2=2*longitude"]
    pairs = match(sounder(tmp_path), ["6", "7"], records, variable=["x", "y"], keep=keep)
    assert list(pairs)[15:] == [*keep[:3], "pixel2"]
    by_dataset = pairs.sort_values(["dataset", "station"])
    assert_allclose(
        by_dataset[["difference", "7", "pixel2"]].T, [[1, 2, 3.85, 2.85], [207] * 4, [201, 204] * 2], atol=1e-4
    )
    assert pairs["land_sea_mask"].dtype == "Int64"
    assert match_statistics(pairs)["bias"].round(2).to_dict() == {"6": 1.5, "7": 3.35}
    assert "7: degC" in pairs.attrs["read_as"]["units"]
    with pytest.raises(ValueError, match="once for each"):
        match(sounder(tmp_path), ["6", "7", "8"], records, variable=["x", "y"])
    with pytest.raises(ValueError, match="one dataset at a time"):
        draw_matches(pairs)
    options = ["-d", 6, "-d", 7, "--variable", "x", "--keep", "land_sea_mask", "--with", tmp_path / "in.csv"]
    printed = run("match", sounder(tmp_path), *options, "-o", tmp_path / "p.nc").stdout
    assert all(
        words in printed for words in ("6 minus x, in K", "7 minus x", "station:  the column id", "left out: nothing")
    )
    assert sorted(path.name for path in tmp_path.glob("p*")) == ["p.nc", "p_6.png", "p_7.png"]
    stored = xr.load_dataset(tmp_path / "p.nc")
    assert stored["dataset"].values.tolist() == ["6", "7", "6", "7"]
    assert stored.attrs["reference_variable"] == "the column x (K)"
    rows = json.loads(run("match", sounder(tmp_path), *options, "-o", tmp_path / "p.csv", "--json").stdout)
    assert [(row["dataset"], round(row["bias"], 2)) for row in rows if row["node"] == "all"] == [("6", 1.5), ("7", 2.5)]


def test_classes_have_pairs_but_no_bias_and_are_not_interpolated(tmp_path):
    classes = grid(MIDNIGHT + np.arange(0, 48, 12) * HOUR, [1] * 4, units="1", flag_values=[1, 3])
    classes["t"][:, :, 11] = 3  # at 110 E
    pairs = match(sounder(tmp_path), "land_sea_mask", classes)
    assert pairs["reference"].tolist() == np.where(pairs["longitude"] < 105, 1, 3).tolist()
    assert pairs["difference"].isna().all()
    assert match_statistics(pairs).iloc[0].dropna().to_dict() == {"count": len(pairs)}
    assert any("are equal" in text.get_text() for text in draw_matches(pairs).texts)


def test_a_satellite_is_not_paired_with_itself(sample, tmp_path):
    start = dt.datetime(2023, 9, 15, 12)
    for satellite in "CE":
        shutil.copy(sample("fy3_mwts_l1", satellite=satellite, start=start, lines=60)[0], tmp_path)
    pairs = match(tmp_path, "6", tmp_path, satellite="FY-3C", zenith_within=5)
    assert (pairs.attrs["reference"], len(pairs) > 0) == ("FY-3E 10", True)
    (own,) = tmp_path.glob("FY3C*")
    with pytest.warns(UserWarning, match="never paired with itself"):
        assert match(own, "6", own).empty
    assert len(match(own, "6", own, variable="7"))


def test_a_limb_adjusted_channel_is_adjusted_on_both_sides(sample, tmp_path):
    (ours,) = sample("fy3_mwts_l1", satellite="E", lines=900)
    twin = shutil.copy(ours, tmp_path / ours.name.replace("FY3E", "FY3F"))
    with h5py.File(twin, "r+") as file:
        file.attrs["Satellite Name"] = np.bytes_("FY-3F")
    with pytest.warns(UserWarning, match="copies of each other"):
        pairs = match(ours, DataQuery(name="10", modifiers=("limb_adjusted",)), twin)
    assert len(pairs) > 80_000
    assert not pairs["difference"].any()


def test_no_neighbour_stands_in_where_the_radar_has_no_echo(sample, tmp_path):
    path = shutil.copy(sample("fy3_pmr_l2", lines=40)[0], tmp_path)
    with h5py.File(path, "r+") as file:
        file["SLV/zFactorCorrectedNearSurface"][:] = np.where(np.arange(59) == 30, 45, -9999.9)
    swath = xr.load_dataset(path, engine="fy3").isel(y=20)
    places = {"lon": swath["longitude"].values[29:31], "lat": swath["latitude"].values[29:31]}
    radars = pd.DataFrame({"id": ["beside", "below"], "time": swath["acq_time"].values, **places, "z (dBZ)": 40})
    assert match(path, "reflectivity", radars)["station"].tolist() == ["below"]
    with pytest.warns(UserWarning, match="have no echo"):
        match(path, "reflectivity", radars[:1])


def test_reversed_winds_have_a_bias_of_180_degrees_and_no_white_map(monkeypatch):
    count = 4000
    lons, lats = np.random.default_rng(0).uniform(0, 10, (2, count))
    differences = np.where(np.arange(count) % 2, 179.0, -177.0)
    pairs = pd.DataFrame({"longitude": lons, "latitude": lats, "value": 10.0, "reference": (10 - differences) % 360})
    pairs = pairs.assign(difference=differences, time=files.START, platform="FY-3E")
    pairs.attrs["cycle"] = 360
    assert_allclose(match_statistics(pairs)[["bias", "std"]], [[-179, 2]])
    drawn = []
    monkeypatch.setattr(figure, "draw_basemap", lambda axes, area, image: drawn.append(image))
    draw_matches(pairs)
    cells = drawn[0].reshape(-1, 4)
    assert (cells[:, 3] > 0).sum() > 100
    assert cells[cells[:, 3] > 0, :3].sum(axis=1).max() < 250


def test_the_picture_names_both_sides_in_one_unit(tmp_path):
    records = table(("a", 0, 100.5, 10, -68), ("b", 0, 102, 10.1, -69), header="id,time,lon,lat,air (degC)")
    picture = draw_matches(match(sounder(tmp_path), "6", records))
    both, by_value, by_pixel = picture.axes[1:4]
    assert both.get_xlabel() == "reference: air (K)"
    assert both.get_ylabel() == by_value.get_xlabel()
    assert by_value.get_ylabel() == "FY-3 minus the reference (K)"
    assert_allclose(by_pixel.collections[0].get_offsets(), [[5, 0.85], [20, 1.85]], atol=1e-4)
    assert not any("degC" in text.get_text() for text in picture.texts)
