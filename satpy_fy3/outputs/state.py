"""An output's running statistics and scan lines, as a zip archive of JSON and arrays. docs/formats.md has the form."""

import io
import json
import zipfile
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np
from isal import isal_zlib

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS, SwathSpec
from satpy_fy3.gridding.overlaps import Accumulator, Contribution, Observations
from satpy_fy3.gridding.statistics import PartialStatistics, Tally, empty_statistics
from satpy_fy3.outputs.compression import deflated, shuffled, unshuffled
from satpy_fy3.outputs.stored import Record
from satpy_fy3.readers.joining import with_frequency_types
from satpy_fy3.swaths.lines import FileLines
from satpy_fy3.swaths.scheduling import results_of
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.workarounds import read_with_isal, write_deflated


@dataclass
class State:
    """What a later run needs in order to add to an output."""

    accumulators: list[Accumulator]
    #: Facts that outputs of satpy_fy3 0.2 do not have: "area", "fill_value", "backgrounds" and "replaced".
    notes: Attributes


def pack_state(state: State, record: Record) -> bytes:
    accumulators = state.accumulators
    files = list(dict.fromkeys(each.lines for accumulator in accumulators for each in accumulator.contributions))
    index_of, buffer = {lines: index for index, lines in enumerate(files)}, io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        _put(archive, "seconds", _Packed.of(_concatenate([lines.seconds for lines in files])))
        for number, lines in enumerate(files):
            if lines.places is not None:
                _put(archive, f"places/{number}", _Packed.of(lines.places))
        tasks = [partial(_packed_arrays, accumulator) for accumulator in accumulators]
        for index, arrays in enumerate(results_of(tasks, "threads")):
            for name, packed in arrays.items():
                _put(archive, f"{index}/{name}", packed)
        contents = {
            "files": [[lines.name, lines.version, lines.stream, lines.seconds.size] for lines in files],
            "variables": [
                _description(each, [index_of[part.lines] for part in each.contributions]) for each in accumulators
            ],
            "notes": state.notes,
        }
        archive.writestr("contents.json", json.dumps(contents, default=_plain))
        archive.writestr("record.json", record.to_json())
    return buffer.getvalue()


def unpack_state(archive: zipfile.ZipFile) -> State:
    contents = json.loads(archive.read("contents.json"))
    seconds = _split(_get(archive, "seconds"), [size for *_, size in contents["files"]])
    members = set(archive.namelist())
    places = [_get(archive, f"places/{n}") if f"places/{n}" in members else None for n in range(len(seconds))]
    files = [
        FileLines(name, version, stream, times, keys)
        for (name, version, stream, _), times, keys in zip(contents["files"], seconds, places, strict=True)
    ]
    entries, (size,) = contents["variables"], json.loads(archive.read("0/count.json"))[1]
    variables = list(map(_variable, entries))
    tasks = [
        partial(
            _restored, Accumulator(variables[index], statistics, resumable=True), archive, index, entries[index], files
        )
        for index, statistics in enumerate(empty_statistics(entries[0]["statistic"], variables, size))
    ]
    return State(list(results_of(tasks, "threads")), contents.get("notes", {}))


class _Packed(NamedTuple):
    """An array, ready to be put in the archive."""

    description: str  # its type and shape, as JSON
    stream: bytes  # its bytes, shuffled and deflated
    size: int
    checksum: int

    @classmethod
    def of(cls, values: np.ndarray) -> "_Packed":
        little = values.astype(values.dtype.newbyteorder("<"), copy=False)
        content = shuffled(little)
        description = json.dumps([little.dtype.str, little.shape])
        return cls(description, deflated(content, with_header=False), content.size, isal_zlib.crc32(content.data))


def _packed_arrays(accumulator: Accumulator) -> dict[str, _Packed]:
    return {name: _Packed.of(values) for name, values in _arrays(accumulator).items()}


def _arrays(accumulator: Accumulator) -> dict[str, np.ndarray]:
    observed, parts = accumulator.statistics.observed(), accumulator.contributions
    counts = np.zeros(accumulator.statistics.values.shape[1], np.int32)
    counts[observed.cells] = observed.tally.counts
    return {
        "count": counts,
        "time_sum": observed.tally.time_sums,
        "values": observed.values,
        "held": _concatenate([each.held for each in parts]),
        "provisional": _concatenate([each.provisional for each in parts]),
        "checksums": _concatenate([each.checksums for each in parts]),
        "lines": _concatenate([each.observations.lines for each in parts]),
        "cells": _concatenate([each.observations.cells for each in parts]),
        "bands": _concatenate([each.observations.bands for each in parts]),
    }


def _description(accumulator: Accumulator, files: list[int]) -> Attributes:
    variable = accumulator.variable
    return {
        "name": variable.name,
        "swath": msgspec.structs.asdict(variable.swath),
        "attrs": variable.attrs,
        "dtype": variable.dtype.name,
        "bands": variable.bands,
        "definition": variable.definition,
        "statistic": accumulator.statistics.statistic,
        "files": files,
        "observations": [each.observations.cells.size for each in accumulator.contributions],
    }


def _variable(entry: Entries) -> Variable:
    attrs = {key: value for key, value in entry["attrs"].items() if value or key not in FREQUENCY_KEYS}
    swath, dtype = msgspec.convert(entry["swath"], SwathSpec), np.dtype(entry["dtype"])
    described = with_frequency_types(attrs), dtype, None, tuple(entry["bands"])
    return Variable(entry["name"], swath, *described, definition=entry["definition"])


def _restored(
    accumulator: Accumulator, archive: zipfile.ZipFile, index: int, entry: Entries, all_files: list[FileLines]
) -> Accumulator:
    def array(name: str) -> np.ndarray:
        return _get(archive, f"{index}/{name}")

    counts = array("count")
    cells = np.flatnonzero(counts).astype(np.int32)
    tally = Tally(counts[cells], array("time_sum"))
    accumulator.statistics.merge(PartialStatistics(cells, array("values"), tally, int(counts.sum())))

    files = [all_files[number] for number in entry["files"]]
    sizes, has_checksums = [each.seconds.size for each in files], f"{index}/checksums" in archive.namelist()
    held, provisional = (_split(array(name), sizes) for name in ("held", "provisional"))
    checksums = _split(array("checksums") if has_checksums else np.zeros(sum(sizes), np.uint16), sizes)
    observations = map(
        Observations, *(_split(array(name), entry["observations"]) for name in ("lines", "cells", "bands"))
    )
    for contribution in map(Contribution, files, held, provisional, observations, checksums):
        accumulator.restore(contribution)
    return accumulator


def _put(archive: zipfile.ZipFile, name: str, packed: _Packed) -> None:
    archive.writestr(f"{name}.json", packed.description)
    write_deflated(archive, name, packed.stream, packed.size, packed.checksum)


def _get(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    kind, shape = json.loads(archive.read(f"{name}.json"))
    values = unshuffled(read_with_isal(archive, name), np.dtype(kind))
    return values.reshape(shape).astype(values.dtype.newbyteorder("="), copy=False)


def _concatenate(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, axis=-1) if parts else np.empty(0)


def _split(values: np.ndarray, sizes: list[int]) -> list[np.ndarray]:
    return np.split(values, np.cumsum(sizes)[:-1], axis=-1) if sizes else []


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
