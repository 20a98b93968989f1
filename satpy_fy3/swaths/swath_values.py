"""The values of some variables in one granule, read one after another from a file that is opened once."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.swaths.variables import Variable


class SwathValues:
    """The values of some variables of one swath in one granule. Use it in a `with` block."""

    def __init__(self, granule: Granule, variables: Sequence[Variable]) -> None:
        self._granule = granule.private_copy()
        self._variables = [each for each in variables if not each.is_profile]
        self.swath = granule.swath_named(variables[0].swath.name)
        self._inputs = [self._inputs_of(variable) for variable in self._variables]
        first = [name for field in granule.file_type.coordinates(self.swath) for name in granule.inputs(field)]
        self._coming = self._granule.fetch_each(list(dict.fromkeys(sum(self._inputs, first))))
        self._fetched: Fetched = {}

    def __enter__(self) -> "SwathValues":
        self.lons, self.lats = map(self._decoded, self._granule.file_type.coordinates(self.swath))
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._coming.close()  # type: ignore[attr-defined]
        if failure is None:
            self._granule.source.check_unchanged()

    def on(self, lines: slice) -> Iterator[tuple[Variable, np.ndarray]]:
        """Yield some lines of each variable but the profiles, as floats with NaN for missing. Call it only once."""
        shared: dict[str, np.ndarray] = {}

        def read(name: str, lines: slice = lines) -> np.ndarray | None:
            field = self._field(name)
            return None if field is None else with_nan(self._decoded(field)[..., lines, :], field.missing)

        for index, variable in enumerate(self._variables):
            if not variable.recipe:
                values = read(variable.name)
            elif not (steps := variable.recipe.steps).is_plain:
                values = variable.recipe.through_scene(self._granule)[..., lines, :]
            elif steps.needs_neighbours:
                values = steps.evaluate(partial(read, lines=slice(None)), self.lons, self.lats, shared)[..., lines, :]
            else:
                values = steps.evaluate(read, self.lons[lines], self.lats[lines], shared)
            assert values is not None
            self._fetched = {
                key: each
                for key, each in self._fetched.items()
                if any(key in later for later in self._inputs[index + 1 :])
            }
            values = with_nan(values, variable.attrs.get("_FillValue"))
            if variable.bands:  # A sample counts in all its bands or in none.
                values = np.where(np.isfinite(values).all(axis=0), values, np.nan)
            yield variable, values

    def profile_at(self, variable: Variable, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        """Return some samples on (bin, sample). A profile is large, so only the pieces that have them are read."""
        field = self._granule.file_type.fields[self.swath.name, variable.name]
        values = np.empty((self._granule.shapes[field.key][0], line.size), np.result_type(field.dtype, np.float32))
        for piece in self._granule.pieces(field):
            own = (line >= piece.start) & (line < piece.stop)
            if own.any():
                picked = self._granule.read_lines(field, piece)[:, line[own] - piece.start, pixel[own]]
                values[:, own] = with_nan(picked, field.missing)
        return values

    def _field(self, name: str) -> DatasetSpec | None:
        """Return a dataset of this swath, or else of another that has the same cells, as WindRAD's bands have."""
        shapes, fields = self._granule.shapes, self._granule.file_type.fields
        if (self.swath.name, name) in shapes:
            return fields[self.swath.name, name]
        shape = self._granule.swath_shape(self.swath)
        return next((fields[key] for key in shapes if key[1] == name and shapes[key] == shape), None)

    def _inputs_of(self, variable: Variable) -> list[str]:
        steps = variable.recipe.steps if variable.recipe else None
        names = [variable.name] if not steps else steps.datasets(optional=True) if steps.is_plain else []
        return [name for field in filter(None, map(self._field, names)) for name in self._granule.inputs(field)]

    def _decoded(self, field: DatasetSpec) -> np.ndarray:
        while not self._fetched.keys() >= set(self._granule.inputs(field)):
            self._fetched |= next(self._coming)
        return self._granule.decode(field, self._fetched)


def with_nan(values: np.ndarray, missing: float | None) -> np.ndarray:
    return values if values.dtype.kind == "f" else np.where(values == missing, np.nan, values)
