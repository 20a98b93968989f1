"""One file's selected observations, as a task sees them."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from satpy_fy3.errors import FormatError
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import NODES, headings
from satpy_fy3.swaths.maps import node_of_map
from satpy_fy3.swaths.shares import Share, best_lines
from satpy_fy3.swaths.swath_values import Reading, SwathValues, with_nan
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH

_Result = TypeVar("_Result")


class Origins(NamedTuple):
    """For each line, the name of the file that has its values, and its number in that file."""

    files: np.ndarray
    lines: np.ndarray


class Swath:
    """The samples of one file on (line, pixel), and the lines of them that count. Use it in a `with` block.

    The coordinates are read at once. The values are read when the first of them is asked for.
    """

    def __init__(self, share: Share) -> None:
        self.granule = share.file.granule
        self.variables = share.file.variables
        self.spec = self.granule.swath_named(share.file.swath_name)
        self._share = share
        self._file = share.file
        self._supplied = share.lines
        self._present = [variable for variable in self.variables if variable.is_in(self.granule, share.file.layer)]
        self._has_read_values = False
        self._origins = Origins(np.full(share.lines.size, self.file_name, object), np.arange(share.lines.size))
        self.reader = SwathValues(self.granule, self._present, share.file.layer)

    def __enter__(self) -> Self:
        self.reader.__enter__()
        self.lons = self.reader.lons
        self.lats = self.reader.lats
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.reader.__exit__(failure)

    @property
    def file_name(self) -> str:
        return file_name(self.granule)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The time of each line. All the rows of a map have the time at which its period starts."""
        seconds = self._file.lines.seconds
        return np.full_like(seconds, seconds[0]) if self.spec.area or self.is_of_a_period else seconds

    def seconds_at(self, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        """Return the times of some samples, from EPOCH. They are their lines', unless the file has their own."""
        if self.sample_seconds is None:
            return self.seconds[line]
        own = self.sample_seconds[line, pixel]
        return np.where(np.isnan(own), self.seconds[line], own)

    @cached_property
    def sample_seconds(self) -> np.ndarray | None:
        """The `stored_seconds`. A map's cell that has a value but no time takes that of the nearest cell with one."""
        seconds = self.stored_seconds
        if seconds is None or not self.is_of_a_period or not np.isnan(seconds).any():
            return seconds
        granule = self.granule.private_copy()
        granule.warns_of_codes = False
        field = granule.file_type.fields[self.reader.keys_of(self._present[0])[0]]
        untimed = np.isnan(seconds) & np.isfinite(with_nan(granule.read([field])[0], field.missing))
        if not untimed.any():
            return seconds
        from scipy.ndimage import distance_transform_edt

        cause = f"{field.name} has {untimed.sum():,} value(s) without a time"
        granule.warn_once(f"estimated times {field.name}", f"{cause}. Their times are estimated from the nearest cells")
        return seconds[tuple(distance_transform_edt(np.isnan(seconds), return_distances=False, return_indices=True))]

    @cached_property
    def stored_seconds(self) -> np.ndarray | None:
        """The file's own time of each sample of the first variable, from EPOCH, if it has such times."""
        keys = self.reader.keys_of(self._present[0])
        times = self.granule.private_copy().sample_times(keys[0]) if keys else None
        return None if times is None else (times - np.datetime64(EPOCH)) / np.timedelta64(1, "s")

    @property
    def is_of_a_period(self) -> bool:
        return self.granule.is_of_a_period(self.spec.name)

    @property
    def node_of_map(self) -> str:
        """The node of a whole map. It is empty for a map of both nodes, and for a swath."""
        if not (self.spec.area or self.is_of_a_period):
            return ""
        return self._file.layer or node_of_map(self.granule, self.variables)

    @property
    def stream(self) -> str:
        """The name of what sees a place once in a pass: a satellite, an occultation, or a map's node."""
        return f"{self.granule.stream} {self.node_of_map}"

    @cached_property
    def headings(self) -> np.ndarray:
        """The node of each line, as a value of `NODES`, or 0 if it is not known."""
        if self.spec.area or self.is_of_a_period:
            return np.full(len(self.lats), NODES.get(self.node_of_map, 0), np.int8)
        return headings(self.granule, self.spec.name, self.lats, self.seconds)

    @cached_property
    def on_node(self) -> np.ndarray:
        """Mark the lines on the chosen node."""
        node = self._file.node
        if node is None:
            return np.ones(len(self.lats), bool)
        unknown = (self.headings == 0) & self._supplied & self.located.any(axis=1)
        if unknown.any():
            cause = "too few lines lie together to tell ascending from descending"
            self.granule.warn_once("node", f"{unknown.sum()} line(s) left out: {cause}")
        return self.headings == NODES[node]

    @property
    def lines(self) -> np.ndarray:
        """Mark the lines that count. They are in the window and on the node, and no other file supplies them better."""
        return self._supplied & self.on_node

    @cached_property
    def located(self) -> np.ndarray:
        """Mark the samples that have a position."""
        return np.isfinite(self.lons + self.lats)

    @property
    def selected(self) -> np.ndarray:
        """Mark the samples that have a position and lie on lines that count."""
        return self.located & self.lines[:, None]

    def values(self, variable: Variable) -> np.ndarray:
        """Return a variable on (line, pixel), after any bands or views. It is NaN where it is not `selected`."""
        return np.where(self.selected, self.on_all_lines(variable), np.nan)

    def on_all_lines(self, variable: Variable) -> np.ndarray:
        """Return a variable whether or not its lines count, for a fit that needs the whole file."""
        return self._values.get(variable.name, np.broadcast_to(np.float32("nan"), self.lons.shape))

    def at(self, line: np.ndarray, pixel: np.ndarray) -> Iterator[tuple[Variable, np.ndarray]]:
        """Yield some samples of each variable that the file has, along a last axis. Profiles are included."""
        values = self._values
        for variable in self.variables:
            if variable.name in values:
                yield variable, values[variable.name][..., line, pixel]
            elif variable in self._present:
                yield variable, self.reader.masked_profile_at(variable, line, pixel)

    @property
    def origins(self) -> Origins:
        """Where the first variable comes from. That is this file, unless another copy has filled a blank line."""
        _ = self._values
        return self._origins

    def read_values(self) -> None:
        """Read the values now, for a task that uses only the positions of the lines that have values."""
        _ = self._readings

    def give_up_blank_lines(self) -> np.ndarray:
        """Leave a line to another file if it has no position here, or if only the other has values. Mark those lines.

        If the task has asked for no value, it needs none of this file's, and only the positions are looked at.
        """
        replaceable = self._share.replaceable
        if not replaceable.any():
            return replaceable
        given_up = self._lacking(replaceable, np.asarray(self.located.any(axis=1)))
        if self._has_read_values:
            blank = self._lacking(replaceable, self._lines_with_any_value(replaceable))
            for rival in self._read_rivals(blank):
                given_up |= blank & self._file.lines.also_in(
                    rival._file.lines, rival._lines_with_any_value(rival._supplied)
                )
        self._supplied = self._supplied & ~given_up
        return given_up

    @cached_property
    def _readings(self) -> dict[str, Reading]:
        self._has_read_values = True
        return {reading.variable.name: reading for reading in self.reader.on(slice(None))}

    @cached_property
    def _own_values(self) -> dict[str, np.ndarray]:
        """The file's values that meet the condition. A false one makes no line blank, so no other copy stands in."""
        return {name: self.reader.masked(reading.values) for name, reading in self._readings.items()}

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        """The file's values. Where a line lacks only some of the variables, the next best copy supplies those."""
        values = dict(self._own_values)
        replaceable = self._share.replaceable
        if len(self.variables) == 1 or not replaceable.any():
            return values
        kept = replaceable & ~self._lacking(replaceable, self._lines_with_any_value(replaceable))
        names = [variable.name for variable in self.variables if not variable.is_profile]
        lacking = {name: self._lacking(kept, self._lines_with(name, kept)) for name in names}
        rivals = self._read_rivals(np.any([np.zeros_like(kept), *lacking.values()], axis=0))
        for name in names:
            having = {rival._file: rival._lines_with(name, rival._supplied) for rival in rivals}
            for rival in rivals:
                ours, theirs = self._file.lines.twins_in(rival._file.lines, best_lines(rival._file, having))
                wanted = lacking[name][ours]
                if wanted.any():
                    self._borrow(values, name, rival, ours[wanted], theirs[wanted])
        return values

    def _borrow(
        self, values: dict[str, np.ndarray], name: str, rival: "Swath", ours: np.ndarray, theirs: np.ndarray
    ) -> None:
        """Put some lines of a rival's variable in place of ours."""
        lent = rival._own_values[name]
        shape = (*lent.shape[:-2], *self.lons.shape)
        mended = values[name].copy() if name in values else np.full(shape, np.nan, lent.dtype)
        if mended.shape != shape or lent.shape[-1] != shape[-1]:
            cause = f"{rival.file_name} has those lines with another number of pixels or views"
            self.granule.warn_once("loan", f"its blank lines of {name} stay blank, because {cause}")
            return
        mended[..., ours, :] = lent[..., theirs, :]
        values[name] = mended
        if name == self.variables[0].name:
            self._origins.files[ours] = rival.file_name
            self._origins.lines[ours] = theirs

    def _read_rivals(self, lines: np.ndarray) -> list["Swath"]:
        """Read the other files that have some of these lines. A bad one is left out, and its own task reports it."""
        rivals = []
        for file in self._share.rivals if lines.any() else ():
            theirs = file.in_window & file.lines.also_in(self._file.lines, lines)
            if theirs.any():
                with suppress(FormatError):
                    with Swath(Share(file, theirs)) as rival:
                        rival.read_values()
                    rivals.append(rival)
        return rivals

    def _lines_with(self, name: str, among: np.ndarray) -> np.ndarray:
        """Mark those of some lines on which this file has a value of a variable, at a known position."""
        marked = np.zeros_like(among)
        if name in self._readings:
            known = np.isfinite(self._readings[name].inputs[..., among, :]) & self.located[among]
            marked[among] = known.any(axis=(0, 2) if known.ndim == 3 else 1)
        return marked & self.reader.can_be_judged

    def _lines_with_any_value(self, among: np.ndarray) -> np.ndarray:
        marked = np.zeros_like(among)
        for variable in self._present:
            if variable.is_profile:
                line, pixel = np.nonzero((among & ~marked)[:, None] & self.located)
                marked[line[np.isfinite(self.reader.profile_at(variable, line, pixel)).any(axis=0)]] = True
            else:
                marked |= self._lines_with(variable.name, among & ~marked)
        return marked & self.reader.can_be_judged

    def _lacking(self, lines: np.ndarray, useful: np.ndarray) -> np.ndarray:
        """Mark the lines at whose time no line is useful. An orbit file has a line for each satellite at one time."""
        return lines & ~self._file.lines.also_in(self._file.lines, lines & useful)


def file_name(granule: Granule) -> str:
    """Return a file's name as tables give it. Bytes that are not text are escaped, because no table can hold them."""
    return os.path.basename(granule.source.name).encode(errors="backslashreplace").decode()


def work_on_share(work: Callable[[Swath], _Result], share: Share) -> list[tuple[str, _Result | FormatError]]:
    """Do some work on a file's lines, and then on the files that stand in for those that are blank or unreadable.

    Return the path of each file, with its result or its error.
    """
    result: _Result | FormatError
    try:
        with Swath(share) as swath:
            result = work(swath)
            given_up = swath.give_up_blank_lines()
            if given_up.any():
                result = work(swath)
    except FormatError as error:
        result = error.with_traceback(None)
        given_up = share.lines
    outcomes = [(share.file.path, result)]
    for stand_in in share.stand_ins(given_up):
        outcomes += work_on_share(work, stand_in)
    return outcomes
