"""The values of some variables in one granule, read one after another from a file that is opened once."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec, as_written_in_expressions
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.swaths.expressions import Evaluation, Name
from satpy_fy3.swaths.variables import Formula, Variable

_ALL = slice(None)


class Reading(NamedTuple):
    """One variable's values, as floats with NaN for missing. The condition has not been applied to them."""

    variable: Variable
    values: np.ndarray
    #: This is finite where the file has the datasets that the values come from. It decides whether a line is blank.
    inputs: np.ndarray


class SwathValues:
    """The values of some variables of one swath in one granule. Use it in a `with` block."""

    def __init__(self, granule: Granule, variables: Sequence[Variable], layer: str = "") -> None:
        """With a `layer`, a map's name without a node stands for its layer of that node."""
        self._granule = granule.private_copy()
        self._layer_node = layer
        self._variables = [each for each in variables if not each.is_profile]
        self._condition = variables[0].condition  # The variables of a swath all have the same.
        self._granule.warns_of_codes = not self._condition and len(self._variables) < len(variables)
        self.swath = granule.swath_named(variables[0].swath.name)
        self._inputs = [self._inputs_of(variable) for variable in self._variables]
        first = [name for field in granule.file_type.coordinates(self.swath) for name in granule.inputs(field)]
        if self._condition and not self._condition.is_profile:
            first += self._inputs_of_formula(self._condition)
        self._coming = self._granule.fetch_each(list(dict.fromkeys(sum(self._inputs, first))))
        self._fetched: Fetched = {}
        self._shared: dict[str, np.ndarray] = {}  # between composites

    def __enter__(self) -> "SwathValues":
        self.lons, self.lats = map(self._decoded, self._granule.file_type.coordinates(self.swath))
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._coming.close()  # type: ignore[attr-defined]
        if failure is None:
            self._granule.source.check_unchanged()

    @property
    def meets_condition(self) -> np.ndarray | None:
        """Mark the samples or views that meet the condition. It is None without one, or for a condition on bins."""
        return self._judgement[0]

    @property
    def can_be_judged(self) -> np.ndarray:
        """Mark the lines that have the datasets of the condition. The others are blank, whatever else they have."""
        return self._judgement[1]

    @cached_property
    def _judgement(self) -> tuple[np.ndarray | None, np.ndarray]:
        if not self._condition or self._condition.is_profile:
            return None, np.ones(len(self.lons), bool)
        evaluation = Evaluation(partial(self._operand, self._condition, _ALL), self._condition.turns)
        is_met = evaluation.truth(self._condition.expression)
        lines = evaluation.has_inputs.reshape(-1, *self.lons.shape).any(axis=(0, 2))
        if not lines.any() and not self._granule.is_one_event:  # An event that is not inverted has no values anyway.
            cause = f"the condition {self._condition.expression} rests on a missing value everywhere"
            self._granule.warn_once(f"condition {self.swath.name}", f"adds nothing, because {cause}")
        return is_met, np.asarray(lines)

    def on(self, lines: slice) -> Iterator[Reading]:
        """Yield some lines of each variable but the profiles. Call it only once."""
        _ = self.meets_condition  # Its datasets come first, and are forgotten below.
        for index, variable in enumerate(self._variables):
            reading = self._computed(variable, lines) if variable.formula else self._offered(variable, lines)
            self._fetched = {
                key: each
                for key, each in self._fetched.items()
                if any(key in later for later in self._inputs[index + 1 :])
            }
            yield reading

    def masked(self, values: np.ndarray, lines: slice = _ALL) -> np.ndarray:
        """Make the values of some lines missing where they do not meet the condition."""
        if self.meets_condition is None:
            return values
        return np.where(self.meets_condition[..., lines, :], values, np.nan)

    def profile_at(self, variable: Variable, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        """Return some samples on (bin, sample), without the condition."""
        if variable.formula:
            evaluation = Evaluation(partial(self._operand_at, variable.formula, line, pixel), variable.formula.turns)
            return evaluation.numbers(variable.formula.expression, _float_type(variable.dtype))
        field = self._field(variable.name)
        assert field
        shape = self._granule.shapes[field.key]
        values = np.empty((*shape[:-2], line.size), _float_type(field.dtype))
        for piece in self._granule.pieces(field):  # A profile is large, so only the pieces with samples are read.
            own = (line >= piece.start) & (line < piece.stop)
            if own.any():
                picked = self._granule.read_lines(field, piece)[..., line[own] - piece.start, pixel[own]]
                values[..., own] = with_nan(picked, field.missing)
        return values

    def masked_profile_at(self, variable: Variable, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        values = self.profile_at(variable, line, pixel)
        if not self._condition:
            return values
        if self.meets_condition is not None:
            return np.where(self.meets_condition[..., line, pixel], values, np.nan)
        evaluation = Evaluation(partial(self._operand_at, self._condition, line, pixel), self._condition.turns)
        return np.where(evaluation.truth(self._condition.expression), values, np.nan)

    def _offered(self, variable: Variable, lines: slice) -> Reading:
        """Read one of the reader's datasets, or make a composite."""

        def read(name: str, lines: slice = lines) -> np.ndarray | None:
            field = self._field(name)
            if field is None:
                return None
            values = with_nan(self._decoded(field)[..., lines, :], field.missing)
            self._look_for_codes(field, values, lines, as_written_in_expressions(name))
            return values

        if not variable.recipe:
            values = read(variable.name)
        elif not (steps := variable.recipe.steps).is_plain:
            values = variable.recipe.through_scene(self._granule)[..., lines, :]
        elif steps.needs_neighbours:
            values = steps.evaluate(partial(read, lines=_ALL), self.lons, self.lats, self._shared)[..., lines, :]
        else:
            values = steps.evaluate(read, self.lons[lines], self.lats[lines], self._shared)
        assert values is not None
        values = with_nan(values, variable.attrs.get("_FillValue"))
        if variable.bands:  # A sample counts in all its bands or in none.
            values = np.where(np.isfinite(values).all(axis=0), values, np.nan)
        return Reading(variable, values, values)

    def _computed(self, variable: Variable, lines: slice) -> Reading:
        """Compute a dataset of the user's own. A line on which it is undefined, as for log10(0), is not blank."""
        assert variable.formula
        evaluation = Evaluation(partial(self._operand, variable.formula, lines), variable.formula.turns)
        values = evaluation.numbers(variable.formula.expression, _float_type(variable.dtype))
        return Reading(variable, values, np.where(evaluation.has_inputs, np.float32(0), np.float32("nan")))

    def _operand(self, formula: Formula, lines: slice, name: Name) -> np.ndarray:
        """Return what a name in an expression stands for, on some lines."""
        if name not in formula.operands:
            return self._coordinate(name)[lines]
        operand = formula.operands[name]
        if not operand.is_profile:
            return self._layer(self._offered(operand, lines).values, name, formula, dimensions=3)
        field = self._field(operand.name)
        assert field
        pieces = (self._granule.read_lines(field, piece) for piece in self._granule.pieces(field))
        layer = np.concatenate([self._layer(piece, name, formula, dimensions=3).copy() for piece in pieces])
        values = with_nan(layer[lines], field.missing)
        self._look_for_codes(field, values, lines, str(name))
        return values

    def _look_for_codes(self, field: DatasetSpec, values: np.ndarray, lines: slice, word: str) -> None:
        """Warn of codes among the values that meet the condition. Those that it leaves out do no harm."""
        is_judged = not self._condition or "_judgement" in vars(self)
        if is_judged and self._granule.file_type.format == "generic" and not self._granule.warns_of_codes:
            self._granule.warn_of_codes(field, self.masked(values, lines), word)

    def _operand_at(self, formula: Formula, line: np.ndarray, pixel: np.ndarray, name: Name) -> np.ndarray:
        """Return what a name in the expression of a profile stands for, at some samples."""
        if name not in formula.operands:
            return self._coordinate(name)[line, pixel]
        operand = formula.operands[name]
        if operand.is_profile:
            return self._layer(self.profile_at(operand, line, pixel), name, formula, dimensions=2)
        with SwathValues(self._granule, [operand], self._layer_node) as reader:
            (reading,) = reader.on(_ALL)
        return self._layer(reading.values[..., line, pixel], name, formula, dimensions=2)

    def _coordinate(self, name: Name) -> np.ndarray:
        return self.lons if name.word.lower() == "longitude" else self.lats

    def _layer(self, values: np.ndarray, name: Name, formula: Formula, dimensions: int) -> np.ndarray:
        """Take the layer that a name asks for. Values that have layers have so many `dimensions`."""
        if name.index is None:
            return values
        layers = values if values.ndim == dimensions else values[None]
        if name.index < len(layers):
            return layers[name.index]
        dataset = formula.operands[name].name
        self._granule.warn_once(f"layer {name}", f"has only {len(layers)} layer(s) of {dataset}, so {name} is missing")
        return np.full(layers.shape[1:], np.nan, np.float32)

    def _field(self, name: str) -> DatasetSpec | None:
        """Return a dataset of this swath, or else of another that has the same cells, as WindRAD's bands have."""
        shapes, fields = self._granule.shapes, self._granule.file_type.fields
        layer = self._granule.file_type.node_layers.get((self.swath.name, name), {}).get(self._layer_node)
        if layer and layer.key in shapes:
            return layer
        if (self.swath.name, name) in shapes:
            return fields[self.swath.name, name]
        shape = self._granule.swath_shape(self.swath)
        return next((fields[key] for key in shapes if key[1] == name and shapes[key] == shape), None)

    def keys_of(self, variable: Variable) -> list[tuple[str, str]]:
        """Return the keys of the reader's datasets that a variable is, or that the user's expression names."""
        operands = variable.formula.operands.values() if variable.formula else [variable]
        return [field.key for field in (self._field(operand.name) for operand in operands) if field]

    def _inputs_of(self, variable: Variable) -> list[str]:
        if variable.formula:
            return self._inputs_of_formula(variable.formula)
        steps = variable.recipe.steps if variable.recipe else None
        names = [variable.name] if not steps else steps.datasets(optional=True) if steps.is_plain else []
        return [name for field in filter(None, map(self._field, names)) for name in self._granule.inputs(field)]

    def _inputs_of_formula(self, formula: Formula) -> list[str]:
        flat = [operand for operand in formula.operands.values() if not operand.is_profile]
        return [name for operand in flat for name in self._inputs_of(operand)]

    def _decoded(self, field: DatasetSpec) -> np.ndarray:
        while not self._fetched.keys() >= set(self._granule.inputs(field)):
            self._fetched |= next(self._coming)
        return self._granule.decode(field, self._fetched)


def _float_type(dtype: np.dtype | str) -> np.dtype:
    return np.result_type(dtype, np.float32)


def with_nan(values: np.ndarray, missing: float | None) -> np.ndarray:
    return values if values.dtype.kind == "f" else np.where(values == missing, np.nan, values)
