import datetime as dt

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.science.sphere import distance
from tests import files

HOUR = np.timedelta64(1, "h")
MIDNIGHT = np.datetime64(files.START.date(), "ns")


def sounder(folder, start=files.START, fill=()):
    """Channel 6 is 206 K, at 10 N and 100 E onwards in steps of 0.1 degrees."""
    datasets = files.mwts(start=start)
    for line, pixel in fill:
        datasets["Data/Earth_Obs_BT"][0][5, line, pixel] = 0
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def table(*rows, header="station,time,lon,lat,t (K)"):
    cells = [(name, files.START + dt.timedelta(minutes=minutes), *rest) for name, minutes, *rest in rows]
    return pd.DataFrame(cells, columns=header.split(","))


def placed(folder, start, lons, lats):
    """A sounder's file with a line every 4 s, at positions on (line, pixel)."""
    start = pd.Timestamp(start).to_pydatetime()
    datasets = files.mwts(len(lons), start, pixels=np.shape(lons)[1])
    datasets["Geolocation/Longitude"][0][:] = lons
    datasets["Geolocation/Latitude"][0][:] = lats
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def moved(path, lon, lat):
    """Put the middle of a synthetic swath at a place, with its samples 0.04 degrees apart. It gets winds everywhere."""
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        for name in names:
            if name.endswith("_selected"):
                file[name][:] = 500 + np.arange(file[name].size).reshape(file[name].shape) % 900
            axis = next(
                (
                    axis
                    for axis in ("lon", "lat")
                    if name.lower().endswith((f"wvc_{axis}", f"/{axis}itude", f"/{axis}gitude"))
                ),
                None,
            )
            if axis:
                line, pixel = np.indices(file[name].shape)[:2]
                file[name][:] = lon + (pixel - pixel.mean()) / 25 if axis == "lon" else lat + (line - line.mean()) / 25
    return path


def grid(times, values, name="t", **attrs):
    """A global grid that has one value for each time."""
    axes = {"time": np.array(times, "M8[ns]"), "lat": np.arange(-90, 91, 10.0), "lon": np.arange(0, 360, 10.0)}
    field = np.broadcast_to(np.reshape(values, (-1, 1, 1)), [axis.size for axis in axes.values()]).astype("f4")
    return xr.Dataset({name: (list(axes), field, {"units": "K", **attrs})}, axes)


def nearest(lons, lats, other_lons, other_lats):
    """Give the index of the nearest other place, and its distance."""
    metres = distance(*(np.asarray(each, float)[:, None] for each in (lons, lats)), other_lons, other_lats)
    return metres.argmin(axis=1), metres.min(axis=1)
