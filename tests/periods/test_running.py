"""The rule: a period's output holds every observation that it has ever been given, each once."""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from click.testing import CliRunner
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pyresample import create_area_def

from satpy_fy3 import grid
from satpy_fy3.cli import main
from satpy_fy3.swaths import selection
from tests import files
from tests.helpers import run
from tests.periods.chain import BOX, MIDNIGHT, Chain, piece

AREA = create_area_def("box", 4326, area_extent=(99.75, 9.75, 100.75, 12.25), resolution=0.5)
DAY = dt.timedelta(days=1)
# Each copy of a line has its own values, or is blank, so that the choice between copies shows.
PIECES = st.dictionaries(
    st.tuples(st.sampled_from("CCCD"), st.integers(-4, 4)),
    st.lists(st.integers(200, 280) | st.just(np.nan), min_size=2, max_size=9),
    min_size=3,
    max_size=7,
)


class Killed(BaseException):
    pass


class Station(RuleBasedStateMachine):
    @initialize(
        pieces=PIECES,
        statistic=st.sampled_from(["mean", "std", "latest", "min", "max", "count"]),
        method=st.sampled_from(["bucket", "nearest"]),
    )
    def begin(self, pieces, statistic, method):
        self.root = Path(tempfile.mkdtemp())
        self.chain, self.how = Chain(self.root), {"statistic": statistic, "method": method}
        self.archive = [piece(self.root, 2 * first, kelvin, letter) for (letter, first), kelvin in pieces.items()]
        self.kelvin = dict(zip(self.archive, pieces.items(), strict=True))
        self.sound, self.damaged, self.given = set(), set(), set()
        self.originals = []
        self.holes = dict.fromkeys(self.archive, 0)

    @rule(
        which=st.lists(st.integers(0, 6), min_size=1, max_size=2), damage=st.sampled_from([None, None, "cut", "chunk"])
    )
    def arrive(self, which, damage):
        for source in (self.archive[index % len(self.archive)] for index in which):
            path = shutil.copy(source, self.chain.inbox)
            if damage:
                os.truncate(path, 900) if damage == "cut" else files.damage_chunk(path, "Data/Earth_Obs_BT")
            self.sound, self.damaged = self.sound - {source}, self.damaged - {source}
            (self.damaged if damage else self.sound).add(source)

    @rule(which=st.integers(0, 6), damage=st.just(None))
    def arrive_alone_and_run(self, which, damage):
        self.purge()
        self.arrive([which], damage)
        self.run()

    @rule(which=st.integers(0, 6))
    def a_file_is_read_while_half_written(self, which):
        """It has a time of its own, because a line that was blank when it first came may be taken from a rival."""
        source = piece(self.root, 100 * (len(self.archive) + 1), [230, 231, 232, 233, 234, 235])
        self.archive.append(source)
        self.kelvin[source] = ("C", 50 * len(self.archive)), [230, 231, 232, 233, 234, 235]
        piece(self.chain.inbox, 100 * len(self.archive), [230, 231, 232, 233, 234, 235][: 1 + which % 5])
        self._command()
        self.given |= self.sound
        self.arrive_alone_and_run(len(self.archive) - 1, None)

    @precondition(lambda self: self.given)
    @rule(which=st.integers(0, 6), elsewhere=st.booleans(), fewer_values=st.booleans())
    def a_file_is_corrected_and_all_are_given_again(self, which, elsewhere, fewer_values):
        source = sorted(self.given)[which % len(self.given)]
        original = self.root / f"original {len(self.originals)}" / source.name
        original.parent.mkdir()
        self.originals.append(shutil.copy2(source, original))
        (letter, first), kelvin = self.kelvin[source]
        self.kelvin[source] = (letter, first), (kelvin := [each + 3 for each in kelvin])
        self.holes[source] = self.holes.get(source, 0) + fewer_values
        piece(self.root, 2 * first, kelvin, letter, holes=self.holes[source])
        self.arrive([self.archive.index(each) for each in self.given | self.damaged], None)
        if elsewhere:
            shutil.copy2(original, self._folder("first delivery"))
        self.run()

    @precondition(lambda self: self.originals)
    @rule(which=st.integers(0, 6), copy=st.sampled_from([shutil.copy, shutil.copy2]), alone=st.booleans())
    def an_original_is_sent_again(self, which, copy, alone):
        if alone:
            self.purge()
        copy(self.originals[which % len(self.originals)], self._folder("again"))
        self.run()

    @precondition(lambda self: self.given)
    @rule(which=st.integers(0, 6), lines=st.integers(1, 9))
    def a_namesake_with_some_of_the_lines_comes_to_another_folder(self, which, lines):
        source = sorted(self.given)[which % len(self.given)]
        (letter, first), kelvin = self.kelvin[source]
        namesake = piece(self._folder("station"), 2 * first, kelvin[:lines], letter, holes=self.holes.get(source, 0))
        self._command()
        namesake.unlink()
        self.given |= self.sound
        self.run()

    @precondition(lambda self: self.sound)
    @rule(option=st.sampled_from(["--start", "--end"]), line=st.integers(-6, 12))
    def a_window_cuts_the_files_and_what_is_held_is_deleted(self, option, line):
        reports = json.loads(self._command(option, MIDNIGHT + dt.timedelta(seconds=30 * line), "--json").stdout)
        waiting = {each["file"] for report in reports for each in report["skipped"] + report["unused"]}
        for path in {path for report in reports for path in report["held"]} - waiting:
            os.remove(path)
        self.run()
        self.sound = {source for source in self.sound if (self.chain.inbox / source.name).exists()}

    def _folder(self, name):
        (self.chain.inbox / name).mkdir(exist_ok=True)
        return self.chain.inbox / name

    @precondition(lambda self: any(self.chain.out.glob("*.nc")))
    @rule()
    def the_month_is_made_from_the_days(self):
        run("grid", self.chain.out, "--period", "month", "-o", self.root / "month")
        self._compare(MIDNIGHT.replace(day=1), list((self.root / "month").iterdir()), 31 * DAY)

    @rule()
    def purge(self):
        self.chain.purge()
        self.sound, self.damaged = set(), set()

    @precondition(lambda self: self.sound)
    @rule(after=st.integers(0, 1))
    def run_is_killed_and_started_again(self, after):
        replace, allowed = os.replace, iter(range(after))

        def dying(*paths):
            if next(allowed, None) is None:
                raise Killed
            replace(*paths)

        with mock.patch("os.replace", dying), suppress(Killed):
            self._command()
        self.run()

    @precondition(lambda self: self.sound or self.damaged)
    @rule()
    def run(self):
        result = self._command()
        assert result.exit_code == 0 or self.damaged, result.output
        self.given |= self.sound
        outputs = sorted(self.chain.out.glob("*.nc"), key=lambda path: path.stem[-8:])
        for start in (MIDNIGHT - DAY, MIDNIGHT) if self.given else ():
            self._compare(start, [path for path in outputs if path.stem.endswith(f"{start:%Y%m%d}")])

    def _command(self, *more):
        options = [f"--{key}={value}" for key, value in self.how.items()]
        arguments = [
            "grid",
            self.chain.inbox,
            "-d",
            "1",
            *BOX,
            "--period",
            "day",
            "-o",
            self.chain.out,
            *options,
            *more,
        ]
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    def _compare(self, start, outputs, length=DAY):
        with warnings.catch_warnings(action="ignore"):
            once = grid(sorted(self.given), ["1"], AREA, start_time=start, end_time=start + length, **self.how)
        assert len(outputs) == 1 or (not outputs and not once["1_count"].values.any())
        for stored in (xr.load_dataset(path, decode_times=False) for path in outputs):
            assert_array_equal(stored["CHANNEL_1_count"], once["1_count"])
            assert_allclose(stored["CHANNEL_1"], once["1"], rtol=1e-6, atol=1e-6)
            later = pd.Timestamp(once["1_mean_time"].attrs["units"].removeprefix("seconds since")) - start
            assert_allclose(stored["CHANNEL_1_mean_time"], once["1_mean_time"] + later.total_seconds(), atol=0.5 + 1e-6)

    def teardown(self):
        shutil.rmtree(getattr(self, "root", ""), ignore_errors=True)


