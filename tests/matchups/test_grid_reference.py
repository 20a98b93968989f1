"""Grids as references: their times, spans, levels and missing values."""

import datetime as dt
import subprocess
import sys

import dask.array
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, UsageError, match
from satpy_fy3.ancillary.timing import Span
from tests.matchups.helpers import HOUR, grid, placed

DAY = np.datetime64("2023-09-15", "ns")


@pytest.fixture
def swath(tmp_path):
    """Four samples from 08:20 UTC, at 100 and 105 E, and 10 and 12 N."""
    return placed(tmp_path, "2023-09-15 08:20", [[100, 105]] * 2, [[10, 10], [12, 12]])


@pytest.fixture
def radar(sample):
    return sample("fy3_pmr_l2", lines=10, start=dt.datetime(2023, 9, 15, 8, 20))


def references(*arguments, **options):
    return match(*arguments, **options)["reference"].round(1).unique().tolist()


def saved(dataset, path, **options):
    dataset.to_netcdf(path, **options)
    return path


@pytest.mark.parametrize(
    ("units", "calendar", "epoch"),
    [
        ("hours since 2023-09-15 08:00:00 +8:00", "standard", 0),
        ("hours since 2023-09-15 08:00:00 UTC+8", "standard", 0),
        ("hours since 2023-09-15 08:00:00 BJT", "standard", 0),
        ("Hour since 2023-09-15  06:00:00", "standard", 6),
        ("hours since 2023-09-15 06", "standard", 6),
        ("hours since 2023-9-15T12Z", "standard", 12),
        ("hours since 2023-09-15 00:00:00", "JULIAN", 0),
        ("hours since 1970-01-01 00:00:00 UTC", "julian", -470_760),
    ],
)
def test_times_as_files_write_them(swath, tmp_path, units, calendar, epoch):
    hours = np.arange(-18, 30, 6)
    field = grid(DAY + hours * HOUR, 200 + 3 * hours)
    field["time"] = "time", hours - epoch, {"units": units, "calendar": calendar}
    assert references(swath, "6", saved(field, tmp_path / "t.nc")) == references(swath, "6", field) == [225]


def test_the_users_time_zone_wins(swath, tmp_path):
    hours = np.arange(0, 30, 6)
    field = grid(DAY + hours * HOUR, 200 + 3 * hours)
    assert references(swath, "6", field, time_zone="+08:00") == [249]
    field["time"] = "time", hours, {"units": "hours since 2023-09-15 00:00 UTC"}
    with pytest.warns(UserWarning, match=r"times are in UTC, but UTC\+08:00 is used"):
        assert references(swath, "6", field, time_zone="+08:00") == [249]
    field["time"].attrs["units"] = "hours since 2023-09-15 00:00 CST"
    with pytest.raises(FormatError, match="'cst' is ambiguous"):
        match(swath, "6", saved(field, tmp_path / "t.nc"))
    assert references(swath, "6", tmp_path / "t.nc", time_zone=8) == [249]


@pytest.mark.parametrize("label", [0, 12, 24])
def test_a_mean_with_bounds_holds_for_them_wherever_its_time_is(swath, tmp_path, label):
    starts = DAY + np.arange(-24, 48, 24) * HOUR
    field = grid(starts + label * HOUR, [200, 210, 250], cell_methods="area: mean time: mean")
    field["time_bnds"] = ("time", "nv"), np.stack([starts, starts + 24 * HOUR], 1)
    field["time"].attrs["bounds"] = "time_bnds"
    field["time"].encoding["units"] = "hours since 2000-01-01"
    pairs = match(swath, "6", saved(field, tmp_path / "t.nc"))
    assert pairs["reference"].round(6).tolist() == [210] * 4
    assert "mean of the interval of 24 h" in pairs.attrs["read_as"]["times"]
    with pytest.warns(UserWarning, match="because of time"):
        match(swath, "6", field.isel(time=[0, 2]))
    with pytest.warns(UserWarning, match="`time_span=` is used instead"):
        assert references(swath, "6", field, time_span="instant") != [210]


