"""Samples of MWRI."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from satpy_fy3.samples import radiance
from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.hdf import Writer, calendar, counters, new_file
from satpy_fy3.samples.orbit import View
from satpy_fy3.samples.request import SampleRequest

# GHz: the card's name for the frequency, and its footprint's number and name.
_CHANNELS = {
    10.65: ("10.7", 1, "Res.1"),
    18.7: ("18.7", 2, "Res.2"),
    23.8: ("23.8", 2, "Approx._Res.2"),
    36.5: ("36.5", 3, "Res.3"),
    89.0: ("89", 4, "Res.4"),
}
_FOOTPRINT_SAMPLES = {1: 7, 2: 5, 3: 3, 4: 1}
# The temperatures' path, the pixels of a line, the geometry's group, and what joins the words of its names.
_SOUNDING_PEAKS = [2400, 2400, 900, 900, 720, 720, 600, 600, 1100, 720, 350, 250]  # hPa
_L1 = {
    "A": ("EARTH_OBSERVE_BT_10_to_89GHz", 240, "", ""),
    "B": ("EARTH_OBSERVE_BT_10_to_89GHz", 254, "", ""),
    "C": ("Data/EARTH_OBSERVE_BT_10_to_89GHz", 254, "Geolocation/", ""),
    "D": ("Calibration/EARTH_OBSERVE_BT_10_to_89GHz", 266, "Geolocation/", "_"),
    "F": ("Window Channel/Calibration/EARTH_OBSERVE_BT", 520, "Window Channel/Geolocation/", "_"),
    "G": ("S1/Data/EARTH_OBSERVE_BT_10_to_89GHz", 492, "S1/Geolocation/", "_"),
    "H": ("Window Channel/Calibration/EARTH_OBSERVE_BT", 520, "Window Channel/Geolocation/", "_"),
}


def write_crm(request: SampleRequest) -> Path:
    seconds, view, earth = _half_orbit(request, 254)
    path = request.path(seconds[0], f"MWRI{request.direction}_ORBT_L2_CRM_MLT_NUL", "012KM_MS.HDF")
    channels = radiance.imager(earth, view.zenith.round())  # The file has whole degrees.
    with new_file(path, request, seconds) as out:
        for frequency, (name, own, label) in _CHANNELS.items():
            for polarization in "VH":
                sharp = channels[frequency, polarization]
                _put_temperatures(
                    out, f"TB before resample/{name}{polarization}_{label}_TB_(Level1)", _blurred(sharp, own)
                )
                for footprint in range(1, min(own, 3) + 1):
                    _put_temperatures(
                        out, f"TB after resample/{name}{polarization}_Res.{footprint}_TB", _blurred(sharp, footprint)
                    )
        _put_crm_geometry(out, view, earth)
    return path


def write_l1(request: SampleRequest) -> Path:
    temperatures_path, pixels, group, joiner = _L1[request.letter]
    seconds, view, earth = _half_orbit(request, pixels)
    channels = [_blurred(sharp, _CHANNELS[ghz][1]) for (ghz, _), sharp in radiance.imager(earth, view.zenith).items()]
    modern = request.letter >= "F"
    if modern:
        path = request.path(
            seconds[0], f"MWRI-_ORB{request.direction}_L1", "7000M_V0.HDF" if request.letter == "G" else "010KM_V0.HDF"
        )
    else:
        path = request.path(seconds[0], f"MWRI{request.direction}_GBAL_L1", "010KM_MS.HDF")
    with new_file(path, request, seconds) as out:
        _put_temperatures(out, temperatures_path, np.stack(channels, axis=2 if modern else 0))
        out.put_geometry(group, view, earth, "DEM", joiner)
        _put_l1_times(out, request.letter, group, view.times)
        if modern:
            _put_sounding_channels(out, request, seconds, pixels)
    return path


def _put_sounding_channels(out: Writer, request: SampleRequest, seconds: np.ndarray, pixels: int) -> None:
    """Store the sounding channels, which look a little further along the track than the window channels."""
    view = request.orbit.conical(seconds + 5, pixels)
    earth, is_g = Earth(view.lon, view.lat), request.letter == "G"
    layers = {peak: radiance.oxygen(earth, peak, view.zenith) for peak in set(_SOUNDING_PEAKS)}
    channels = [layers[peak] for peak in _SOUNDING_PEAKS]
    channels += [radiance.humidity(earth, offset, view.zenith) for offset in (12, 2, 3.4, 7) if is_g]
    top, data = ("S2/", "S2/Data/") if is_g else ("Sounding Channel/", "Sounding Channel/Calibration/")
    _put_temperatures(out, data + "EARTH_OBSERVE_BT" + "_50_to_183GHz" * is_g, np.stack(channels, axis=2))
    out.put_coordinates(f"{top}Geolocation/Latitude", f"{top}Geolocation/Longitude", view, 32767.0)
    out.put_counters(f"{data}Scan_Daycnt", f"{data}Scan_Mscnt", request.orbit.times(seconds))


def _half_orbit(request: SampleRequest, pixels: int) -> tuple[np.ndarray, View, Earth]:
    seconds = request.line_seconds(0.5, 1.6 if request.letter == "G" else 1.77, 1725)
    view = request.orbit.conical(seconds, pixels)
    return seconds, view, Earth(view.lon, view.lat)


def _blurred(temperatures: np.ndarray, footprint: int) -> np.ndarray:
    return ndimage.uniform_filter(temperatures, _FOOTPRINT_SAMPLES[footprint])


def _put_temperatures(out: Writer, path: str, values: np.ndarray) -> None:
    out.put(path, values, "i2", -999, (-32767, 32767), 0.01, 327.68)


def _put_l1_times(out: Writer, letter: str, group: str, times: np.ndarray) -> None:
    if letter in "AB":
        table = np.column_stack([*counters(times), np.zeros((times.size, 2))])
        out.put("Scan_Time_and_Period", table, "f8", -999.0, (0, 86_400_000))
    elif letter == "C":
        out.put_counters("Data/Scan_daycnt", "Data/Scan_mscnt", times)
    else:
        out.put_counters(f"{group}Scan_Daycnt", f"{group}Scan_Mscnt", times[:, None] + np.array([0, 500], "m8[ms]"))


def _put_crm_geometry(out: Writer, view: View, earth: Earth) -> None:
    group = "Geolocation Fields/"
    out.put_coordinates(f"{group}Latidude", f"{group}Longitude", view, 999.9)
    table = calendar(view.times)
    out.put(
        f"{group}Scan_Time_and_Period",
        np.column_stack([table[:, :5], table[:, 5] + table[:, 6] / 1000]),
        "f4",
        -999.0,
        (0, 9999),
    )
    out.put(f"{group}SCANLINE_TIME_QC", np.zeros((len(table), 1)), "i2", 255, (0, 1))
    group = "TB after resample/"
    out.put(f"{group}Landcover_89GHz_Res", earth.land_cover(), "i2", 255, (0, 17))
    out.put(f"{group}Land_sea_Mask_89GHz_Res", earth.land_sea_mask(), "i2", 255, (1, 5))
    out.put(f"{group}DEM_89GHz_Res", earth.altitude, "i2", -32768, (-20000, 20000))
    out.file[f"{group}DEM_89GHz_Res"].attrs["Slope"] = np.array([0.01], np.float32)  # as on the card, though untrue
    sun_zenith, sun_azimuth = view.sun()
    out.put(f"{group}Earth_Incidence_Angle", view.zenith, "i2", -999, (0, 90))
    out.put(f"{group}Earth_ Azimuth_Angle", view.azimuth % 360, "i2", -999, (0, 360))
    out.put(f"{group}Sun_Elevation_Angle", 90 - sun_zenith, "i2", -999, (0, 90))
    out.put(f"{group}Sun_Azimuth_Angle", sun_azimuth % 360, "i2", -999, (0, 360))
