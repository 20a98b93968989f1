"""What a Satpy user expects of every reader."""

import datetime as dt
import json
import pickle
import shutil

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyresample import create_area_def
from satpy import Scene, available_readers, find_files_and_readers
from satpy.readers.core.grouping import group_files
from scipy import ndimage

from satpy_fy3.formats import gshhg
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import load, scene, write_hdf5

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


def everything(paths):
    loaded = scene(paths)
    with dask.config.set(scheduler=refuse_to_compute):
        loaded.load(loaded.available_dataset_names())
    return loaded


def test_satpy_finds_the_readers():
    assert set(PRODUCTS) <= set(available_readers())


@pytest.mark.parametrize(
    ("product", "count"),
    [("fy3_mwts_l1", 13 + 9 + 8), ("fy3_mwri_crm_l2", 43), ("fy3_windrad_l1", 44 - 8), ("fy3_windrad_l2", 24)],
)
def test_every_dataset_of_the_card_is_there(sample, product, count):
    """The cards count the times as datasets, which here are coordinates; CRM gains a solar zenith angle."""
    assert len(scene(sample(product, lines=6)).available_dataset_ids()) == count


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_rules_for_every_reader(sample, product):
    for array in everything(sample(product, count=2, lines=400 if "_ie_" in product else 6)):
        attrs = array.attrs
        assert isinstance(array.data, da.Array)
        assert array.dims in (("y", "x"), ("view", "y", "x"))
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


@pytest.mark.parametrize("product", PRODUCTS)
def test_all_that_is_listed_resamples_and_saves_to_cf(sample, product, tmp_path):
    loaded = everything(sample(product, count=2, lines=400 if "_ie_" in product else 6))
    assert len(loaded.to_xarray().variables) > len(loaded.keys())
    for name, each in (("swath.nc", loaded), ("map.nc", loaded.resample(GLOBE))):
        each.save_datasets(filename=str(tmp_path / name))
        with xr.open_dataset(tmp_path / name, mask_and_scale=False, decode_timedelta=False) as saved:
            for array in each:
                key = array.attrs["name"]
                assert_array_equal(saved[f"CHANNEL_{key}" if key.isdigit() else key], array)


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
    with pytest.raises(ValueError, match="'raise' or 'skip'"):
        scene(sample("fy3_mwts_l1", lines=6), on_bad_file="ignore")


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


@pytest.mark.parametrize("area", AREAS)
@pytest.mark.parametrize(
    ("product", "satellite", "name", "resamplers"),
    [
        ("fy3_mwts_l1", "C", "6", ["nearest", "ewa"]),
        ("fy3_mwts_l1", "A", "3", ["nearest"]),
        ("fy3_mwhs_l1", "D", "4", ["nearest", "ewa"]),
        ("fy3_mwri_crm_l2", "C", "btemp_18.7v", ["nearest", "ewa", "bilinear", "bucket_avg"]),
    ],
)
def test_resamplers_leave_no_holes(sample, area, product, satellite, name, resamplers):
    loaded = scene(sample(product, satellite=satellite), [name])
    inside = inside_swath(loaded[name], AREAS[area])
    for resampler in resamplers:
        if resampler == "bucket_avg" and area == "date line":
            continue  # its cells are hardly larger than the samples
        values = loaded.resample(AREAS[area], resampler=resampler)[name].values[inside]
        # pyresample's bilinear finds no quadrilateral for a few cells where a conical scan crowds its samples.
        assert np.isnan(values).mean() <= (0.005 if resampler == "bilinear" else 0), resampler
        assert loaded[name].min() - 0.01 <= np.nanmin(values) <= np.nanmax(values) <= loaded[name].max() + 0.01


def test_bilinear_reaches_a_sounders_edge_with_the_documented_radius(sample):
    loaded = scene(sample("fy3_mwts_l1", satellite="C"), ["3"])
    mapped = loaded.resample(AREAS["tropics"], resampler="bilinear", radius_of_influence=100e3)
    assert np.isfinite(mapped["3"].values[inside_swath(loaded["3"], AREAS["tropics"])]).all()


def test_nearest_leaves_no_holes_when_the_scan_is_slow(sample, tmp_path):
    lons, lats = load(sample("fy3_mwts_l1"), "1").attrs["area"].get_lonlats()
    datasets = files.mwts(1165)
    datasets["Geolocation/Longitude"][0], datasets["Geolocation/Latitude"][0] = lons[::2].compute(), lats[::2].compute()
    loaded = scene(write_hdf5(tmp_path / files.MWTS, datasets), ["1"])
    assert_allclose(loaded.resample(AREAS["tropics"])["1"].values[inside_swath(loaded["1"], AREAS["tropics"])], 201)


def test_samples_look_like_the_earth(sample):
    loaded = scene(
        sample("fy3_mwri_crm_l2"), ["btemp_10.7h", "pct89", "sea_ice_concentration", "longitude", "latitude"]
    )
    lons, lats = loaded["longitude"].values, loaded["latitude"].values
    tropics, land = abs(lats) < 30, gshhg.surface_type(lons, lats) == gshhg.LAND
    assert (
        np.median(loaded["btemp_10.7h"].values[tropics & land])
        > 250
        > 150
        > np.median(loaded["btemp_10.7h"].values[tropics & ~land])
    )
    coldest = loaded["pct89"].values.argmin()
    assert np.hypot(lons.flat[coldest] - 135, lats.flat[coldest] - 18) < 1
    ice = loaded["sea_ice_concentration"].values
    assert np.nanmean(ice[lats > 85]) > 90
    assert np.nanpercentile(ice[tropics], 90) == 0


def test_ewa_on_a_prime_number_of_lines_as_the_manual_says(sample):
    loaded = scene(sample("fy3_mwts_l1", lines=1009), ["6"])
    mapped = loaded.slice((slice(-1), slice(None))).resample(AREAS["tropics"], resampler="ewa", rows_per_scan=2)
    assert np.isfinite(mapped["6"].values[inside_swath(loaded["6"], AREAS["tropics"])]).all()


def test_two_polarizations_save_unresampled_with_their_own_coordinates(sample):
    names = [f"{field}_c_{side}" for field in ("sigma0", "longitude", "latitude") for side in ("vv", "hh")]
    dataset = scene(sample("fy3_windrad_l1", lines=6), names).to_xarray()
    assert abs(dataset["latitude_c_vv"] - dataset["latitude_c_hh"]).max() > 0
    assert {"latitude_c_hh", "longitude_c_hh"} <= set(dataset["sigma0_c_hh"].coords)
