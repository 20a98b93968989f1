"""What docs/satpy.md says of Satpy's own faults is true, and its ways round them work."""

import datetime as dt

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pyresample import create_area_def
from satpy import DataQuery, Scene

import satpy_fy3
from tests import files
from tests.composites.test_imager import KELVIN
from tests.helpers import PATCH


def test_east_of_180_needs_a_projection_centred_there_or_grid(tmp_path):
    datasets = files.crm(20, 40)
    datasets["Geolocation Fields/Longitude"][0][:] = (178.05 + np.arange(40) / 10 + 180) % 360 - 180
    path = files.write_hdf5(tmp_path / files.CRM, datasets)
    loaded, name = files.scene(path, ["btemp_89.0v"]), "btemp_89.0v"
    plain = create_area_def("plain", 4326, area_extent=(178, 10, 182, 12), shape=(4, 8))
    centred = create_area_def(
        "centred", "+proj=eqc +lon_0=180", area_extent=(-222e3, 1113e3, 222e3, 1335e3), shape=(4, 8)
    )
    assert loaded.resample(plain)[name][:, 4:].isnull().all()
    assert loaded.resample(centred)[name].notnull().all()
    assert satpy_fy3.grid([path], [name], plain)[name].notnull().all()


def test_slicing_before_composites_are_made_keeps_their_bands(tmp_path):
    loaded = files.scene(files.write_hdf5(tmp_path / files.CRM, files.crm(43, 40, **KELVIN)))
    loaded.load(["color89"], generate=False)
    result = loaded.slice((slice(-1), slice(None))).resample(PATCH, resampler="ewa", rows_per_scan=2)
    assert_allclose(result["color89"][:, 0, 2], [291.36, 255, 275], rtol=1e-5)


def test_aggregate_averages_directions_as_numbers_and_grid_does_not(tmp_path):
    path = files.write_hdf5(tmp_path / files.WINDS, files.winds(direction=np.array([350, 20, 350, 20])))
    name, coarse = "wind_direction_c", PATCH.aggregate(x=2, y=2)
    assert_allclose(files.scene(path, [name]).resample(PATCH).aggregate(x=2, y=2)[name], 185)
    assert_allclose(satpy_fy3.grid([path], [name], coarse, method="bucket")[name], 5, atol=1e-3)


def test_mask_area_keeps_values_out_of_masked_places(tmp_path):
    path = files.write_hdf5(tmp_path / files.CRM, files.crm(2, 4, v89=np.array([250, np.nan, 250, 250])))
    loaded = files.scene(path, ["btemp_89.0v"])
    assert loaded.resample(PATCH)["btemp_89.0v"][0, 1] == pytest.approx(250)
    assert loaded.resample(PATCH, mask_area=False)["btemp_89.0v"][0, 1].isnull()


def test_two_sounders_channels_are_told_apart_by_frequency(sample):
    both = {reader: sample(reader, satellite="D", lines=6) for reader in ("fy3_mwts_l1", "fy3_mwhs_l1")}
    loaded, queries = Scene(both), [DataQuery(frequency_range=54.94), DataQuery(frequency_double_sideband=119.85)]
    loaded.load(queries)
    assert [loaded[query].attrs["sensor"] for query in queries] == ["mwts-2", "mwhs-2"]


def test_several_swaths_save_unresampled_in_groups(tmp_path):
    names = ["sigma0_c_vv", "sigma0_c_hh"]
    loaded = files.scene(files.write_hdf5(tmp_path / files.WINDRAD, files.windrad()), names)
    loaded.save_datasets(filename=str(tmp_path / "both.nc"), groups={name: [name] for name in names})
    assert [xr.load_dataset(tmp_path / "both.nc", group=name).sizes["y"] for name in names] == [4, 5]


def test_nearest_leaves_the_gap_between_passes_that_gradient_search_paints(tmp_path):
    later = files.START + dt.timedelta(minutes=2)
    first, second = files.mwts(10), files.mwts(10, later)
    second["Geolocation/Latitude"][0] += 8
    paths = [
        files.write_hdf5(tmp_path / files.mwts_name(start), each)
        for start, each in ((files.START, first), (later, second))
    ]
    area = create_area_def(
        "both", "+proj=laea +lon_0=104 +lat_0=14.5", area_extent=(-3e5, -5e5, 3e5, 5e5), shape=(21, 13)
    )
    loaded = files.scene(paths, ["1"])
    assert loaded.resample(area, resampler="gradient_search")["1"][10, 6].notnull()
    assert loaded.resample(area)["1"][10, 6].isnull()
