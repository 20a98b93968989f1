import datetime as dt
import json
import os
import pickle
import shutil

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image
from satpy import DataQuery, Scene, available_readers, find_files_and_readers
from satpy.readers.core import grouping
from satpy.readers.core.grouping import group_files
from satpy.readers.core.loading import load_readers

import satpy_fy3
from satpy_fy3 import get_area
from satpy_fy3.geography import gshhg
from tests import files
from tests.files import (
    MWTS,
    START,
    load,
    mwts_name,
    scene,
    write_hdf5,
    write_netcdf,
)
from tests.helpers import (
    GLOBE,
    PRODUCTS,
    SWATH_PRODUCTS,
    refuse_to_compute,
)
from tests.sparing import Python


def everything(paths):
    loaded = scene(paths)
    with dask.config.set(scheduler=refuse_to_compute):
        loaded.load(loaded.available_dataset_names())
    return loaded


WEEK = """
import glob, resource, sys
from satpy import Scene
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
scene = Scene(glob.glob(sys.argv[1] + "/*.NC"), reader="fy3_gnos_ie_l1")
scene.load(["snr_l1_ca"])
snr = scene["snr_l1_ca"].compute()
print(len(set(snr["event"].values)), snr.values.size, snr.values.min())
"""


def test_satpy_finds_the_readers():
    assert set(PRODUCTS) <= set(available_readers())


@pytest.mark.parametrize(
    ("product", "count"),
    [("fy3_mwts_l1", 13 + 9 + 8), ("fy3_mwri_crm_l2", 43), ("fy3_windrad_l1", 44), ("fy3_windrad_l2", 24)],
)
def test_every_dataset_of_the_card_is_there(sample, product, count):
    """The cards count the times as datasets, which here are coordinates; CRM and WindRAD gain derived ones."""
    assert len(scene(sample(product, lines=6)).available_dataset_ids()) == count


@pytest.mark.parametrize("product", SWATH_PRODUCTS)
def test_the_rules_for_every_reader(sample, product):
    for array in everything(sample(product, count=2, lines=400 if "_ie_" in product else 6)):
        attrs = array.attrs
        assert isinstance(array.data, da.Array)
        assert array.dims in (("y", "x"), ("view", "y", "x"), ("bin", "y", "x"))
        assert attrs["area"].shape == array.shape[-2:]
        assert array["acq_time"].dtype.kind == "M"
        assert attrs["platform_name"].startswith("FY-3")
        assert attrs["start_time"] < attrs["end_time"]
        assert attrs["source"] == "synthetic"
        assert {"sensor", "units", "long_name", "resolution"} <= set(attrs)
        json.dumps({key: attrs[key] for key in set(attrs) - {"area", "start_time", "end_time", "_satpy_id"}})
        values = pickle.loads(pickle.dumps(array.data)).compute()
        assert (values.dtype, values.shape) == (array.dtype, array.shape)
        assert ("_FillValue" in attrs) == (values.dtype.kind != "f")
        if "flag_meanings" in attrs:
            assert len(attrs["flag_meanings"].split()) == len(attrs.get("flag_values") or attrs["flag_masks"])
        if "azimuth" in attrs["name"]:
            assert 0 <= np.nanmin(values) <= np.nanmax(values) < 360


@pytest.mark.parametrize("product", SWATH_PRODUCTS)
def test_all_that_is_listed_resamples_and_saves_to_cf(sample, product, tmp_path):
    loaded = everything(sample(product, count=2, lines=400 if "_ie_" in product else 6))
    assert len(loaded.to_xarray().variables) > len(loaded.keys())
    for name, each in (("swath.nc", loaded), ("map.nc", loaded.resample(GLOBE))):
        each.save_datasets(filename=str(tmp_path / name))
        with xr.open_dataset(tmp_path / name, mask_and_scale=False, decode_timedelta=False) as saved:
            for array, values in zip(each, dask.compute(*(array.data for array in each)), strict=True):
                key = array.attrs["name"]
                assert_array_equal(saved[f"CHANNEL_{key}" if key.isdigit() else key], values)


