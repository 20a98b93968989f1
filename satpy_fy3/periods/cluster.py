"""Give whole periods to the workers of a cluster.

A worker gets a period's input paths and its present outputs as bytes. It updates them in a temporary folder, and
returns the new bytes. The client holds the lock and puts them in place. So a worker needs no access to the output
folder, and a worker that is lost leaves nothing behind.
"""

import copy
import os
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import satpy

from satpy_fy3.catalogue.finding import is_local
from satpy_fy3.errors import FormatError, MachineError, UnknownNameError
from satpy_fy3.outputs.atomic import atomic_write, output_lock, sync_folder
from satpy_fy3.outputs.stored import KINDS, InputRecord, StoredOutput, UnavailableOutput, UnreadableOutput
from satpy_fy3.periods.inputs import InputFile
from satpy_fy3.periods.naming import OutputFolder, lock_path, output_names
from satpy_fy3.periods.request import Period, Request, UpdateResult

#: Updates one period of a request from its files, in the calling process.
UpdatePeriod = Callable[[Request, Period, list[InputFile]], list[UpdateResult]]
_CONFIG_LOCK = threading.Lock()


class _Answer(NamedTuple):
    results: list[UpdateResult]
    contents: dict[str, bytes]  # of the files that were written, by name
    learnt: list[tuple[InputRecord | None, FormatError | None]]  # about each input


def update_on_cluster(
    request: Request, periods: Mapping[Period, list[InputFile]], update: UpdatePeriod
) -> Generator[list[UpdateResult] | None, None, None]:
    """Yield each period's results in order. They are None for a period that the client must update itself."""
    locks: deque[ExitStack] = deque()
    config_path = list(satpy.config.get("config_path"))
    if os.path.isdir("composites"):  # Satpy reads recipes from the working folder, and a worker has another one.
        config_path.append(os.getcwd())

    def tasks() -> Iterator[Callable[[], _Answer | None]]:
        for period, files in periods.items():
            locks.append(ExitStack())
            locks[-1].enter_context(output_lock(lock_path(request, period.label)))
            stored, portable = _stored_files(request, period, files), [file.portable() for file in files]
            yield partial(_update_elsewhere, update, request.for_a_worker(), period, portable, stored, config_path)

    try:
        for files, answer in zip(periods.values(), request.selection.workers.results_of(tasks()), strict=True):
            with locks.popleft():
                results = (
                    [_install(each, answer.contents, _folder_of(request)) for each in answer.results]
                    if answer
                    else None
                )
            for file, (entry, error) in zip(files, answer.learnt if answer else (), strict=False):
                file.entry, file.error = file.entry or entry, file.error or error
            yield results
    finally:
        for lock in locks:
            lock.close()


def _stored_files(request: Request, period: Period, files: Sequence[InputFile]) -> dict[str, bytes] | None:
    """Read every file that has one of the period's names. Return None if one cannot be read now."""
    folder, contents = OutputFolder(request.output), dict[str, bytes]()
    for name in (
        name for sensor in {file.sensor for file in files} for name in output_names(request, sensor, period.label)
    ):
        for output in map(StoredOutput, name.candidates(folder)):
            try:
                output.record()
            except UnavailableOutput:
                return None
            except UnreadableOutput:
                pass  # The worker finds the same, and says so.
            contents |= {path.name: path.read_bytes() for path in (output.path, output.sidecar) if path.exists()}
    return contents


def _update_elsewhere(
    update: UpdatePeriod,
    request: Request,
    period: Period,
    files: list[InputFile],
    stored: dict[str, bytes] | None,
    config_path: list[str],
) -> _Answer | None:
    """Update a period in a temporary folder. This runs on a worker."""
    if stored is None:
        return None
    with tempfile.TemporaryDirectory(prefix="satpy_fy3_") as folder, _configured(config_path):
        for name, content in stored.items():
            Path(folder, name).write_bytes(content)
        for file in (
            file for file in files if file.stamp and is_local(file.filename) and not os.path.exists(file.filename)
        ):
            file.fail(MachineError(file.path, "could not be read now: a worker of the cluster cannot see it"), request)
        moved = copy.copy(request)
        object.__setattr__(moved, "output", Path(folder) / request.output.relative_to(_folder_of(request)))
        try:
            results = update(moved, period, files)
        except UnknownNameError:  # The files of another period may have the dataset, and only the client knows those.
            return None
        written = [StoredOutput(each.path) for each in results if each.path and each.action == "wrote"]
        contents = {
            path.name: path.read_bytes() for each in written for path in (each.path, each.sidecar) if path.exists()
        }
    return _Answer(results, contents, [(file.entry, file.error) for file in files])


def _install(result: UpdateResult, contents: Mapping[str, bytes], folder: Path) -> UpdateResult:
    """Put an output that a worker made in its place. It is written under its old name, which keeps its permissions."""
    if not result.path:
        return result
    new = StoredOutput(folder / result.path.name)
    if result.action == "wrote" and result.renamed_from:
        old = StoredOutput(folder / result.renamed_from.name)
        for target, name in ((old.sidecar, new.sidecar.name), (old.path, new.path.name)):
            if name in contents:
                with atomic_write(target) as partial_file:
                    partial_file.write_bytes(contents[name])
        if old != new:
            old.rename(new)
            sync_folder(folder)
    return replace(result, path=new.path)


def _folder_of(request: Request) -> Path:
    return request.output.parent if request.output.suffix.lower() in KINDS else request.output


@contextmanager
def _configured(config_path: list[str]) -> Iterator[None]:
    """Use the client's recipes. The setting is global, so tasks take turns on a worker that has other ones."""
    with ExitStack() as closing:
        with _CONFIG_LOCK:
            differs = satpy.config.get("config_path") != config_path
        if differs:
            closing.enter_context(_CONFIG_LOCK)
            closing.enter_context(satpy.config.set(config_path=config_path))
        yield