TestWhateverHappensItEqualsOneRun = Station.TestCase
TestWhateverHappensItEqualsOneRun.settings = settings(
    max_examples=int(os.environ.get("FY3_EXAMPLES", 14)), stateful_step_count=14, phases=[Phase.generate]
)


@pytest.mark.parametrize("method", ["bucket", "nearest"])
def test_real_sized_orbits_that_come_backwards_and_are_purged_equal_one_run(sample, globe, tmp_path, method):
    """The samples' noise differs from file to file, also on the lines that they share."""
    paths = sample("fy3_mwts_l1", count=3, start=dt.datetime(2016, 9, 30, 22), compress=True)
    options = ["-d", "1", "--area", globe, "--method", method, "--period", "day"]
    for path in paths[::-1]:
        run("grid", path, *options, "-o", tmp_path / "late")
    run("grid", *paths, *options, "-o", tmp_path / "once")
    for once in (tmp_path / "once").iterdir():
        xr.testing.assert_allclose(
            *(xr.load_dataset(each, decode_times=False) for each in (once, tmp_path / "late" / once.name)), rtol=1e-6
        )


@pytest.mark.parametrize("kind", ["tif", "png"])
def test_geotiff_and_png_accumulate_decibels_and_directions(sample, tmp_path, kind):
    paths = sample("fy3_windrad_l1", count=2, lines=6)
    options = ["-d", "sigma0_c_vv", "--bbox=-180,-90,180,90", "--cell", 30, "--period", "month", "--format", kind]
    options += ["-d", "satellite_azimuth_angle_c_vv"] if kind == "tif" else []
    for path in paths:
        run("grid", path, *options, "-o", tmp_path / "late")
    run("grid", *paths, *options, "-o", tmp_path / "once")
    late, once = (next((tmp_path / name).glob(f"*.{kind}")) for name in ("late", "once"))
    if kind == "png":
        assert_array_equal(Image.open(late), Image.open(once))
        return
    with rasterio.open(late) as first, rasterio.open(once) as second:
        assert_allclose(first.read(), second.read(), rtol=1e-6)
        assert first.read(2).sum() > 6000


