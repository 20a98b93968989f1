"""Samples of MWRI's daily maps."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from pyproj import Proj

from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.request import NOTICE, SampleRequest

_Maps = Iterator[tuple[str, np.ndarray]]
_EASE = 25_067.525


def write_daily(request: SampleRequest) -> Path:
    grid, size, maps = _KINDS[request.kind]
    day, period = request.orbit.start + dt.timedelta(days=request.index), "AOAD" if request.letter == "B" else "POAD"
    name = f"FY3{request.letter}_MWRIX_GBAL_L2_{request.kind.upper()}_MLT_{grid}_{day:%Y%m%d}_{period}_{size}_MS.HDF"
    with h5py.File(request.folder / name, "w") as file:
        file.attrs.update(
            {"Satellite Name": np.bytes_(f"FY-3{request.letter}"), "AdditionalAnnotation": np.bytes_(NOTICE)}
        )
        for path, values in maps():
            dataset = file.create_dataset(path, data=values, compression=1 if request.compress else None)
            if request.kind == "lst":
                dataset.attrs.update({"Slope": np.array([0.01], np.float32), "FillValue": np.array([0], np.uint16)})
    return request.folder / name


def _earth(projection: str, left: float, top: float, cell: float, shape: tuple[int, int]) -> Earth:
    """Return the state of the Earth. Cells that are off the Earth get a position in the open Pacific."""
    rows, columns = np.indices(shape) + 0.5
    lon, lat = Proj(projection)(left + cell * columns, top - cell * rows, inverse=True)
    return Earth(np.where(np.isfinite(lat), lon, -150), np.where(np.isfinite(lat), lat, 0))


def _sea_ice() -> _Maps:
    grids = {"north": (3411, -3850e3, 5850e3, (896, 608)), "south": (3412, -3950e3, 4350e3, (664, 632))}
    for pole, (code, left, top, shape) in grids.items():
        earth = _earth(f"EPSG:{code}", left, top, 12.5e3, shape)
        percent = np.select([earth.land, abs(earth.lat) > 88], [120, 110], np.rint(100 * earth.ice)).astype(np.uint8)
        yield from ((f"icecon_{pole}_{node}", percent) for node in ("asc", "des", "avg"))


def _snow() -> _Maps:
    for pole, latitude in (("Northern", 90), ("Southern", -90)):
        earth = _earth(f"+proj=laea +lat_0={latitude} +R=6371228", -360.5 * _EASE, 360.5 * _EASE, _EASE, (721, 721))
        depth = (1.6 * (abs(earth.lat) - 45) + 6 * earth.broad).clip(0, 80)
        for name, values in (("SD", depth), ("SWE", 2.4 * depth)):
            stored = np.where(earth.land & ~earth.ice_sheet, np.rint(values), 255).astype(np.uint8)
            yield from ((f"{name}_{pole}Daily_{node}", stored) for node in "AD")


def _land_temperature() -> _Maps:
    earth = _earth("+proj=cea +lat_ts=30 +R=6371228", -691.5 * _EASE, 293 * _EASE, _EASE, (586, 1383))
    for node, change in (("Ascending", -3), ("Descending", 5)):
        kelvin = np.where(earth.land & _is_seen(earth, node), earth.skin_temperature + change, 0)
        yield f"{node} orbit LST", np.rint(100 * kelvin).astype(np.uint16)


def _of_the_sea(name: str) -> _Maps:
    earth = Earth(*np.meshgrid(np.arange(-179.875, 180, 0.25), np.arange(89.875, -90, -0.25)))
    values = (
        np.rint(100 * earth.skin_temperature).astype(np.int16) if name == "SST" else earth.wind[0].astype(np.float32)
    )
    for node in ("Ascending", "Descending"):
        seen = ~earth.land & (earth.ice == 0) & (earth.rain < 0.2) & _is_seen(earth, node)
        yield f"{name}_{node}", np.where(seen, values, -9999)


def _is_seen(earth: Earth, node: str) -> np.ndarray:
    """Mark the cells that were observed. A day's swaths leave gaps between them."""
    slant = 0.22 * earth.lat * (1 if node == "Ascending" else -1)
    return abs((earth.lon + slant) % (360 / 14) - 180 / 14) * np.cos(np.radians(earth.lat)) < 7


_KINDS = {
    "sic": ("PSG", "012KM", _sea_ice),
    "swe": ("ESD", "025KM", _snow),
    "lst": ("ESD", "025KM", _land_temperature),
    "sst": ("GLL", "025KM", lambda: _of_the_sea("SST")),
    "sws": ("GLL", "025KM", lambda: _of_the_sea("SWS")),
}


def write_soil_moisture(request: SampleRequest) -> Path:
    """Write a product that has no reader of its own. Its names and its scaling are a guess."""
    day = dt.datetime.combine(request.orbit.start, dt.time()) + dt.timedelta(days=request.index)
    earth = _earth("+proj=cea +lat_ts=30 +R=6371228", -691.5 * _EASE, 293 * _EASE, _EASE, (586, 1383))
    wet = 0.22 + 0.07 * earth.broad + 0.015 * earth.fine + 0.05 * np.sin(request.index / 2 + np.radians(6 * earth.lon))
    path = request.folder / f"FY3{request.letter}_MWRIX_GBAL_L2_VSM_MLT_ESD_{day:%Y%m%d}_POAD_025KM_MS.HDF"
    with h5py.File(path, "w") as file:
        file.attrs.update(
            {"Satellite Name": f"FY-3{request.letter}", "Sensor Name": "MWRI", "AdditionalAnnotation": NOTICE}
        )
        for letter, node in (("A", "ascending"), ("D", "descending")):
            stored = np.where(earth.land & ~earth.ice_sheet, 1000 * wet.clip(0.02, 0.5) + 10 * (letter == "D"), -999)
            attrs = {"FillValue": -999, "Slope": 0.001, "Intercept": 0, "units": "cm3/cm3"}
            dataset = file.create_dataset(f"VSM_{letter}", data=stored.astype("i2"), compression="gzip")
            dataset.attrs.update(attrs, long_name=f"soil moisture, {node}")
    return path
