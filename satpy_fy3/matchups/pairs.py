"""The table that `match` returns: its columns and its attributes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from satpy_fy3.aliases import Attributes
from satpy_fy3.extraction.columns import description_of
from satpy_fy3.granules.granule import granule_attributes
from satpy_fy3.matchups.conversion import Quantity
from satpy_fy3.matchups.references import kept_column, repeated
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable, how_it_was_made
from satpy_fy3.times import times_from_seconds

_COLUMNS = [
    *("time", "longitude", "latitude", "platform", "node", "station", "distance", "time_difference"),
    *("value", "reference", "difference", "dataset", "pixel", "reference_longitude", "reference_latitude"),
]
_LABELS = ("platform", "node", "station", "dataset")


class Matched(NamedTuple):
    """One dataset, and what is known of its reference."""

    variable: Variable
    quantity: Quantity
    label: str
    name: str  # of the reference's variable, without any unit
    read_as: dict[str, str]


def completed(part: pd.DataFrame, quantity: Quantity) -> pd.DataFrame:
    """Add the dataset's name and the differences to some pairs. Classes and flags have no difference."""
    difference = part["value"].to_numpy(float) - part["reference"].to_numpy(float)
    if quantity.kind == "angle":
        turn = quantity.cycle[1]
        difference = (difference + turn / 2) % turn - turn / 2
    part["difference"] = np.nan if quantity.kind == "class" else difference
    part["dataset"] = repeated(quantity.name, len(part))
    return part


def joined(parts: list[pd.DataFrame], kept: Sequence[Variable]) -> pd.DataFrame:
    """Join the parts in time order. That is done column by column, so that millions of pairs are not held twice."""

    def numbers(name: str) -> np.ndarray:
        arrays = [part.pop(name).to_numpy() if name in part else np.full(len(part), np.nan, "f4") for part in parts]
        return np.concatenate(arrays or [np.empty(0, "i4" if name == "pixel" else float)])

    def labels(name: str) -> pd.Categorical:
        arrays = [pd.Categorical(part.pop(name)) for part in parts] or [pd.Categorical([])]
        arrays = [array.rename_categories(array.categories.astype(str)) for array in arrays]
        return union_categoricals(arrays, sort_categories=True).remove_unused_categories()

    seconds = numbers("seconds")
    order = np.argsort(seconds, kind="stable")
    columns = {"time": times_from_seconds(seconds[order])}
    for name in _COLUMNS[1:]:
        columns[name] = (labels(name) if name in _LABELS else numbers(name))[order]
    for variable in kept:
        values = numbers(kept_column(variable.name))[order]
        columns[_column_name(variable)] = pd.array(values, "Int64") if variable.dtype.kind in "iu" else values
    is_estimated = numbers("time_is_estimated")[order]
    if is_estimated.any():
        columns["time_is_estimated"] = is_estimated
    return pd.DataFrame(columns, copy=False)


def attributes(swaths: Swaths, matched: Sequence[Matched], kept: Sequence[Variable]) -> Attributes:
    of_the_files = granule_attributes(list(filter(matched[0].variable.is_in, swaths.granules)) or swaths.granules)
    each = {one.variable.name: _of_a_dataset(one) for one in matched}
    shared = _shared(list(each.values()))
    units = {"units": shared["units"]} if "units" in shared else _mixed_units(each)
    made = how_it_was_made(shared)
    datasets = ", ".join(each)
    references = ", ".join(dict.fromkeys(one.label for one in matched))
    return {
        **{key: shared[key] for key in ("long_name", "units") if key in shared},
        **{key: of_the_files[key] for key in ("sensor", "source") if key in of_the_files},
        **made,
        "dataset": datasets,
        "reference": references,
        "cycle": shared.get("cycle"),
        "title": f"{datasets} and {references}",
        "read_as": {
            key: _one_text({name: its["read_as"][key] for name, its in each.items()}) for key in matched[0].read_as
        },
        "matched": each,
        "datasets": {
            "value": {"long_name": shared.get("long_name", f"value of {datasets}"), **units, **made},
            "reference": {"long_name": f"reference: {references}", **units},
            "difference": {"long_name": "value minus reference", **units},
            **{_column_name(variable): description_of(variable) for variable in kept},
        },
        **swaths.selection.table_attributes(),
        "synthetic": "source" in of_the_files,
    }


def _mixed_units(datasets: Mapping[str, Attributes]) -> Attributes:
    listed = "; ".join(f"{name}: {its.get('units', 'not known')}" for name, its in datasets.items())
    return {"has_mixed_units": True, "comment": f"The units depend on the dataset. {listed}"}


def _of_a_dataset(matched: Matched) -> Attributes:
    variable = matched.variable
    return {
        "long_name": variable.attrs.get("long_name", variable.name),
        **({} if matched.quantity.units is None else {"units": matched.quantity.units}),
        **how_it_was_made(variable.attrs),
        "kind": variable.kind,
        "cycle": variable.cycle[1] if variable.kind == "angle" else None,
        "is_scanned": not (variable.swath.area or variable.swath.of_events),
        "reference": matched.name,
        "read_as": matched.read_as,
    }


def _shared(descriptions: Sequence[Attributes]) -> Attributes:
    first, *others = descriptions
    return {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}


def _one_text(by_dataset: Mapping[str, str]) -> str:
    texts = set(by_dataset.values())
    return texts.pop() if len(texts) == 1 else " | ".join(f"{name}: {text}" for name, text in by_dataset.items())


def _column_name(variable: Variable) -> str:
    return f"{variable.name}_value" if variable.name in _COLUMNS else variable.name
