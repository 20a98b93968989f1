"""Both kinds of mistake. docs/monitoring.md states the sizes that are found here."""

import datetime as dt
import shutil

import h5py
import numpy as np
import pytest

from satpy_fy3 import monitor, monitor_problems
from tests import files, maps
from tests.monitoring.test_api import write_sounder
from tests.orbits import AS_MWRI, ORBITS, found_in, history_without, plant, read_orbit, write_orbit

pytestmark = pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")

# The kind of fault and its channel, a size that is not reported, and the smallest that is found in every orbit.
IN_A_SOUNDER = [
    ("missing", "2", 0.03, 0.06),
    ("positions", "", 0.03, 0.06),
    ("stuck", "4", 4, 5),
    ("mean", "1", 4, 15),
    ("mean", "3", 2, 6),
    ("mean", "6", 1, 3),
    ("mean", "9", 1, 5),
    ("stripe", "1", 1, 4),
    ("stripe", "6", 0.3, 0.7),
    ("stripe", "13", 0.3, 1),
    ("noise", "7", 0.05, 0.12),
    ("striping", "8", 0.05, 0.15),
]
IN_MWRI = [
    ("missing", "btemp_23.8h", 0.03, 0.06),
    ("stuck", "btemp_36.5h", 4, 5),
    ("mean", "btemp_23.8h", 10, 35),
    ("mean", "btemp_36.5h", 10, 25),
    ("mean", "btemp_89.0h", 10, 25),
    ("stripe", "btemp_89.0h", 1, 4),
]


def planting(faults, sizes, sign):
    """Plant all the faults in one file. They are in different channels, or do not disturb each other."""

    def change(kelvin, lats):
        for (kind, channel, *_), size in zip(faults, sizes, strict=True):
            index = [name[1:] for name in AS_MWRI].index(channel[6:8]) if "_" in channel else int(channel or 1) - 1
            plant(kind, sign * size if kind in ("mean", "stripe") else size, index)(kelvin, lats)

    return change


@pytest.mark.parametrize(("faults", "as_mwri"), [(IN_A_SOUNDER, False), (IN_MWRI, True)], ids=["sounder", "mwri"])
@pytest.mark.parametrize("orbit", ORBITS)
def test_faults_in_real_orbits(data, tmp_path, orbit, faults, as_mwri):
    history = history_without(data, orbit, tmp_path, as_mwri=as_mwri)

    def found(sizes, sign):
        path = write_orbit(tmp_path, read_orbit(data, orbit), 20, planting(faults, sizes, sign), as_mwri)
        return found_in(path, history)

    expected = {(kind, channel) for kind, channel, *_ in faults}
    for sign in (1, -1):
        assert found([fault[2] for fault in faults], sign) == set()
        assert found([fault[3] for fault in faults], sign) == expected
    assert found([2 * fault[3] for fault in faults], 1) == expected


@pytest.mark.parametrize("as_mwri", [False, True])
@pytest.mark.parametrize("orbit", ORBITS)
def test_undamaged_real_orbits_halves_and_pieces_raise_no_alarm(data, tmp_path, orbit, as_mwri):
    history = history_without(data, orbit, tmp_path, as_mwri=as_mwri)
    amsua = read_orbit(data, orbit)
    pieces = [slice(None), slice(380), slice(-380, None)]
    pieces += [slice(first, first + lines) for lines in (100, 38) for first in range(0, 650, 110)]
    for piece in pieces:
        assert found_in(write_orbit(tmp_path, amsua.isel(scan=piece), 20, as_mwri=as_mwri), history) == set(), piece


@pytest.mark.parametrize(
    ("product", "options"),
    [
        ("fy3_mwri_l1", {"count": 6, "lines": 900}),
        ("fy3_mwhs_l1", {"count": 5, "lines": 700}),
        ("fy3_mwhs_l1", {"count": 14, "lines": 300}),
        ("fy3_mwhs_l1", {"count": 8, "lines": 112}),
        ("fy3_mwts_l1", {"count": 8, "satellite": "E"}),
        ("fy3_windrad_l2", {"count": 8}),
        ("fy3_gnos_ie_l1", {"count": 6}),
    ],
)
def test_undamaged_samples_raise_no_alarm(sample, product, options):
    assert found_in(sample(product, **options)) == set()


