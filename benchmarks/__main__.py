"""Usage: python -m benchmarks [FOLDER [WORD]]. The samples (13 GB) stay in FOLDER; WORD picks the cases to run."""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import georinex
import h5py
import numpy as np

import satpy_fy3
from benchmarks.baselines import all_datasets, bare_read, scene_read, scene_resample
from satpy_fy3.samples import write_samples
from satpy_fy3.samples.gnos import sp3_text
from satpy_fy3.samples.orbit import Orbit

FOLDER = Path((sys.argv[1:] or ["output/bench"])[0])
CRM, MWTS = "fy3_mwri_crm_l2", "fy3_mwts_l1"
MWRI_CHANNELS = [f"btemp_{ghz}{side}" for ghz in (10.7, 18.7, 23.8, 36.5, 89.0) for side in "vh"]
MWTS_CHANNELS = [str(number) for number in range(1, 14)]
GLOBE = satpy_fy3.get_area("global_025deg")
IN_A_FRESH_PROCESS = """
import sys, time, satpy_fy3
grid, paths = satpy_fy3.grid, sys.stdin.read().splitlines()
start = time.perf_counter()
grid(paths, sys.argv[1:], "global_025deg", method="bucket")
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - start, int(peak) * 1024 / 1e6)
"""


def samples(product, count=1, compress=False):
    folder = FOLDER / f"{product}_{count}{'_gzip' * compress}"
    if not (folder / "complete").exists():
        print(f"(writing {folder})", file=sys.stderr)
        write_samples(product, folder, count=count, compress=compress)
        (folder / "complete").touch()
        os.sync()  # so that writing them out does not fall into a timing
    return sorted(folder.glob("FY3*"), key=lambda path: path.name.split("_")[-4:-2])


def medians(*functions, rounds=5):
    """Time the functions in turn, after a call of each that is not counted."""
    seconds = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, times in zip(functions, seconds, strict=True):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]


