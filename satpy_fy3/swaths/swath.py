"""One file's selected observations, as a task sees them."""

import os
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from satpy_fy3.errors import FormatError
from satpy_fy3.swaths.lines import NODES, FileLines, headings, node_of_maps
from satpy_fy3.swaths.shares import Share
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable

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
        self._supplied = share.lines
        self._present = [variable for variable in self.variables if variable.is_in(self.granule)]
        self._has_read_values = False
        self._origins = Origins(np.full(share.lines.size, self.file_name, object), np.arange(share.lines.size))
        self.reader = SwathValues(self.granule, self._present)

    def __enter__(self) -> Self:
        self.reader.__enter__()
        self.lons = self.reader.lons
        self.lats = self.reader.lats
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.reader.__exit__(failure)

    @property
    def file_name(self) -> str:
        return os.path.basename(self.granule.source.name)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The time of each line. All the rows of a map have the time at which its period starts."""
        seconds = self._share.file.lines.seconds
        return np.full_like(seconds, seconds[0]) if self.spec.area else seconds

    @cached_property
    def headings(self) -> np.ndarray:
        """The node of each line, as a value of `NODES`, or 0 if it is not known."""
        if self.spec.area:
            return np.full(len(self.lats), node_of_maps([variable.name for variable in self.variables]), np.int8)
        return headings(self.granule, self.spec.name, self.lats, self.seconds)

    @cached_property
    def on_node(self) -> np.ndarray:
        """Mark the lines on the chosen node."""
        node = self._share.file.node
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
                yield variable, self.reader.profile_at(variable, line, pixel)

    @property
    def origins(self) -> Origins:
        """Where the first variable comes from. That is this file, unless another copy has filled a blank line."""
        _ = self._values
        return self._origins

    def read_values(self) -> None:
        """Read the values now, for a task that uses only the positions of the lines that have values."""
        _ = self._own_values

    def give_up_blank_lines(self) -> np.ndarray:
        """Leave the lines without values to the other files that have them, and mark those lines.

        If the task has asked for no value, it needs none of this file's, and only the positions are looked at.
        """
        replaceable = self._share.replaceable
        if not replaceable.any():
            return replaceable
        useful = self._having_values(self._own_values, replaceable) if self._has_read_values else self.located
        blank = self._blank_among(replaceable, useful)
        self._supplied = self._supplied & ~blank
        return blank

    @cached_property
    def _own_values(self) -> dict[str, np.ndarray]:
        self._has_read_values = True
        return {variable.name: values for variable, values in self.reader.on(slice(None))}

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        """The file's values. Where a line lacks only some of the variables, the next best copy supplies those."""
        values = dict(self._own_values)
        replaceable = self._share.replaceable
        if len(self.variables) == 1 or not replaceable.any():
            return values
        kept = replaceable & ~self._blank_among(replaceable, self._having_values(values, replaceable))
        for variable in (variable for variable in self.variables if not variable.is_profile):
            own = values.get(variable.name)
            lacking = kept if own is None else self._blank_among(kept, self.located & _any_plane(own))
            for stand_in in self._share.stand_ins(lacking):
                for _, loan in work_on_share(lambda swath, name=variable.name: swath._loan(name), stand_in):  # type: ignore[misc]
                    if isinstance(loan, _Loan):  # A bad file is reported by its own task.
                        self._borrow(values, variable.name, loan)
        return values

    def _loan(self, name: str) -> "_Loan | None":
        values = self._values.get(name)
        return None if values is None else _Loan(self._share.file.lines, self._supplied, values, self._origins)

    def _borrow(self, values: dict[str, np.ndarray], name: str, loan: "_Loan") -> None:
        shape = (*loan.values.shape[:-2], *self.lons.shape)
        mended = values[name].copy() if name in values else np.full(shape, np.nan, loan.values.dtype)
        if mended.shape != shape or loan.values.shape[-1] != shape[-1]:
            cause = f"{loan.lines.name} has those lines with another number of pixels or views"
            self.granule.warn_once("loan", f"its blank lines of {name} stay blank, because {cause}")
            return
        ours, theirs = self._share.file.lines.twins_in(loan.lines, loan.supplied)
        mended[..., ours, :] = loan.values[..., theirs, :]
        values[name] = mended
        if name == self.variables[0].name:
            self._origins.files[ours] = loan.origins.files[theirs]
            self._origins.lines[ours] = loan.origins.lines[theirs]

    def _having_values(self, values: dict[str, np.ndarray], lines: np.ndarray) -> np.ndarray:
        """Mark the located samples on some lines that have one of these values, or a value in a profile."""
        marked = np.zeros(self.lons.shape, bool)
        for array in values.values():
            marked[lines] |= _any_plane(array[..., lines, :])
        for profile in (variable for variable in self._present if variable.is_profile):
            line, pixel = np.nonzero(lines[:, None] & ~marked)
            marked[line, pixel] = np.isfinite(self.reader.profile_at(profile, line, pixel)).any(axis=0)
        return marked & self.located

    def _blank_among(self, lines: np.ndarray, useful: np.ndarray) -> np.ndarray:
        """Mark the lines at whose time no sample is useful. An orbit file has a line for each satellite at one time."""
        own = self._share.file.lines
        return lines & ~own.also_in(own, lines & useful.any(axis=1))


class _Loan(NamedTuple):
    """One variable of a file that stands in for some lines."""

    lines: FileLines
    supplied: np.ndarray  # marks those lines
    values: np.ndarray
    origins: Origins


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


def _any_plane(values: np.ndarray) -> np.ndarray:
    """Mark the samples that have a value in any of their views or bands."""
    known = np.isfinite(values)
    return known.any(axis=0) if known.ndim == 3 else known