def test_unknown_times_survive_cf(tmp_path):
    datasets = files.mwts(2)
    datasets["Data/Time"][0][0] = -99
    scene(write_hdf5(tmp_path / files.MWTS, datasets), ["1"]).save_datasets(
        filename=str(tmp_path / "a.nc"), pretty=True
    )
    with xr.open_dataset(tmp_path / "a.nc") as saved:
        assert_array_equal(saved["acq_time"], np.array(["NaT", "2015-01-05T06:00:04"], "M8[us]"))


def test_find_and_group_files(sample, tmp_path):
    first, second = (shutil.copy(path, tmp_path) for path in sample("fy3_mwri_crm_l2", count=2, lines=100))
    sounder = shutil.copy(
        sample("fy3_mwts_l1", lines=6)[0], tmp_path / "BABJ_fy3c_mwtsx_gbal_l1_20160915_1245_033km_ms.hdf"
    )
    (tmp_path / "FY3C_MWTSX_GBAL_L1_20160915_1245_OBCXX_MS.HDF").touch()

    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_mwts_l1") == {"fy3_mwts_l1": [str(sounder)]}
    assert sorted(find_files_and_readers(base_dir=tmp_path, sensor="mwri")["fy3_mwri_crm_l2"]) == [first, second]
    # The first file's name lies before this window, but its lines reach into it.
    window = {"start_time": dt.datetime(2016, 9, 15, 12, 46), "end_time": dt.datetime(2016, 9, 15, 13)}
    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_mwri_crm_l2", **window) == {"fy3_mwri_crm_l2": [first]}
    filtered = Scene([first, second], reader="fy3_mwri_crm_l2", filter_parameters=window)
    assert filtered.end_time < window["end_time"]
    groups = group_files([second, first], reader="fy3_mwri_crm_l2")
    assert groups == [{"fy3_mwri_crm_l2": [first]}, {"fy3_mwri_crm_l2": [second]}]


def test_ascending_and_descending_join_in_time_order(sample):
    paths = sample("fy3_mwri_crm_l2", count=3, lines=5)
    assert [path.name[9] for path in paths] == ["A", "D", "A"]
    joined = load(paths[::-1], "btemp_36.5h")
    assert_array_equal(joined, np.concatenate([load(path, "btemp_36.5h") for path in paths]))
    assert (np.diff(joined["acq_time"]) > np.timedelta64(0, "s")).all()
    assert (joined.attrs["start_orbit"], joined.attrs["end_orbit"]) == (10_000, 10_001)


def test_a_misspelt_reader_option_is_refused(sample):
    with pytest.raises(TypeError, match="mask_bad_qualty"):
        scene(sample("fy3_mwts_l1", lines=6), mask_bad_qualty=False)
    with pytest.raises(ValueError, match="one of raise, skip"):
        scene(sample("fy3_mwts_l1", lines=6), on_bad_file="ignore")


def test_two_polarizations_save_unresampled_with_their_own_coordinates(sample):
    names = [f"{field}_c_{side}" for field in ("sigma0", "longitude", "latitude") for side in ("vv", "hh")]
    dataset = scene(sample("fy3_windrad_l1", lines=6), names).to_xarray()
    assert abs(dataset["latitude_c_vv"] - dataset["latitude_c_hh"]).max() > 0
    assert {"latitude_c_hh", "longitude_c_hh"} <= set(dataset["sigma0_c_hh"].coords)


