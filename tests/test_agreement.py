"""Every function gives what plain pandas computes from `read_observations`, and that gives what the test wrote."""

import copy
import datetime as dt
import os
from functools import cached_property

import h5py
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Proj
from pyresample import create_area_def

import satpy_fy3
from tests import files, untidy
from tests.helpers import GLOBE, ONE_CELL, cell, exported
from tests.regions import geojson
from tests.untidy import NAMES, ORBIT, SPHERE, START, STEP

pytestmark = pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning", "ignore:There is no pair")
SEEDS = range(int(os.environ.get("FY3_SEEDS", "12")))
#: With the three places, these give every combination in twelve seeds.
CHOICES = [
    {},
    {"node": "descending"},
    {"start_time": START + 7 * STEP, "end_time": START + ORBIT + 14 * STEP},
    {"node": "ascending", "start_time": START + 4 * STEP, "end_time": START + ORBIT + 8 * STEP},
]
AZIMUTH = "satellite_azimuth_angle"


class Case:
    def __init__(self, folder, seed):
        self.folder = folder
        self.inbox = folder / "inbox"
        self.inbox.mkdir()
        self.place, self.made = untidy.write_folder(self.inbox, seed)
        self.choice = CHOICES[seed % len(CHOICES)]
        self.keywords = {**self.choice, "on_bad_file": "skip"}
        projection = {"proj": "laea", "lon_0": self.place[0], "lat_0": self.place[1]}
        self.area = create_area_def("near", projection, area_extent=(-301e3, -251e3, 299e3, 249e3), resolution=100e3)

    @cached_property
    def table(self):
        return satpy_fy3.read_observations(self.inbox, NAMES, **self.keywords)

    @cached_property
    def samples(self):
        """The table with the samples that have no value too, because they can be the nearest."""
        table = satpy_fy3.read_observations(self.inbox, [*NAMES, "latitude"], **self.keywords)
        table = table.astype({"platform": str, "node": str, "file": str, "land_sea_mask": float})
        return table.assign(orbit=(table["time"] - START) // ORBIT)

    @cached_property
    def stations(self):
        lons, lats, _ = SPHERE.fwd(
            *np.broadcast_arrays(*self.place, [7, 95, 188, 275, 20], [150e3, 60e3, 250e3, 99e3, 9e3])
        )
        return pd.DataFrame({"name": list("abcde"), "lon": lons, "lat": lats})

    def nearest(self, samples, radius):
        """Return the nearest sample to each station in each pass."""
        pairs = samples.merge(self.stations, how="cross")
        pairs["distance"] = metres(pairs, pairs["lon"], pairs["lat"])
        near = pairs[pairs["distance"] <= radius].sort_values("distance")
        return near.drop_duplicates(["name", "platform", "orbit"]).sort_values(["time", "name"], ignore_index=True)


@pytest.fixture(scope="module", params=SEEDS)
def case(request, tmp_path_factory):
    return Case(tmp_path_factory.mktemp("untidy"), request.param)


def metres(samples, lon, lat):
    lons, lats, lon, lat = np.broadcast_arrays(
        samples["longitude"].astype(float), samples["latitude"].astype(float), lon, lat
    )
    return SPHERE.inv(lons, lats, lon, lat)[2]


def assert_same(found, expected, names, atol=1e-3):
    assert len(found) == len(expected)
    for name in names:
        if pd.api.types.is_numeric_dtype(found[name]):
            assert_allclose(found[name].astype(float), expected[name].astype(float), atol=atol, err_msg=name)
        else:
            assert found[name].tolist() == expected[name].tolist(), name


def by_cell(table, area):
    x, y = Proj(area.crs)(table["longitude"].to_numpy(float), table["latitude"].to_numpy(float))
    left, _, _, top = area.area_extent
    columns, rows = (x - left) // area.pixel_size_x, (top - y) // area.pixel_size_y
    inside = (columns >= 0) & (columns < area.width) & (rows >= 0) & (rows < area.height)
    return table.assign(cell=(rows * area.width + columns).astype(int))[inside].groupby("cell")


def on_grid(series, area, fill=np.nan):
    return series.astype(float).reindex(range(area.size), fill_value=fill).to_numpy().reshape(area.shape)


def written(case, made):
    expected = untidy.expected_observations(made)
    times = expected["time"]
    return expected[
        (times >= case.choice.get("start_time", START))
        & (times < case.choice.get("end_time", START + 2 * ORBIT))
        & (expected["node"] == case.choice.get("node", expected["node"]))
    ]


def test_the_table_has_what_was_written(case):
    expected = written(case, case.made)
    assert list(case.table) == list(expected)
    assert_same(case.table, expected, list(expected))
    assert set(case.table.attrs["skipped_names"]) >= {file.name for file in case.made if file.flaw == "html"}


def test_an_area_and_a_region_keep_their_rows(case):
    inside = by_cell(case.table, case.area).obj
    assert_same(
        satpy_fy3.read_observations(case.inbox, NAMES, area=case.area, **case.keywords), inside, list(case.table)
    )
    lon, lat = case.place
    west, south, east, north = lon - 0.7, lat - 1, (lon + 180.6) % 360 - 180, lat + 0.5
    inside = case.table[((case.table["longitude"] - west) % 360 < 1.3) & case.table["latitude"].between(south, north)]
    region = geojson(case.folder / "box.json", box=shapely.box(west, south, east, north))
    for bounds in ({"area": (west, south, east, north)}, {"region": region}):
        assert_same(satpy_fy3.read_observations(case.inbox, NAMES, **bounds, **case.keywords), inside, list(case.table))


def test_grid(case):
    scene = satpy_fy3.grid(case.inbox, NAMES[:3], case.area, method="bucket", **case.keywords)
    radians = np.radians(case.table[AZIMUTH].astype(float))
    cells = by_cell(case.table.assign(east=np.sin(radians), north=np.cos(radians)), case.area)
    for name in ("1", "2"):
        assert_array_equal(scene[f"{name}_count"], on_grid(cells[name].count(), case.area, 0))
        assert_allclose(scene[name], on_grid(cells[name].mean(), case.area), atol=1e-3)
    direction = np.degrees(np.arctan2(cells["east"].mean(), cells["north"].mean()))
    assert_allclose((scene[AZIMUTH] + 180) % 360 - 180, on_grid(direction, case.area), atol=1e-3)


def test_own_datasets_and_a_condition(case):
    """A condition is judged in the file that each line comes from. A line that lacks its datasets is blank."""
    keywords = {**case.keywords, "where": "land_sea_mask != 1 and not CHANNEL_2 > 250"}
    table = satpy_fy3.read_observations(case.inbox, ["1"], **keywords)
    made = {file.name: file for file in case.made}
    judged = copy.deepcopy(case.made)
    for file in judged:
        file.values["1"][np.isnan(file.values["2"] + file.values["land_sea_mask"]).all(axis=1)] = np.nan
    expected = written(case, judged).dropna(subset="1")
    own = [
        {name: made[row.file].values[name][row.line, row.pixel] for name in ("2", "land_sea_mask")}
        for row in expected.itertuples()
    ]
    own = pd.DataFrame(own, expected.index, ["2", "land_sea_mask"])
    expected = expected[own["land_sea_mask"].isin([3, 5]) & (own["2"] <= 250)]
    assert_same(table, expected, list(table))

    names = ["1", "d=CHANNEL_1-CHANNEL_2"]
    table = satpy_fy3.read_observations(case.inbox, names, **keywords)
    assert_same(table.dropna(subset="1"), expected, ["time", "file", "pixel", "1"])
    differences = satpy_fy3.read_observations(case.inbox, names[1:], **keywords)
    of_the_files = [
        made[row.file].values["1"][row.line, row.pixel] - made[row.file].values["2"][row.line, row.pixel]
        for row in differences.itertuples()
    ]
    assert_allclose(differences["d"], of_the_files, atol=1e-3)
    assert_same(table.dropna(subset="d"), differences, ["time", "pixel", "d"])

    scene = satpy_fy3.grid(case.inbox, names, case.area, method="bucket", **keywords)
    for name in ("1", "d"):
        cells = by_cell(table, case.area)[name]
        assert_array_equal(scene[f"{name}_count"], on_grid(cells.count(), case.area, 0))
        assert_allclose(scene[name], on_grid(cells.mean(), case.area), atol=1e-3)

    stations = satpy_fy3.extract(case.inbox, names, case.stations, radius=60e3, **keywords)
    samples = case.samples.drop(columns="1").merge(
        table[["time", "pixel", "1", "d"]].assign(platform=table["platform"].astype(str)), "left"
    )
    assert_same(stations, case.nearest(samples, 60e3), ["time", "1", "d"])
    pairs = satpy_fy3.match(case.inbox, names[1], model(case.folder), **keywords)
    assert_same(pairs, differences.rename(columns={"d": "value"}), ["time", "longitude", "value"])


@pytest.mark.parametrize("output", ["table.parquet", "table.csv", "table.nc", "folder"])
def test_export(case, output, monkeypatch):
    monkeypatch.setattr("satpy_fy3.extraction.observations._CELLS_IN_A_PART", 1)
    paths = satpy_fy3.export(case.inbox, NAMES, case.folder / output, **case.keywords)
    expected = case.table.rename(columns={"1": "CHANNEL_1", "2": "CHANNEL_2"})
    if output == "folder":
        found = pd.concat(map(exported, paths))
        expected = expected.assign(day=expected["time"].dt.date).sort_values(["day", "platform"], kind="stable")
        assert [path.parent.name for path in paths] == [
            f"date={day}" for day in expected.drop_duplicates(["day", "platform"]).pop("day")
        ]
    else:
        found = exported(*paths)
    assert len(found.columns) == len(case.table.columns)
    assert_same(found, expected, list(found), atol=1e-5)


def test_daily_outputs(case):
    reports = satpy_fy3.update_grids(
        case.inbox, NAMES[:2], case.area, case.folder / "days", period="day", method="bucket", **case.keywords
    )
    outputs = {report["period"]: report["output"] for report in reports if report["output"]}
    days = case.table["time"].dt.strftime("%Y%m%d")
    assert set(days) <= set(outputs)
    for day, path in outputs.items():
        cells = by_cell(case.table[days == day], case.area)
        output = xr.load_dataset(path)
        assert_array_equal(output["CHANNEL_1_count"], on_grid(cells["1"].count(), case.area, 0))
        assert_allclose(output["CHANNEL_2"], on_grid(cells["2"].mean(), case.area), atol=1e-3)


def test_stations(case):
    found = satpy_fy3.extract(case.inbox, NAMES, case.stations, radius=60e3, **case.keywords)
    expected = case.nearest(case.samples, 60e3).rename(columns={"name": "station"})
    assert_same(found, expected, ["station", "time", "platform", "node", "longitude", "latitude", "distance", *NAMES])
    assert_same(found.dropna(subset="1"), expected.dropna(subset="1"), ["file"])


def test_regions_smaller_than_a_sample(case):
    shapes = {row.name: shapely.Point(row.lon, row.lat).buffer(1e-5) for row in case.stations.itertuples()}
    regions = geojson(case.folder / "points.json", **shapes)
    found = satpy_fy3.extract(case.inbox, NAMES, regions=regions, **case.keywords)
    expected = case.nearest(case.samples, 0.75 * 85e3).rename(columns={"name": "region"})
    is_inside = [metres_beyond_the_side(case, row) < 34e3 / 2 for row in expected.itertuples()]
    assert_same(found, expected.loc[is_inside], ["region", "time", "platform", "node", *NAMES])


def metres_beyond_the_side(case, row):
    """Return how far outwards a station lies from its nearest sample, if that is one of the outermost."""
    inner = {0: 1, untidy.PIXELS - 1: untidy.PIXELS - 2}.get(row.pixel)
    if inner is None:
        return 0
    file = next(file for file in case.made if file.name == row.file)
    inwards = SPHERE.inv(row.longitude, row.latitude, file.lons[row.line, inner], file.lats[row.line, inner])[0]
    to_the_station = SPHERE.inv(row.longitude, row.latitude, row.lon, row.lat)[0]
    return -row.distance * np.cos(np.radians(to_the_station - inwards))


def test_a_region_of_many_samples(case):
    lon, lat = case.place
    width = 60 if lat > 80 else 1.2
    shape = shapely.box(lon - width / 2, lat - 0.6, lon + width / 2, lat + 0.5).segmentize(1)
    found = satpy_fy3.extract(case.inbox, ["2"], region=geojson(case.folder / "wide.json", wide=shape), **case.keywords)
    steps = (np.arange(50) + 0.5) / 50
    lons, lats = (each.reshape(-1, 1) for each in np.meshgrid(lon + width * (steps - 0.5), lat - 0.6 + 1.1 * steps))
    found = found[found["coverage"] > 0.3].set_index(
        ["platform", (found["time"] - START)[found["coverage"] > 0.3] // ORBIT]
    )
    for key, samples in case.samples.groupby(["platform", "orbit"]):
        distances = metres(samples, lons, lats)
        values = np.where(
            distances.min(axis=1) < 0.75 * 85e3, samples["2"].to_numpy()[distances.argmin(axis=1)], np.nan
        )
        weights = np.cos(np.radians(lats[:, 0])) * np.isfinite(values)
        coverage = weights.sum() / np.cos(np.radians(lats)).sum()
        assert key in found.index or coverage < 0.35
        if key in found.index:
            assert found.loc[key, "coverage"] == pytest.approx(coverage, abs=0.03)
            assert found.loc[key, "2"] == pytest.approx(np.average(np.nan_to_num(values), weights=weights), abs=1)


def model(folder):
    axes = {"time": pd.date_range("2023-09-15 18:00", periods=3, freq="6h"), "lat": np.arange(-90, 91, 30.0)}
    axes["lon"] = np.arange(0, 360, 30.0)
    xr.Dataset({"t": (list(axes), np.full((3, 7, 12), 210.0), {"units": "K"})}, axes).to_netcdf(folder / "model.nc")
    return folder / "model.nc"


def test_match_with_a_model(case):
    pairs = satpy_fy3.match(case.inbox, "1", model(case.folder), **case.keywords)
    expected = case.table.dropna(subset="1").rename(columns={"1": "value"})
    assert_same(pairs, expected, ["time", "longitude", "latitude", "platform", "node", "value"])


def test_match_with_buoys(case):
    times = pd.DataFrame({"time": [START + 12 * STEP, START + ORBIT + 12 * STEP], "t (K)": [201, 202]})
    pairs = satpy_fy3.match(case.inbox, "1", case.stations.merge(times, how="cross"), radius=60e3, **case.keywords)
    expected = case.nearest(case.samples.dropna(subset="1"), 60e3)
    expected = expected.assign(station=expected["name"], value=expected["1"], reference=201 + expected["orbit"])
    pairs = pairs.astype({"station": str}).sort_values(["time", "station"])
    assert_same(pairs, expected, ["station", "time", "platform", "node", "distance", "value", "reference"])


def test_match_with_another_satellite(case):
    """The window and the node are ours alone."""
    theirs = satpy_fy3.read_observations(case.inbox, ["1"], satellite="F", on_bad_file="skip")
    others = sorted(case.inbox.rglob("FY3F*"))
    pairs = satpy_fy3.match(case.inbox, "1", others, satellite="E", radius=40e3, **case.keywords)
    ours = case.table[case.table["platform"] == "FY-3E"].dropna(subset="1").reset_index()
    both = ours.merge(theirs, how="cross", suffixes=("", "_theirs"))
    both["distance"] = metres(both, both["longitude_theirs"], both["latitude_theirs"])
    near = both[(both["distance"] <= 40e3) & (abs(both["time"] - both["time_theirs"]) <= dt.timedelta(minutes=30))]
    expected = near.sort_values("distance").drop_duplicates("index").sort_values("index")
    expected = expected.rename(columns={"1": "value", "1_theirs": "reference"})
    assert_same(pairs, expected, ["time", "longitude", "distance", "value", "reference"])


def test_storms(case):
    found = satpy_fy3.save_storm_pictures(case.inbox, case.place, None, datasets=["1"], **case.keywords)
    samples = case.samples.assign(distance=metres(case.samples, *case.place))
    passes = samples[samples["distance"] <= 300e3].sort_values("distance").groupby(["platform", "orbit"])
    expected = passes.agg(time=("time", "first"), peak=("1", "min")).dropna().reset_index().sort_values("time")
    assert_same(found, expected, ["time", "platform", "peak"], atol=0.051)


def test_pictures_of_each_pass(case):
    options = {"area": case.area, "format": "tif", "each_pass": True}
    pictures = satpy_fy3.save_images(case.inbox, case.folder / "maps", ["2"], **options, **case.keywords)["pictures"]
    found = [(path.name[:5], (pd.Timestamp("".join(path.name.split("_")[3:5])) - START) // ORBIT) for path in pictures]
    with_values = by_cell(case.samples.dropna(subset="2"), case.area).obj
    seen = case.samples.dropna(subset="2")  # A cell at the edge can show a sample that lies outside.
    assert len(found) == len(set(found))
    assert set(found) <= set(zip(seen["platform"], seen["orbit"], strict=True))
    # A cell shows its nearest sample, so a pass of a few lines may have only its blank ones there.
    whole = with_values.groupby(["platform", "orbit"]).size().loc[lambda sizes: sizes >= 8 * untidy.PIXELS]
    assert set(whole.index) <= set(found)


def test_monitor(case):
    """A file is measured whole, and never a blank one in place of a version that has values."""
    window = {key: value for key, value in case.keywords.items() if key != "node"}
    history = satpy_fy3.monitor(case.inbox, **window)
    means = history["mean"].sel(channel="2").to_series().set_axis(history["file"].values)
    made = {file.name: file for file in case.made}
    for name, mean in means.items():
        assert_allclose(mean, pd.Series(made[name].values["2"].ravel()).mean(), atol=1e-3)
    assert {made[name].granule for name in case.table["file"]} <= {made[name].granule for name in means.index}
    start, end = case.choice.get("start_time", START), case.choice.get("end_time", START + 2 * ORBIT)
    assert all(any(start <= time < end for time in made[name].times) for name in means.index)


@pytest.mark.parametrize("seed", range(3))
def test_decibels_and_directions_of_several_views(tmp_path, seed):
    """Every view is an observation, and each function averages them in the same way."""
    random = np.random.default_rng(seed)
    datasets = files.windrad()
    sigma0 = datasets["10km/Data Fields/VV/Sigma0"][0]
    sigma0[:] = np.where(random.random(sigma0.shape) < 0.2, -9999.9, random.uniform(-30, -5, sigma0.shape))
    sigma0[1, 2] = [-6, -20, -9999.9]
    azimuth = random.uniform(-80, 80, sigma0.shape) % 360
    datasets["10km/Geolocation Fields/VV/SensorAzimuth"] = files.sds(azimuth, "f4")
    path = files.write_hdf5(tmp_path / files.WINDRAD, datasets)
    names = ["sigma0_c_vv", f"{AZIMUTH}_c_vv"]
    table = satpy_fy3.read_observations(path, names)
    power = 10 ** (table.filter(like="sigma0") / 10)
    vectors = np.exp(1j * np.radians(table.filter(like=AZIMUTH).to_numpy(float)))
    assert_allclose(power.to_numpy(), np.where(sigma0 > -99, 10 ** (sigma0 / 10), np.nan).reshape(24, 3), rtol=1e-5)

    gridded = cell(satpy_fy3.grid(path, names, ONE_CELL), *names)
    assert_allclose(gridded, [10 * np.log10(np.nanmean(power)), np.angle(vectors.mean(), deg=True) % 360], atol=1e-3)
    region = geojson(tmp_path / "sample.json", sample=shapely.Point(100.2, 10.1).buffer(0.01))
    means = satpy_fy3.extract(path, names, region=region)[names].iloc[0]
    assert_allclose(means, [-8.8408, np.angle(vectors[8].mean(), deg=True) % 360], atol=1e-3)
    peak = satpy_fy3.save_storm_pictures(path, (100.2, 10.1), None, datasets=names[:1])["peak"].item()
    assert peak == pytest.approx(10 * np.log10(power.mean(axis=1).max()), abs=0.051)


def test_a_regions_class_is_the_commonest(tmp_path):
    datasets = files.mwts(9, pixels=9)
    datasets["Geolocation/LandSeaMask"][0][:] = [1, 1, 3, 3, 3, 3, 3, 5, 5]
    path = files.write_hdf5(tmp_path / files.MWTS, datasets)
    region = geojson(tmp_path / "all.json", whole=shapely.box(100, 10, 100.8, 10.8))
    commonest = satpy_fy3.read_observations(path, ["land_sea_mask"])["land_sea_mask"].mode().item()
    assert satpy_fy3.extract(path, ["land_sea_mask"], region=region)["land_sea_mask"].item() == commonest == 3


@pytest.mark.parametrize(("direction", "node"), [("A", "ascending"), ("D", "descending")])
def test_a_lone_line_has_the_node_in_its_files_name(tmp_path, direction, node):
    path = files.write_hdf5(tmp_path / files.WINDS.replace("ORBD", f"ORB{direction}"), files.winds(lines=1))
    name = "wind_speed_c"
    assert satpy_fy3.read_observations(path, [name])["node"].tolist() == [node] * 4
    assert cell(satpy_fy3.grid(path, [name], ONE_CELL, node=node), f"{name}_count") == [4]
    assert satpy_fy3.extract(path, [name], (100, 10), node=node)["node"].tolist() == [node]


@pytest.mark.parametrize("winner", ["later version", "version that can be inverted"])
def test_one_copy_of_an_event_counts_everywhere(tmp_path, winner):
    """The third file is the same event under another minute."""
    stronger = files.occultation(density=lambda height: files.chapman(height, peak=2e12))
    too_short = files.occultation(np.linspace(0, -5, 100))
    copies = {
        "0600_IEG05_V0": files.occultation(density=lambda height: files.chapman(height, peak=3e12)),
        "0600_IEG05_V1": files.occultation(),
        "0601_IEG05_V2": stronger if winner == "later version" else too_short,
    }
    for ending, (series, attrs) in copies.items():
        files.write_netcdf(tmp_path / f"FY3C_GNOSX_GBAL_L1_20150105_{ending}.NC", series, attrs)
    name = "peak_electron_density"
    (row,) = satpy_fy3.read_observations(tmp_path, [name]).to_dict("records")
    assert row[name] == pytest.approx(2e12 if winner == "later version" else 1e12, rel=0.01)
    events = satpy_fy3.read_occultations(tmp_path)
    assert (events[name].item(), events["file"].item(), events["time"].values) == (row[name], row["file"], row["time"])
    scene = satpy_fy3.grid(tmp_path, [name], GLOBE)
    assert (scene[f"{name}_count"].sum(), scene[name].max()) == (1, pytest.approx(row[name]))
    assert satpy_fy3.extract(tmp_path, [name], (row["longitude"], row["latitude"]))[name].tolist() == [row[name]]


def test_the_real_winds(real_winds):
    table = satpy_fy3.read_observations(real_winds, ["wind_speed_c"])
    with h5py.File(real_winds) as file:
        stored = file["C_band/wind_speed_selected"][:]
    assert_allclose(table["wind_speed_c"], stored[table["line"], table["pixel"]] / 100, atol=1e-4)
    assert len(table) == (stored != 32767).sum()
    scene = satpy_fy3.grid(real_winds, ["wind_speed_c"], GLOBE, method="bucket")
    counts = scene["wind_speed_c_count"]
    assert counts.sum() == len(table)
    assert (scene["wind_speed_c"] * counts).sum() / len(table) == pytest.approx(table["wind_speed_c"].mean(), rel=1e-5)
