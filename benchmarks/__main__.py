"""Usage: python -m benchmarks [FOLDER [WORD...]]. The samples (18 GB) stay in FOLDER; each WORD picks cases to run."""

import datetime as dt
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import georinex
import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyogrio
import shapely
import xarray as xr
from distributed import Client
from satpy import Scene

import satpy_fy3
from benchmarks import inputs
from benchmarks.baselines import (
    all_datasets,
    bare_netcdf,
    bare_read,
    plain_gridding,
    plain_ocean_fit,
    plain_wind_search,
    scene_read,
    scene_resample,
    scene_to_netcdf,
)
from benchmarks.inputs import CRM
from benchmarks.timing import costs, faster, medians
from satpy_fy3.composites import ocean
from satpy_fy3.samples import write_samples
from satpy_fy3.samples.gnos import sp3_text
from satpy_fy3.samples.orbit import Orbit

ROOT = Path((sys.argv[1:] or ["output/bench"])[0])
REAL = Path(os.environ.get("FY3_TEST_DATA", ROOT)) / "real"
MWTS, IE = "fy3_mwts_l1", "fy3_gnos_ie_l1"
MWRI_CHANNELS = [f"btemp_{ghz}{side}" for ghz in (10.7, 18.7, 23.8, 36.5, 89.0) for side in "vh"]
MWTS_CHANNELS = [str(number) for number in range(1, 14)]
GLOBE = satpy_fy3.get_area("global_025deg")
IN_A_FRESH_PROCESS = """
import sys, tempfile, time, satpy_fy3
function, paths = getattr(satpy_fy3, sys.argv[1]), sys.stdin.read().splitlines()
start = time.perf_counter()
if sys.argv[1] == "grid":
    function(paths, sys.argv[2:], "global_025deg", method="bucket")
elif sys.argv[1] == "export":
    with tempfile.TemporaryDirectory() as folder:
        function(paths, sys.argv[2:], folder)
else:
    function(paths, *sys.argv[2:])
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - start, int(peak) * 1024 / 1e6)
"""


def gridding(paths, names, area=GLOBE, **options):
    return lambda: satpy_fy3.grid(paths, names, area, **options)


def whole_day():
    day = inputs.mwri_l1_day(ROOT)
    with tempfile.TemporaryDirectory(dir=ROOT) as folder:
        out, finished = Path(folder, "out"), Path(folder, "finished")

        def update(paths, output=out, **options):
            return satpy_fy3.update_grids(paths, MWRI_CHANNELS, GLOBE, output, period="day", **options)[0]

        def afresh(**options):
            shutil.rmtree(out, ignore_errors=True)
            return update(day, **options)

        def adding():
            """The link costs nothing, and the finished day stays as it is, because an output is replaced whole."""
            shutil.rmtree(out, ignore_errors=True)
            shutil.copytree(finished, out, copy_function=os.link)
            assert len(update(day)["added"]) == 1

        update(day[:14] + day[15:], finished)
        satpys = partial(scene_to_netcdf, day, "fy3_mwri_l1", MWRI_CHANNELS, GLOBE, Path(folder, "satpy.nc"))
        netcdf, added, geotiff, theirs = medians(afresh, adding, partial(afresh, format="tif"), satpys)
        megabytes = os.path.getsize(afresh()["output"]) / 1e6
    faster(
        "a day of MWRI L1, 10 channels, from the files to its netCDF, beside `bucket_avg` and Satpy's CF writer",
        netcdf,
        theirs,
        4,
    )
    faster("one file added to that day, beside the same", added, theirs, 4)
    costs("that day as a GeoTIFF, beside as netCDF", geotiff, netcdf, 1.5)
    costs("the size of its netCDF, beside 120 MB", megabytes, 120, 1, "MB")


def bucket():
    day = inputs.mwri_day(ROOT)
    for work, names, goal in (("a day of MWRI, 10 channels,", MWRI_CHANNELS, 13), ("its `pct89`", ["pct89"], 4)):
        times = medians(gridding(day, names), lambda names=names: scene_resample(day, CRM, names, GLOBE, "bucket_avg"))
        faster(f"{work} gridded, beside `bucket_avg`", *times, goal)
    keys = [key for key in all_datasets(day[0]) if key.endswith("(Level1)")]
    times = medians(gridding(day, MWRI_CHANNELS), lambda: plain_gridding(day, keys))
    faster("its 10 channels gridded, beside a loop of h5py and `numpy.bincount`", *times)