@pytest.mark.parametrize(
    ("times", "attrs"),
    [
        (["2023-09-14", "2023-09-15", "2023-09-16"], {"cell_methods": "time: mean"}),
        (["2023-09-14T12", "2023-09-15T12", "2023-09-16T12"], {"long_name": "Daily temperature"}),
        (["2023-08-16", "2023-09-16", "2023-10-16"], {"cell_methods": "time: mean"}),
        (["2023-08-01", "2023-09-01", "2023-10-01"], {"GRIB_stepType": "avgua"}),
    ],
)
def test_daily_and_monthly_means_in_a_file_each(swath, tmp_path, times, attrs):
    paths = [
        saved(grid([time], value, **attrs), tmp_path / f"{value}.nc")
        for time, value in zip(times, (200, 210, 250), strict=True)
    ]
    assert references(swath, "6", paths) == [210]


@pytest.mark.filterwarnings("ignore:.*differ grossly")
def test_a_sum_becomes_a_rate(radar):
    rain = grid(DAY + np.array([6, 9, 12]) * HOUR, [0.001, 0.006, 0], "tp", units="m")
    with pytest.warns(UserWarning, match="the 3 h before its time"):
        assert references(radar, "rain_rate", rain) == [2]
    with pytest.warns(UserWarning, match="but 'm/h' is used"):
        assert references(radar, "rain_rate", rain, units="m/h", time_span="3h before") == [6]
    assert references(radar, "rain_rate", rain, time_span="1h before") == [6]
    with pytest.raises(UsageError, match="over which time the amounts were summed"):
        match(radar, "rain_rate", rain.isel(time=[1]))
    monthly = grid(["2023-09-01"], 0.048, "tp", units="m", GRIB_stepType="avgad")
    with pytest.raises(UsageError, match="units='mm/day'"):
        match(radar, "rain_rate", monthly)


def test_a_daily_map_is_compared_with_the_days_mean_of_sums_and_instants(sample):
    day = sample("fy3_mwri_daily_l2", kind="sic", start=dt.datetime(2023, 9, 15))
    options = {"where": "sea_ice_concentration_north > 50"}
    ice = grid(DAY + np.arange(-6, 36, 12) * HOUR, [10, 60, 80, 20], units="%")
    assert references(day, "sea_ice_concentration_north", ice, **options) == [70]
    assert references(day, "sea_ice_concentration_north", ice, time_span="12h before", **options) == [60]


@pytest.mark.parametrize(
    ("dtype", "attrs", "stored"),
    [
        ("i2", {"scale_factor": 0.001, "add_offset": 250.0}, None),
        ("f4", {}, None),
        ("i2", {"scale_factor": 0.2, "add_offset": 220.0, "valid_range": np.array([0, 250], "i2")}, 251),
        ("i2", {"scale_factor": 0.2, "add_offset": 220.0, "valid_max": 270.0}, 251),
        ("u1", {"scale_factor": 0.4, "add_offset": 200.0, "flag_values": np.array([251, 254], "u1")}, 254),
        ("i1", {"_Unsigned": "true", "add_offset": 100.0, "valid_range": np.array([0, -6], "i1")}, -5),
    ],
)
def test_what_netcdf_calls_missing_is_not_blended_into_its_neighbours(swath, tmp_path, dtype, attrs, stored):
    grid([DAY + 8.5 * HOUR.astype("m8[m]")], 0).drop_vars("t").to_netcdf(path := tmp_path / "t.nc")
    with netCDF4.Dataset(path, "a") as file:
        field = file.createVariable("t", dtype, ("time", "lat", "lon"))
        field.setncatts({"units": "K", **attrs})
        field[:, :, :11] = 240
        if stored:
            field.set_auto_maskandscale(False)
            field[:, :, 11:] = stored
        file["lon"][10] = 101
    for reference in (path, xr.load_dataset(path)):
        pairs = match(swath, "6", reference)
        assert_allclose(pairs[["longitude", "reference"]], [[100, 240]] * 2, atol=1e-3)
        assert pairs.attrs["read_as"]["left_out"].startswith("of the values that were read, 475 ")


