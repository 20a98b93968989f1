import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3 import FormatError
from satpy_fy3.ancillary.parsing import parse_latitude
from satpy_fy3.ancillary.stations import read_stations

CLEAN = [["00123", "北京"], [-20.5, 116.25], [10.5, 39.9]]


def stations(tmp_path, text, encoding="utf-8"):
    (tmp_path / "list.csv").write_bytes(text.encode(encoding))
    return [each.tolist() for each in read_stations(tmp_path / "list.csv")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gbk"])
@pytest.mark.parametrize(
    "text",
    [
        "name,lon,lat\n00123,-20.5,10.5\n北京,116.25,39.9",
        "Our stations, 2024\r\n\r\nStation;Latitude (deg);Longitude (deg);;\r\n"
        "00123;10,5;339,5;;\r\n;;;;\r\n北京;39,9;116,25;;\r\n",
        "站名\t纬度\t经度\n00123\t10°30'N\t20°30'W\n北京\t39°54'\t116°15'00\"\n北京\t39°54'\t116°15'00\"\n",
        'sep=,\nID,lon_deg,LAT\n"00123","-20,5",10.5\n北京, 116.25 E, 39.9N\n',
    ],
)
def test_lists_as_spreadsheets_save_them(tmp_path, text, encoding):
    assert stations(tmp_path, text, encoding) == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lon,lat\na,39.9,116.25", "line 2, latitude.*swapped"),
        ("name,lon,lat\na,16,25,39,9", "line 2 has more cells"),
        ("name,lon,lat\na,1,2\nb,,3", "line 3, longitude"),
        ("name,lon,lat\na,1,2\na,2,3", "2 stations called 'a'"),
        ("name,lon (W),lat\na,1,2", "counts west"),
        ("name,lon,lat,lat\na,1,2,3", "lat twice"),
        ("name,lon,lat\na,10N,20E", "line 2, longitude"),
        ("name,lon,lat\n", "0 stations"),
        ("name,lon,lat\na,1,2\nTotal,1,2", "line 3 is a total"),
        ('name,lon,lat,note\na,1,2,"high\nb,3,4,low', "quote above line 3 is not closed"),
        ("a,1,2", "no header"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_what_is_refused(tmp_path, text, message):
    with pytest.raises(FormatError, match=f"list.csv: .*{message}"):
        stations(tmp_path, text)


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 59), st.sampled_from("NS"))
def test_degrees_minutes_and_seconds(degrees, minutes, seconds, letter):
    expected = (degrees + minutes / 60 + seconds / 3600) * (1 if letter == "N" else -1)
    assert parse_latitude(f"{degrees}°{minutes}\u2032{seconds}\u2033{letter}") == pytest.approx(expected)


def test_a_western_code_page_is_not_taken_for_gbk(tmp_path):
    assert stations(tmp_path, "name,lon,lat\nZürich,8,47")[0] == ["Zürich"]
    with pytest.raises(FormatError, match="save it as CSV in UTF-8"):
        stations(tmp_path, "name,lon,lat\nZürich,8,47", "cp1252")
