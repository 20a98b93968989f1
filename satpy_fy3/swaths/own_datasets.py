"""Describe a dataset of the user's own from its expression, and check that expressions suit their datasets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UnknownNameError, UsageError
from satpy_fy3.swaths.expressions import (
    COMPARISONS,
    LOGIC,
    NEGATIVE,
    Expression,
    Name,
    Number,
    Operation,
    names_in,
    parts_of,
)
from satpy_fy3.swaths.variables import BOTH_NODES, EITHER_NODE, Formula, Variable

_LONGEST_IN_A_TITLE = 60  # characters
_ZERO_CELSIUS = (273.0, 273.2)  # K, as people round it


def own_variable(name: str, formula: Formula, swath: SwathSpec) -> Variable:
    expression = formula.expression
    parent = formula.operands.get(expression) if isinstance(expression, Name) else None
    if isinstance(expression, Name) and parent and not parent.bands:
        if name.lower() == f"{parent.name}_{expression.index}".lower():
            name = f"{parent.name}_{expression.index}"  # as the reader spells it
        attrs = {**parent.attrs, "taken_from": parent.name}
        if parent.kind == "angle":
            attrs["cycle"] = list(parent.cycle)
        dtype = parent.dtype
    else:
        attrs = _computed_attributes(name, formula, swath)
        dtype = np.result_type(np.float32, *(operand.dtype for operand in formula.operands.values()))
    return Variable(
        name,
        swath,
        {**attrs, "expression": str(expression)},
        dtype,
        formula.needs | {(swath.name, f"latitude{swath.suffix}")},
        definition=formula.definition,
        is_profile=formula.is_profile,
        layers=max((operand.layers for operand in formula.layered.values()), default=0),
        formula=formula,
        node=formula.node,
    )


def with_condition(variable: Variable, condition: Formula) -> Variable:
    for name, operand in condition.layered.items():
        if (operand.layers, operand.is_profile) != (variable.layers, variable.is_profile):
            cause = f"{operand.name} has {operand.layers} values for each sample, but {variable.name} does not."
            raise UsageError(name.position.message(f"{cause} {operand.how_to_choose_a_layer}"))
    return replace(
        variable,
        attrs={**_wind_background(condition), **variable.attrs, "where": str(condition.expression)},
        needs=condition.needs.union(variable.needs or ()),
        definition=[variable.definition, condition.definition],
        condition=condition,
        node=BOTH_NODES if condition.needs_a_node and variable.node in ("", EITHER_NODE) else variable.node,
    )


def formula_of(expression: Expression, operands: Mapping[Name, Variable], has_types: bool) -> Formula:
    """Make a formula, or refuse one that its datasets cannot give. Without `has_types`, flags are floats too."""
    formula = Formula(expression, operands)
    _check(formula, has_types)
    turns = {}
    for part in parts_of(expression):
        if isinstance(part, Operation) and part.operator in ("+", "-"):
            quantity = _quantity(part, formula)
            if quantity.cycle and quantity.terms == 0:
                turns[part] = quantity.cycle[1]
    return replace(formula, turns=turns)


def _check(formula: Formula, has_types: bool) -> None:
    for name, operand in formula.operands.items():
        _check_index(name, operand)
    layered = list(formula.layered.items())
    for name, operand in layered[1:]:
        first = layered[0][1]
        if operand.layers != first.layers:
            cause = f"{first.name} has {first.layers} values for each sample, but {operand.name} has {operand.layers}."
            raise UsageError(name.position.message(f"{cause} {operand.how_to_choose_a_layer}"))
    for part in parts_of(formula.expression):
        if isinstance(part, Operation) and part.operator == "&" and has_types:
            _check_has_bits(part, formula)


def _check_index(name: Name, operand: Variable) -> None:
    count = operand.layers or len(operand.bands)
    if name.index is None and operand.bands:
        raise UsageError(name.position.message(f"{operand.name} has {count} bands. {operand.how_to_choose_a_layer}"))
    if name.index is not None and not count:
        raise UsageError(name.position.message(f"{operand.name} has no layers, views or bins to choose from."))
    if name.index is not None and name.index >= count:
        cause = f"{operand.name} has {count} layers, views or bins. They are counted from 0 to {count - 1}."
        raise UnknownNameError(name.position.message(cause))  # Other files may have more of them.


def _check_has_bits(operation: Operation, formula: Formula) -> None:
    for name in (each for each in operation.operands if isinstance(each, Name)):
        if name.is_coordinate or formula.operands[name].dtype.kind == "f":
            cause = f"'&' takes the bits of a flag, and {name.word} is no flag. To join two conditions, write 'and'."
            raise UsageError(name.position.message(cause))


def _computed_attributes(name: str, formula: Formula, swath: SwathSpec) -> Attributes:
    text = str(formula.expression)
    attrs: Attributes = {
        "long_name": f"{name} = {text}" if len(text) <= _LONGEST_IN_A_TITLE else name,
        "resolution": swath.resolution,
        "computed": "by the user",
        **_wind_background(formula),
    }
    quantity = _quantity(formula.expression, formula)
    is_difference = quantity.units != "1" and quantity.terms == 0
    if quantity.units:
        attrs["units"] = "dB" if is_difference and quantity.units == "dBZ" else quantity.units
    if quantity.units and is_difference:
        attrs["computed"] = "as a difference"
    if quantity.cycle:
        lowest, turn = quantity.cycle
        attrs["cycle"] = [-turn / 2 if is_difference else lowest, turn]
    return attrs


def _wind_background(formula: Formula) -> Attributes:
    """Pass this attribute on, because a period's output is made again if its background changes."""
    for operand in formula.operands.values():
        if "wind_background" in operand.attrs:
            return {"wind_background": operand.attrs["wind_background"]}
    return {}


