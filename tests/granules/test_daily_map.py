import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pyresample import create_area_def
from satpy import DataQuery, MultiScene

from satpy_fy3 import FormatError, extract, grid
from tests import files
from tests.files import sds
from tests.helpers import GLOBE, findings, run

SST = "FY3D_MWRIX_GBAL_L2_SST_MLT_GLL_20200915_POAD_025KM_MS.HDF"
NAME = "sea_surface_temperature_ascending"
BUOY = pd.DataFrame({"name": ["buoy"], "lon": [-140.1], "lat": [0.1]})


def pacific(folder, kelvin=300, day=15):
    """Values from 10 S to 10 N and from 150 to 120 W, with a code that is not known among them."""
    stored = np.full((720, 1440), -9999)
    stored[320:400, 120:240] = 100 * kelvin
    stored[359, 159] += 50
    return files.write_hdf5(folder / SST.replace("0915", f"09{day}"), {"SST_Ascending": sds(stored, "i2")})


def test_a_value_lies_where_it_should_for_satpy_xarray_and_extract(tmp_path):
    path = pacific(tmp_path)
    array = files.load(path, NAME)
    column, row = array.attrs["area"].get_array_indices_from_lonlat(-140.1, 0.1)
    assert array[row, column] == 300.5
    assert xr.open_dataset(path, engine="fy3")[NAME].sel(x=-140.1, y=0.1, method="nearest") == 300.5
    assert extract([path], [NAME], BUOY)[["time", NAME]].values.tolist() == [[pd.Timestamp("2020-09-15"), 300.5]]


