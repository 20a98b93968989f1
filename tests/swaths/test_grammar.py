import re

import pytest

from satpy_fy3 import UsageError
from satpy_fy3.swaths.wanted import Wanted
from tests.fuzz_expressions import fuzz


@pytest.mark.parametrize(
    ("text", "standard"),
    [
        ("btemp_36.5v-btemp_36.5h>5", "btemp_36.5v - btemp_36.5h > 5"),
        (" ((a==3))AND\tNot(b<4.50)\r\n", "a == 3 and not b < 4.5"),
        ("（a\N{FULLWIDTH GREATER-THAN SIGN}\N{MINUS SIGN}1）\N{IDEOGRAPHIC SPACE}or b", "a > -1 or b"),
        ("10<latitude<=+2e1", "10 < latitude and latitude <= 20"),
        ("(a==3) & (b<45)", "(a == 3) & (b < 45)"),
        ("a-(b-c) > (a**b)**-c", "a - (b - c) > (a ** b) ** (-c)"),
        ("a [ 02 ]!=999", "a[2] != 999"),
        (["a<1 or b<1", "c<1"], "(a < 1 or b < 1) and c < 1"),
    ],
)
def test_conditions_have_one_standard_form(text, standard):
    assert Wanted.of(None, text).where == standard


def test_own_datasets_can_be_used_in_later_ones_and_in_the_condition():
    wanted = Wanted.of(["6", "my-yaml-composite", " PD = a-b", "half=pd/2", "SWE[1]"], "half > swe_1")
    assert wanted.names == ("6", "my-yaml-composite", "PD", "half", "SWE_1")
    assert wanted.where == "(a - b) / 2 > SWE[1]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where a dataset or a number should follow"),
        ("a >", "ends where a dataset or a number should follow"),
        ("(a > 1", "ends where an operator or ')' should follow"),
        ("a = 3", 'Did you mean \'==\'? See "=" at character 3 of "a = 3"'),
        ("a ^ 2 > 1", "Did you mean '**'"),
        ("a>1 && b>1", "Did you mean 'and'"),
        ("(a>1) | (b>1)", "Did you mean 'or'"),
        ("a > 1,5", "has ',' where an operator should be"),
        ("a b", 'See "b" at character 3'),
        ("a==3 & b<45", "To join two conditions, write 'and'"),
        ("a<3 & b<45", "To join two conditions, write 'and'"),
        ("(a==3) & b<45", "To join two conditions, write 'and'"),
        ("a & 0.5", "whole numbers"),
        ("1 < a > 2", "must be a range"),
        ("a==3 or 5", "needs whole conditions"),
        ("6 > 200 and a > 0", "as in CHANNEL_6"),
        ("6 - 5", "as in CHANNEL_6"),
        ("log(a) > 1", "no function 'log'. Did you mean log10?"),
        ("a[-1] > 1", "counted from 0"),
        ("a[0:2] > 1", "counted from 0"),
        ("a > 1e999", "too large"),
        ("__import__('os').system('true')", "no function '__import__'"),
        ("a if b else c", "has 'if'"),
        ("a; b", "has ';'"),
        ("a\x1b[2J", "\\x1b"),
        ("a+" * 500 + "a", "1,000 characters at most"),
        ("a+" * 60 + "a", "more than 50 operations"),
        ("(" * 400 + "a" + ")" * 400, "nested more than 50 deep"),
        ("-" * 900 + "a", "nested more than 50 deep"),
        ("not " * 200 + "a", "nested more than 50 deep"),
        ("a**" * 300 + "a", "nested more than 50 deep"),
        (True, "not a bool"),
    ],
)
def test_wrong_conditions(text, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        Wanted.of(None, text)


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        (["=a"], "begins with a letter"),
        (["../up=a"], "begins with a letter"),
        (["6=a"], "begins with a letter"),
        (["Time=a"], "another meaning"),
        (["CHANNEL_6=a"], "another meaning"),
        (["a[0]-a[1]"], 'as in "my_name=a[0] - a[1]"'),
        (["d=a", "D=b"], "Two of your datasets"),
        (["d=a", "e=d[0]"], "Choose the layer of each dataset"),
        (["d0=a", *(f"d{n + 1}=d{n}+d{n}" for n in range(40))], "more than 1,000 parts"),
    ],
)
def test_wrong_datasets(datasets, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        Wanted.of(datasets)


def test_damaged_expressions(tmp_path):
    outcomes = fuzz(80, 0, tmp_path)
    assert min(outcomes["computed"], outcomes["refused"]) >= 5
