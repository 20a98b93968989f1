"""One granule as lazy xarray Datasets, which need no dask graph."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from dask.utils import SerializableLock
from xarray.backends import BackendArray
from xarray.coding.variables import CFMaskCoder
from xarray.core import indexing

from satpy_fy3.aliases import Entries, Filename
from satpy_fy3.catalogue.readers import identify, load_readers
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.granules.collection import open_granule, say_if_generic
from satpy_fy3.granules.granule import (
    Fetched,
    Granule,
    ReaderOptions,
    field_attributes,
    granule_attributes,
    line_coordinates,
)
from satpy_fy3.granules.unnamed import match_by_content
from satpy_fy3.workarounds import IntegerVariable


class GranuleDatasets:
    def __init__(
        self, filename: Filename, options: ReaderOptions, drop_variables: str | Iterable[str] | None, decoding: Entries
    ) -> None:
        match = identify(filename) or match_by_content(filename, load_readers().values())
        self._granule = open_granule(filename, options, match)
        say_if_generic([self._granule])
        self._decoding = decoding
        self._reader = _FieldReader(self._granule)
        self._dropped = [drop_variables] if isinstance(drop_variables, str) else list(drop_variables or [])
        self._swaths = {swath.name: swath for swath in self._granule.swaths}
        attrs = granule_attributes([self._granule])
        attrs |= {name: attrs[name].isoformat() for name in ("start_time", "end_time")}
        self._attributes = {**attrs.pop("global_attributes"), **attrs}

    def swath(self, name: str) -> xr.Dataset:
        if name not in self._swaths:
            raise ValueError(f"{self._granule.source} has no group {name!r}; it has {', '.join(self._swaths)}")
        return self._dataset([self._swaths[name]])

    def finest(self) -> xr.Dataset:
        coarsest_first = sorted(
            (each for each in self._swaths.values() if not each.apart), key=lambda swath: -swath.resolution
        )
        return self._dataset(list({swath.suffix: swath for swath in coarsest_first}.values()))

    def groups(self) -> dict[str, xr.Dataset]:
        if sum(not swath.apart for swath in self._granule.file_type.swaths) == 1:
            return {
                "/": self.finest(),
                **{f"/{name}": self.swath(name) for name, each in self._swaths.items() if each.apart},
            }
        return {"/": xr.Dataset(attrs=self._attributes), **{f"/{name}": self.swath(name) for name in self._swaths}}

    def _dataset(self, swaths: list[SwathSpec]) -> xr.Dataset:
        """Join swaths in one Dataset.

        Each gets its own dimensions, so that no value has another swath's coordinates.
        """
        variables: dict[str, xr.Variable] = {}
        coordinates: dict[str, xr.Variable] = {}
        for swath in swaths:
            suffix = swath.suffix if len(swaths) > 1 or swath.apart else ""
            coordinates |= self._map_axes(swath, suffix) if swath.area else self._along_y(swath, suffix)
            variables |= {
                field.name: self._variable(field, suffix) for field in self._granule.fields if field.swath is swath
            }
            places = {field.name: variables.pop(field.name) for field in self._granule.file_type.coordinates(swath)}
            coordinates |= places if swath.is_placed else {}
        dataset = xr.Dataset(variables, coordinates, self._attributes).drop_vars(self._dropped, errors="ignore")
        return _decoded_as_asked(dataset, self._decoding)

    def _along_y(self, swath: SwathSpec, suffix: str) -> dict[str, xr.Variable]:
        lines = line_coordinates([self._granule], [self._granule.times[swath.name]])
        return {
            name + suffix: xr.Variable("y" + suffix, each.data, each.attrs, each.encoding)
            for name, each in lines.items()
        }

    def _map_axes(self, swath: SwathSpec, suffix: str) -> dict[str, xr.Variable]:
        from satpy_fy3.geography.areas import from_greenwich, packaged_area

        area = from_greenwich(packaged_area(swath.area))
        units = {"units": "degrees" if area.crs.is_geographic else "m"}
        axes = {
            name + suffix: xr.Variable(name + suffix, values, units)
            for name, values in zip("xy", area.get_proj_vectors(), strict=True)
        }
        day = xr.Variable((), np.datetime64(self._granule.start_time, "ns"), {"long_name": "start of the day"})
        return {**axes, "crs" + suffix: xr.Variable((), 0, area.crs.to_cf()), "time": day}

    def _variable(self, field: DatasetSpec, suffix: str) -> xr.Variable:
        array = _FieldArray(self._reader, field, self._granule.shapes[field.key])
        dims = [dim + suffix for dim in (field.layers or field.swath.layers, "y", "x")[-len(array.shape) :]]
        encoding = {
            "preferred_chunks": dict(zip(dims, array.shape, strict=True))
            | {dims[-2]: self._granule.pieces(field)[0].stop}
        }
        kind = IntegerVariable if field.is_integer else xr.Variable
        return kind(
            dims,
            indexing.LazilyIndexedArray(array),
            field_attributes([field]) | self._granule.notes_on(field),
            encoding,
        )


def _decoded_as_asked(dataset: xr.Dataset, decoding: Entries) -> xr.Dataset:
    """Apply xarray's decoding options. Measurements are always physical, because their stored forms vary."""
    if decoding["mask_and_scale"]:
        flags = {name: each for name, each in dataset.variables.items() if "_FillValue" in each.attrs}
        dataset = dataset.assign({name: CFMaskCoder().decode(each, name) for name, each in flags.items()})
    if decoding["decode_times"] is False:
        times = {name: each for name, each in dataset.variables.items() if each.dtype.kind == "M"}
        dataset = dataset.assign_coords({name: _as_numbers(each) for name, each in times.items()})
    return dataset.reset_coords() if decoding["decode_coords"] is False else dataset