def regions():
    day, channel = inputs.mwri_day(ROOT), MWRI_CHANNELS[:1]
    ice = gridding(day, ["sea_ice_concentration"], satpy_fy3.get_area("nsidc_north_25km"))
    costs("its sea ice on the polar grid, beside one channel on the globe", *medians(ice, gridding(day, channel)))
    china = gridding(day, MWRI_CHANNELS, satpy_fy3.get_area("china"), method="bucket")
    costs("its 10 channels on `china`, beside on the globe", *medians(china, gridding(day, MWRI_CHANNELS)))


def loading():
    def compare(work, paths, reader, names, keys, goal=None):
        times = medians(lambda: scene_read(paths, reader, names), lambda: bare_read(paths, keys), rounds=9)
        costs(f"{work} loaded, beside h5py", *times, goal)

    day, names = inputs.mwri_day(ROOT), [*MWRI_CHANNELS, "longitude", "latitude"]
    keys = [key for key in all_datasets(day[0]) if key.endswith(("(Level1)", "Latidude", "Longitude"))]
    compare("a day of MWRI", day, CRM, names, keys, 1.3)
    keys = ["Calibration/EARTH_OBSERVE_BT_10_to_89GHz", "Geolocation/Latitude", "Geolocation/Longitude"]
    for shuffle, form in ((False, "gzip"), (True, "gzip and shuffle")):
        compare(f"8 MWRI L1 files ({form})", inputs.gzipped_mwri_l1(ROOT, shuffle), "fy3_mwri_l1", names, keys, 0.7)
    soundings = inputs.samples(ROOT, MWTS, 14)
    compare("a day of MWTS", soundings, MWTS, MWTS_CHANNELS, ["Data/Earth_Obs_BT"])
    compare("one MWTS file", soundings[:1], MWTS, MWTS_CHANNELS, ["Data/Earth_Obs_BT"])


def commands():
    def process(*words):
        return lambda: subprocess.run(list(map(str, words)), check=True, capture_output=True)

    command, satpy = (
        Path(sys.executable).with_name("satpy-fy3"),
        process(sys.executable, "-c", "from satpy import Scene"),
    )
    with tempfile.TemporaryDirectory() as out:
        for winds in REAL.glob("windrad_l2/*.HDF"):
            costs(
                "`image` of the real wind file, beside importing `Scene`",
                *medians(process(command, "image", winds, "-o", out), satpy),
                2.5,
            )
        options = ["-d", "btemp_36.5h", "--area", "global_025deg", "--period", "day", "-o", out]
        daily = process(command, "grid", inputs.mwri_month(ROOT)[0].parent, *options)
        costs("`grid --period day` on a month with nothing new, beside the same", *medians(daily, satpy), 1.5)


def nearest():
    paths = inputs.samples(ROOT, MWTS, 14)
    ours = gridding(paths, MWTS_CHANNELS, method="nearest")
    times = medians(ours, lambda: scene_resample(paths, MWTS, MWTS_CHANNELS, GLOBE, "nearest"), rounds=3)
    faster("a day of MWTS gridded, beside `nearest`", *times, 1)


