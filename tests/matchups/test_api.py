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

from satpy_fy3 import FormatWarning, extract, match, match_statistics, read_occultations
from satpy_fy3.science.sphere import distance
from tests import files
from tests.helpers import run

COLUMNS = "time longitude latitude platform node station distance time_difference value reference difference"


def sounder(folder, start=files.START, fill=()):
    """Channel 6 is 206 K, at 10 N and 100 E onwards in steps of 0.1 degrees."""
    datasets = files.mwts(start=start)
    for line, pixel in fill:
        datasets["Data/Earth_Obs_BT"][0][5, line, pixel] = 0
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def table(*rows, header="station,time,lon,lat,t (K)"):
    cells = [(name, files.START + dt.timedelta(minutes=minutes), *rest) for name, minutes, *rest in rows]
    return pd.DataFrame(cells, columns=header.split(","))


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
    assert pairs["station"].tolist() == ["fixed", "ship", "", "", "fixed"]
    assert_allclose(pairs["difference"], [5, 4, 3, 2, -3.5], atol=1e-4)
    assert_allclose(pairs["longitude"], [100.1, 102, 103, 103, 100], atol=1e-4)  # The first one's nearest is fill.
    assert_allclose(pairs["time_difference"], [-600, -292, 0, -60, 300])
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
    with pytest.raises(ValueError, match="says that its units are 'K'"):
        match(path, "6", table(("a", 0, 100, 10, 1)), units="degC")
    with pytest.warns(UserWarning, match="does not state its units"):
        match(path, "6", table(("a", 0, 100, 10, 1), header="id,time,lon,lat,t"))
    for rows, cause in (
        ([("a", 90, 100, 10, 1)], "time"),
        ([("a", 0, 0, 0, 1)], "distance"),
        ([("a", 0, 0, 0, 1), ("b", 90, 100, 10, 1)], "time"),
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
        {"id": "a", "time": times, "lon": at_sea["longitude"], "lat": at_sea["latitude"], "sst (K)": [1, 2, 3, 4]}
    )
    pair = match(day, "sea_surface_temperature_ascending", buoy).iloc[0]
    assert (pair["reference"], pair["value"], pair["node"]) == (
        3,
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
