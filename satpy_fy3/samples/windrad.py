"""Samples of WindRAD."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from satpy_fy3.samples import sea_echo
from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.hdf import Writer, new_file
from satpy_fy3.samples.orbit import EARTH_RADIUS, View
from satpy_fy3.samples.request import SampleRequest

_VIEWS = 15
_FILL = -9999.9
_LINE_COUNTS = ("Count_Missing", "Count_TimeSeqErr", "Count_CaliErr", "Count_GeolErr")


def write_l1(request: SampleRequest) -> Path:
    code = "WRADC" if request.band == "c" else "WRADK"
    fine = request.line_seconds(0.5, 1.5, 2601)
    path = request.path(fine[0], f"{code}_ORB{request.direction}_L1", "010KM_V0.HDF")
    with new_file(path, request, fine) as out:
        out.file.attrs["Sensor Identification Code"] = np.bytes_(code)
        out.file.attrs["Data Integrity"] = np.zeros(1, np.uint8)
        out.file.attrs["Resampling_lines"] = np.array([fine.size], np.int32)
        out.file.attrs.update({f"{name}_resampling_lines": np.zeros(1, np.int32) for name in _LINE_COUNTS})
        for km, seconds in ((10, fine), (20, fine[::2])):
            for polarization, delay in (("HH", 0), ("VV", 0.2)):
                _put_backscatter(out, request, km, polarization, seconds + delay)
    return path


def write_l2(request: SampleRequest) -> Path:
    seconds = request.line_seconds(0.5, 3, 1101)
    view = _cells(request, seconds, 20)
    earth = Earth(view.lon, view.lat)
    speed, direction = earth.wind
    coast, ice = ndimage.binary_dilation(earth.land), earth.ice > 0.1
    unusable, random = earth.land | ice, request.random()
    path = request.path(seconds[0], f"WRAD-_ORB{request.direction}_L2_OVW_MLT_NUL", "010KM_V0.HDF")
    with new_file(path, request, seconds) as out:
        for group in ("C_band", "Ku_band", "Dual_band"):
            retrieved = np.where(unusable, np.nan, abs(speed + random.normal(0, 0.4, speed.shape)))
            turned = np.where(unusable, np.nan, (direction + random.normal(0, 4, speed.shape)) % 360)
            out.put_coordinates(f"{group}/wvc_lat", f"{group}/wvc_lon", view, 65535.0)
            out.put_counters(f"{group}/day_count", f"{group}/millisecond_count", view.times)
            for name, values in (("wind_speed_selected", retrieved), ("model_speed", np.minimum(speed, 30))):
                out.put(f"{group}/{name}", values, "i2", 32767, (0, 5000), 0.01)
            for name, values in (("wind_dir_selected", turned), ("model_dir", direction)):
                out.put(f"{group}/{name}", values, "i2", 32767, (0, 3600), 0.1)
            out.put(f"{group}/mle", retrieved * 0.002, "i2", 32767, (0, 10000), 1e-5)
            flags = (
                64 | (earth.rain > 0.3) << 9 | (retrieved <= 3) << 11 | (retrieved > 30) << 12 | ice << 14 | coast << 15
            )
            out.put(f"{group}/wvc_quality_flag", flags, "i4", 2**31 - 1, (0, 131071))
    return path


def _cells(request: SampleRequest, seconds: np.ndarray, km: int) -> View:
    across = np.arange(-700 + km / 2, 700, km) * 1e3
    return request.orbit.view(seconds, across / EARTH_RADIUS, np.pi / 2)


def _geometry(request: SampleRequest, seconds: np.ndarray, km: int) -> tuple[np.ndarray, np.ndarray]:
    """Return azimuths towards the satellite, and zenith angles, of a beam that sees each cell ahead and then behind."""
    here, ahead = _cells(request, seconds, km), _cells(request, seconds + 1, km)
    eastward = ((ahead.lon - here.lon + 180) % 360 - 180) * np.cos(np.radians(here.lat))
    heading = np.degrees(np.arctan2(eastward, ahead.lat - here.lat))
    across, views = np.linspace(-1, 1, here.lat.shape[1], dtype="f4")[:, None], np.arange(_VIEWS, dtype="f4")
    # The fan is wider than a true one, which at nadir looks only fore and aft.
    fore = 55 * across + 30 * np.cos(2.4 * (views // 2))
    look = heading[..., None] + np.where(views % 2, 180 - fore, fore)
    return (look + 180) % 360, 36 + views * 5 % 9


def _put_backscatter(out: Writer, request: SampleRequest, km: int, polarization: str, seconds: np.ndarray) -> None:
    view, random = _cells(request, seconds, km), request.random()
    earth = Earth(view.lon, view.lat)
    views = np.rint(_VIEWS - 9 * np.linspace(-1, 1, view.lat.shape[1]) ** 2) + np.zeros(view.lat.shape)
    seen = np.where(np.arange(_VIEWS) < views[..., None], np.float32(1), np.nan)
    azimuth, zenith = _geometry(request, seconds, km)
    sigma0 = _backscatter(earth, request.band, polarization, azimuth, zenith)
    sigma0 += 0.3 * random.standard_normal(sigma0.shape, np.float32)

    group = f"{km}km/Geolocation Fields/{polarization}/"
    out.put_coordinates(f"{group}Latitude", f"{group}Longitude", view, _FILL)
    out.put(f"{group}SensorAzimuth", azimuth * seen, "u2", 65535, (0, 36000), 0.01)
    out.put(f"{group}SensorZenith", zenith * seen, "u2", 65535, (0, 9000), 0.01)
    out.put(f"{group}SeaPercentage", ndimage.uniform_filter(1.0 - earth.land, 5).clip(0, 1), "f4", _FILL, (0, 1))
    group = f"{km}km/Data Fields/{polarization}/"
    out.put(f"{group}Sigma0", sigma0 * seen, "f4", _FILL, (-50.0, 10.0))
    out.put(f"{group}Kpc", (0.05 - sigma0 / 400) * seen, "f4", _FILL, (0.0, 10.0))
    out.put(f"{group}Num_Views", views, "u2", 65535, (0, 15))
    out.put_counters(f"{group}Day_Count", f"{group}Millisecond_Count", view.times)
    out.put(f"{km}km/QA Fields/{polarization}/Quality_Flag", np.zeros(views.shape), "i2", -32767, (0, 0))


def _backscatter(earth: Earth, band: str, polarization: str, azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """Return dB: the sea is brighter in wind and in VV, while ice and land look alike in both polarizations."""
    speed, direction = (part[..., None] for part in earth.wind)
    sea = sea_echo.backscatter(speed, azimuth - direction, zenith) - (3.5 if polarization == "HH" else 0)
    fading = -0.25 * (zenith - 40)
    ice, land = earth.ice[..., None], earth.land[..., None]
    frozen = 10 * np.log10(
        (1 - ice) * 10 ** (sea / 10) + ice * 10 ** (-1.6 + 0.08 * earth.fine[..., None] + fading / 10)
    )
    ground = (-9.5 + 1.2 * earth.broad + 0.5 * earth.fine)[..., None]
    return (np.where(land, ground + fading, frozen) + (band == "ku")).astype(np.float32)
