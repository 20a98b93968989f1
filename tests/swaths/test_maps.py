import h5py
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyresample import create_area_def

from satpy_fy3 import FormatWarning, extract, grid, read_observations
from tests.files import sds, write_hdf5
from tests.helpers import run
from tests.maps import LATS, LONS, SPEED, daily_sst, daily_wind
from tests.regions import geojson

BOX = (-140.2, -0.2, -139.9, 0.1)  # It has one cell of each map.
CELL = create_area_def("cell", 4326, area_extent=BOX, shape=(1, 1))
BUOY = pd.DataFrame({"lon": [-140.1], "lat": [-0.1]})


def soil(folder):
    layers = {f"VSM_{node}": sds([[value] * LONS.size] * LATS.size, "f4") for node, value in (("A", 3), ("D", 5))}
    datasets = {"lon": sds(LONS, "f4"), "lat": sds(LATS, "f4"), **layers}
    return write_hdf5(folder / "FY3C_MWRIX_GBAL_L2_VSM_MLT_GLL_20200115_POAD_025KM_MS.HDF", datasets)


@pytest.fixture(params=["two files", "two layers", "two generic layers"])
def day(request, tmp_path):
    """Give a day's files, the name of its dataset, and its ascending and descending values."""
    folder = tmp_path / "in"
    if request.param == "two files":
        return [daily_wind(folder), daily_wind(folder, "D", more=5)], SPEED, [12.2, 17.2]
    if request.param == "two layers":
        return [daily_sst(folder)], "sea_surface_temperature", [300, 297]
    return [soil(folder)], "VSM", [3, 5]


def test_tables_have_a_row_for_each_node(day, tmp_path):
    paths, name, values = day
    regions = geojson(tmp_path / "sea.json", sea=shapely.box(*BOX))
    for table in (
        lambda **more: extract(paths, [name], BUOY, **more),
        lambda **more: extract(paths, [name], regions=regions, **more),
        lambda **more: read_observations(paths, [name], area=BOX, **more),
    ):
        rows = table().sort_values("node")
        assert rows["node"].tolist() == ["ascending", "descending"]
        assert_allclose(rows[name], values, rtol=1e-6)
        assert_allclose(table(node="descending")[name], values[1:], rtol=1e-6)


def test_a_grid_counts_each_node_once(day):
    paths, name, values = day
    for node, taken in ((None, values), ("ascending", values[:1]), ("descending", values[1:])):
        result = grid(paths * 2, [name], CELL, node=node)
        assert result[f"{name}_count"].values.item() == len(taken)
        assert result[name].values.item() == pytest.approx(sum(taken) / len(taken))


def test_a_period_has_both_nodes_though_each_file_is_purged(day, tmp_path):
    paths, name, values = day
    for path in paths:
        for _ in range(2):
            run("grid", path, "-d", name, "--bbox", *BOX, "--cell", 0.3, "--period", "month", "-o", tmp_path / "out")
        path.unlink()
    (output,) = (tmp_path / "out").glob("*.nc")
    month = xr.load_dataset(output)
    assert (month[name].values.item(), month[f"{name}_count"].values.item()) == (pytest.approx(sum(values) / 2), 2)


def test_each_node_has_its_own_picture(tmp_path):
    run("image", daily_wind(tmp_path), daily_wind(tmp_path, "D", more=5), "-o", tmp_path)
    names = sorted(path.name for path in tmp_path.glob("*.png"))
    assert [(SPEED in name, "ascending" in name, "descending" in name) for name in names] == [
        (True, True, False),
        (True, False, True),
    ]


def test_layers_that_are_named_stand_side_by_side(tmp_path):
    table = extract(soil(tmp_path), ["VSM_A", "VSM_D", "change=VSM_D-VSM_A"], BUOY)
    assert table[["VSM_A", "VSM_D", "change"]].values.tolist() == [[3, 5, 2]]


def test_a_condition_is_judged_in_each_layer(tmp_path):
    table = extract(soil(tmp_path), ["VSM"], BUOY, where="VSM > 4").dropna(subset="VSM")
    assert table[["node", "VSM"]].values.tolist() == [["descending", 5]]


def test_a_day_with_one_layer_gives_that_layer(tmp_path):
    lone = soil(tmp_path).rename(tmp_path / soil(tmp_path).name.replace("0115", "0114"))
    with h5py.File(lone, "r+") as file:
        del file["VSM_D"]
    table = extract([lone, soil(tmp_path)], ["VSM"], BUOY)
    assert table[["node", "VSM"]].values.tolist() == [["ascending", 3], ["ascending", 3], ["descending", 5]]
    assert grid([lone, soil(tmp_path)], ["twice=2*VSM"], (0, 0, 2, 2), cell=2)["twice"].values.item() == pytest.approx(
        22 / 3
    )


def timed(folder, descending=3):
    """The ascending layer is 3 at 15:00, and the descending one is 5."""
    with h5py.File(path := soil(folder), "r+") as file:
        for node, hour in (("A", 15), ("D", descending)):
            file[f"time_{node}"] = np.full((LATS.size, LONS.size), hour, "f4")
            file[f"time_{node}"].attrs["units"] = "hours since 2020-01-15"
    return path


def test_a_name_without_a_node_follows_the_layer_beside_it(tmp_path):
    table = extract(timed(tmp_path), ["VSM_D", "product=VSM_D*VSM"], BUOY, where="VSM > 4")
    assert table[["node", "VSM_D", "product"]].values.tolist() == [["descending", 5, 25]]


def test_layers_that_are_gridded_together_keep_their_own_times(tmp_path):
    result = grid(timed(tmp_path), ["VSM_A", "VSM_D"], (-1, -1, 1, 1), cell=2)
    names = "VSM_A", "VSM_D", "VSM_A_count", "VSM_A_mean_time", "VSM_D_mean_time"
    assert [result[name].values.item() for name in names] == [3, 5, 1, 15 * 3600, 3 * 3600]


def test_a_correction_of_the_times_alone_is_taken(tmp_path):
    options = "-d", "VSM", "--bbox=-1,-1,1,1", "--cell=2", "--statistic=latest", "--period=day", "-o", tmp_path
    for hour, latest in ((3, 3), (20, 5)):
        run("grid", timed(tmp_path, hour), *options)
        assert xr.load_dataset(next(tmp_path.glob("*.nc")))["VSM"].item() == latest


def test_a_cell_without_a_time_takes_its_neighbours_with_a_warning(tmp_path):
    with h5py.File(path := timed(tmp_path), "r+") as file:
        file["time_A"][44, 20] = np.nan
    with pytest.warns(FormatWarning, match="VSM_A has 1 value.s. without a time"):
        assert extract(path, ["VSM_A"], BUOY)["time"].item() == pd.Timestamp("2020-01-15 15:00")
