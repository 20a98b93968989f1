"""An expression as a tree: its parts, its text, and its value. docs/expressions.md has the rules for users."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import printable

COORDINATES = ("longitude", "latitude")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("or", "and", "not")
FUNCTIONS = ("abs", "sqrt", "log10")
NEGATIVE = "negative"
#: How tightly each operator binds. The order is Python's.
PRECEDENCE = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(COMPARISONS, 4)}
PRECEDENCE |= {"&": 5, "+": 6, "-": 6, "*": 7, "/": 7, NEGATIVE: 8, "**": 9}
_TIGHTEST = 10
_ARITHMETIC: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
_ARITHMETIC |= {"sqrt": np.sqrt, "log10": np.log10}
_SIGNS = {"abs": np.absolute, NEGATIVE: np.negative}
_ORDER: dict[str, np.ufunc] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_LOGIC = {"or": np.logical_or, "and": np.logical_and, "not": np.logical_not}
_FLOAT32_ROUNDING = 5e-7  # relative, after a stored integer has been scaled
_SHOWN_AROUND = 60  # characters on each side of a wrong word

Values = np.ndarray | float


class Position(NamedTuple):
    """A place in the text that the user wrote."""

    text: str = ""
    offset: int = 0

    def message(self, cause: str) -> str:
        """Return an error message that points at the word in this place."""
        word = re.match(r"[\w.]+|\S", self.text[self.offset :])
        place = f'"{word[0][:_SHOWN_AROUND]}" at character {self.offset + 1}' if word else "the end"
        first = max(0, self.offset - _SHOWN_AROUND)
        last = self.offset + _SHOWN_AROUND
        shown = "..." * (first > 0) + self.text[first:last] + "..." * (last < len(self.text))
        return printable(f'{cause} See {place} of "{shown}".')


@dataclass(frozen=True)
class Number:
    value: float

    def __str__(self) -> str:
        return repr(self.value).removesuffix(".0")


@dataclass(frozen=True)
class Name:
    """A dataset, a composite or a coordinate, or with an index, one of its layers."""

    word: str
    index: int | None = None
    position: Position = field(default=Position(), compare=False)

    @property
    def dataset(self) -> str:
        """The name without the prefix that a numbered channel needs in an expression."""
        return re.sub("(?i)^channel_(?=[0-9])", "", self.word)

    @property
    def is_coordinate(self) -> bool:
        return self.word.lower() in COORDINATES

    def __str__(self) -> str:
        return self.word if self.index is None else f"{self.word}[{self.index}]"


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Expression", ...]

    @cached_property
    def depth(self) -> int:
        return 1 + max(each.depth if isinstance(each, Operation) else 0 for each in self.operands)

    @cached_property
    def size(self) -> int:
        return 1 + sum(each.size if isinstance(each, Operation) else 1 for each in self.operands)

    def __str__(self) -> str:
        """Write the expression in one standard way, so that spaces and needless brackets make no difference."""
        if self.operator in FUNCTIONS:
            return f"{self.operator}({self.operands[0]})"
        precedence = PRECEDENCE[self.operator]
        if len(self.operands) == 1:
            prefix = "-" if self.operator == NEGATIVE else "not "
            return prefix + _bracketed(self.operands[0], precedence)
        groups_from_the_left = self.operator not in ("**", *COMPARISONS)
        groups_from_the_right = self.operator == "**"
        left = _bracketed(self.operands[0], precedence if groups_from_the_left else precedence + 1)
        right = _bracketed(self.operands[1], precedence if groups_from_the_right else precedence + 1)
        return f"{left} {self.operator} {right}"


Expression = Number | Name | Operation


def _bracketed(expression: Expression, least_precedence: int) -> str:
    precedence = PRECEDENCE.get(operator_of(expression), _TIGHTEST)
    return f"({expression})" if precedence < least_precedence else str(expression)


def operator_of(expression: Expression) -> str:
    return expression.operator if isinstance(expression, Operation) else ""


def parts_of(expression: Expression) -> Iterator[Expression]:
    """Yield the expression and everything in it, from left to right."""
    yield expression
    if isinstance(expression, Operation):
        for operand in expression.operands:
            yield from parts_of(operand)


def names_in(expression: Expression) -> list[Name]:
    return list(dict.fromkeys(part for part in parts_of(expression) if isinstance(part, Name)))


class Evaluation:
    """The values of expressions, and the samples for which every input and every step was a finite number."""

    def __init__(self, read: Callable[[Name], np.ndarray], turns: Mapping[Operation, float]) -> None:
        """`turns` has the differences of two directions, each with the length of a full turn."""
        self._read = read
        self._turns = turns
        self._inputs: dict[Name, np.ndarray] = {}
        self._has_inputs = np.array(True)
        self._is_defined = np.array(True)

    @property
    def has_inputs(self) -> np.ndarray:
        """Mark the samples at which no dataset that has been read is missing."""
        return self._has_inputs

    def numbers(self, expression: Expression, dtype: np.dtype) -> np.ndarray:
        """Return floats, with NaN where the value is missing."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._value(expression), dtype)
        return np.where(self._has_inputs & self._is_defined & np.isfinite(values), values, np.nan)

    def truth(self, condition: Expression) -> np.ndarray:
        """Mark the samples for which a condition is true and rests on no missing value."""
        with np.errstate(all="ignore"):
            is_true = np.asarray(self._value(condition), bool)
        return is_true & self._has_inputs & self._is_defined

    def _value(self, expression: Expression) -> Values:
        if isinstance(expression, Number):
            return expression.value
        if isinstance(expression, Name):
            return self._input(expression)
        result = _apply(expression.operator, [self._value(operand) for operand in expression.operands])
        if turn := self._turns.get(expression):
            result = (result + turn / 2) % turn - turn / 2
        if result.dtype != bool:
            self._is_defined = self._is_defined & np.isfinite(result)
        # numpy compares a Python number in the precision of the array, as users expect of "x <= 250.3".
        return result if result.ndim else float(result)

    def _input(self, name: Name) -> np.ndarray:
        if name not in self._inputs:
            self._inputs[name] = self._read(name)
            self._has_inputs = self._has_inputs & np.isfinite(self._inputs[name])
        return self._inputs[name]


def _apply(operator: str, operands: Sequence[Values]) -> np.ndarray:
    if operator in _ARITHMETIC:
        return _ARITHMETIC[operator](*operands, dtype=np.float64)
    if operator in _SIGNS:
        return _SIGNS[operator](operands[0] * 1.0)  # The factor turns truth values into numbers.
    if operator in _ORDER:
        return _ORDER[operator](*operands)
    if operator in _LOGIC:
        return _LOGIC[operator](*operands)
    if operator == "&":
        return _shared_bits(*operands)
    equal = _are_equal(*operands)
    return equal if operator == "==" else ~equal


def _shared_bits(left: Values, right: Values) -> np.ndarray:
    """Only whole numbers have bits. For any other number the result is missing."""
    left_bits = np.asarray(left).astype(np.int64)
    right_bits = np.asarray(right).astype(np.int64)
    return np.where((left_bits == left) & (right_bits == right), left_bits & right_bits, np.nan)


def _are_equal(left: Values, right: Values) -> np.ndarray:
    """A code stored as 999 with a slope of 0.1 must equal 99.9, although scaling may have changed its last bit."""
    for values, number in ((left, right), (right, left)):
        if isinstance(number, float) and np.result_type(values) == np.float32:
            return np.asarray(np.abs(np.subtract(values, number)) <= _FLOAT32_ROUNDING * abs(number))
    return np.asarray(np.equal(left, right))
