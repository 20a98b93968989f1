import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyresample import create_area_def

from satpy_fy3 import FormatWarning, extract, grid, info
from satpy_fy3.geography.areas import packaged_area
from satpy_fy3.granules.generic_grids import regular_grid
from tests import files
from tests.files import sds
from tests.maps import BUOY, LATS, LONS, speed_at, write_map

AXES = {
    "as usual": (LONS, LATS),
    "from the south and from Greenwich": (LONS + 180, LATS[::-1]),
    "from the east": (LONS[::-1], LATS),
    "from 30 W": (LONS + 150, LATS),
    "with a meridian twice": (np.arange(0, 361, 2.0), LATS),
    "a region across 180": ((np.arange(120, 221, 2.0) + 180) % 360 - 180, np.arange(10, 50, 2.0)),
}


def own_map(folder, east, north, form):
    lons, lats = np.meshgrid(east, north)
    turn = np.transpose if "transposed" in form else np.asarray
    places = (east, north) if "axes" in form else (turn(lons), turn(lats))
    datasets = {"lon": sds(places[0], "f4"), "lat": sds(places[1], "f4"), "ws": sds(turn(speed_at(lons, lats)), "f4")}
    return write_map(folder, datasets)


@pytest.mark.parametrize("form", ["axes", "cells", "transposed axes", "transposed cells"])
@pytest.mark.parametrize("axes", AXES)
def test_each_value_stays_at_its_own_place(tmp_path, axes, form):
    path = own_map(tmp_path, *AXES[axes], form)
    array = files.load(path, "ws")
    assert_allclose(array, speed_at(*array.attrs["area"].get_lonlats()), atol=1e-4)
    row = extract(path, ["ws"], BUOY).iloc[0]
    assert (row["ws"], row["distance"]) == (pytest.approx(12.2), pytest.approx(0, abs=1))


@pytest.mark.parametrize("axes", ["from the south and from Greenwich", "a region across 180"])
def test_satpy_xarray_and_grid_agree_west_of_180(tmp_path, axes):
    path = own_map(tmp_path, *AXES[axes], "axes")
    cell = create_area_def("cell", 4326, area_extent=(-160.5, 29.5, -159.5, 30.5), shape=(1, 1))
    assert files.scene(path, ["ws"]).resample(cell)["ws"].values.item() == pytest.approx(12.8)
    assert grid(path, ["ws"], cell)["ws"].values.item() == pytest.approx(12.8)
    opened = xr.open_dataset(path, engine="fy3")
    assert_allclose(opened["ws"], speed_at(*np.meshgrid(opened["x"], opened["y"])), atol=1e-4)


def test_coordinates_win_over_the_table_of_shapes(tmp_path):
    path = own_map(tmp_path, np.arange(-180, 180, 0.25), np.arange(90, -90, -0.25), "cells")
    row = extract(path, ["ws"], pd.DataFrame({"lon": [140.01], "lat": [30.01]})).iloc[0]
    assert (row["longitude"], row["latitude"]) == (140, 30)


def test_axes_with_unequal_steps_give_no_area(tmp_path):
    path = own_map(tmp_path, LONS, np.array([0, 1, 3, 7, 15.0]), "axes")
    assert "unequal steps" in str(info(path)[0])


@given(
    st.floats(-180, 360),
    st.floats(-40, 40),
    st.sampled_from([0.1, 0.25, 1 / 12, 1.5]),
    st.sampled_from([1, -1]),
    st.sampled_from([1, -1]),
    st.integers(4, 30),
)
def test_the_area_has_the_coordinates_that_it_was_made_from(lon, lat, step, east, north, size):
    axes = lon + east * step * np.arange(size + 3), lat + north * step * np.arange(size)
    lons, lats = (each.astype("f4") for each in np.meshgrid(*axes))
    lons[1, 1] = lats[2, 0] = np.nan
    name, order = regular_grid(lons, lats)
    for found, stored in zip(packaged_area(name).get_lonlats(), (lons, lats), strict=True):
        assert np.nanmax(abs((found - order.applied_to(stored) + 180) % 360 - 180)) < 1e-3


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("dims", [("la", "lo"), ("lo", "la")])
def test_a_square_map_follows_its_dimensions(tmp_path, dims, kind):
    lats = xr.DataArray(np.arange(20.0, 60), dims="la", attrs={"units": "degrees_north"})
    lons = xr.DataArray(np.arange(110.0, 150), dims="lo", attrs={"standard_name": "longitude"})
    path = tmp_path / "FY3D_MWRIX_GBAL_L2_TPW_MLT_GLL_20240915_POAD_025KM_MS.NC"
    xr.Dataset({"ws": speed_at(lons, lats).transpose(*dims).drop_attrs()}, {"la": lats, "lo": lons}).to_netcdf(
        path, format=kind
    )
    assert extract(path, ["ws"], BUOY)["ws"].item() == pytest.approx(12.2)


def test_a_square_map_without_dimensions_shows_the_guess(tmp_path):
    path = own_map(tmp_path, np.arange(110.0, 150), np.arange(20.0, 60), "axes")
    with pytest.warns(FormatWarning, match="rows are taken to be the latitudes"):
        assert extract(path, ["ws"], BUOY)["ws"].item() == pytest.approx(12.2)


def test_a_step_that_does_not_divide_the_globe_loses_no_column(tmp_path):
    array = files.load(own_map(tmp_path, 0.7 * np.arange(515) + 0.1, LATS, "axes"), "ws")
    assert array.shape == (89, 515)
    assert_allclose(array, speed_at(*array.attrs["area"].get_lonlats()), atol=1e-4)


def test_an_ease_map_may_begin_in_the_south(tmp_path):
    lons, lats = packaged_area("ease_global_25km").get_lonlats()
    array = files.load(own_map(tmp_path, lons[0], lats[::-1, 0], "axes"), "ws")
    assert array.attrs["area"].area_id == "ease_global_25km"
    assert_allclose(array[:, :600], speed_at(lons, lats)[:, :600], atol=1e-4)


def test_the_user_overrules_the_guess_by_naming_the_axes(tmp_path):
    path = own_map(tmp_path, np.arange(110.0, 150), np.arange(20.0, 60), "transposed axes")
    with h5py.File(path, "r+") as file:
        file["ws"].dims[0].attach_scale(file["lon"])
        file["ws"].dims[1].attach_scale(file["lat"])
    assert extract(path, ["ws"], BUOY)["ws"].item() == pytest.approx(12.2)


@pytest.mark.parametrize("form", ["axes", "cells", "transposed axes", "transposed cells"])
@pytest.mark.parametrize(("east", "north"), [(LONS, np.array([30.0])), (np.array([140.0]), LATS)])
def test_a_single_row_or_column_has_square_cells(tmp_path, east, north, form):
    path = own_map(tmp_path, east, north, form)
    area = files.load(path, "ws").attrs["area"]
    assert (area.shape, area.pixel_size_x, area.pixel_size_y) == ((north.size, east.size), 2, 2)
    assert extract(path, ["ws"], BUOY)["ws"].item() == pytest.approx(12.2)
