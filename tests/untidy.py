"""A seeded folder of untidy MWTS files, and the observations that count in it, worked out without the package.

Two satellites each make two passes over one place. Their files overlap, come in several versions and twice, have
blank lines, and are damaged. Every file has its own values, so a line that is taken from the wrong file shows.
"""

import datetime as dt
import shutil
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Geod

from tests import files
from tests.files import sds

SPHERE = Geod(a=6_371_009, f=0)
PLACES = {"tropics": (135.0, 18.0), "date line": (179.9, -10.0), "pole": (30.0, 89.3)}
NAMES = ["1", "2", "satellite_azimuth_angle", "land_sea_mask"]
LINES = 24  # of a pass
PIXELS = 5
STEP = dt.timedelta(seconds=30)
START = dt.datetime(2023, 9, 15, 23, 54)  # so that the first pass crosses midnight
ORBIT = dt.timedelta(minutes=100)
#: Near the pole, the satellite turns south between the first and the last of these lines.
_TURNING = (10, 11, 12)


@dataclass
class File:
    letter: str
    version: int
    times: list
    nodes: list
    lons: np.ndarray
    lats: np.ndarray
    values: dict
    flaw: str  # "", "blank", "damaged" or "html"

    @property
    def granule(self):
        return f"FY3{self.letter}_MWTS-_ORB{self.nodes[0][0].upper()}_L1_{self.times[0]:%Y%m%d_%H%M}_033KM"

    @property
    def name(self):
        return f"{self.granule}_V{self.version}.HDF"

    def has_values(self, name, line):
        return np.isfinite(self.values[name][line] + self.lats[line]).any()


def write_folder(folder, seed):
    """Return the place that the passes cross, and the files."""
    random = np.random.default_rng(seed)
    place = list(PLACES.values())[seed % len(PLACES)]
    made = {}
    for letter in "EF":
        for orbit in range(2):
            for first, stop, version in _cuts(random):
                file = _file(random, place, letter, orbit, range(first, stop), version)
                made[file.name] = file
    for file in made.values():
        path = _write(folder, file)
        if not file.flaw and random.random() < 0.2:
            (folder / "again").mkdir(exist_ok=True)
            shutil.copy(path, folder / "again")
    return place, list(made.values())


def _cuts(random):
    """Yield the lines and the version of each file of a pass. Some are other versions of the one before."""
    edges = [line for line in range(LINES) if line not in _TURNING]
    first = 0
    for _ in range(random.integers(3, 6)):
        last = random.choice([line for line in edges if line >= first])
        yield first, last + 1, int(random.integers(3))
        first = first if random.random() < 0.4 else random.choice(edges)


def _file(random, place, letter, orbit, lines, version):
    shape = len(lines), PIXELS
    lons, lats, nodes = _track(place, letter, orbit)
    values = {
        "1": (random.uniform(150, 280) + random.uniform(0, 5, shape)).round(2),
        "2": random.uniform(200, 260, shape).round(2),
        "satellite_azimuth_angle": random.uniform(-40, 40, shape).round(2) % 360,
        "land_sea_mask": random.choice([1.0, 3.0, 5.0], shape),
    }
    lons, lats = lons[lines].copy(), lats[lines].copy()
    values["1"][random.random(shape) < 0.1] = np.nan
    for row, line in enumerate(lines):
        blank = random.choice(["", "1", "2", "all", "place"], p=[0.68, 0.08, 0.08, 0.08, 0.08])
        for name in NAMES if blank == "all" else set(NAMES) & {blank}:
            values[name][row] = np.nan
        if blank == "place" and line not in _TURNING and 0 < row < len(lines) - 1:
            lons[row] = lats[row] = np.nan
    flaw = random.choice(["", "blank", "damaged", "html"], p=[0.76, 0.08, 0.08, 0.08])
    if flaw == "blank":
        values = {name: np.full(shape, np.nan) for name in NAMES}
    start = START + orbit * ORBIT + (letter == "F") * dt.timedelta(seconds=70)
    times = [start + line * STEP for line in lines]
    return File(letter, version, times, [nodes[line] for line in lines], lons, lats, values, flaw)


