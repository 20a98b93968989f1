import html
import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from PIL import Image

from satpy_fy3 import update_monitor
from tests.helpers import run
from tests.monitoring.test_api import write_sounder
from tests.monitoring.test_checks import blank_out


def in_chromium(page, *options):
    offline = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={page.parent}/profile"]
    return subprocess.run(
        [*command, *offline, *options, page.as_uri()], capture_output=True, text=True, check=True, timeout=120
    ).stdout


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.filterwarnings("always::satpy_fy3.FormatWarning")
def test_the_page_in_a_browser(sample, tmp_path):
    hostile = tmp_path / "<img src=x onerror=document.write('owned')>.HDF"
    hostile.write_text("no product")
    run("monitor", *sample("fy3_mwts_l1", count=8, lines=200, degrade=True), hostile, "-o", tmp_path, status=1)
    page = in_chromium(
        tmp_path / "index.html",
        "--dump-dom",
        "--hide-scrollbars",
        f"--screenshot={tmp_path}/page.png",
        "--window-size=500,6000",
    )
    problems = [html.unescape(each) for each in re.findall("<li>(.*?)</li>", page)]
    assert "Channel 8 has failed" in problems[0]
    assert "noise of channel 7 jumped from 0.20 K to 0.4" in problems[1]
    assert "striping of channel 6" in problems[2]
    assert "gap" in problems[3]
    assert any(hostile.name in each for each in problems)
    assert [each[:11] for each in re.findall(r'<[^>]*(?:src|href)="?([^">]*)', page)] == ["data:image/"] * 17
    rows = [re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr>(.*?)</tr>", page)[1:14]]
    assert page.index("<table>") < page.index("<li>")
    assert len({row[1] for row in rows}) == 13
    assert rows[6][:4] == ["7", "55.5 GHz QH", "✖ noise has jumped", "0.45"]
    assert [rows[6][4][0], rows[8][4]] == ["▲", "steady"]
    assert "Noise and striping, in the channels 1, 2, 3, 4. The scene hides them" in page
    pixels = np.asarray(Image.open(tmp_path / "page.png").convert("RGB"))
    assert (pixels[:300] == (0xFF, 0xE2, 0xBF)).all(axis=2).mean() > 0.1  # the verdict
    assert (pixels == (0xC8, 0x52, 0x00)).all(axis=2).any()  # a cross above a plot
    assert (pixels[:, -3:] == 255).all()  # Nothing runs over the edge of the narrow window.


def test_a_healthy_instrument_and_one_that_has_recovered(sample, tmp_path):
    healthy, worn = sample("fy3_mwts_l1", count=9, lines=200), sample("fy3_mwts_l1", count=8, lines=200, degrade=True)
    assert update_monitor(healthy[:1], tmp_path).attrs["problems"] == []
    assert "No problem" in (tmp_path / "index.html").read_text("utf-8")
    assert all("gap" in each for each in update_monitor([*worn, healthy[8]], tmp_path).attrs["problems"])
    assert "Channel 8 had failed in 1 file" in (tmp_path / "index.html").read_text("utf-8").partition("Earlier")[2]
    assert re.search(r"In the newest day, 8 gap\(s\) take .* in all", (tmp_path / "index.html").read_text("utf-8"))


def test_too_little_to_judge_does_not_reassure(tmp_path):
    path = write_sounder(tmp_path / "in", lines=1, change=lambda kelvin: kelvin.fill(np.nan))
    assert update_monitor(path, tmp_path).attrs["problems"] == []
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "too little to judge" in page
    assert "no problem" not in page.lower()


def test_the_times_are_utc_whatever_the_users_settings(sample, tmp_path):
    pictures = []
    for zone in ("UTC", "Asia/Shanghai"):
        with matplotlib.rc_context({"timezone": zone}):
            update_monitor(sample("fy3_gnos_ie_l1", count=3), tmp_path)
        pictures.append(re.findall('src="([^"]+)"', (tmp_path / "index.html").read_text("utf-8")))
    assert len(pictures[0]) == 3
    assert pictures[0] == pictures[1]


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
def test_winds_that_are_never_there_do_not_reassure(sample, tmp_path):
    paths = [shutil.copy(path, tmp_path) for path in sample("fy3_windrad_l2", count=8)[:4]]
    for path in paths:
        blank_out(path, ["C_band", "wind_speed_selected"])
    update_monitor(paths, tmp_path, gaps=False)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "These datasets have had no value, or hardly any: wind_speed_c." in page
    assert "No problem was found" not in page


def test_winds_near_the_pole_are_said_not_to_be_judged(sample, tmp_path):
    update_monitor(sample("fy3_windrad_l2", lines=60), tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "The values of FY-3E WindRAD (windrad_winds) could not be judged" in page
    assert "north of 35° N and south of 50° S" in page
