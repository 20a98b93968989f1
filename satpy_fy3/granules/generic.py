"""A level 2 or 3 file that no other reader takes, read from its own metadata. It claims no meaning."""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, suppress
from functools import lru_cache
from operator import itemgetter

import msgspec
import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.readers import load_config
from satpy_fy3.catalogue.specs import DatasetSpec, FileTypeSpec, SwathSpec, TimeForm
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.attributes import clean_attributes, lookup, normalise
from satpy_fy3.formats.container import Container, StoredArray
from satpy_fy3.formats.opening import open_hdf, open_netcdf, sniff
from satpy_fy3.formats.times import NAT
from satpy_fy3.geography.areas import cell_size, packaged_area
from satpy_fy3.granules import generic_layout as layout
from satpy_fy3.granules import scan_times
from satpy_fy3.granules.daily_map import cell_places, far_from
from satpy_fy3.granules.generic_layout import Frame
from satpy_fy3.granules.granule import Fetched
from satpy_fy3.granules.quality import physical_values
from satpy_fy3.granules.swath import StorageForm, SwathGranule
from satpy_fy3.science.orientation import is_turned
from satpy_fy3.science.sphere import distance
from satpy_fy3.science.spikes import suspected_codes

_COUNTERS = TimeForm("counters", ("days", "milliseconds"))
_COUNTER_NAMES = r"(scan|scnlin|)da?y(cnt|count)", r"(scan|scnlin|)(ms|millisecond)(cnt|count)"
_USUAL_RESOLUTIONS = np.array([1, 2, 5, 10, 12, 15, 20, 25, 33, 50, 60, 100]) * 1000  # so that all files agree
_NOT_MEASURED = re.compile(r"(?i)flag|qc|qa|quality|mask|count|cnt|time|num|(?<![a-z])(lat|lon)")
_AXES = ("longitude", "latitude")


