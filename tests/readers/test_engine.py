import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatError
from satpy_fy3.formats.hdf5 import HDF5
from tests import files
from tests.files import scene, write_hdf5
from tests.helpers import PRODUCTS


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_readers_names_and_values(sample, product, tmp_path):
    (path,) = sample(product, lines=None if "_ie_" in product else 6)
    dataset = pickle.loads(pickle.dumps(xr.open_dataset(path, engine="fy3")))
    names = scene(path).available_dataset_names()
    assert set(dataset.data_vars) <= set(names) <= set(dataset.variables)
    for array in scene(path, names):
        found = dataset[array.attrs["name"]]
        assert (found.dtype, found.attrs["units"]) == (array.dtype, array.attrs["units"])
        assert_array_equal(found, array)
        along_y = "y" if "daily" in product else "acq_time"
        (labels,) = (coordinate for name, coordinate in found.coords.items() if name.startswith(along_y))
        assert_array_equal(labels, array[along_y])
    dataset.to_netcdf(tmp_path / "copy.nc")
    assert xr.load_dataset(tmp_path / "copy.nc").attrs["platform_name"] == dataset.attrs["platform_name"]


def test_it_is_lazy_and_unpacks_the_channels_once(tmp_path, monkeypatch):
    reads, read = [], HDF5._read
    monkeypatch.setattr(HDF5, "_read", lambda self, path: reads.append(path) or read(self, path))
    dataset = xr.open_dataset(write_hdf5(tmp_path / files.MWTS, files.mwts()), engine="fy3", drop_variables="13")
    assert set(reads) == {"Data/Time", "Data/Quality_Flag_Scnlin", "Data/Quality_Flag_Channels"}
    assert_allclose([dataset[str(number)][1, -1] for number in range(1, 13)], 201 + np.arange(12))
    assert reads.count("Data/Earth_Obs_BT") == 1
    assert "13" not in dataset


def test_options_and_dask(tmp_path):
    datasets = files.mwts(1)
    datasets["Data/Quality_Flag_Scnlin"][0][:] = 1800
    path = write_hdf5(tmp_path / files.MWTS, datasets)
    assert xr.open_dataset(path, engine="fy3", chunks={})["1"].isnull().all().compute()
    assert_allclose(xr.open_dataset(path, engine="fy3", mask_bad_quality=False)["1"], 201)


def test_a_tree_of_windrads_swaths(tmp_path):
    path = write_hdf5(tmp_path / files.WINDRAD, files.windrad())
    tree = xr.open_datatree(path, engine="fy3")
    assert set(tree.children) == {"c_vv_10km", "c_hh_10km", "c_vv_20km", "c_hh_20km"}
    assert tree["c_hh_20km"]["sigma0_c_hh"].sizes == {"view": 3, "y": 5, "x": 6}
    xr.testing.assert_identical(xr.open_dataset(path, engine="fy3", group="c_vv_20km"), tree["c_vv_20km"].to_dataset())
    with pytest.raises(ValueError, match="it has c_vv_10km"):
        xr.open_dataset(path, engine="fy3", group="10km")


def test_a_bad_file(tmp_path):
    (tmp_path / files.MWTS).touch()
    with pytest.raises(FormatError, match="is empty"):
        xr.open_dataset(tmp_path / files.MWTS, engine="fy3")


def test_it_is_guessed_for_sp3(sample):
    program = "import sys, xarray; print(xarray.open_dataset(sys.argv[1]).latitude.values.size)"
    result = subprocess.run(
        [sys.executable, "-c", program, *sample("fy3_gnos_pod_l1", lines=6)], capture_output=True, text=True
    )
    assert result.stdout.split() == ["6"], result.stderr


def test_xarrays_decoding_options(tmp_path):
    datasets = files.mwts(2)
    datasets["Geolocation/LandSeaMask"][0][0] = 255
    path = write_hdf5(tmp_path / files.MWTS, datasets)

    def opened(**options):
        return xr.open_dataset(path, engine="fy3", **options)

    raw = opened(decode_cf=False)
    assert (raw["acq_time"].dtype, raw["land_sea_mask"].dtype, list(raw.coords)) == (float, np.uint8, [])
    assert_array_equal(xr.decode_cf(raw)["acq_time"], opened(decode_times=True)["acq_time"])
    assert_array_equal(opened(mask_and_scale=True)["land_sea_mask"][:, 0], [np.nan, 3])
    assert_allclose(opened(mask_and_scale=False, decode_coords="all")["1"], 201)
    assert xr.open_datatree(path, engine="fy3", decode_times=False)["acq_time"].dtype == float
    with pytest.raises(TypeError, match="mask_bad_qualty"):
        opened(mask_bad_qualty=False)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("product", ["fy3_mwts_l1", "fy3_gnos_ie_l1"])
def test_appending_to_zarr(sample, tmp_path, product):
    first, second = (xr.open_dataset(path, engine="fy3") for path in sample(product, count=2, lines=6))
    first.to_zarr(tmp_path / "all.zarr")
    second.to_zarr(tmp_path / "all.zarr", append_dim="y")
    stored = xr.open_zarr(tmp_path / "all.zarr")
    for name in second.variables:
        assert_array_equal(stored[name][6:], second[name])
    assert all("_FillValue" in each.attrs for each in second.data_vars.values() if each.dtype.kind in "iu")


def test_header_names_that_netcdf_forbids_are_respelt(tmp_path):
    header = {"Day/Night": 1, "Day_Night": 2, "Trailing ": 3, "_NCProperties": "version=2", "CLASS": "x", "(s)": 4}
    path = write_hdf5(tmp_path / files.MWTS, files.mwts(), header)
    xr.open_dataset(path, engine="fy3").to_netcdf(tmp_path / "a.nc")
    saved = xr.load_dataset(tmp_path / "a.nc").attrs
    assert [saved[name] for name in ("Day_Night_", "Day_Night", "Trailing")] == [1, 2, 3]
    scene(path, ["1"]).save_datasets(writer="cf", filename=str(tmp_path / "b.nc"), flatten_attrs=True)