@pytest.mark.skipif(os.name != "posix", reason="the cap on open files is POSIX's")
def test_a_week_of_occultations_with_few_files_open(tmp_path):
    content = write_netcdf(tmp_path / "event", *files.occultation(np.linspace(0, -26, 40))).read_bytes()
    for index in range(3500):
        at = START + dt.timedelta(minutes=index // 50)
        fields = [b"hour\0\0\0\4\0\0\0\1", b"minute\0\0\0\0\0\4\0\0\0\1"]
        event = content.replace(fields[0] + (6).to_bytes(4), fields[0] + at.hour.to_bytes(4))
        event = event.replace(fields[1] + bytes(4), fields[1] + at.minute.to_bytes(4))
        (tmp_path / f"FY3C_GNOSX_GBAL_L1_{at:%Y%m%d_%H%M}_IEG{index % 50:02}_MS.NC").write_bytes(event)
    _, output, errors = Python(WEEK, tmp_path).finish()
    assert output.split() == ["3500", "140000", "600.0"], errors


def test_real_winds_are_saved_in_the_right_oceans(real_winds, tmp_path):
    area = satpy_fy3.get_area("global_025deg")
    mapped = scene(real_winds, ["wind_speed_c"]).resample(area)
    mapped.save_datasets(filename=str(tmp_path / "w.tif"), enhance=False, dtype=np.float32, fill_value=np.nan)
    for name in ("w.nc", "w.png"):
        mapped.save_datasets(filename=str(tmp_path / name))
    with rasterio.open(tmp_path / "w.tif") as raster, xr.open_dataset(tmp_path / "w.nc") as cf:
        atlantic, brazil, pacific = (value[0] for value in raster.sample([(-33, 47), (-48, -15), (-150, 0)]))
        speeds = cf["wind_speed_c"].values
        np.testing.assert_array_equal(raster.read(1), speeds)
    assert atlantic > 15
    assert np.isnan([brazil, pacific]).all()
    drawn = np.array(Image.open(tmp_path / "w.png"))[..., 3] > 0
    np.testing.assert_array_equal(drawn, np.isfinite(speeds))
    assert (gshhg.surface_type(*area.get_lonlats())[drawn] == gshhg.LAND).mean() < 0.01


def test_a_file_handler_gives_its_own_files_dataset(sample):
    paths = sample("fy3_windrad_l1", count=2, lines=6)
    reader = load_readers(paths, reader="fy3_windrad_l1")["fy3_windrad_l1"]
    query = DataQuery(name="sigma0_c_vv", resolution=20000)
    identifier, (_, second) = reader.get_dataset_key(query), reader.file_handlers["windrad_c"]
    xr.testing.assert_equal(second.get_dataset(identifier, reader.all_ids[identifier]), files.load(paths[1], query))
    with pytest.raises(KeyError, match="has no dataset"):
        second.get_dataset(DataQuery(name="sigma0_ku_vv"), {})


@pytest.mark.parametrize("area", ["china", get_area("china")])
def test_the_area_filter(tmp_path, area):
    later = START + dt.timedelta(hours=1)
    elsewhere = files.mwts(2, later)
    elsewhere["Geolocation/Latitude"][0] -= 60
    paths = [write_hdf5(tmp_path / MWTS, files.mwts()), write_hdf5(tmp_path / mwts_name(later), elsewhere)]
    assert Scene(paths, reader="fy3_mwts_l1", filter_parameters={"area": area}).end_time < later


def test_the_sensor_filter_and_times_with_a_zone(sample, tmp_path):
    older, newer = (shutil.copy(sample("fy3_mwts_l1", satellite=each, lines=6)[0], tmp_path) for each in "CE")
    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_mwts_l1", sensor="mwts-3") == {"fy3_mwts_l1": [newer]}
    window = {
        "start_time": dt.datetime.fromisoformat("2016-09-15T20:40+08:00"),
        "end_time": dt.datetime(2016, 9, 15, 13, tzinfo=dt.UTC),
    }
    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_mwts_l1", **window) == {"fy3_mwts_l1": [older]}
    for chosen in (window, {"sensor": "mwts-2"}):
        assert Scene([older, newer], reader="fy3_mwts_l1", filter_parameters=chosen).sensor_names == {"mwts-2"}


def test_grouping_with_a_reader_whose_names_have_no_platform_name():
    names = ["FY3D_MWRIA_GBAL_L1_20200915_1200_010KM_MS.HDF", "GW1AM2_202009151200_129A_L1DLBTBR_1110110.h5"]
    (group,) = grouping.group_files(names, reader=["fy3_mwri_l1", "amsr2_l1b"])
    assert group == {"fy3_mwri_l1": names[:1], "amsr2_l1b": names[1:]}
