import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from satpy import find_files_and_readers

from satpy_fy3 import FormatError, FormatWarning, grid
from satpy_fy3.formats import bufr_scans
from tests import files
from tests.helpers import ONE_CELL, run, written

HEADING = b"\x01\r\r\n123\r\r\nINTN01 EUMS 150600\r\r\n"
EUMETSAT = (
    "W_XX-EUMETSAT-sva,mwts,DBNet+fy3d+sva_C_EUMS_20240915061500_mwts_20240915_0600_fy3d_46377_ear_sva_l1b_bufr.bin"
)
MESSAGES = {
    "compressed": ([(2, 1, {1: 221, 6: 250}), (2, 3, {1: 223, 6: 250})], True),
    "plain": ([(1, 2, {6: 240, 1: 212}), (1, 1, {1: 211})], False),
    "again with fill": ([(2, 1, {1: None, 6: None})], False),
    "metop": ([(1, 1, {1: 200})], False, 4),
    "mwhs": ([(1, 1, {1: 200})], False, 523, 953),
    "fy3h": ([(1, 1, {1: 200})], False, 527, 966),
    "ragged": ([(1, 1, {1: 211}), (1, 2, {1: 221, 2: 222, 3: 223}), (1, 3, {1: 231, 2: 232})], False, 523, 954, 31002),
}


@pytest.fixture(scope="module")
def messages():
    command = [sys.executable, "-P", Path(__file__).parent.parent / "bufr_writer.py"]
    printed = subprocess.run(
        command, input=json.dumps(list(MESSAGES.values())), capture_output=True, text=True, check=True
    )
    return dict(zip(MESSAGES, map(bytes.fromhex, printed.stdout.split()), strict=True))


@pytest.mark.parametrize("name", [EUMETSAT, "A_INTN01EUMS150600_C_EDZW_20240915061500.bin", "pass.BUFR"])
def test_untidy_bulletins(messages, tmp_path, name):
    path = written(tmp_path / name, b"".join(HEADING + each + b"\r\r\n\x03" for each in list(messages.values())[:3]))
    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_sounder_bufr") == {"fy3_sounder_bufr": [str(path)]}
    loaded = files.scene(path, ["1", "6"])
    assert_allclose(loaded["1"][:, :4], [[211, 212, np.nan, np.nan], [221, np.nan, 223, np.nan]])
    assert_allclose(loaded["6"][:, :3], [[np.nan, 240, np.nan], [250, np.nan, 250]])
    assert (loaded["1"].shape, loaded["1"]["acq_time"].dt.second.values.tolist()) == ((2, 90), [3, 6])
    attrs = loaded["6"].attrs
    assert (attrs["sensor"], attrs["platform_name"], attrs["frequency_range"].central) == ("mwts-2", "FY-3D", 54.94)
    assert grid([path], ["1"], ONE_CELL)["1"].values.item() == 216.75


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bufr", lambda each: each["metop"], "another satellite.*identifier is 4"),
        ("a.bufr", lambda each: each["plain"] + each["mwhs"], r"instruments \[953, 954\]"),
        ("a.bufr", lambda each: each["compressed"][:-9], "cut short"),
        ("a.bufr", lambda each: each["fy3h"], "FY-3 sounder, but its satellite identifier, 527, is unknown"),
        ("a.bufr", lambda each: each["plain"][:30] + b"\xff" * 20 + each["plain"][50:], "damaged"),
        ("a.bufr", lambda each: b"<html>", "HTML"),
        (EUMETSAT, lambda each: each["mwhs"], "not of the mwts-2 that its name says"),
    ],
)
def test_what_is_refused(messages, tmp_path, name, content, message):
    with pytest.raises(FormatError, match=message):
        files.scene(written(tmp_path / name, content(messages)))


def test_a_chain_reports_a_bad_file_and_passes_over_another_satellites(messages, tmp_path):
    for name, content in {"good": messages["plain"], "metop": messages["metop"], "bad": b"BUFR"}.items():
        written(tmp_path / "in" / f"{name}.bufr", content)
    result = run(
        "grid",
        tmp_path / "in",
        "-d",
        "1",
        "--bbox",
        90,
        0,
        110,
        20,
        "--cell",
        5,
        "--period",
        "day",
        "-o",
        tmp_path / "out",
        status=1,
    )
    assert "bad.bufr: skipped" in result.stderr
    assert "ignored 1 file(s) that no reader recognises: metop.bufr" in result.stderr
    assert ["20240915" in path.name for path in (tmp_path / "out").glob("*.nc")] == [True]


def test_without_eccodes_the_error_says_what_to_install(messages, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(FormatError, match=r"satpy_fy3\[bufr\]"):
        files.scene(written(tmp_path / "a.bufr", messages["plain"]))


def test_the_real_scan_line(data):
    path = data / "real" / "bufr" / "fy3a_154.bufr"
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]
    wanted = dict(zip("1234", expected["brightnessTemperature"], strict=True)) | {
        name: expected[name] for name in ("longitude", "latitude")
    }
    wanted |= {
        "satellite_zenith_angle": expected["satelliteZenithAngle"],
        "satellite_azimuth_angle": expected["bearingOrAzimuth"],
    }
    wanted |= {"solar_zenith_angle": expected["solarZenithAngle"], "solar_azimuth_angle": expected["solarAzimuth"]}
    loaded = files.scene(path, wanted)
    for name, values in wanted.items():
        assert_allclose(loaded[name], [values], rtol=1e-6)
    attrs = loaded["1"].attrs
    assert (attrs["sensor"], attrs["orbit_number"], str(attrs["start_time"])) == (
        "mwts-1",
        22969,
        "2012-11-02 00:01:17",
    )


def test_a_refused_file_is_decoded_once(messages, tmp_path, monkeypatch):
    reads, read = [], bufr_scans.read_views
    monkeypatch.setattr(bufr_scans, "read_views", lambda *arguments: reads.append(1) or read(*arguments))
    with pytest.raises(FormatError, match=r"a\.bufr: is BUFR of another satellite"):
        files.scene(written(tmp_path / "a.bufr", messages["metop"]))
    assert len(reads) == 1


def test_views_with_extended_replication_keep_their_own_values(messages, tmp_path):
    loaded = files.scene(written(tmp_path / "a.bufr", messages["ragged"]), ["1", "2", "3"])
    assert_allclose(
        [loaded[name][0, :3] for name in "123"], [[211, 221, 231], [np.nan, 222, 232], [np.nan, 223, np.nan]]
    )


@pytest.mark.parametrize("cut_first", [True, False])
def test_a_cut_message_costs_only_itself(messages, tmp_path, cut_first):
    parts = [messages["compressed"][:-9], messages["plain"]]
    with pytest.warns(FormatWarning, match="1 BUFR message.* cut short"):
        channel = files.load(written(tmp_path / "a.bufr", b"".join(parts if cut_first else parts[::-1])), "1")
    assert_allclose(channel[:, :2], [[211, 212]])


def test_a_search_of_a_folder_claims_only_fy3_bufr(messages, tmp_path):
    for name, content in {"good": messages["plain"], "metop": messages["metop"], "junk": b"text"}.items():
        written(tmp_path / f"{name}.bufr", content)
    assert find_files_and_readers(base_dir=tmp_path, reader="fy3_sounder_bufr") == {
        "fy3_sounder_bufr": [str(tmp_path / "good.bufr")]
    }
