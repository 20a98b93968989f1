"""Samples of MWTS and MWHS."""

from pathlib import Path

import numpy as np

from satpy_fy3.samples import radiance
from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.hdf import Writer, calendar, new_file
from satpy_fy3.samples.orbit import View
from satpy_fy3.samples.request import SampleRequest

# Where each channel peaks, in hPa. Past 1000, the surface shows through.
_MWTS1_PEAKS = [2400, 600, 240, 85]
_MWTS2_PEAKS = [2400, 1600, 870, 600, 370, 240, 170, 85, 50, 23, 11, 5, 2.6]
_MWTS3_PEAKS = [5000, 9000, 2400, 1600, 870, 720, 600, 490, 370, 240, 170, 85, 50, 23, 11, 5, 2.6]
_MWHS_OXYGEN_PEAKS = [25, 60, 100, 250, 350, 900, 1100, 1800]
_MWHS_HUMIDITY_OFFSETS = [1, 1.8, 3, 4.5, 7]


def write_mwts(request: SampleRequest) -> Path:
    if request.letter in "AB":
        return _write_mwts1(request)
    modern = request.letter >= "E"
    seconds = _line_seconds(request)
    scan_angles = np.linspace(-53.35, 53.35, 98) if modern else np.linspace(-49.5, 49.5, 90)
    view, earth, temperatures = _sounding(request, seconds, scan_angles, _MWTS3_PEAKS if modern else _MWTS2_PEAKS)
    path = _path(request, seconds, "MWTS", "033KM")
    with new_file(path, request, seconds) as out:
        out.put_geometry("Geolocation/", view, earth, "Altitude" if modern else "DEM")
        out.put("Data/Earth_Obs_BT", temperatures, "u2", 0, (5000, 35000), 0.01)
        if request.letter == "C":
            _put_fy3c_lines(out, view, scan_angles)
        else:
            out.put_counters("Geolocation/Scnlin_daycnt", "Geolocation/Scnlin_mscnt", view.times)
        if modern:
            out.put("QA/Quality_Flag_Scnlin", np.zeros(seconds.size), "u2", 65535, (0, 65534))
            out.put("QA/QA_Flag_Process", np.zeros(temperatures.shape), "u2", 65535, (0, 65534))
            out.put("QA/QA_Score", np.full(temperatures.shape, 100), "u1", 255, (0, 100))
    return path


def write_mwhs(request: SampleRequest) -> Path:
    seconds = _line_seconds(request)
    view, earth, temperatures = mwhs(request, seconds)
    path = _path(request, seconds, "MWHS", "015KM")
    with new_file(path, request, seconds) as out:
        out.put_geometry("Geolocation/", view, earth, "Altitude" if request.letter >= "E" else "DEM")
        if request.letter == "C":
            for name in ("DEM", "LandSeaMask"):
                out.file.move(f"Geolocation/{name}", f"Data/{name}")
        out.put("Data/Earth_Obs_BT", temperatures, "f4", 65535.0, (90, 340))
        out.put_counters("Geolocation/Scnlin_daycnt", "Geolocation/Scnlin_mscnt", view.times)
    return path


def mwts2(request: SampleRequest, seconds: np.ndarray) -> tuple[View, Earth, np.ndarray]:
    return _sounding(request, seconds, np.linspace(-49.5, 49.5, 90), _MWTS2_PEAKS)


def mwhs(request: SampleRequest, seconds: np.ndarray) -> tuple[View, Earth, np.ndarray]:
    view, earth, oxygen = _sounding(request, seconds, np.linspace(-53.35, 53.35, 98), _MWHS_OXYGEN_PEAKS)
    humidity = [radiance.humidity(earth, offset, view.zenith) for offset in _MWHS_HUMIDITY_OFFSETS]
    windows = radiance.window(earth, 89.0, "H"), radiance.window(earth, 89.0, "V") - 25 * earth.rain
    return view, earth, np.stack([windows[0], *oxygen, windows[1], *humidity])


def _write_mwts1(request: SampleRequest) -> Path:
    seconds = request.line_seconds(1, 16, 390)
    view, earth, temperatures = _sounding(request, seconds, np.linspace(-48.3, 48.3, 15), _MWTS1_PEAKS)
    path = _path(request, seconds, "MWTS", "060KM")
    with new_file(path, request, seconds) as out:
        out.put_geometry("", view, earth, "Height")
        out.put("Earth_Obs_BT", temperatures, "f4", -999.0, (50, 350))
        out.put_counters("Scnlin_daycnt", "Scnlin_mscnt", view.times)
        out.put("Scnlin", np.arange(seconds.size) + 1, "u2", 65535, (0, 65534))
        out.put("scnlin_qc", np.zeros(seconds.size), "u2", 65535, (0, 65534))
        out.put("pixel_qc", np.zeros(view.lat.shape), "u2", 65535, (0, 65534))
    return path


def _line_seconds(request: SampleRequest) -> np.ndarray:
    """Return a whole orbit and two minutes more, or from FY-3E on, half an orbit."""
    return request.line_seconds(0.5, 8 / 3, 1145) if request.letter >= "E" else request.line_seconds(1, 8 / 3, 2330)


def _path(request: SampleRequest, seconds: np.ndarray, instrument: str, sampling: str) -> Path:
    if request.letter >= "E":
        return request.path(seconds[0], f"{instrument}-_ORB{request.direction}_L1", f"{sampling}_V0.HDF")
    return request.path(seconds[0], f"{instrument}X_GBAL_L1", f"{sampling}_MS.HDF")


def _sounding(
    request: SampleRequest, seconds: np.ndarray, scan_angles: np.ndarray, peaks: list
) -> tuple[View, Earth, np.ndarray]:
    view = request.orbit.cross_track(seconds, scan_angles)
    earth = Earth(view.lon, view.lat)
    temperatures = np.stack([radiance.oxygen(earth, peak, view.zenith) for peak in peaks])
    random = request.random()
    temperatures = temperatures + random.normal(0, 0.2, temperatures.shape)
    if request.degrade:
        noisy, striped, failed = np.argsort([abs(np.log(peak / 150)) for peak in peaks])[:3]
        temperatures[noisy] += random.normal(0, 0.4, temperatures.shape[1:]) * (request.index >= 4)
        temperatures[striped] += random.normal(0, 0.3, (seconds.size, 1)) * (request.index >= 5)
        if request.index >= 7:
            temperatures[failed] = 230
    return view, earth, temperatures


def _put_fy3c_lines(out: Writer, view: View, scan_angles: np.ndarray) -> None:
    lines = view.times.size
    out.put("Data/Time", calendar(view.times).ravel(), "i4", -99, (0, 10000))
    out.put("Data/ScnlinNumber", np.arange(lines) + 1, "u2", 65535, (0, 65535))
    out.put("Data/Earth_Obs_Angle", np.tile(90 + scan_angles, (lines, 1)), "f4", 65535, (39, 140))
    out.file["Data/Earth_Obs_Angle"].attrs["Slope"] = np.full(7, 0.01, np.float32)  # as on the card, though untrue
    # A stretch that is flagged but usable: reference coefficients, located by TLE, the Moon in view.
    out.put("Data/Quality_Flag_Scnlin", np.where(np.arange(lines) // 20 == 50, 121, 0), "u2", 9999, (0, 1991))
    out.put("Data/Quality_Flag_Channels", np.zeros(lines), "u2", 9999, (0, 1991))
