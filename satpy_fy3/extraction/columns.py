"""The columns of datasets in a table of observations, and the table's attributes."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_fy3.errors import UsageError
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable, how_it_was_made

_DESCRIBED_BY = (
    "long_name",
    "standard_name",
    "units",
    "flag_values",
    "flag_masks",
    "flag_meanings",
    "comment",
    "resolution",
)


class Layout(NamedTuple):
    """The columns that come before and after those of the datasets."""

    title: str
    before: Sequence[str]
    after: Sequence[str] = ()
    has_means: bool = False  # whether the values are means, which are not whole numbers


def column_key(variable: Variable, part: object = "") -> str:
    """Name a column while a table is built. No other column has a bar in its name."""
    return f"{variable.name}|{part}"


def sample_columns(swath: Swath, line: np.ndarray, pixel: np.ndarray) -> dict[str, np.ndarray]:
    """Return the values of some samples, with a column for each band, view or bin."""
    columns: dict[str, np.ndarray] = {}
    for variable, picked in swath.at(line, pixel):
        # A file can have fewer views than others.
        columns |= dict(zip(_keys_of(variable), np.atleast_2d(picked), strict=False))
    return columns


def finished(table: pd.DataFrame, layout: Layout, variables: Sequence[Variable], swaths: Swaths) -> pd.DataFrame:
    """Give a table its columns' order, names and types, and its attributes."""
    owners = {key: variable for variable in variables for key in _keys_of(variable, layout.has_means)}
    names = {key: _column_name(key, [*layout.before, *layout.after]) for key in owners}
    if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise UsageError(f"The column {repeated[0]} is asked for twice, and a table holds each name once.")
    types = {key: _column_type(variable, layout) for key, variable in owners.items()}
    table = table.reindex(columns=[*layout.before, *owners, *layout.after]).astype(types).rename(columns=names)
    table.attrs = {
        "title": layout.title,
        "datasets": {names[key]: description_of(variable) for key, variable in owners.items()},
        **swaths.selection.table_attributes(),
        "synthetic": any(granule.is_synthetic for granule in swaths.granules),
    }
    if doubts := swaths.time_doubts(variables):
        table.attrs["estimated_times"] = doubts
        warnings.warn(f"The times in the table are estimates, taken from {doubts}.", stacklevel=2)
    return table


def _keys_of(variable: Variable, views_are_averaged: bool = False) -> list[str]:
    """Return a dataset's columns, whether or not any row has them."""
    layers = range(0 if views_are_averaged else variable.layers)
    return [column_key(variable, part) for part in variable.bands or layers or [""]]


def _column_name(key: str, taken: Sequence[str]) -> str:
    """Return a dataset's column name, with a suffix if the table already has a column of that name."""
    name = key.rstrip("|").replace("|", "_")
    return f"{name}_value" if name in taken else name


def _column_type(variable: Variable, layout: Layout) -> str:
    if variable.dtype.kind in "iu" and (variable.kind == "class" or not layout.has_means):
        return "Int64"
    return np.result_type(variable.dtype, np.float32).name


def description_of(variable: Variable) -> Mapping[str, object]:
    description = {key: variable.attrs[key] for key in _DESCRIBED_BY if key in variable.attrs}
    if variable.bands:
        description.pop("standard_name", None)
    return description | how_it_was_made(variable.attrs)
