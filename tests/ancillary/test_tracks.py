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
