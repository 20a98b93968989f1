"""A GNOS ionospheric excess-phase file: one event, as samples along y."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np
from msgspec import structs

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.specs import EVENT_SWATH, DatasetSpec
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.formats import limits
from satpy_fy3.formats.attributes import Encoding, clean_attributes, header_time, lookup, observing_time
from satpy_fy3.formats.container import Container, NameIndex
from satpy_fy3.formats.opening import open_netcdf
from satpy_fy3.granules import quality, scan_times
from satpy_fy3.granules.granule import Content, Fetched, Granule
from satpy_fy3.science import frames
from satpy_fy3.science.occultation import Event, Status, derive_profile, on_common_heights

_POSITIONS = [f"{body}_position_{axis}" for body in ("leo", "gnss") for axis in "xyz"]
_A_DAY = 86_400


class OccultationGranule(Granule):
    """One occultation. The file is small, so it is read whole for any of its datasets."""

    size_limit = limits.NETCDF_BYTES
    is_one_event = True

    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return (EVENT_SWATH,) if field.swath.of_events else ("series",) if field.stored_as else ("profile",)

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        readers = {"series": lambda: self._read(self.paths), "profile": self.profile, EVENT_SWATH: self.event}
        return {name: readers[name]() for name in inputs}

    def profile(self) -> dict[str, np.ndarray | float]:
        """Invert the event. Return all that is derived, both along the ray path and for the event as a whole."""
        series = self._read(field for field in self.paths if field.measurement or field.name in _POSITIONS)
        leo, gnss = np.split(np.stack([series[name] for name in _POSITIONS], axis=1), 2, axis=1)
        l1, l2 = (series.get(f"excess_phase_{band}", np.full(len(leo), np.nan)) for band in ("l1", "l2"))
        carriers = {"G": ("L1", "L2"), "C": self._beidou_carriers}.get(self.gnss_satellite[0], ())
        profile = derive_profile(Event(self._utc, leo, gnss, l1, l2, self.frame, carriers))
        values, at = profile.event_values(self._utc), profile.sample
        time = np.datetime64(self.start_time, "us") if np.isnat(self._utc[at]) else self._utc[at]
        position = {"longitude": profile.longitude[at], "latitude": profile.latitude[at]}
        self._event_values |= {
            **values,
            **position,
            "time": time,
            "heading": _heading(leo, self._utc)[at],
            "electron_density": on_common_heights(profile.tangent_altitude, profile.electron_density),
        }
        return {**vars(profile), **values}

    def event(self) -> Attributes:
        """Return the event as one observation at its peak. These few numbers are kept, and shared by all copies."""
        if not self._event_values:
            self.private_copy().profile()
        return self._event_values

    @property
    def knows_its_event(self) -> bool:
        return bool(self._event_values)

    def keep_event(self, event: Attributes) -> None:
        """Keep what `event` returned in another process."""
        self._event_values |= event

    def content(self) -> Content:
        """A copy that can be inverted is more useful than one that only has phases."""
        content = super().content()
        is_inverted = self.event()["inversion_status"] == Status.INVERTED
        return content._replace(usefulness=content.usefulness + int(is_inverted))

    def line_times(self, swath: str) -> np.ndarray:
        if swath != EVENT_SWATH:
            return self._utc
        with suppress(FormatError):  # Reading the event's values reports it.
            return np.array([self.event()["time"]])
        return np.array([self.start_time], "M8[us]")

    def satellite_heading(self, swath: str) -> np.ndarray:
        return (
            np.array([self.event()["heading"]]) if swath == EVENT_SWATH else _heading(self.leo_positions(), self._utc)
        )

    def leo_positions(self) -> np.ndarray:
        """Return FY-3's positions in metres, in the file's frame."""
        series = self.private_copy()._read(field for field in self.paths if field.name in _POSITIONS[:3])
        return np.stack([series[name] for name in _POSITIONS[:3]], axis=1)

    def _read(self, fields: Iterable[DatasetSpec]) -> dict[str, np.ndarray]:
        paths = {field: self.paths[field] for field in fields}
        with open_netcdf(self.source, paths.values()) as file:
            return {field.name: self._series(file, path, field) for field, path in paths.items()}

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        values = fetched[self.inputs(field)[0]][field.name]
        return np.broadcast_to(values, self.shapes[field.key][:1]).astype(field.dtype)[:, None]

    def stored_path(self, field: DatasetSpec) -> str | None:
        return self.paths.get(field)

    @property
    def stream(self) -> str:
        return f"{self.platform_name} {self._event}"

    def labels(self) -> dict[str, int | str | np.ndarray]:
        labels: dict[str, int | str | np.ndarray] = {"event": self._event, "gnss_satellite": self.gnss_satellite}
        for name, description in self.file_type.event_attributes.items():
            value, missing = lookup(self.attributes, description.stored_as), description.missing
            try:
                labels[name] = missing if value is None else type(missing)(value)
            except (TypeError, ValueError, OverflowError):
                labels[name] = missing
        return labels

    def assumptions(self) -> dict[str, str]:
        beidou = " and ".join(map(str, self._beidou_carriers))
        return {
            "assumptions": "ECI is true-of-date; the start is UTC; rays are straight; spherical symmetry",
            "beidou_carriers": f"{beidou} on {self.platform_name}",
        }

    def used_paths(self) -> set[str]:
        return {*self.paths.values(), self._time_path}

    @property
    def _beidou_carriers(self) -> tuple[str | float, ...]:
        return self.options.beidou_carriers or ("B1I", "B3I" if self.platform_name >= "FY-3E" else "B2I")

    def _series(self, file: Container, path: str, field: DatasetSpec) -> np.ndarray:
        """Read one variable, and convert kilometres to metres."""
        stored = file.stored(path)
        # A stretch of the library's fill is how netCDF says "missing". Only a variable with nothing else is in doubt.
        usual = (
            () if stored.unwritten is None or stored.unwritten.all() else (stored.values[stored.unwritten][0].item(),)
        )
        try:
            declared = Encoding.declared(stored.attributes, stored.values.dtype)
            encoding = Encoding((*declared.fills, -999, *usual), None, declared.slope, declared.intercept)
            values = quality.mask_and_scale(
                _as_stored(field), stored, encoding, lambda kind, text: self.warn_once(kind, f"{path} {text}")
            )
        except ValueError as error:
            raise FormatError(self.source, f"{path}: {error}") from error
        return values * (field.slope or 1)

    def _inspect(self) -> None:
        (swath,) = self.file_type.swaths
        with open_netcdf(self.source, ["Time"]) as file:
            self.attributes = clean_attributes(file.attributes())
            index = NameIndex(self.source, file.paths())
            self._time_path = index.find(["Time"]) or ""
            if not self._time_path:
                raise FormatError(self.source, "has no Time variable: it is another product than its name says")
            seconds = self._series(
                file, self._time_path, DatasetSpec("time", swath, {"units": "s"}, limits=(-_A_DAY, _A_DAY))
            )
            found = {field: index.find(field.stored_as) for field in self.file_type.fields.values()}
            self.paths = {field: path for field, path in found.items() if path}
            self._check_variables(file, seconds.shape)
        start = self._start()
        utc = np.datetime64(start, "us") + np.rint(seconds * 1e6).astype("m8[us]")
        self._utc = scan_times.mask_stray_times(utc, lambda: [np.full((utc.size, 1), np.nan)] * 2, self.warn_once)
        scan_times.check_against_name(
            self._utc, np.isfinite(seconds), [self.name_info["start_time"]], True, self.warn_once
        )
        self.times = {swath.name: self._utc}
        present = [field for field in self.file_type.fields.values() if field in self.paths or not field.stored_as]
        self.shapes = {field.key: (1 if field.swath.of_events else seconds.size, 1) for field in present}
        self._event_values: Attributes = {}
        self._identify(start)

    def _check_variables(self, file: Container, shape: tuple[int, ...]) -> None:
        if len(shape) != 1 or not 0 < shape[0] <= limits.SCAN_LINES:
            raise FormatError(self.source, f"Time has the shape {shape}, not 1 to {limits.SCAN_LINES:,} (the limit)")
        for field in self.file_type.fields.values():
            if field.name in _POSITIONS and field not in self.paths:
                raise FormatError(self.source, f"has no coordinates ({field.stored_as[0]}), or is another product")
        for field, path in list(self.paths.items()):
            if file.checked_shape(path) != shape:
                cause = f"shapes disagree: {path} is {file.shape(path)} and Time is {shape}"
                if field.measurement or field.name in _POSITIONS:
                    raise FormatError(self.source, cause)
                self.warn_once("left out", f"{field.name} is left out: {cause}")
                del self.paths[field]

    def _start(self) -> dt.datetime:
        if start := header_time(self.attributes) or observing_time(self.attributes, "Beginning"):
            return start
        parts = [lookup(self.attributes, name) for name in ("year", "month", "day", "hour", "minute", "second")]
        raise FormatError(self.source, f"its attributes year to second are no time: {parts}")

    def _identify(self, start: dt.datetime) -> None:
        number, declared = self.name_info["prn"], lookup(self.attributes, "occsatId")
        if isinstance(declared, int) and declared != number:
            warn(self.source, f"its occsatId is {declared} but its name says {number}; the name is used")
        self.gnss_satellite = f"{self.name_info['constellation'].replace('B', 'C')}{number:02d}"
        self._event = f"{start:%Y%m%dT%H%M%S}_{self.gnss_satellite}"
        self._compare_platform(lookup(self.attributes, "satName"))
        self.frame = str(lookup(self.attributes, "coordinate"))
        if not frames.is_known(self.frame):
            warn(self.source, f"its coordinate frame, {self.frame!r}, is unknown; the event cannot be located")


@lru_cache(maxsize=256)
def _as_stored(field: DatasetSpec) -> DatasetSpec:
    return structs.replace(field, dtype="float64", slope=None)


def _heading(leo: np.ndarray, utc: np.ndarray) -> np.ndarray:
    """Return 1 for each sample at which the satellite moves north, -1 for south, and 0 if that is not known."""
    sines, seconds = (
        leo[:, 2] / np.linalg.norm(leo, axis=1),
        (utc - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"),
    )
    known = np.flatnonzero(np.isfinite(sines + seconds))
    if known.size < 2:
        return np.zeros(len(leo))
    return np.sign(np.interp(np.arange(len(leo)), known, np.gradient(sines[known]) * np.gradient(seconds[known])))
