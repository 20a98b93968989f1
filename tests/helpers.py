"""What the tests of several modules share."""

import bz2
import datetime as dt
import gzip
import json
import warnings
import zipfile
from contextlib import contextmanager

import dask
import fsspec
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import LocalCluster
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pyresample import create_area_def
from satpy import DataQuery
from satpy.enhancements.enhancer import get_enhanced_image
from satpy.readers.core.remote import FSFile
from scipy import ndimage

import satpy_fy3
from satpy_fy3 import samples
from satpy_fy3.cli import main
from satpy_fy3.science.occultation import Status
from tests import files
from tests.files import (
    START,
    chapman,
    load,
    mwts_name,
    scene,
    sds,
    write_hdf5,
)
from tests.sparing import start_method

PRODUCTS = [each for each in samples.PRODUCTS if each != "fy3_generic_l2"]  # which has tests of its own
SWATH_PRODUCTS = [each for each in PRODUCTS if each != "fy3_mwri_daily_l2"]


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def in_memory(folder, name, content):
    memory = fsspec.filesystem("memory")
    memory.pipe(f"{folder}/{name}", content)
    return FSFile(f"{folder}/{name}", memory)


def in_zip(folder, name, content):
    with zipfile.ZipFile(folder / "order.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return FSFile(name, fsspec.filesystem("zip", fo=str(folder / "order.zip")))


def read_only(folder, name, content):
    path = written(folder / "archive" / f"{name}.gz", gzip.compress(content, 1))
    path.chmod(0o444)
    path.parent.chmod(0o555)
    return path


ARRIVALS = {
    "str": lambda folder, name, content: str(written(folder / name, content)),
    "lower case": lambda folder, name, content: written(folder / (name[:-3] + name[-3:].lower()), content),
    "prefix": lambda folder, name, content: written(folder / f"Z_SATE_C_BAWX_20160915150000_P_{name}", content),
    "Chinese": lambda folder, name, content: written(folder / "风云三号 数据 [1]" / name, content),
    "gz": lambda folder, name, content: written(folder / f"{name}.gz", gzip.compress(content, 1)),
    "bz2": lambda folder, name, content: written(folder / f"{name}.bz2", bz2.compress(content, 1)),
    "unpacked on the way": lambda folder, name, content: written(folder / f"{name}.gz", content),
    "local FSFile": lambda folder, name, content: FSFile(written(folder / name, content)),
    "memory": in_memory,
    "gz in memory": lambda folder, name, content: in_memory(folder, f"{name}.gz", gzip.compress(content, 1)),
    "zip": in_zip,
    "read-only": read_only,
}


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
    assert status in (None, result.exit_code), result.output
    return result


def findings(path, status=0):
    report = json.loads(run("check", path, "--json", status=status).stdout)[0]
    return {(each["severity"], each["kind"]): each["message"] for each in report["findings"]}


PATCH = create_area_def("patch", 4326, area_extent=(99.95, 9.95, 100.35, 10.15), resolution=0.1)


def pixels(array):
    return get_enhanced_image(array).finalize()[0].transpose("y", "x", "bands").values


def pixel(array):
    return pixels(array)[0, 0].tolist()


def made(path, name, when, area=PATCH):
    loaded = scene(path)
    with dask.config.set(scheduler=refuse_to_compute):
        loaded.load([name], generate=when == "before")
        return (loaded if when == "before" else loaded.resample(area))[name]


ONE_CELL = create_area_def("cell", 4326, area_extent=(90, 0, 130, 40), shape=(1, 1))


SIX_O_CLOCK = 6 * 3600


def granule(folder, first_line, kelvin, lats=None, **options):
    """An MWTS file of one pixel a line, 4 s apart, whose channel 1 has these values. Channel 2 is 202 K."""
    start = START + dt.timedelta(seconds=4 * first_line)
    datasets = files.mwts(len(kelvin), start, pixels=1)
    datasets["Data/Earth_Obs_BT"][0][0, :, 0] = np.nan_to_num(kelvin) * 100
    if lats is not None:
        datasets["Geolocation/Latitude"][0][:, 0] = lats
    return write_hdf5(folder / f"{first_line}_{mwts_name(start)}", datasets, **options)


def cell(result, *names):
    return [result[name].values.item() for name in names]


def exported(path):
    """Read a file of `export` with the usual library for its format."""
    if path.suffix == ".nc":
        return xr.load_dataset(path).to_dataframe()
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, parse_dates=["time"])
    assert str(table["time"].dt.tz) == "UTC"
    return table.assign(time=table["time"].dt.tz_localize(None))


def assert_same(result, expected):
    for array in expected:
        assert_array_equal(result[array.attrs["name"]], array)


MILLISECONDS = np.array([72372416, 72375416])


