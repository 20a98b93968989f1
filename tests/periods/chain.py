"""A folder that files arrive in and are purged from, and the command that grids it."""

import datetime as dt
import json
import shutil

import numpy as np
import xarray as xr

from tests import files
from tests.helpers import run

MIDNIGHT = dt.datetime(2015, 1, 6)
BOX = ["--bbox", 99.75, 9.75, 100.75, 12.25, "--cell", 0.5, "--method", "bucket"]


def piece(folder, first, kelvin, satellite="C", name_line=None, holes=0):
    """An MWTS file of 3 pixels a line. Line n is 30 n seconds from midnight, and has its own place.

    The first `holes` lines lack their middle sample.
    """
    lines = first + np.arange(len(kelvin))
    start = MIDNIGHT + dt.timedelta(seconds=30 * (first if name_line is None else name_line))
    datasets = files.mwts(len(kelvin), pixels=3)
    times = [(MIDNIGHT + dt.timedelta(seconds=30 * int(line))) for line in lines]
    datasets["Data/Time"][0][:, :6] = [each.timetuple()[:6] for each in times]
    datasets["Geolocation/Latitude"][0][:] = 10.03 + 0.09 * ((lines[:, None] + 10) % 21)
    datasets["Data/Earth_Obs_BT"][0][0] = np.nan_to_num(np.add.outer(kelvin, [0, 1, 2])) * 100
    datasets["Data/Earth_Obs_BT"][0][0, :holes, 1] = 0
    if satellite == "D":
        since = [each - dt.datetime(2000, 1, 1, 12) for each in times]
        datasets["Scnlin_daycnt"] = files.sds([each.days for each in since], "u2")
        datasets["Scnlin_mscnt"] = files.sds([each.seconds * 1000 for each in since], "u4")
    name = files.mwts_name(start).replace("FY3C", f"FY3{satellite}")
    return files.write_hdf5(folder / name, datasets, compression="gzip")


class Chain:
    def __init__(self, root):
        self.inbox, self.out = root / "in", root / "out"
        self.inbox.mkdir(parents=True)

    def arrive(self, first, kelvin=(250, 250), **options):
        return piece(self.inbox, first, kelvin, **options)

    def purge(self):
        shutil.rmtree(self.inbox)
        self.inbox.mkdir()

    def grid(self, *more, status=0, datasets=("1",), period="day", output=""):
        """Give the JSON report."""
        options = [word for name in datasets for word in ("-d", name)] + (["--period", period] if period else [])
        result = run("grid", self.inbox, *BOX, *options, "-o", self.out / output, "--json", *more, status=status)
        self.stderr = result.stderr
        return json.loads(result.stdout)

    def actions(self, *more, **options):
        return [entry["action"] for entry in self.grid(*more, **options)]

    def outputs(self):
        return sorted(path.name for path in self.out.iterdir())

    def contents(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir()}

    def lines_held(self):
        return [int(xr.load_dataset(path)["CHANNEL_1_count"].sum()) / 3 for path in sorted(self.out.glob("*.nc"))]
