"""A sounder's views from BUFR, by ecCodes keys. ecCodes runs in a helper process, as damage can crash it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits
from satpy_fy3.formats.container import describe_foreign
from satpy_fy3.formats.isolation import isolated
from satpy_fy3.formats.source import Source

_AT_A_TIME = 50  # messages, so that a long file is not taken for a hang
_MOST_CHANNELS = 64
_START = re.compile(rb"BUFR(...[\x02-\x04]|.{0,3}\Z)", re.DOTALL)  # with a length and an edition, or cut short
_CHANNEL, _TEMPERATURE = "channelNumber", "brightnessTemperature"


class Views(NamedTuple):
    """NaN is missing."""

    keys: dict[str, np.ndarray]  # one value a view
    temperatures: dict[int, np.ndarray]  # the same, by channel number


def read_views(source: Source, keys: Sequence[str]) -> Views:
    messages = list(_messages(source))
    if not find_spec("eccodes"):
        raise MachineError(source, "is BUFR, which needs ecCodes: pip install 'satpy_fy3[bufr]'")
    parts, count = list[Views](), 0
    for first in range(0, len(messages), _AT_A_TIME):
        try:
            batch = isolated(source, "ecCodes", partial(_decode_all, messages[first : first + _AT_A_TIME], keys, first))
        except ValueError as error:
            raise FormatError(source, str(error)) from error
        parts.append(batch)
        if (count := count + batch.keys[keys[0]].size) > limits.BUFR_VIEWS:
            raise FormatError(source, f"has more than the limit of {limits.BUFR_VIEWS:,} views")
    return _joined(parts)


def _messages(source: Source) -> Iterator[bytes]:
    """Pass over whatever lies between messages, such as the headings of bulletins."""
    content = source.read()
    end = 0
    while found := _START.search(content, end):
        start = found.start()
        end = start + int.from_bytes(content[start + 4 : start + 7])
        if end < start + 12 or content[end - 4 : end] != b"7777":
            raise FormatError(source, f"is damaged or cut short: the BUFR message at byte {start} has no end")
        yield content[start:end]
    if not end:
        raise FormatError(source, describe_foreign(content[:200], "BUFR"))


def _decode_all(messages: Sequence[bytes], keys: Sequence[str], before: int) -> Views:
    import eccodes

    parts = []
    for number, content in enumerate(messages, before + 1):
        try:
            handle = eccodes.codes_new_from_message(content)
            try:
                parts.append(_Message(handle).views(keys))
            finally:
                eccodes.codes_release(handle)
        except eccodes.CodesInternalError as error:
            raise ValueError(f"is damaged, or needs tables that ecCodes lacks (message {number}: {error})") from None
    return _joined(parts)


class _Message:
    def __init__(self, handle: int) -> None:
        import eccodes

        self._handle = handle
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        self._count = eccodes.codes_get(handle, "numberOfSubsets")
        self._is_compressed = bool(eccodes.codes_get(handle, "compressedData"))

    def views(self, keys: Sequence[str]) -> Views:
        numbers, kelvin = self._table(_CHANNEL, _MOST_CHANNELS), self._table(_TEMPERATURE, _MOST_CHANNELS)
        temperatures = {}
        if numbers.shape == kelvin.shape:
            for number in np.unique(numbers[np.isfinite(numbers)]):
                temperatures[int(number)] = np.fmax.reduce(np.where(numbers == number, kelvin, np.nan), axis=1)
        return Views({key: self._table(key, 1)[:, 0] for key in keys}, temperatures)

    def _table(self, key: str, most: int) -> np.ndarray:
        """Give a key's first occurrences, on (view, occurrence)."""
        if self._is_compressed:  # a value that is the same in all views comes once
            columns = itertools.takewhile(len, (self._values(f"#{rank}#{key}") for rank in range(1, most + 1)))
            found = [np.broadcast_to(column, self._count) for column in columns]
            return np.column_stack(found) if found else np.full((self._count, 1), np.nan)
        values = self._values(key)
        if not values.size:
            return np.full((self._count, 1), np.nan)
        if (values.size == self._count and most == 1) or not self._is_ragged():
            return values.reshape(self._count, -1)[:, :most]
        table = np.full((self._count, most), np.nan)
        for view, row in enumerate(table, 1):
            own = self._values(f"/subsetNumber={view}/{key}")[:most]
            row[: own.size] = own
        return table

    def _is_ragged(self) -> bool:
        factors = self._values("delayedDescriptorReplicationFactor")
        return bool(factors.size % self._count or np.ptp(factors.reshape(self._count, -1), axis=0).any())

    def _values(self, key: str) -> np.ndarray:
        import eccodes

        try:
            values = eccodes.codes_get_double_array(self._handle, key)
        except eccodes.KeyValueNotFoundError:
            return np.empty(0)
        return np.where((values < -1e99) | (values == eccodes.CODES_MISSING_LONG), np.nan, values)


def _joined(parts: Sequence[Views]) -> Views:

    blanks = [np.full(next(iter(part.keys.values())).size, np.nan) for part in parts]
    return Views(
        {key: np.concatenate([part.keys[key] for part in parts]) for key in parts[0].keys},
        {
            number: np.concatenate(
                [part.temperatures.get(number, blank) for part, blank in zip(parts, blanks, strict=True)],
                dtype=np.float32,
            )
            for number in sorted({number for part in parts for number in part.temperatures})
        },
    )
