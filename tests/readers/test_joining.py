import datetime as dt

import dask
import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning
from tests import files
from tests.files import MWTS, START, load, mwts_name, scene, write_hdf4, write_hdf5
from tests.helpers import (
    AREAS,
    ARRIVALS,
    GLOBE,
    SWATH_PRODUCTS,
    inside_swath,
)
from tests.sparing import start_method


@pytest.mark.parametrize(
    ("stored_as", "name", "expected"),
    [
        ("Data/Earth_Obs_BT", "1", [201, np.nan, np.nan, 201]),
        ("Geolocation/LandSeaMask", "land_sea_mask", [3, 255, 255, 3]),
    ],
)
def test_a_dataset_missing_from_one_granule_stays_aligned(tmp_path, stored_as, name, expected):
    paths = []
    for hour, lines in enumerate([1, 2, 1]):
        start = START + dt.timedelta(hours=hour)
        datasets = files.mwts(lines, start)
        if hour == 1:
            del datasets[stored_as]
        paths.append(write_hdf5(tmp_path / mwts_name(start), datasets))
    with pytest.warns(FormatWarning, match=f"0700_033KM_MS.HDF: has no {name}"):
        array = load(paths, name)
    assert_allclose(array[:, 0], expected)
    assert_allclose(array.attrs["area"].lats[:, 0], [10, 10, 10.1, 10])


def test_a_wind_band_missing_from_one_granule(tmp_path):
    both = write_hdf5(tmp_path / files.WINDS, files.winds(["C_band", "Ku_band"]))
    only_c = write_hdf5(tmp_path / files.WINDS.replace("0803", "0804"), files.winds(lines=3))
    with pytest.warns(FormatWarning, match="has no wind_speed_ku"):
        speed = load([both, only_c], "wind_speed_ku")
    assert_allclose(speed[:, 0], [7, 7, np.nan, np.nan, np.nan])
    assert speed.attrs["area"].shape == (5, 4)


def test_a_damaged_chunk_is_found_at_compute_time(tmp_path):
    later = START + dt.timedelta(hours=2)
    paths = [write_hdf5(tmp_path / mwts_name(at), files.mwts(2, at), compression="gzip") for at in (START, later)]
    files.damage_chunk(paths[0], "Data/Earth_Obs_BT")
    channel = load(paths, "1")
    with pytest.raises(FormatError, match=f"{MWTS}: is damaged"):
        channel.compute()
    with pytest.warns(FormatWarning, match=f"{MWTS}: skipped"):
        assert_allclose(load(paths, "1", on_bad_file="skip")[:, 0], [np.nan, np.nan, 201, 201])


def test_a_file_replaced_between_load_and_compute(tmp_path):
    channel = load(write_hdf5(tmp_path / MWTS, files.mwts(4)), "1")
    write_hdf5(tmp_path / MWTS, files.mwts(5))
    with pytest.raises(FormatError, match="changed after it was opened"):
        channel.compute()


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


def test_ewa_on_a_prime_number_of_lines_as_the_manual_says(sample):
    loaded = scene(sample("fy3_mwts_l1", lines=1009), ["6"])
    mapped = loaded.slice((slice(-1), slice(None))).resample(AREAS["tropics"], resampler="ewa", rows_per_scan=2)
    assert np.isfinite(mapped["6"].values[inside_swath(loaded["6"], AREAS["tropics"])]).all()


def test_every_scheduler_gives_the_same(sample, cluster, tmp_path):
    arrays = []
    for product in SWATH_PRODUCTS:
        first, second, third = sample(product, count=3, lines=None if "_ie_" in product else 8)
        paths = [
            first,
            *(
                ARRIVALS[how](tmp_path, path.name, path.read_bytes())
                for how, path in (("gz", second), ("memory", third))
            ),
        ]
        loaded = scene(paths)
        loaded.load(loaded.available_dataset_names()[:3] + loaded.available_composite_names())
        arrays += [array.data for array in loaded]
    arrays.append(load(write_hdf4(tmp_path / files.MWTS, files.mwts()), "1").data)
    expected = dask.compute(*arrays, scheduler="synchronous")
    with Client(cluster, set_as_default=False) as client, dask.config.set({"multiprocessing.context": start_method()}):
        for scheduler in ("threads", "processes", client):
            results = dask.compute(*arrays, scheduler=scheduler)
            for array, result, wanted in zip(arrays, results, expected, strict=True):
                # A composite may sum in another order.
                assert_allclose(result, wanted, rtol=0, atol=0 if array.name.startswith("fy3-") else 1e-5)


def test_a_format_error_comes_back_from_a_cluster(cluster, tmp_path):
    path = write_hdf5(tmp_path / files.MWTS, files.mwts(), compression="gzip")
    files.damage_chunk(path, "Data/Earth_Obs_BT")
    with Client(cluster, set_as_default=False) as client, pytest.raises(FormatError, match=files.MWTS):
        load(path, "1").compute(scheduler=client)


def test_blocks_that_span_two_passes_give_a_warning_with_ewa_alone(sample):
    odd = scene(sample("fy3_mwri_l1", count=3, lines=43)[::2], ["btemp_36.5h"])
    assert np.isfinite(odd.resample(GLOBE)["btemp_36.5h"]).any()
    with pytest.warns(FormatWarning, match="EWA cannot divide"):
        odd.resample(GLOBE, resampler="ewa")
    even = scene(sample("fy3_mwri_l1", count=3, lines=45)[::2], ["btemp_36.5h"])
    assert even["btemp_36.5h"].attrs["area"].lons.attrs["rows_per_scan"] == 3
    even.resample(GLOBE, resampler="ewa")