def history_of(folder, changes, hours=2):
    for number, change in enumerate(changes):
        write_sounder(folder, files.START + dt.timedelta(hours=hours * number), 100, change or (lambda kelvin: None))
    return monitor_problems(monitor(folder), gaps=False)


def test_gross_faults_need_no_history(tmp_path):
    def change(kelvin):
        kelvin[0, 15:] = np.nan
        kelvin[1, 20:] = 230
        kelvin[5, 50] += 5

    problems = history_of(tmp_path, [change])
    assert problems[["kind", "channel"]].to_numpy().tolist() == [["missing", "1"], ["stuck", "2"], ["stripe", "6"]]
    assert problems["message"][0].startswith("85% of the values of channel 1 are missing")


def test_a_loss_that_is_usual_is_no_problem_until_it_grows(tmp_path):
    def losing(lines):
        return lambda kelvin: kelvin[2, :lines].fill(np.nan)

    (problem,) = history_of(tmp_path, [losing(20)] * 4 + [losing(35)]).itertuples()
    assert "35% of the values of channel 3 are missing, against a usual 20%, in 1 file" in problem.message


def warmer(kelvin):
    kelvin[5] += 30


def test_a_jump_stays_a_problem_and_its_end_is_no_new_one(tmp_path):
    (problem,) = history_of(tmp_path, [None] * 3 + [warmer] * 7 + [None] * 2).itertuples()
    assert problem.message.startswith("The mean of channel 6 was 30.0 K warmer than usual in 7 file(s)")
    assert (problem.start_time, problem.is_current) == (files.START + dt.timedelta(hours=6), False)


def test_a_level_that_lasts_for_30_days_becomes_usual(tmp_path):
    (problem,) = history_of(tmp_path, [None] * 3 + [warmer] * 18, hours=48).itertuples()
    assert not problem.is_current
    assert (problem.end_time - problem.start_time).days == 28
    assert "It may still be there" in problem.message


def test_an_instrument_that_starts_again_is_compared_with_how_it_was(tmp_path):
    for hours in range(5):
        write_sounder(tmp_path, files.START + dt.timedelta(days=60, hours=hours), 100, warmer)
    (problem,) = history_of(tmp_path, [None] * 3).itertuples()
    assert problem.message.startswith("The mean of channel 6 is 30.0 K warmer than usual in 5 file(s)")


def test_the_newest_file_is_the_one_that_ends_last(tmp_path):
    write_sounder(tmp_path, files.START + dt.timedelta(minutes=1), 20)
    assert history_of(tmp_path, [lambda kelvin: kelvin[5, 40:].fill(np.nan)])["is_current"].tolist() == [True]


def test_short_pieces_do_not_end_a_fault_that_they_are_too_short_to_show(data, tmp_path):
    history = history_without(data, ORBITS[1], tmp_path)
    amsua = read_orbit(data, ORBITS[1])
    pieces = [slice(None), *(slice(first, first + 38) for first in range(0, 800, 60))]
    paths = [
        write_orbit(tmp_path, amsua.isel(scan=piece), 20 + 2 * n, plant("mean", 20, 5))
        for n, piece in enumerate(pieces)
    ]
    (problem,) = monitor_problems(monitor(paths, history=history), gaps=False).itertuples()
    assert problem.is_current
    assert "in 15 file(s)" in problem.message


@pytest.mark.parametrize("orbit", ORBITS)
def test_faults_of_a_part_of_the_scan_and_of_the_last_digit(data, tmp_path, orbit):
    def change(kelvin, lats):
        kelvin[0, :, 20:] += 30
        kelvin[5, :, 20:] += 5
        kelvin[4, :, :10] = 230
        kelvin[6, 100:] = kelvin[6, 99] + np.random.default_rng(0).normal(0, 0.01, kelvin[6, 100:].shape)

    history = history_without(data, orbit, tmp_path)
    found = found_in(write_orbit(tmp_path, read_orbit(data, orbit), 20, change), history)
    assert found >= {("scan", "1"), ("scan", "6"), ("stuck", "5"), ("quiet", "7")}


