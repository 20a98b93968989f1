import gc
import tempfile

import numpy as np
import pytest
from pyresample import create_area_def
from satpy import DataQuery

import satpy_fy3
from satpy_fy3 import FormatError, FormatWarning, grid
from tests import files
from tests.files import MWTS, load, scene, write_hdf5
from tests.helpers import (
    ARRIVALS,
    GLOBE,
    ONE_CELL,
    SIX_O_CLOCK,
    assert_same,
    cell,
    granule,
)


def test_queries_resolutions_dynamic_areas_and_occultations(sample, tmp_path):
    assert cell(grid([granule(tmp_path, 0, [250])], [DataQuery(frequency_range=51.76)], ONE_CELL), "2") == [202]
    coarse = grid(sample("fy3_windrad_l1", lines=6), ["num_views_c_hh"], GLOBE, resolution=20000)
    assert coarse["num_views_c_hh_count"].values.sum() == 3 * 70
    assert grid(sample("fy3_mwts_l1", lines=20), ["1"], "laea_bb")["1_count"].values.any()
    events = sample("fy3_gnos_ie_l1", count=3)
    assert (
        grid(events, ["electron_density"], GLOBE)["electron_density_count"].values.sum()
        == load(events, "electron_density").count()
    )


def test_the_result_saves_through_satpy(sample, tmp_path):
    result = grid(sample("fy3_mwri_crm_l2", lines=5), ["color37", "pct89"], GLOBE)
    result.save_datasets(base_dir=tmp_path)
    result.save_datasets(filename=str(tmp_path / "all.nc"))
    assert len(list(tmp_path.iterdir())) == 7


def test_packed_files_shared_by_several_tasks_leave_nothing_behind(sample, tmp_path, monkeypatch):
    clean, names = sample("fy3_windrad_l1", count=6, lines=6), ["sigma0_c_vv", "sigma0_c_hh", "sigma0_mean_c_hh"]
    packed = [ARRIVALS["gz"](tmp_path, path.name, path.read_bytes()) for path in clean]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert_same(grid(packed, names, GLOBE), grid(clean, names, GLOBE))
    gc.collect()
    assert set(tmp_path.iterdir()) == set(packed)


def test_a_dataset_that_one_granule_lacks(tmp_path):
    datasets = files.mwts(2, pixels=1)
    del datasets["Geolocation/DEM"]
    paths = [write_hdf5(tmp_path / MWTS, datasets), granule(tmp_path, 100, [200])]
    with pytest.warns(FormatWarning, match="has no surface_altitude"):
        result = grid(paths, ["2", "surface_altitude"], ONE_CELL)
    assert cell(result, "2_count", "surface_altitude_count", "surface_altitude_mean_time") == [3, 1, SIX_O_CLOCK + 400]


def test_what_is_refused(sample):
    paths = sample("fy3_mwts_l1", lines=6)
    vast = create_area_def("vast", 4326, area_extent=(-180, -90, 180, 90), resolution=0.001)
    with pytest.raises(ValueError, match="past the limit"):
        grid(["no file is opened"], ["1"], vast)
    with pytest.raises(ValueError, match="Did you mean warm_core"):
        grid(paths, ["warmcore"], GLOBE)
    with pytest.raises(ValueError, match="statistic must be"):
        grid(paths, ["1"], GLOBE, statistic="median")
    with pytest.raises(ValueError, match="several products"):
        grid(paths + sample("fy3_mwhs_l1", lines=6), ["1"], GLOBE)
    with pytest.raises(FormatError, match="17 channels"):
        grid(paths + sample("fy3_mwts_l1", satellite="E", lines=6), ["1"], GLOBE)


def test_real_winds_gridded(real_winds):
    area, names = satpy_fy3.get_area("global_025deg"), ["wind_speed_c", "wind_direction_c"]
    gridded = satpy_fy3.grid([real_winds], names, area, method="bucket")
    speed, count = gridded["wind_speed_c"].values, gridded["wind_speed_c_count"].values
    assert count.sum() == 43_250
    assert np.nansum(speed * count) / count.sum() == pytest.approx(8.531, abs=5e-4)
    satpys = scene(real_winds, names[:1]).resample(area, resampler="bucket_avg")["wind_speed_c"]
    np.testing.assert_allclose(speed, satpys, rtol=1e-6)
    trades = gridded["wind_direction_c"].sel(x=slice(-46, -40), y=slice(10, 3))
    assert 220 < float(trades.mean()) < 270
