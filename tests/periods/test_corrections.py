"""A correction wins, stays, and is never deleted unless it has won."""

import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from satpy_fy3 import update_grids
from satpy_fy3.granules import copies
from satpy_fy3.periods import corrections
from tests.helpers import run
from tests.periods.chain import MIDNIGHT, piece
from tests.periods.test_updating import mean_of

NAN = np.nan


def dated(path, day):
    os.utime(path, (0, 1.6e9 + 86400 * day))
    return path


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize(
    ("kelvin", "holes", "lines"), [([220] * 4, 1, 11 / 3), ([220, NAN, 220, 220], 0, 3)], ids=["a sample", "a line"]
)
def test_a_correction_with_fewer_values_wins(chain, in_one_run, kelvin, holes, lines):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 4), 1)
    if not in_one_run:
        chain.grid()
    corrected = dated(piece(chain.inbox / "b", 0, kelvin, holes=holes), 2)
    (report,) = chain.grid()
    assert (mean_of(chain), chain.lines_held()) == (pytest.approx(221), [lines])
    assert (report["held"], "fewer" in report["note"]) == ([str(faulty), str(corrected)], not in_one_run)
    assert chain.actions() == ["up to date"]


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize("kelvin", [[NAN] * 4, [220, 220, NAN, NAN], [NAN, NAN, NAN, 220], [220, 220]])
def test_a_newer_file_that_is_blank_or_cut_short_loses_and_is_not_held(chain, in_one_run, kelvin):
    first = dated(piece(chain.inbox / "a", 0, [250] * 4), 1)
    if not in_one_run:
        chain.grid()
    newer = dated(piece(chain.inbox / "b", 0, kelvin), 2)
    reports = chain.grid(status=None)
    assert str(newer) in chain.stderr
    for (report,) in (reports, chain.grid(status=None)):
        assert (report["held"], mean_of(chain), chain.lines_held()) == ([str(first)], pytest.approx(251), [4])


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2], ids=["with a new date", "with its old date"])
@pytest.mark.parametrize("folder", ["", "again"])
def test_a_replaced_file_stays_replaced(chain, tmp_path, copy, folder):
    original = dated(piece(tmp_path / "archive", 0, [250] * 2), 1)
    shutil.copy2(original, chain.inbox)
    chain.grid()
    for kelvin in (230, 220):
        chain.arrive(0, [kelvin] * 2)
        chain.grid()
    (chain.inbox / folder).mkdir(exist_ok=True)
    resent = copy(original, chain.inbox / folder)
    assert (str(resent) in chain.grid()[0]["held"], mean_of(chain)) == (True, pytest.approx(221))
    chain.grid("--method", "nearest", status=0 if folder else 1)
    assert mean_of(chain) == pytest.approx(221, abs=1)
    chain.purge()
    shutil.copy2(original, chain.inbox)
    chain.grid("--overwrite")
    assert mean_of(chain) == pytest.approx(251)


@pytest.mark.parametrize("older", [[240, 240, 240], [220, 280, 220]], ids=["other values", "a line more"])
def test_an_older_file_in_another_folder_is_unused_until_it_is_touched(chain, older):
    dated(chain.arrive(0, [220, NAN, 220]), 2)
    chain.grid()
    late = dated(piece(chain.inbox / "late", 0, older), 1)
    for _ in range(2):
        (report,) = chain.grid(status=1)
        assert ([each["file"] for each in report["unused"]], mean_of(chain)) == ([str(late)], pytest.approx(221))
    os.utime(late)
    assert (len(chain.grid()[0]["held"]), mean_of(chain)) == (2, pytest.approx(241))


@pytest.mark.parametrize("period", ["day", "pass"])
def test_a_file_that_overwrites_an_input_corrects_it_whatever_its_date(chain, period):
    dated(chain.arrive(0, [250] * 2), 2)
    chain.grid(period=period)
    dated(chain.arrive(0, [220] * 2), 1)
    chain.grid(period=period)
    assert mean_of(chain) == pytest.approx(221)


def test_a_replaced_file_stays_replaced_with_another_header(chain):
    for kelvin in (250, 230, 220):
        chain.arrive(0, [kelvin] * 2)
        chain.grid()
    resent = piece(chain.inbox / "again", 0, [250] * 2)
    with h5py.File(resent, "r+") as file:
        file.attrs["Data Creating Time"] = "11:11:11.000"
    assert (len(chain.grid()[0]["held"]), mean_of(chain)) == (1, pytest.approx(221))
    assert "If it is a second correction" in chain.stderr
    (report,) = chain.grid()
    assert (report["action"], str(resent) in report["held"]) == ("up to date", False)


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2], ids=["with a new date", "with its old date"])
@pytest.mark.parametrize("folder", ["", "again"])
def test_the_output_of_a_pass_keeps_its_correction(chain, tmp_path, copy, folder):
    original = dated(piece(tmp_path / "archive", 0, [250] * 2), 1)
    shutil.copy2(original, chain.inbox)
    chain.grid(period="pass")
    chain.arrive(0, [220] * 2)
    chain.grid(period="pass")
    (chain.inbox / folder).mkdir(exist_ok=True)
    resent = copy(original, chain.inbox / folder)
    assert (str(resent) in chain.grid(period="pass")[0]["held"], mean_of(chain)) == (True, pytest.approx(221))


