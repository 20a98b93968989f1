"""`export`, with DuckDB as the client. tests/test_agreement.py holds its rows to those of `read_observations`."""

import datetime as dt
import json
import shutil
import subprocess
import sys

import dask
import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import satpy_fy3
from satpy_fy3 import FormatError, NoDataError, export
from satpy_fy3.extraction import observations
from tests import files
from tests.helpers import GLOBE, exported, run
from tests.periods.chain import piece

each_kind = pytest.mark.parametrize("kind", ["parquet", "csv", "nc"])


def sql(query):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        return connection.sql(query).fetchall()


def all_files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_sql_gives_the_counts_and_means_of_a_grid_of_the_real_winds(real_winds, tmp_path, kind):
    names = ["wind_speed_c", "bias=wind_speed_c-model_wind_speed_c", "model_wind_speed_c"]
    where = "not quality_flag_c & 512"
    (path,) = export(real_winds, names, tmp_path / f"winds.{kind}", where=where)
    # No sample of this file lies on an edge of these cells.
    area = GLOBE.copy(area_extent=(-180.005, -90.005, 179.995, 89.995))
    scene = satpy_fy3.grid(real_winds, names, area, method="bucket", where=where)
    cell = "floor((89.995 - latitude::double) / 2)::int * 180 + floor((longitude::double + 180.005) / 2)::int"
    for name in ("wind_speed_c", "bias", "model_wind_speed_c"):
        cells, counts, means = zip(
            *sql(f"select {cell}, count({name}), avg({name}) from '{path}' group by 1"), strict=True
        )
        assert sum(counts) == scene[f"{name}_count"].sum() > 30_000
        assert_array_equal(counts, scene[f"{name}_count"].values.ravel()[list(cells)])
        assert_allclose(np.array(means, float), scene[name].values.ravel()[list(cells)], atol=1e-4)


def test_parquet_has_nulls_timestamps_and_descriptions(tmp_path):
    source = piece(tmp_path, 0, [250, 260], holes=1)
    (path,) = export(
        source, ["1", "land_sea_mask", "d=CHANNEL_2-CHANNEL_1"], tmp_path / "风云 a.parquet", where="latitude>0"
    )
    assert sql(f"select count(*), count(CHANNEL_1), avg(CHANNEL_1) from '{path}'") == [(6, 5, pytest.approx(257))]
    types = {row[0]: row[1] for row in sql(f"describe from '{path}'")}
    assert [types[name] for name in ("time", "file", "land_sea_mask")] == [
        "TIMESTAMP WITH TIME ZONE",
        "VARCHAR",
        "BIGINT",
    ]
    assert sql(f"select epoch(max(time)) from '{path}'") == [(1420502430,)]
    ((text,),) = sql(f"select decode(value) from parquet_kv_metadata('{path}') where decode(key) = 'satpy_fy3'")
    described = json.loads(text)
    assert described["where"] == "latitude > 0"
    assert described["columns"]["d"]["expression"] == "CHANNEL_2 - CHANNEL_1"
    assert described["columns"]["land_sea_mask"]["flag_values"] == "1 2 3 5"
    field = pyarrow.parquet.read_schema(path).field("CHANNEL_1").metadata
    assert (field[b"units"], field[b"long_name"]) == (b"K", b"50.3 GHz QH brightness temperature")


def test_an_unknown_node_and_a_missing_class_are_null(tmp_path):
    datasets = files.mwts(1, pixels=2)
    datasets["Geolocation/LandSeaMask"][0][0, 0] = 255
    source = files.write_hdf5(tmp_path / files.MWTS, datasets)
    (path,) = export(source, ["1", "land_sea_mask"], tmp_path / "a.parquet")
    assert sql(f"select node, land_sea_mask from '{path}'") == [(None, None), (None, 3)]
    stored = exported(*export(source, ["1", "land_sea_mask"], tmp_path / "a.nc"))
    assert_array_equal(stored["land_sea_mask"], [np.nan, 3])


