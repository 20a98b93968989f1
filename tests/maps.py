"""Replicas of level 2 maps, points and profiles."""

import datetime as dt

import netCDF4
import numpy as np
import pandas as pd

from tests.files import sds, write_hdf5

DAY = pd.Timestamp("2025-10-31")
LONS = np.arange(-180, 180, 2.0)
LATS = np.arange(88, -90, -2.0)
BUOY = pd.DataFrame({"name": ["buoy"], "lon": [140.0], "lat": [30.0]})
SPEED = "wind_speed_selected"


def header(start, end, satellite="FY-3E"):
    attrs = {"Satellite Name": satellite}
    for word, time in (("Beginning", start), ("Ending", end)):
        attrs |= {f"Observing {word} Date": f"{time:%Y-%m-%d}", f"Observing {word} Time": f"{time:%H:%M:%S}.000"}
    return attrs


def speed_at(lons, lats):
    """It differs from cell to cell, and is 12.2 at BUOY."""
    return 10 + lats / 37.5 + lons % 360 / 100


def write_map(folder, datasets, node="A", day=DAY, **attrs):
    name = f"FY3E_WRAD-_ORB{node}_L2_OVW_MLT_GLL_{day:%Y%m%d}_POAD_025KM_V0.HDF"
    return write_hdf5(folder / name, datasets, header(day, day + dt.timedelta(seconds=86399)) | attrs)


def daily_wind(folder, node="A", more=0, day=DAY, is_timed=True):
    """The local time is 16:00 ascending and 04:00 descending, so BUOY is seen at 06:40 and 18:40 UTC."""
    lons, lats = np.meshgrid(LONS, LATS)
    datasets = {
        "Ku_band/wind_dir_selected": sds(np.full(lons.shape, 90), "f4", Units="degree"),
        "Ku_band/grid_lon": sds(lons, "f4"),
        "Ku_band/grid_lat": sds(lats, "f4"),
        f"Ku_band/{SPEED}": sds(speed_at(lons, lats) + more, "f4", Units="m s-1", Long_Name="Wind speed"),
    }
    if is_timed:
        hours = ({"A": 16, "D": 4}[node] - lons / 15) % 24
        noon = pd.Timestamp("2000-01-01 12:00")
        days, seconds = np.divmod(np.rint((day - noon).total_seconds() + 3600 * hours), 86400)
        datasets["Ku_band/day_count"] = sds(days, "u2")
        datasets["Ku_band/millisecond_count"] = sds(1000 * seconds, "u4")
    return write_map(folder, datasets, node, day)


def daily_sst(folder, day=15):
    """FY-3D's Pacific is 300 K ascending and 297 K descending."""
    layers = {}
    for node, kelvin in (("Ascending", 300), ("Descending", 297)):
        stored = np.full((720, 1440), -9999)
        stored[320:400, 120:240] = 100 * kelvin
        layers[f"SST_{node}"] = sds(stored, "i2")
    return write_hdf5(folder / f"FY3D_MWRIX_GBAL_L2_SST_MLT_GLL_201901{day}_POAD_025KM_MS.HDF", layers)


def points(folder, start, is_timed=True):
    """Eleven points, ten minutes and one degree apart. The speed counts them from 0."""
    number = np.arange(11.0)
    datasets = {"lon": sds(100 + number, "f4"), "lat": sds(number, "f4"), "ws": sds(number, "f4", units="m/s")}
    if is_timed:
        datasets["time"] = sds(600 * number, "f8", units=f"seconds since {start}")
    name = f"FY3E_GNOSR_ORBT_L2_SWS_MLT_NUL_{start:%Y%m%d_%H%M}_COMBV0.HDF"
    return write_hdf5(folder / name, datasets, header(start, start + dt.timedelta(minutes=100)))


def profile(folder, prn, bending_levels, levels):
    path = folder / f"FY3D_GNOSX_GBAL_L2_ATP_MLT_NUL_20250101_0139_G{prn:02}XX_MS.NC"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"lat": float(prn), "lon": 140.0})
        file.setncatts({"year": 2025, "month": 1, "day": 1, "hour": 1, "minute": 39, "second": prn})
        for name, size in (("Bend_ang", bending_levels), ("Temp", levels), ("Pres", levels)):
            file.createDimension(f"of_{name}", size)
            file.createVariable(name, "f8", (f"of_{name}",))[:] = np.linspace(288, 216, size)
    return path
