import shutil

import h5py
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from satpy import Scene

from satpy_fy3 import FormatError, FormatWarning, NoDataError, extract, info
from tests import files
from tests.helpers import PRODUCTS, run
from tests.maps import BUOY, DAY, SPEED, daily_wind

EUMETCAST = "W_XX-EUMETSAT-kan,mwri,DBNet+fy3d+kan_C_EUMS_20210322081643_mwri_20200915_0000_fy3d_17362_ear_kan_l1b.hdf"


@pytest.mark.parametrize("reader", PRODUCTS)
def test_each_product_is_known_by_its_content(sample, tmp_path, reader):
    path = sample(reader)[0]
    expected = info(path)[0]
    renamed = shutil.copy(path, tmp_path / f"{expected['platform_name']} of {str(expected['start_time'])[:10]}")
    found = info(renamed, reader=reader)[0]
    for key in ("reader", "platform_name", "start_time", "end_time", "datasets"):
        assert found[key] == expected[key]
    assert xr.open_datatree(renamed, engine="fy3").equals(xr.open_datatree(path, engine="fy3"))


def test_the_real_wind_file_under_any_name(real_winds, tmp_path):
    scene = Scene([shutil.copy(real_winds, tmp_path / "winds.h5")], reader="fy3_windrad_l2")
    scene.load(["wind_speed_c"])
    assert_array_equal(scene["wind_speed_c"], files.load(real_winds, "wind_speed_c"))


def test_another_product_is_refused_with_the_cause(sample, tmp_path):
    renamed = shutil.copy(sample("fy3_mwhs_l1")[0], tmp_path / "a.h5")
    with pytest.raises(NoDataError, match=r"a\.h5.*does not fit fy3_mwts_l1"):
        info(renamed, reader="mwts_l1")
    with pytest.raises(FormatError, match="FY-3 satellite"):
        xr.open_dataset(files.write_hdf5(tmp_path / "b.h5", files.mwts()), engine="fy3")


def test_eumetcasts_name_needs_no_reader(sample, tmp_path):
    renamed = shutil.copy(sample("fy3_mwri_l1", satellite="D", lines=6)[0], tmp_path / EUMETCAST)
    assert info(renamed)[0]["reader"] == "fy3_mwri_l1"


def test_a_period_takes_unknown_names_from_a_folder_but_not_its_own_outputs(sample, tmp_path):
    path = sample("fy3_mwts_l1", lines=40)[0]
    shutil.copy(path, tmp_path / "first.nc")
    shutil.copy(path, tmp_path / "second.HDF.part")
    arguments = "-d", "6", "--bbox", "-180,-90,180,90", "--cell", 180, "--period", "day", "-o", tmp_path / "out"
    for _ in range(2):
        run("grid", tmp_path, "--reader", "mwts_l1", *arguments)
    (output,) = (tmp_path / "out").glob("*.nc")
    assert xr.load_dataset(output)["CHANNEL_6_count"].sum() == files.load(path, "6").count()


def test_a_renamed_map_keeps_its_day_and_its_node(tmp_path):
    path = daily_wind(tmp_path, "D")
    with h5py.File(path, "r+") as file:
        file.attrs["File Name"] = path.name
    path = path.rename(tmp_path / "wind.h5")
    run("extract", path, "--reader", "generic_l2", "-d", SPEED, "--lon", 140, "--lat", 30, "-o", tmp_path / "a.csv")
    assert all(word in (tmp_path / "a.csv").read_text() for word in ("descending", "2025-10-31 18:40"))


def test_the_name_may_tell_the_instrument_and_the_node_and_the_header_may_begin_early(tmp_path):
    for node, more in (("A", 0), ("D", 2)):
        path = daily_wind(tmp_path, node, more, is_timed=False).rename(tmp_path / f"wind_ORB{node}.h5")
        with h5py.File(path, "r+") as file:
            file.attrs.update({"Observing Beginning Date": "2025-10-30", "Observing Beginning Time": "23:40:00.000"})
    table = extract(tmp_path, [SPEED], BUOY, reader="generic_l2").sort_values("node")
    assert table[SPEED].tolist() == pytest.approx([12.2, 14.2])
    assert set(table["time"]) == {DAY}


def test_a_renamed_map_is_placed_by_its_shape(sample, tmp_path):
    (path,) = sample("fy3_generic_l2")
    renamed = shutil.copy(path, tmp_path / "soil_20160915.h5")
    assert xr.open_dataset(renamed, engine="fy3").equals(xr.open_dataset(path, engine="fy3"))


def test_two_maps_of_a_day_whose_nodes_are_not_known_both_count(tmp_path):
    for number, node in enumerate("AD"):
        path = daily_wind(tmp_path, node, more=2 * number).rename(tmp_path / f"wind_{number}.h5")
    shutil.copy(path, tmp_path / "wind_1 (1).h5")
    with pytest.warns(FormatWarning, match="same granule"):
        assert extract(tmp_path, [SPEED], BUOY, reader="generic_l2")[SPEED].tolist() == pytest.approx([12.2, 14.2])
