"""Changes that cannot be added, and reads that fail."""

import datetime as dt
import errno
import gzip
import json
import os
import re
import shutil

import h5py
import numpy as np
import pytest
import rasterio
import satpy
import xarray as xr
from PIL import Image

from satpy_fy3.formats.source import Source
from satpy_fy3.periods.request import Request
from satpy_fy3.swaths.recipes import Step
from tests import files
from tests.helpers import run
from tests.periods.chain import BOX, piece
from tests.sparing import Python


def mean_of(chain):
    stored = xr.load_dataset(next(chain.out.glob("*.nc")))
    return float(stored["CHANNEL_1"].weighted(stored["CHANNEL_1_count"]).mean())


@pytest.mark.parametrize(
    ("more", "why"),
    [(["-d", "2"], "list of datasets"), (["--method", "nearest"], "method"), (["--node", "ascending"], "node")],
)
def test_other_settings_remake_an_output_only_from_all_its_files(chain, more, why):
    old = chain.arrive(0)
    chain.arrive(10)
    chain.grid(output="map.nc")
    before, content = chain.contents(), old.read_bytes()
    old.unlink()
    (report,) = chain.grid(*more, output="map.nc", status=1)
    assert (report["action"], chain.contents()) == ("kept", before)
    assert f"another {why}" in report["unused"][0]["reason"]
    assert old.name in chain.stderr
    old.write_bytes(content)
    assert chain.actions(*more, output="map.nc") == ["wrote"]


def test_a_changed_file_replaces_its_old_self_or_is_reported(chain):
    other = chain.arrive(0, [200, 200])
    chain.arrive(10, [200, 200])
    chain.grid()
    chain.arrive(10, [220, 220])
    assert chain.actions() == ["wrote"]
    assert (mean_of(chain), chain.lines_held()) == (pytest.approx(211), [4])
    other.unlink()
    changed, new = chain.arrive(10, [240, 240]), chain.arrive(20, [210, 210])
    (report,) = chain.grid(status=1)
    assert (report["added"], report["unused"][0]["file"]) == ([str(new)], str(changed))
    assert (mean_of(chain), chain.lines_held()) == (pytest.approx(211), [6])
    assert chain.actions(status=1) == ["kept"]


@pytest.mark.parametrize("kelvin", [[250], [250, float("nan")]], ids=["shorter", "blank"])
def test_a_changed_file_with_fewer_lines_takes_nothing_away(chain, kelvin):
    chain.arrive(0)
    chain.grid()
    chain.arrive(0, kelvin)
    assert (chain.actions(status=1), chain.lines_held()) == (["kept"], [2])


def test_a_later_version_replaces_an_earlier_whichever_comes_first(tmp_path):
    paths = [
        files.write_hdf5(tmp_path / files.WINDS.replace("V0", f"V{n}"), files.winds(speed=5 + 4 * n)) for n in (0, 1)
    ]
    for folder, order in (("a", paths), ("b", paths[::-1])):
        for path in order:
            run("grid", path, "-d", "wind_speed_c", *BOX, "--period", "day", "-o", tmp_path / folder)
        stored = xr.load_dataset(next((tmp_path / folder).iterdir()))
        assert (stored["wind_speed_c"].max(), stored["wind_speed_c_count"].sum()) == (9, 8)


def test_a_copy_that_comes_again_packed_changes_nothing(chain):
    path = chain.arrive(0)
    chain.arrive(10)
    chain.grid()
    content = gzip.compress(path.read_bytes())
    chain.purge()
    (chain.inbox / f"{path.name}.gz").write_bytes(content)
    chain.grid()
    assert (chain.actions(), chain.lines_held()) == (["kept"], [4])