@each_kind
def test_times_keep_their_fractions_and_views_their_columns(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(observations, "_CELLS_IN_A_PART", 1)
    files.write_hdf5(tmp_path / "in" / files.WINDRAD, files.windrad(vv=(-5, -6)))
    later = files.windrad(vv=(-10, -20, -30))
    for name in (name for name in later if name.endswith("Millisecond_Count")):
        later[name][0] += 6_000_000
    files.write_hdf5(tmp_path / "in" / f"风云_{files.WINDRAD.replace('0806', '0816')}", later)
    table = exported(*export(tmp_path / "in", ["sigma0_c_vv"], tmp_path / f"a.{kind}"))
    assert abs(table["time"][0] - pd.Timestamp("2022-12-12 08:06:12.416")) < pd.Timedelta("1us")
    assert_array_equal(table.filter(like="sigma0").iloc[[0, -1]], [[-5, -6, np.nan], [-10, -20, -30]])
    assert table["file"].iloc[-1].startswith("风云_FY3E")


def test_netcdf_follows_cf(tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    source = piece(tmp_path, 0, [250, 260], holes=1)
    (path,) = export(source, ["1", "land_sea_mask", "d=CHANNEL_2-CHANNEL_1"], tmp_path / "a.nc")
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    assert ComplianceChecker.run_checker(str(path), ["cf:1.9"], 0, "normal", output_filename=str(report))[0], (
        report.read_text()
    )
    assert xr.load_dataset(path).attrs["featureType"] == "point"


def test_a_folder_has_a_partition_for_each_day(tmp_path):
    piece(tmp_path / "in", -2, [250] * 5)
    piece(tmp_path / "in", 1, [260] * 3, satellite="D")
    printed = run("export", tmp_path / "in", "-d", "1", "-o", tmp_path / "out").stdout
    names = ["date=2015-01-05/FY-3C_mwts_l1", "date=2015-01-06/FY-3C_mwts_l1", "date=2015-01-06/FY-3D_mwts_l1"]
    assert sorted(printed.splitlines()) == [f"{tmp_path}/out/{name}.parquet" for name in names]
    run("export", tmp_path / "in", "-d", "1", "--satellite", "D", "-o", tmp_path / "out")
    found = sql(f"select date, platform, count(*) from '{tmp_path}/out/*/*.parquet' group by all order by all")
    assert found == [
        (dt.date(2015, 1, 5), "FY-3C", 6),
        (dt.date(2015, 1, 6), "FY-3C", 9),
        (dt.date(2015, 1, 6), "FY-3D", 9),
    ]
    assert len(pd.read_parquet(tmp_path / "out")) == 24


def test_rows_are_written_before_the_last_files_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(observations, "_CELLS_IN_A_PART", 1)
    for day in range(12):
        piece(tmp_path / "in", 2880 * day, [250] * 2)
    events = []
    rows = observations._rows
    monkeypatch.setattr(observations, "_rows", lambda *more, **named: events.append("read") or rows(*more, **named))
    with dask.config.set(num_workers=1):
        export(tmp_path / "in", ["1"], tmp_path / "out", callback=lambda _: events.append("wrote"))
    assert events.count("wrote") == 12
    assert events.index("wrote") <= 8


@each_kind
def test_a_file_is_not_replaced_by_one_with_fewer_rows(tmp_path, kind):
    paths = [piece(tmp_path / "in", first, [250] * 2) for first in (0, 4)]
    command = ["export", tmp_path / "in", "-d", "1", "-o", tmp_path / "out" / f"a.{kind}"]
    run(*command)
    run(*command)
    before = all_files(tmp_path / "out")
    paths[0].write_text("<html>")
    message = run(*command, status=1).stderr
    assert "it has 12 rows, and the new table has only 6. To replace it, give --overwrite" in message
    assert all_files(tmp_path / "out") == before
    assert "skipped" in run(*command, "--overwrite", status=1).stderr
    assert len(exported(command[-1])) == 6


@each_kind
def test_another_kind_of_file_is_not_replaced(tmp_path, kind):
    source = piece(tmp_path, 0, [250] * 2)
    (tmp_path / f"mine.{kind}").write_text("station,lon,lat\n")
    with pytest.raises(FormatError, match="not a table of observations"):
        export(source, ["1"], tmp_path / f"mine.{kind}")
    assert (tmp_path / f"mine.{kind}").read_text() == "station,lon,lat\n"


def test_a_day_keeps_the_rows_of_purged_files_and_later_days_are_still_written(tmp_path):
    first = piece(tmp_path / "in", -20, [250] * 2)
    export(tmp_path / "in", ["1"], tmp_path / "out")
    before = all_files(tmp_path / "out")
    first.unlink()
    piece(tmp_path / "in", -10, [250] * 14)
    with pytest.raises(FormatError, match=r"2015-01-05.*2 scan line.*beginning at 2015-01-05 23:50:00"):
        export(tmp_path / "in", ["1"], tmp_path / "out")
    after = all_files(tmp_path / "out")
    assert (before.items() < after.items(), len(after)) == (True, 2)
    with pytest.raises(FormatError, match="has the column CHANNEL_1"):
        export(tmp_path / "in", ["2"], tmp_path / "out", start_time="2015-01-06")


@pytest.mark.parametrize("output", ["a.parquet", "a.csv", "a.nc", "folder"])
def test_a_failure_leaves_no_part_of_a_file(tmp_path, output, monkeypatch):
    monkeypatch.setattr(observations, "_CELLS_IN_A_PART", 1)
    paths = [piece(tmp_path / "in", first, [250] * 2) for first in (0, 4, 8, 12)]
    files.damage_chunk(paths[-1], "Data/Earth_Obs_BT")
    with pytest.raises(FormatError, match=paths[-1].name):
        export(paths, ["1"], tmp_path / "out" / output)
    assert (tmp_path / "out").exists()
    with pytest.raises(NoDataError):
        export(paths[0], ["1"], tmp_path / "out" / output, where="latitude < 0", overwrite=True)
    assert all_files(tmp_path / "out") == {}


def test_only_parquet_needs_pyarrow(tmp_path, monkeypatch):
    source = piece(tmp_path, 0, [250] * 2)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "satpy_fy3[parquet]" in run("export", source, "-o", tmp_path / "folder", status=1).stderr
    run("export", source, "--bbox", 100.05, 0, 101, 50, "-o", tmp_path / "a.csv")
    table = exported(tmp_path / "a.csv")
    assert (len(table), table.columns[8]) == (4, "CHANNEL_1")


def test_other_tables_can_be_parquet_too(sample, tmp_path):
    paths = [piece(tmp_path / "in", first, [250] * 2) for first in (0, 210)]
    command = ["extract", tmp_path / "in", "-d", "1", "--lon", 100, "--lat", 10.93, "-o", tmp_path / "a.parquet"]
    run(*command)
    assert sql(f"select CHANNEL_1 from '{command[-1]}'") == [(250,), (250,)]
    paths[0].write_text("<html>")
    assert "was not replaced" in run(*command, status=1).stderr
    run("occultations", *sample("fy3_gnos_ie_l1", count=3), "-o", tmp_path / "events.parquet")
    assert pyarrow.parquet.read_schema(tmp_path / "events.parquet").field("peak_altitude").metadata[b"units"] == b"m"


@each_kind
def test_rows_of_an_input_that_has_gone_bad_are_kept_although_there_are_more_now(tmp_path, kind):
    first = piece(tmp_path / "in", 0, [250] * 2)
    command = ["export", tmp_path / "in", "-d", "1", "-o", tmp_path / f"a.{kind}"]
    run(*command)
    first.write_text("<html>")
    piece(tmp_path / "in", 4, [250] * 5)
    assert f"it has rows from {first.name}" in run(*command, status=1).stderr
    assert len(exported(command[-1])) == 6


def test_a_day_keeps_purged_lines_of_a_minute_that_it_still_has(tmp_path):
    first = piece(tmp_path / "in", 0, [250])
    export(tmp_path / "in", ["1"], tmp_path / "out")
    first.unlink()
    piece(tmp_path / "in", 1, [250] * 4)
    with pytest.raises(FormatError, match="1 scan line"):
        export(tmp_path / "in", ["1"], tmp_path / "out")


def test_a_day_keeps_its_later_version_and_its_values(tmp_path):
    earlier = files.write_hdf5(tmp_path / files.WINDS, files.winds())
    later = files.write_hdf5(tmp_path / files.WINDS.replace("V0", "V1"), files.winds())
    names = ["wind_speed_c", "wind_direction_c"]
    for path in (earlier, later):
        export(path, names, tmp_path / "out")
    with pytest.raises(FormatError, match="it has version 1 of"):
        export(earlier, names, tmp_path / "out")
    files.write_hdf5(later, files.winds(direction=3276.7))
    with pytest.raises(FormatError, match="8 values of wind_direction_c, and the new table has only 0"):
        export(later, names, tmp_path / "out")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"where": "latitude > 0"}, "another condition"),
        ({"area": (90, 0, 110, 20)}, "another area"),
        ({"node": "ascending"}, "another node"),
        ({"datasets": ["d=CHANNEL_1-273.15"]}, "another expression of d"),
    ],
)
@pytest.mark.parametrize("satellite", "CD")
def test_a_folder_does_not_mix_days_that_were_made_in_different_ways(tmp_path, change, words, satellite):
    request = {"datasets": ["d=CHANNEL_1"], "output": tmp_path / "out"}
    export(piece(tmp_path, -4, [250] * 2), **request)
    before = all_files(tmp_path / "out")
    next_day = piece(tmp_path, 4, [250] * 2, satellite=satellite)
    with pytest.raises(FormatError, match=words):
        export(next_day, **request | change)
    assert all_files(tmp_path / "out") == before
    with pytest.warns(UserWarning, match="1 old file.*made in another way.*2015-01-05"):
        export(next_day, **request | change, overwrite=True)


