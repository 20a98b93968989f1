"""Samples of GNOS orbits and occultations."""

import datetime as dt
from pathlib import Path

import numpy as np
from pyorbital import astronomy

from satpy_fy3.samples.orbit import EARTH_RADIUS, GM, Orbit, turned
from satpy_fy3.samples.request import NOTICE, SampleRequest

_ORBIT_FILE_SECONDS, _ORBIT_STEP = 21_600, 10
_LEAP_SECONDS = [(2009, 1), (2012, 7), (2015, 7), (2017, 1)]
_EVENT_SPACING = 172.8  # 500 a day
# The name's letter: the orbit's radius and the two frequencies.
_CONSTELLATIONS = {"G": (26_560e3, 1575.42e6, 1227.6e6), "B": (27_900e3, 1561.098e6, 1207.14e6)}


def write_orbit(request: SampleRequest) -> Path:
    seconds = request.index * _ORBIT_FILE_SECONDS + np.arange(request.lines or 2160) * _ORBIT_STEP
    path = request.path(seconds[0], "GNOSX_GBAL_L1", "PODXX_MS.SP3")
    path.write_text(sp3_text(request.orbit, seconds), newline="\n")
    return path


def sp3_text(orbit: Orbit, seconds: np.ndarray) -> str:
    """Return an orbit in the specification's form: version a, a bare satellite number, and GPS time."""
    ahead = 14 + sum(orbit.start >= dt.datetime(*date, 1) for date in _LEAP_SECONDS)  # GPS time minus UTC
    position, before, after = (orbit.radius * orbit.axes(seconds - ahead + shift)[0] for shift in (0, -0.5, 0.5))
    epochs = [
        f"{t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.second:11.8f}"
        for t in orbit.times(seconds).tolist()
    ]
    gps = (orbit.start - dt.datetime(1980, 1, 6)).total_seconds() + seconds[0]
    step = seconds[1] - seconds[0] if seconds.size > 1 else _ORBIT_STEP
    days, part_of_day = divmod(gps / 86_400, 1)
    lines = [
        f"#aV{epochs[0]} {seconds.size:7} D     ITRF  FIT SYNT",
        f"## {gps // 604_800:4.0f} {gps % 604_800:15.8f} {step:14.8f} {44_244 + days:5.0f} {part_of_day:15.13f}",
        "+    1     1" + "  0" * 16,
        *["+        " + "  0" * 17] * 4,
        "++         5" + "  0" * 16,
        *["++       " + "  0" * 17] * 4,
        *["%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"] * 2,
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        f"/* {NOTICE}",
        *["/*"] * 3,
    ]
    record = "{}  1{:14.6f}{:14.6f}{:14.6f}{:14.6f}".format
    for epoch, second, km, dm in zip(epochs, seconds, position / 1e3, (after - before) * 10, strict=True):
        lines += [f"*  {epoch}", record("P", *km, 12.5 + 1e-5 * second), record("V", *dm, 0.1)]
    return "\n".join([*lines, "EOF", ""])


def write_occultation(request: SampleRequest) -> Path:
    import netCDF4

    letter, number, setting = "GGB"[request.index % 3], request.index * 7 % 31 + 1, request.index % 2 == 0
    first = round(request.index * _EVENT_SPACING)
    series = _event_series(request, first, letter, setting)
    start = request.moment(first)
    path = request.path(first, "GNOSX_GBAL_L1", f"IE{letter}{number:02}_MS.NC")
    text = {
        "satName": f"FY-3{request.letter}",
        "payName": "GNOS",
        "dataLevel": "L1",
        "dataName": "IE",
        "comment": NOTICE,
    }
    text |= {
        "fileStamp": f"FY3{request.letter}.{start:%Y.%j.%H.%M}.{letter}{number:02}",
        "coordinate": "ECI",
        "exL1qc": "0",
        "exL2qc": "0",
    }
    numbers = dict(zip(("year", "month", "day", "hour", "minute", "second"), start.timetuple(), strict=False))
    numbers |= {
        "dayOfYear": start.timetuple().tm_yday,
        "refsatId": number % 31 + 1,
        "occsatId": number,
        "setting": setting,
        "intref": 0,
    }
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({**text, **{name: np.int32(value) for name, value in numbers.items()}})
        file.createDimension("time", series["Time"].size)
        names = {name: name if request.letter == "C" else name.replace("Gps", "Gnss") for name in series}
        variables = {name: file.createVariable(names[name], values.dtype, ("time",)) for name, values in series.items()}
        for name, variable in variables.items():
            variable[:] = series[name]
    return path


