"""Convert the arguments that the public functions share."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import UsageError

_Item = TypeVar("_Item")
TABLE_SUFFIXES = (".csv", ".nc", ".parquet")
# A Path has lost the second slash. A scheme has two letters or more, because C:/data is a path on Windows.
_URL = re.compile(r"(?i)(?!file:)[a-z][a-z0-9+.-]+(:/|::)")


def as_list(items: object) -> list:
    """Return a list for several items, for a single item or for None."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def is_url(name: object) -> bool:
    """Return whether a name is a URL of fsspec, other than file://."""
    return isinstance(name, str | Path) and bool(_URL.match(str(name).replace("\\", "/")))


def local_name(text: str) -> str:
    """Return the path that "~/..." or "file://..." stands for."""
    if text.startswith("file://"):
        from urllib.request import url2pathname

        plain = text.removeprefix("file://").removeprefix("localhost")
        return plain if os.path.lexists(plain) else url2pathname(plain)
    return os.path.expanduser(text)


def output_path(name: Filename) -> Path:
    """Return the local file or folder to write to. Only there can an output be made to appear whole or not at all."""
    if is_url(name) or getattr(name, "fs", None) is not None:
        raise UsageError(f"{name}: an output cannot be a URL. Write to a local folder, and copy the result from there.")
    return Path(local_name(os.fspath(name)))


def table_path(name: Filename) -> Path:
    path = output_path(name)
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise UsageError("The output must be a .csv, a .nc or a .parquet file.")
    return path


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
