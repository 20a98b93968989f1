import datetime as dt
import json
import re

import pytest
from PIL import Image

from tests import files, real
from tests.helpers import run


def over_the_date_line(folder, first, last, hours=0):
    """Lines of a swath from 176 E to 175.1 W that goes north from 10 N, a tenth of a degree each 4 s."""
    start = files.START + dt.timedelta(hours=hours, seconds=4 * first)
    datasets = files.mwts(last - first, start)
    datasets["Geolocation/Latitude"][0] += first / 10
    datasets["Geolocation/Longitude"][0][:] = (datasets["Geolocation/Longitude"][0] + 76 + 180) % 360 - 180
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def listed(*arguments, status=0):
    return json.loads(run("storm", *arguments, "--list", "--json", status=status).stdout)


def test_a_moving_centre_across_the_date_line_and_a_pass_in_two_files(tmp_path):
    paths = [over_the_date_line(tmp_path / "in", *each) for each in ((0, 45), (40, 100), (0, 100, 5), (0, 100, 13))]
    files.write_netcdf(tmp_path / "in" / files.IE, *files.occultation())
    (tmp_path / "track.csv").write_text(
        "time,lon,lat\n2015-01-05 05:03:20,179,15\n2015-01-05 07:03:20,-179,15\n2015-01-05 12:00,-160,15\n"
    )
    (found,) = listed(tmp_path / "in", "--track", tmp_path / "track.csv", "-d", "1")
    assert abs(found.pop("longitude")) == 180
    expected = {"time": "2015-01-05T06:03:20", "platform": "FY-3C", "sensor": "mwts-2", "file": str(paths[1])}
    assert found == {**expected, "latitude": 15, "extrapolated": False, "coverage": 1}


@pytest.mark.parametrize(("lon", "coverage"), [(176, [0.5]), (173.3, [0]), (173.1, [])])
def test_a_pass_counts_within_300_km(tmp_path, lon, coverage):
    """At 15 N, 2.7 degrees are 290 km and 2.9 are 311."""
    found = listed(over_the_date_line(tmp_path, 0, 100), "--lon", lon, "--lat", 15, "-d", "1")
    assert [each["coverage"] for each in found] == pytest.approx(coverage, abs=0.02)


def test_a_bad_file_is_reported_and_no_pass_is_an_error(tmp_path):
    over_the_date_line(tmp_path, 0, 100)
    assert "no pass has values" in run("storm", tmp_path, "--lon", 0, "--lat", 0, "-o", tmp_path, status=1).stderr
    (tmp_path / files.CRM).write_text("<html>")
    assert len(listed(tmp_path, "--lon", 180, "--lat", 15, "-d", "1", status=1)) == 1


def described(*arguments):
    (written,) = run("storm", *arguments).stdout.splitlines()
    with Image.open(written) as picture:
        return picture.text["Description"]


def test_a_core_of_5_k_on_a_real_orbit_is_measured(data, tmp_path):
    amsua = real.opened(data, "amsua/amsua_noaa15_20110620T1811.nc")
    lon, lat, core = real.core_on(amsua, column=8)
    text = described(
        real.as_mwts(tmp_path, amsua, core), "--lon", lon, "--lat", lat, "--name", "../$x$", "-o", tmp_path
    )
    assert float(re.search(r"peak \+(\S+) K", text)[1]) == pytest.approx(5, abs=0.6)


def test_the_real_cyclone_of_fy3e(real_winds, tmp_path):
    assert re.search(r"peak [345]\d\.?\d? knots", described(real_winds, "--lon", "30W", "--lat", 45, "-o", tmp_path))