def test_an_impossible_value_is_not_blended_either(swath):
    field = grid([DAY + 8 * HOUR], 240)
    field["t"][:, :, 11] = 500
    field["lon"] = field["lon"] + np.where(field["lon"] == 100, 1, 0)
    with pytest.warns(UserWarning, match=r"19 value.* such as 500, are left out as impossible"):
        assert references(swath, "6", field) == [240]


def test_gross_differences_are_warned_of(sample, swath):
    day = sample("fy3_mwri_daily_l2", kind="sic", start=dt.datetime(2023, 9, 15))
    ice = grid([DAY], 0.9, units="percent", long_name="daily ice")
    with pytest.warns(UserWarning, match="differ grossly.* the reference's are 0.9"):
        match(day, "sea_ice_concentration_north", ice)
    with pytest.warns(UserWarning, match="differ grossly: on average by 201 K"):
        match(swath, "6", grid([DAY + 8 * HOUR], 5))
    with pytest.warns(UserWarning, match="impossible") as caught:
        assert match(swath, "6", grid([DAY + 8 * HOUR], -60)).empty
    assert "give its true units" in str(caught[0].message)


def test_levels(swath, tmp_path):
    field = grid([DAY + 8 * HOUR], 200)
    on_levels = xr.concat([field, field.assign(t=field["t"].copy(data=field["t"].values + 9))], "level")
    on_levels["level"] = "level", [500.0, 850.0], {"units": "hPa"}
    with pytest.raises(UsageError, match=r"t@level=500\. It has level=500, 850"):
        match(swath, "6", on_levels)
    pairs = match(swath, "6", on_levels, variable="t@850")
    assert (pairs["reference"].round(3).unique(), pairs.attrs["read_as"]["level"]) == (209, "level 850 hPa")
    paths = [saved(on_levels.isel(level=index), tmp_path / f"{index}.nc") for index in range(2)]
    with pytest.raises(FormatError, match="on several levels"):
        match(swath, "6", paths)
    assert references(swath, "6", on_levels.rename(level="depth").assign_coords(depth=[10.0, 0.5])) == [209]


def test_winds_aloft_are_not_taken_for_those_at_10_m(sample, tmp_path):
    winds = sample("fy3_windrad_l2", lines=200)
    times = DAY + np.array([6, 12]) * HOUR
    surface = xr.merge([grid(times, [value] * 2, name, units="m/s") for name, value in (("u10", 6), ("v10", 8))])
    aloft = xr.merge(
        [grid(times, [15] * 2, name, units="m/s", standard_name=name) for name in ("eastward_wind", "wind_speed")]
    )
    aloft = aloft.assign_coords(height=((), 100.0, {"units": "m"}))
    paths = [saved(surface, tmp_path / "surface.nc"), saved(aloft, tmp_path / "aloft.nc")]
    assert [references(winds, name, paths) for name in ("eastward_wind_c", "wind_speed_c")] == [[6], [10]]
    with pytest.raises(UsageError, match="name it with `variable=`"):
        match(winds, "wind_speed_c", aloft)
    assert references(winds, "wind_speed_c", aloft, variable="wind_speed") == [15]


def test_groups_and_a_small_netcdf_3_file(swath, tmp_path):
    field = grid([DAY + 8 * HOUR], 240).isel(lat=[9, 12], lon=[9, 12])
    small = saved(field.assign_attrs(history="x" * 3000), tmp_path / "small.nc", format="NETCDF3_64BIT")
    assert references(swath, "6", small) == [240]
    warmer = field.assign(t=field["t"].copy(data=field["t"].values + 1))
    tree = xr.DataTree.from_dict({"/": field.drop_vars("t"), "/a": field, "/b": warmer})
    for reference in (tree, saved(tree, tmp_path / "tree.nc")):
        assert references(swath, "6", reference, variable="b/t") == [241]


