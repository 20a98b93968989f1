"""What all the outputs of a run are gridded and written with."""

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.geography.areas import true_lonlats
from satpy_fy3.gridding.gridder import Gridder, Progress, Run, checked_area
from satpy_fy3.gridding.result import as_scene
from satpy_fy3.gridding.scheduling import Scheduler
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.outputs.atomic import replacing
from satpy_fy3.outputs.geotiff import geotiff_crs, write_geotiff
from satpy_fy3.outputs.netcdf import write_netcdf
from satpy_fy3.outputs.record import Record
from satpy_fy3.outputs.state import pack_state
from satpy_fy3.outputs.stored import StoredOutput
from satpy_fy3.production.inputs import GivenFile
from satpy_fy3.production.request import Request, digest
from satpy_fy3.products.collection import Collection, collect
from satpy_fy3.suggestions import UnknownName

PngWriter = Callable[[Scene, Record, Path], None]


class Workshop:
    def __init__(
        self, request: Request, files: Sequence[GivenFile], scheduler: Scheduler, progress: Progress, draw: PngWriter
    ) -> None:
        self.request, self.files, self.scheduler, self.progress, self._draw = request, files, scheduler, progress, draw
        self.stamps = {file.stamp for file in files}
        self._area = checked_area(request.area.area, len(request.datasets))

    def gridder(
        self, files: Sequence[GivenFile], datasets: Sequence[str], known: Mapping[str, GridVariable] | None = None
    ) -> Gridder:
        """Check the request against some files. A dataset that they lack may be in others, or in the output."""
        collection, known = self._collection(files), dict(known or {})
        if isinstance(self._area, DynamicAreaDefinition):  # one grid for all the periods
            self._area = self._of_all_files.settings.area
        if self.request.kind == "tif":
            geotiff_crs(self._area)
        try:
            return self._gridder(collection, datasets, known)
        except UnknownName:
            elsewhere = {each.name.lower(): each for each in self._of_all_files.variables}
            return self._gridder(collection, datasets, elsewhere | known)

    def write(self, output: StoredOutput, gridder: Gridder, run: Run, record: Record) -> None:
        state = pack_state(run.accumulators, record) if record.accumulates else b""
        used = sorted((each for each in record.inputs if each.used), key=lambda each: (each.span, each.name))
        scene = as_scene(run.accumulators, gridder.settings, run.reference, _provenance(gridder, record))
        scene.attrs["source_files"] = [each.name for each in used]
        with replacing(output.path) as partial:
            if output.kind == "nc":
                write_netcdf(scene, record, partial, state, self.request.time_axis)
            elif output.kind == "tif":
                write_geotiff(scene, record, partial, state)
            else:
                self._draw(scene, record, partial)
                _replace_sidecar(output.sidecar, state)

    @cached_property
    def _of_all_files(self) -> Gridder:
        near = [file for file in self.files if file.may_span.meets(self.request.window)]
        return self._gridder(self._collection(near), self.request.datasets, {})

    def _collection(self, files: Sequence[GivenFile]) -> Collection:
        granules = [file.granule for file in files if file.granule]
        return collect(self.request.product, granules, [], self.request.skip_bad_files)

    def _gridder(self, files: Collection, datasets: Sequence[str], known: Mapping[str, GridVariable]) -> Gridder:
        asked = self.request
        return Gridder(files, datasets, self._area, asked.statistic, asked.method, asked.node, asked.resolution, known)


def settings_of(gridder: Gridder) -> Attributes:
    """Give all that must be the same for observations to be added to others."""
    settings, variables = gridder.settings, sorted(gridder.variables, key=lambda each: each.name)
    return {
        "reader": gridder.files.product.name,
        "datasets": [each.name for each in variables],
        "recipe or channel": [each.definition for each in variables],
        "resolution": [each.swath.name for each in variables],
        "area": _area_fingerprint(settings.area),
        "statistic": settings.statistic,
        "method": dict(settings.methods),
        "node": settings.node,
    }


def platforms_of(record: Record) -> str:
    return "+".join(sorted({each.platform for each in record.inputs if each.used}))


def _area_fingerprint(area: AreaDefinition) -> str:
    """By where it lies, and not by its WKT, which changes with PROJ's releases."""
    places = np.nan_to_num(true_lonlats(area.copy(width=7, height=7)), nan=999, posinf=999, neginf=999)
    return digest(area.shape, np.rint(places * 9973).astype(int).tolist())


def _provenance(gridder: Gridder, record: Record) -> Attributes:
    times: list[dt.datetime] = [moment for each in record.inputs for moment in each.used or () if moment]
    attrs = {"platform_name": platforms_of(record), "sensor": gridder.files.granules[0].layout.sensor}
    synthetic = {"source": "synthetic"} if any(each.synthetic for each in record.inputs) else {}
    return {
        **attrs,
        **synthetic,
        "reader": gridder.files.product.name,
        "start_time": min(times),
        "end_time": max(times),
    }


def _replace_sidecar(path: Path, state: bytes) -> None:
    if state:
        with replacing(path) as partial:
            partial.write_bytes(state)
    elif os.path.exists(path):
        path.unlink()
