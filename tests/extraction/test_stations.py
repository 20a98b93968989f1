import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning, extract
from tests import files
from tests.helpers import granule

STATIONS = pd.DataFrame({"name": ["007", "far"], "longitude": [100.0, 0], "latitude": [10.21, 0]})


def test_a_pass_in_overlapping_files_is_one_row_and_a_later_pass_another(tmp_path):
    paths = [
        granule(tmp_path, 1500, [230, 231, 232]),
        granule(tmp_path, 0, [210, 211, np.nan], [10, 10.1, 10.2]),
        granule(tmp_path, 2, [212, 213], [10.2, 10.3]),
    ]
    table = extract(paths + paths[:1], ["1", "land_sea_mask"], STATIONS)
    assert list(table) == [
        "station",
        "time",
        "platform",
        "longitude",
        "latitude",
        "distance",
        "file",
        "1",
        "land_sea_mask",
        "station_id",
        "node",
    ]
    assert table[["station", "platform", "1", "land_sea_mask"]].values.tolist() == [
        ["007", "FY-3C", kelvin, 3] for kelvin in (212, 232)
    ]
    assert table["time"].tolist() == [files.START + dt.timedelta(seconds=each) for each in (8, 6008)]
    assert_allclose(table["distance"], 1112, atol=1)
    assert table["file"][0] == paths[2].name
    assert len(extract(paths, ["1"], STATIONS, start_time=files.START + dt.timedelta(minutes=1))) == 1
    assert list(extract(paths, ["1"], STATIONS, radius=1000).columns)[-3] == "1"
    assert extract(paths, ["1"], STATIONS, radius=1000).empty


def test_an_orbit_that_sees_a_station_twice(tmp_path):
    lats = np.full(1503, 60.0)
    lats[[1, 1502]] = 10.2
    assert extract([granule(tmp_path, 0, 200 + np.arange(1503) / 100, lats)], ["1"], STATIONS)["1"].round(
        2
    ).tolist() == pytest.approx([200.01, 215.02])


def test_views_composites_and_two_swaths(tmp_path):
    table = extract(
        [files.write_hdf5(tmp_path / files.WINDRAD, files.windrad())], ["sigma0_c_vv", "sigma0_mean_c_hh"], STATIONS
    )
    assert list(table)[7:-2] == ["sigma0_c_vv_0", "sigma0_c_vv_1", "sigma0_c_vv_2", "sigma0_mean_c_hh"]
    assert_allclose(table.iloc[:, 7:-2].astype(float), [[-10, -20, np.nan, -20]], rtol=1e-6)


def test_a_file_that_fails_in_the_reading(tmp_path):
    paths = [granule(tmp_path, 0, [210] * 3, compression="gzip"), granule(tmp_path, 1500, [230] * 3)]
    files.damage_chunk(paths[0], "Data/Earth_Obs_BT")
    with pytest.raises(FormatError, match=paths[0].name):
        extract(paths, ["1"], STATIONS)
    with pytest.warns(FormatWarning, match="skipped"):
        table = extract(paths, ["1"], STATIONS, on_bad_file="skip")
    assert (table["1"].tolist(), len(table.attrs["skipped_files"])) == ([230], 1)


def test_each_occultation_has_its_own_row(tmp_path):
    paths = [
        files.write_netcdf(tmp_path / files.IE.replace("G05", name), *files.occultation()) for name in ("G05", "G06")
    ]
    table = extract(paths, ["peak_electron_density"], pd.DataFrame({"lon": [21], "lat": [0]}))
    assert_allclose(table["peak_electron_density"], [1e12, 1e12], rtol=0.01)


def test_ids_and_nodes(sample):
    paths, station = (
        sample("fy3_mwts_l1"),
        pd.DataFrame({"区站号": ["05451"], "站名": ["甲"], "经度": [135], "纬度": [18]}),
    )
    assert extract(paths, ["6"], station)[["station", "station_id", "node"]].values.tolist() == [
        ["甲", "05451", "ascending"]
    ]
    assert extract(paths, ["6"], station, node="descending").empty