def test_two_files_of_one_name_in_two_folders(chain):
    first = piece(chain.inbox / "a", 0, [200, 200])
    chain.grid()
    os.utime(piece(chain.inbox / "b", 10, [220, 220], name_line=0), ns=(0, first.stat().st_mtime_ns))
    assert (chain.actions(), chain.lines_held(), chain.actions()) == (["wrote"], [4], ["up to date"])
    piece(chain.inbox / "c", 0, [240, 240])
    assert (chain.actions(), mean_of(chain)) == (["wrote"], pytest.approx(231))


def test_a_retuned_recipe_is_noticed(sample, tmp_path):
    def grid_with(theta, paths, status=0):
        (tmp_path / f"{theta}" / "composites").mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{theta}" / "composites" / "mwri.yaml").write_text(
            "composites: {mine: {compositor: !!python/name:satpy_fy3.composites.imager.PolarizationCorrected '', "
            f"prerequisites: [btemp_89.0v, btemp_89.0h], theta: {theta}, units: K}}}}"
        )
        with satpy.config.set(config_path=[str(tmp_path / f"{theta}")]):
            options = ["-d", "mine", "--bbox=-180,-90,180,90", "--cell", 30, "--period", "day", "-o", tmp_path / "out"]
            return run("grid", *paths, *options, status=status).output

    paths = sample("fy3_mwri_crm_l2", count=2, lines=5)
    assert [grid_with(theta, paths).split()[0] for theta in (0.7, 0.7, 0.8)] == ["wrote", "up", "wrote"]
    assert "another recipe" in grid_with(0.9, paths[:1], status=1)


def without_the_distance(definition):
    return json.loads(json.dumps(definition).replace('"distance_from_land": 50000.0, ', ""))


def test_sea_ice_of_an_earlier_release_is_kept_until_its_files_are_there(sample, tmp_path, monkeypatch):
    paths = sample("fy3_mwri_crm_l2", count=2, lines=5)
    options = ["-d", "sea_ice_concentration", "--bbox=-180,-90,180,90", "--cell=30", "--period=day", "-o", tmp_path]
    definition = Step.definition
    with monkeypatch.context() as earlier:
        earlier.setattr(Request, "fingerprint", "of an earlier release")
        earlier.setattr(Step, "definition", lambda step: without_the_distance(definition(step)))
        run("grid", *paths, *options)
    (output,) = tmp_path.glob("*.nc")
    before = output.read_bytes()
    assert "another recipe" in run("grid", paths[1], *options, status=1).output
    assert output.read_bytes() == before
    assert run("grid", *paths, *options).output.startswith("wrote")


@pytest.mark.parametrize("name", ["composites/mwts.yaml", "mwts.yaml"])
def test_a_changed_recipe_in_the_working_folder_is_noticed(chain, tmp_path, name):
    """Satpy keeps its recipes for as long as a process lasts."""
    chain.arrive(0)
    (tmp_path / "composites").mkdir()
    program = "import os, sys; os.chdir(sys.argv.pop()); from satpy_fy3.cli import main; main()"
    for channel in (6, 9):
        (tmp_path / name).write_text(
            "composites: {mine: {compositor: !!python/name:satpy.composites.arithmetic.DifferenceCompositor '', "
            f"prerequisites: ['{channel}', '5']}}}}"
        )
        status, _, errors = Python(program, "grid", "in", "-dmine", *BOX, "--period=day", "-oout", tmp_path).finish()
        assert status == 0, errors
        assert xr.load_dataset(next(chain.out.iterdir()))["mine"].max() == pytest.approx(channel - 5)


@pytest.mark.parametrize("period", ["day", None])
def test_inputs_that_become_unreadable_leave_the_output_alone(chain, period):
    paths = [chain.arrive(0), chain.arrive(10)]
    chain.grid(period=period, output="map.nc")
    before = chain.contents()
    files.damage_chunk(paths[1], "Data/Earth_Obs_BT")
    assert (chain.actions(period=period, output="map.nc", status=1), chain.contents()) == (["kept"], before)
    for path in paths:
        path.write_text("<html>")
    assert (chain.actions(period=period, output="map.nc", status=1), chain.contents()) == (["kept"], before)