class GenericGranule(SwathGranule):
    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return field.stored_as

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        shape = self.shapes[field.key]
        if not field.stored_as:
            place = (
                cell_places(field.swath.area) if field.swath.area else self._position if field.swath.is_placed else None
            )
            return np.full(shape, place[field.rule == "latitude"] if place else np.nan, np.float32)
        values = self._physical(field, self.stored_part(field, fetched), self.storage[field.key].axis)
        if field.measurement and (codes := suspected_codes(values)):
            listed = ", ".join(f"{code:g} ({count:,} times)" for code, count in codes.items())
            self.warn_once(
                f"codes {field.name}",
                f"{field.name} has values that look like undeclared codes: {listed}. "
                "They spoil a mean, unless a condition leaves them out",
            )
        return np.broadcast_to(values.reshape(*shape[:-1], -1), shape).copy()

    def stored_path(self, field: DatasetSpec) -> str | None:
        return next(iter(field.stored_as), None)

    def assumptions(self) -> dict[str, str]:
        return {"generic_reader": "The names, units and scaling are the file's own, and their meaning is not checked."}

    def notes_on(self, field: DatasetSpec) -> dict[str, str]:
        return {"time_source": self._time_sources[field.swath.name]} | (
            {} if field.swath.is_placed else {"no_area": field.swath.unusable}
        )

    def _open(self, paths: Collection[str] = ()) -> AbstractContextManager[Container]:
        return (open_netcdf if sniff(self.source) == "netCDF-3" else open_hdf)(self.source, paths)

    def _inspect(self) -> None:
        self.storage, self.time_paths, self.failed_lines, self._time_sources = {}, {}, {}, dict[str, str]()
        fields: list[DatasetSpec] = []
        with self._open() as file:
            self.attributes = clean_attributes(file.attributes())
            self._position = _header_position(self.attributes)
            shapes = {path: file.checked_shape(path) for path in file.paths() if _is_numeric(file, path)}
            if not shapes:
                raise FormatError(self.source, "has no numeric dataset")
            names = layout.dataset_names(list(shapes))
            for frame, paths in layout.frames_of(shapes, self.name_info["projection"], bool(self._position)).items():
                if frame.area and (doubt := self._doubt_of_grid(file, frame, paths, shapes)):
                    frame = frame._replace(area="", doubt=doubt)
                swath = self._swath(file, frame, suffix=f"_{frame.label}" * bool(fields))
                fields += self._fields(file, frame, swath, {path: names[path] for path in paths})
                self.times[swath.name], self._time_sources[swath.name] = self._times(file, frame, paths)
        self.file_type = _described(self.file_type, msgspec.json.encode(fields))
        self._compare_platform(lookup(self.attributes, "Satellite Name"))

    def _swath(self, file: Container, frame: Frame, suffix: str) -> SwathSpec:
        resolution, spacing = 1000 * (self.name_info["sampling"] or 25), None
        if frame.area:
            resolution = spacing = round(cell_size(packaged_area(frame.area)))
            spacing = round(2.4 * spacing) if "ease" in frame.area else spacing  # Its cells are long near its edge.
        elif len(frame.shape) == 2 and frame.coordinates and (steps := self._steps(file, frame)).size:
            resolution = int(_USUAL_RESOLUTIONS[abs(np.log(_USUAL_RESOLUTIONS / np.median(steps))).argmin()])
            spacing = int(np.ceil(np.quantile(steps, 0.99) / 5000)) * 5000
        unusable = "it is one profile, whose levels must not be averaged" if frame.is_profile else frame.doubt
        name = f"{layout.plain_name(self.name_info['product'])}_{frame.label}"
        return SwathSpec(
            name, resolution, spacing, suffix=suffix, area=frame.area, unusable=unusable, is_placed=not frame.doubt
        )

    def _steps(self, file: Container, frame: Frame) -> np.ndarray:
        """Return the metres from each sample to the further of its two neighbours. The name's figure can be wrong."""
        lons, lats = self._places(file, frame.coordinates)
        along, across = (
            distance(lons[:-1, :-1], lats[:-1, :-1], lons[each], lats[each])
            for each in (np.s_[1:, :-1], np.s_[:-1, 1:])
        )
        steps = np.maximum(along, across)
        return steps[(steps > 0) & (steps < 300e3)]

    def _places(self, file: Container, paths: tuple[str, ...]) -> list[np.ndarray]:
        return [
            self._physical(_coordinate(axis, SwathSpec("", 0), path), file.stored(path))
            for axis, path in zip(_AXES, paths, strict=True)
        ]

    def _fields(self, file: Container, frame: Frame, swath: SwathSpec, names: dict[str, str]) -> Iterator[DatasetSpec]:
        plane = (*frame.shape, 1)[:2]
        axes = dict(zip(_AXES, frame.coordinates or ("", ""), strict=True))
        fields = [_coordinate(axis, swath, path) for axis, path in axes.items()]
        for path, name in names.items():
            if path in frame.coordinates:  # It is also offered under its stored name.
                fields += [msgspec.structs.replace(fields[frame.coordinates.index(path)], name=name)]
            else:
                fields += [
                    _dataset(
                        f"{name}_stored" if name in (each.name for each in fields[:2]) else name,
                        swath,
                        path,
                        file,
                        frame,
                    )
                ]
        for field in {each.name: each for each in fields}.values():
            self.shapes[field.key] = (int(field.layers.removeprefix("layer")), *plane) if field.layers else plane
            for path in field.stored_as:
                axis = layout.layer_axis(file.shape(path), frame.shape) if field.layers else 0
                self.storage[field.key] = StorageForm(path, file.shape(path), "view", axis or 0)
            yield field

    def _physical(self, field: DatasetSpec, stored: StoredArray, axis: int = 0) -> np.ndarray:
        """Decode an array, with its layers in front. Each layer may have a slope of its own."""

        def decoded(spec: DatasetSpec, part: StoredArray) -> np.ndarray:
            return physical_values(
                spec,
                part,
                lambda kind, text: self.warn_once(f"{kind} {field.stored_as}", f"{field.stored_as[0]} {text}"),
            )

        try:
            if not field.layers:
                return decoded(field, stored.part(np.atleast_1d))
            count = int(field.layers.removeprefix("layer"))
            stored = stored.part(lambda values: np.moveaxis(values, axis, 0).reshape(count, -1))
            return np.stack(
                [
                    decoded(msgspec.structs.replace(field, channel=(n, count)), stored.part(itemgetter(n)))
                    for n in range(count)
                ]
            )
        except ValueError as error:
            raise FormatError(self.source, f"{field.stored_as[0]} cannot be read: {error}") from error

    def _doubt_of_grid(self, file: Container, frame: Frame, paths: list[str], shapes: dict[str, layout.Shape]) -> str:
        """Compare a grid with the file's own coordinates, and with the pattern of land and sea in its values."""
        for pair in layout.coordinate_pairs(shapes):
            if [shapes[path] for path in pair] in ([frame.shape] * 2, [frame.shape[1:], frame.shape[:1]]):
                lons, lats = self._places(file, pair)
                metres = distance(lons, lats.reshape(len(lats), -1), *cell_places(frame.area))
                if (metres > 30e3).sum() > (metres <= 30e3).sum():
                    return f"its own {pair[1]} and {pair[0]} do not fit the grid {frame.area}"
        for path in [path for path in paths if not _NOT_MEASURED.search(path.rpartition("/")[2])][:4]:
            field = _dataset(path, SwathSpec("", 0), path, file, frame)
            with suppress(FormatError):  # Reading that dataset reports it.
                values = self._physical(field, file.stored(path), layout.layer_axis(shapes[path], frame.shape) or 0)
                values = np.where(
                    np.isin(values, np.array(list(suspected_codes(values)), values.dtype)), np.nan, values
                )
                if turn := is_turned(
                    np.fmax.reduce(values.reshape(-1, *frame.shape)),
                    *(far_from(frame.area, each) for each in ("land", "sea")),
                ):
                    return f"by the land and sea in {path}, the map seems to be {turn} on the grid {frame.area}"
        return ""

    def _times(self, file: Container, frame: Frame, paths: list[str]) -> tuple[np.ndarray, str]:
        lines = frame.shape[0]
        counters = [
            path for form in _COUNTER_NAMES for path in paths if re.fullmatch(form, normalise(path.rpartition("/")[2]))
        ]
        if len(counters) == 2 and frame.coordinates:
            with suppress(ValueError):  # They are not what their names suggest.
                times, claimed = scan_times.decode_scan_times(
                    _COUNTERS, [file.stored(path) for path in counters], lines
                )
                times = scan_times.mask_stray_times(
                    times, lambda: self._places(file, frame.coordinates), self.warn_once
                )
                scan_times.check_against_name(times, claimed, [self.name_info["start_time"]], True, self.warn_once)
                return times, f"the file's {' and '.join(counters)}"
        start, end = (np.datetime64(each, "us") for each in self._nominal_span())
        if "end_time" in self.name_info:
            return np.full(lines, NAT), "the period in the file's name"
        if start == end or not frame.coordinates:
            return np.full(lines, NAT), "the file's header or name, because it has no line times"
        shares = np.linspace(0, 1, lines) if len(frame.shape) == 2 else np.full(lines, 0.5)
        how = "lines are spread evenly over" if len(frame.shape) == 2 else "all points are given the middle of"
        return start + (end - start) * shares, f"no line times are known, so {how} the span in the header"

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        return (
            (self.name_info["start_time"], self.name_info["end_time"])
            if "end_time" in self.name_info
            else super()._nominal_span()
        )


