"""An output's running statistics and scan lines, as a zip archive of JSON and arrays. docs/formats.md has the form."""

import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.gridding.lines import FileLines
from satpy_fy3.gridding.overlaps import Accumulator, Contribution, Observations
from satpy_fy3.gridding.statistics import RunningStatistics
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.outputs.record import Record
from satpy_fy3.products.layout import FREQUENCY_KEYS, Swath
from satpy_fy3.readers.joining import with_frequency_types


def pack_state(accumulators: Sequence[Accumulator], record: Record) -> bytes:
    files = list(dict.fromkeys(each.lines for accumulator in accumulators for each in accumulator.contributions))
    place_of, buffer = {lines: index for index, lines in enumerate(files)}, io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        _put(archive, "seconds", _joined([lines.seconds for lines in files]))
        for index, accumulator in enumerate(accumulators):
            for name, values in _arrays(accumulator).items():
                _put(archive, f"{index}/{name}", values)
        contents = {
            "files": [[lines.name, lines.version, lines.stream, lines.seconds.size] for lines in files],
            "variables": [
                _description(each, [place_of[part.lines] for part in each.contributions]) for each in accumulators
            ],
        }
        archive.writestr("contents.json", json.dumps(contents, default=_plain))
        archive.writestr("record.json", record.to_json())
    return buffer.getvalue()


def unpack_state(archive: zipfile.ZipFile) -> list[Accumulator]:
    contents = json.loads(archive.read("contents.json"))
    seconds = _split(_get(archive, "seconds"), [size for *_, size in contents["files"]])
    files = [FileLines(*entry[:3], each) for entry, each in zip(contents["files"], seconds, strict=True)]  # type: ignore[call-arg]
    return [_accumulator(archive, index, entry, files) for index, entry in enumerate(contents["variables"])]


def _arrays(accumulator: Accumulator) -> dict[str, np.ndarray]:
    statistics, parts = accumulator.statistics, accumulator.contributions
    observed = statistics.count > 0
    return {
        "count": statistics.count,
        "time_sum": statistics.time_sum[observed],
        "values": statistics.values[:, observed],
        "held": _joined([each.held for each in parts]),
        "provisional": _joined([each.provisional for each in parts]),
        "lines": _joined([each.observations.lines for each in parts]),
        "cells": _joined([each.observations.cells for each in parts]),
        "bands": _joined([each.observations.bands for each in parts]),
    }


def _description(accumulator: Accumulator, files: list[int]) -> Attributes:
    variable = accumulator.variable
    return {
        "name": variable.name,
        "swath": asdict(variable.swath),
        "attrs": variable.attrs,
        "dtype": variable.dtype.name,
        "bands": variable.bands,
        "definition": variable.definition,
        "statistic": accumulator.statistics.statistic,
        "files": files,
        "observations": [each.observations.cells.size for each in accumulator.contributions],
    }


def _accumulator(archive: zipfile.ZipFile, index: int, entry: Entries, all_files: list[FileLines]) -> Accumulator:
    def array(name: str) -> np.ndarray:
        return _get(archive, f"{index}/{name}")

    attrs = {key: value for key, value in entry["attrs"].items() if value or key not in FREQUENCY_KEYS}
    swath = Swath(**{key: entry["swath"][key] for key in ("name", "resolution", "spacing")})
    described = with_frequency_types(attrs), np.dtype(entry["dtype"]), None, tuple(entry["bands"])
    variable = GridVariable(entry["name"], swath, *described, definition=entry["definition"])
    count = array("count")
    statistics = RunningStatistics.empty(entry["statistic"], variable, count.size)
    statistics.count, statistics.time_sum[count > 0] = count, array("time_sum")
    statistics.values[:, count > 0] = array("values")

    files, accumulator = [all_files[place] for place in entry["files"]], Accumulator(variable, statistics, True)
    held, provisional = (_split(array(name), [each.seconds.size for each in files]) for name in ("held", "provisional"))
    observations = map(
        Observations, *(_split(array(name), entry["observations"]) for name in ("lines", "cells", "bands"))
    )
    accumulator.contributions = list(map(Contribution, files, held, provisional, observations))
    return accumulator


def _put(archive: zipfile.ZipFile, name: str, values: np.ndarray) -> None:
    """All first bytes come first, then all second bytes, which packs far better."""
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    shuffled = little.reshape(-1, 1).view(np.uint8).T
    archive.writestr(f"{name}.json", json.dumps([little.dtype.str, little.shape]))
    archive.writestr(name, shuffled.tobytes())


def _get(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    kind, shape = json.loads(archive.read(f"{name}.json"))
    shuffled = np.frombuffer(archive.read(name), np.uint8).reshape(np.dtype(kind).itemsize, -1)
    return np.frombuffer(shuffled.T.tobytes(), kind).reshape(shape).astype(np.dtype(kind).newbyteorder("="))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, axis=-1) if parts else np.empty(0)


def _split(values: np.ndarray, sizes: list[int]) -> list[np.ndarray]:
    return np.split(values, np.cumsum(sizes)[:-1], axis=-1) if sizes else []


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
