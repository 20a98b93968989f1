"""Full-size synthetic files, written once. As in real ones, every measurement has some fill."""

import datetime as dt
import os
import shutil
import sys
from dataclasses import replace

import h5py
import numpy as np

from benchmarks.baselines import all_datasets
from satpy_fy3.monitoring.history import joined, summarised
from satpy_fy3.monitoring.measures import measure
from satpy_fy3.monitoring.storage import write_history
from satpy_fy3.samples import write_samples
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.times import Window

CRM = "fy3_mwri_crm_l2"
FILL_SHARE = 0.01


def once(folder, write):
    if not (folder / ".complete").exists():
        print(f"(writing {folder})", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        write(folder)
        (folder / ".complete").touch()
        os.sync()  # so that writing them out does not fall into a timing
    return sorted(folder.glob("FY3*"), key=lambda path: path.name.split("_")[-4:-2])


def samples(root, product, count=1, **options):
    def write(folder):
        for path in write_samples(product, folder, count=count, **options):
            if path.suffix == ".HDF":
                scatter_fill(path)

    return once(root / "_".join(map(str, [product, count, *options])), write)


def scatter_fill(path):
    random = np.random.default_rng(0)
    with h5py.File(path, "r+") as file:
        for dataset in (
            file[key] for key in all_datasets(path) if any(word in key for word in ("_TB", "_BT", "Sigma0"))
        ):
            dataset[...] = np.where(random.random(dataset.shape) < FILL_SHARE, dataset.attrs["FillValue"], dataset)


def copied(source, target, keys, **packing):
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        new.attrs.update(old.attrs)
        for key in keys:
            new.create_dataset(key, data=old[key][()], **packing).attrs.update(old[key].attrs)


def mwri_day(root):
    return samples(root, CRM, 28, start=dt.datetime(2016, 9, 1))


def mwri_l1_day(root):
    return samples(root, "fy3_mwri_l1", 28, start=dt.datetime(2020, 9, 1))


def mwri_month(root):
    """The day's observed channels, again on each of 30 days."""

    def write(folder):
        for source in mwri_day(root):
            keys = [key for key in all_datasets(source) if not key.startswith("TB after")]
            for day in range(1, 31):
                target = folder / source.name.replace("20160901", f"201609{day:02}")
                copied(source, target, keys)
                with h5py.File(target, "r+") as file:
                    file["Geolocation Fields/Scan_Time_and_Period"][:, 2] += day - 1
                    del file.attrs["Observing Beginning Date"]

    return once(root / "mwri_month", write)


def gzipped_mwri_l1(root, shuffle):
    def write(folder):
        for source in samples(root, "fy3_mwri_l1", 8):
            copied(source, folder / source.name, all_datasets(source), compression="gzip", shuffle=shuffle)

    return once(root / f"mwri_l1_gzip{'_shuffle' * shuffle}", write)


def small_files(root):
    """Short passes, each 20 minutes from the next, as a receiving station has them."""

    def write(folder):
        for index in range(2000):
            write_samples(
                "fy3_mwts_l1", folder, lines=10, start=dt.datetime(2016, 9, 1) + dt.timedelta(minutes=20 * index)
            )

    return once(root / "small_files", write)


def observations(root, rows):
    """Hourly records of 1,000 stations."""

    def write(folder):
        with open(folder / "table.csv", "w") as file:
            file.write("station,time,lon,lat,tb (K)\n")
            for hour in range(rows // 1000):
                time = f"{dt.datetime(2016, 9, 1) + dt.timedelta(hours=hour):%Y-%m-%d %H:%M}"
                file.writelines(f"S{n:04},{time},{n * 0.36:.2f},{n % 127 - 63},250.5\n" for n in range(1000))

    once(root / f"observations_{rows}", write)
    return root / f"observations_{rows}" / "table.csv"


def winds_of(grib, folder):
    """Copy only the 10 m winds of a GRIB file."""
    import cfgrib

    with open(folder / "winds.grib2", "wb") as file:
        for _, message in cfgrib.FileStream(str(grib)).items():
            if message["shortName"] in ("10u", "10v"):
                message.write(file)
    return folder / "winds.grib2"


def five_years_of_monitoring(paths, folder):
    """Write a history in which the measures of a few orbits repeat, up to the time of the first."""
    with Selection.of({}) as selection:
        orbits = [measure(granule, "", None) for granule in selection.open_in_turn(selection.find(paths), "")]
    rows = []
    for number in range(1, 25_900):
        orbit = orbits[number % len(orbits)]
        start = orbits[0].start_time - number * dt.timedelta(seconds=6089)
        end = start + (orbit.end_time - orbit.start_time)
        name = f"{orbit.file}{number}"
        names = {"file": name, "stamp": f"{name} 9000000 1700000000000000000", "granule": f"{orbit.granule}{number}"}
        rows.append(replace(orbit, start_time=start, end_time=end, covered=[Window(start, end)], **names))
    write_history(summarised(joined(None, rows, ())).assign_attrs(skipped_files=[]), folder / "monitor.nc")
