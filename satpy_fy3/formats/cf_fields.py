"""Describe and read the variables of xarray Datasets, which may come from netCDF or from the user.

A variable is on a regular grid if its latitudes and longitudes are two of its dimensions. Any other is a set of points.
"""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
import xarray as xr

from satpy_fy3.formats import cf_times
from satpy_fy3.formats.cf_coordinates import PROJECTED, Coordinates, is_depth
from satpy_fy3.formats.cf_values import bad_flags, mask, measurements
from satpy_fy3.formats.fields import Address, Axes, Contents, Field, Key, Level, Roles, Step, least_spacing

#: The Datasets of a file, by the paths of their groups.
Groups = Mapping[str, xr.Dataset]
_VERSIONS = "expver"  # Recent ERA5 has a final and a provisional version, of which each step has one.
_LEVEL_NAMES = re.compile("pres|isobar|p?lev|hybrid|sigma|height|alt|depth", re.IGNORECASE)
_POINTS_IN_A_BLOCK = 500_000


def list_fields(path: str, groups: Groups, named: Mapping[str, str]) -> list[Field]:
    """Describe the variables that have positions. `named` has the coordinates that the user has chosen."""
    uses = Counter(name for dataset in groups.values() for name in dataset.data_vars)
    for role, wanted in named.items():
        if wanted and not any(wanted in dataset.variables for dataset in groups.values()):
            raise ValueError(f"it has no variable {wanted!r} to take as the {role}")
    fields = []
    for group, dataset in groups.items():
        coordinates = Coordinates(dataset, named)
        shared: dict[object, Field] = {}
        for name in map(str, dataset.data_vars):
            if dataset[name].dtype.kind not in "fiu" or name in coordinates.describing or not dataset[name].size:
                continue
            if roles := coordinates.roles_of(name):
                variable = _Variable(dataset, name, roles)
                alike = roles, dataset[name].dims  # Such variables have the same steps, which can be many.
                shared[alike] = variable.field(path, group, shared.get(alike))
                fields.append(shared[alike]._replace(name=name if uses[name] == 1 else f"{group}/{name}".lstrip("/")))
    if not fields:
        raise ValueError("it has no variable with longitudes and latitudes; name them with `columns=`")
    return fields


def read(groups: Groups, address: Address, key: Key, has_classes: bool) -> Contents:
    variable = _Variable(groups[address.group], address.variable, address.roles)
    indices = {dim: slice(each.start, each.stop) if isinstance(each, range) else each for dim, each in key}
    return variable.grid(indices, has_classes) if address.is_grid else variable.points(indices, has_classes)