def test_a_start_that_moves_forward_limits_only_what_is_added(chain):
    chain.arrive(0, [250] * 10)
    chain.grid("--start", "2015-01-06T00:01", "--end", "2015-01-06T00:03")
    assert chain.lines_held() == [4]
    assert chain.actions("--start", "2015-01-06T00:02") == ["wrote"]
    assert chain.actions("--start", "2015-01-06T00:04") == ["up to date"]
    assert chain.lines_held() == [8]
    assert chain.grid("--start", "2015-01-06T00:04", "--method", "nearest")[0]["note"] == "made again"
    chain.grid("--start", "2015-01-06T00:04")
    assert chain.lines_held() == [8]
    chain.grid("--start", "2015-01-06T00:04", "--overwrite")
    assert chain.lines_held() == [2]


def test_a_month_outlives_its_files(chain):
    for day in range(3):
        chain.purge()
        chain.arrive(2880 * day)
        chain.grid(period="month")
    assert chain.lines_held() == [6]
    assert len(xr.load_dataset(next(chain.out.iterdir())).attrs["source_files"].split()) == 3


def test_a_run_opens_only_what_is_new(chain, monkeypatch):
    for day in range(12):
        chain.arrive(2880 * day - 1, [250] * 3)
    chain.grid()
    opened, open_file = [], selection.open_granule
    monkeypatch.setattr(selection, "open_granule", lambda path, *more: opened.append(path) or open_file(path, *more))
    assert set(chain.actions()) == {"up to date"}
    assert not opened
    new = chain.arrive(2880 * 5 + 100)
    assert [entry["added"] for entry in chain.grid() if entry["action"] == "wrote"] == [opened] == [[str(new)]]
    opened.clear()
    monkeypatch.setattr("satpy_fy3.periods.request.__version__", "99")
    assert set(chain.actions()) == {"up to date"}
    assert len(opened) == 1


