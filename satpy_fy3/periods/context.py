"""Grid the files of a run, and write its outputs."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import FormatError, UnknownNameError
from satpy_fy3.geography.areas import area_definition, true_lonlats
from satpy_fy3.granules.granule import Granule
from satpy_fy3.gridding.binning import GridSettings
from satpy_fy3.gridding.gridder import Gridder, Run, as_scene
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.outputs.geotiff import geotiff_crs, write_geotiff
from satpy_fy3.outputs.netcdf import write_netcdf
from satpy_fy3.outputs.state import State, pack_state, unpack_state
from satpy_fy3.outputs.stored import Record, StoredOutput, UnreadableOutput
from satpy_fy3.periods.inputs import InputFile
from satpy_fy3.periods.request import Request, digest
from satpy_fy3.swaths.lookup import Lookup
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Window


class Intake(NamedTuple):
    """What one file gave to an output."""

    observations: int
    used: Window  # from its first to its last line
    holds_lines: bool = False  # see `InputRecord`


class GridJob(Protocol):
    """The work of adding some files to one output."""

    variables: list[Variable]
    settings: GridSettings

    def recorded_settings(self) -> Attributes:
        """Return all that must be the same for observations to be added to others."""

    def add(self, run: Run, windows: Mapping[InputFile, list[Window]]) -> dict[InputFile, Intake]:
        """Add each file's observations in its windows to a run. A file that fails gets its `error`."""


class GranuleJob:
    """The gridding of some files for one output. Making one checks the request against those files."""

    def __init__(
        self, context: "RunContext", files: Sequence[InputFile], datasets: Sequence[str], state: State | None
    ) -> None:
        self._context, request = context, context.request
        granules = [file.granule for file in files if file.granule]
        swaths = request.selection.with_own_bad_files().swaths_of(request.product, granules)
        known = {each.variable.name.lower(): each.variable for each in state.accumulators} if state else {}
        choices = request.area, request.statistic, request.method
        try:
            self._gridder = Gridder(swaths, datasets, *choices, known, request.region)
        except UnknownNameError:  # These files lack a dataset, but the files of other periods may have it.
            self._gridder = Gridder(swaths, datasets, *choices, context.all_variables() | known, request.region)
        self.variables, self.settings = self._gridder.variables, self._gridder.settings

    def recorded_settings(self) -> Attributes:
        variables = sorted(self.variables, key=lambda each: each.name)
        expressions = {
            each.name.lower(): each.attrs["expression"].lower() for each in variables if "expression" in each.attrs
        }
        return {
            "reader": self._context.request.product.name,
            "datasets": [each.name for each in variables],
            "recipe or channel": [each.definition for each in variables],
            "resolution": [each.swath.name for each in variables],
            "area": area_fingerprint(self.settings.area),
            "statistic": self.settings.statistic,
            "method": dict(self.settings.methods),
            "node": self.settings.node,
            **({"region": region.fingerprint} if (region := self._context.request.region) else {}),
            **({} if self._context.request.selection.options.mask_bad_quality else {"quality mask": False}),
            **({"expressions": expressions} if expressions else {}),
            **({"where": where.lower()} if (where := self._context.request.where) else {}),
        }

    def add(self, run: Run, windows: Mapping[InputFile, list[Window]]) -> dict[InputFile, Intake]:
        self._gridder.add(run, {file.granule: each for file, each in windows.items() if file.granule})
        errors = self._gridder.swaths.selection.bad_files.errors
        for file in windows:
            file.error = errors.get(file.path)
        return {
            file: Intake(
                run.observations[file.granule], Window(*run.spans[file.granule]), _holds_lines(file.granule, run)
            )
            for file in windows
            if file.granule and file.granule in run.spans
        }


