import datetime as dt
import shutil

import pytest
from satpy import Scene, find_files_and_readers
from satpy.readers.core import grouping

from satpy_fy3 import get_area
from tests import files
from tests.files import MWTS, START, mwts_name, write_hdf5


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