def sounder(channels, pixels, group="Geolocation/", slope=1, dtype="u2"):
    lat, lon = files.coordinates(2, pixels)
    kelvin = 200 + np.arange(1, channels + 1)[:, None, None] + np.zeros((2, pixels))
    return {
        f"{group}Latitude": lat,
        f"{group}Longitude": lon,
        f"{group}Scnlin_daycnt": sds([8380] * 2, "u2"),
        f"{group}Scnlin_mscnt": sds(np.rint(MILLISECONDS / slope), "u4", Slope=np.float32(slope)),
        "Earth_Obs_BT": sds(kelvin, "f4") if dtype == "f4" else sds(kelvin * 100, "u2", Slope=0.01),
    }


def name_of(kind, ending):
    return f"FY3{kind}_L1_20221212_0806_{ending}.HDF"


BT = "Data/Earth_Obs_BT"


DERIVED = [
    "longitude",
    "latitude",
    "tangent_altitude",
    "tec",
    "electron_density",
    "peak_electron_density",
    "peak_altitude",
]
DERIVED += ["inversion_status", "topside_calibrated"]


BEIDOU = (1561.098e6, 1207.14e6)


def assert_inverted(event, density=chapman, tolerance=0.005):
    assert event["inversion_status"][0] == Status.INVERTED
    errors = abs(event["electron_density"] - density(event["tangent_altitude"]))
    assert np.nanmax(errors[event["tangent_altitude"] < 700e3]) < tolerance * 1e12
    assert event["peak_electron_density"][0] == pytest.approx(density(300e3), rel=tolerance)
    assert event["peak_altitude"][0] == pytest.approx(300e3, abs=5e3)


EVENING = dt.datetime(2016, 9, 30, 22)


moments = st.datetimes(dt.datetime(2008, 1, 1), dt.datetime(2026, 1, 1)).map(
    lambda t: t.replace(microsecond=t.microsecond // 1000 * 1000)
)


GLOBE = create_area_def("globe", 4326, area_extent=(-180, -90, 180, 90), resolution=2)


AREAS = {
    "tropics": create_area_def("tropics", 4326, area_extent=(115, 10, 155, 25), resolution=0.2),
    "pole": create_area_def("pole", 3413, area_extent=(-1.5e6, -1.5e6, 1.5e6, 1.5e6), resolution=25e3),
    "date line": create_area_def(
        "seam", "+proj=laea +lon_0=180 +lat_0=-72", area_extent=(-6e5, -6e5, 6e5, 6e5), resolution=15e3
    ),
}


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("something was computed")


def inside_swath(array, area):
    """Mark, independently of Satpy, the cells that lie between a swath's samples."""
    lons, lats = (np.asarray(part) for part in array.attrs["area"].get_lonlats())
    lons, lats = np.radians(lons[1:-1, :]), np.radians(lats[1:-1, :])
    vectors = np.cos(lats) * np.cos(lons), np.cos(lats) * np.sin(lons), np.sin(lats)
    zoom = (max(2, 4000 // len(lons)), max(3, 600 // lons.shape[1]))
    x, y, z = (ndimage.zoom(part, zoom, order=1) for part in vectors)
    columns, rows = area.get_array_indices_from_lonlat(
        np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    )
    inside, on_grid = np.zeros(area.shape, bool), ~(columns.mask | rows.mask)
    inside[rows[on_grid], columns[on_grid]] = True
    assert inside.sum() > 500
    return ndimage.binary_erosion(inside, border_value=1)


def made_file(data, folder):
    return next((data / "made" / folder).glob("FY3*")), np.load(data / "made" / folder / "expected.npz")


def values_for(path, key):
    name, _, resolution = key.partition("@")
    query = DataQuery(name=name.replace("acq_time", "latitude"), resolution=int(resolution) if resolution else "*")
    array = load(path, query)
    values = array["acq_time"].values if name.startswith("acq_time") else array.values
    return values[:, 0] if values.shape[1:] == (1,) else values


def read_quietly(path):
    with warnings.catch_warnings(action="ignore", category=satpy_fy3.FormatWarning):
        return satpy_fy3.read_sp3(path)


def cosmic_profiles(data):
    paths = sorted((data / "real" / "cosmic").iterdir())
    assert len(paths) == 3
    for path in paths:
        with netCDF4.Dataset(path) as file:
            height, tec = (file[name][::-1].filled().astype(float) for name in ("MSL_alt", "TEC_cal"))
            yield height * 1e3, tec, file.edorbalt * 1e3, file.edmax * 1e6, file.edmaxalt * 1e3


@contextmanager
def loopback_cluster(threads_per_worker):
    """It watches itself seldom, or it would keep a tenth of a core busy while idle."""
    settings = {
        "distributed.worker.multiprocessing-method": start_method(),
        "distributed.worker.profile.enabled": False,
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "1h",
        "distributed.worker.memory.monitor-interval": "1h",
    }
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(settings),
        LocalCluster(n_workers=2, threads_per_worker=threads_per_worker, silence_logs=60, **loopback) as local,
    ):
        yield local
