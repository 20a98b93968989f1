"""Read the text of users' own datasets and conditions. The text is only ever data: nothing in it is run."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from satpy_fy3.errors import UsageError, printable, unknown_name
from satpy_fy3.swaths.expressions import (
    COMPARISONS,
    COORDINATES,
    FUNCTIONS,
    LOGIC,
    NEGATIVE,
    PRECEDENCE,
    Expression,
    Name,
    Number,
    Operation,
    Position,
    names_in,
    operator_of,
)

LONGEST = 1000  # characters, and also the parts of an expression into which others have been put
DEEPEST = 50  # operations or brackets inside each other
_NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}(?![\w.])|[\w.]+|\*\*|[<>=!]=|&&|\|\||<>|\S")
_DEFINITION = re.compile(r"([^=<>!]*)=(?!=)")
_OWN_NAME = re.compile("[A-Za-z][A-Za-z0-9_.]{0,63}")
_BINARY = PRECEDENCE.keys() - {"not", NEGATIVE}
# These are words of the grammar, or columns and coordinates of our outputs.
_RESERVED = {*LOGIC, *FUNCTIONS, *COORDINATES, "time", "time_bnds", "bnds", "lon", "lat", "crs", "obs"}
_RESERVED |= {"platform", "node", "file", "line", "pixel", "date", "platform_length", "node_length", "file_length"}
_IN_OTHER_LANGUAGES = {"=": "==", "<>": "!=", "^": "**", "&&": "and", "||": "or", "|": "or", "!": "not", "~": "not"}
# A Chinese keyboard types the wide forms of ASCII. Each is replaced by one character, so positions stay the same.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("\N{MINUS SIGN}"): ord("-")}
_CHANNEL_HINT = "A numbered channel is written with a prefix, as in CHANNEL_6."
_AND_HINT = "To join two conditions, write 'and'."


@dataclass(frozen=True)
class Definition:
    """A dataset of the user's own."""

    name: str
    expression: Expression


def parse_dataset(text: str, earlier: Mapping[str, Definition]) -> Definition | None:
    """Read "NAME=EXPRESSION" or "DATASET[k]". Return None for anything else, which is then a dataset's name.

    The expression may use the `earlier` definitions, which are given by their names in lower case.
    """
    text = _checked_text(text)
    if named := _DEFINITION.match(text):
        return Definition(_own_name(named[1].strip(), text), _Parser(text, earlier, named.end()).whole())
    if not re.search(r"\[[-0-9: ]+]", text):  # The generic reader's names can have hyphens and brackets.
        return None
    layer = _Parser(text, {}).whole()
    if not isinstance(layer, Name) or layer.index is None:
        raise UsageError(needs_a_name(str(layer)))
    return Definition(f"{layer.dataset}_{layer.index}", layer)


def needs_a_name(expression: str) -> str:
    return f'A dataset that is computed needs a name, as in "my_name={printable(expression)}".'


def parse_condition(text: str, definitions: Mapping[str, Definition]) -> Expression:
    return _Parser(_checked_text(text), definitions).whole()


def _checked_text(text: str) -> str:
    if len(text) > LONGEST:
        raise UsageError(f"An expression can have {LONGEST:,} characters at most, and this one has {len(text):,}.")
    return text.translate(_NARROW)


def _own_name(name: str, text: str) -> str:
    if not _OWN_NAME.fullmatch(name):
        cause = "A name has up to 64 English letters, digits, dots and underscores, and begins with a letter."
        raise UsageError(Position(text).message(cause))
    if name.lower() in _RESERVED or Name(name).dataset != name:
        raise UsageError(Position(text).message(f"The name {name!r} has another meaning already. Choose another."))
    return name


class _Token(NamedTuple):
    word: str  # which is empty at the end of the text
    position: Position

    def refuse(self, cause: str) -> NoReturn:
        raise UsageError(self.position.message(cause))