def test_days_are_a_multiscene_or_a_mean(tmp_path):
    paths = [pacific(tmp_path / "in", 300, 15), pacific(tmp_path / "in", 302, 16)]
    with pytest.raises(FormatError, match="MultiScene"):
        files.scene(paths)
    days = MultiScene.from_files(paths, reader="fy3_mwri_daily_l2")
    days.load([NAME])
    assert [float(each[NAME].max()) for each in days.scenes] == [300.5, 302.5]
    cell = create_area_def("cell", 4326, area_extent=(-130, 0, -129, 1), shape=(1, 1))
    result = grid(paths, [NAME], cell)
    assert (result[NAME].values.item(), result[f"{NAME}_count"].values.item()) == (301, 32)
    assert grid(paths, [NAME], cell, node="ascending")[NAME].values.item() == 301
    with pytest.raises(ValueError, match="has only ascending passes"):
        grid(paths, [NAME], cell, node="descending")
    for path in paths:
        run(
            "grid",
            path,
            "-d",
            NAME,
            "--bbox",
            -130,
            0,
            -129,
            1,
            "--cell",
            1,
            "--period",
            "month",
            "-o",
            tmp_path / "out",
        )
    assert xr.load_dataset(next((tmp_path / "out").glob("*.nc")))[NAME].item() == 301


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, lambda each: np.roll(each, each.shape[1] // 2, axis=1)])
@pytest.mark.parametrize("kind", ["sic", "swe", "lst", "sst", "sws"])
def test_a_map_that_lies_another_way_round_is_refused(sample, tmp_path, kind, turn):
    (path,) = sample("fy3_mwri_daily_l2", kind=kind)
    with h5py.File(path) as file:
        maps = {name: [each[:], dict(each.attrs)] for name, each in file.items()}
    for pole in ["north", "south"] if kind in ("sic", "swe") else [""]:
        turned = {name: [turn(values), attrs] for name, (values, attrs) in maps.items() if pole in name.lower()}
        with pytest.raises(FormatError, match="wrong surface"):
            files.scene(files.write_hdf5(tmp_path / pole / path.name, turned))


def test_codes_are_not_values(tmp_path):
    ice, snow = np.full((896, 608), 120), np.full((721, 721), 255)
    ice[400, 300:304], snow[300, 300:304] = [0, 100, 110, 57], [0, 240, 248, 252]
    path = files.write_hdf5(
        tmp_path / SST.replace("SST_MLT_GLL", "SIC_MLT_PSG").replace("025", "012"), {"icecon_north_avg": sds(ice, "u1")}
    )
    assert_allclose(files.load(path, "sea_ice_concentration_north")[400, 300:305], [0, 100, np.nan, 57, np.nan])
    path = tmp_path / "FY3B_MWRIX_GBAL_L2_SWE_MLT_ESD_20120915_AOAD_025KM_MS.HDF"
    files.write_hdf5(
        path, {"SWE_NorthernDaily_A": sds(snow, "u1", Slope=2.0), "SWE_Flags_NorthernDaily_A": sds(snow, "u1")}
    )
    assert_allclose(
        files.load(path, "snow_water_equivalent_north_ascending")[300, 300:305], [0, 480, np.nan, np.nan, np.nan]
    )


def test_another_shape_is_refused(tmp_path):
    path = files.write_hdf5(tmp_path / SST, {"SST_Ascending": sds(np.zeros((1440, 720)), "i2")})
    assert "has the shape (1440, 720)" in findings(path, status=1)["error", "unreadable"]


@pytest.mark.parametrize("kind", ["sic", "swe", "lst", "sst", "sws"])
def test_all_that_is_listed_resamples_and_saves_to_cf(sample, tmp_path, kind):
    loaded = files.scene(sample("fy3_mwri_daily_l2", kind=kind))
    names = loaded.available_dataset_names()
    loaded.load(names[:1] + names[-1:])
    loaded.resample(GLOBE).save_datasets(filename=str(tmp_path / "map.nc"))
    saved = xr.load_dataset(tmp_path / "map.nc")
    for array in loaded:
        assert float(array.min()) <= saved[array.attrs["name"]].mean() <= float(array.max())


def test_a_daily_map_is_gridded_by_a_query(sample):
    paths, name = sample("fy3_mwri_daily_l2"), "sea_ice_concentration_north"
    by_query, by_name = (grid(paths, [each], "nsidc_north_25km")[name] for each in (DataQuery(name=name), name))
    np.testing.assert_array_equal(by_query, by_name)


@pytest.mark.parametrize("north", [1, -1])
def test_a_files_own_coordinates_and_times_win(tmp_path, north):
    with h5py.File(own := pacific(tmp_path), "r+") as file:
        file["SST_Ascending"][:] = file["SST_Ascending"][:][::north]
        file["Latitude"] = np.arange(90, -90, -0.25)[::north]
        file["Longitude"] = np.arange(-180, 180, 0.25)
        for node, hour in (("Ascending", 23), ("Descending", 11)):
            file[f"Time_{node}"] = np.full((720, 1440), hour, "u1")
            file[f"Time_{node}"].attrs["units"] = "hours since 2020-09-15"
    table = extract([own, pacific(tmp_path, day=16)], [NAME], BUOY.assign(lon=-140.2, lat=0.2))
    assert table[["time", "longitude", "latitude", NAME]].values.tolist() == [
        [pd.Timestamp("2020-09-15 23:00"), -140.25, 0.25, 300.5],
        [pd.Timestamp("2020-09-16"), -140.125, 0.125, 300.5],
    ]
    assert files.load(own, NAME).attrs["area"].get_lonlats()[1][0, 0] == 90
    result = grid([own, pacific(tmp_path, day=16)], [NAME], (-140.5, 0, -139.5, 1), cell=1)
    assert result[f"{NAME}_count"].values.item() == 32


def test_a_transposed_cut_with_its_own_coordinates(tmp_path):
    lons, lats = np.arange(-150, -130, 0.5), np.arange(-5, 5, 0.5)
    stored = 29000 + 10 * np.arange(lons.size)[:, None] + np.arange(lats.size)
    datasets = {"SST_Ascending": sds(stored, "i2"), "Longitude": sds(lons, "f4"), "Latitude": sds(lats, "f4")}
    path = files.write_hdf5(tmp_path / SST, datasets)
    assert extract(path, [NAME], BUOY)[NAME].item() == pytest.approx(292.1)
    assert xr.open_dataset(path, engine="fy3")[NAME].sel(x=-140, y=0) == pytest.approx(292.1)
    assert files.load(path, NAME).values.shape == (20, 40)
