"""The one reader of model fields, for wind backgrounds and for matchups. Several files are joined in time."""

import datetime as dt
import os
import re
import shutil
import tempfile
import threading
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, MachineError, UnknownNameError, machine_fault, unknown_name
from satpy_fy3.formats import limits
from satpy_fy3.formats.attributes import normalise
from satpy_fy3.formats.model_files import Field, Level, list_fields, read_field
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_pool import run_in_subprocess
from satpy_fy3.science.interpolation import bilinear

# Normalised names of the 10 m wind, with u or v in the braces.
_AT_10_M = ("{}10", "10{}", "{}10m", "var10{}", "{}grd10m", "{}grd10maboveground", "{}as", "10m{}componentofwind")
_AT_SOME_HEIGHT = "{}componentofwindheightaboveground"
_STANDARD_NAMES = {"u": "eastward_wind", "v": "northward_wind"}
_LONGEST_STEP = np.timedelta64(12, "h")
_DAY = np.timedelta64(24, "h")
_Result = TypeVar("_Result")
_READING = threading.Lock()  # so that two threads do not read the same step


class _Slice(NamedTuple):
    """One variable at one time and level."""

    file: "_File"
    field: Field
    indices: tuple[tuple[str, int], ...]


class Series:
    """One variable through time. Its files may be on several grids, of which the first that has a value is used."""

    def __init__(self, fields: Sequence[tuple["_File", Field, dict[str, int]]]) -> None:
        self.name, self.attrs = fields[0][1].name, fields[0][1].attrs
        grids: dict[bytes, dict[dt.datetime, tuple[float, _Slice]]] = defaultdict(dict)
        for file, field, level in fields:
            if not field.steps or field.attrs.get("units") != self.attrs.get("units"):
                cause = f"has other units than in {fields[0][0].source}" if field.steps else "has no times"
                raise FormatError(file.source, f"its {field.name} {cause}")
            steps = grids[field.lats.tobytes() + field.lons.tobytes()]
            for time, lead, indices in field.steps:
                if time not in steps or lead < steps[time][0]:  # the shortest forecast is the best
                    steps[time] = lead, _Slice(file, field, tuple((indices | level).items()))
        self._grids = [
            (np.array(sorted(steps), "M8[us]"), [steps[time][1] for time in sorted(steps)]) for steps in grids.values()
        ]
        self.times = np.unique(np.concatenate([times for times, _ in self._grids]))

    def covers(self, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
        return np.any([np.isfinite(_between(steps, times, slack)) for steps, _ in self._grids], axis=0)

    def at(self, lons: np.ndarray, lats: np.ndarray, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
        """Interpolate in space and time. Beyond the first or last step, that step serves for `slack`."""
        result = np.full(lons.shape, np.nan)
        for steps, slices in self._grids:
            position = np.where(np.isnan(result), _between(steps, times, slack), np.nan)
            result[known := np.isfinite(position)] = 0
            for step in range(
                int(position[known].min(initial=len(steps))), int(np.ceil(position[known].max(initial=-1))) + 1
            ):
                weights = 1 - abs(position - step)
                if (own := weights > 0).any():
                    file, field, indices = slices[step]
                    with _READING:
                        values = _values(file, field.path, field.part, field.name, indices)
                    result[own] += weights[own] * bilinear(field.lons, field.lats, values, lons[own], lats[own])
        return result


class Model:
    """The fields of some files.

    If `unreadable` is a list, a bad file's error is added to it instead of being raised.
    """

    def __init__(self, paths: Iterable[Filename], unreadable: list[FormatError] | None = None) -> None:
        self._fields: list[tuple[_File, Field]] = []
        self._paths = list(paths)
        for path in self._paths:
            try:
                file = _file(os.fspath(path), Source(path).token)
                self._fields += [(file, field) for field in file.fields]
            except FormatError as error:
                if unreadable is None or isinstance(error, MachineError):
                    raise
                unreadable.append(error)
        self.names = {field.name: field.attrs.get("standard_name", "") for _, field in self._fields}

    def series(self, *names: str) -> Series:
        """Return the first of these variables that there is, by its name or its CF standard name."""
        for name in names:
            found = [each for each in self._fields if each[1].name == name]
            found = found or [
                each
                for each in self._fields
                if name.lower() in (each[1].name.lower(), each[1].attrs.get("standard_name"))
            ]
            if found:
                return Series(
                    [(file, field, _only_level(file, field)) for file, field in found if field.name == found[0][1].name]
                )
        raise UnknownNameError(f"{self._paths[0]}: {unknown_name('variable', names[0], self.names)}")

    def wind(self) -> tuple[Series, Series]:
        """Return the eastward and the northward wind at 10 m."""
        return self._component("u"), self._component("v")

    def _component(self, letter: str) -> Series:
        names, found, other_levels = [form.format(letter) for form in _AT_10_M], [], []
        for file, field in self._fields:
            is_named = normalise(field.name) in names
            if (
                is_named
                or field.attrs.get("standard_name") == _STANDARD_NAMES[letter]
                or normalise(field.name) == _AT_SOME_HEIGHT.format(letter)
            ):
                try:
                    found.append((is_named, (file, field, _level_at_10_m(field, is_named))))
                except ValueError as error:
                    other_levels.append(f": {error}")
        if not found:
            raise FormatError(self._paths[0], f"it has no 10 m wind, such as {letter}10{''.join(other_levels[:1])}")
        return Series([each for is_named, each in found if is_named] or [each for _, each in found])


def is_model(path: Filename) -> bool:
    """Return whether a file is netCDF, GRIB, or a zip archive that is not a spreadsheet."""
    head = Source(path).head()
    if head.startswith(b"PK\x03\x04"):
        return not re.search(rb"xl/|Content_Types|opendocument", head)
    return bool(re.match(rb"CDF[\x01\x02\x05]|\x89HDF|.{0,99}GRIB...[\x01\x02]", head, re.DOTALL))


def _between(steps: np.ndarray, times: np.ndarray, slack: np.timedelta64) -> np.ndarray:
    """Return the place of each time among the steps, such as 2.5, or NaN if no steps are near enough."""
    after = np.searchsorted(steps, times).clip(max=steps.size - 1)
    before = np.where(steps[after] <= times, after, (after - 1).clip(0))
    since, until, length = abs(times - steps[before]), abs(steps[after] - times), steps[after] - steps[before]
    is_daily = steps.size > 2 and np.diff(steps).min() == _DAY
    is_bridged = (after > before) & (length <= (_DAY if is_daily else _LONGEST_STEP))
    nearest = np.where(np.minimum(since, until) <= slack, np.where(since <= until, before, after), np.nan)
    return np.where(is_bridged, before + since / np.maximum(length, np.timedelta64(1, "us")), nearest)


def _only_level(file: "_File", field: Field) -> dict[str, int]:
    for level in field.levels:
        if len(level.values) > 1:
            raise FormatError(
                file.source,
                f"its {field.name} has {len(level.values)} values of {level.name}; select one of them first",
            )
    return {level.name: 0 for level in field.levels if level.is_dimension}


def _level_at_10_m(field: Field, is_named: bool) -> dict[str, int]:
    """Return the indices of the 10 m level. A name that says 10 m is trusted over a scalar that others may share."""
    height = re.search(r"(\d+) ?(m\b|met)", field.attrs.get("long_name", "")) or re.search(r"(\d+)", field.name)
    if not is_named and height and height[1] != "10":
        raise ValueError(f"{field.name} is at {height[1]} m or another level")
    indices = {}
    for level in (level for level in field.levels if level.is_dimension or not is_named):
        if _is_height(level) and 10 in level.values:
            indices[level.name] = level.values.index(10)
        elif len(level.values) == 1 and (
            level.name in ("number", "member", "realization") or (is_named and _is_height(level))
        ):
            indices[level.name] = 0
        else:
            raise ValueError(
                f"{field.name} is at {level.name} {', '.join(map(str, level.values[:5]))} {level.units}".strip()
            )
    return {level.name: indices[level.name] for level in field.levels if level.is_dimension}


def _is_height(level: Level) -> bool:
    if level.units:
        return level.units.lower() in ("m", "meter", "meters", "metre", "metres")
    return level.name.lower().startswith(("height", "alt")) or (
        level.name.lower().startswith("lev") and len(level.values) == 1
    )


class _File:
    """A user's file, which may be compressed or a zip archive, and its fields.

    Unpacked copies last as long as it does.
    """

    def __init__(self, path: str) -> None:
        self.source = Source(path)
        self.fields = [field for each in self._contents() for field in self.call(partial(list_fields, each))]

    def __reduce__(self) -> tuple[object, ...]:
        """Let a worker of a cluster open the file itself, because it cannot see this process's unpacked copies."""
        return _file, (self.source.origin, self.source.token)

    def call(self, function: Callable[[], _Result]) -> _Result:
        try:
            return run_in_subprocess(self.source, "netCDF or GRIB", function, effort=4)
        except (ValueError, OSError, RuntimeError, OverflowError) as error:
            cause = error if isinstance(error, ValueError) else f"it is damaged or cut short ({error})"
            raise machine_fault(self.source, error) or FormatError(self.source, str(cause)) from error

    def _contents(self) -> Iterator[str]:
        if not self.source.head().startswith(b"PK\x03\x04"):
            yield self.source.local_path()
            return
        self._folder = tempfile.TemporaryDirectory(prefix="satpy_fy3_")
        try:
            with zipfile.ZipFile(self.source.local_path()) as archive:
                members = [
                    each
                    for each in archive.infolist()
                    if re.search(r"(^|/)[^./][^/]*\.(nc4?|gr[i]?b2?)$", each.filename.lower())
                ]
                if not members or sum(each.file_size for each in members) > limits.UNPACKED_BYTES:
                    raise FormatError(
                        self.source, "it is a zip archive with no netCDF or GRIB file, or is too large; unpack it first"
                    )
                for number, member in enumerate(members):
                    with archive.open(member) as packed, open(path := f"{self._folder.name}/{number}", "wb") as copy:
                        shutil.copyfileobj(packed, copy)
                    yield path
        except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
            raise machine_fault(self.source, error) or FormatError(
                self.source, f"it cannot be unpacked: {error}"
            ) from error


@lru_cache(maxsize=1024)
def _file(path: str, token: object) -> _File:
    """Return a file's fields. The token changes when the file does."""
    return _File(path)


@lru_cache(maxsize=24)  # A pass needs two or three steps of each variable, and the next pass needs one of them again.
def _values(file: _File, path: str, part: int, name: str, indices: tuple[tuple[str, int], ...]) -> np.ndarray:
    return file.call(partial(read_field, path, part, name, dict(indices)))
