import html
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from satpy_fy3 import update_monitor
from tests.helpers import run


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
        tmp_path / "index.html", "--dump-dom", f"--screenshot={tmp_path}/page.png", "--window-size=1150,2000"
    )
    problems = [html.unescape(each) for each in re.findall("<li>(.*?)</li>", page)]
    assert "Channel 8 has failed" in problems[0]
    assert "noise of channel 7 jumped from 0.20 K to 0.4" in problems[1]
    assert "striping of channel 6" in problems[2]
    assert "gap" in problems[3]
    assert any(hostile.name in each for each in problems)
    assert [each[:11] for each in re.findall(r'<[^>]*(?:src|href)="?([^">]*)', page)] == ["data:image/"] * 2
    pixels = np.asarray(Image.open(tmp_path / "page.png").convert("RGB"))
    assert (pixels[:500] == (0xFD, 0xEC, 0xEA)).all(axis=2).mean() > 0.1  # the box of problems
    assert (pixels == (0x9C, 0xCF, 0xA6)).all(axis=2).any()  # the first picture's bar of data


def test_a_healthy_instrument_and_one_that_has_recovered(sample, tmp_path):
    healthy, worn = sample("fy3_mwts_l1", count=9, lines=200), sample("fy3_mwts_l1", count=8, lines=200, degrade=True)
    assert update_monitor(healthy[:1], tmp_path).attrs["problems"] == []
    assert "No problem" in (tmp_path / "index.html").read_text()
    assert all("gap" in each for each in update_monitor([*worn, healthy[8]], tmp_path).attrs["problems"])
    assert "Channel 8 had failed in 1 file" in (tmp_path / "index.html").read_text().partition("Earlier")[2]
