import csv
import datetime as dt
import json
import os

import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_array_equal

from satpy_fy3 import FormatError, FormatWarning, UsageError, extract, match, read_observations, save_table
from tests import files
from tests.files import START, mwts_name, write_hdf5
from tests.helpers import run
from tests.outputs.test_netcdf import cf_complaints
from tests.regions import geojson

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped:satpy_fy3.FormatWarning")
LATER = START + dt.timedelta(hours=5)
BUOYS = pd.DataFrame({"station": "=a", "time": [START, LATER], "lon": 100.1, "lat": 10.1, "t (K)": 200})
TABLES = {
    "samples": lambda folder, **more: read_observations(folder / "in", ["1"], **more),
    "stations": lambda folder, **more: extract(folder / "in", ["1"], (100.1, 10.1), **more),
    "regions": lambda folder, **more: extract(folder / "in", ["1"], region=region(folder, "=a"), **more),
    "pairs": lambda folder, **more: match(folder / "in", "1", BUOYS, **more),
}


def region(folder, name):
    return geojson(folder / "region.json", **{name: shapely.box(100, 10, 100.3, 12.5)})


def write(folder, start, lat=10):
    datasets = files.mwts(4, start, pixels=4)
    datasets["Geolocation/Latitude"][0] += lat - 10
    datasets["Geolocation/DEM"][0][0] = -1
    return write_hdf5(folder / "in" / mwts_name(start), datasets)


@pytest.mark.parametrize("kind", ["csv", "nc"])
@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_table_is_not_thinned_by_a_bad_file_but_follows_a_purge(tmp_path, make, kind):
    first, _ = write(tmp_path, START), write(tmp_path, LATER)
    path = tmp_path / f"table.{kind}"
    (tmp_path / "in" / mwts_name(LATER + dt.timedelta(minutes=-50))).write_text("always bad")
    for _ in range(2):
        save_table(make(tmp_path, on_bad_file="skip"), path)
    before = path.read_bytes()
    first.write_text("<html>")
    with pytest.raises(FormatError, match=f"was not replaced.*{first.name}"):
        save_table(make(tmp_path, on_bad_file="skip"), path)
    assert path.read_bytes() == before
    first.unlink()
    save_table(make(tmp_path, on_bad_file="skip"), path)
    assert path.read_bytes() != before


def test_a_regions_row_that_would_lose_half_its_pass_is_kept(tmp_path):
    paths = [write(tmp_path, START), write(tmp_path, START + dt.timedelta(minutes=1), lat=12)]
    save_table(TABLES["regions"](tmp_path), tmp_path / "means.csv")
    paths[1].write_text("<html>")
    thinner = TABLES["regions"](tmp_path, on_bad_file="skip")
    assert len(thinner) == len(pd.read_csv(tmp_path / "means.csv")) == 1
    with pytest.raises(FormatError, match="was not replaced"):
        save_table(thinner, tmp_path / "means.csv")


@pytest.mark.parametrize(("name", "stored"), [("north\r=1+1", "north\r=1+1"), ("a\nb", "a\nb"), ("\r=1", "'\r=1")])
def test_a_name_stays_one_cell_of_text(tmp_path, name, stored):
    write(tmp_path, START)
    table = extract(tmp_path / "in", ["1"], region=region(tmp_path, "a"))
    save_table(table.assign(region=name, **{"=SUM(A1)": "@x"}), tmp_path / "means.csv")
    with open(tmp_path / "means.csv", encoding="utf-8-sig", newline="") as file:
        header, row = csv.reader(file)
    assert (row[0], header[-1], row[-1]) == (stored, "'=SUM(A1)", "'@x")


def test_samples_as_netcdf(tmp_path):
    table = read_observations(write(tmp_path, START), ["1", "surface_altitude", "land_sea_mask"])
    save_table(table, tmp_path / "samples.nc")
    stored = xr.load_dataset(tmp_path / "samples.nc")
    for name in table:
        assert_array_equal(stored.rename(CHANNEL_1="1")[name], table[name].to_numpy())
    assert stored["surface_altitude"][0] == -1
    assert cf_complaints(tmp_path / "samples.nc") == []


def test_other_things_are_refused(tmp_path):
    with pytest.raises(UsageError, match="Give a table"):
        save_table(pd.DataFrame({"a": [1]}), tmp_path / "a.csv")
    with pytest.raises(UsageError, match=r"must be a \.csv"):
        save_table(BUOYS, tmp_path / "a.xlsx")


def test_a_missing_number_is_null_in_json(tmp_path):
    write(tmp_path, START)
    BUOYS.to_csv(tmp_path / "buoys.csv")
    arguments = ["-d1", "--with", tmp_path / "buoys.csv", "--variable", "t (K)", "--json", "-o", tmp_path / "pairs.csv"]
    assert json.loads(run("match", tmp_path / "in", *arguments).stdout)[0]["correlation"] is None


@pytest.mark.parametrize("kind", ["csv", "nc"])
@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_an_older_copy_does_not_take_the_place_of_one_that_has_gone_bad(tmp_path, make, kind):
    faulty = files.mwts(4, pixels=4)
    faulty["Data/Earth_Obs_BT"][0][0] += 1000
    os.utime(write_hdf5(tmp_path / "in" / f"A_{mwts_name(START)}", faulty), (0, 0))
    corrected = write(tmp_path, START)
    with pytest.warns(FormatWarning, match="same granule"):
        save_table(make(tmp_path), tmp_path / f"table.{kind}")
    corrected.write_text("<html>")
    with pytest.raises(FormatError, match="was not replaced"):
        save_table(make(tmp_path, on_bad_file="skip"), tmp_path / f"table.{kind}")


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_window_may_move_on_although_a_file_is_bad(tmp_path, make):
    write(tmp_path, START), write(tmp_path, LATER)
    (tmp_path / "in" / mwts_name(START + dt.timedelta(minutes=10))).write_text("always bad")
    for start in (START, START + dt.timedelta(hours=1)):
        save_table(make(tmp_path, on_bad_file="skip", start_time=start), tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv", parse_dates=["time"])["time"].min() >= LATER
