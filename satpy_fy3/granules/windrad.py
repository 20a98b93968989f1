"""A WindRAD L1 file, with the winds that are retrieved from it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.errors import FormatError
from satpy_fy3.geography import gshhg
from satpy_fy3.granules.granule import Fetched
from satpy_fy3.granules.swath import SwathGranule
from satpy_fy3.science import winds

_VIEWS = ("sigma0", "satellite_zenith_angle", "satellite_azimuth_angle")
_WINDS_OF = "winds of "
_MIN_SEA = 0.98


class WindradGranule(SwathGranule):
    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return super().inputs(field) if field.stored_as else (_WINDS_OF + field.swath.name,)

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        return {name: each for part in self.fetch_each(list(inputs)) for name, each in part.items()}

    def fetch_each(self, inputs: Sequence[str]) -> Iterator[Fetched]:
        if stored := [name for name in inputs if not name.startswith(_WINDS_OF)]:
            yield from super().fetch_each(stored)
        for name in (name for name in inputs if name not in stored):
            yield {name: self._winds(self.swath_named(name.removeprefix(_WINDS_OF)))}

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        if field.stored_as:
            return super().decode(field, fetched)
        return getattr(fetched[self.inputs(field)[0]], field.name.split("_")[2]).astype(field.dtype)

    def stored_path(self, field: DatasetSpec) -> str | None:
        return super().stored_path(field) if field.stored_as else None

    def notes_on(self, field: DatasetSpec) -> dict[str, str]:
        if field.stored_as:
            return {}
        notes = {"azimuth_sense": winds.UNKNOWN, "wind_background": "given" if self.options.backgrounds else "none"}
        with suppress(FormatError):  # reading the winds reports it
            notes["azimuth_sense"] = self._azimuth_sense(field.swath)
        warning = "" if self.options.backgrounds else " With no background wind, directions may be reversed."
        return {**notes, "comment": f"Retrieved with CMOD5.N, and not calibrated.{warning}"}

    def _inspect(self) -> None:
        super()._inspect()
        self._senses: dict[str, str] = {}
        for field in (field for field in self.file_type.fields.values() if not field.stored_as):
            if all(self.file_type.sibling(field.swath, name).key in self.shapes for name in _VIEWS):
                self.shapes[field.key] = self.swath_shape(field.swath)

    def _read(self, swath: SwathSpec, *names: str) -> list[np.ndarray]:
        """Read datasets, with the views on the last axis."""
        arrays = self.read(self.file_type.sibling(swath, name) for name in names)
        return [np.moveaxis(each, 0, 2) if each.ndim == 3 else each for each in arrays]

    def _azimuth_sense(self, swath: SwathSpec) -> str:
        if swath.name not in self._senses:
            geometry = self._read(swath, "longitude", "latitude", "satellite_azimuth_angle")
            self._senses[swath.name] = winds.azimuth_sense(*geometry)
        return self._senses[swath.name]

    def _winds(self, swath: SwathSpec) -> winds.Winds:
        lons, lats, sigma0, incidence, azimuth = self._read(swath, "longitude", "latitude", *_VIEWS)
        background = None
        if self.options.backgrounds:
            from satpy_fy3.granules.wind_background import background_towards

            background = background_towards(self, lons, lats, self.times[swath.name])
        if (sense := self._azimuth_sense(swath)) == winds.UNKNOWN:
            self.warn_once("azimuth", "its geometry fits neither sense of the azimuth, so the winds have no direction")
        south, north = gshhg.ICE_FREE_LATITUDES
        cold = (lats <= south) | (lats >= north)
        return winds.retrieve(
            winds.Backscatter(sigma0, incidence, azimuth, sense, self._land(swath, lons, lats), cold), background
        )

    def _land(self, swath: SwathSpec, lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
        """Mark land by the file's sea fraction, and by GSHHG where the file has none."""
        has_fraction = self.file_type.sibling(swath, "sea_fraction").key in self.shapes
        fraction = self._read(swath, "sea_fraction")[0] if has_fraction else np.full(lons.shape, np.nan)
        land, unknown = fraction < _MIN_SEA, np.isnan(fraction) & np.isfinite(lons + lats)
        if unknown.any():
            from scipy.ndimage import binary_dilation

            land |= unknown & binary_dilation(np.isfinite(lons + lats) & (gshhg.surface_type(lons, lats) != gshhg.SEA))
        return land
