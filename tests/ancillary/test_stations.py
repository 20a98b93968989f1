import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.ancillary.parsing import parse_latitude
from satpy_fy3.ancillary.stations import read_stations

CLEAN = [["00123", "北京"], [-20.5, 116.25], [10.5, 39.9]]


def stations(tmp_path, text, encoding="utf-8"):
    (tmp_path / "list.csv").write_bytes(text.encode(encoding))
    return [each.tolist() for each in read_stations(tmp_path / "list.csv")[:3]]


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
        ("name,lon,lat\na,1,2\nb,x,3", "line 3, longitude"),
        ("name,lon,lat\na,1,2\na,2,3", "2 stations called 'a'"),
        ("name,lon (0.01 deg),lat\na,1,2", "not in degrees"),
        ("name,lon (dd.mm),lat\na,1.75,2", "line 2, longitude"),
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
    for name in ("Zürich", "Ålesund", "Lomé", "São Tomé"):
        with pytest.warns(FormatWarning, match="read as Windows-1252"):
            assert stations(tmp_path, f"name,lon,lat\n{name},8,47", "cp1252")[0] == [name]
    assert stations(tmp_path, "name,lon,lat\n沪,8,47", "gbk")[0] == ["沪"]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("纬度（度分）,经度（度分）\n30.54,110.3", (110.5, 30.9)),
        ("纬度（度分）,经度（度分）\n3054,11030", (110.5, 30.9)),
        ("lat (ddmm.m),lon (dddmm.m)\n0054.6S,00130.0W", (-1.5, -0.91)),
        ("lat (DMS),lon (DMS)\n30.5436,1103000", (110.5, 30.91)),
        ("lat_deg,lat_min,lon_deg,lon_min\n-0,54,110,30", (110.5, -0.9)),
        ("纬度(度),纬度(分),经度(度),经度(分)\n30,54,110,30", (110.5, 30.9)),
        ("lat,lat_min,lat_max,lon,lon_min,lon_max\n30,29,31,10,9,11", (10, 30)),
        ("Lat (degN),Lon (degW)\n20,80", (-80, 20)),
        ("lat,lon\ndegrees_south,degrees_west\n20,80", (-80, -20)),
        ("lat (N/S),lon (E/W)\n-20,80", (80, -20)),
        ("lat,lon (west negative)\n20,-80", (-80, 20)),
        ("lat,lon (+W -E)\n20,80", (-80, 20)),
        ("lat (degrees),lon (degs)\n20,80", (80, 20)),
        ("lat (decimal degrees WGS84),lon (Degrees)\n20,80", (80, 20)),
        ("lat (degS),lon (degE)\n20,80", (80, -20)),
        ("lat (d m s),lon (d m s)\n30 54 36,110 30 00", (110.5, 30.91)),
        ("lat (dd.mm),lon (dd.mm)\n3.054E+01,\u2212110.30°", (-110.5, 30.9)),
        ("南纬,西经\n20,80", (-80, -20)),
        ("lat,N/S,lon,E/W\n20,S,80,W", (-80, -20)),
        ("lat (rad),lon (rad)\n0,3.14159265", (180, 0)),
    ],
)
def test_the_header_says_how_angles_are_written(tmp_path, text, place):
    _, lons, lats = stations(tmp_path, text)
    assert (*lons, *lats) == pytest.approx(place)


def test_degrees_and_minutes_under_a_plain_header_are_ambiguous(tmp_path):
    rows = "".join(f"{n},{20 + n % 30}.{7 * n % 60:02},{90 + n % 37}.{11 * n % 60:02}\n" for n in range(1, 200))
    with pytest.raises(FormatError, match=r"may be degrees and minutes.*dd\.mm"):
        stations(tmp_path, "id,lat,lon\n" + rows)
    assert stations(tmp_path, "id,lat (dd.mm),lon (dd.mm)\n" + rows)[2][0] == pytest.approx(21 + 7 / 60)
    assert stations(tmp_path, "id,lat (degrees),lon (degrees)\n" + rows)[2][0] == 21.07
    assert stations(tmp_path, "id,lat,lon\n" + "".join(f"{n},{n / 2},{n}\n" for n in range(99)))[2][1] == 0.5


@pytest.mark.parametrize("column", ["Station_Id_C", "#STN", "USAF", "id_met", "区站号"])
def test_ids_are_kept_beside_names(tmp_path, column):
    (tmp_path / "list.csv").write_text(f"{column},name,lat,lon\n05001,A,30,110\n05002,A,31,111\n")
    found = read_stations(tmp_path / "list.csv")
    assert (found.ids.tolist(), found.names[0]) == (["05001", "05002"], "A (05001)")


def test_noaas_radiosonde_list(data):
    path = data / "real" / "ancillary" / "igra2-station-list.csv"
    with pytest.warns(FormatWarning, match="have no position"):
        found = read_stations(path)
    table = pd.read_csv(path).query("abs(lat) <= 90")
    assert found.ids.tolist() == table["id_igra"].tolist()
    assert found.lons.tolist() == pytest.approx(table["lon"].tolist())
