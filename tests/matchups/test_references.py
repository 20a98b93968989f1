"""Real references, each compared with plain xarray, pandas or ecCodes. FY-3's side is synthetic, and is put on them."""

import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import match
from satpy_fy3.samples import write_samples
from tests.matchups.helpers import moved, nearest, placed

pytestmark = pytest.mark.filterwarnings("ignore:.*differ grossly")


@pytest.fixture
def real(data):
    return lambda pattern: next((data / "real" / "references").glob(pattern))


@pytest.fixture
def swath_at(tmp_path):
    def write(product, start, lon, lat):
        return moved(write_samples(product, tmp_path, start=pd.Timestamp(start).to_pydatetime(), lines=30)[0], lon, lat)

    return write


def nearest_record(series, time):
    series = series.dropna()
    return series.iloc[abs(series.index - time).argmin()]


def test_ndbc(real, swath_at):
    table = pd.read_csv(real("46097*"), sep=r"\s+", skiprows=[1])
    table.index = pd.to_datetime(table.iloc[:, :5].set_axis(["year", "month", "day", "hour", "minute"], axis=1))
    winds = swath_at("fy3_windrad_l2", "2019-08-17 08:04", -124.3, 44.6)
    names = ["wind_speed_c", "wind_direction_c"]
    pairs = match(winds, names, real("46097*"), variable=["WSPD", "WDIR"], place=(-124.3, 44.6), directions="from")
    record = nearest_record(table, pairs["time"][0])
    assert_allclose(pairs["reference"], [record["WSPD"], (record["WDIR"] + 180) % 360])


def test_a_buoy_from_erddap_is_one_station(real, tmp_path):
    table = pd.read_csv(real("buoy.csv"), skiprows=[1], index_col="time", parse_dates=True).tz_convert(None)
    pairs = match(
        placed(tmp_path, "2022-02-01 10:40", [[-121.66] * 2] * 2, [[34.7] * 2, [34.8] * 2]), "6", real("buoy.csv")
    )
    assert_allclose(pairs["reference"], [nearest_record(table["wtmp"], pairs["time"][0]) + 273.15])


def test_ismn_through_pandas(real, tmp_path):
    names = {0: "date", 1: "time", 6: "station", 7: "lat", 8: "lon", 10: "depth", 12: "moisture", 13: "flag"}
    ismn = pd.read_csv(real("COSMOS*"), sep=r"\s+", header=None).rename(columns=names)[list(names.values())]
    swath = placed(tmp_path, "2018-03-05 07:40", [[-97.5] * 2] * 2, [[36.6] * 2, [36.7] * 2])
    with pytest.warns(UserWarning, match="are not known"):
        pairs = match(swath, "x=CHANNEL_6/CHANNEL_7*sqrt(0.1)", ismn)
    expected = ismn.query("date == '2018/03/05' and time == '08:00'")
    assert pairs[["station", "reference"]].values.tolist() == expected[["station", "moisture"]].values.tolist()


def test_a_platform_of_copernicus_marine(real, swath_at):
    platform = xr.load_dataset(real("AR_TS*")).isel(DEPTH=0)
    winds = swath_at(
        "fy3_windrad_l2", "2023-08-20 02:47", platform["LONGITUDE"][0].item(), platform["LATITUDE"][0].item()
    )
    pairs = match(winds, ["wind_speed_c", "wind_direction_c"], real("AR_TS*"))
    record = platform.sel(TIME=pairs["time"][0], method="nearest")
    assert_allclose(pairs["reference"], [record["WSPD"], (record["WDIR"] + 180) % 360])
    assert (set(pairs["station"]), pairs.attrs["read_as"]["station"]) == ({"Draugen"}, "Draugen")