def _event_series(request: SampleRequest, first: int, letter: str, setting: bool) -> dict[str, np.ndarray]:
    gnss_radius, *frequencies = _CONSTELLATIONS[letter]
    if letter == "B" and request.letter >= "E":
        frequencies[1] = 1268.52e6  # B3I
    random = request.random()
    leo, gnss = _geometry(request.orbit, first, gnss_radius, setting, np.radians(random.uniform(-25, 25)))
    leo, gnss = leo[: request.lines], gnss[: request.lines]
    elapsed = np.arange(len(leo), dtype="f4")
    tec = _slant_tec(leo, gnss, request.moment(first))
    series = {"Time": elapsed, "caL1Snr": 600 - 0 * elapsed, "pL2Snr": 300 - 0 * elapsed, "caL2Snr": -999 + 0 * elapsed}
    for name, frequency in zip(("exL1", "exL2"), frequencies, strict=True):
        shared_drift, ambiguity = 9.0 * elapsed, random.uniform(-5, 5)
        series[name] = shared_drift - 40.3 * tec / frequency**2 + ambiguity + random.normal(0, 5e-4, len(leo))
    for body, km in (("Leo", leo / 1e3), ("Gps", gnss / 1e3)):
        speeds = np.gradient(km, axis=0) if len(km) > 1 else 0 * km
        series |= {f"{axis}{body}": km[:, i] for i, axis in enumerate("xyz")}
        series |= {f"{axis}d{body}": speeds[:, i] for i, axis in enumerate("xyz")}
    return series


def _geometry(
    orbit: Orbit, first: int, gnss_radius: float, setting: bool, off_track: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return inertial positions each second, for rays from 8 degrees above the horizontal down to 90 km."""
    seconds = first + np.arange(1200.0)
    sidereal = astronomy.gmst(orbit.times(seconds))
    up, forward = (turned(axis, sidereal) for axis in orbit.axes(seconds))
    # At the first sample the GNSS satellite stands behind and just above the horizontal, or ahead and far below it.
    elevation = np.radians(8 if setting else -26.5)
    apart = np.arccos(orbit.radius / gnss_radius * np.cos(elevation)) - elevation
    sideways = np.cross(up[0], forward[0])
    level = (-1 if setting else 1) * forward[0] * np.cos(off_track) + sideways * np.sin(off_track)
    direction, heading = up[0] * np.cos(apart) + level * np.sin(apart), np.cross(up[0], level)
    angle = np.sqrt(GM / gnss_radius**3) * (seconds - first)[:, None]
    leo, gnss = orbit.radius * up, gnss_radius * (direction * np.cos(angle) + heading * np.sin(angle))
    line = (gnss - leo) / np.linalg.norm(gnss - leo, axis=1, keepdims=True)
    elevations = np.degrees(np.arcsin(np.sum(line * up, axis=1)))
    count = np.count_nonzero(elevations > -26.5 if setting else elevations < 8)
    return leo[:count], gnss[:count]


def _slant_tec(leo: np.ndarray, gnss: np.ndarray, moment: dt.datetime) -> np.ndarray:
    """Return electrons a square metre through a spherical Chapman layer, denser by day and near the equator."""
    line = (gnss - leo) / np.linalg.norm(gnss - leo, axis=1, keepdims=True)
    closest = leo - line * np.sum(leo * line, axis=1, keepdims=True)
    radii = np.linalg.norm(closest, axis=1)
    x, y, z = closest[radii.argmin()] / radii.min()
    right_ascension, _ = astronomy.sun_ra_dec(moment)
    daylight = (1 + x * np.cos(right_ascension) + y * np.sin(right_ascension)) / 2
    peak, peak_height = 1.2e11 + 1.3e12 * daylight**2 * (1 - 0.6 * z**2), 270e3 + 70e3 * daylight * (1 - z**2)
    step = 40e3
    along = np.sum(leo * line, axis=1, keepdims=True) + np.arange(step / 2, 9000e3, step)
    reduced = ((np.hypot(radii[:, None], along) - EARTH_RADIUS - peak_height) / 60e3).clip(-10)
    return step * peak * np.exp((1 - reduced - np.exp(-reduced)) / 2).sum(axis=1)
