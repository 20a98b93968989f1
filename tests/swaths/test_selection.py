"""The keywords that every function shares."""

import datetime as dt
import inspect
import io
import json
import shutil
import sys
import zipfile

import dask
import fsspec
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.text import Text
from satpy import DataQuery

import satpy_fy3
from satpy_fy3 import FormatError, FormatWarning, NoDataError, UsageError
from satpy_fy3.formats.source import Source
from satpy_fy3.samples import write_samples
from tests import files
from tests.files import START, mwts_name, write_hdf5
from tests.helpers import PATCH, run
from tests.regions import geojson

PLACE = (100.1, 10.1)
BOX = (99, 9, 101, 11)
BUOY = pd.DataFrame({"time": [START], "lon": [100.1], "lat": [10.1], "t (K)": [200]})
DAY = {"start_time": "2015-01-05", "end_time": "2015-01-06"}
SHARED = {"start_time", "end_time", "reader", "satellite", "on_bad_file", "progress", "scheduler"}
OF_VALUES = {"node", "resolution", "mask_bad_quality", "wind_background", "beidou_carriers", "where"}


def region(folder):
    return geojson(folder / "region.json", box=shapely.box(100, 10, 100.3, 10.2))


def skipped_in_reports(reports):
    return [each["file"] for report in reports for each in report["skipped"]]


def skipped(result):
    return result.attrs["skipped_files"]


