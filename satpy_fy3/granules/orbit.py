"""A GNOS precise-orbit file as samples along y."""

from collections.abc import Iterable

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.formats import limits
from satpy_fy3.formats.sp3 import read_sp3
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.science import frames

_GROUND_TRACK = ("longitude", "latitude", "altitude")


class OrbitGranule(Granule):
    """An SP3 orbit. Text has no index, so the file is parsed when it is opened and its numbers are kept."""

    size_limit = limits.SP3_BYTES

    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return ("ground track",) if field.name in _GROUND_TRACK else ()

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        return {name: self._ground_track() for name in inputs}

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        series = fetched["ground track"] if field.name in _GROUND_TRACK else self._series
        return series[field.name].astype(field.dtype)[:, None]

    def labels(self) -> dict[str, int | str | np.ndarray]:
        return {"satellite": self._satellites}

    @property
    def is_synthetic(self) -> bool:
        return self.attributes["comments"].lower().startswith("synthetic")

    def _inspect(self) -> None:
        orbit = read_sp3(self.source)
        self.source.release()
        self.attributes = dict(orbit.attrs)
        self._frame = declared = self.attributes["coordinate_system"]
        if not frames.is_known(declared):
            self._frame, taken = ("J2000", "J2000") if declared.upper().startswith("IN") else ("ITRF", "Earth-fixed")
            self.warn_once(
                "frame", f"its frame, {declared!r}, is not known; for the ground track it is taken as {taken}"
            )
        self._series = {name: orbit[name].values.ravel() for name in ("clock_bias", "clock_rate") if name in orbit}
        for name in {"position", "velocity"} & set(orbit):
            self._series |= {f"{name}_{axis}": orbit[name].sel(xyz=axis).values.ravel() for axis in "xyz"}
        self._satellites = np.tile(orbit["satellite"].values.astype(object), orbit.sizes["time"])
        self._utc = np.repeat(orbit["utc"].values.astype("M8[us]"), orbit.sizes["satellite"])
        self.times = {swath.name: self._utc for swath in self.file_type.swaths}
        present = [*self._series, *_GROUND_TRACK]
        self.shapes = {
            key: (self._utc.size, 1) for key, field in self.file_type.fields.items() if field.name in present
        }

    def _ground_track(self) -> dict[str, np.ndarray]:
        positions = np.stack([self._series[f"position_{axis}"] for axis in "xyz"], axis=1)
        track = frames.to_geodetic(positions, self._utc, self._frame)
        return dict(zip(_GROUND_TRACK, track, strict=True))