@pytest.mark.parametrize(("purged", "lines"), [(False, 4), (True, 3)])
def test_a_pass_does_not_lose_its_last_lines_in_silence(chain, purged, lines):
    dated(piece(chain.inbox / "a", 0, [250] * 4), 1)
    chain.grid(period="pass")
    if purged:
        chain.purge()
    piece(chain.inbox / "b", 0, [220, 220, 220, NAN])
    chain.grid(period="pass")
    assert (chain.lines_held(), "and had 12 before" in chain.stderr) == ([lines], purged)
    shutil.rmtree(chain.inbox / "a", ignore_errors=True)
    chain.grid(period="pass", status=int(not purged))
    assert chain.lines_held() == [lines]


def test_a_pass_does_not_hold_a_correction_that_has_lost_by_its_date(chain):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    chain.grid(period="pass")
    corrected = dated(piece(chain.inbox / "b", 0, [220] * 2), 2)
    dated(faulty, 3)
    assert (chain.grid(period="pass")[0]["held"], "it is older" in chain.stderr) == ([str(faulty)], True)
    os.utime(corrected)
    chain.grid(period="pass")
    assert mean_of(chain) == pytest.approx(221)


@pytest.mark.parametrize("folder", ["a", "c"])
def test_a_later_header_does_not_make_faulty_values_newer(chain, folder):
    dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    chain.grid()
    resent = piece(chain.inbox / "b", 0, [250] * 2)
    with h5py.File(resent, "r+") as file:
        file.attrs["Data Creating Time"] = "11:11:11.000"
    chain.grid()
    dated(piece(chain.inbox / folder, 0, [220] * 2), 2)
    assert (chain.actions(), mean_of(chain), chain.actions()) == (["wrote"], pytest.approx(221), ["up to date"])


def test_a_file_that_an_earlier_release_replaced_stays_replaced(chain, monkeypatch):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    dated(piece(chain.inbox / "b", 0, [220] * 2), 2)
    with monkeypatch.context() as as_released:
        as_released.setattr(corrections, "standing", lambda *_: "")
        chain.grid()
    os.utime(faulty)
    assert (len(chain.grid()[0]["held"]), mean_of(chain)) == (2, pytest.approx(221))


@pytest.mark.parametrize("kelvin", [[NAN] * 4, [220, NAN, NAN, NAN], [220] * 3])
def test_the_output_of_a_pass_is_not_replaced_by_a_blank_or_short_file(chain, kelvin):
    chain.arrive(0, [250] * 4)
    chain.grid(period="pass")
    newer = chain.arrive(0, kelvin)
    (report,) = chain.grid(period="pass", status=1)
    assert ([each["file"] for each in report["unused"]], chain.lines_held()) == ([str(newer)], [4])


def test_a_pass_keeps_a_reception_that_is_only_seconds_longer(chain, sample):
    options = {"period": "pass", "datasets": ["btemp_36.5h"]}
    shutil.copy(sample("fy3_mwri_l1", lines=8)[0], chain.inbox)
    chain.grid("--bbox=-180,-90,180,90", "--cell", 30, **options)
    shutil.copy(sample("fy3_mwri_l1", lines=7)[0], chain.inbox)
    assert chain.actions("--bbox=-180,-90,180,90", "--cell", 30, status=1, **options) == ["kept"]


@pytest.mark.parametrize("longer", ["correction", "original"])
def test_one_line_more_does_not_let_faulty_values_in(chain, sample, longer):
    def deliver(kind):
        (chain.inbox / kind).mkdir()
        path = shutil.copy(sample("fy3_mwri_l1", lines=8 + (kind == longer))[0], chain.inbox / kind)
        with h5py.File(path, "r+") as file:
            kelvin = file["Calibration/EARTH_OBSERVE_BT_10_to_89GHz"]
            kelvin[:, 3] = kelvin.attrs["FillValue"][0] if kind == "correction" else kelvin[:, 3] + 3000
        dated(path, 2 if kind == "correction" else 1)
        return chain.grid("--bbox=-180,-90,180,90", "--cell", 30, datasets=["btemp_36.5h"], status=None)[0]

    report = [deliver(kind) for kind in sorted(["correction", "original"], key=longer.__eq__)][-1]
    samples = int(xr.load_dataset(report["output"])["btemp_36_5h_count"].sum())
    assert (samples, len(report["unused"])) == ((8 * 266, 0) if longer == "correction" else (7 * 266, 1))


@pytest.mark.parametrize(("first", "lines"), [(-3, [1, 3]), (-1, [1, 3]), (-4, [2, 2])])
def test_a_correction_is_judged_on_the_whole_file_at_midnight(chain, first, lines):
    chain.arrive(first, [250] * 6)
    chain.grid()
    chain.arrive(first, [220, NAN, NAN, 220, 220, 220] if first != -4 else [220, 220, NAN, NAN, 220, 220])
    chain.grid()
    assert chain.lines_held() == lines


