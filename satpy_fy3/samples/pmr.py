"""A sample of FY-3G's rain radar."""

from pathlib import Path

import numpy as np

from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.hdf import Writer, calendar, new_file, packed
from satpy_fy3.samples.request import SampleRequest

_FILL, _DRY = -9999.9, -1111
_HEIGHTS = 19_950 - 50 * np.arange(400, dtype=np.float32)
_TIMES = {
    "Year": "i2",
    "Month": "i1",
    "DayOfMonth": "i1",
    "Hour": "i1",
    "Minute": "i1",
    "Second": "i1",
    "MilliSecond": "i2",
}
_LINES_A_CHUNK = 64


def write_pmr(request: SampleRequest) -> Path:
    seconds = request.line_seconds(0.5, 0.715, 3883)
    view = request.orbit.cross_track(seconds, np.linspace(-20, 20, 59))
    earth = Earth(view.lon, view.lat)
    rate = np.where(earth.rain > 0.08, 55 * earth.rain**1.6, 0).astype(np.float32)
    top, wet = np.where(rate > 0, 4000 + 11_000 * earth.rain, np.nan), rate > 0
    path = request.path(seconds[0], f"PMR--_ORB{request.direction}_L2_KuR_MLT_NUL", "5000M_V0.HDF")
    with new_file(path, request, seconds) as out:
        for (name, dtype), column in zip(_TIMES.items(), calendar(view.times).T, strict=False):
            out.file[f"Geo_Fields/{name}"] = column.astype(dtype)
        out.file["Geo_Fields/SatFlag"] = np.zeros(seconds.size, np.uint8)
        floats = {
            "Geo_Fields/Latitude": np.stack([view.lat, view.lat + 0.01], axis=2),
            "Geo_Fields/Longitude": np.stack([view.lon, view.lon], axis=2),
            "SLV/precipRateNearSurface": rate,
            "SLV/zFactorCorrectedNearSurface": _reflectivity(rate),
            "PRE/heightStormTop": top,
            "PRE/localZenithAngle": view.zenith,
        }
        for name, values in floats.items():
            out.file[name] = np.nan_to_num(values, nan=_FILL).astype(np.float32)
        out.file["SLV/qualitySLV"] = np.zeros(rate.shape, np.int32)
        out.file["CSF/typePrecip"] = np.where(wet, 1 + (rate > 10), _DRY).astype(np.int32)
        out.file["PRE/flagPrecip"] = wet.astype(np.int8)
        out.file["PRE/landSurfaceType"] = earth.land.astype(np.int16)
        _put_profiles(out, rate, top)
    return path


def _reflectivity(rate: np.ndarray) -> np.ndarray:
    """Z = 200 R^1.6."""
    return 23.0103 + 16 * np.log10(np.where(rate > 0.04, rate, np.nan))


def _put_profiles(out: Writer, rate: np.ndarray, top: np.ndarray) -> None:
    """Store the profiles. They are always compressed, because each would otherwise take 367 MB."""
    shape, chunk = (*rate.shape, _HEIGHTS.size), (min(_LINES_A_CHUNK, len(rate)), 59, _HEIGHTS.size)
    names = "SLV/precipRate", "SLV/zFactorCorrected", "PRE/height"
    datasets = [out.packed_dataset(name, shape, "f4", chunk) for name in names]
    dry = [packed(np.full(chunk, values, np.float32)) for values in (0, _FILL, _HEIGHTS)]
    for first in range(0, len(rate), _LINES_A_CHUNK):
        lines, contents = slice(first, first + _LINES_A_CHUNK), dry
        if (wet := np.nonzero(rate[lines] > 0))[0].size:
            rates, echoes = np.zeros(chunk, np.float32), np.full(chunk, _FILL, np.float32)
            rates[wet] = rate[lines][wet][:, None] * (2 - 2 * _HEIGHTS / top[lines][wet][:, None]).clip(0, 1)
            echoes[wet] = np.nan_to_num(_reflectivity(rates[wet]), nan=_FILL)
            contents = [packed(rates), packed(echoes), dry[2]]
        for dataset, content in zip(datasets, contents, strict=True):
            dataset.id.write_direct_chunk((first, 0, 0), content)