class _Quantity(NamedTuple):
    """What is known of the value of an expression."""

    units: str = ""  # which are empty if they are not known
    terms: int = 1  # the datasets that are added, minus those that are subtracted
    cycle: tuple[float, float] | None = None  # if it is an angle


def _quantity(expression: Expression, formula: Formula) -> _Quantity:
    """Work out the units. A factor may convert them, as from m/s to knots, so a product has none."""
    if isinstance(expression, Name):
        return _quantity_of_a_name(expression, formula)
    if isinstance(expression, Number):
        return _Quantity()
    if expression.operator in (*COMPARISONS, *LOGIC):
        return _Quantity("1")
    first = _quantity(expression.operands[0], formula)
    if expression.operator == "abs":
        return first._replace(cycle=None)
    if expression.operator == NEGATIVE:
        return first._replace(terms=-first.terms)
    if expression.operator in ("+", "-"):
        return _quantity_of_a_sum(expression, first, _quantity(expression.operands[1], formula))
    return _Quantity()


def _quantity_of_a_name(name: Name, formula: Formula) -> _Quantity:
    if name not in formula.operands:
        return _Quantity("degree", cycle=(-180, 360) if name.word.lower() == "longitude" else None)
    operand = formula.operands[name]
    units = operand.attrs.get("units", "")
    if units in ("degrees_east", "degrees_north"):  # These would make a coordinate of the result.
        units = "degree"
    return _Quantity(units, cycle=operand.cycle if operand.kind == "angle" else None)


def _quantity_of_a_sum(operation: Operation, left: _Quantity, right: _Quantity) -> _Quantity:
    """A number takes the units of the other term, unless it seems to convert between kelvin and Celsius."""
    if operation.operator == "-":
        right = right._replace(terms=-right.terms)
    numbers = [operand for operand in operation.operands if not names_in(operand)]
    if not numbers:
        shares_units = left.units == right.units
        cycle = left.cycle if left.cycle and right.cycle else None
        return _Quantity(left.units, left.terms + right.terms, cycle) if shares_units else _Quantity()
    values = [part.value for number in numbers for part in parts_of(number) if isinstance(part, Number)]
    if any(_ZERO_CELSIUS[0] <= value <= _ZERO_CELSIUS[1] for value in values):
        return _Quantity()
    quantity = left if names_in(operation.operands[0]) else right
    # A difference of directions is within half a turn already, and what is added to it is plain arithmetic.
    return quantity if quantity.terms else quantity._replace(cycle=None)
