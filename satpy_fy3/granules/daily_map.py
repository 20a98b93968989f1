"""A day's map, on a grid that is known from its product, unless the file has coordinates of its own."""

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from msgspec import structs

from satpy_fy3.catalogue.specs import DatasetSpec, FileTypeSpec, SwathSpec
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.container import Container, NameIndex
from satpy_fy3.formats.times import NAT
from satpy_fy3.geography import gshhg
from satpy_fy3.geography.areas import packaged_area, true_lonlats
from satpy_fy3.granules.generic_datasets import coordinate
from satpy_fy3.granules.generic_grids import Order, indexing_of, order_on, regular_grid
from satpy_fy3.granules.generic_layout import Shape, coordinate_pairs
from satpy_fy3.granules.generic_times import time_arrays, time_paths
from satpy_fy3.granules.granule import Fetched
from satpy_fy3.granules.quality import physical_values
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

    def _values(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        return self._in_order(super()._values(field, fetched), field.swath.name)

    def sample_times(self, key: tuple[str, str]) -> np.ndarray | None:
        times = super().sample_times(key)
        return None if times is None else self._in_order(times, key[0])

    def _in_order(self, values: np.ndarray, swath: str) -> np.ndarray:
        return self._orders[swath].applied_to(values) if swath in self._orders else values

    def _inspect(self) -> None:
        self._orders: dict[str, Order] = {}
        super()._inspect()
        self._compare_period()

    def stored_path(self, field: DatasetSpec) -> str | None:
        return None if field.is_coordinate else super().stored_path(field)

    def _inspect_swath(self, file: Container, index: NameIndex, swath: SwathSpec) -> None:
        fields = [each for each in self.file_type.fields.values() if each.swath is swath and not each.is_coordinate]
        paths = {field: path for field in fields if (path := index.find(field.stored_as, (), ()))}
        if not paths:
            return
        others = _shapes_of(file, [path for path in file.paths() if path not in paths.values()])
        first = next(iter(paths.values()))
        own = self._own_grid(file, swath, first, others)
        stored = file.shape(first) if own else packaged_area(swath.area).shape
        for field, path in paths.items():
            if file.checked_shape(path) != stored:
                raise self._layout_error(
                    f"{path} has the shape {file.shape(path)}, and its grid {swath.area} has {stored}"
                )
            self._fit_shape(field, path, stored, stored)
        shape = own[1].shape if own else stored
        self.shapes |= {field.key: shape for field in (*paths, *self.file_type.coordinates(swath))}
        self.times[swath.name] = np.full(shape[0], NAT)
        self._find_times(file, paths, [path for path, its in others.items() if its == stored])
        if own:
            area, self._orders[swath.name] = own
            self.file_type = _on_area(self.file_type, swath.name, area)
        else:
            maps = [self._values(field, {path: file.stored(path)}) for field, path in paths.items()]
            self._check_orientation(swath, maps)

    def _find_times(self, file: Container, paths: Mapping[DatasetSpec, str], alike: Sequence[str]) -> None:
        arrays = time_arrays(file, alike)
        found = {field.key: time_paths(arrays, path) for field, path in paths.items()}
        self.sample_time_paths = {**self.sample_time_paths, **{key: each for key, each in found.items() if each}}

    def _own_grid(
        self, file: Container, swath: SwathSpec, path: str, shapes: Mapping[str, Shape]
    ) -> tuple[str, Order] | None:
        """Return the area that the file's own coordinates give a map, and the order of its cells."""
        shape = file.checked_shape(path)
        forms = (shape, shape), (shape[1:], shape[:1]), (shape[:1], shape[1:])
        pairs = [pair for pair in coordinate_pairs(shapes, file.attributes) if tuple(map(shapes.get, pair)) in forms]
        for pair in pairs if len(shape) == 2 else ():
            lons, lats = (
                physical_values(coordinate(axis, swath, each), file.stored(each), self.warn_once)
                for axis, each in zip(("longitude", "latitude"), pair, strict=True)
            )
            if lats.ndim == 1:
                lons, lats = np.meshgrid(lons, lats, indexing=indexing_of(file, path, pair, shape, self.warn_once))
            usual = cell_places(swath.area)
            if shape == usual[0].shape and (order := order_on(usual, lons, lats)):
                return swath.area, order
            if grid := regular_grid(lons, lats):
                return grid
        if pairs:
            self.warn_once("grid", f"its {pairs[0][1]} and {pairs[0][0]} describe no grid, so {swath.area} is used")
        return None

    def _check_orientation(self, swath: SwathSpec, maps: Sequence[np.ndarray]) -> None:
        if cause := misfit(np.fmax.reduce(maps), far_from(swath.area, swath.surface)):
            raise self._layout_error(f"does not fit the land and sea of its grid {swath.area}: {cause}")

    def _check_is_this_product(self) -> None:
        if not self.times:
            raise self._layout_error("is another product than its name says: it has none of this one's maps")

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        return self.name_info["start_time"], self.name_info["start_time"] + dt.timedelta(days=1, seconds=-1)


def _shapes_of(file: Container, paths: Sequence[str]) -> dict[str, Shape]:
    shapes = {}
    for path in paths:
        with suppress(FormatError):  # The reader does not need these arrays, so a bad one does no harm.
            shapes[path] = file.checked_shape(path)
    return shapes


@lru_cache(maxsize=16)
def _on_area(kind: FileTypeSpec, name: str, area: str) -> FileTypeSpec:
    """Return a file type whose map of some name has another area. Files that are alike share it."""
    swaths = {each.name: structs.replace(each, area=area) if each.name == name else each for each in kind.swaths}
    fields = {key: structs.replace(field, swath=swaths[field.swath.name]) for key, field in kind.fields.items()}
    return structs.replace(kind, swaths=tuple(swaths.values()), fields=fields)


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