def _is_numeric(file: Container, path: str) -> bool:
    is_dimension = b"but not a netCDF variable" in np.asarray(file.attributes(path).get("NAME", "")).tobytes()
    return file.dtype(path).kind in "iuf" and 0 not in file.shape(path) and not is_dimension


def _header_position(attributes: Attributes) -> tuple[float, float] | None:
    with suppress(TypeError, ValueError):
        lon, lat = (
            float(
                next(each for each in (lookup(attributes, axis[:3]), lookup(attributes, axis), "") if each is not None)
            )
            for axis in _AXES
        )
        return ((lon + 180) % 360 - 180, lat) if -180 <= lon <= 360 and abs(lat) <= 90 else None
    return None


def _coordinate(axis: str, swath: SwathSpec, path: str) -> DatasetSpec:
    known = {**load_config("vocabulary.yaml")[axis], "stored_as": [path] * bool(path)}
    return msgspec.convert({**known, "name": axis + swath.suffix, "swath": swath}, DatasetSpec)


def _dataset(name: str, swath: SwathSpec, path: str, file: Container, frame: Frame) -> DatasetSpec:
    own, shape, dtype = clean_attributes(file.attributes(path)), file.shape(path), file.dtype(path)
    long_name, units = (
        text if isinstance(text := lookup(own, key), str) and text.lower() not in ("null", "none") else ""
        for key in ("long_name", "units")
    )
    attrs = {"long_name": long_name or name, "units": units or "1"}
    if isinstance(description := lookup(own, "description"), str) and description.lower() not in ("", "null", "none"):
        attrs["description"] = description
    if units.lower().startswith("deg") and re.search(r"(?i)dir|azimuth", f"{name} {long_name}"):
        attrs["averaged_as"] = "angle"
    count = int(np.prod(shape) // np.prod(frame.shape)) if len(shape) > len(frame.shape) else 0
    is_measured = not _NOT_MEASURED.search(path.rpartition("/")[2]) and len(shape) >= len(frame.shape)
    is_wide = (dtype.kind in "iu" and dtype.itemsize >= 4) or (
        dtype.itemsize == 8 and not is_measured
    )  # as flags and times are
    return DatasetSpec(
        name,
        swath,
        attrs,
        (path,),
        dtype="float64" if is_wide else "float32",
        measurement=is_measured,
        layers=f"layer{count}" * bool(count),
    )


@lru_cache(maxsize=256)
def _described(kind: FileTypeSpec, fields: bytes) -> FileTypeSpec:
    """Return the file type that has these fields. Files that are alike share it, as those of other readers do."""
    decoded, swaths = msgspec.json.decode(fields, type=list[DatasetSpec]), dict[str, SwathSpec]()
    for field in decoded:
        field.swath = swaths.setdefault(field.swath.name, field.swath)
    return msgspec.structs.replace(kind, swaths=tuple(swaths.values()), fields={field.key: field for field in decoded})