def test_a_day_that_now_has_no_rows_is_named(tmp_path):
    export(piece(tmp_path, -2, [260] * 4), ["1"], tmp_path / "out", where="CHANNEL_1 > 255")
    corrected = piece(tmp_path, -2, [240, 240, 260, 260])
    with pytest.raises(FormatError, match=r"2015-01-05.*no rows on that day"):
        export(corrected, ["1"], tmp_path / "out", where="CHANNEL_1 > 255")
    with pytest.warns(UserWarning, match="now have no rows.*2015-01-05"):
        export(corrected, ["1"], tmp_path / "out", where="CHANNEL_1 > 255", overwrite=True)


def test_a_correction_may_change_the_lines_that_meet_the_condition(tmp_path):
    for kelvin in ([260, 240, 240], [240, 260, 260]):
        (path,) = export(piece(tmp_path, 0, kelvin), ["1"], tmp_path / "out", where="CHANNEL_1 > 255")
    assert set(exported(path)["line"]) == {1, 2}


def test_a_day_keeps_a_purged_occultation_whose_times_others_cover(tmp_path):
    paths = [files.write_netcdf(tmp_path / files.IE.replace("G05", f"G0{n}"), *files.occultation()) for n in (5, 6, 7)]
    export(paths[0], ["tec"], tmp_path / "out")
    with pytest.raises(FormatError, match=r"1 occultation.*IEG05\."):
        export(paths[1:], ["tec"], tmp_path / "out")
    assert exported(*export(paths, ["tec"], tmp_path / "out"))["file"].nunique() == 3


