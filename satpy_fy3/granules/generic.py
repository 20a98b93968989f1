"""A level 2 or 3 file that no other reader takes, read from its own metadata. It claims no meaning."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache, lru_cache, partial
from operator import itemgetter

import msgspec
import numpy as np
import pandas as pd

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.specs import DatasetSpec, FileTypeSpec, SwathSpec, as_written_in_expressions
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.attributes import clean_attributes, header_time, lookup
from satpy_fy3.formats.container import Container, StoredArray
from satpy_fy3.formats.opening import open_hdf, open_netcdf, sniff
from satpy_fy3.formats.times import NAT
from satpy_fy3.geography.areas import cell_size, metres_per_unit, packaged_area
from satpy_fy3.granules import generic_layout as layout
from satpy_fy3.granules import generic_times, scan_times
from satpy_fy3.granules.daily_map import cell_places, far_from
from satpy_fy3.granules.generic_datasets import coordinate, dataset, is_measured
from satpy_fy3.granules.generic_grids import Indexing, indexing_of, order_on, regular_grid
from satpy_fy3.granules.generic_layout import Frame
from satpy_fy3.granules.granule import NODES_IN_NAMES, Fetched
from satpy_fy3.granules.quality import physical_values
from satpy_fy3.granules.swath import StorageForm, SwathGranule
from satpy_fy3.science.orientation import is_turned
from satpy_fy3.science.sphere import distance
from satpy_fy3.science.spikes import suspected_codes

_USUAL_RESOLUTIONS = np.array([1, 2, 5, 10, 12, 15, 20, 25, 33, 50, 60, 100]) * 1000  # so that all files agree
UNDECLARED_CODES = "has values that look like undeclared codes"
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
        values = self._on_the_swath(values, field.swath.name, shape[:-2])
        if self.warns_of_codes:
            self.warn_of_codes(field, values, as_written_in_expressions(field.name))
        return values

    def warn_of_codes(self, field: DatasetSpec, values: np.ndarray, word: str) -> None:
        if field.measurement and not field.is_integer and (codes := suspected_codes(values, field.attrs["units"])):
            condition = _without(word, codes)
            advice = f"They spoil a mean. To leave them out, give `where='{condition}'`"
            self.warn_once(f"codes {condition}", f"{_describe_codes(field.name, codes)}. {advice}")

    def sample_times(self, key: tuple[str, str]) -> np.ndarray | None:
        times = super().sample_times(key)
        return None if times is None else self._on_the_swath(times, key[0], ())

    def point_keys(self, swath: str) -> np.ndarray | None:
        return self._point_keys.get(swath)

    def time_doubt(self, swath: str) -> str:
        return self._time_doubts.get(swath, "")

    def satellite_heading(self, swath: str) -> np.ndarray | None:
        # The rows of a period's map, and scattered points, do not show the satellite's motion.
        shows_motion = not self.is_of_a_period(swath) and len(self._frames[swath].shape) == 2
        return None if shows_motion else np.zeros(self.times[swath].size)

    @property
    def stream(self) -> str:
        return f"{super().stream} {self.name_info.get('own_name', '')}".strip()

    @property
    def named_node(self) -> str:
        letter = (
            self.name_info.get("extent", "").removeprefix("ORB"),
            self.name_info.get("instrument", "").removeprefix("MWRI"),
        )
        return next((NODES_IN_NAMES[each] for each in letter if each in NODES_IN_NAMES), super().named_node)

    def is_of_a_period(self, swath: str) -> bool:
        return "end_time" in self.name_info and bool(np.isnat(self.times[swath]).all())

    def _on_the_swath(self, values: np.ndarray, swath: str, layers: tuple[int, ...]) -> np.ndarray:
        """Give stored values, which may have one for each line, the shape and the order of their swath."""
        frame = self._frames[swath]
        shape = (*layers, *(*frame.shape, 1)[:2])
        whole = np.broadcast_to(values.reshape(*shape[:-1], -1), shape)
        return frame.order.applied_to(whole) if frame.order else whole.copy()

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
        self.storage = {}
        self.time_paths = {}
        self.failed_lines = {}
        self._frames: dict[str, Frame] = {}
        self._time_sources: dict[str, str] = {}
        self._time_doubts: dict[str, str] = {}
        self._point_keys: dict[str, np.ndarray] = {}
        fields: list[DatasetSpec] = []
        with self._open() as file:
            self.attributes = clean_attributes(file.attributes())
            self._position = _header_position(self.attributes)
            shapes = {path: file.checked_shape(path) for path in file.paths() if _is_numeric(file, path)}
            if not shapes:
                raise FormatError(self.source, "has no numeric dataset")
            names = layout.dataset_names(list(shapes))
            for frame, paths in self._frames_of(file, shapes).items():
                swath = self._swath(file, frame, suffix=f"_{frame.label}" * bool(fields))
                self._frames[swath.name] = frame
                own = list(self._fields(file, frame, swath, {path: names[path] for path in paths}))
                self._find_times(file, swath, own, paths)
                fields += own
        self.file_type = _described(self.file_type, msgspec.json.encode(fields))
        self._compare_platform(lookup(self.attributes, "Satellite Name"))
        if "end_time" in self.name_info:
            self._compare_period()

    def _frames_of(self, file: Container, shapes: dict[str, layout.Shape]) -> dict[Frame, list[str]]:
        places = cache(partial(self._places, file))
        pairs = layout.coordinate_pairs(shapes, file.attributes)
        if "end_time" in self.name_info:  # A map's coordinates may be there in name only.
            pairs = [pair for pair in pairs if len(shapes[pair[0]]) > 2 or _tell_places(*places(pair))]
        placed = cache(lambda frame, indexing: self._as_map(frame, indexing, *places(frame.coordinates)))

        def as_map(frame: Frame, path: str) -> Frame:
            if len(frame.shape) != 2:
                return frame
            return placed(frame, indexing_of(file, path, frame.coordinates, frame.shape, self.warn_once))

        frames = layout.frames_of(shapes, pairs, self.name_info["projection"], bool(self._position), as_map)
        checked = {}
        for frame, paths in frames.items():
            is_from_the_table = frame.area and not frame.order
            doubt = self._doubt_of_grid(file, frame, paths) if is_from_the_table else ""
            checked[frame._replace(area="", doubt=doubt) if doubt else frame] = paths
        return checked

    def _as_map(self, frame: Frame, indexing: Indexing, lons: np.ndarray, lats: np.ndarray) -> Frame:
        """Give a frame the area that its own coordinates describe, if it is a map and they describe one."""
        has_axes = lats.ndim == 1
        if not has_axes and "end_time" not in self.name_info:
            return frame
        if has_axes:
            lons, lats = np.meshgrid(lons, lats, indexing=indexing, copy=False)
        if grid := regular_grid(lons, lats):
            return Frame("map", frame.shape, area=grid[0], order=grid[1])
        for area, label in layout.known_grids(frame.shape):
            if order := order_on(cell_places(area), lons, lats):
                return Frame(label, frame.shape, area=area, order=order)
        if has_axes:
            return Frame(
                "", frame.shape, doubt=f"its {frame.coordinates[1]} and {frame.coordinates[0]} have unequal steps"
            )
        return frame

    def _swath(self, file: Container, frame: Frame, suffix: str) -> SwathSpec:
        resolution, spacing = 1000 * (self.name_info["sampling"] or 25), None
        if frame.area:
            area = packaged_area(frame.area)
            widest = max(area.pixel_size_x, area.pixel_size_y) * metres_per_unit(area)
            resolution = spacing = round(widest if area.crs.is_geographic else cell_size(area))
            spacing = round(2.4 * spacing) if "ease" in frame.area else spacing  # Its cells are long near its edge.
        elif len(frame.shape) == 2 and frame.coordinates and (steps := self._steps(file, frame)).size:
            resolution = int(_USUAL_RESOLUTIONS[abs(np.log(_USUAL_RESOLUTIONS / np.median(steps))).argmin()])
            spacing = int(np.ceil(np.quantile(steps, 0.99) / 5000)) * 5000
        unusable = "it is one profile, whose levels must not be averaged" if frame.is_profile else frame.doubt
        name = f"{layout.plain_name(self.name_info['product'])}_{frame.label}"
        if name in self._frames:  # two maps with different areas
            name += f"_{len(self._frames)}"
            suffix += f"_{len(self._frames)}"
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
            self._physical(coordinate(axis, SwathSpec("", 0), path), file.stored(path))
            for axis, path in zip(_AXES, paths, strict=True)
        ]

    def _fields(self, file: Container, frame: Frame, swath: SwathSpec, names: dict[str, str]) -> Iterator[DatasetSpec]:
        plane = frame.order.shape if frame.order else (*frame.shape, 1)[:2]
        axes = dict(zip(_AXES, frame.coordinates or ("", ""), strict=True))
        fields = [coordinate(axis, swath, path) for axis, path in axes.items()]
        for path, name in names.items():
            if path in frame.coordinates:  # It is also offered under its stored name.
                fields += [msgspec.structs.replace(fields[frame.coordinates.index(path)], name=name)]
            else:
                fields += [
                    dataset(
                        f"{name}_stored" if name in (each.name for each in fields[:2]) else name,
                        swath,
                        path,
                        file,
                        frame.shape,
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

    def _doubt_of_grid(self, file: Container, frame: Frame, paths: list[str]) -> str:
        """Compare a grid of our table with the pattern of land and sea in the file's values."""
        for path in list(filter(is_measured, paths))[:4]:
            field = dataset(path, SwathSpec("", 0), path, file, frame.shape)
            with suppress(FormatError):  # Reading that dataset reports it.
                values = self._physical(field, file.stored(path), layout.layer_axis(file.shape(path), frame.shape) or 0)
                codes = np.array([*suspected_codes(values), field.missing], values.dtype)
                known = np.fmax.reduce(np.where(np.isin(values, codes), np.nan, values).reshape(-1, *frame.shape))
                if turn := is_turned(known, far_from(frame.area, "land"), far_from(frame.area, "sea")):
                    return f"by the land and sea in {path}, the map seems to be {turn} on the grid {frame.area}"
        return ""

    def _find_times(self, file: Container, swath: SwathSpec, fields: list[DatasetSpec], paths: list[str]) -> None:
        """Set a swath's line times, and note where the times of its single samples are."""
        frame = self._frames[swath.name]
        stored = [field for field in fields if field.stored_as]
        first = next((field for field in stored if field.measurement), stored[0])
        arrays = generic_times.time_arrays(file, paths)
        found = {field.key: generic_times.time_paths(arrays, field.stored_as[0]) for field in stored}
        if len(frame.shape) == 2:
            of_samples = {key: each for key, each in found.items() if each and file.shape(each[0]) == frame.shape}
            self.sample_time_paths = {**self.sample_time_paths, **of_samples}
        times = None
        is_a_periods_map = "end_time" in self.name_info and len(frame.shape) == 2
        if found[first.key] and frame.coordinates and not is_a_periods_map:
            try:
                times = self._line_times(file, frame, found[first.key])
            except ValueError as error:
                self.warn_once("time", f"its times in {' and '.join(found[first.key])} are not used, because {error}")
        if times is None:
            self.times[swath.name], source, is_estimate = self._times_from_the_header(frame, self.shapes[first.key][-2])
            self._time_doubts[swath.name] = source if is_estimate else ""
            if is_a_periods_map and first.key in self.sample_time_paths:
                source += f"; for single cells, the file's {' and '.join(found[first.key])}"
        else:
            self.times[swath.name], source = times, f"the file's {' and '.join(found[first.key])}"
            if len(frame.shape) == 1:
                self._note_points(swath.name, *self._places(file, frame.coordinates))
        self._time_sources[swath.name] = source

    def _note_points(self, swath: str, lons: np.ndarray, lats: np.ndarray) -> None:
        self._point_keys[swath] = pd.util.hash_array(lons + 1j * lats.astype(float)).astype(np.uint32).clip(1)
        if (np.isnat(self.times[swath]) & np.isfinite(lons + lats)).any():
            self._time_doubts[swath] = "the points before and after them in the file, for those that have no time"

    def _line_times(self, file: Container, frame: Frame, paths: tuple[str, ...]) -> np.ndarray:
        times = generic_times.decoded_times(file, paths, self._nominal_span())
        times = generic_times.middle_of_each_line(times.reshape(frame.shape[0], -1))
        if len(frame.shape) == 1:  # Points need not be in order.
            return times
        return scan_times.mask_stray_times(times, lambda: self._places(file, frame.coordinates), self.warn_once)

    def _times_from_the_header(self, frame: Frame, lines: int) -> tuple[np.ndarray, str, bool]:
        """Return times for lines that have none, where they come from, and whether they are only an estimate."""
        start, end = (np.datetime64(each, "us") for each in self._nominal_span())
        if "end_time" in self.name_info:
            return np.full(lines, NAT), "the period in the file's name", False
        if frame.is_profile and header_time(self.attributes):
            return np.full(lines, start), "the file's header", False
        if start == end or not frame.coordinates:
            return np.full(lines, NAT), "the file's header or name, because it has no line times", True
        if len(frame.shape) == 2:
            how = "the span in the file's header, over which the lines are spread evenly"
            return start + (end - start) * np.linspace(0, 1, lines), how, True
        how = "the middle of the span in the file's header, which all the points are given"
        return np.full(lines, start + (end - start) / 2), how, True

    def _nominal_span(self) -> tuple[dt.datetime, dt.datetime]:
        if "end_time" in self.name_info:
            return self.name_info["start_time"], self.name_info["end_time"]
        time = header_time(self.attributes) if self._position else None
        return (time, time) if time else super()._nominal_span()