#: Each call takes the files, a folder to write to and the keywords, and returns the files that it skipped.
CALLS = {
    "read_observations": lambda given, _, **more: skipped(satpy_fy3.read_observations(given, ["1"], **more)),
    "export": lambda given, out, **more: (
        satpy_fy3.export(given, ["1"], out / "table", overwrite=True, **more).skipped_files
    ),
    "grid": lambda given, _, **more: skipped(satpy_fy3.grid(given, ["1"], PATCH, **more)),
    "update_grids": lambda given, out, **more: skipped_in_reports(
        satpy_fy3.update_grids(given, ["1"], PATCH, out / "grid.nc", overwrite=True, **more)
    ),
    "stations": lambda given, _, **more: skipped(satpy_fy3.extract(given, ["1"], PLACE, **more)),
    "regions": lambda given, out, **more: skipped(satpy_fy3.extract(given, ["1"], region=region(out), **more)),
    "match": lambda given, _, **more: skipped(satpy_fy3.match(given, "1", BUOY, **more)),
    "storm_passes": lambda given, _, **more: skipped(satpy_fy3.storm_passes(given, PLACE, datasets=["1"], **more)),
    "save_storm_pictures": lambda given, _, **more: skipped(
        satpy_fy3.save_storm_pictures(given, PLACE, None, datasets=["1"], **more)
    ),
    "save_images": lambda given, out, **more: satpy_fy3.save_images(
        given, out, ["1"], area=PATCH, format="tif", **more
    )["skipped_files"],
    "monitor": lambda given, _, **more: skipped(satpy_fy3.monitor(given, **more)),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def write(folder, start=START, **options):
    return write_hdf5(folder / mwts_name(start), files.mwts(4, start, pixels=4), **options)


@pytest.fixture
def inbox(tmp_path):
    for hours in (0, 2, 4):
        write(tmp_path / "in", START + dt.timedelta(hours=hours))
    return tmp_path / "in"


@pytest.mark.parametrize(
    ("names", "keywords"),
    [
        ("grid update_grids read_observations export extract match", SHARED | OF_VALUES),
        ("draw save_images storm_passes save_storm_pictures", SHARED | OF_VALUES),
        ("read_occultations", SHARED | OF_VALUES - {"resolution", "wind_background"}),
        ("monitor update_monitor", SHARED),
    ],
)
def test_every_function_takes_them(names, keywords):
    for name in names.split():
        assert keywords <= set(inspect.signature(getattr(satpy_fy3, name)).parameters), name


@each_call
def test_files_outside_the_window_are_not_opened(call, inbox, tmp_path, monkeypatch):
    (inbox / mwts_name(dt.datetime(2014, 1, 5))).write_text("<html>")
    write(inbox, dt.datetime(2015, 1, 7))
    opened, local_path = set(), Source.local_path
    monkeypatch.setattr(Source, "local_path", lambda self: opened.add(self.name[-26:-18]) or local_path(self))
    assert call(inbox, tmp_path, on_bad_file="raise", **DAY) == []
    assert {date for date in opened if date.isdigit()} == {"20150105"}


@each_call
def test_every_bad_file_is_listed_once_or_raised(call, inbox, tmp_path):
    bad = [inbox / mwts_name(START + dt.timedelta(hours=hours)) for hours in (6, 8)]
    for path in bad:
        path.write_text("<html>")
    bad.append(write(inbox, START + dt.timedelta(hours=10), compression="gzip"))
    files.damage_chunk(bad[-1], "Data/Earth_Obs_BT")
    with pytest.warns(FormatWarning, match="skipped") as caught:
        listed = call(inbox, tmp_path, on_bad_file="skip")
    assert sorted(line.partition(": ")[0] for line in listed) == list(map(str, bad))
    assert sum("skipped" in str(warning.message) for warning in caught) == 3
    with pytest.raises(FormatError, match=bad[-1].name):
        call([*inbox.glob("*_0600_*"), bad[-1]], tmp_path, on_bad_file="raise")


@each_call
def test_the_work_goes_to_the_scheduler_and_shows_its_progress(call, inbox, tmp_path, monkeypatch):
    tasks = []

    def counting(graph, keys):
        tasks.extend(graph)
        return dask.get(graph, keys)

    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    call(inbox, tmp_path)
    assert terminal.getvalue() == ""
    call(inbox, tmp_path, scheduler=counting, progress=True)
    assert len(tasks) >= 3
    assert "100%" in terminal.getvalue()


def test_a_cluster_gives_the_same_from_another_working_folder(inbox, sample, cluster, tmp_path, monkeypatch):
    blank = files.mwts(3, pixels=4)
    blank["Data/Earth_Obs_BT"][0][0, 1] = 0
    write_hdf5(inbox / f"A_{mwts_name(START)}", blank)
    monkeypatch.chdir(tmp_path)
    calls = [
        lambda **more: satpy_fy3.read_observations("in", ["1", "2"], **more),
        lambda **more: satpy_fy3.extract("in", ["1"], PLACE, **more),
        lambda **more: satpy_fy3.read_observations("in", ["d=CHANNEL_2-CHANNEL_1"], where="longitude>100.1", **more),
        lambda **more: satpy_fy3.extract("in", ["1"], region=region(tmp_path), **more),
        lambda **more: satpy_fy3.match("in", "1", BUOY, **more),
        lambda **more: satpy_fy3.match("in", "1", "in", variable="2", **more),
        lambda **more: satpy_fy3.save_storm_pictures("in", PLACE, None, datasets=["1"], **more),
        lambda **more: satpy_fy3.monitor("in", **more)["mean"].to_pandas(),
        lambda **more: satpy_fy3.read_occultations(sample("fy3_gnos_ie_l1", count=3), **more).to_dataframe(),
    ]
    for call in calls:
        expected = call()
        assert len(expected)
        pd.testing.assert_frame_equal(call(scheduler=cluster.scheduler_address), expected)


def test_a_window_with_no_file_gives_empty_results(inbox, tmp_path):
    (inbox / mwts_name(dt.datetime(2014, 1, 5))).write_text("<html>")
    later = {"start_time": "2020-01-01"}
    table = satpy_fy3.read_observations(inbox, ["1"], **later)
    assert table.empty
    assert table.dtypes.astype(str).equals(satpy_fy3.read_observations(inbox, ["1"], **DAY).dtypes.astype(str))
    assert satpy_fy3.extract(inbox, ["1"], PLACE, **later).empty
    assert satpy_fy3.storm_passes(inbox, PLACE, **later).empty
    assert satpy_fy3.grid(inbox, ["1"], "laea_bb", **later)["1_count"].sum() == 0
    assert "at those times" in satpy_fy3.save_images(inbox, tmp_path, **later)["problems"][0]
    for function in (satpy_fy3.draw, satpy_fy3.monitor):
        with pytest.raises(NoDataError, match="those times"):
            function(inbox, **later)


def test_a_product_outside_the_window_does_not_stop_the_pictures_of_another(inbox, tmp_path):
    write_hdf5(inbox / files.WINDS, files.winds())
    result = satpy_fy3.save_images(inbox, tmp_path, ["1", "wind_speed_c"], area=PATCH, format="tif", **DAY)
    assert len(result["pictures"]) == 1
    assert result["problems"] == ["no readable file has wind_speed_c at those times, so it was not drawn"]


def test_a_station_takes_the_nearest_sample_of_those_in_the_window(inbox):
    table = satpy_fy3.extract(inbox, ["1"], PLACE, start_time=START + dt.timedelta(seconds=8), end_time="2015-01-05 07")
    assert table[["time", "latitude"]].values.tolist() == [[START + dt.timedelta(seconds=8), pytest.approx(10.2)]]


@pytest.mark.parametrize("url", ["zip://::{}", "zip://day::{}", "zip://**/*.HDF::{}", "memory://selection/day"])
def test_urls_of_folders_and_globs(inbox, tmp_path, url):
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        for path in inbox.iterdir():
            archive.write(path, f"day/{path.name}")
            fsspec.filesystem("memory").pipe(f"selection/day/{path.name}", path.read_bytes())
    url = url.format(tmp_path / "order.zip")
    pd.testing.assert_frame_equal(satpy_fy3.read_observations(url), satpy_fy3.read_observations(inbox))
    daily = ["-d1", "--bbox", *BOX, "--cell", 1, "--period", "day", "-o", tmp_path / "days"]
    assert [run("grid", url, *daily).stdout[:5] for _ in range(2)] == ["wrote", "up to"]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("zip://none.HDF::{}/no.zip", "cannot be opened"),
        ("nonsense://a", "cannot be opened"),
        ("memory://no", "no such"),
    ],
)
def test_a_wrong_url_is_named(tmp_path, url, cause):
    with pytest.raises(FormatError, match=f"^{url[:6]}.*{cause}"):
        satpy_fy3.read_observations(url.format(tmp_path))