def _as_numbers(times: xr.Variable) -> xr.Variable:
    microseconds = (times.values - np.datetime64("2000-01-01")) / np.timedelta64(1, "us")
    return xr.Variable(times.dims, microseconds, {**times.attrs, "units": "microseconds since 2000-01-01"})


class _FieldReader:
    """A reader that keeps the array it last fetched, so that the channels in one array unpack it only once."""

    def __init__(self, granule: Granule) -> None:
        self._granule = granule
        self._fetched: Fetched = {}
        self._lock = SerializableLock()

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_fetched": {}}

    def read_part(self, field: DatasetSpec, key: tuple[int | slice, ...]) -> np.ndarray:
        """Of a field that is too large to read whole, read only the pieces that have the lines wanted."""
        if not field.in_pieces:
            return self._read(field)[key]
        layers, lines, pixels = (slice(each, each + 1 or None) if isinstance(each, int) else each for each in key)
        wanted = np.arange(self._granule.shapes[field.key][1])[lines]
        parts = [np.broadcast_to(np.float32(0), self._granule.shapes[field.key])[layers, :0, pixels]]
        for piece in self._granule.pieces(field):
            if (own := wanted[(wanted >= piece.start) & (wanted < piece.stop)]).size:
                parts.append(self._granule.read_lines(field, slice(own[0], own[-1] + 1))[layers, own - own[0], pixels])
        return np.concatenate(parts, axis=1)[tuple(0 if isinstance(each, int) else slice(None) for each in key)]

    def _read(self, field: DatasetSpec) -> np.ndarray:
        inputs = set(self._granule.inputs(field))
        with self._lock:
            if not inputs <= set(self._fetched):
                self._fetched = self._granule.fetch(inputs)
            fetched = self._fetched
        return self._granule.decode(field, fetched)


class _FieldArray(BackendArray):
    def __init__(self, reader: _FieldReader, field: DatasetSpec, shape: tuple[int, ...]) -> None:
        self._reader, self._field = reader, field
        self.shape, self.dtype = shape, np.dtype(field.dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        return self._reader.read_part(self._field, key)
