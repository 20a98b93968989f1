"""Other missions' real observations, wrapped in FY-3 layouts so that they pass through the readers."""

import numpy as np
import xarray as xr
from pyproj import Geod

from satpy_fy3.science.occultation import Event, derive_profile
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


def core_on(amsua, column):
    """Give a place near 15 N, and a warm core of 5 K and 200 km there."""
    lons, lats = amsua["longitude"].values, amsua["latitude"].values
    line = np.nanargmin(abs(lats[:, 15] - 15))
    metres = Geod(ellps="WGS84").inv(lons, lats, *(np.full(lons.shape, each[line, column]) for each in (lons, lats)))[2]
    return lons[line, column], lats[line, column], 5 * np.exp(-((metres / 200e3) ** 2))


def as_crm(folder, cyclone):
    lines, pixels = cyclone["tbh"].shape
    ghz = 89 if cyclone.attrs["nominal_frequency_ghz"] > 80 else 36
    datasets = files.crm(lines, pixels, **{f"{side}{ghz}": cyclone[f"tb{side}"].values for side in "vh"})
    datasets["Geolocation Fields/Latidude"] = sds(cyclone["latitude"], "f4")
    datasets["Geolocation Fields/Longitude"] = sds(cyclone["longitude"], "f4")
    return write_hdf5(folder / files.CRM, datasets)


def occultation(profile, slip=0):
    """Give a COSMIC profile's heights (km), UCAR's densities, and ours from its TEC. `slip` is added from 400 km."""
    known = np.flatnonzero(np.isfinite(profile["altitude"] + profile["calibrated_tec"]))
    known = known[np.argsort(profile["seconds"].values[known])]
    height, tec, seconds, theirs = (
        profile[name].values[known].astype(float) for name in ("altitude", "calibrated_tec", "seconds", "ucar_density")
    )
    radius = files.EQUATOR + 1e3 * float(profile["orbit_altitude"])
    elevation, leo = (
        -np.arccos(np.minimum((files.EQUATOR + 1e3 * height) / radius, 1)),
        np.tile([radius, 0, 0], (height.size, 1)),
    )
    gnss = leo + 25e6 * np.stack([np.sin(elevation), np.cos(elevation), 0 * elevation], axis=1)
    times, phase = (
        np.datetime64("2015-01-01", "us") + (seconds * 1e6).astype("m8[us]"),
        (tec + slip * (height < 400)) / 9.5196,
    )
    return height, theirs, derive_profile(Event(times, leo, gnss, phase, 0 * tec, "WGS84", ("L1", "L2")))
