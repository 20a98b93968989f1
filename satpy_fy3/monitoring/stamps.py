"""A stamp tells one state of a file from all others. It is the file's name, size and modification time."""

import hashlib
import os
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, printable
from satpy_fy3.formats.source import Source

#: The end of the stamp of a file that has been compared with a model.
WITH_BACKGROUND = " with background"


def stamp_of(filename: Filename) -> str:
    """Return text that changes when a file is replaced. Finding it does not open the file."""
    name = printable(os.path.basename(str(filename)))
    try:
        return " ".join([name, *map(str, Source(filename).stamp)])
    except FormatError:  # Opening the file reports it.
        return name


def keys_of(stamps: Iterable[str]) -> np.ndarray:
    """Return a number for each stamp, by which the history's other tables refer to the file."""
    digests = b"".join(hashlib.blake2b(stamp.encode(), digest_size=8).digest() for stamp in stamps)
    return np.frombuffer(digests, "<i8").astype("i8")


def modified_at(stamp: str) -> pd.Timestamp | None:
    """Return when a local file was last written, in UTC."""
    match = re.search(r" \d+ (\d{19})$", stamp.removesuffix(WITH_BACKGROUND))
    return pd.Timestamp(int(match[1])) if match else None
