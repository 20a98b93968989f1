import ast
import inspect
import re
from pathlib import Path

import pytest

import satpy_fy3
from satpy_fy3.cli import main
from satpy_fy3.cli.flags import with_flags

PACKAGE = Path(satpy_fy3.__file__).parent


def messages():
    """Yield the pieces of text outside the command line, except the docstrings."""
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("cli/*")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (node for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
        yield from (node.value for node in texts if node not in docstrings)


def test_no_function_names_a_flag():
    assert [text for text in messages() if re.search(r"(?<![\w-])--[a-z]", text) and "satpy-fy3 " not in text] == []


def test_every_keyword_in_a_message_exists_and_has_a_flag():
    keywords = {keyword for text in messages() for keyword in re.findall(r"`(\w+)=", text)}
    functions = [getattr(satpy_fy3, name) for name in satpy_fy3.__all__ if name.islower()]
    flags = {flag for command in main.commands.values() for option in command.params for flag in option.opts}
    assert len(keywords) > 10
    assert keywords <= {name for function in functions for name in inspect.signature(function).parameters}
    assert {with_flags(f"`{keyword}=`").split()[0] for keyword in keywords} <= flags


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Check `variable=` and `units=`.", "Check --variable and --units."),
        ("add `overwrite=True, start_time='2020-09-15'`", "add --overwrite --start 2020-09-15"),
        ("give `zenith_within=5`", "give --zenith-within 5"),
        ("the file `a=b`.csv has units=K", "the file `a=b`.csv has units=K"),
    ],
)
def test_with_flags(message, shown):
    assert with_flags(message) == shown