def test_a_run_with_nothing_new_imports_nothing_that_grids(chain):
    chain.arrive(0)
    chain.grid()
    program = "import sys; from satpy_fy3.cli import main; main(standalone_mode=False); print(*sys.modules)"
    arguments = ["grid", chain.inbox, *BOX, "-d", "1", "--period", "day", "-o", chain.out]
    output = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True
    ).stdout
    assert output.startswith("up to date")
    assert not {"numba", "matplotlib"} & set(output.split())


def tick(chain, *more):
    """Run the example chain, and give its status and its report."""
    script = Path(__file__).parents[2] / "examples" / "hourly_chain.sh"
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(
        ["sh", script, chain.inbox, chain.out, "-d", "1", *map(str, BOX), *more], env=environment, capture_output=True
    )
    return result.returncode, json.loads(result.stdout)


def aged(*paths):
    for path in paths:
        os.utime(path, (0, time.time() - 4 * 86400))


def test_the_example_chain_deletes_only_what_an_output_holds(chain, sample):
    assert tick(chain) == (0, [])
    strangers = [chain.arrive(10, satellite="D"), Path(shutil.copy(sample("fy3_mwri_l1", lines=6)[0], chain.inbox))]
    strangers.append(chain.arrive(20).rename(chain.inbox / f"{files.MWTS}5"))
    bad = chain.arrive(30)
    os.truncate(bad, 100), chain.arrive(0), aged(*chain.inbox.iterdir())
    assert tick(chain, "--satellite", "C")[0] == 1
    assert sorted(chain.inbox.iterdir()) == sorted(strangers)
    assert ([path.name for path in chain.inbox.with_suffix(".bad").iterdir()], chain.lines_held()) == ([bad.name], [2])


def test_the_example_chain_keeps_a_day_whole_until_all_of_it_is_old(chain):
    first, across, second = chain.arrive(0), chain.arrive(2878, [250] * 4), chain.arrive(2900)
    aged(first, across, second), (late := chain.arrive(3000))
    assert (tick(chain)[0], sorted(chain.inbox.iterdir())) == (0, [across, second, late])
    chain.arrive(2900, [280, 280]), aged(*chain.inbox.iterdir())
    status, reports = tick(chain)
    assert (status, reports[1]["note"], list(chain.inbox.iterdir()), chain.lines_held()) == (
        0,
        "made again",
        [],
        [4, 6],
    )


def test_the_example_chain_deletes_nothing_through_a_link(chain, tmp_path):
    archived, damaged = (piece(tmp_path / "archive", first, [250] * 2) for first in (0, 20))
    os.truncate(damaged, 100)
    (chain.inbox / "linked").symlink_to(archived.parent)
    own = piece(chain.inbox / "folder", 10, [250] * 2)
    aged(archived, damaged, own)
    tick(chain)
    assert (archived.exists(), damaged.exists(), own.exists(), chain.lines_held()) == (True, True, False, [4])


@pytest.mark.parametrize("option", ["--start", "--end"])
def test_a_file_that_the_window_cuts_at_midnight_is_not_held(chain, option):
    across = chain.arrive(-2, [250] * 4)
    assert [report["held"] for report in chain.grid(option, "2015-01-06")] == [[]]
    assert [report["held"] for report in chain.grid()] == [[str(across)]] * 2


@pytest.mark.parametrize("stranger", ["product", "picture"])
def test_an_inbox_with_only_other_files_is_a_quiet_hour(chain, stranger):
    if stranger == "product":
        files.write_hdf5(chain.inbox / files.WINDS, files.winds())
        chain.grid(datasets=["no_such_dataset"], status=2)
    else:
        Image.new("L", (1, 1)).save(chain.inbox / "quicklook.png")
    assert chain.grid() == []


