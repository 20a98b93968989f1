"""Shuffle and deflate arrays, for netCDF's chunks and for an output's state. All of it runs outside Python's lock."""

import numpy as np
from isal import isal_zlib

from satpy_fy3.workarounds import compiled

#: On shuffled fields, ISA-L's level 1 is three times as fast as libdeflate's, and within 3% of zlib's size at level 3.
LEVEL = 1


def shuffled(values: np.ndarray) -> np.ndarray:
    """Return an array's bytes with all first bytes first, then all second bytes, which compresses far better."""
    return _split_words(np.ascontiguousarray(values).reshape(-1).view(np.uint8), values.itemsize)


def unshuffled(content: bytes, dtype: np.dtype) -> np.ndarray:
    return _join_words(np.frombuffer(content, np.uint8), dtype.itemsize).view(dtype)


def deflated(content: np.ndarray, with_header: bool) -> bytes:
    """Return a deflate stream. HDF5 needs zlib's header around it, and zip needs none."""
    return isal_zlib.compress(content.data, LEVEL, wbits=15 if with_header else -15)


@compiled
def _split_words(content: np.ndarray, size: int) -> np.ndarray:
    count = content.size // size
    planes = np.empty(content.size, np.uint8)
    for first in range(0, count, 4096):  # in blocks that stay in the processor's cache
        for byte in range(size):
            for index in range(first, min(first + 4096, count)):
                planes[np.uint64(byte * count + index)] = content[np.uint64(index * size + byte)]
    return planes


@compiled
def _join_words(planes: np.ndarray, size: int) -> np.ndarray:
    count = planes.size // size
    content = np.empty(planes.size, np.uint8)
    for first in range(0, count, 4096):
        for byte in range(size):
            for index in range(first, min(first + 4096, count)):
                content[np.uint64(index * size + byte)] = planes[np.uint64(byte * count + index)]
    return content
