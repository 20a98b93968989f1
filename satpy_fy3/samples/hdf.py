"""Write HDF5 in NSMC's manner."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import deflate
import h5py
import numpy as np

from satpy_fy3.samples.earth import Earth
from satpy_fy3.samples.orbit import View
from satpy_fy3.samples.request import NOTICE, SampleRequest

_PIECE = 2**15  # values


class Writer:
    def __init__(self, file: h5py.File, request: SampleRequest) -> None:
        self.file, self._request = file, request

    def put(
        self,
        path: str,
        values: np.ndarray,
        dtype: str,
        fill: float,
        valid: tuple[float, float],
        slope: float = 1,
        intercept: float = 0,
    ) -> None:
        """Store physical values, with NaN for missing, as (value - intercept) / slope."""
        stored = _encoded(np.asarray(values), dtype, fill, slope, intercept)
        if self._request.compress:
            dataset = self.packed_dataset(path, stored.shape, dtype, stored.shape)
            dataset.id.write_direct_chunk((0,) * stored.ndim, packed(stored))
        else:
            dataset = self.file.create_dataset(path, data=stored)
        dataset.attrs["FillValue"], dataset.attrs["valid_range"] = np.array([fill]), np.array(valid)
        dataset.attrs["Slope"], dataset.attrs["Intercept"] = np.array([[slope], [intercept]], np.float32)
        dataset.attrs["long_name"] = np.bytes_(path.rpartition("/")[2])
        dataset.attrs["band_name"] = dataset.attrs["units"] = np.bytes_("none")

    def packed_dataset(self, path: str, shape: tuple[int, ...], dtype: str, chunk: tuple[int, ...]) -> h5py.Dataset:
        """Begin a dataset for chunks from `packed`."""
        return self.file.create_dataset(path, shape, dtype, chunks=chunk, compression=1, shuffle=True)

    def put_coordinates(self, latitude: str, longitude: str, view: View, fill: float) -> None:
        self.put(latitude, view.lat, "f4", fill, (-90.0, 90.0))
        self.put(longitude, view.lon, "f4", fill, (-180.0, 180.0))

    def put_geometry(self, group: str, view: View, earth: Earth, altitude: str, joiner: str = "") -> None:
        """Store what every level 1 radiometer has."""
        self.put_coordinates(f"{group}Latitude", f"{group}Longitude", view, 32767.0)
        for body, (zenith, azimuth) in (("Solar", view.sun()), ("Sensor", (view.zenith, view.azimuth))):
            self.put(f"{group}{body}{joiner}Zenith", zenith, "i2", 32767, (0, 18000), 0.01)
            self.put(f"{group}{body}{joiner}Azimuth", azimuth, "i2", 32767, (-18000, 18000), 0.01)
        self.put(group + altitude, earth.altitude, "i2", 32767, (-400, 10000))
        self.put(f"{group}LandSeaMask", earth.land_sea_mask(), "u1", 255, (1, 5))
        self.put(f"{group}LandCover", earth.land_cover(), "u1", 255, (0, 254))

    def put_counters(self, days_path: str, count_path: str, times: np.ndarray) -> None:
        days, milliseconds = counters(times)
        slope = 0.1 if self._request.letter >= "E" else 1
        self.put(days_path, days.reshape(len(days), -1)[:, 0], "u2", 65535, (0, 65534))
        self.put(count_path, milliseconds, "u4", 2**32 - 1, (0, round(86_400_000 / slope)), slope)


def _encoded(values: np.ndarray, dtype: str, fill: float, slope: float, intercept: float) -> np.ndarray:
    """Encode values in pieces that fit in the processor's cache."""
    flat, result = values.ravel(), np.empty(values.size, dtype)
    for first in range(0, values.size, _PIECE):
        piece = flat[first : first + _PIECE]
        if (slope, intercept) != (1, 0):
            piece = (piece - intercept) / slope
        if piece.dtype.kind == "f":
            piece = np.where(np.isnan(piece), fill, piece if dtype[0] == "f" else np.rint(piece))
        result[first : first + _PIECE] = piece
    return result.reshape(values.shape)


def packed(chunk: np.ndarray) -> bytearray:
    """Shuffle and deflate as HDF5 would, several times as fast."""
    planes = chunk.reshape(-1, 1).view(np.uint8).T
    return deflate.zlib_compress(np.stack(list(planes)), 1)


def counters(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return days since noon of 2000-01-01, and milliseconds since the day's noon."""
    days, rest = np.divmod((times - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "ms"), 86_400_000)
    return days, rest


def calendar(times: np.ndarray) -> np.ndarray:
    """Return rows of year, month, day, hour, minute, second, millisecond and day of the year."""
    return np.array([(*t.timetuple()[:6], t.microsecond // 1000, t.timetuple().tm_yday) for t in times.tolist()])


@contextmanager
def new_file(path: Path, request: SampleRequest, seconds: np.ndarray) -> Iterator[Writer]:
    """Begin a file with the global attributes that all products have."""
    text = {"Satellite Name": f"FY-3{request.letter}", "File Name": path.name, "AdditionalAnnotation": NOTICE}
    for which, moment in (("Beginning", request.moment(seconds[0])), ("Ending", request.moment(seconds[-1]))):
        text[f"Observing {which} Date"] = moment.date().isoformat()
        text[f"Observing {which} Time"] = moment.time().isoformat("milliseconds")
    with h5py.File(path, "w") as file:
        file.attrs.update({name: np.bytes_(value) for name, value in text.items()})
        file.attrs["Orbit Number"] = np.array([10_000 + seconds.mean() // request.orbit.period], np.uint32)
        file.attrs["Number Of Scans"] = np.array([seconds.size], np.int32)
        yield Writer(file, request)