def test_no_output_goes_to_a_url(inbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = "memory://bucket/out"
    calls = [
        lambda: satpy_fy3.update_grids(inbox, ["1"], PATCH, f"{url}.nc"),
        lambda: satpy_fy3.save_images(inbox, url),
        lambda: satpy_fy3.save_storm_pictures(inbox, PLACE, url),
        lambda: satpy_fy3.update_monitor(inbox, url),
        lambda: satpy_fy3.save_table(satpy_fy3.read_observations(inbox), f"{url}.csv"),
        lambda: write_samples("fy3_mwts_l1", url),
    ]
    for call in calls:
        with pytest.raises(UsageError, match="cannot be a URL"):
            call()
    assert f"{url}.csv" in run("extract", inbox, "-d1", "--lon=100", "--lat=10", "-o", f"{url}.csv", status=2).stderr
    assert list(tmp_path.iterdir()) == [inbox]


@pytest.mark.parametrize("place", [list(PLACE), np.array(PLACE), ("100.1E", "10.1N"), (100.1 - 360, 10.1)])
def test_what_one_function_takes_as_a_place_all_take(inbox, place):
    assert satpy_fy3.extract(inbox, ["1"], place)["distance"].max() < 1
    assert satpy_fy3.storm_passes(inbox, place, datasets=["1"])["longitude"].tolist() == [100.1] * 3
    assert satpy_fy3.match(inbox, "1", BUOY[["time", "t (K)"]], place=place)["distance"].item() < 1


@pytest.mark.parametrize("box", [BOX, list(BOX), np.array(BOX), ("99E", "9N", "101E", "11N")])
def test_what_one_function_takes_as_a_box_all_take(inbox, tmp_path, box):
    assert satpy_fy3.grid(inbox, ["1"], box)["1"].shape == satpy_fy3.get_area(box, 0.1).shape == (20, 20)
    (report,) = satpy_fy3.update_grids(inbox, ["1"], box, tmp_path / "box.nc", cell=1, method="bucket")
    assert xr.load_dataset(report["output"])["CHANNEL_1_count"].sum() == 48
    assert len(satpy_fy3.read_observations(inbox, ["1"], area=box)) == 48
    assert len(satpy_fy3.save_images(inbox, tmp_path, ["1"], area=box, format="tif")["pictures"]) == 1


def test_arguments_of_the_wrong_kind_are_told_what_is_taken(inbox, tmp_path):
    scene = files.scene(sorted(inbox.iterdir()), ["1"])
    query = DataQuery(name="1")
    calls = {
        "names of files.*type Scene": lambda: satpy_fy3.grid(scene, ["1"], PATCH),
        "names of files.*type DataArray": lambda: satpy_fy3.extract(scene["1"], ["1"], PLACE),
        "names of files.*type int": lambda: satpy_fy3.update_grids([1], ["1"], PATCH, tmp_path),
        "Scene.*or files": lambda: satpy_fy3.draw(scene["1"]),
        "names as text": lambda: satpy_fy3.update_grids(inbox, [query], PATCH, tmp_path),
        "A place is": lambda: satpy_fy3.extract(inbox, ["1"], [100, 10, 5]),
        "A box is": lambda: satpy_fy3.grid(inbox, ["1"], (100, 10)),
        "is no time": lambda: satpy_fy3.grid(inbox, ["1"], PATCH, start_time=pd.NaT),
    }
    for message, call in calls.items():
        with pytest.raises(UsageError, match=message):
            call()


def test_draw_takes_a_query(inbox):
    query = DataQuery(frequency_range=54.94)
    for source in (inbox, files.scene(sorted(inbox.iterdir()), [query])):
        assert any("channel 6" in text.get_text() for text in satpy_fy3.draw(source, query).findobj(Text))


def test_a_period_never_mixes_masked_and_unmasked_values(tmp_path):
    flagged = files.mwts(4, pixels=4)
    flagged["Data/Quality_Flag_Scnlin"][0][:2] = 1000
    first = write_hdf5(tmp_path / mwts_name(START), flagged)
    options = {"period": "day", "method": "bucket"}
    (report,) = satpy_fy3.update_grids(first, ["1"], BOX, tmp_path / "days", mask_bad_quality=False, **options)
    assert xr.load_dataset(report["output"])["CHANNEL_1_count"].sum() == 16
    assert len(satpy_fy3.read_observations(first, ["1"])) == 8
    (report,) = satpy_fy3.update_grids(write(tmp_path, START.replace(hour=9)), ["1"], BOX, tmp_path / "days", **options)
    assert (report["action"], "quality mask" in report["note"]) == ("kept", True)


def test_a_bad_file_keeps_its_name_in_a_composite_that_needs_a_scene(sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = [shutil.copy(path, ".") for path in sample("fy3_mwts_l1", count=2, lines=40, compress=True)]
    arguments = ["grid", *paths, "-d", "warm_core", "--bbox=-180,-90,180,90", "--cell", 30, "-o", "once.nc"]
    run(*arguments)
    files.damage_chunk(paths[1], "Data/Earth_Obs_BT")
    (report,) = json.loads(run(*arguments, "--json", status=1).stdout)
    assert (report["action"], skipped_in_reports([report])) == ("kept", paths[1:])


def test_names_in_another_time_zone_are_warned_of_and_lose_no_line(tmp_path):
    for hours in range(12):
        start = START + dt.timedelta(hours=hours)
        write_hdf5(tmp_path / mwts_name(start + dt.timedelta(hours=4)), files.mwts(4, start, pixels=1))
    with pytest.warns(FormatWarning, match="do not fit its name"):
        table = satpy_fy3.read_observations(tmp_path, ["1"], start_time="2015-01-05 12:00", end_time="2015-01-05 14:00")
    assert table["time"].dt.hour.tolist() == [12] * 4 + [13] * 4


def test_files_of_one_name_in_two_archives_are_two_files(tmp_path):
    urls = []
    for lines in (6, 3):
        path = write_hdf5(tmp_path / str(lines) / files.MWTS, files.mwts(lines, pixels=1))
        urls.append(f"zip://*.HDF::{shutil.make_archive(path.parent, 'zip', path.parent)}")
    for folder, order in (("a", urls), ("b", urls[::-1])):
        with pytest.warns(satpy_fy3.FormatWarning, match="3.zip.*cut short"):
            (report,) = satpy_fy3.update_grids(order, ["1"], BOX, tmp_path / folder, period="day", method="bucket")
        assert (xr.load_dataset(report["output"])["CHANNEL_1_count"].sum(), len(report["added"])) == (6, 2)


def test_the_monitor_notices_a_correction_in_an_archive(tmp_path):
    history = None
    for kelvin in (200, 220):
        datasets = files.mwts(4)
        datasets["Data/Earth_Obs_BT"][0][:] = 100 * kelvin
        write_hdf5(tmp_path / "in" / files.MWTS, datasets)
        archive = shutil.make_archive(tmp_path / f"order{kelvin}", "zip", tmp_path / "in")
        history = satpy_fy3.monitor(f"zip://::{archive}", history=history)
        assert history["mean"].sel(channel="1").item() == pytest.approx(kelvin)


def test_an_orbit_and_a_region_may_be_urls_too(sample, inbox, tmp_path):
    (path,) = sample("fy3_gnos_pod_l1", lines=6)
    archive = shutil.make_archive(tmp_path / "orbit", "zip", path.parent)
    xr.testing.assert_equal(satpy_fy3.read_sp3(f"zip://{path.name}::{archive}"), satpy_fy3.read_sp3(path))
    assert len(satpy_fy3.extract(inbox, ["1"], region=region(tmp_path).as_uri())) == 3