def test_with_no_period_an_output_is_of_the_files_given(chain):
    old = chain.arrive(0)
    chain.arrive(10)
    chain.grid(period=None, output="map.nc")
    old.unlink()
    assert (chain.actions(period=None, output="map.nc"), chain.lines_held()) == (["wrote"], [2])
    chain.grid(output="day.nc")
    assert chain.actions(period=None, output="day_20150106.nc", status=1) == ["kept"]


@pytest.mark.parametrize("period", ["day", None])
def test_a_file_that_the_machine_failed_on_is_tried_again(chain, monkeypatch, period):
    chain.arrive(0)
    packed = chain.arrive(10)
    packed.write_bytes(gzip.compress(packed.read_bytes()))

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Source, "_unpack", full)
        assert "No space" in chain.grid(period=period, status=1)[0]["skipped"][0]["reason"]
    assert (chain.actions(period=period), chain.lines_held()) == (["wrote"], [4])
    assert xr.load_dataset(next(chain.out.iterdir())).attrs["skipped_files"] == "none"


def test_a_failed_download_that_is_deleted_holds_nothing_up(chain):
    chain.arrive(0)
    bad = chain.arrive(10)
    bad.write_text("<html>")
    chain.grid(status=1)
    bad.unlink()
    chain.arrive(20)
    assert (chain.actions(), chain.lines_held()) == (["wrote"], [4])


def test_a_png_that_is_moved_away_is_drawn_again_whole(chain, tmp_path):
    chain.arrive(0)
    chain.grid("--format", "png", datasets=["1", "2"])
    chain.purge()
    chain.arrive(10)
    chain.grid("--format", "png", datasets=["1", "2"])
    first, _ = sorted(chain.out.glob("*.png"))
    moved = shutil.move(first, tmp_path)
    assert chain.actions("--format", "png", datasets=["1", "2"]) == ["wrote", "kept"]
    assert Image.open(first).tobytes() == Image.open(moved).tobytes()
    first.with_suffix(".png.state").unlink()
    chain.arrive(20)
    assert "statistics are missing" in chain.grid("--format", "png", datasets=["1", "2"], status=1)[0]["note"]


def test_a_file_that_is_no_output_is_not_replaced(chain):
    chain.arrive(0)
    chain.grid()
    next(chain.out.iterdir()).write_text("damaged")
    assert "cannot be read" in chain.grid(status=1)[0]["unused"][0]["reason"]
    assert (chain.actions("--overwrite"), chain.lines_held()) == (["wrote"], [2])


def test_a_new_file_that_lacks_the_dataset_adds_nothing(tmp_path):
    both = files.write_hdf5(tmp_path / files.WINDS, files.winds(["C_band", "Ku_band"]))
    only_c = files.write_hdf5(tmp_path / files.WINDS.replace("0803", "0804"), files.winds())
    options = ["-d", "ocean_wind_ku", *BOX, "--period", "day", "-o", tmp_path / "out"]
    run("grid", both, *options)
    assert "has no ocean_wind_ku" in run("grid", only_c, *options).stderr
    assert xr.load_dataset(next((tmp_path / "out").iterdir()))["ocean_wind_ku_count"].sum() == 8


def test_a_day_with_nothing_in_the_area_says_so(chain):
    chain.arrive(0)
    assert "no observation" in chain.grid("--bbox", 0, 0, 1, 1)[0]["note"]


@pytest.mark.parametrize("last_line", [250, float("nan")], ids=["whole", "partial"])
def test_a_half_written_file_is_completed_after_a_purge(chain, last_line):
    chain.arrive(0), chain.arrive(2880, [250, 250, last_line])
    chain.grid(period="month")
    chain.purge()
    whole = chain.arrive(2880, [250] * 6)
    (report,) = chain.grid(period="month")
    assert (report["added"], report["held"], chain.lines_held()) == ([str(whole)], [str(whole)], [8])
    assert chain.actions(period="month") == ["kept"]


