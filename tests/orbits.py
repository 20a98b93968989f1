"""The real AMSU-A orbits as FY-3 files, whole or in pieces, and faults to plant in them."""

import datetime as dt
from functools import cache

import numpy as np
import xarray as xr

from satpy_fy3 import monitor, monitor_problems
from tests import files

ORBITS = ["20110620T1811", "20110621T2050", "20140428T0643"]
#: AMSU-A's channels 3 to 14 are MWTS's 1 and 3 to 13. Its 11 and 14 are dead, so 12 and 13 stand in for them.
AS_MWTS = [3, 3, 4, 5, 6, 7, 8, 9, 10, 12, 12, 13, 13]
#: AMSU-A's window channels stand in for MWRI's nearest ones in H polarization.
AS_MWRI = {"h23": 1, "h36": 2, "h89": 15}


@cache
def read_orbit(data, orbit):
    return xr.load_dataset(data / "real" / "amsua" / f"amsua_noaa15_{orbit}.nc").transpose("channel", ...)


def write_orbit(folder, amsua, hour, change=lambda kelvin, lats: None, as_mwri=False):
    """Write an orbit with its own positions, some hours after `files.START`."""
    start = files.START + dt.timedelta(hours=hour)
    lines = amsua.sizes["scan"]
    kelvin = amsua["temperature"].sel(channel=list(AS_MWRI.values()) if as_mwri else AS_MWTS).values.copy()
    lats = amsua["latitude"].values.copy()
    change(kelvin, lats)
    if as_mwri:
        datasets = files.crm(lines, 30, start, **dict(zip(AS_MWRI, kelvin, strict=True)))
        name = files.CRM.replace("20150105_0600", f"{start:%Y%m%d_%H%M}")
    else:
        datasets = files.mwts(lines, start, pixels=30, step=8)
        datasets["Data/Earth_Obs_BT"][0][:] = np.nan_to_num(kelvin * 100).round()
        datasets["Geolocation/SensorZenith"] = files.sds(amsua["zenith"], "f4")
        name = files.mwts_name(start)
    for path, (values, _) in datasets.items():
        if "/Lati" in path:
            values[:] = lats
        elif "/Longitude" in path:
            values[:] = amsua["longitude"]
    return files.write_hdf5(folder / name, datasets)


def history_without(data, orbit, folder, **options):
    """Return a history of the two other orbits, each twice. So the orbit that is judged has not been seen."""
    others = [read_orbit(data, each) for each in ORBITS if each != orbit] * 2
    return monitor([write_orbit(folder, amsua, 2 * number, **options) for number, amsua in enumerate(others)])


def found_in(paths, history=None):
    """Return the kind and the channel of every problem but the gaps."""
    problems = monitor_problems(monitor(paths, history=history), gaps=False)
    return set(zip(problems["kind"], problems["channel"], strict=True))


def plant(kind, size, channel):
    """Return a change that plants a fault. Its size is in K, in lines for "stuck", and else a share."""

    def change(kelvin, lats):
        values = kelvin[channel]
        middle = len(values) // 3
        random = np.random.default_rng(0)
        if kind == "missing":
            values[middle // 3 :][: round(size * len(values))] = np.nan
        elif kind == "positions":
            lats[middle // 3 :][: round(size * len(values))] = np.nan
        elif kind == "stuck":
            values[middle : middle + size] = 230
        elif kind == "mean":
            values += size
        elif kind == "stripe":
            values[50::100] += size
        elif kind == "noise":
            values += random.normal(0, size, values.shape)
        elif kind == "striping":
            values += random.normal(0, size, (len(values), 1))

    return change
