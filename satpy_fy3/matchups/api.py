"""`satpy_fy3.match`"""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real

import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.sources import XarrayObject
from satpy_fy3.ancillary.stations import Place
from satpy_fy3.ancillary.timing import Declared
from satpy_fy3.arguments import as_list, check_choice
from satpy_fy3.catalogue.finding import Filenames, Names, as_filenames
from satpy_fy3.errors import UsageError
from satpy_fy3.formats.fields import Roles
from satpy_fy3.matchups import pairs as pair_tables
from satpy_fy3.matchups.conversion import SENSES, Quantity
from satpy_fy3.matchups.opening import Given, Request, open_reference
from satpy_fy3.matchups.references import Reference, kept_column
from satpy_fy3.matchups.reporting import doubts, read_as, why_no_pair
from satpy_fy3.matchups.twins import check_has_one_value
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.maps import nodes_in
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection, Swaths
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time


def match(
    filenames: Filenames,
    dataset: Query | Sequence[Query],
    reference: Given,
    *,
    variable: Names = None,
    radius: float | None = None,
    minutes: float = 30,
    units: Names = None,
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
    keep: Query | Sequence[Query] = (),
    columns: Mapping[str, str] | None = None,
    time_zone: str | None = None,
    time_span: str | None = None,
    local_time: float | None = None,
) -> pd.DataFrame:
    """Pair samples with observations, a model or another satellite. docs/matchups.md has the rules.

    Args:
        filenames: Files, folders and globs of one product.
        dataset: One dataset or several, as for `grid`. Each must have one value for each sample.
        reference: A table with times, as a file or a DataFrame; grids or points in netCDF, GRIB or an xarray object;
            or other FY-3 files.
        variable: The reference's column or variable. "wind_speed" and "wind_direction" are made from a grid's u and v.
            "t@500" chooses a level. For several datasets, give one variable for all, or one for each.
        radius: The greatest distance in metres. The default suits the product.
        minutes: The greatest difference in time from an instant. A day's only record is paired with a daily map
            whatever its time.
        units: The reference's units, for all the datasets or for each. They win over those that it states.
        directions: "from" or "towards": the sense of the reference's directions. It wins over the one that it states.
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
        keep: More datasets to put beside each pair, such as "satellite_zenith_angle".
        columns: The reference's column or variable for any of "station", "time", "longitude", "latitude" and "depth".
        time_zone: The zone of the reference's times, such as "+08:00". It wins over the one that it states.
        time_span: The interval of which each value of the reference is a mean or a sum, relative to its time:
            "1h before", "30min after", "6h around", "day" or "month". "instant" says that there is none.
        local_time: The mean solar hour of a daily layer's overpass, such as 13.5. The default comes from the file's own
            times, or else from the satellite's orbit.

    Returns:
        A row for each pair, in time order: the sample's `time`, `longitude`, `latitude`, `platform` and `node`; the
        `station`; the `distance` (m); the `time_difference` (s), which is the sample's time minus the reference's; and
        `value`, `reference` and their `difference`, in the dataset's units; the `dataset`; the sample's `pixel`; the
        `reference_longitude` and `reference_latitude`; and the kept datasets. If a time is only an estimate,
        there is also `time_is_estimated`. `attrs["read_as"]` says how the reference
        was read. If a dataset has no pair, a warning and `attrs["cause"]` say why.

    Examples:
        >>> pairs = match("winds", "wind_speed_c", "buoys.csv", variable="WSPD")  # doctest: +SKIP
    """
    queries = _as_queries(dataset)
    with Selection.of(locals(), [*queries, *_as_queries(keep)]) as selection:
        check_choice("directions", directions, (None, *SENSES))
        if not queries:
            raise UsageError("Give a dataset to match.")
        if not 0 <= minutes <= 1440:
            raise UsageError(f"minutes must be from 0 to 1440, not {minutes}.")
        shared = directions, _checked_columns(columns), Declared.of(time_zone, time_span), place, radius, 60 * minutes
        requests = [
            Request(its_variable, its_units, *shared, zenith_within)
            for its_variable, its_units in zip(
                _for_each(variable, "variable", queries), _for_each(units, "units", queries), strict=True
            )
        ]
        filenames = as_filenames(filenames)
        swaths = selection.open(filenames)
        variables = _variables(swaths, selection.datasets[: len(queries)])
        kept = _kept(swaths, selection.datasets[len(queries) :], variables)
        _check_local_time(local_time, swaths, variables)
        given = reference if isinstance(reference, pd.DataFrame | XarrayObject) else as_filenames(reference)
        # All are opened first, so that a mistake in the last is found before any long work.
        references = [
            open_reference(given, request, swaths, ours, filenames)
            for ours, request in zip(variables, requests, strict=True)
        ]
        for its_reference in references:
            its_reference.local_time = local_time
        return _pairs(swaths, variables, references, kept)


