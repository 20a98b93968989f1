"""Convert the arguments that the public functions share."""

import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

from satpy_fy3.errors import UsageError

_Item = TypeVar("_Item")


def as_list(items: object) -> list:
    """Return a list for several items, for a single item or for None."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def check_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if value not in allowed:
        raise UsageError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}")


def reader_name(text: str) -> str:
    """Return a reader's full name for a form such as "MWTS-L1"."""
    name = text.strip().lower().replace("-", "_")
    return name if name.startswith("fy3_") else f"fy3_{name}"


def satellite_name(text: str) -> str:
    """Return a name such as "FY-3D" for a form such as "fy3d" or "D"."""
    match = re.fullmatch(r"(?:(?:FY|FENGYUN)[-_ ]?)?3?[-_ ]?([A-Z])", text.strip().upper())
    if not match:
        raise UsageError(f"{text!r} is not the name of a satellite, such as FY-3D")
    return f"FY-3{match[1]}"


def with_progress(items: Sequence[_Item], label: str, shown: bool = True) -> Iterator[_Item]:
    """Yield the items, and show a progress bar if standard error is a terminal."""
    import click

    hidden = not shown or len(items) < 3 or not sys.stderr.isatty()
    with click.progressbar(items, label=label, file=sys.stderr, hidden=hidden) as bar:
        yield from bar
