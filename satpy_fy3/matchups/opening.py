"""Tell the kind of a reference, and open it for one dataset."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.models import Series
from satpy_fy3.ancillary.records import read_records
from satpy_fy3.ancillary.sources import XarrayObject, is_netcdf_or_grib, open_source
from satpy_fy3.ancillary.stations import Place
from satpy_fy3.ancillary.tables import Column
from satpy_fy3.ancillary.timing import Declared, Timing
from satpy_fy3.ancillary.units import unit_at_the_end, unit_in
from satpy_fy3.ancillary.variables import Part, Variables
from satpy_fy3.catalogue.finding import Filenames, files_in
from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import FormatError, UnknownNameError, UsageError
from satpy_fy3.matchups.conversion import WIND_COMPONENT, Conversion, Quantity, sense_in
from satpy_fy3.matchups.grid_reference import GridReference
from satpy_fy3.matchups.point_reference import PointReference
from satpy_fy3.matchups.points import blocks_of_fields, blocks_of_tables
from satpy_fy3.matchups.references import Account, Reference
from satpy_fy3.matchups.satellite_reference import SatelliteReference
from satpy_fy3.matchups.twins import open_twin
from satpy_fy3.swaths.point_index import checked_radius
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable

#: What `match` takes as its reference.
Given: TypeAlias = Filenames | pd.DataFrame | XarrayObject
_COMPONENTS = {"wind_speed": "uv", "wind_direction": "uv", "eastward_wind": "u", "northward_wind": "v"}
_BY_PLACE = "none, so each place is a station"


@dataclass(frozen=True)
class Request:
    """What the user has said about the reference of one dataset."""

    variable: str | None
    units: str | None
    directions: str | None
    columns: Mapping[str, str]
    declared: Declared
    place: Place | None
    radius: float | None
    seconds: float
    zenith_within: float | None


def open_reference(given: Given, request: Request, swaths: Swaths, ours: Variable, our_files: Filenames) -> Reference:
    quantity = Quantity.of(ours, swaths.granules)
    if isinstance(given, pd.DataFrame):
        return _of_tables([given], request, ours, quantity)
    if isinstance(given, XarrayObject):
        return _of_fields([given], request, ours, quantity)
    paths = files_in(given)
    if any(map(identify, paths)):
        return _of_a_satellite(given, request, swaths, ours, quantity, our_files)
    if is_netcdf_or_grib(paths[0]):
        return _of_fields(paths, request, ours, quantity)
    return _of_tables(paths, request, ours, quantity)


def _of_a_satellite(
    given: Filenames, request: Request, swaths: Swaths, ours: Variable, quantity: Quantity, our_files: Filenames
) -> Reference:
    if request.columns or request.declared != Declared():
        raise UsageError(
            "FY-3 files have their own places and times, so give no `columns=`, `time_zone=` or `time_span=`."
        )
    twin = open_twin(given, request.variable, swaths, ours, our_files, request.seconds)
    attrs = twin.variable.attrs
    conversion = Conversion(
        quantity, attrs.get("units"), request.units, attrs.get("standard_name", ""), request.directions
    )
    footprint = None if ours.swath.of_events else max(ours.swath.resolution, twin.variable.swath.resolution)
    radius = checked_radius(request.radius or footprint, ours.swath)
    return SatelliteReference(twin, conversion, radius, request.seconds, request.zenith_within)


def _of_tables(
    sources: Sequence[Filename | pd.DataFrame], request: Request, ours: Variable, quantity: Quantity
) -> Reference:
    tables = [
        read_records(source, request.variable, ours.name, request.place, request.columns, request.declared.zone)
        for source in sources
    ]
    columns = tables[0].columns
    value = columns["value"]
    stated, _ = _units_and_sense(value)
    for other in (table.columns["value"] for table in tables):
        if _units_and_sense(other) != _units_and_sense(value):
            raise UsageError(
                f"The tables' columns {value.title} and {other.title} differ in their units or their sense of "
                "direction; match the tables one by one."
            )
    conversion = Conversion(quantity, stated, request.units, f"{value.title}; {value.note}", request.directions)
    zones = {zone for table in tables for zone in table.stated_zones}
    timing = Timing.of_a_table(zones, request.declared, conversion.is_amount)
    if conversion.is_amount:
        timing.check_is_of_sums()
    name = value.title.partition("(")[0].partition("[")[0].strip() or value.title
    account = Account(value.title, name, f"the column {value.title}", str(timing), not timing.is_instant, _BY_PLACE)
    account.warnings += timing.warnings
    if "station" in columns:
        account.station = f"the column {columns['station'].title}"
    if "depth" in columns:
        account.level = f"the one nearest the surface, by the column {columns['depth'].title}"
    left_out = sum((table.left_out for table in tables), Counter[str]())
    blocks = blocks_of_tables([table.records for table in tables], timing, conversion, left_out)
    radius = checked_radius(request.radius, ours.swath)
    return PointReference(account, conversion, blocks, left_out, radius, request.seconds, not timing.is_surely_instant)


def _units_and_sense(column: Column) -> tuple[str | None, str]:
    return unit_in(column.note) or unit_at_the_end(column.name), sense_in(f"{column.title}; {column.note}")


def _of_fields(
    sources: Sequence[Filename | XarrayObject], request: Request, ours: Variable, quantity: Quantity
) -> Reference:
    if request.place is not None:
        raise UsageError("The reference has its own positions, so give no `place=`.")
    variables = Variables([open_source(source, request.columns) for source in sources])
    label, components = _chosen(variables, request.variable, ours)
    if len(components) == 2:
        return _of_u_and_v(label, components, request, ours)
    (parts,) = components
    field = parts[0].field
    if field.address.is_grid and quantity.kind == "angle" and quantity.sense:
        raise UnknownNameError("A grid's directions cannot be interpolated. Give a file with u and v, and no variable.")
    description = "; ".join([field.name, field.attrs.get("standard_name", ""), field.attrs.get("long_name", "")])
    conversion = Conversion(quantity, field.attrs.get("units"), request.units, description, request.directions)
    is_sum = conversion.is_amount or quantity.is_rate_of(field.attrs.get("units"))
    timing = Timing.of_fields(parts, request.declared, is_sum)
    if conversion.is_amount:
        timing.check_is_of_sums()
    account = _account(label, parts, timing)
    if field.address.is_grid:
        series = Series(parts, timing, conversion, has_classes=quantity.kind == "class")
        return GridReference(account, conversion, [series], ours, request.seconds)
    roles = field.address.roles
    account.station = f"the variable {roles.station}" if roles.station else field.platform or _BY_PLACE
    if roles.depth and not parts[0].level:
        account.level = f"the one nearest the surface, by the variable {roles.depth}"
    blocks = blocks_of_fields(parts, timing, conversion)
    radius = checked_radius(request.radius, ours.swath)
    may_be_daily = all(part.field.spacing is None or part.field.spacing >= np.timedelta64(23, "h") for part in parts)
    may_be_daily &= not timing.is_surely_instant
    return PointReference(account, conversion, blocks, Counter(), radius, request.seconds, may_be_daily)


def _of_u_and_v(label: str, components: Sequence[list[Part]], request: Request, ours: Variable) -> Reference:
    if not components[0][0].field.address.is_grid:
        raise UsageError("Winds are made from u and v only on a regular grid. Make the speed with xarray first.")
    if (label == "wind_direction") != (ours.kind == "angle"):
        raise UsageError(f"The reference's {label} cannot be compared with {ours.name}. Check `variable=`.")
    u, v = (parts[0].field for parts in components)
    if u.attrs.get("units") != v.attrs.get("units"):
        raise components[1][0].source.error(f"its {v.name} has other units than {u.name}")
    given = request.units if label == "wind_speed" else None
    conversion = Conversion(WIND_COMPONENT, u.attrs.get("units", "m s-1"), given)
    timings = [Timing.of_fields(parts, request.declared) for parts in components]
    account = _account(label, components[0], timings[0])
    account.variable = f"{label}, made from {u.name} and {v.name}, on a regular grid"
    if not components[0][0].level:
        height = re.search(r"\d+", u.name)
        account.level = f"{height[0]} m, by the name" if height else "none is stated, so it is taken as 10 m"
    if request.directions:
        account.warnings.append("Directions are made from u and v, which leave no doubt, so `directions=` is not used.")
    series = [Series(parts, timing, conversion) for parts, timing in zip(components, timings, strict=True)]
    return GridReference(account, conversion, series, ours, request.seconds)


def _account(label: str, parts: Sequence[Part], timing: Timing) -> Account:
    field = parts[0].field
    long_name = f" ({field.attrs['long_name']})" if field.attrs.get("long_name", field.name) != field.name else ""
    kind = "on a regular grid" if field.address.is_grid else "as points"
    account = Account(label, label, f"{field.name}{long_name}, {kind}", str(timing), not timing.is_instant)
    account.warnings += timing.warnings
    account.level = parts[0].level or account.level
    return account


def _chosen(variables: Variables, name: str | None, ours: Variable) -> tuple[str, list[list[Part]]]:
    """Return the label of the reference's variable, and its parts. A wind may need the parts of both u and v."""
    wind_name, _, level = (name or "").partition("@")
    if wind_name in ("wind_speed", "wind_direction") and wind_name not in variables.by_name:
        return wind_name, [variables.wind_at(letter, level) for letter in "uv"]
    if name:
        return name, [variables.find(name)]
    standard_name = ours.attrs.get("standard_name", "")
    what = _without_a_sense(standard_name)
    same = [
        field
        for field in variables.by_name.values()
        if ours.name == field.name or (what and what == _without_a_sense(field.attrs.get("standard_name", field.name)))
    ]
    if what in _COMPONENTS and (wind := _wind_at_10_m(variables, what, [field.name for field in same])):
        return wind
    measured = [field for field in variables.by_name.values() if not field.is_ancillary]
    for found in (same, measured):
        if len(found) == 1:
            return found[0].name, [variables.find(found[0].name)]
    names = [field.name for field in measured]
    listed = ", ".join(names[:40]) + " and more" * (len(names) > 40)
    raise UnknownNameError(f"Choose the reference's variable with `variable=`: {listed}.")


def _without_a_sense(standard_name: str) -> str:
    return standard_name.replace("_from_", "_").replace("_to_", "_")


def _wind_at_10_m(variables: Variables, what: str, same: Sequence[str]) -> tuple[str, list[list[Part]]] | None:
    """Choose among the winds on grids. One that is only aloft is refused, unless the user names it."""
    grids = [name for name in same if variables.by_name[name].address.is_grid]
    speeds = [parts for name in grids if what == "wind_speed" and (parts := variables.at_10_m(name))]
    if len(speeds) == 1:
        return speeds[0][0].field.name, speeds
    try:
        components = [variables.wind_at_10_m(letter) for letter in _COMPONENTS[what]]
    except (FormatError, UsageError) as error:
        if grids and not speeds and what != "wind_direction":
            raise UnknownNameError(f"{error}. To use {grids[0]} all the same, name it with `variable=`.") from error
        return None
    return what if len(components) == 2 else components[0][0].field.name, components
