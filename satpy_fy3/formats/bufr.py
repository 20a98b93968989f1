"""A sounder's views from BUFR, by ecCodes keys. ecCodes runs in a helper process, as damage can crash it."""

import itertools
import re
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats import limits
from satpy_fy3.formats.container import describe_foreign
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.subprocess_pool import run_in_subprocess

_BATCH_BYTES = 250_000  # of messages that one call decodes, so that a long file is not mistaken for a hang
_MAX_CHANNELS = 64
_REPLICATION_FACTORS = [
    "shortDelayedDescriptorReplicationFactor",
    "delayedDescriptorReplicationFactor",
    "extendedDelayedDescriptorReplicationFactor",
]
_START = re.compile(rb"BUFR(...[\x02-\x04]|.{0,3}\Z)", re.DOTALL)  # with a length and an edition, or cut short
_CHANNEL, _TEMPERATURE = "channelNumber", "brightnessTemperature"


class Views(NamedTuple):
    """The values of all the views in a file, with NaN for missing ones."""

    keys: dict[str, np.ndarray]  # one value a view
    temperatures: dict[int, np.ndarray]  # the same, by channel number
    cut_messages: int = 0  # that were left out


def read_views(source: Source, keys: Sequence[str]) -> Views:
    messages, cut_messages = _messages(source)
    if not find_spec("eccodes"):
        raise MachineError(source, "is BUFR, which needs ecCodes: pip install 'satpy_fy3[bufr]'")
    batches = np.cumsum([len(message) for message in messages]) // _BATCH_BYTES
    parts, count = list[Views](), 0
    for first, stop in itertools.pairwise([*np.unique(batches, return_index=True)[1].tolist(), len(messages)]):
        effort = 1 + sum(map(len, messages[first:stop])) // _BATCH_BYTES
        try:
            batch = run_in_subprocess(
                source, "ecCodes", partial(_decode_all, messages[first:stop], keys, first), effort
            )
        except ValueError as error:
            raise FormatError(source, str(error)) from error
        parts.append(batch)
        if (count := count + batch.keys[keys[0]].size) > limits.BUFR_VIEWS:
            raise FormatError(source, f"has more than the limit of {limits.BUFR_VIEWS:,} views")
    return _concatenate_views(parts)._replace(cut_messages=cut_messages)


def _messages(source: Source) -> tuple[list[bytes], int]:
    """Return the whole messages and the number of cut ones. Text between messages, such as headings, is ignored."""
    content, messages, cut_at, end = source.read(), [], [], 0
    while found := _START.search(content, end):
        start = found.start()
        end = start + int.from_bytes(content[start + 4 : start + 7])
        # A cut message can seem to end where a later one does, but then it has that message's start inside it.
        if end >= start + 12 and content[end - 4 : end] == b"7777" and not _holds_a_message(content, start, end):
            messages.append(content[start:end])
        else:
            cut_at.append(start)
            end = start + 4
    if cut_at and not messages:
        raise FormatError(source, f"is damaged or cut short: the BUFR message at byte {cut_at[0]} has no end")
    if not messages:
        raise FormatError(source, describe_foreign(content[:200], "BUFR"))
    return messages, len(cut_at)


def _holds_a_message(content: bytes, start: int, end: int) -> bool:
    inner = (found.start() for found in _START.finditer(content, start + 4, end))
    return any(at + int.from_bytes(content[at + 4 : at + 7]) == end for at in inner)


def _decode_all(messages: Sequence[bytes], keys: Sequence[str], before: int) -> Views:
    try:
        import eccodes
    except RuntimeError as error:  # The Python package is installed without its C library.
        raise ImportError(f"ecCodes cannot be loaded ({error})") from None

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
    return _concatenate_views(parts)


class _Message:
    def __init__(self, handle: int) -> None:
        import eccodes

        self._handle = handle
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        self._count = eccodes.codes_get(handle, "numberOfSubsets")
        self._is_compressed = bool(eccodes.codes_get(handle, "compressedData"))

    def views(self, keys: Sequence[str]) -> Views:
        numbers, kelvin = self._table(_CHANNEL, _MAX_CHANNELS), self._table(_TEMPERATURE, _MAX_CHANNELS)
        temperatures = {}
        if numbers.shape == kelvin.shape:
            for number in np.unique(numbers[np.isfinite(numbers)]):
                temperatures[int(number)] = np.fmax.reduce(np.where(numbers == number, kelvin, np.nan), axis=1)
        return Views({key: self._table(key, 1)[:, 0] for key in keys}, temperatures)

    def _table(self, key: str, most: int) -> np.ndarray:
        """Return a key's first occurrences, on (view, occurrence)."""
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
        """Return whether the views differ in how often they repeat some element."""
        return any(
            factors.size % self._count or np.ptp(factors.reshape(self._count, -1), axis=0).any()
            for factors in map(self._values, _REPLICATION_FACTORS)
        )

    def _values(self, key: str) -> np.ndarray:
        import eccodes

        try:
            values = eccodes.codes_get_double_array(self._handle, key)
        except eccodes.KeyValueNotFoundError:
            return np.empty(0)
        return np.where((values < -1e99) | (values == eccodes.CODES_MISSING_LONG), np.nan, values)


def _concatenate_views(parts: Sequence[Views]) -> Views:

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