def test_a_longer_file_with_other_values_is_a_correction(chain):
    chain.arrive(0), chain.arrive(2880, [250] * 3)
    chain.grid(period="month")
    chain.purge()
    chain.arrive(2880, [250, 250.01, 250, 250, 250])
    assert (chain.actions(period="month", status=1), chain.lines_held()) == (["kept"], [5])


def test_the_same_observations_with_another_header_are_up_to_date(chain):
    old, path = chain.arrive(0), chain.arrive(2880)
    chain.grid(period="month")
    before = chain.contents()
    old.unlink()
    with h5py.File(path, "r+") as file:
        file.attrs["Data Creating Time"] = b"12:00:00"
    for _ in range(2):
        (report,) = chain.grid(period="month")
        assert (report["action"], report["held"], chain.contents()) == ("up to date", [str(path)], before)


def test_following_the_advice_spares_other_days_and_overwrite_says_what_it_drops(chain):
    purged, _, _ = chain.arrive(0), chain.arrive(10), chain.arrive(2880)
    chain.grid()
    purged.unlink()
    os.truncate(chain.out / chain.outputs()[1], 2000)
    advice = chain.grid(status=1)[1]["note"].partition("add ")[2].split()
    assert (chain.actions(*advice), chain.lines_held(), "dropped" in chain.stderr) == (["wrote"], [4, 2], False)
    chain.grid("--overwrite")
    assert re.findall(r"(\d+).nc: --overwrite has dropped .* (FY3.*)", chain.stderr) == [("20150106", purged.name)]


@pytest.mark.parametrize("more", [[], ["--overwrite"]])
def test_a_locked_output_is_tried_again_later(chain, more):
    fcntl = pytest.importorskip("fcntl")
    chain.arrive(0), chain.grid(), chain.purge(), chain.arrive(10)
    with open(next(chain.out.iterdir())) as other_program:
        fcntl.flock(other_program, fcntl.LOCK_EX)
        (report,) = chain.grid(*more, status=1)
    assert ("again later" in report["note"], "overwrite" in report["note"] + chain.stderr) == (True, False)
    assert (chain.actions(), chain.lines_held()) == (["wrote"], [4])


def test_the_state_of_a_geotiff_is_found_after_other_tools_have_appended_to_it(chain):
    chain.arrive(0), chain.grid("--format", "tif"), chain.purge(), chain.arrive(10)
    with open(path := next(chain.out.iterdir()), "ab") as file:
        file.write(np.random.default_rng(0).bytes(200_000))
    assert chain.actions("--format", "tif") == ["wrote"]
    with rasterio.open(path) as raster:
        assert raster.read(2).sum() == 12


@pytest.mark.parametrize("period", [["--period", "day"], []])
def test_a_wind_background_that_is_replaced_under_its_name_is_noticed(sample, tmp_path, period):
    def towards(east):
        grid = {
            "time": np.array(["2022-12-12T06", "2022-12-12T12"], "M8[ns]"),
            "latitude": [-90.0, 90],
            "longitude": [0.0, 120, 240],
        }
        winds = {name: (tuple(grid), np.full((2, 2, 3), value)) for name, value in (("u10", east), ("v10", 0.0))}
        xr.Dataset(winds, grid).to_netcdf(tmp_path / "model.nc")
        options = [
            "--bbox=-180,-90,180,90",
            "--cell",
            10,
            "--resolution",
            20000,
            "--wind-background",
            tmp_path / "model.nc",
            *period,
        ]
        return run("grid", path, "-d", "retrieved_wind_direction_c", *options, "-o", tmp_path / "out").stdout.split()[0]

    (path,) = sample("fy3_windrad_l1", lines=500, start=dt.datetime(2022, 12, 12, 8))
    assert [towards(5.0), towards(-5.0)] == ["wrote", "wrote"]
