"""`satpy_fy3.match`"""

import re
import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.ancillary.models import Model, is_model
from satpy_fy3.ancillary.records import read_records
from satpy_fy3.ancillary.stations import Place
from satpy_fy3.ancillary.units import convert, is_unit
from satpy_fy3.arguments import as_list, check_choice
from satpy_fy3.catalogue.finding import Filenames, Names, files_in
from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import UsageError
from satpy_fy3.granules.granule import granule_attributes
from satpy_fy3.matchups.model_reference import ModelReference
from satpy_fy3.matchups.references import DAY, Reference
from satpy_fy3.matchups.samples import Samples
from satpy_fy3.matchups.satellite_reference import SatelliteReference, open_reference, same_dataset
from satpy_fy3.matchups.table_reference import TableReference
from satpy_fy3.swaths.point_index import checked_radius
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection, Swaths
from satpy_fy3.swaths.variables import Variable, how_it_was_made
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time, times_from_seconds

_LABELS = ["platform", "node", "station"]
_NUMBERS = ["distance", "time_difference", "value", "reference"]
_SENSES = {"from": r"(?<![a-z])from(?![a-z])|来向", "towards": r"(?<![a-z])(to|towards?)(?![a-z])|去向"}


def match(
    filenames: Filenames,
    dataset: Query,
    reference: Filenames | pd.DataFrame,
    *,
    variable: str | None = None,
    radius: float | None = None,
    minutes: float = 30,
    units: str | None = None,
    directions: str | None = None,
    place: Place | None = None,
    zenith_within: float | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    wind_background: Filename | Sequence[Filename] | None = None,
    reader: Names = None,
    satellite: Names = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> pd.DataFrame:
    """Pair a dataset's samples with observations, a model or another satellite. docs/matchups.md has the rules.

    Args:
        filenames: Files, folders and globs of one product.
        dataset: One dataset, as for `grid`. It must have one value for each sample.
        reference: A table with times, as a file or a DataFrame; a model's grids in netCDF or GRIB; or other FY-3 files.
        variable: The reference's column or variable. "wind_speed" and "wind_direction" are made from a grid's u and v.
        radius: The greatest distance in metres. The default suits the product.
        minutes: The greatest difference in time. A daily map is paired with its own day.
        units: The reference's units, if it does not state them.
        directions: "from" or "towards", if the reference has directions and does not say which.
        place: The (longitude, latitude) of a table that has no positions, such as one buoy's records.
        zenith_within: For another satellite, the greatest difference between the zenith angles, in degrees.
        node: "ascending" or "descending", to use only those lines.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        mask_bad_quality: As for `grid`.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the table's `attrs["skipped_files"]`.
        wind_background: As for `grid`.
        reader: As for `grid`. It does not apply to the reference.
        satellite: As for `grid`. It does not apply to the reference.
        beidou_carriers: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`. It does not apply to the reference.

    Returns:
        A row for each pair, in time order: the sample's `time`, `longitude`, `latitude`, `platform` and `node`; the
        `station`; the `distance` (m); the `time_difference` (s), which is the sample's time minus the reference's; and
        `value`, `reference` and their `difference`, in the dataset's units. If there is no pair, the table is empty,
        and a warning and `attrs["cause"]` say why.

    Examples:
        >>> pairs = match("winds", "wind_speed_c", "buoys.csv", variable="WSPD")  # doctest: +SKIP
    """
    with Selection.of(locals(), [dataset]) as selection:
        check_choice("directions", directions, (None, *_SENSES))
        if not 0 <= minutes <= 1440:
            raise UsageError(f"minutes must be from 0 to 1440, not {minutes}.")
        swaths = selection.open(filenames)
        ours = _our_variable(swaths)
        other = _opened(reference, variable, swaths, ours, radius, 60 * minutes, place, zenith_within)
        comparable = partial(
            _comparable, units=_units(other, units, ours), turn=_turn(other, directions, ours), ours=ours
        )
        comparable(np.zeros(1))  # Units that do not fit are refused before the files are read.
        pairs = _joined(other.pairs(swaths, ours))
        pairs["reference"] = comparable(pairs["reference"].to_numpy(float))
        pairs["difference"] = _difference(pairs, ours)
        pairs.attrs = _attributes(swaths, ours, other)
        if pairs.empty:
            pairs.attrs["cause"] = _why_no_pair(other, swaths, ours)
            warnings.warn(pairs.attrs["cause"], stacklevel=2)
    return pairs


def _our_variable(swaths: Swaths) -> Variable:
    (ours,) = swaths.variables(swaths.selection.datasets)
    ours.check_is_flat()
    for granule in filter(ours.is_in, swaths.granules):
        if (granule.end_time - granule.start_time).days:
            raise UsageError(
                f"{granule.source} is a mean of several days, so it cannot be matched in time. Use extract."
            )
    return ours


def _difference(pairs: pd.DataFrame, ours: Variable) -> pd.Series:
    difference = pairs["value"] - pairs["reference"]
    if ours.kind != "angle":
        return difference
    turn = ours.cycle[1]
    return (difference + turn / 2) % turn - turn / 2


def _attributes(swaths: Swaths, ours: Variable, other: Reference) -> Attributes:
    granules = list(filter(ours.is_in, swaths.granules)) or swaths.granules
    described = {**ours.attrs, **granule_attributes(granules)}
    units = {} if _has_unknown_units(ours) else {"units": described.get("units", "1")}
    made = how_it_was_made(described)
    return {
        **{key: described[key] for key in ("long_name", "units", "sensor", "source") if key in described},
        **made,
        "dataset": ours.name,
        "reference": other.label,
        "cycle": ours.cycle[1] if ours.kind == "angle" else None,
        "title": f"{ours.name} and {other.label}",
        "datasets": {
            "value": {"long_name": described.get("long_name", ours.name), **units, **made},
            "reference": {"long_name": f"reference: {other.label}", **units},
            "difference": {"long_name": "value minus reference", **units},
        },
        **swaths.selection.table_attributes(),
        "synthetic": "source" in described,
    }


def _opened(
    reference: Filenames | pd.DataFrame,
    name: str | None,
    swaths: Swaths,
    ours: Variable,
    radius: float | None,
    seconds: float,
    place: Place | None,
    zenith_within: float | None,
) -> Reference:
    """Tell the kind of reference from its files' names and content."""
    paths = [] if isinstance(reference, pd.DataFrame) else files_in(reference)
    if any(map(identify, paths)):
        theirs = open_reference(reference, name, swaths.selection, ours, seconds)
        (variable,) = theirs.variables(theirs.selection.datasets or [same_dataset(theirs, ours, swaths)])
        variable.check_is_flat()
        footprint = None if ours.swath.of_events else max(each.swath.resolution for each in (ours, variable))
        return SatelliteReference(
            theirs, variable, checked_radius(radius or footprint, ours.swath), seconds, zenith_within
        )
    if paths and is_model(paths[0]):
        return ModelReference(Model(paths), name, ours, seconds)
    sources: list[Filename | pd.DataFrame] = paths or as_list([reference])
    tables = [read_records(each, name, ours.name, place) for each in sources]
    if len({each.column.note for each in tables}) > 1:
        raise UsageError(f"The tables give {tables[0].column.name} in different units; match them one by one.")
    records = pd.concat([each.records for each in tables]).astype({"station": "category"})
    observations = tables[0]._replace(records=records.sort_values("time", kind="stable"))
    return TableReference(observations, checked_radius(radius, ours.swath), seconds)


def _has_unknown_units(variable: Variable) -> bool:
    return "computed" in variable.attrs and "units" not in variable.attrs


def _units(other: Reference, given: str | None, ours: Variable) -> str:
    own = ours.attrs.get("units", "1")
    if _has_unknown_units(ours):
        stated = f", which are in {given or other.units!r}," if given or other.units else ""
        warnings.warn(
            f"The units of {ours.name} are not known, so the reference's values{stated} are not converted.",
            stacklevel=3,
        )
        return own
    if (
        given
        and other.units
        and is_unit(other.units)
        and not np.allclose(convert(np.arange(2.0), other.units, given), [0, 1])
    ):
        raise UsageError(f"The reference says that its units are {other.units!r}, and not {given!r}.")
    if not (given or other.units) and ours.kind not in ("angle", "class"):
        warnings.warn(
            f"The reference does not state its units, so they are taken as {own!r}. If they are not, give `units=`.",
            stacklevel=3,
        )
    return given or other.units or own


def _turn(other: Reference, given: str | None, ours: Variable) -> float:
    """Return the degrees that turn the reference's directions into the dataset's sense."""
    if "averaged_as" in ours.attrs or (ours.attrs.get("computed") == "by the user" and ours.kind == "angle"):
        warnings.warn(
            f"It is not known whether {ours.name} is 'from' or 'towards', so directions are not turned.", stacklevel=3
        )
    if not str(ours.attrs.get("standard_name")).endswith("_direction"):
        return 0
    stated = [sense for sense, words in _SENSES.items() if re.search(words, other.description.lower())]
    if "from" in stated:  # as in "from, relative to north"
        stated = ["towards"] if "toward" in other.description.lower() else ["from"]
    if re.search(r"(?i)(relative|respect) to|from (true )?north|0 to 3", other.description):
        stated = []
    if given and stated and stated != [given]:
        raise UsageError(f"The reference says that its directions are '{stated[0]}', and not '{given}'.")
    if not (given or stated):
        raise UsageError(
            "Say whether the reference's directions are those that the wind comes from or blows towards, with "
            "`directions='from'` or `directions='towards'`. Buoys and weather stations usually report 'from'."
        )
    return 180 * (((given or stated[0]) == "from") != ("_from_" in ours.attrs["standard_name"]))


def _comparable(values: np.ndarray, units: str, turn: float, ours: Variable) -> np.ndarray:
    try:
        values = convert(values, units, ours.attrs.get("units", "1"))
        if ours.attrs.get("computed") == "as a difference":  # A difference of 1 degC is one of 1 K.
            values = values - convert(np.zeros(1), units, ours.attrs["units"])
    except UsageError as error:
        raise UsageError(
            f"The reference cannot be compared with {ours.name}. {error} Check `variable=` and `units=`."
        ) from None
    lowest, cycle = ours.cycle
    return (values + turn - lowest) % cycle + lowest if ours.kind == "angle" else values


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the parts column by column, so that millions of pairs are not held twice."""
    parts = [part for part in parts if len(part)]

    def numbers(name: str) -> np.ndarray:
        return np.concatenate([part.pop(name).to_numpy() for part in parts] or [np.empty(0)])

    seconds = numbers("seconds")
    order = np.argsort(seconds, kind="stable")
    columns = {"time": times_from_seconds(seconds[order])}
    columns |= {name: numbers(name)[order] for name in ("longitude", "latitude")}
    for name in _LABELS:
        labels = [part.pop(name).astype("category") for part in parts] or [pd.Categorical([])]
        columns[name] = union_categoricals(labels, sort_categories=True)[order].remove_unused_categories()
    return pd.DataFrame(columns | {name: numbers(name)[order] for name in _NUMBERS}, copy=False)


def _why_no_pair(other: Reference, swaths: Swaths, ours: Variable) -> str:
    spans, near = [], False
    for _, samples in swaths.map(Samples.of, [ours]):
        if (seconds := samples.seconds[np.isfinite(samples.values).any(axis=1)]).size:
            spans.append((seconds.min(), seconds.max() + DAY * samples.is_map))
            near = near or other.is_near(samples)
    theirs = np.array(other.times()).reshape(-1, 2)
    if not spans or not theirs.size:
        return f"There is no pair, because the {'reference has' if spans else 'chosen lines have'} no valid value."
    apart = min(np.maximum(theirs[:, 0] - last, first - theirs[:, 1]).min() for first, last in spans)
    limit = f"{other.seconds / 60:g} minutes"
    if apart > other.seconds:
        return f"There is no pair, because of time. The reference is {apart / 3600:,.1f} hours or more from the data."
    if near:
        return (
            f"There is no pair, because of time. Samples lie near the reference, but not within {limit} of its records."
        )
    reach = f"within {other.radius / 1000:g} km of the reference" if other.radius else "where the reference has values"
    return f"There is no pair, because of distance. No valid sample lies {reach}."
