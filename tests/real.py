"""Other missions' real observations, wrapped in FY-3 layouts so that they pass through the readers."""

import numpy as np
import xarray as xr

from tests import files
from tests.files import sds, write_hdf5


def opened(data, name):
    return xr.load_dataset(data / "real" / name, decode_timedelta=False)


def as_windrad(folder, ascat, turn=0):
    datasets = {"Latitude": sds(ascat["latitude"], "f4"), "Longitude": sds(ascat["longitude"], "f4")}
    datasets["Day_Count"], datasets["Millisecond_Count"] = files.counters(ascat.sizes["row"])
    datasets["Sigma0"], datasets["SensorZenith"] = sds(ascat["sigma0"], "f4"), sds(ascat["incidence"], "f4")
    datasets["SensorAzimuth"] = sds((ascat["azimuth"] + turn) % 360, "f4")
    datasets["SeaPercentage"] = sds(1 - ascat["land_fraction"].max("beam"), "f4")
    return write_hdf5(folder / files.WINDRAD, {f"20km/VV/{name}": each for name, each in datasets.items()})


def as_mwts(folder, amsua, added=0):
    """AMSU-A's channel 7 is MWTS's 6."""
    datasets = files.mwts(amsua.sizes["scan"], pixels=30, step=8)
    datasets["Geolocation/Latitude"][0], datasets["Geolocation/Longitude"][0] = (
        amsua["latitude"].values,
        amsua["longitude"].values,
    )
    datasets["Geolocation/SensorZenith"] = sds(amsua["zenith"], "f4")
    datasets["Data/Earth_Obs_BT"][0][5] = np.nan_to_num(amsua["temperature"].sel(channel=7) + added) * 100
    return write_hdf5(folder / files.MWTS, datasets)