class _Variable:
    def __init__(self, dataset: xr.Dataset, name: str, roles: Roles) -> None:
        self._dataset = dataset
        self._array = dataset[name]
        self._roles = roles
        self._coordinates = Coordinates(dataset, {})

    def field(self, path: str, group: str, alike: Field | None) -> Field:
        name = str(self._array.name)
        attrs = self._array.attrs
        method, side = cf_times.method_and_side(attrs, self._roles.time)
        ancillary = " ".join(str(each.attrs.get("ancillary_variables")) for each in self._dataset.variables.values())
        described = {key: str(attrs[key]) for key in ("standard_name", "long_name", "units") if key in attrs}
        field = Field(
            name,
            Address(path, group, name, self._is_grid, self._roles),
            described,
            Axes(*(axis.values.astype(float) for axis in self._positions[::-1])) if self._is_grid else None,
            [],
            self._levels(),
            method,
            side,
            lost_bounds=self._name_of_bounds if self._name_of_bounds not in self._dataset.variables else "",
            platform=self._platform,
            is_ancillary=name in ancillary.split() or name == self._roles.depth,
        )
        if alike:
            return field._replace(steps=alike.steps, spacing=alike.spacing, zone=alike.zone)
        if not self._roles.time:
            return field
        return field._replace(
            steps=list(self._steps() if self._is_grid else self._blocks()),
            spacing=least_spacing(self._times[0].values),
            zone=cf_times.zone_of(self._dataset.variables[self._roles.time]),
        )

    def grid(self, indices: Mapping[str, int | slice], has_classes: bool) -> Contents:
        left_out: Counter[str] = Counter()
        values = self._values(indices, left_out, has_classes)
        if _VERSIONS in values.dims:
            values = values.mean(_VERSIONS)
        lons, lats = self._positions
        return Contents(values.transpose(*lats.dims, *lons.dims).values.astype("f4"), left_out, {})

    def points(self, indices: Mapping[str, int | slice], has_classes: bool) -> Contents:
        left_out: Counter[str] = Counter()
        values = self._values(indices, left_out, has_classes)
        present = np.isfinite(values.values)
        columns = {}
        for role, variable in self._of_each_point().items():
            part = variable.isel(indices, missing_dims="ignore")
            if role in ("longitude", "latitude", "depth"):
                part = xr.Variable(part.dims, measurements(part, Counter()))
            if role == "depth" and variable.attrs.get("units") == "cm":
                part = part / 100
            columns[role] = part.set_dims(values.sizes).values[present]
        return Contents(values.values[present], left_out, columns)

    def _values(self, indices: Mapping[str, int | slice], left_out: Counter[str], has_classes: bool) -> xr.Variable:
        part = self._array.variable.isel(indices)
        values = measurements(part, left_out, has_classes)
        for name in str(part.attrs.get("ancillary_variables", "")).split():
            flag = self._dataset.variables.get(name)
            if flag is not None and set(flag.dims) <= set(self._array.dims) and (bad := bad_flags(flag)):
                flags = flag.isel(indices, missing_dims="ignore").set_dims(part.sizes)
                mask(values, np.isin(flags.values, bad), f"marked as bad by {name}", left_out)
        return xr.Variable(part.dims, values)

    def _of_each_point(self) -> dict[str, xr.Variable]:
        variables = {"longitude": self._positions[0], "latitude": self._positions[1], "time": self._times[0]}
        if self._bounds:
            variables["start"], variables["end"] = self._bounds
        if self._roles.depth:
            variables["depth"] = self._along(self._roles.depth)
        if self._roles.station:
            stations = self._along(self._roles.station)
            variables["station"] = xr.Variable(stations.dims, np.vectorize(_as_text, [object])(stations.values))
        elif self._platform:
            variables["station"] = xr.Variable((), np.array(self._platform, object))
        return variables

    @property
    def _platform(self) -> str:
        return str(self._dataset.attrs.get("platform_code", "")).strip()

    def _along(self, name: str) -> xr.Variable:
        return self._coordinates.along(self._array, name, self._roles.time)

    @cached_property
    def _positions(self) -> tuple[xr.Variable, xr.Variable]:
        return self._coordinates.positions(self._array, self._roles)

    @cached_property
    def _is_grid(self) -> bool:
        if self._roles.longitude == PROJECTED:
            return False
        axes = self._positions
        dims = [dim for axis in axes for dim in axis.dims]
        time_dims = self._along(self._roles.time).dims if self._roles.time else ()
        are_axes = all(axis.ndim == 1 and axis.size > 1 for axis in axes) and len(set(dims)) == 2
        return are_axes and set(dims).isdisjoint(time_dims)

    @cached_property
    def _times(self) -> tuple[xr.Variable, xr.Variable]:
        return cf_times.valid_times(self._dataset, self._array, self._roles.time, self._along(self._roles.time))

    @property
    def _name_of_bounds(self) -> str:
        time = self._dataset.variables.get(self._roles.time)
        return "" if time is None else str(time.attrs.get("bounds") or time.encoding.get("bounds") or "")

    @cached_property
    def _bounds(self) -> tuple[xr.Variable, xr.Variable] | None:
        """The start and the end of each time."""
        time = self._dataset.variables[self._roles.time]
        bounds = self._dataset.variables.get(self._name_of_bounds)
        if bounds is None or bounds.size != 2 * time.size or time.dims != self._times[0].dims:
            return None
        (side,) = set(bounds.dims) - set(time.dims)
        dates = cf_times.as_written(bounds, time.attrs | bounds.attrs if cf_times.is_dated(bounds) else time.attrs)
        ordered = np.sort(dates.transpose(side, *time.dims).values, axis=0)
        if not (ordered[1] > ordered[0]).any():
            return None
        return xr.Variable(time.dims, ordered[0]), xr.Variable(time.dims, ordered[1])

    def _steps(self) -> Iterator[Step]:
        times, leads = self._times
        dims = list(map(str, times.dims))
        columns = [each.values.ravel() for each in (times, leads, *(self._bounds or ()))]
        for index, time, lead, *bounds in zip(np.ndindex(times.shape), *columns, strict=True):
            if not np.isnat(time):
                yield Step(tuple(zip(dims, index, strict=True)), time, time, tuple(bounds) or None, float(lead))

    def _blocks(self) -> Iterator[Step]:
        """Cut the points along the first dimension of their times, so that only those near a pass are read."""
        times, leads = self._times
        keys: list[Key] = [()]
        if times.ndim:
            count = times.shape[0]
            length = math.ceil(_POINTS_IN_A_BLOCK * count / self._array.size)
            keys = [((str(times.dims[0]), range(first, first + length)),) for first in range(0, count, length)]
        for key in keys:
            indices = {dim: slice(each.start, each.stop) for dim, each in key if isinstance(each, range)}
            with suppress(ValueError):  # None of the block's points has a time.
                first, last = _extremes(times.isel(indices))
                starts, ends = (_extremes(each.isel(indices)) for each in self._bounds or (times, times))
                bounds = (starts[0], ends[1]) if self._bounds else None
                yield Step(key, first, last, bounds, float(leads.isel(indices).min()))

    def _levels(self) -> list[Level]:
        """Describe the variable's other dimensions, and the single levels that it names."""
        array = self._array
        used: set[Hashable] = {_VERSIONS, *(self._times[0].dims if self._roles.time else ())}
        if self._roles.longitude == PROJECTED:
            used |= set(self._coordinates.projection_dims(array))
        else:
            used |= {dim for axis in self._positions for dim in axis.dims}
        # xarray gives every variable all the scalar coordinates, also those that only other variables have declared.
        own = _declared_coordinates(array.variable)
        of_others = {name for variable in self._dataset.variables.values() for name in _declared_coordinates(variable)}
        scalars = [name for name, each in array.coords.items() if not each.ndim and _LEVEL_NAMES.match(str(name))]
        names = [dim for dim in array.dims if dim not in used]
        names += [name for name in scalars if name in own or name not in of_others]
        return [self._level(name) for name in names]

    def _level(self, name: Hashable) -> Level:
        coordinate = self._array[name].variable
        has_depths = is_depth(name, coordinate)
        if self._roles.depth and not self._is_grid:
            has_depths = name in self._along(self._roles.depth).dims
        values = np.ravel(coordinate).tolist()
        return Level(str(name), str(coordinate.attrs.get("units", "")), values, name in self._array.dims, has_depths)


def _declared_coordinates(variable: xr.Variable) -> list[str]:
    return str(variable.encoding.get("coordinates") or "").split()


def _extremes(times: xr.Variable) -> tuple[np.datetime64, np.datetime64]:
    known = times.values[~np.isnat(times.values)]
    return known.min(), known.max()


def _as_text(name: object) -> str:
    if isinstance(name, float):  # Whole numbers become floats if their variable has a fill value.
        return f"{name:.15g}" if math.isfinite(name) else ""
    return (name.decode(errors="replace") if isinstance(name, bytes) else str(name)).strip()