def test_ascats_swath(real, swath_at):
    ascat = xr.load_dataset(real("ascat*"))
    cells = ascat[["time", "wind_speed", "wind_dir"]].to_dataframe().dropna()
    middle = cells.iloc[len(cells) // 2]
    winds = swath_at("fy3_windrad_l2", middle["time"], (middle["lon"] + 180) % 360 - 180, middle["lat"])
    ours = xr.load_dataset(winds, engine="fy3", group="c")[["wind_direction_c"]].to_dataframe().dropna()
    cells = cells[abs(cells["time"] - middle["time"]) < pd.Timedelta("5 min")]
    sample, metres = nearest(cells["lon"], cells["lat"], ours["longitude_c"].to_numpy(), ours["latitude_c"].to_numpy())
    expected = cells.assign(value=ours["wind_direction_c"].to_numpy()[sample])[metres < 10e3].sort_values(
        ["lat", "lon"]
    )
    assert len(expected) > 20
    for reference in (real("ascat*"), ascat):
        pairs = match(winds, "wind_direction_c", reference, variable="wind_dir", directions="towards", radius=10e3)
        pairs = pairs.sort_values(["reference_latitude", "reference_longitude"])
        assert_allclose(pairs[["value", "reference"]], expected[["value", "wind_dir"]] % 360, atol=1e-4)


def test_stage_ivs_hourly_sums(real, swath_at):
    (sums,) = xr.load_dataset(real("test_stageiv*")).data_vars.values()
    hour = sums.isel(time=10)
    radar = swath_at("fy3_pmr_l2", hour["time"].values - np.timedelta64(50, "m"), -77.8, 35)
    with pytest.warns(UserWarning, match="the 1 h before its time"):
        pairs = match(radar, "rain_rate", real("test_stageiv*"), radius=3e3)
    cell, metres = nearest(
        pairs["reference_longitude"],
        pairs["reference_latitude"],
        hour["lon"].values.ravel(),
        hour["lat"].values.ravel(),
    )
    assert (metres.max() < 1, len(set(cell)) == len(pairs) > 1000, pairs["reference"].max() > 10) == (True, True, True)
    assert_allclose(pairs["reference"], hour.values.ravel()[cell], rtol=1e-6)


def test_imerg_is_read_on_the_date_that_it_is_of(real, swath_at, tmp_path):
    """The file is older than FY-3, so 20 years are added. It has no rain rate, so its chance of liquid rain is used."""
    path = shutil.copyfile(real("3B-HHR*"), tmp_path / "imerg.HDF5")
    with h5py.File(path, "r+") as file:
        for name in ("Grid/time", "Grid/time_bnds"):
            file[name][:] += 7305 * 86400
    imerg = xr.load_dataset(path, group="Grid", decode_times=False).isel(time=0)
    radar = swath_at("fy3_pmr_l2", "2020-06-01 00:25", -178.8, -89.3)
    with pytest.warns(UserWarning, match="are not known"):
        pairs = match(radar, "x=sqrt(rain_rate)", path, variable="probabilityLiquidPrecipitation")
    places = {"lon": xr.DataArray(pairs["longitude"].values), "lat": xr.DataArray(pairs["latitude"].values)}
    expected = imerg["probabilityLiquidPrecipitation"].interp(places)
    assert expected.count() > 100
    assert_allclose(pairs["reference"], expected, atol=1e-3)
    assert "mean of the interval of 30 min" in pairs.attrs["read_as"]["times"]
    with pytest.warns(UserWarning, match="because of time. The reference is 0.2 hours"):
        match(
            swath_at("fy3_pmr_l2", "2020-06-01 00:42", -178.8, -89.3),
            "rain_rate",
            path,
            variable="precipitation",
        )


def test_oisst(real, tmp_path):
    """The file is older than FY-3, so its date is changed."""
    oisst = xr.load_dataset(real("oisst*")).assign_coords(time=[np.datetime64("2020-12-31", "ns")])
    swath = placed(tmp_path, "2020-12-31 21:00", *np.meshgrid(np.arange(-170, -120, 3.3), np.arange(-9, 9, 1.7)))
    pairs = match(swath, "6", oisst, variable="sst")
    places = {"lon": xr.DataArray(pairs["longitude"].values % 360), "lat": xr.DataArray(pairs["latitude"].values)}
    assert len(pairs) > 150
    assert_allclose(pairs["reference"], oisst["sst"].squeeze().interp(places) + 273.15, atol=1e-3)
    (ice,) = write_samples("fy3_mwri_daily_l2", tmp_path, kind="sic", start=pd.Timestamp("2020-12-31").to_pydatetime())
    with pytest.warns(UserWarning, match="but '1' is used"):
        pairs = match(
            ice,
            "sea_ice_concentration_north",
            oisst,
            variable="ice",
            units="1",
            where="latitude > 80 and latitude < 88",
        )
    assert 80 < pairs["reference"].mean() < pairs["reference"].max() <= 100


def test_a_whole_gfs_forecast(real, swath_at):
    program = """
import eccodes, json, sys
eccodes.codes_grib_multi_support_on()
found = {}
with open(sys.argv[1], "rb") as file:
    while message := eccodes.codes_grib_new_from_file(file):
        if (name := eccodes.codes_get(message, "shortName")) in ("10u", "10v", "tp"):
            found[name] = eccodes.codes_get_values(message).reshape(73, 144).tolist()
print(json.dumps(found))
"""
    found = json.loads(
        subprocess.run([sys.executable, "-c", program, real("gfs*")], capture_output=True, check=True).stdout
    )
    axes = {"lat": np.linspace(90, -90, 73), "lon": np.arange(144) * 2.5}
    gfs = xr.Dataset({name: (list(axes), values) for name, values in found.items()}, axes)

    def at(pairs):
        return gfs.interp(lon=xr.DataArray(pairs["longitude"].values), lat=xr.DataArray(pairs["latitude"].values))

    pairs = match(swath_at("fy3_windrad_l2", "2011-01-15 11:50", 150, 40), "wind_speed_c", real("gfs*"))
    assert_allclose(pairs["reference"], np.hypot(at(pairs)["10u"], at(pairs)["10v"]), rtol=1e-4)
    pairs = match(swath_at("fy3_pmr_l2", "2011-01-15 06:10", 150, 40), "rain_rate", real("gfs*"), variable="tp")
    assert pairs["reference"].max() > 0.01
    assert_allclose(pairs["reference"], at(pairs)["tp"] / 6, rtol=1e-4, atol=1e-6)
