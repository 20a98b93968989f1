"""Open other FY-3 files as a reference, and find the twin of our dataset in them."""

import datetime as dt
import os
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from satpy.dataset import DataQuery

from satpy_fy3.aliases import Entries, Filename
from satpy_fy3.catalogue.finding import Filenames, is_local
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS
from satpy_fy3.errors import UnknownNameError, UsageError
from satpy_fy3.matchups.references import DAY
from satpy_fy3.swaths.selection import Selection, Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Wanted

_OPAQUE_FROM = 54  # GHz


class Twin(NamedTuple):
    swaths: Swaths
    variable: Variable
    modifiers: tuple[str, ...]
    #: The files that are on both sides for the same dataset. A satellite is not paired with its own among them.
    shared_files: frozenset[str]


def open_twin(
    filenames: Filenames, name: str | None, our_swaths: Swaths, ours: Variable, our_files: Filenames, seconds: float
) -> Twin:
    selection = _their_selection(our_swaths.selection, name, ours, seconds)
    own = frozenset(map(file_identity, our_swaths.selection.find(our_files)))
    others = [path for path in selection.find(filenames) if file_identity(path) not in own]
    # Without ours, a folder of two satellites can be opened although their channels differ.
    is_one_satellite = len({granule.platform_name for granule in our_swaths.granules}) == 1
    swaths = selection.open(others if others and is_one_satellite and not name else filenames)
    if any(swath.area for granule in swaths.granules for swath in granule.swaths):
        # A map's time is the start of its day, and it pairs with any time of that day.
        swaths = replace(
            swaths, selection=replace(selection, window=selection.window.widened(dt.timedelta(seconds=DAY)))
        )
    (query,) = selection.datasets or [_same_dataset(swaths, ours, our_swaths)]
    is_channel = any(query in granule.file_type.centres for granule in swaths.granules)
    modifiers = _modifiers(ours) if is_channel else ()
    (variable,) = swaths.variables([DataQuery(name=query, modifiers=modifiers) if modifiers else query])
    check_has_one_value(variable)
    is_the_same = variable.name == ours.name and variable.attrs.get("expression") == ours.attrs.get("expression")
    return Twin(swaths, variable, modifiers, own if is_the_same else frozenset())


def check_has_one_value(variable: Variable) -> None:
    variable.check_is_flat()
    if variable.bands:
        raise UsageError(f"{variable.name} has several values for each sample; choose a dataset that has one.")
    if variable.layers:
        raise UsageError(f"{variable.name} has several values for each sample. {variable.how_to_choose_a_layer}")


def file_identity(path: Filename) -> str:
    return os.path.realpath(str(path)) if is_local(path) else str(path)


def _their_selection(selection: Selection, name: str | None, ours: Variable, seconds: float) -> Selection:
    """Return a selection near our window. The keywords that choose our files do not apply to theirs."""
    window = selection.window.widened(dt.timedelta(seconds=DAY if ours.swath.area else seconds))
    # A dataset of the user's own is computed from their files in the same way, unless another is named.
    wanted = Wanted.of(name)
    if not wanted.definitions:
        wanted = replace(wanted, definitions=selection.wanted.definitions)
    return replace(selection, window=window, node=None, readers=(), satellites=(), resolution=None, wanted=wanted)


def _modifiers(variable: Variable) -> tuple[str, ...]:
    query = variable.recipe.query if variable.recipe else None
    return tuple(query.get("modifiers") or ()) if isinstance(query, DataQuery) else ()


def _same_dataset(files: Swaths, ours: Variable, our_files: Swaths) -> str:
    """Return the name that a dataset has in other files. A channel is found by its frequency, not by its number."""
    if ours.formula:
        _check_same_channels(files, ours, our_files)
        return ours.name
    example = next(granule for granule in our_files.granules if ours.is_in(granule))
    field = example.file_type.fields.get((ours.swath.name, ours.name))
    if not field or ours.name not in example.file_type.centres:
        return ours.name
    theirs = {
        each.name: each.attrs
        for granule in files.granules
        for each in granule.fields
        if each.name in granule.file_type.centres
    }
    alike = [name for name, attrs in theirs.items() if _is_same_band(field.attrs, attrs)]
    if not alike:
        raise UnknownNameError(
            f"The reference has no channel like {field.attrs['long_name']}; choose one with `variable=`."
        )
    name = ours.name if ours.name in alike else alike[0]
    sides = {each.get("polarization") for each in (field.attrs, theirs[name])} - {None}
    if len(sides) > 1 and example.file_type.centres[ours.name] < _OPAQUE_FROM:
        warnings.warn(
            f"Channel {ours.name} and channel {name} of the reference "
            "have different polarizations, so they differ over the sea.",
            stacklevel=3,
        )
    return name


def _check_same_channels(files: Swaths, ours: Variable, our_files: Swaths) -> None:
    assert ours.formula
    for name, operand in ours.formula.operands.items():
        if (theirs := _same_dataset(files, operand, our_files)) != operand.name:
            raise UsageError(
                f"{name.word} is called {theirs} in the reference, so {ours.name} cannot be computed there in the same "
                "way. Give the reference's own NAME=EXPRESSION with `variable=`."
            )


def _is_same_band(ours: Entries, theirs: Entries) -> bool:
    key = next(key for key in FREQUENCY_KEYS if key in ours)
    sides = {each.get("polarization") for each in (ours, theirs)}
    if key not in theirs or (len(sides) > 1 and sides & {"V", "H"}):
        return False
    return abs(ours[key][0] - theirs[key][0]) < 0.06 and np.allclose(ours[key][1:-1], theirs[key][1:-1], rtol=0.05)