def _pairs(
    swaths: Swaths, variables: Sequence[Variable], references: Sequence[Reference], kept: Sequence[Variable]
) -> pd.DataFrame:
    parts, matched, messages, causes = [], [], [], []
    for ours, reference in zip(variables, references, strict=True):
        quantity = Quantity.of(ours, swaths.granules)
        beside = [other for other in kept if other.swath.name == ours.swath.name and other.name != ours.name]
        its_parts = [
            pair_tables.completed(part, quantity) for part in reference.pairs(swaths, [ours, *beside]) if len(part)
        ]
        if any(other.name == ours.name for other in kept):
            its_parts = [part.assign(**{kept_column(ours.name): part["value"]}) for part in its_parts]
        messages += doubts(reference, its_parts, quantity)
        if not its_parts:
            cause = why_no_pair(reference, swaths, ours)
            causes.append(cause if len(variables) == 1 else f"{ours.name}: {cause}")
        account = reference.account
        matched.append(pair_tables.Matched(ours, quantity, account.label, account.name, read_as(reference)))
        parts += its_parts
    pairs = pair_tables.joined(parts, kept)
    pairs.attrs = pair_tables.attributes(swaths, matched, kept)
    if causes:
        pairs.attrs["cause"] = " ".join(causes)
    for message in dict.fromkeys(messages + causes):
        warnings.warn(message, stacklevel=3)
    return pairs


def _as_queries(given: Query | Sequence[Query]) -> list[Query]:
    return [given] if isinstance(given, Query) else as_list(given)


def _for_each(given: Names, keyword: str, datasets: Sequence[Query]) -> list[str | None]:
    values = as_list(given) or [None]
    if len(values) not in (1, len(datasets)):
        raise UsageError(f"Give `{keyword}=` once, or once for each of the {len(datasets)} dataset(s), in their order.")
    return values * (len(datasets) // len(values))


def _checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(columns or {}, Mapping):
        raise UsageError("`columns=` is a dictionary, such as {'station': 'buoy_name'}.")
    for role in columns or ():
        check_choice("A column's role", role, Roles._fields)
    return {role: str(name or "") for role, name in (columns or {}).items()}


def _variables(swaths: Swaths, queries: Sequence[Query]) -> list[Variable]:
    variables = swaths.variables(queries)
    for variable in variables:
        check_has_one_value(variable)
        for granule in filter(variable.is_in, swaths.granules):
            if (granule.end_time - granule.start_time).days:
                raise UsageError(
                    f"{granule.source} is a mean of several days, so it cannot be matched in time. Use extract."
                )
    return variables


def _check_local_time(local_time: float | None, swaths: Swaths, variables: Sequence[Variable]) -> None:
    if local_time is None:
        return
    if not isinstance(local_time, Real) or not 0 <= local_time <= 24:
        raise UsageError(f"`local_time=` is an hour from 0 to 24, such as 13.5, and not {local_time!r}.")
    if not any(
        granule.is_of_a_period(each.swath.name) for each in variables for granule in filter(each.is_in, swaths.granules)
    ):
        raise UsageError("`local_time=` is only for daily maps. These files have the times of their samples.")
    nodes = {node for variable in variables for node in nodes_in(swaths.granules, variable)}
    if not swaths.selection.node and nodes >= NODES.keys():
        raise UsageError(
            "The two nodes have different hours, so give `local_time=` with one node at a time, using `node=`."
        )


def _kept(swaths: Swaths, queries: Sequence[Query], matched: Sequence[Variable]) -> list[Variable]:
    kept = swaths.variables(queries)
    for variable in kept:
        check_has_one_value(variable)
        if all(variable.swath.name != other.swath.name for other in matched):
            raise UsageError(f"{variable.name} cannot be kept, because it is on another swath than {matched[0].name}.")
    return kept
