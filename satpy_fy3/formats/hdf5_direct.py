"""Read a dataset's bytes from the file itself, outside h5py's lock, so that threads read and inflate together.

Only the usual is done here: plain numbers, stored contiguously or in chunks with gzip and perhaps shuffle. For
anything else, and for any damage, the answer is None, and h5py has the last word.
"""

import io
import math
import os
from collections.abc import Sequence

import deflate
import h5py
import numpy as np

_GZIP, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_WORTH_IT_FROM = 16_384  # bytes


def read(file: io.FileIO, dataset: h5py.h5d.DatasetID) -> np.ndarray | None:
    shape, dtype = dataset.shape, dataset.dtype
    if not shape or dtype.kind not in "iuf" or math.prod(shape) * dtype.itemsize < _WORTH_IT_FROM:
        return None
    if dataset.get_type() != h5py.h5t.py_create(dtype):  # such as 12 bits in 16
        return None
    values = np.empty(shape, dtype)
    try:
        is_whole = _contiguous(file, dataset, values) or _chunked(file, dataset, values)
    except (OSError, ValueError, OverflowError, RuntimeError, deflate.DeflateError):
        return None
    return values if is_whole else None


def stored_chunks(dataset: h5py.h5d.DatasetID) -> list[h5py.h5d.StoreInfo]:
    chunks: list[h5py.h5d.StoreInfo] = []
    dataset.chunk_iter(chunks.append)
    return chunks


def chunk_count(shape: Sequence[int], chunk: Sequence[int]) -> int:
    return math.prod(math.ceil(size / step) for size, step in zip(shape, chunk, strict=True))


def region(corner: Sequence[int], chunk: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(start, start + size) for start, size in zip(corner, chunk, strict=True))


def _contiguous(file: io.FileIO, dataset: h5py.h5d.DatasetID, values: np.ndarray) -> bool:
    offset = dataset.get_offset()
    if offset is None or dataset.get_storage_size() != values.nbytes:
        return False
    return _read_into(values.reshape(-1).view(np.uint8), file, offset)


def _read_into(buffer: np.ndarray, file: io.FileIO, offset: int) -> bool:
    """In one call if that can be, since at each another thread takes the GIL, and getting it back is slow."""
    if hasattr(os, "preadv"):
        return os.preadv(file.fileno(), [buffer.data], offset) == buffer.size
    file.seek(offset)
    return file.readinto(buffer.data) == buffer.size


def _chunked(file: io.FileIO, dataset: h5py.h5d.DatasetID, values: np.ndarray) -> bool:
    properties = dataset.get_create_plist()
    filters = [properties.get_filter(index) for index in range(properties.get_nfilters())]
    codes = [code for code, *_ in filters]
    if codes not in ([_GZIP], [_SHUFFLE, _GZIP]) or (codes[0] == _SHUFFLE and filters[0][2] != (values.itemsize,)):
        return False
    shape, chunks = properties.get_chunk(), stored_chunks(dataset)
    size, corners = math.prod(shape) * values.itemsize, np.array([chunk.chunk_offset for chunk in chunks])
    if not len(chunks) == len(np.unique(corners, axis=0)) == chunk_count(values.shape, shape):
        return False
    if (corners % shape).any() or (corners >= values.shape).any() or size > 4 * values.nbytes + 2**20:
        return False
    if any(chunk.filter_mask or chunk.size > 2 * size + 1024 for chunk in chunks):
        return False
    for chunk in chunks:
        if not _read_into(packed := np.empty(chunk.size, np.uint8), file, chunk.byte_offset):
            return False
        content = np.frombuffer(deflate.zlib_decompress(packed, size), np.uint8)
        block = (_unshuffled(content, values.itemsize) if len(codes) > 1 else content).view(values.dtype).reshape(shape)
        target = values[region(chunk.chunk_offset, shape)]
        target[...] = block[tuple(map(slice, target.shape))]
    return True


def _unshuffled(content: np.ndarray, itemsize: int) -> np.ndarray:
    """A plane at a time, which is several times as quick as numpy's transposing."""
    result = np.empty_like(content)
    for byte, plane in enumerate(content.reshape(itemsize, -1)):
        result[byte::itemsize] = plane
    return result