def test_only_the_steps_near_a_pass_are_read_from_xarray(swath):
    field = grid(DAY + np.arange(240) * HOUR, 200 + np.arange(240) % 24 * 3)["t"]
    read = []

    def step(block_id=None):
        read.append(block_id[0])
        return field.values[block_id[0]][None]

    lazy = field.copy(
        data=dask.array.map_blocks(step, chunks=((1,) * 240, (19,), (36,)), meta=field.values[:0, :0, :0])
    )
    assert references(swath, "6", lazy) == [225]
    assert sorted(read) == [8, 9]


@given(st.sampled_from(["before", "around", "after"]), st.integers(1, 999), st.integers(0, 10**6))
def test_a_span_has_its_length_and_touches_its_time(side, minutes, offset):
    time = np.datetime64("2020-01-01", "us") + np.array([offset], "m8[m]")
    start, end = Span.parse(f"{minutes} min {side}").of(time)
    assert end - start == np.timedelta64(minutes, "m")
    assert {"before": end, "after": start, "around": start + (end - start) / 2}[side] == time
    for period in ("day", "month"):
        start, end = Span.parse(period).of(time)
        assert start <= time < end == Span.parse(period).of(end)[0]


WRITE_GRIB = """
import eccodes, numpy as np, sys
def write(name, *messages):
    with open(f"{sys.argv[1]}/{name}.grib2", "wb") as file:
        for add, keys in messages:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            grid = dict(paramId=130, dataDate=20230915, dataTime=800, Ni=6, Nj=7, bitsPerValue=24,
                latitudeOfFirstGridPointInDegrees=90, latitudeOfLastGridPointInDegrees=-90,
                longitudeOfFirstGridPointInDegrees=60, longitudeOfLastGridPointInDegrees=210,
                iDirectionIncrementInDegrees=30, jDirectionIncrementInDegrees=30)
            for key, value in (grid | keys).items():
                eccodes.codes_set(message, key, value)
            lon, lat = np.meshgrid(np.linspace(*(eccodes.codes_get(message, f"longitudeOf{end}GridPointInDegrees")
                for end in ("First", "Last")), 6), np.arange(90, -91, -30))
            values = add + (200 + lon / 10 + lat / 2) * ("tp" not in name)
            if "alternativeRowScanning" in keys:
                values[1::2] = values[1::2, ::-1].copy()
            eccodes.codes_set_values(message, (values.T if "jPointsAreConsecutive" in keys else values).ravel())
            eccodes.codes_write(message, file)
def ends(first, last):
    return dict(longitudeOfFirstGridPointInDegrees=first, longitudeOfLastGridPointInDegrees=last)
def summed(start, end):
    steps = dict(dataTime=0, productDefinitionTemplateNumber=8, paramId=228228, stepRange=f"{start}-{end}")
    return steps | dict(iDirectionIncrementInDegrees=60, **ends(0, 300))
write("westwards", (0, dict(iScansNegatively=1, **ends(210, 60))))
write("by_columns", (0, dict(jPointsAreConsecutive=1)))
write("zigzag", (0, dict(alternativeRowScanning=1)))
write("two_areas", (5, dict(dataTime=0, **ends(30, 180))), (0, {}))
write("ragged_forecasts", *((0, dict(dataTime=0, step=step)) for step in (0, 3, 9)), (0, dict(dataTime=600)))
write("levels", (0, {}), (-40, dict(typeOfLevel="isobaricInhPa", level=500)))
write("tp", (1, summed(0, 6)), (45, summed(0, 9)), (6, summed(6, 9)))
"""


@pytest.fixture(scope="module")
def gribs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grib")
    subprocess.run([sys.executable, "-c", WRITE_GRIB, folder], check=True)
    return folder