class _Parser:
    def __init__(self, text: str, definitions: Mapping[str, Definition], start: int = 0) -> None:
        tokens = [_Token(found[0], Position(text, found.start())) for found in _TOKEN.finditer(text, start)]
        self._ahead = [_Token("", Position(text, len(text))), *reversed(tokens)]
        self._definitions = definitions
        self._nesting = 0

    def whole(self) -> Expression:
        first = self._ahead[-1]
        expression = self._expression()
        self._expect("")
        if not names_in(expression):
            first.refuse(f"The expression has only numbers, and no dataset. {_CHANNEL_HINT}")
        return expression

    @property
    def _next_word(self) -> str:
        return self._ahead[-1].word.lower()

    def _expect(self, word: str) -> None:
        token = self._ahead.pop()
        if token.word != word:
            _refuse_unexpected(token, f"an operator or {word!r}" if word else "an operator")

    def _expression(self, least_precedence: int = 0) -> Expression:
        """Read operands and the operators between them, as long as the operators bind at least so tightly."""
        self._nesting += 1
        if self._nesting > DEEPEST:
            self._ahead[-1].refuse(f"The expression is nested more than {DEEPEST} deep.")
        left = self._operand(least_precedence)
        while self._next_word in _BINARY and PRECEDENCE[self._next_word] >= least_precedence:
            left = self._comparisons(left) if self._next_word in COMPARISONS else self._binary(left)
        self._nesting -= 1
        return left

    def _binary(self, left: Expression) -> Operation:
        operator = self._next_word
        token = self._ahead.pop()
        right = self._expression(PRECEDENCE[NEGATIVE] if operator == "**" else PRECEDENCE[operator] + 1)
        return _operation(token, operator, left, right)

    def _comparisons(self, left: Expression) -> Operation:
        """Read one comparison, or a range such as "10 < latitude <= 20"."""
        first = self._binary(left)
        if self._next_word not in COMPARISONS:
            return first
        token = self._ahead[-1]
        middle = first.operands[1]
        second = self._binary(middle)
        directions = {first.operator[0], second.operator[0]}
        if directions not in ({"<"}, {">"}) or operator_of(middle) == "&" or self._next_word in COMPARISONS:
            token.refuse(f"Two comparisons in a row must be a range, as in '10 < latitude < 20'. {_AND_HINT}")
        return _operation(token, "and", first, second)

    def _operand(self, least_precedence: int) -> Expression:
        word = self._next_word
        token = self._ahead.pop()
        if word == "not" and least_precedence <= PRECEDENCE["not"]:
            return _operation(token, "not", self._expression(PRECEDENCE["not"]))
        if word in ("-", "+"):
            operand = self._expression(PRECEDENCE[NEGATIVE])
            return _operation(token, NEGATIVE, operand) if word == "-" else operand
        if word == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        if re.fullmatch(_NUMBER, word):
            return _number(token)
        if word in LOGIC or not re.match(r"\w", word):
            _refuse_unexpected(token, "a dataset or a number")
        return self._call(token) if self._next_word == "(" else self._name(token)

    def _call(self, token: _Token) -> Operation:
        if token.word.lower() not in FUNCTIONS:
            token.refuse(unknown_name("function", token.word, FUNCTIONS))
        self._expect("(")
        argument = self._expression()
        self._expect(")")
        return _operation(token, token.word.lower(), argument)

    def _name(self, token: _Token) -> Expression:
        definition = self._definitions.get(token.word.lower())
        if self._next_word != "[":
            return definition.expression if definition else Name(token.word, None, token.position)
        if definition:
            token.refuse(f"{token.word} is a dataset of your own. Choose the layer of each dataset that it is made of.")
        self._expect("[")
        index = self._ahead.pop()
        if not re.fullmatch("[0-9]{1,6}", index.word) or self._next_word != "]":
            index.refuse("A layer, view or bin is chosen by one whole number, counted from 0, as in [0].")
        self._expect("]")
        return Name(token.word, int(index.word), token.position)


def _number(token: _Token) -> Number:
    if not math.isfinite(float(token.word)):
        token.refuse("The number is too large.")
    return Number(float(token.word))


def _operation(token: _Token, operator: str, *operands: Expression) -> Operation:
    """Make an operation. Refuse those that Python would compute, but that do not mean what they seem to."""
    operation = Operation(operator, operands)
    if operation.depth > DEEPEST:
        token.refuse(f"The expression has more than {DEEPEST} operations that depend on each other.")
    if operation.size > LONGEST:
        token.refuse(f"The expression has more than {LONGEST:,} parts, with those of your other datasets.")
    if operator in COMPARISONS and not names_in(operation):
        token.refuse(f"Two numbers are compared, and no dataset. {_CHANNEL_HINT}")
    if operator in LOGIC and not all(map(names_in, operands)):
        token.refuse(f"{operator!r} needs whole conditions, as in 'land_sea_mask == 3 or land_sea_mask == 5'.")
    if operator == "&":
        _check_bits(token, operands)
    return operation


def _check_bits(token: _Token, operands: tuple[Expression, ...]) -> None:
    are_conditions = {operator_of(operand) in (*COMPARISONS, *LOGIC) for operand in operands}
    has_a_fraction = any(isinstance(operand, Number) and operand.value % 1 for operand in operands)
    if len(are_conditions) > 1 or has_a_fraction:
        token.refuse(f"'&' takes the bits of whole numbers. {_AND_HINT}")


def _refuse_unexpected(token: _Token, expected: str) -> NoReturn:
    if not token.word:
        token.refuse(f"The expression ends where {expected} should follow.")
    if token.word in _IN_OTHER_LANGUAGES:
        token.refuse(f"There is no operator {token.word!r}. Did you mean {_IN_OTHER_LANGUAGES[token.word]!r}?")
    token.refuse(f"The expression has {token.word!r} where {expected} should be.")