def test_of_two_receptions_of_a_pass_the_longer_is_kept(chain):
    longer = piece(chain.inbox / "a", 0, [200] * 6)
    piece(chain.inbox / "b", 0, [220] * 2)
    assert [chain.actions(period="pass") for _ in range(2)] == [["wrote"], ["up to date"]]
    longer.unlink()
    assert (chain.actions(period="pass", status=1), chain.lines_held()) == (["kept"], [6])


@pytest.mark.parametrize(("method", "counted"), [("bucket", "samples"), ("nearest", "passes")])
def test_a_count_says_what_it_counts(chain, method, counted):
    chain.arrive(0)
    stored = xr.load_dataset(chain.grid("--method", method)[0]["output"])
    assert stored["CHANNEL_1_count"].attrs["long_name"].startswith(f"number of {counted} of")


def test_held_names_the_files_whose_lines_an_output_has(chain, tmp_path):
    inside, cut = chain.arrive(0), chain.arrive(10, [250] * 4)
    assert chain.grid("--end", "2015-01-06T00:06")[0]["held"] == [str(inside)]
    assert chain.grid()[0]["held"] == chain.grid()[0]["held"] == [str(inside), str(cut)]
    both = files.write_hdf5(tmp_path / files.WINDS, files.winds(["C_band", "Ku_band"]))
    only_c = files.write_hdf5(tmp_path / files.WINDS.replace("0803", "0804"), files.winds())
    result = run("grid", both, only_c, "-d", "wind_speed_ku", *BOX, "--period", "day", "--json", "-o", tmp_path / "ku")
    assert json.loads(result.stdout)[0]["held"] == [str(both)]


def test_a_run_that_stops_early_says_so_in_its_report(chain, monkeypatch):
    chain.arrive(2878, [250] * 4)
    replace, allowed = os.replace, iter([True])

    def full(*paths):
        if not next(allowed, False):
            raise OSError("the disk is full")
        replace(*paths)

    monkeypatch.setattr(os, "replace", full)
    assert chain.actions(status=1) == ["wrote", "stopped"]


@pytest.mark.parametrize(
    ("period", "first_line", "labels", "lines"),
    [
        ("pentad", -2882, ["pentad_20150101"], [4]),
        ("pentad", -1, ["pentad_20150101", "pentad_20150106"], [1, 3]),
        ("pentad", 2880 * 25 - 1, ["pentad_20150126"], [4]),
        ("dekad", 2880 * 26 - 1, ["dekad_20150121", "dekad_20150201"], [1, 3]),
        ("pentad", 2880 * 54 - 1, ["pentad_20150226", "pentad_20150301"], [1, 3]),
    ],
)
def test_pentads_and_dekads_restart_each_month(chain, period, first_line, labels, lines):
    chain.arrive(first_line, [250] * 4)
    assert ([report["period"] for report in chain.grid(period=period)], chain.lines_held()) == (labels, lines)


def test_mixed_sounders_hold_up_only_their_own_day(sample, tmp_path):
    start = dt.datetime(2022, 9, 15, 1)
    paths = [
        sample("fy3_mwts_l1", satellite=letter, lines=6, start=start + days * DAY)[0]
        for letter, days in [("D", 0), ("E", 0), ("D", 1)]
    ]
    result = run("grid", *paths, "-d", "6", *BOX, "--period", "day", "-o", tmp_path, status=1)
    assert "with --satellite" in result.stderr
    assert [path.stem[-8:] for path in tmp_path.iterdir()] == ["20220916"]


def test_a_linked_folder_is_followed_and_a_loop_is_not(chain, tmp_path):
    chain.arrive(0), piece(tmp_path / "disk2", 10, [250, 250])
    (chain.inbox / "more").symlink_to(tmp_path / "disk2")
    (tmp_path / "disk2" / "loop").symlink_to(chain.inbox)
    assert (len(chain.grid()[0]["added"]), chain.lines_held()) == (2, [4])


def test_a_fitted_area_is_refused_for_periods(chain):
    result = run("grid", chain.arrive(0), "-d", "1", "--area", "laea_bb", "--period", "day", "-o", chain.out, status=2)
    assert "fixed extent" in result.stderr