def cost(paths, call=("grid", *MWRI_CHANNELS), **environment):
    """Give the seconds and the peak megabytes of a call in a new process."""
    command, names = [sys.executable, "-c", IN_A_FRESH_PROCESS, *call], "\n".join(map(str, paths))
    result = subprocess.run(
        command, input=names, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return [float(number) for number in result.stdout.split()]


def first_call():
    with tempfile.TemporaryDirectory() as cache:
        ever, later = (cost(inputs.mwri_day(ROOT), NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    costs("a day gridded: the first call ever, which compiles, beside the first in a later process", ever, later)


def month():
    paths = inputs.mwri_month(ROOT)
    whole, day = np.median([(cost(paths), cost(paths[:28])) for _ in range(3)], axis=0)
    costs("a month gridded, beside a day: time", whole[0], day[0], 33)
    costs("a month gridded, beside a day: peak memory", whole[1], day[1], 1.2, "MB")


def updating(paths, names, area, **options):
    def run():
        with tempfile.TemporaryDirectory() as out:
            satpy_fy3.update_grids(paths, names, area, out, **options)

    return run


def small_files():
    paths, area = inputs.small_files(ROOT), satpy_fy3.get_area((-180, -90, 180, 90), cell=2)
    runs = [
        updating(paths[:count], ["6"], area, method="bucket", period=period)
        for count, period in ((2000, "month"), (2000, None), (200, "month"))
    ]
    many, without, few = medians(*runs, rounds=3)
    costs("2,000 small files with `--period`, beside without", many, without, 1.3)
    costs("the same, beside 200 of them", many, few, 12)


def cluster():
    """The scheduler and the workers are processes of their own, so this process is only the client."""
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stopping:
        meeting = ["--scheduler-file", f"{folder}/scheduler.json"]
        for words in (["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2):
            command = [Path(sys.executable).with_name("dask"), *words, *loopback, *meeting]
            process = stopping.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stopping.callback(process.kill)
        client = stopping.enter_context(Client(scheduler_file=meeting[1], set_as_default=False))
        client.wait_for_workers(2)
        spent = []
        for scheduler in (client, "threads"):
            options = {"period": "day", "scheduler": scheduler}
            updating(inputs.mwri_month(ROOT)[:56], MWRI_CHANNELS[:2], GLOBE, **options)()
            start = time.perf_counter(), time.process_time()
            updating(inputs.mwri_month(ROOT), MWRI_CHANNELS[:2], GLOBE, **options)()
            spent.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    costs("a month of daily outputs on two loopback workers, beside threads", spent[0][0], spent[1][0], 1.3)
    costs("the same: the client's processor time", spent[0][1], spent[1][1], 0.15)


def sp3():
    path = ROOT / "day.sp3"
    # georinex reads neither the card's bare satellite number nor its version.
    text = (
        sp3_text(Orbit.of("C", None), np.arange(86_400.0)).replace("#aV", "#cV").replace("+    1     1", "+    1   L01")
    )
    path.write_text(text.replace("\nP  1", "\nPL01").replace("\nV  1", "\nVL01"))
    times = medians(lambda: satpy_fy3.read_sp3(path), lambda: georinex.load_sp3(path, None))
    faster("SP3 of 86,400 epochs, beside georinex", *times, 5)


def occultations():
    week = inputs.samples(ROOT, IE, 3500)
    reads = [lambda n=n: scene_read(week[:n], IE, ["electron_density"]) for n in (3500, 500)]
    costs("a week of occultations inverted, beside a day", *medians(*reads, rounds=1), 8.5)


def events():
    month, globe = inputs.samples(ROOT, IE, 15000), satpy_fy3.get_area((-180, -90, 180, 90), cell=5)
    gridded = updating(month, ["peak_electron_density"], globe, period="month")
    table, grids, plain = medians(
        lambda: satpy_fy3.read_occultations(month), gridded, lambda: bare_netcdf(month), rounds=0
    )
    costs("15,000 occultations in `read_occultations`, beside reading them with netCDF4", table, plain, 3)
    costs("the same in `grid --period month`", grids, plain, 3)


def winds():
    """The plain search would take minutes, so it is timed on every 50th retrieved cell, and its time scaled."""
    paths, reader = inputs.samples(ROOT, "fy3_windrad_l1"), "fy3_windrad_l1"
    with xr.open_dataset(paths[0], engine="fy3") as dataset:
        sea = dataset["retrieved_wind_flag_c"].values == 0
        names = "sigma0_c_vv", "satellite_zenith_angle_c_vv", "satellite_azimuth_angle_c_vv"
        sigma0, incidence, azimuth = (dataset[name].values[:, sea].T[::50] for name in names)
    ours, plain = medians(
        lambda: scene_read(paths, reader, ["retrieved_wind_speed_c", "retrieved_wind_direction_c"]),
        lambda: plain_wind_search(10 ** (sigma0 / 16), incidence, azimuth + 180),
        rounds=3,
    )
    faster("winds of a half orbit at 10 km, beside a numpy search", ours, 50 * plain, 25)


def stations():
    random, day = np.random.default_rng(0), inputs.mwri_day(ROOT)
    places = pd.DataFrame(
        {"lon": random.uniform(-180, 180, 1000), "lat": np.degrees(np.arcsin(random.uniform(-1, 1, 1000)))}
    )
    times = medians(lambda: satpy_fy3.extract(day, MWRI_CHANNELS[:1], places), gridding(day, MWRI_CHANNELS[:1]))
    costs("1,000 stations from a day of MWRI, beside gridding one channel", *times, 2)


def window():
    month = inputs.mwri_month(ROOT)
    day = {"start_time": "2016-09-02", "end_time": "2016-09-03"}
    alone = [path for path in month if "_20160902_" in path.name]
    calls = [
        lambda paths=paths: satpy_fy3.extract(paths, MWRI_CHANNELS[:1], (135, 18), **day)
        for paths in (month[:100], alone)
    ]
    costs("`extract` of one day out of 100 files, beside that day's files alone", *medians(*calls), 1.5)


def table():
    day = inputs.mwri_day(ROOT)
    times = medians(
        lambda: satpy_fy3.read_observations(day, MWRI_CHANNELS), lambda: scene_read(day, CRM, MWRI_CHANNELS)
    )
    costs("`read_observations` of a day of MWRI, 10 channels, beside loading them", *times)


def export():
    day = inputs.mwri_day(ROOT)
    with tempfile.TemporaryDirectory(dir=ROOT) as folder:
        ours = partial(satpy_fy3.export, day, MWRI_CHANNELS, Path(folder, "ours.parquet"), overwrite=True)
        in_memory = pyarrow.parquet.read_table(*ours()).combine_chunks()
        times = medians(ours, partial(pyarrow.parquet.write_table, in_memory, Path(folder, "alone.parquet")))
    costs("a day of MWRI, 10 channels, exported to Parquet, beside pyarrow writing that table", *times, 2)
    paths = inputs.mwri_month(ROOT)
    whole, one = (cost(each, ["export", *MWRI_CHANNELS])[1] for each in (paths, paths[:28]))
    costs("a month exported, beside a day: peak memory", whole, one, 1.2, "MB")


def condition():
    day = inputs.mwri_day(ROOT)
    times = medians(gridding(day, MWRI_CHANNELS, where="land_sea_mask == 3"), gridding(day, MWRI_CHANNELS), rounds=9)
    costs("10 channels gridded where `land_sea_mask == 3`, beside without a condition", *times, 1.33)


def monitoring():
    day = inputs.samples(ROOT, MWTS, 14)
    times = medians(lambda: satpy_fy3.monitor(day), lambda: scene_read(day, MWTS, MWTS_CHANNELS))
    costs("`monitor` of a day of MWTS, beside loading it", *times, 5)
    whole, one = (cost(paths, ["monitor"])[1] for paths in (inputs.samples(ROOT, MWTS, 420), day))
    costs("`monitor` of a month, beside a day: peak memory", whole, one, 1.2, "MB")
    with tempfile.TemporaryDirectory(dir=ROOT) as folder:
        inputs.five_years_of_monitoring(day[:-1], Path(folder))
        peak = cost(day[-1:], ["update_monitor", folder])[1]
    costs("adding a file to five years of a sounder's history, beside 900 MB: peak memory", peak, 900, 1, "MB")


def matching():
    random, day = np.random.default_rng(0), inputs.mwri_day(ROOT)
    lons, lats = random.uniform(-180, 180, 1000).round(3), np.degrees(np.arcsin(random.uniform(-1, 1, 1000))).round(3)
    places = pd.DataFrame({"id": np.arange(1000), "lon": lons, "lat": lats})
    records = places.merge(pd.DataFrame({"time": pd.date_range("2016-09-01", periods=24, freq="h")}), "cross")
    records.assign(**{"t (K)": random.normal(200, 9, len(records)).round(2)}).to_csv(ROOT / "records.csv", index=False)
    times = medians(
        lambda: satpy_fy3.match(day, MWRI_CHANNELS[0], ROOT / "records.csv"),
        lambda: satpy_fy3.extract(day, MWRI_CHANNELS[:1], places),
    )
    costs("`match` of a day of MWRI with 1,000 stations' hourly records, beside `extract`", *times, 2)


def references():
    """Each run gets new copies of its GRIB file, so that nothing is remembered from the last."""
    rows = 1_000_000
    small, large = (inputs.observations(ROOT, count) for count in (rows // 10, rows + rows // 10))
    swath = inputs.mwri_day(ROOT)[:1]
    peaks = [cost(swath, ["match", MWRI_CHANNELS[0], path])[1] for path in (small, small, large)]
    costs(
        "memory for each row of a table of observations, beside 300 bytes",
        (peaks[2] - peaks[1]) * 1e6 / rows,
        300,
        1,
        "B",
    )
    whole = Path(os.environ.get("FY3_TEST_DATA", ""), "real", "references", "gfs.t12z.pgrbf120.2p5deg.grib2")
    if not whole.exists():
        print("The whole GFS file is not timed, because FY3_TEST_DATA does not have it.")
        return
    with tempfile.TemporaryDirectory(dir=ROOT) as folder:
        swaths = write_samples("fy3_windrad_l2", folder, start=dt.datetime(2011, 1, 15, 11, 35))

        def in_a_new_process(path):
            return cost(swaths, ["match", "wind_speed_c", path])[0]

        def winds_from(path):
            copy = shutil.copy(path, tempfile.mkdtemp(dir=folder))
            assert len(satpy_fy3.match(swaths, "wind_speed_c", copy))

        both = whole, inputs.winds_of(whole, Path(folder))
        first = np.median([list(map(in_a_new_process, both)) for _ in range(5)], axis=0)
        later = medians(*(partial(winds_from, path) for path in both))
    costs("`match` of one file with the winds of a whole GFS file, beside with its two messages alone", *first, 5)
    costs("the same in a process that has matched before", *later, 5)


def vapour():
    """Ours includes the reading and the search for land and ice. The plain fit is given only the open sea's samples."""
    path, names = inputs.mwri_day(ROOT)[:1], ["total_precipitable_water", "ocean_retrieval_flag"]
    scene = Scene(path, reader=CRM)
    scene.load([*names, *ocean.MATCHED, ocean.INCIDENCE])
    sea = np.isin(scene[names[1]], [ocean.RETRIEVED, ocean.RAIN, ocean.POOR_FIT])
    observed = [
        each[..., sea].astype(float)
        for each in ocean.observed({name: scene[name].values for name in (*ocean.MATCHED, ocean.INCIDENCE)})
    ]
    assert np.nanquantile(abs(plain_ocean_fit(*observed) - scene[names[0]].values[sea]), 0.9) < 0.02
    times = medians(lambda: scene_read(path, CRM, names), lambda: plain_ocean_fit(*observed), rounds=3)
    faster("vapour of a half orbit, beside the same fit in numpy", *times, 5)


def provinces():
    """The regions are made up: 34 cells with ragged borders, over an area like China's."""
    day, china = inputs.mwri_day(ROOT), shapely.box(85, 22, 122, 46)
    centres = shapely.multipoints(np.random.default_rng(0).uniform((85, 22), (122, 46), (34, 2)))
    cells = shapely.segmentize(shapely.get_parts(shapely.voronoi_polygons(centres, extend_to=china)) & china, 0.02)
    ragged = shapely.transform(cells, lambda points: points + 0.03 * np.sin(20 * points[:, ::-1]))
    (path := ROOT / "provinces.gpkg").unlink(missing_ok=True)
    pyogrio.raw.write(path, shapely.to_wkb(ragged), [np.arange(34)], ["name"], geometry_type="Polygon", crs="EPSG:4326")
    times = medians(lambda: satpy_fy3.extract(day, MWRI_CHANNELS[:1], regions=path), gridding(day, MWRI_CHANNELS[:1]))
    costs("34 regions from a day of MWRI, beside gridding one channel", *times, 3)


def daily_maps():
    paths, name = inputs.samples(ROOT, "fy3_mwri_daily_l2", 30, kind="sst"), ["sea_surface_temperature_ascending"]
    station = pd.DataFrame({"name": ["buoy"], "lon": [125.0], "lat": [28.0]})
    times = medians(lambda: satpy_fy3.grid(paths, name, "china"), lambda: satpy_fy3.extract(paths, name, station))
    costs("a month of daily maps gridded on `china`, beside reading one station from them", *times, 2)


CASES = [
    whole_day,
    bucket,
    regions,
    loading,
    commands,
    nearest,
    first_call,
    month,
    small_files,
    cluster,
    sp3,
    occultations,
    events,
    winds,
    stations,
    window,
    table,
    export,
    condition,
    monitoring,
    matching,
    references,
    vapour,
    provinces,
    daily_maps,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ROOT.mkdir(parents=True, exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | satpy_fy3 | beside | ratio | goal | met |\n|---|---|---|---|---|---|")
    for case in CASES:
        if any(word in case.__name__ for word in sys.argv[2:] or [""]):
            case()
