"""An NSMC swath file in HDF5 or HDF4."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np
from msgspec import structs

from satpy_fy3.arguments import as_list
from satpy_fy3.catalogue.specs import DatasetSpec, QualityMask, SwathSpec
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.formats import limits
from satpy_fy3.formats.attributes import clean_attributes, lookup, observing_time
from satpy_fy3.formats.container import Container, NameIndex, StoredArray
from satpy_fy3.formats.opening import open_hdf
from satpy_fy3.formats.times import NAT
from satpy_fy3.granules import scan_times
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.granules.quality import physical_values
from satpy_fy3.granules.scan_times import decode_scan_times

_PLEASE_REPORT = ". If the file is undamaged, report the output of `satpy-fy3 check --json` as an issue"


class StorageForm(NamedTuple):
    """Where and how a file stores a field."""

    path: str
    shape: tuple[int, ...]
    per: str
    axis: int = 0  # of the channels or the views


class SwathGranule(Granule):
    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return tuple(self.storage[each.key].path for each in filter(None, (field, self._flag_of(field))))

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        paths = list(inputs)
        with self._open(paths) as file:
            return {path: file.stored(path) for path in paths}

    def fetch_each(self, inputs: Sequence[str]) -> Iterator[Fetched]:
        with self._open(inputs) as file:
            yield from ({path: file.stored(path)} for path in inputs)

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        values = self._values(field, fetched)
        if self.storage[field.key].per == "view":  # only now, as decoding is quicker in the stored order
            values = np.moveaxis(values, self.storage[field.key].axis, 0)
        if values.shape != self.shapes[field.key]:
            values = np.repeat(values, self.shapes[field.key][1], axis=1)
        for mask in field.masks:
            if (field.swath.name, mask) in self.failed_lines:
                values[..., self.failed_lines[field.swath.name, mask], :] = np.nan
        if flag := self._flag_of(field):
            values[..., ~np.isin(self.decode(flag, fetched), (0, flag.missing))] = np.nan
        return values

    def read_lines(self, field: DatasetSpec, lines: slice) -> np.ndarray:
        if not field.in_pieces:
            return super().read_lines(field, lines)
        with self._open() as file:
            values = np.moveaxis(self._decoded(field, file.read_lines(self.storage[field.key].path, lines)), 2, 0)
        if flag := self._flag_of(field):
            values[:, ~np.isin(self.read_lines(flag, lines), (0, flag.missing))] = np.nan
        return values

    def sample_times(self, key: tuple[str, str]) -> np.ndarray | None:
        paths = self.sample_time_paths.get(key)
        if not paths:
            return None
        from satpy_fy3.granules.generic_times import decoded_times

        with self._open(paths) as file:
            try:
                return decoded_times(file, paths, self._nominal_span())
            except ValueError as error:
                cause = str(error)
        self.warn_once("time", f"its times in {' and '.join(paths)} are not used, because {cause}")
        return None

    def stored_path(self, field: DatasetSpec) -> str | None:
        return self.storage[field.key].path

    def used_paths(self) -> set[str]:
        return super().used_paths().union(*self.time_paths.values())

    def stored_part(self, field: DatasetSpec, fetched: Fetched) -> StoredArray:
        """Return a field's own part of its stored array: (y, x), (y, 1), or with views as the file has them."""
        path, shape, per, axis = self.storage[field.key]
        stored: StoredArray = fetched[path]
        if stored.values.shape != shape:
            raise FormatError(
                self.source, f"changed after it was opened: {path} was {shape} and is {stored.values.shape}"
            )
        if per == "line":
            return stored.part(lambda values: values.reshape(-1, 1))
        if per == "channel":
            return stored.part(lambda values: np.ascontiguousarray(np.moveaxis(values, axis, 0)[field.channel[0]]))
        return stored

    def _open(self, paths: Collection[str] = ()) -> AbstractContextManager[Container]:
        return open_hdf(self.source, paths)

    def _values(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        return self._decoded(field, self.stored_part(field, fetched))

    def _decoded(self, field: DatasetSpec, stored: StoredArray) -> np.ndarray:
        path, shape, _, axis = self.storage[field.key]
        if field.or_first:  # a slope for each channel comes in the file's own count
            field = structs.replace(field, channel=(field.channel[0], shape[axis]))
        try:
            return physical_values(field, stored, lambda kind, text: self.warn_once(kind, f"{path} {text}"))
        except ValueError as error:
            raise self._layout_error(f"{path} cannot give {field.name!r}: {error}") from error

    def _flag_of(self, field: DatasetSpec) -> DatasetSpec | None:
        flag = self.file_type.sibling(field.swath, field.masked_by) if field.masked_by else None
        return flag if flag and flag.key in self.shapes and self.options.mask_bad_quality else None

    def _inspect(self) -> None:
        self.storage: dict[tuple[str, str], StorageForm] = {}
        self.time_paths: dict[str, list[str]] = {}
        self.failed_lines: dict[tuple[str, QualityMask], np.ndarray] = {}
        with self._open() as file:
            self.attributes = clean_attributes(file.attributes())
            index = NameIndex(self.source, file.paths(), file.same_object)
            for swath in self.file_type.swaths:
                with self._dropping_if_apart(swath):
                    self._inspect_swath(file, index, swath)
            self._check_is_this_product()
            self.failed_lines = self._find_failed_lines(file) if self.options.mask_bad_quality else {}
        self._compare_platform(lookup(self.attributes, "Satellite Name"))
        if self.file_type.time and any(each.name not in self.time_paths for each in self.swaths if not each.apart):
            warn(self.source, "lacks scan times; acq_time is NaT")
        orbit = lookup(self.attributes, "Orbit Number")
        self.orbit_number = orbit if isinstance(orbit, int) else None

    def _inspect_swath(self, file: Container, index: NameIndex, swath: SwathSpec) -> None:
        paths = {}
        for field in (field for field in self.file_type.fields.values() if field.swath is swath):
            with self._leaving_out(field):
                paths[field] = index.find(field.stored_as, swath.within, swath.outside) or ""
        paths = {field: path for field, path in paths.items() if path}
        if not paths or (swath.apart and not any(field.measurement for field in paths)):
            return
        for coordinate in self.file_type.coordinates(swath):
            if coordinate not in paths:
                place = "/".join([*swath.within, coordinate.stored_as[0]])
                raise self._layout_error(
                    f"has no coordinates ({place} is missing), or is another product than its name says"
                )
        latitude = self.file_type.sibling(swath, "latitude")
        shape = file.checked_shape(paths[latitude])[: 2 if "channel" in latitude.per else None]
        if len(shape) != 2 or 0 in shape or shape[0] > limits.SCAN_LINES:
            raise self._layout_error(
                f"latitude has the shape {shape}, not 1 to {limits.SCAN_LINES:,} (the limit) scan lines"
            )
        for field, path in paths.items():
            stored = file.checked_shape(path, limits.PROFILE_VALUES if field.in_pieces else None)
            with self._leaving_out(field):
                self._fit_shape(field, path, stored, shape)
        self.times[swath.name] = self._read_times(file, index, swath, shape[0])

    @contextmanager
    def _leaving_out(self, field: DatasetSpec) -> Iterator[None]:
        """Leave out an ancillary dataset that does not fit, instead of refusing the file."""
        try:
            yield
        except FormatError as error:
            if field.is_essential:
                raise
            if not field.optional:
                self.warn_once("left out", f"{field.name} is left out: {error.cause.removesuffix(_PLEASE_REPORT)}")

    @contextmanager
    def _dropping_if_apart(self, swath: SwathSpec) -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            if not swath.apart:
                raise
            self.shapes = {key: shape for key, shape in self.shapes.items() if key[0] != swath.name}
            self.warn_once(
                "left out", f"its {swath.name} channels are left out: {error.cause.removesuffix(_PLEASE_REPORT)}"
            )

    def _fit_shape(self, field: DatasetSpec, path: str, stored: tuple[int, ...], swath: tuple[int, ...]) -> None:
        """Find the form in which an array fits the swath's shape."""
        forms = {"pixel": stored == swath, "line": stored in (swath[:1], (swath[0], 1))}
        axes = [axis for axis, rest in ((0, stored[1:]), (2, stored[:2])) if len(stored) == 3 and rest == swath]
        forms["view"] = len(axes) == 1 and 0 not in stored and (axes == [2] or not field.in_pieces)
        forms["channel"] = len(axes) == 1 and stored[axes[0]] in (field.channel[1], field.or_first)
        per = next((form for form in field.per if forms[form]), None)
        if not per:
            wanted = f" and {field.channel[1]} channels" if "channel" in field.per else ""
            raise self._layout_error(
                f"shapes disagree: {path} is {stored}, which does not fit latitude's {swath}{wanted}"
            )
        if per == "channel" and field.channel[0] >= stored[axes[0]]:
            return
        shape = (stored[axes[0]], *swath) if per == "view" else swath
        others = (each for (name, _), each in self.shapes.items() if name == field.swath.name and len(each) == 3)
        if per == "view" and any(each != shape for each in others):
            raise self._layout_error(f"the shapes in {'/'.join(field.swath.within)} disagree on the number of views")
        self.storage[field.key] = StorageForm(path, stored, per, axes[0] if axes else 0)
        self.shapes[field.key] = shape

    def _read_times(self, file: Container, index: NameIndex, swath: SwathSpec, lines: int) -> np.ndarray:
        form = self.file_type.time
        assert form, "a swath layout needs a time form"
        paths = [path for names in form.stored_as if (path := index.find(as_list(names), swath.within, swath.outside))]
        if len(paths) < len(form.stored_as):
            return np.full(lines, NAT)
        self.time_paths[swath.name] = paths
        starts = [self.name_info["start_time"], *filter(None, [observing_time(self.attributes, "Beginning")])]
        arrays = [file.stored(path) for path in paths]
        if any(array.unwritten is not None for array in arrays):
            self.warn_once("unwritten", "has scan times that were never written; they are NaT")
        try:
            times, claimed = decode_scan_times(form, arrays, lines)
            times = scan_times.mask_stray_times(times, lambda: self._coordinates(file, swath), self.warn_once)
            scan_times.check_against_name(times, claimed, starts, self.file_type.basis != "code", self.warn_once)
        except ValueError as error:
            raise self._layout_error(f"{' and '.join(paths)}: {error}") from error
        return times

    def _coordinates(self, file: Container, swath: SwathSpec) -> list[np.ndarray]:
        fields = self.file_type.coordinates(swath)
        fetched = {path: file.stored(path) for field in fields for path in self.inputs(field)}
        return [self._values(field, fetched) for field in fields]

    def _check_is_this_product(self) -> None:
        if not self.times:
            raise self._layout_error("has no coordinates, or is another product than its name says")
        for name, value in self.file_type.foreign.items():
            if str(lookup(self.attributes, name)).upper().startswith(value):
                raise self._layout_error(f"is another product than its name says: its {name} is {value}")
        # One that has lost its measurements is still known by its times and the rest of its datasets.
        others = [field for field in self.file_type.fields.values() if field.swath.name in self.times]
        others = [field for field in others if not field.measurement and not field.optional]
        recognisable = self.time_paths and sum(field.key in self.shapes for field in others) >= len(others) / 2
        if not recognisable and not any(field.measurement for field in self.fields):
            raise self._layout_error("is another product than its name says: it has none of this one's measurements")

    def _find_failed_lines(self, file: Container) -> dict[tuple[str, QualityMask], np.ndarray]:
        """Find the lines that each mask rejects.

        The flags are small, so they are read once and not for every channel.
        """
        flag_of = {
            (field.swath.name, mask): self.file_type.sibling(field.swath, mask.by)
            for field in self.fields
            for mask in field.masks
        }
        present = {flag for flag in flag_of.values() if flag.key in self.storage}
        needed = [
            *flag_of.values(),
            *(self.file_type.sibling(each.swath, each.masked_by) for each in self.fields if each.masked_by),
        ]
        if absent := sorted({flag.stored_as[0] for flag in needed if flag.key not in self.storage}):
            self.warn_once("left out", f"lacks {', '.join(absent)}, so failed values cannot be masked")
        fetched = {path: file.stored(path) for path in {self.storage[flag.key].path for flag in present}}
        values = {flag: self._values(flag, fetched)[:, 0] for flag in present}
        return {
            key: key[1].failed_lines(values[flag], flag.missing) for key, flag in flag_of.items() if flag in present
        }

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        start = observing_time(self.attributes, "Beginning") or self.name_info["start_time"]
        return start, max(start, observing_time(self.attributes, "Ending") or start)

    def _compare_period(self) -> None:
        """Warn if a map's header is of another day than its name."""
        first = observing_time(self.attributes, "Beginning")
        last = observing_time(self.attributes, "Ending")
        start, end = self._nominal_span()
        if first and last and not start <= first + (last - first) / 2 <= end:
            header = f"its header has the times {first:%F %R} to {last:%F %R}"
            self.warn_once(
                "period", f"{header}, but its name says {start:%F}. The name is used, so correct it if need be"
            )

    def _layout_error(self, cause: str) -> FormatError:
        return FormatError(self.source, cause + _PLEASE_REPORT)