def _track(place, letter, orbit):
    """Lines and pixels are about 33 km apart. The first pass goes north and the second south, except over the pole."""
    is_polar = place[1] > 80
    bearing = (90 if is_polar else 10) + 180 * orbit + 3 * (letter == "F")
    along = 33e3 * (np.arange(LINES) - 11.3)
    lon, lat, back = SPHERE.fwd(*np.broadcast_arrays(*place, bearing, along))
    across = 34e3 * (np.arange(PIXELS) - 2.2)
    lons, lats, _ = SPHERE.fwd(*np.broadcast_arrays(lon[:, None], lat[:, None], back[:, None] + 90, across))
    nodes = np.where(np.gradient(lat) > 0, "ascending", "descending").tolist()
    return lons.astype("f4"), lats.astype("f4"), nodes


def _write(folder, file):
    path = folder / file.name
    if file.flaw == "html":
        path.write_text("<html>")
        return path
    kelvin = np.full((17, *file.lons.shape), 0 if file.flaw == "blank" else 230.0)
    kelvin[:2] = np.nan_to_num([file.values["1"], file.values["2"]])
    elapsed = [time - dt.datetime(2000, 1, 1, 12) for time in file.times]
    azimuth = np.nan_to_num(file.values["satellite_azimuth_angle"] * 100, nan=65535)
    datasets = {
        "Geolocation/Longitude": sds(np.nan_to_num(file.lons, nan=65535), "f4", FillValue=65535),
        "Geolocation/Latitude": sds(np.nan_to_num(file.lats, nan=65535), "f4", FillValue=65535),
        "Geolocation/Scnlin_daycnt": sds([each.days for each in elapsed], "u2"),
        "Geolocation/Scnlin_mscnt": sds([each.seconds * 10_000 for each in elapsed], "u4", Slope=np.float32(0.1)),
        "Geolocation/SensorAzimuth": sds(np.rint(azimuth), "u2", Slope=0.01, FillValue=65535),
        "Geolocation/LandSeaMask": sds(np.nan_to_num(file.values["land_sea_mask"], nan=255), "u1", FillValue=255),
        "Data/Earth_Obs_BT": sds(np.rint(kelvin * 100), "u2", Slope=0.01, FillValue=0),
    }
    files.write_hdf5(path, datasets, compression="gzip")
    if file.flaw == "damaged":
        files.damage_chunk(path, "Data/Earth_Obs_BT")
    return path


def expected_observations(made):
    """Apply the manual's rules, one line at a time."""
    sound = [file for file in made if not file.flaw]
    copies = {}
    for file in (file for file in sound if not any(_replaces(other, file) for other in sound)):
        for line, time in enumerate(file.times):
            at_an_end = line in (0, len(file.times) - 1)
            rank = -file.version, at_an_end, file.times[0], file.name
            copies.setdefault((time, file.letter), []).append((rank, file, line))
    rows = [row for key in sorted(copies) for row in _rows_of_a_line(sorted(copies[key], key=lambda copy: copy[0]))]
    columns = ["time", "longitude", "latitude", "platform", "node", "file", "line", "pixel", *NAMES]
    return pd.DataFrame(rows, columns=columns).dropna(subset=NAMES, how="all", ignore_index=True)


def _replaces(new, old):
    covers = new.times[0] <= old.times[0] and new.times[-1] >= old.times[-1]
    return new.granule == old.granule and new.version > old.version and covers


def _rows_of_a_line(copies):
    """Each dataset comes from the best copy in which it has a value. The row names the first dataset's file."""
    having = {name: [(file, line) for _, file, line in copies if file.has_values(name, line)] for name in NAMES}
    useful = [(file, line) for _, file, line in copies if any(file.has_values(name, line) for name in NAMES)]
    for pixel in range(PIXELS) if useful else ():
        file, line = (having[NAMES[0]] or useful)[0]
        place = file.lons[line, pixel], file.lats[line, pixel]
        values = [
            having[name][0][0].values[name][having[name][0][1], pixel] if having[name] else np.nan for name in NAMES
        ]
        yield file.times[line], *place, f"FY-3{file.letter}", file.nodes[line], file.name, line, pixel, *values
