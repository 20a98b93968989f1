import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, read_track

KNOT = 1852 / 3600
DECK = """SH, 25, 2020040818,   , BEST,   0, 200S, 1797E, 115, 930, TY, 34
SH, 25, 2020040818,   , BEST,   0, 200S, 1797E, 115, 930, TY, 50
SH, 25, 2020040900, 30, BEST,   0, 212S, 1781W,   0
"""
CMA = """66666 0000    2 0003 9703 0 6                      20110729
1997050100 1 100 1795 1000 0
1997050106 2 105 1810  998 18 25
"""


def track(tmp_path, text, storm=None, encoding="utf-8"):
    (tmp_path / "track").write_bytes(text.encode(encoding))
    return read_track(tmp_path / "track", storm)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_deck_with_repeats_minutes_and_short_lines(tmp_path, encoding):
    found = track(tmp_path, DECK.replace("\n", "\r\n"), "sh252020", encoding)
    assert found["time"].values.astype("M8[m]").astype(str).tolist() == ["2020-04-08T18:00", "2020-04-09T00:30"]
    assert_allclose(found.to_array(), [[179.7, -178.1], [-20, -21.2], [115 * KNOT, np.nan]])


def test_cma_with_no_name_past_the_date_line(tmp_path):
    assert_allclose(track(tmp_path, CMA, "9703").to_array(), [[179.5, -179], [10, 10.5], [np.nan, 18]])


def test_a_plain_table_out_of_order(tmp_path):
    found = track(
        tmp_path, "路径\n日期;时间;纬度;经度\n2024-09-15;12:00;19,5;200\n2024-09-15;06:00;18;135\n", "Ours", "gbk"
    )
    assert_allclose(found[["longitude", "latitude"]].to_array(), [[135, -160], [18, 19.5]])
    assert (found.attrs["name"], found["time"].dt.hour.values.tolist()) == ("Ours", [6, 12])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DECK.replace("BEST", "OFCL"), "line 1 is no whole line of a best track"),
        ("?" + DECK, "line 1 is no whole line"),
        (DECK.replace("212S", "21.2"), "line 3, latitude"),
        (DECK.replace("1797E, 115, 930, TY, 50", "1700E"), "two places for 2020-04-08 18:00"),
        (CMA[: CMA.index("1997050106")], "promises 2 fixes, but 1 follow"),
        ("66666 5101   10      5101 0 6      20110729\n51021906 002 2 200 1385 1010\n", "JMA"),
        ("time,lon,lat\n1/2/24 06:00,135,18\n", "line 2, time: .* spreadsheet"),
        ("time,lon,lat\n", "no fixes"),
        ("<html>", "is no ATCF"),
    ],
)
def test_what_is_refused(tmp_path, text, message):
    with pytest.raises(FormatError, match=f"track: .*{message}"):
        track(tmp_path, text)


def test_the_real_files(data):
    folder, compared = data / "real" / "tracks", 0
    expected = json.loads((folder / "expected.json").read_text())
    for name, storm in ((name, storm) for name, file in expected.items() if name[0] != "_" for storm in file["storms"]):
        if storm["id"] == "1951003N31302":
            with pytest.raises(FormatError, match="spreadsheet"):
                read_track(folder / name, storm["id"])
            continue
        found = read_track(folder / name, storm["id"].lower())
        assert (found.sizes["time"], found.attrs["name"]) == (storm["fixes"], storm["name"] or "")
        for which, index in (("first", 0), ("middle", storm["fixes"] // 2), ("last", -1)):
            fix, wanted = found.isel(time=index), storm[which]
            wind = wanted.get("usa_wind") if found.attrs["wind_source"] == "USA_WIND" else wanted["wind"]
            wind = np.nan if wind is None else wind * (KNOT if wanted["wind_unit"] == "kt" else 1)
            assert fix["time"] == np.datetime64(wanted["time"][:-1])
            assert_allclose(fix.to_array(), [wanted["lon"], wanted["lat"], wind])
            compared += 1
    assert compared == 36
    with pytest.raises(ValueError, match="storms fit; choose one"):
        read_track(folder / "CH1956BST.txt", "(nameless)")
    with pytest.raises(ValueError, match="Did you mean HATO"):
        read_track(folder / "CH2017BST.txt", "hatoo")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("时间（北京时）", "2024-09-15 14:30"),
        ("Time (UTC+8)", "2024-09-15 14:30"),
        ("time_bjt", "202409151430"),
        ("time (UTC+8)", "2024-09-15T06:30Z"),
        ("time [GMT-03:30]", "2024-09-15 03:00"),
        ("time (local),time (UTC)", "2024-09-15 14:30,2024-09-15 06:30"),
        ("time,time zone", "2024-09-15 15:30,+9"),
        ("Times are in UTC+8\ntime", "2024-09-15 14:30"),
        ("date,hour", "2024-09-15,6.5"),
        ("time,hour,minute", "2024-09-15,6,30"),
        ("Date,Time", "20240915,630"),
        ("date,time", "2024-09-15 00:00:00,06:30"),
        ("#YY,MM,DD,hh,mm", "2024,09,15,06,30"),
        ("年,月,日,时（北京时）,分", "2024,9,15,14,30"),
        ("year,doy,time", "2024,259,06:30"),
    ],
)
def test_the_header_says_how_times_are_written(tmp_path, header, cells):
    assert str(track(tmp_path, f"{header},lon,lat\n{cells},135,18\n")["time"].values[0])[:19] == "2024-09-15T06:30:00"


@pytest.mark.parametrize("header", ["time (local)", "time (CST)", "time_lst", "时间（当地时间）"])
def test_an_unclear_time_zone_is_refused(tmp_path, header):
    with pytest.raises(FormatError, match=r"time zone .* is ambiguous"):
        track(tmp_path, f"{header},lon,lat\n2024-09-15 06:00,135,18\n")


@pytest.mark.parametrize(
    ("text", "second"),
    [
        (
            "".join(
                f"WP, 07, {year}091{day}00, , BEST, 0, 180N, 1350E, 50\n" for year in (2015, 2016) for day in (4, 6)
            ),
            "WP072016",
        ),
        (
            "name,time,lon,lat\n" + "".join(f"A,{year}-09-1{day},135,18\n" for day in (4, 6) for year in (2015, 2016)),
            "A-20160914",
        ),
        ("track_id,time,lon,lat\n1,2016-09-10,1,2\n1,2016-09-11,1,2\n2,2016-09-14,1,2\n2,2016-09-16,1,2\n", "2"),
    ],
)
def test_separate_storms_are_not_joined(tmp_path, text, second):
    with pytest.raises(ValueError, match="2 storms fit"):
        track(tmp_path, text)
    assert [str(each)[:10] for each in track(tmp_path, text, second)["time"].values] == ["2016-09-14", "2016-09-16"]


def test_gzip_hurdat_and_a_storm_of_new_years_eve(tmp_path):
    deck = "WP, 01, 2030123118, , BEST, 0, 100N, 1300E, 20\nWP, 01, 2031010200, , BEST, 0, 110N, 1250E, 35\n"
    (tmp_path / "deck.gz").write_bytes(gzip.compress(deck.encode()))
    assert read_track(tmp_path / "deck.gz").attrs["id"] == "WP012031"
    found = track(tmp_path, "AL012031,  ALFA,  1,\n20310601, 1800,  , TS, 20.0N,  60.0W,  36, 1000,\n", "alfa")
    assert_allclose(found.to_array().squeeze(), [-60, 20, 18.52])
