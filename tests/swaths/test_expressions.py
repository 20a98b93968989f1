"""The value of an expression is what numpy computes from the same text."""

import ast

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3.swaths.expressions import Evaluation
from satpy_fy3.swaths.grammar import parse_condition

RANDOM = np.random.default_rng(0)
ARRAYS = {name: RANDOM.choice([-2.5, -1, 0, 0.5, 1, 2, 3, 7, np.nan], 200) for name in "abc"}
ARRAYS["flag"] = RANDOM.choice([0, 1, 2, 3, 512, 513, np.nan], 200)
NUMPY = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
NUMPY |= {ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal}
NUMPY |= {ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.And: np.logical_and, ast.Or: np.logical_or}
NUMPY |= {ast.USub: np.negative, ast.Not: np.logical_not, "abs": np.abs, "sqrt": np.sqrt, "log10": np.log10}
NUMPY[ast.BitAnd] = lambda left, right: np.nan_to_num(left).astype(int) & np.nan_to_num(right).astype(int)


def step(operator, *operands):
    """One step in numpy. It is missing if an operand is missing, or if it is not finite."""
    with np.errstate(all="ignore"):
        result = NUMPY[operator](*operands).astype(float)
    return np.where(np.isfinite([result, *operands]).all(axis=0), result, np.nan)


def by_numpy(node):
    """Python's parser decides the order of the operations."""
    match node:
        case ast.Constant():
            return np.full(200, float(node.value))
        case ast.Name():
            return ARRAYS[node.id]
        case ast.Call():
            return step(node.func.id, by_numpy(node.args[0]))
        case ast.UnaryOp():
            return step(type(node.op), by_numpy(node.operand))
        case ast.BinOp():
            return step(type(node.op), by_numpy(node.left), by_numpy(node.right))
        case ast.BoolOp():
            operator, terms = type(node.op), list(map(by_numpy, node.values))
        case ast.Compare():
            sides = list(map(by_numpy, [node.left, *node.comparators]))
            operator, terms = ast.And, [step(type(op), *sides[n : n + 2]) for n, op in enumerate(node.ops)]
    result = terms[0]
    for term in terms[1:]:
        result = step(operator, result, term)
    return result


def joined(*parts):
    return st.tuples(*(st.just(part) if isinstance(part, str) else part for part in parts)).map("".join)


constants = st.sampled_from(["0", "1", "2", "0.5", "3.", ".25", "1e1", "2E-1"])
operators = st.sampled_from(["+", " - ", "*", "/", " ** "])
numbers = st.recursive(
    st.sampled_from(["a", "b", "c", "(flag & 513)"]),
    lambda inner: st.one_of(
        joined(inner, operators, inner | constants),
        joined(constants, operators, inner),
        joined(st.sampled_from(["", "-", "abs", "sqrt", "log10"]), "(", inner, ")"),
        joined("-", inner),
    ),
    max_leaves=8,
)
conditions = st.recursive(
    joined(numbers, st.sampled_from(["<", "<=", " > ", ">=", "==", "!="]), numbers | constants)
    | joined(constants, " < ", st.sampled_from("abc"), "<=", numbers)
    | st.sampled_from(["flag & 2", "flag & 512 == 0", "flag & 1 + 2"]),
    lambda inner: st.one_of(
        joined(inner, st.sampled_from([" and ", " or "]), inner), joined("not ", inner), joined("(", inner, ")")
    ),
    max_leaves=5,
)


def evaluation(arrays=ARRAYS):
    return Evaluation(lambda name: arrays[name.word], {})


@settings(max_examples=300)
@given(numbers | joined("(", conditions.map("not {}".format), " or a > 0) * ", numbers))
def test_numbers(text):
    found = evaluation().numbers(parse_condition(text, {}), np.dtype(float))
    assert_allclose(found, by_numpy(ast.parse(text, mode="eval").body), rtol=1e-12)


@settings(max_examples=300)
@given(conditions)
def test_conditions(text):
    expected = by_numpy(ast.parse(text, mode="eval").body)
    assert_array_equal(evaluation().truth(parse_condition(text, {})), np.nan_to_num(expected) != 0)


@given(numbers | conditions)
def test_the_standard_form_means_the_same(text):
    expression = parse_condition(text, {})
    assert parse_condition(str(expression), {}) == expression


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("not a > 1", [True, False, False]),
        ("b == 1 or a > 1", [True, True, False]),
        ("not sqrt(a - 1) > 5", [False, True, False]),
        ("1 / (1 / a) == 0", [False, False, False]),
        ("a ** 0 == 1", [True, True, False]),
    ],
)
def test_a_condition_that_rests_on_a_missing_value_is_not_met(text, expected):
    arrays = {"a": np.array([0, 2, np.nan]), "b": np.ones(3)}
    assert evaluation(arrays).truth(parse_condition(text, {})).tolist() == expected


def test_a_scaled_code_equals_its_decimal_value():
    stored = np.arange(1, 30_000)
    scaled = stored.astype("f4") * np.float32(0.1)
    assert (scaled != (stored / 10).astype("f4")).any()
    for code in stored[::97]:
        is_code = evaluation({"a": scaled}).truth(parse_condition(f"a == {code / 10}", {}))
        assert stored[is_code].tolist() == [code]


def test_large_flags_and_densities_keep_their_precision():
    arrays = {"flag": np.array([2.0**30, 2.0**30 + 1, 1.5]), "density": np.full(3, 1e12, "f4")}
    assert evaluation(arrays).truth(parse_condition("flag == 1073741825", {})).tolist() == [False, True, False]
    assert evaluation(arrays).truth(parse_condition("not flag & 1", {})).tolist() == [True, False, False]
    assert_allclose(evaluation(arrays).numbers(parse_condition("log10(density ** 4)", {}), np.dtype("f4")), 48)
