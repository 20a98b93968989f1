"""One swath of many granules as lazy arrays, joined along y."""

import hashlib
import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import cast

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.typing import Key
from pyresample.geometry import AreaDefinition, SwathDefinition
from satpy.coords import add_crs_xy_coords
from satpy.readers import pmw_channels_definitions as pmw

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS, DatasetSpec, SwathSpec
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.formats.times import NAT
from satpy_fy3.granules.collection import warn_skipped
from satpy_fy3.granules.granule import (
    Fetched,
    Granule,
    field_attributes,
    granule_attributes,
    line_coordinates,
    notes_on,
    widest_first,
)
from satpy_fy3.workarounds import UnsafeRowsPerScan

FREQUENCY_TYPES = dict(
    zip(FREQUENCY_KEYS, (pmw.FrequencyRange, pmw.FrequencyDoubleSideBand, pmw.FrequencyQuadrupleSideBand), strict=True)
)
_AXES = ("longitude", "latitude")
_LARGEST_GOOD_BLOCK = 40


def with_frequency_types(attrs: Entries) -> Attributes:
    return {key: FREQUENCY_TYPES[key](*value) if key in FREQUENCY_TYPES else value for key, value in attrs.items()}


def grid_coordinates(area: AreaDefinition) -> xr.Coordinates:
    return add_crs_xy_coords(xr.DataArray(da.empty(area.shape), dims=("y", "x")), area).coords


class JoinedSwath:
    """One swath of many granules. Each granule is one chunk, and each stored array is read by one task."""

    def __init__(self, swaths: Mapping[Granule, SwathSpec], skip_bad_files: bool) -> None:
        """`swaths` has the swath to take from each granule, in time order."""
        self._swaths = swaths
        self._skip = skip_bad_files
        expected = [granule for granule, swath in swaths.items() if granule.file_type.has_swath(swath.name)]
        times = {granule: self._line_times(granule) for granule in expected}
        self._times = {granule: lines for granule, lines in times.items() if lines.size}
        self._granules = list(self._times)
        self._swath = swaths[self._granules[0]]
        self._absent = [granule for granule in expected if granule not in self._times]
        self._identities = [_digest(g.source.token, g.file_type.name, g.options, self._skip) for g in self._granules]

    def dataset(self, name: str) -> xr.DataArray:
        """Return a dataset with its area, coordinates and attributes."""
        for granule in self._granules + self._absent:
            if self._key(granule, name) not in granule.shapes:
                warn(granule.source, f"has no {name}; its lines are missing in that dataset")
        array = self._array(name)
        fields = self._fields(name)
        array.attrs |= {**self._attributes, **notes_on(fields)}
        for granule, field in fields.items():
            if not field.swath.is_placed:
                warn(granule.source, f"{name} has no area, because {field.swath.unusable}")
                return array
        return array.assign_coords(self._coordinates).assign_attrs(area=self.area)

    @cached_property
    def area(self) -> SwathDefinition | AreaDefinition:
        if self._swath.area:
            from satpy_fy3.geography.areas import packaged_area

            return packaged_area(self._swath.area)
        lons, lats = (self._array(name + self._swath.suffix) for name in _AXES)
        block = rows_per_scan(np.concatenate(list(self._times.values())))
        for array, name in ((lons, "longitude"), (lats, "latitude")):
            # pyresample searches within twice this resolution.
            array.attrs |= {"name": name, "resolution": self._swath.search_radius / 2}
            array.attrs["rows_per_scan"] = block
        area = SwathDefinition(lons, lats)
        area.name = self._swath.name  # type: ignore[attr-defined]
        return area

    @cached_property
    def _coordinates(self) -> xr.Coordinates:
        if isinstance(self.area, AreaDefinition):
            return grid_coordinates(self.area)
        lines = line_coordinates(self._granules, list(self._times.values()))
        crs = add_crs_xy_coords(xr.DataArray(self.area.lons.data, dims=("y", "x")), self.area).coords["crs"]
        return xr.Coordinates({**lines, "crs": crs.variable})

    @cached_property
    def _attributes(self) -> Attributes:
        return granule_attributes(self._granules)

    def _line_times(self, granule: Granule) -> np.ndarray:
        """Return a granule's line times.

        One that lacks this swath gets as many blank lines as its other swaths have.
        """
        wanted = self._swaths[granule]
        if wanted.name in granule.times:
            return granule.times[wanted.name]
        alike = [swath for swath in granule.swaths if swath.resolution == wanted.resolution]
        return np.full(granule.times[alike[0].name].size if alike else 0, NAT)

    def _key(self, granule: Granule, name: str) -> tuple[str, str]:
        """Return a dataset's key in a granule. The names of the coordinates end in the suffix of its own swath."""
        swath = self._swaths[granule]
        axis = name.removesuffix(self._swath.suffix)
        if axis in _AXES and granule.file_type.has_swath(swath.name):
            name = axis + granule.swath_named(swath.name).suffix
        return swath.name, name

    def _fields(self, name: str) -> dict[Granule, DatasetSpec]:
        keys = {granule: self._key(granule, name) for granule in self._granules}
        return {granule: granule.file_type.fields[key] for granule, key in keys.items() if key in granule.shapes}

    def _array(self, name: str) -> xr.DataArray:
        having = self._fields(name)
        fields = widest_first(having.values())
        *views, _, width = next(granule.shapes[field.key] for granule, field in having.items())
        array_name = f"fy3-{name}-{_digest([field.key for field in having.values()], *self._identities)}"
        tasks, heights = dict[Key, Task](), list[int]()
        for identity, (granule, times) in zip(self._identities, self._times.items(), strict=True):
            key = self._key(granule, name)
            for lines in (
                granule.pieces(granule.file_type.fields[key]) if key in granule.shapes else [slice(0, times.size)]
            ):
                chunk = _Chunk(granule, key, fields[0], (*views, lines.stop - lines.start, width), self._skip, lines)
                fetches = {f"fy3-read-{_digest(identity, stored)}": stored for stored in chunk.inputs()}
                tasks |= {task: Task(task, partial(chunk.fetch, stored)) for task, stored in fetches.items()}
                chunk_key = cast(Key, (array_name, *[0] * len(views), len(heights), 0))
                tasks[chunk_key] = Task(chunk_key, chunk.assemble, *map(TaskRef, fetches))
                heights.append(lines.stop - lines.start)
        chunks = (*((size,) for size in views), tuple(heights), (width,))
        graph = HighLevelGraph.from_collections(array_name, tasks)
        data = da.Array(graph, array_name, chunks, meta=np.empty((0,) * len(chunks), fields[0].dtype))
        attrs = with_frequency_types(field_attributes(fields))
        return xr.DataArray(
            xr.Variable((fields[0].layers or self._swath.layers, "y", "x")[-len(chunks) :], data, attrs)
        )


