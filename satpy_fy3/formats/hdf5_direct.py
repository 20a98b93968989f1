"""Read a dataset's bytes from the file itself, outside h5py's lock, so that threads read and inflate together.

Only the usual is done here: plain numbers, stored contiguously or in chunks with gzip and perhaps shuffle. For
anything else, and for any damage, the answer is None, and h5py has the last word.
"""

import io
import itertools
import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import deflate
import h5py
import numpy as np

_GZIP, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_WORTH_IT_FROM = 16_384  # bytes


class Form(NamedTuple):
    """Of a dataset of plain numbers."""

    shape: tuple[int, ...]
    dtype: np.dtype
    contiguous_bytes: int  # 0 for chunks


def form_of(dataset: h5py.h5d.DatasetID) -> Form | None:
    if not _is_plain_numbers(dataset):
        return None
    if dataset.get_offset() is None:
        return Form(dataset.shape, dataset.dtype, 0)
    size = math.prod(dataset.shape) * dataset.dtype.itemsize
    return Form(dataset.shape, dataset.dtype, size) if size == dataset.get_storage_size() else None


def read_contiguous(file: io.FileIO, form: Form, offset: int) -> np.ndarray | None:
    values = np.empty(form.shape, form.dtype)
    try:
        return values if read_into(values.reshape(-1).view(np.uint8).data, file, offset) else None
    except (OSError, OverflowError):
        return None


def read(file: io.FileIO, dataset: h5py.h5d.DatasetID) -> np.ndarray | None:
    try:
        form = form_of(dataset)
        if not form or math.prod(form.shape) * form.dtype.itemsize < _WORTH_IT_FROM:
            return None
        return read_contiguous(file, form, dataset.get_offset()) if form.contiguous_bytes else _chunked(file, dataset)
    except (OSError, ValueError, OverflowError, RuntimeError, deflate.DeflateError):
        return None


def stored_chunks(dataset: h5py.h5d.DatasetID) -> list[h5py.h5d.StoreInfo]:
    chunks: list[h5py.h5d.StoreInfo] = []
    dataset.chunk_iter(chunks.append)
    return chunks


def chunk_count(shape: Sequence[int], chunk: Sequence[int]) -> int:
    return math.prod(math.ceil(size / step) for size, step in zip(shape, chunk, strict=True))


def region(corner: Sequence[int], chunk: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(start, start + size) for start, size in zip(corner, chunk, strict=True))


def _is_plain_numbers(dataset: h5py.h5d.DatasetID) -> bool:
    """They are not if they are 12 bits in 16, say."""
    dtype = dataset.dtype
    is_number = dtype.kind in "iuf" and dtype.itemsize <= 8
    return bool(dataset.shape) and is_number and dataset.get_type() == h5py.h5t.py_create(dtype)


def read_into(buffer: bytearray | memoryview, file: io.FileIO, offset: int) -> bool:
    """In one call if that can be, since at each another thread takes the GIL, and getting it back is slow."""
    if hasattr(os, "preadv"):
        return os.preadv(file.fileno(), [buffer], offset) == len(buffer)
    file.seek(offset)
    return file.readinto(buffer) == len(buffer)


def _chunked(file: io.FileIO, dataset: h5py.h5d.DatasetID) -> np.ndarray | None:
    properties, whole, dtype = dataset.get_create_plist(), dataset.shape, dataset.dtype
    filters = [properties.get_filter(index) for index in range(properties.get_nfilters())]
    codes = [code for code, *_ in filters]
    if codes not in ([_GZIP], [_SHUFFLE, _GZIP]) or (codes[0] == _SHUFFLE and filters[0][2] != (dtype.itemsize,)):
        return None
    shape, chunks = properties.get_chunk(), sorted(stored_chunks(dataset), key=lambda each: each.chunk_offset)
    corners = [range(0, size, step) for size, step in zip(whole, shape, strict=True)]
    size = math.prod(shape) * dtype.itemsize
    if len(chunks) != chunk_count(whole, shape) or size * len(chunks) > 4 * math.prod(whole) * dtype.itemsize + 2**20:
        return None
    for chunk, corner in zip(chunks, itertools.product(*corners), strict=True):
        if chunk.chunk_offset != corner or chunk.filter_mask or chunk.size > 2 * size + 1024:
            return None
    content = _inflated(file, chunks, size)
    content = _unshuffled(content, dtype.itemsize) if len(codes) > 1 else content
    return _joined(content.view(dtype).reshape(*map(len, corners), *shape), whole)


def _inflated(file: io.FileIO, chunks: list[h5py.h5d.StoreInfo], size: int) -> np.ndarray:
    """Give each chunk's bytes as a row."""
    content = np.empty((len(chunks), size), np.uint8)
    for chunk, row in zip(chunks, content, strict=True):
        if not read_into(packed := np.empty(chunk.size, np.uint8).data, file, chunk.byte_offset):
            raise ValueError("cut short")
        row.data[:] = deflate.zlib_decompress(packed, size)
    return content


def _joined(chunks: np.ndarray, whole: tuple[int, ...]) -> np.ndarray:
    """Take values on (the chunk's place on each axis, the place within it on each), and cut off what juts out."""
    rank = len(whole)
    paired = chunks.transpose([axis + half for axis in range(rank) for half in (0, rank)])
    padded = paired.reshape(np.multiply(chunks.shape[:rank], chunks.shape[rank:]))
    return np.ascontiguousarray(padded[tuple(map(slice, whole))])


def _unshuffled(content: np.ndarray, itemsize: int) -> np.ndarray:
    """A plane at a time, which is several times as quick as numpy's transposing."""
    planes = content.reshape(len(content), itemsize, -1)
    result = planes[:, 0].astype(f"<u{itemsize}").view(np.uint8)
    for byte in range(1, itemsize):
        result[:, byte::itemsize] = planes[:, byte]
    return result