def test_frozen_positions(tmp_path):
    path = write_sounder(tmp_path, lines=100)
    with h5py.File(path, "r+") as file:
        file["Geolocation/Latitude"][30:] = file["Geolocation/Latitude"][29]
    assert monitor_problems(monitor(path))["message"][0].startswith("70% of the positions are missing or frozen")


def test_a_last_file_of_one_blank_line_neither_fails_nor_ends_a_problem(tmp_path):
    write_sounder(tmp_path, files.START + dt.timedelta(hours=9), 1, lambda kelvin: kelvin.fill(np.nan))
    problems = history_of(tmp_path, [None] * 3 + [warmer])
    assert problems[["kind", "channel", "is_current"]].to_numpy().tolist() == [["mean", "6", True]]


def blank_out(path, words, lines=slice(None)):
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        for array in (file[name] for name in names if all(word in name for word in words)):
            if isinstance(array, h5py.Dataset):
                array[lines] = next(np.ravel(value)[0] for key, value in array.attrs.items() if "fill" in key.lower())


def test_a_blank_mwri_file(sample, tmp_path):
    path = shutil.copy(sample("fy3_mwri_l1", lines=10)[0], tmp_path)
    blank_out(path, ["EARTH_OBSERVE_BT"])
    assert {kind for kind, _ in found_in(path)} == {"failed"}
    assert len(found_in(path)) == 10


def test_a_daily_map_that_loses_a_part_and_one_that_is_blank(sample, tmp_path):
    paths = [shutil.copy(path, tmp_path) for path in sample("fy3_generic_l2", count=4)]
    blank_out(paths[-1], ["VSM_A"], slice(200))
    assert found_in(paths) == {("missing", "VSM_A")}
    blank_out(paths[0], ["VSM"])
    assert found_in(paths[0]) == {("blank", "")}


def test_real_winds_are_judged_over_the_sea_alone(data, tmp_path):
    """The real file comes four times, under four names."""
    real = next((data / "real" / "windrad_l2").glob("*.HDF"))
    history = monitor(real)
    shares = history["share_missing"].to_series().set_axis(history["share_dataset"].values)
    assert shares["wind_speed_c over the sea"] == pytest.approx(0.06, abs=0.01)
    assert shares["wind_speed_c over land"] == 1
    paths = [shutil.copy(real, tmp_path / real.name.replace("_0803_", f"_080{minute}_")) for minute in range(4)]
    blank_out(paths[-1], ["C_band", "wind_speed_selected"], slice(250, 500))
    assert found_in(paths) == {("missing", "wind_speed_c over the sea")}
    with h5py.File(paths[-1], "r+") as file:
        del file["Dual_band"]
    assert ("missing", "wind_speed_dual over the sea") in found_in(paths)


@pytest.mark.parametrize("lines", [56, 112, 280])
def test_noisy_channels_raise_no_alarm(tmp_path, lines):
    """MWTS's highest channels have up to about 2 K of noise."""
    random = np.random.default_rng(lines)

    def change(kelvin):
        kelvin[7:] += random.normal(size=kelvin[7:].shape) * np.array([0.6, 0.7, 0.8, 1, 1.2, 2.1])[:, None, None]

    paths = [write_sounder(tmp_path, files.START + dt.timedelta(hours=n), lines, change) for n in range(25)]
    assert found_in(paths) == set()


def test_a_short_file_after_a_pause_does_not_clear_a_failure(tmp_path):
    write_sounder(tmp_path, files.START + dt.timedelta(hours=30), 3)
    assert history_of(tmp_path, [lambda kelvin: kelvin[5].fill(np.nan)])["is_current"].tolist() == [True]


def test_a_mean_that_jumps_up_and_then_down(tmp_path):
    problems = history_of(tmp_path, [None] * 3 + [warmer, lambda kelvin: np.subtract(kelvin[5], 30, out=kelvin[5])])
    assert "is 30.0 K colder than usual in 2 file(s)" in problems["message"].item()


def test_a_dataset_that_is_lost_for_good_stays_a_problem(tmp_path):
    for day in range(15):
        maps.daily_wind(tmp_path, more=0 if day < 3 else np.nan, day=maps.DAY + dt.timedelta(days=3 * day))
    (problem,) = monitor_problems(monitor(tmp_path), gaps=False).itertuples()
    assert (problem.kind, problem.is_current) == ("missing", True)
    assert "in 12 file(s)" in problem.message