def row(work, ours, theirs, goal, unit="s"):
    """`goal` is (">", times faster) or ("<", times the cost)."""
    sign, target = goal
    ratio, wording = (theirs / ours, "times faster") if sign == ">" else (ours / theirs, "times")
    holds = ratio >= target if sign == ">" else ratio <= target
    aim = f"{'at least' if sign == '>' else 'at most'} {target}"
    cells = [
        work,
        f"{ours:.3g} {unit}",
        f"{theirs:.3g} {unit}",
        f"{ratio:.3g} {wording}",
        aim,
        "yes" if holds else "NO",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def mwri_day():
    return samples(CRM, 280)[:28]


def mwri_day_with_fill():
    """Scattered fill is the dearest case, as every channel then needs its own counts and times."""
    folder, random = FOLDER / "with_fill", np.random.default_rng(0)
    folder.mkdir(exist_ok=True)
    for path in mwri_day():
        with h5py.File(shutil.copy(path, folder), "r+") as file:
            for channel in file["TB before resample"].values():
                channel[...] = np.where(random.random(channel.shape) < 0.01, -999, channel)
    os.sync()
    return sorted(folder.iterdir())


def bucket():
    def compare(work, paths):
        times = medians(
            lambda: satpy_fy3.grid(paths, MWRI_CHANNELS, GLOBE, method="bucket"),
            lambda: scene_resample(paths, CRM, MWRI_CHANNELS, GLOBE, "bucket_avg"),
        )
        row(work, *times, (">", 15))

    compare("a day of MWRI gridded, beside `bucket_avg`", mwri_day())
    compare("the same with 1% of each channel fill", mwri_day_with_fill())


def loading():
    def compare(work, paths, reader, names, keys):
        times = medians(lambda: scene_read(paths, reader, names), lambda: bare_read(paths, keys), rounds=9)
        row(f"{work} loaded, beside h5py", *times, ("<", 1.5))

    keys = [key for key in all_datasets(mwri_day()[0]) if key.endswith(("(Level1)", "Latidude", "Longitude"))]
    compare("a day of MWRI", mwri_day(), CRM, [*MWRI_CHANNELS, "longitude", "latitude"], keys)
    for compress, form in ((False, "plain"), (True, "gzip")):
        day = samples(MWTS, 14, compress)
        compare(f"a day of MWTS ({form})", day, MWTS, MWTS_CHANNELS, ["Data/Earth_Obs_BT"])
        compare(f"one MWTS file ({form})", day[:1], MWTS, MWTS_CHANNELS, ["Data/Earth_Obs_BT"])
        radar = samples("fy3_windrad_l1", 1, compress)
        compare(f"a WindRAD L1 file ({form})", radar, "fy3_windrad_l1", None, all_datasets(radar[0]))


def nearest():
    paths = samples(MWTS, 14)
    times = medians(
        lambda: satpy_fy3.grid(paths, MWTS_CHANNELS, GLOBE, method="nearest"),
        lambda: scene_resample(paths, MWTS, MWTS_CHANNELS, GLOBE, "nearest"),
        rounds=3,
    )
    row("a day of MWTS gridded, beside `nearest`", *times, (">", 1))


def cost(paths, **environment):
    """Give the seconds and the peak megabytes of gridding in a new process."""
    command, names = [sys.executable, "-c", IN_A_FRESH_PROCESS, *MWRI_CHANNELS], "\n".join(map(str, paths))
    result = subprocess.run(
        command, input=names, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return [float(number) for number in result.stdout.split()]


def first_call():
    with tempfile.TemporaryDirectory() as cache:
        for when in ("ever, which compiles", "in a process"):
            seconds, _ = cost(mwri_day(), NUMBA_CACHE_DIR=cache)
            print(f"| a day gridded: the first call {when} | {seconds:.3g} s | | | | |", flush=True)


def ten_days():
    rounds = [(cost(samples(CRM, 280)), cost(mwri_day())) for _ in range(4)]
    ten, one = np.median(rounds[1:], axis=0)
    row("ten days gridded, beside one: time", ten[0], one[0], ("<", 11))
    row("ten days gridded, beside one: peak memory", ten[1], one[1], ("<", 1.2), "MB")
    row("ten days gridded: peak memory, beside its cap", ten[1], 700, ("<", 1), "MB")


def sp3():
    path = FOLDER / "day.sp3"
    # georinex reads neither the card's bare satellite number nor its version.
    text = (
        sp3_text(Orbit.of("C", None), np.arange(86_400.0)).replace("#aV", "#cV").replace("+    1     1", "+    1   L01")
    )
    path.write_text(text.replace("\nP  1", "\nPL01").replace("\nV  1", "\nVL01"))
    times = medians(lambda: satpy_fy3.read_sp3(path), lambda: georinex.load_sp3(path, None))
    row("SP3 of 86,400 epochs, beside georinex", *times, (">", 5))
    for real in Path(os.environ.get("FY3_TEST_DATA", FOLDER)).glob("real/sp3/ESA0MGNFIN*"):
        times = medians(lambda real=real: satpy_fy3.read_sp3(real), lambda real=real: georinex.load_sp3(real, None))
        row("SP3 of 116 satellites, beside georinex", *times, (">", 1))


def occultations():
    week = samples("fy3_gnos_ie_l1", 3500)
    reads = [lambda n=n: scene_read(week[:n], "fy3_gnos_ie_l1", ["electron_density"]) for n in (3500, 500)]
    row("a week of occultations inverted, beside a day", *medians(*reads, rounds=1), ("<", 8.5))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | satpy_fy3 | beside | ratio | goal | met |\n|---|---|---|---|---|---|")
    for case in (bucket, first_call, loading, nearest, ten_days, sp3, occultations):
        if (sys.argv[2:] or [""])[0] in case.__name__:
            case()