def _holds_lines(granule: Granule, run: Run) -> bool:
    """A later version keeps the earlier out unless it is wholly blank, even if it is blank in this output."""
    if granule not in run.has_lines:
        return False
    with suppress(FormatError):
        return run.has_lines[granule] or bool(granule.version and granule.private_copy().content().usefulness)
    return False


class RunContext:
    """What all the outputs of a run are gridded and written with."""

    def __init__(self, request: Request, files: Sequence[InputFile]) -> None:
        self.request = request
        self._files = files
        self._all_variables: dict[str, Variable] = {}
        if request.kind == "tif" and isinstance(request.area, AreaDefinition):
            geotiff_crs(request.area)

    def job(self, files: Sequence[InputFile], datasets: Sequence[str], state: State | None = None) -> GridJob:
        return GranuleJob(self, files, datasets, state)

    def all_variables(self) -> dict[str, Variable]:
        """Look the datasets up in all the run's files, which opens them."""
        request = self.request
        if not self._all_variables:
            near = [file for file in self._files if request.selection.reaches(file.may_span) and file.open(request)]
            granules = [file.granule for file in near if file.granule]
            lookup = Lookup(request.product, granules, request.selection.resolution, request.selection.wanted)
            found = lookup.variables(request.datasets)
            self._all_variables = {each.name.lower(): each for each in found}
        return self._all_variables

    def write(
        self, output: StoredOutput, job: GridJob, run: Run, record: Record, sensor: str, notes: Attributes
    ) -> None:
        """Write an output. `notes` are those of its earlier state."""
        request, used = (
            self.request,
            sorted((each for each in record.inputs if each.used), key=lambda each: (each.span, each.name)),
        )
        backgrounds = notes.get("backgrounds", {}) | request.backgrounds
        notes = notes | {
            "area": area_definition(job.settings.area),
            "fill_value": request.fill_value,
            "backgrounds": backgrounds,
        }
        state = pack_state(State(run.accumulators, notes), record) if record.accumulates else b""
        times: list[dt.datetime] = [moment for each in used for moment in each.used or () if moment]
        attrs: Attributes = {"platform_name": "+".join(sorted(record.platforms)), "sensor": sensor}
        attrs |= {"source": "synthetic"} if any(each.synthetic for each in record.inputs) else {}
        attrs |= {"reader": request.product.name, "start_time": min(times), "end_time": max(times)}
        scene = as_scene(run.accumulators, job.settings, run.reference, attrs, lazy=output.kind == "png")
        scene.attrs["source_files"] = [each.name for each in used]
        if request.is_of_one_pass:
            scene.attrs["field_names"].sort(key=lambda name: name not in [each.name for each in job.variables])
        with atomic_write(output.path) as partial_file:
            if output.kind == "nc":
                write_netcdf(scene, record, partial_file, state, request.time_axis, request.fill_value)
            elif output.kind == "tif":
                write_geotiff(scene, record, partial_file, state, request.fill_value)
            else:
                from satpy_fy3.pictures.scenes import write_gridded_png

                write_gridded_png(scene, record, partial_file, request.region)
                _replace_sidecar(output.sidecar, state)


def read_state(output: StoredOutput, record: Record) -> State | None:
    """Return an output's state, or None if it is missing, damaged or of another record."""
    with suppress(UnreadableOutput), output.state() as archive:
        if Record.from_json(archive.read("record.json")) == record:
            return unpack_state(archive)
    return None


def area_fingerprint(area: AreaDefinition) -> str:
    """Hash where an area lies. Its WKT cannot be used, because that changes between releases of PROJ."""
    coordinates = np.nan_to_num(true_lonlats(area.copy(width=7, height=7)), nan=999, posinf=999, neginf=999)
    return digest(area.shape, np.rint(coordinates * 9973).astype(int).tolist())


def _replace_sidecar(path: Path, state: bytes) -> None:
    if state:
        with atomic_write(path) as partial_file:
            partial_file.write_bytes(state)
    elif os.path.exists(path):
        path.unlink()
