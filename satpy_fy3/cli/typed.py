"""Times, boxes and names as people type them, for all the subcommands."""

import re
from collections.abc import Callable, Sequence

import click

from satpy_fy3.formats.typed_numbers import parse_degrees, parse_latitude, parse_longitude
from satpy_fy3.formats.typed_times import parse_time


class _Parsed(click.ParamType):
    """A type made of a function that refuses wrong text with a ValueError."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _satellite(text: str) -> str:
    match = re.fullmatch(r"(?:(?:FY|FENGYUN)[-_ ]?)?3?[-_ ]?([A-Z])", text.strip().upper())
    if not match:
        raise ValueError(f"{text!r} is no satellite such as FY-3D")
    return f"FY-3{match[1]}"


def reader_name(text: str) -> str:
    name = text.strip().lower().replace("-", "_")
    return name if name.startswith("fy3_") else f"fy3_{name}"


TIME, SATELLITE = _Parsed("time", parse_time), _Parsed("satellite", _satellite)
READER, DEGREES = _Parsed("reader", reader_name), _Parsed("degrees", parse_degrees)
LONGITUDE, LATITUDE = _Parsed("degrees", parse_longitude), _Parsed("degrees", parse_latitude)


def choice(*names: str) -> click.Choice:
    return click.Choice(names, case_sensitive=False)


class Command(click.Command):
    """Takes the values of an option that has several with commas between them too, as in --bbox 120,8,150,30."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        counts = {flag: each.nargs for each in self.params for flag in each.opts if each.nargs > 1}
        return super().parse_args(ctx, _with_lists_split(args, counts))


def _with_lists_split(args: Sequence[str], counts: dict[str, int]) -> list[str]:
    result, wanted = [], 0
    for argument in args:
        flag, _, attached = argument.partition("=")
        if flag in counts:
            result.append(flag)
            wanted, argument = counts[flag], attached
        if wanted:
            words = [word for word in re.split("[\\s,;/\N{FULLWIDTH COMMA}]+", argument.strip("[]() ")) if word]
            result += words
            wanted = max(0, wanted - len(words))
        elif flag not in counts:
            result.append(argument)
    return result