def test_a_file_that_is_cut_short_before_midnight_is_no_correction(chain):
    chain.arrive(-4, [250] * 6)
    chain.grid()
    chain.arrive(-4, [220, 220, 220, NAN, NAN, NAN])
    assert (len(chain.grid(status=1)[0]["unused"]), chain.lines_held()) == (1, [4, 2])
    assert "ends earlier, or has too few values" in chain.stderr


def test_a_correction_that_an_earlier_release_ignored_is_taken_in(chain, monkeypatch):
    dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    dated(piece(chain.inbox / "b", 0, [220] * 2, holes=1), 2)
    with monkeypatch.context() as as_released:  # Then the copy with more values won, and no standing was recorded.
        as_released.setattr(copies, "_merit", lambda granule, contents: sum(contents[granule].values.values()))
        as_released.setattr(corrections, "standing", lambda *_: "")
        chain.grid()
    assert mean_of(chain) == pytest.approx(251)
    assert (chain.actions(), mean_of(chain), chain.actions()) == (["wrote"], pytest.approx(221), ["up to date"])


def test_no_loss_is_noted_when_only_a_repeated_file_has_gone(chain):
    for kelvin in ([250] * 2, [250] * 4, [220] * 4):
        chain.arrive(0, kelvin)
        (report,) = chain.grid()
    assert (report["note"], chain.lines_held()) == ("made again", [4])


def test_a_month_names_a_damaged_day_that_comes_later(chain, tmp_path):
    month = ["grid", chain.out, "--period", "month", "--json", "-o", tmp_path / "month"]
    chain.arrive(0)
    chain.grid()
    run(*month)
    chain.arrive(2880)
    day = Path(chain.grid()[1]["output"])
    os.truncate(day, 900)
    reports = [json.loads(run(*month, status=1).stdout)[0] for _ in range(2)]
    assert [report["action"] for report in reports] == ["wrote", "up to date"]
    assert day.name in xr.load_dataset(reports[0]["output"]).attrs["skipped_files"]


def test_a_correction_wins_although_the_faulty_file_was_copied_after_it(chain):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    chain.grid()
    dated(piece(chain.inbox / "b", 0, [220] * 2), 2)
    dated(faulty, 3)
    chain.grid()
    assert mean_of(chain) == pytest.approx(221)


def test_the_dropout_of_a_longer_reception_is_no_correction(chain):
    chain.arrive(0, [250] * 4)
    chain.grid()
    chain.purge()
    piece(chain.inbox / "other", 0, [250, NAN, 250, 250, 250, 250])
    assert chain.actions() == ["wrote"]
    assert chain.lines_held() == [6]


def test_a_pass_keeps_the_lines_of_a_reception_that_has_been_purged(chain):
    shorter = chain.arrive(0, [250] * 4)
    chain.grid(period="pass")
    longer = piece(chain.inbox / "other", 0, [250, NAN, 250, 250, 250, 250])
    aside = shorter.rename(chain.out.with_name("aside"))
    (report,) = chain.grid(period="pass", status=1)
    assert (report["held"], chain.lines_held()) == ([], [4])
    aside.rename(shorter)
    chain.grid(period="pass")
    shorter.unlink()
    (report,) = chain.grid(period="pass")
    assert (report["action"], report["held"], chain.lines_held()) == ("kept", [str(longer)], [6])


def test_a_second_window_does_not_overwrite_a_pass(chain):
    chain.arrive(0, [250] * 6)
    cut = f"{MIDNIGHT:%F}T00:01"
    chain.grid("--end", cut, period="pass")
    chain.grid("--start", cut, period="pass", status=1)
    assert (chain.lines_held(), "its own folder" in chain.stderr) == ([2], True)
    chain.grid(period="pass")
    assert (chain.actions("--start", cut, period="pass"), chain.lines_held()) == (["kept"], [6])


def in_a_small_area(chain):
    """Only the lines 2 to 4 of a file that starts at line 0 are in it."""
    (report,) = update_grids(
        chain.inbox, ["1"], (99.5, 11.07, 100.5, 11.34), chain.out, cell=0.09, period="day", method="bucket"
    )
    return report, chain.lines_held()


def test_a_correction_is_judged_by_the_whole_file_and_not_by_a_small_area(chain):
    chain.arrive(0, [250] * 8)
    assert in_a_small_area(chain)[1] == [3]
    chain.arrive(0, [220, 220, 220, NAN, NAN, 220, 220, 220])
    assert (in_a_small_area(chain)[1], mean_of(chain)) == ([1], pytest.approx(221))


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
def test_a_misplaced_file_stays_out_although_its_correction_misses_the_area(chain):
    dated(chain.arrive(0, [250] * 8), 0)
    with h5py.File(piece(chain.inbox / "new", 0, [250] * 8), "r+") as file:
        file["Geolocation/Longitude"][...] += 30
    in_a_small_area(chain)
    chain.purge()
    chain.arrive(0, [250] * 8)
    assert in_a_small_area(chain)[1] == [0]