def test_the_products_of_one_reader_have_their_own_files(sample, tmp_path):
    for kind in ("mwts", "mwhs"):
        export(sample("fy3_sounder_bufr", kind=kind, lines=3), ["6"], tmp_path / "out")
    bands = [
        files.write_hdf5(tmp_path / files.WINDRAD.replace("WRADC", name), files.windrad())
        for name in ("WRADC", "WRADK")
    ]
    export(bands, None, tmp_path / "out")
    export(bands, None, tmp_path / "out")
    names = sorted(path.stem for path in (tmp_path / "out").glob("*/*"))
    assert names == ["FY-3D_mwhs-2_bufr", "FY-3D_mwts-2_bufr", "FY-3E_windrad_c", "FY-3E_windrad_ku"]


@pytest.mark.parametrize("name", ["distance", "coverage", "region"])
def test_a_dataset_may_have_the_name_of_another_tables_column(tmp_path, name):
    source = piece(tmp_path, 0, [250] * 2)
    datasets = [f"{name}=CHANNEL_1-CHANNEL_2"]
    stored = xr.load_dataset(*export(source, datasets, tmp_path / "a.nc"))
    assert (stored[name].attrs["units"], stored.attrs["featureType"]) == ("K", "point")
    assert (
        pyarrow.parquet.read_schema(*export(source, datasets, tmp_path / "a.parquet")).field(name).metadata[b"units"]
        == b"K"
    )


@pytest.mark.skipif(not shutil.which("ncra"), reason="NCO is not installed")
def test_nco_averages_the_netcdf(tmp_path):
    (path,) = export(piece(tmp_path, 0, [250, 260], holes=1), [1, 2], tmp_path / "a.nc")
    subprocess.run(["ncra", "-C", "-v", "CHANNEL_1", path, tmp_path / "mean.nc"], check=True)
    assert xr.load_dataset(tmp_path / "mean.nc")["CHANNEL_1"].item() == pytest.approx(257)


def test_columns_that_a_user_has_added_are_saved_whole(tmp_path):
    source = piece(tmp_path, 0, [250, 260])
    table = pd.read_parquet(*export(source, ["1"], tmp_path / "a.parquet"))
    table = table.assign(ms=1473949665333, warm=pd.cut(table["CHANNEL_1"], [0, 255, 300]))
    satpy_fy3.save_table(table, tmp_path / "a.nc")
    stored = exported(tmp_path / "a.nc")
    assert stored[["time", "ms", "warm"]].iloc[-1].tolist() == [
        pd.Timestamp("2015-01-06 00:00:30"),
        1473949665333,
        "(255, 300]",
    ]
    for kind in ("nc", "parquet"):
        with pytest.raises(satpy_fy3.UsageError, match="both be stored as CHANNEL_1"):
            satpy_fy3.save_table(table.assign(**{"1": 0}), tmp_path / f"b.{kind}")
