"""A day's map, on a grid that the file does not describe."""

import datetime as dt
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.formats.container import Container, NameIndex
from satpy_fy3.formats.times import NAT
from satpy_fy3.geography import gshhg
from satpy_fy3.geography.areas import packaged_area, true_lonlats
from satpy_fy3.granules.granule import Fetched
from satpy_fy3.granules.swath import SwathGranule
from satpy_fy3.science.orientation import misfit


class DailyMapGranule(SwathGranule):
    """A daily map. Its rows act as scan lines without times, and its coordinates come from its area."""

    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return () if field.is_coordinate else super().inputs(field)

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        if field.is_coordinate:
            return cell_places(field.swath.area)[field.rule == "latitude"].copy()
        return super().decode(field, fetched)

    def stored_path(self, field: DatasetSpec) -> str | None:
        return None if field.is_coordinate else super().stored_path(field)

    def _inspect_swath(self, file: Container, index: NameIndex, swath: SwathSpec) -> None:
        shape, fields = (
            packaged_area(swath.area).shape,
            [each for each in self.file_type.fields.values() if each.swath is swath],
        )
        paths = {
            field: path for field in fields if not field.is_coordinate and (path := index.find(field.stored_as, (), ()))
        }
        for field, path in paths.items():
            if file.checked_shape(path) != shape:
                raise self._layout_error(
                    f"{path} has the shape {file.shape(path)}, and its grid {swath.area} has {shape}"
                )
            self._fit_shape(field, path, shape, shape)
        if paths:
            self.shapes |= {field.key: shape for field in self.file_type.coordinates(swath)}
            self.times[swath.name] = np.full(shape[0], NAT)
            self._check_orientation(
                swath, [self._values(field, {path: file.stored(path)}) for field, path in paths.items()]
            )

    def _check_orientation(self, swath: SwathSpec, maps: Sequence[np.ndarray]) -> None:
        if cause := misfit(np.fmax.reduce(maps), far_from(swath.area, swath.surface)):
            raise self._layout_error(f"does not fit the land and sea of its grid {swath.area}: {cause}")

    def _check_is_this_product(self) -> None:
        if not self.times:
            raise self._layout_error("is another product than its name says: it has none of this one's maps")

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        return self.name_info["start_time"], self.name_info["start_time"] + dt.timedelta(days=1, seconds=-1)


@lru_cache(maxsize=16)
def cell_places(area: str) -> tuple[np.ndarray, np.ndarray]:
    lons, lats = true_lonlats(packaged_area(area))
    on_earth = np.isfinite(lons) & (abs(lats) <= 90)
    return np.where(on_earth, lons, np.nan).astype(np.float32), np.where(on_earth, lats, np.nan).astype(np.float32)


@cache
def far_from(area: str, surface: str) -> np.ndarray:
    """Mark the cells that are far from all land, or far from all sea."""
    from scipy.ndimage import binary_erosion

    lons, lats = cell_places(area)
    other = gshhg.surface_type(lons, lats) == (gshhg.SEA if surface == "land" else gshhg.LAND)
    return binary_erosion(other & np.isfinite(lats), iterations=2)
