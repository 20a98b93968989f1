"""Find the variables that give the places, times, stations and depths of a Dataset's values."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from satpy_fy3.formats import cf_times
from satpy_fy3.formats.fields import Roles

if TYPE_CHECKING:
    from pyproj import CRS

#: The name in `Roles` of positions that are computed from a map projection.
PROJECTED = "(projected)"
# Files without CF attributes are known by their names.
_NAMES = {"longitude": r"(nav_|x)?lon(g|gitude)?s?(_?\d+)?", "latitude": r"(nav_|x)?lat(itude)?s?(_?\d+)?"}
_DEPTH_NAMES = re.compile(r"dept?h|zlev$", re.IGNORECASE)
_OF_DEPTHS = ("depth", "sea_water_pressure", "depth_below_geoid")


class Coordinates:
    """The coordinates of one Dataset. `named` has those that the user has chosen, by their role."""

    def __init__(self, dataset: xr.Dataset, named: Mapping[str, str]) -> None:
        self._dataset = dataset
        self._named = named

    def roles_of(self, name: str) -> Roles | None:
        """Return the coordinates of a variable, or None if it has no positions."""
        array = self._dataset[name]
        time = self._best("time", array, None)
        found = {role: self._best(role, array, time) for role in ("longitude", "latitude", "station", "depth")}
        if not (found["longitude"] and found["latitude"]):
            if not self._projection_axes(array):
                return None
            found |= {"longitude": PROJECTED, "latitude": PROJECTED}
        return Roles(time=time, **found)

    @cached_property
    def describing(self) -> set[str]:
        """The variables that are coordinates or their bounds, and so are no values to compare with."""
        bounds = [name for names in self._all_as_coordinates.cf.bounds.values() for name in names]
        roles = [name for role in ("longitude", "latitude", "time", "station") for name in self._candidates[role]]
        return {*bounds, *roles}

    def positions(self, array: xr.DataArray, roles: Roles) -> tuple[xr.Variable, xr.Variable]:
        if roles.longitude != PROJECTED:
            return self.along(array, roles.longitude, roles.time), self.along(array, roles.latitude, roles.time)
        from pyproj import Transformer

        axes = self._projection_axes(array)
        assert axes
        crs = self._crs(array)
        x, y = (axis * (1000 if str(axis.attrs.get("units")).lower().startswith("k") else 1) for axis in axes)
        lons, lats = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*np.meshgrid(x, y))
        dims = (*y.dims, *x.dims)
        return xr.Variable(dims, lons), xr.Variable(dims, lats)

    def projection_dims(self, array: xr.DataArray) -> list[Hashable]:
        return [dim for axis in self._projection_axes(array) or () for dim in axis.dims]

    def along(self, array: xr.DataArray, name: str, time: str | None = None) -> xr.Variable:
        """Return a coordinate on an array's own dimensions. It is a KeyError if it does not belong to the array."""
        variable = self._dataset.variables[name].to_base_variable()
        for dim in set(variable.dims) - set(array.dims):
            variable = variable.isel({dim: self._indices_along(dim, array, time)})
        return variable

    def _indices_along(self, dim: Hashable, array: xr.DataArray, time: str | None) -> int | xr.Variable:
        size = self._dataset.sizes[dim]
        if size == 1:
            return 0
        for variable in self._dataset.variables.values():  # CF's ragged arrays
            if variable.attrs.get("instance_dimension") == dim and set(variable.dims) <= set(array.dims):
                return variable.to_base_variable().astype(int)
            if variable.dims == (dim,) and variable.attrs.get("sample_dimension") in array.dims:
                return xr.Variable(variable.attrs["sample_dimension"], np.arange(size).repeat(variable.astype(int)))
        # Copernicus Marine gives each position a dimension of its own, as long as that of the times.
        if time and self._dataset[time].shape == (size,) and self._dataset[time].dims[0] in array.dims:
            return xr.Variable(self._dataset[time].dims, np.arange(size))
        raise KeyError(dim)

    def _best(self, role: str, array: xr.DataArray, time: str | None) -> str:
        fitting = []
        for name in self._candidates[role]:
            with suppress(KeyError):
                self.along(array, name, time)
                fitting.append(name)
        declared = str(array.encoding.get("coordinates") or array.attrs.get("coordinates") or "").split()

        def rank(name: str) -> tuple[int, ...]:
            variable = self._dataset.variables[name]
            is_valid_time = not cf_times.is_start_of_a_forecast(name, variable)
            return name == "valid_time", is_valid_time, name in array.coords, name in declared, variable.ndim

        return max((name for name in fitting if name != array.name), key=rank, default="")

    @cached_property
    def _all_as_coordinates(self) -> xr.Dataset:
        import cf_xarray  # noqa: F401 (It adds the accessor `cf`.)

        return self._dataset.set_coords(list(self._dataset.data_vars))

    @cached_property
    def _candidates(self) -> dict[str, list[str]]:
        accessor = self._all_as_coordinates.cf
        variables = {str(name): variable for name, variable in self._dataset.variables.items()}
        bounds = {name for names in accessor.bounds.values() for name in names}
        found = {
            role: accessor.coordinates.get(role, []) + [name for name in variables if re.fullmatch(form, name.lower())]
            for role, form in _NAMES.items()
        }
        found["time"] = [name for name, variable in variables.items() if cf_times.is_dated(variable)]
        found["station"] = [
            name for role in ("timeseries_id", "trajectory_id") for name in accessor.cf_roles.get(role, [])
        ]
        found["depth"] = [name for name, variable in variables.items() if self._is_vertical(name, variable)]
        found |= {role: [name] if name in variables else [] for role, name in self._named.items()}
        return {role: [name for name in names if name not in bounds] for role, names in found.items()}

    def _is_vertical(self, name: str, variable: xr.Variable) -> bool:
        """A variable that is only called a depth may be one of snow, or that of the sea's floor."""
        is_coordinate = name in self._dataset.coords or variable.attrs.get("axis") == "Z"
        is_height = variable.attrs.get("standard_name") == "height" or name == "height"
        return is_coordinate and variable.dtype.kind in "iuf" and (is_height or is_depth(name, variable))

    def _projection_axes(self, array: xr.DataArray) -> tuple[xr.Variable, xr.Variable] | None:
        if self._grid_mapping(array) is None:
            return None
        by_standard_name = self._all_as_coordinates.cf.standard_names
        names = [[*by_standard_name.get(f"projection_{axis}_coordinate", []), axis] for axis in "xy"]
        x, y = (next((self._dataset.variables[name] for name in each if name in array.coords), None) for each in names)
        if x is None or y is None or (x.ndim, y.ndim) != (1, 1):
            return None
        return x.to_base_variable(), y.to_base_variable()

    def _grid_mapping(self, array: xr.DataArray) -> xr.Variable | None:
        return self._dataset.variables.get(array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping"))

    def _crs(self, array: xr.DataArray) -> "CRS":
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        mapping = self._grid_mapping(array)
        assert mapping is not None
        try:
            return CRS.from_cf(mapping.attrs)
        except (CRSError, KeyError) as error:
            raise ValueError(f"the map projection of its {array.name} cannot be read: {error}") from error


def is_depth(name: Hashable, variable: xr.Variable) -> bool:
    return variable.attrs.get("standard_name") in _OF_DEPTHS or bool(_DEPTH_NAMES.match(str(name)))
