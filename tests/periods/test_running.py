"""The rule: a period's output holds every observation that it has ever been given, each once."""

import datetime as dt
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rasterio
import xarray as xr
from click.testing import CliRunner
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pyresample import create_area_def

from satpy_fy3 import grid
from satpy_fy3.cli import main
from satpy_fy3.periods import inputs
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
        self.sound, self.damaged, self.given = set(), set(), set()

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

    def _command(self):
        options = [f"--{key}={value}" for key, value in self.how.items()]
        arguments = ["grid", self.chain.inbox, "-d", "1", *BOX, "--period", "day", "-o", self.chain.out, *options]
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    def _compare(self, start, outputs):
        with warnings.catch_warnings(action="ignore"):
            once = grid(sorted(self.given), ["1"], AREA, start_time=start, end_time=start + DAY, **self.how)
        assert len(outputs) == 1 or (not outputs and not once["1_count"].values.any())
        for stored in (xr.load_dataset(path, decode_times=False) for path in outputs):
            assert_array_equal(stored["CHANNEL_1_count"], once["1_count"])
            assert_allclose(stored["CHANNEL_1"], once["1"], rtol=1e-6, atol=1e-6)
            assert_allclose(stored["CHANNEL_1_mean_time"], once["1_mean_time"], atol=1e-6)

    def teardown(self):
        shutil.rmtree(getattr(self, "root", ""), ignore_errors=True)


TestWhateverHappensItEqualsOneRun = Station.TestCase
TestWhateverHappensItEqualsOneRun.settings = settings(
    max_examples=int(os.environ.get("FY3_EXAMPLES", 14)), stateful_step_count=12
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
    opened, open_file = [], inputs.open_granule
    monkeypatch.setattr(inputs, "open_granule", lambda path, *more: opened.append(path) or open_file(path, *more))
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


def test_the_example_chain_through_days_of_arrivals_and_purges(tmp_path):
    chain, script = Chain(tmp_path), Path(__file__).parents[2] / "examples" / "hourly_chain.sh"
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def tick():
        command = ["sh", script, chain.inbox, chain.out, "-d", "1", *map(str, BOX)]
        return subprocess.run(command, env=environment, capture_output=True).returncode

    def age():
        for path in chain.inbox.iterdir():
            os.utime(path, (0, 0))

    chain.arrive(0), chain.arrive(2878, [250] * 4), age()
    assert (tick(), list(chain.inbox.iterdir())) == (0, [])
    bad = chain.arrive(2 * 2880)
    os.truncate(bad, 100), chain.arrive(2880, [250] * 4), chain.arrive(100), age()
    assert (tick(), len(list(chain.inbox.iterdir()))) == (1, 3)  # nothing is purged while something is amiss
    chain.arrive(2 * 2880), age()
    assert (tick(), list(chain.inbox.iterdir())) == (0, [])
    assert chain.lines_held() == [6, 4, 2]