class _Chunk:
    """One granule's part of one dataset, in the type and with the fill value of `template`."""

    def __init__(
        self,
        granule: Granule,
        key: tuple[str, str],
        template: DatasetSpec,
        shape: tuple[int, ...],
        skip: bool,
        lines: slice,
    ) -> None:
        self._lines = lines
        self._granule, self._template, self._shape, self._skip = granule, template, shape, skip
        self._field = granule.file_type.fields[key] if key in granule.shapes else None

    def inputs(self) -> tuple[str, ...]:
        return self._granule.inputs(self._field) if self._field and not self._field.in_pieces else ()

    def fetch(self, stored: str) -> Fetched | None:
        try:
            return self._granule.fetch([stored])
        except FormatError as error:
            self._skip_or_raise(error)
            return None

    def assemble(self, *fetched: Fetched | None) -> np.ndarray:
        if self._field and None not in fetched:
            try:
                values = self._values(self._field, {k: v for part in fetched for k, v in (part or {}).items()})
            except FormatError as error:
                self._skip_or_raise(error)
            else:
                if self._field is self._template or not self._field.is_integer:
                    return values
                return np.where(
                    values == self._field.missing, self._template.missing, values.astype(self._template.dtype)
                )
        return np.full(self._shape, self._template.missing, self._template.dtype)

    def _values(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        return self._granule.read_lines(field, self._lines) if field.in_pieces else self._granule.decode(field, fetched)

    def _skip_or_raise(self, error: FormatError) -> None:
        if not self._skip:
            raise error
        warn_skipped(error)


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


def rows_per_scan(times: np.ndarray) -> int:
    """Return the fewest lines that divide the swath, and if possible each unbroken stretch of it.

    With the usual 0, the whole swath, much of the map is holes.
    """
    known = np.flatnonzero(~np.isnat(times))
    steps = np.diff(times[known]) / np.timedelta64(1, "s") / np.diff(known)
    breaks = known[1:][(steps < 0) | (steps > 5 * np.median(steps))] if steps.size else known[:0]
    for lines, kind in ((math.gcd(times.size, *breaks), int), (times.size, UnsafeRowsPerScan)):
        if sizes := [size for size in range(2, _LARGEST_GOOD_BLOCK + 1) if lines % size == 0]:
            return kind(sizes[0])
    return UnsafeRowsPerScan(next((size for size in range(2, math.isqrt(times.size) + 1) if times.size % size == 0), 0))
