"""Ask h5py only once about dataset headers that are the same, byte for byte.

Opening a dataset and reading its attributes cost h5py more than reading its values, and hold the GIL. But a file's
datasets mostly share one form, and a product's files give a dataset the same attributes. So a header is cut into its
messages here, and their bytes are the key to what h5py made of them before. Only the first version of the header is
known, which NSMC writes. For anything else, and for any damage, there is no key, and h5py is asked each time.
"""

import io
import struct
from typing import NamedTuple

from satpy_fy3.formats.hdf5_direct import read_into

_PREFIX, _MESSAGE, _STRETCH = struct.Struct("<BxH4xI4x"), struct.Struct("<HHB3x"), struct.Struct("<QQ")
_LAYOUT, _ATTRIBUTE, _CONTINUATION = 8, 12, 16
_OF_THE_FORM = (1, 3, 4, 5, 11)  # shape, type, the two of the fill value, and filters
_WITHOUT_MEANING = (0, 18)  # padding, and the time of writing
_ADDRESS_IN_LAYOUT = {b"\x03\x01": 10, b"\x03\x02": 11}  # by its version and class: contiguous, or chunked
_MOST_BYTES = 16_384


class Header(NamedTuple):
    form: bytes  # all that says how the values are stored, but not where
    attributes: bytes
    start: int  # of the values, or of the index of their chunks


def read(file: io.FileIO, address: int) -> Header | None:
    """The file must have 8-byte addresses, counted from its start."""
    try:
        return _sorted(_messages(file, address))
    except (OSError, ValueError, OverflowError, struct.error):
        return None


def _messages(file: io.FileIO, address: int) -> list[tuple[int, bytes]]:
    version, count, size = _PREFIX.unpack(_bytes_at(file, address, _PREFIX.size))
    if version != 1:
        raise ValueError("a later version")
    blocks, messages, total = [(address + _PREFIX.size, size)], [], 0
    for start, size in blocks:
        if (total := total + size) > _MOST_BYTES:
            raise ValueError("too long, or a loop")
        block, at = _bytes_at(file, start, size), 0
        while at < size:
            kind, length, flags = _MESSAGE.unpack_from(block, at)
            message, at = block[at : at + 8 + length], at + 8 + length
            if flags > 1 or length % 8 or at > size:  # the higher flags mark a message that is kept elsewhere
                raise ValueError("not a plain message")
            if kind == _CONTINUATION:
                blocks.append(_STRETCH.unpack(message[8:]))
            messages.append((kind, message))
    if len(messages) != count:
        raise ValueError("a wrong count")
    return messages


def _sorted(messages: list[tuple[int, bytes]]) -> Header:
    form, attributes, starts = b"", b"", []
    for kind, message in messages:
        if kind == _ATTRIBUTE and message[8:9] == b"\x01":  # later versions can refer to a type kept elsewhere
            attributes += message
        elif kind == _LAYOUT and (at := _ADDRESS_IN_LAYOUT.get(message[8:10])):
            starts.append(int.from_bytes(message[at : at + 8], "little"))
            form += message[:at] + message[at + 8 :]
        elif kind in _OF_THE_FORM:
            form += message
        elif kind != _CONTINUATION and kind not in _WITHOUT_MEANING:
            raise ValueError("an unusual message")
    (start,) = starts
    return Header(form, attributes, start)


def _bytes_at(file: io.FileIO, start: int, size: int) -> bytes:
    if not read_into(content := bytearray(size), file, start):
        raise ValueError("cut short")
    return bytes(content)