def _describe_codes(name: str, codes: Mapping[float, int]) -> str:
    listed = ", ".join(f"{code:.7g} ({count:,} times)" for code, count in codes.items())
    return f"{name} {UNDECLARED_CODES}: {listed}"


def masking_condition(field: DatasetSpec, codes: Iterable[float]) -> str:
    """Return the condition that leaves some codes out. Of a dataset with layers, it is for the first."""
    return _without(as_written_in_expressions(field.name) + ("[0]" if field.layers else ""), codes)


def _without(word: str, codes: Iterable[float]) -> str:
    return " and ".join(f"{word} != {code:.7g}" for code in codes)


def _tell_places(lons: np.ndarray, lats: np.ndarray) -> bool:
    known = lats[np.isfinite(lats)]
    is_one_line = lats.ndim == 1 or 1 in lats.shape
    return bool(np.isfinite(lons).any() and known.size and (is_one_line or np.ptp(known) > 0))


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


@lru_cache(maxsize=256)
def _described(kind: FileTypeSpec, fields: bytes) -> FileTypeSpec:
    """Return the file type that has these fields. Files that are alike share it, as those of other readers do."""
    decoded, swaths = msgspec.json.decode(fields, type=list[DatasetSpec]), dict[str, SwathSpec]()
    for field in decoded:
        field.swath = swaths.setdefault(field.swath.name, field.swath)
    return msgspec.structs.replace(kind, swaths=tuple(swaths.values()), fields={field.key: field for field in decoded})