@pytest.mark.parametrize("name", ["westwards", "by_columns", "zigzag", "two_areas", "ragged_forecasts"])
def test_gribs_values_are_at_their_places(gribs, swath, name):
    assert references(swath, "6", gribs / f"{name}.grib2") == [215, 215.5, 216, 216.5]


@pytest.mark.filterwarnings("ignore:.*differ grossly")
def test_gribs_levels_and_sums(gribs, swath, radar):
    with pytest.raises(FormatError, match="surface=0; isobaricInhPa=500"):
        match(swath, "6", gribs / "levels.grib2")
    assert [references(swath, "6", gribs / "levels.grib2", variable=name)[0] for name in ("t@surface", "t@500")] == [
        215,
        175,
    ]
    with pytest.warns(UserWarning, match="have the same start"):
        assert references(radar, "rain_rate", gribs / "tp.grib2") == [2]


def test_bounds_that_a_dataarray_has_lost_are_asked_for(swath):
    field = grid(DAY + np.arange(7, 11) * HOUR, [200, 210, 250, 250])
    field["time"].attrs["bounds"] = "time_bnds"
    with pytest.raises(UsageError, match="lost their bounds"):
        match(swath, "6", field["t"])
    assert references(swath, "6", field["t"], time_span="1h after") == [210]


def test_a_level_that_the_user_has_selected_is_not_taken_for_10_m(sample):
    times = DAY + np.array([6, 12]) * HOUR
    parts = [
        grid(times, [6, 6], name[0], units="m/s", standard_name=name[1])
        for name in (("u", "eastward_wind"), ("v", "northward_wind"))
    ]
    aloft = xr.merge(parts).expand_dims(pressure_level=[250.0, 850.0])
    for name in "uv":
        aloft[name].encoding["coordinates"] = "number"
    winds = sample("fy3_windrad_l2", lines=200)
    with pytest.raises(UsageError, match="no 10 m wind"):
        match(winds, "wind_speed_c", aloft.sel(pressure_level=250), variable="wind_speed")
    assert (
        match(winds, "wind_speed_c", aloft, variable="wind_speed@850").attrs["read_as"]["level"] == "pressure_level 850"
    )


def test_steps_within_a_day_are_no_daily_means(swath):
    field = grid(DAY + np.arange(0, 24, 6) * HOUR, [200, 210, 210, 250], long_name="4x Daily temperature")
    assert references(swath, "6", field) == [210]
    with pytest.raises(UsageError, match="several steps in a day"):
        match(swath, "6", field, time_span="day")


def test_a_file_that_does_not_say_that_it_has_means_is_like_the_others(swath, tmp_path):
    silent = saved(grid([DAY - 24 * HOUR], 200), tmp_path / "a.nc")
    assert references(swath, "6", [silent, saved(grid([DAY], 210, cell_methods="time: mean"), tmp_path / "b.nc")]) == [
        210
    ]
    with pytest.raises(FormatError, match="of the kind 'mean', but 'instant'"):
        match(swath, "6", [saved(grid([DAY], 200, cell_methods="time: point"), tmp_path / "c.nc"), tmp_path / "b.nc"])


def test_times_with_a_zone_a_month_of_30_days_and_a_range_whose_packing_is_forgotten(swath):
    field = grid(DAY + np.array([6, 12]) * HOUR, [218, 236], valid_min=np.int16(-200), valid_max=np.int16(200))
    assert references(
        swath, "6", field.assign_coords(time=field.indexes["time"].tz_localize("UTC").tz_convert("Asia/Shanghai"))
    ) == [225]
    assert references(
        swath, "6", field.assign_coords(time=field["time"] + 8 * HOUR), time_zone=dt.timedelta(hours=8)
    ) == [225]
    field = grid([DAY] * 3, [300, 218, 236])
    field["time"] = "time", [59, 254.25, 254.5], {"units": "days since 2023-01-01", "calendar": "360_day"}
    assert references(swath, "6", field) == [225]
