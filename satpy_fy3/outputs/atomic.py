"""Outputs that appear whole or not at all."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes the target only if all goes well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    remove_leftovers(target)
    partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        with open(partial, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(partial, target)
    except (OSError, RuntimeError) as error:
        cause = _true_cause(partial) or error
        raise OSError(f"{target}: could not be written, so nothing there has changed: {cause}") from error
    finally:
        partial.unlink(missing_ok=True)


def _true_cause(partial: Path) -> str | None:
    """Ask the system, since netCDF4 calls a full disk "Permission denied" or "HDF error"."""
    try:
        with open(partial, "ab") as file:
            file.write(os.urandom(2**20))
            os.fsync(file.fileno())
    except OSError as error:
        return error.strerror
    return None


def remove_leftovers(target: Path) -> None:
    """Remove what a killed run left of this output."""
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
        leftover.unlink(missing_ok=True)


def file_stem(*parts: object) -> str:
    """Join words, some perhaps from a file or a user, into one harmless file name."""
    return "_".join(re.sub(r"[^\w.+-]+", "-", str(part)).strip(".") for part in parts if part)
