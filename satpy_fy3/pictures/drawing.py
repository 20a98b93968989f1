"""From files to a map on disk."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Entries
from satpy_fy3.errors import NoDataError, UsageError
from satpy_fy3.geography.areas import Area, Box, box_area, get_area, packaged_area
from satpy_fy3.geography.fitting import fitting_area, picture_box, true_to_shape
from satpy_fy3.granules.collection import Collection
from satpy_fy3.gridding.gridder import Gridder, scene_of_run
from satpy_fy3.outputs.atomic import atomic_write, file_stem
from satpy_fy3.outputs.geotiff import geotiff_crs, write_bands
from satpy_fy3.outputs.layers import file_attributes
from satpy_fy3.outputs.stored import Record
from satpy_fy3.passes.crossings import crossings
from satpy_fy3.pictures.maps import draw_field, enhanced, map_page
from satpy_fy3.pictures.outlines import draw_outlines
from satpy_fy3.pictures.page import Page, source_tags
from satpy_fy3.pictures.tracks import occultation_page, track_page
from satpy_fy3.sampling.subjects import with_direction
from satpy_fy3.sampling.variables import GridVariable
from satpy_fy3.windows import Window

_TRACK_PAGES = {"orbit": track_page, "occultation": occultation_page}
_SURVEY = box_area((-180, -90, 180, 90), step=1)


@dataclass(frozen=True)
class MapOptions:
    """How to draw: on the area, on the box, or with neither, on a map that fits."""

    kind: str
    area: Area | None
    box: Box | None
    node: str | None
    colour_range: tuple[float, float] | None


class PictureFolder:
    """The folder of a run's pictures. It keeps names apart, because two products can lead to the same name."""

    def __init__(self, path: Path) -> None:
        self._path, self._taken = path, set[str]()

    def new_path(self, reader: str, kind: str, *words: object) -> Path:
        names = (f"{file_stem(*words, *more)}.{kind}" for more in ([], *([reader, n] for n in range(len(self._taken)))))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return self._path / name


@dataclass(frozen=True)
class Picture:
    """One dataset of some files."""

    files: Collection
    variable: GridVariable
    view: MapOptions
    window: Window

    def __post_init__(self) -> None:
        if self.view.colour_range and (self.variable.bands or self.variable.kind == "class"):
            raise UsageError(f"A range suits a single field, and {self.variable.name} is an RGB or has classes.")
        self.variable.check_node(self.view.node)
        if self.view.kind == "tif" and isinstance(self.view.area, AreaDefinition):
            geotiff_crs(self.view.area)

    def each_pass(self) -> Iterator["Picture"]:
        area = self._given_area()
        found = crossings(self.files, self.variable, area if isinstance(area, AreaDefinition) else _SURVEY)
        for granules, window in found:
            if window.meets(self.window):
                yield replace(self, files=replace(self.files, granules=granules), window=window.within(self.window))

    def write(self, folder: PictureFolder) -> Path:
        """Write a PNG or a GeoTIFF."""
        page, array = self._page() if self.view.kind == "png" else (None, self._gridded(self.variable)[0])
        attrs, area = array.attrs, array.attrs["area"]
        words = attrs["platform_name"], attrs["sensor"], self.variable.name, f"{attrs['start_time']:%Y%m%d_%H%M%S}"
        path = folder.new_path(self.files.product.name, self.view.kind, *words, area.area_id, self.view.node)
        tags = source_tags(attrs)
        with atomic_write(path) as partial:
            if page:
                page.save(partial, tags)
            else:
                write_bands(enhanced(array)[0], area, tags, partial)
        return path

    def _page(self) -> tuple[Page, xr.DataArray]:
        if draw_tracks := _TRACK_PAGES.get(self.files.granules[0].file_type.format):
            area = self._gridder(self.variable, self._given_area() or get_area("global_025deg"), "count").settings.area
            page, attrs = draw_tracks(
                self.files.granules, self.variable.name, area, self.window, self.view.node, self._styling
            )
            return page, xr.DataArray(attrs={**attrs, "area": area})
        array, times = self._gridded(with_direction(self.files.product.name, self.files.granules, self.variable))
        page = map_page(array)
        is_latest = array.attrs["statistic"] == "latest" and not self.variable.swath.area
        outlined = is_latest and draw_outlines(page.axes, array.attrs["area"], times.values, _reference(times))
        draw_field(page, array, ["Each pass is outlined and timed, with the latest on top."] * outlined)
        return page, array

    @property
    def _styling(self) -> Entries:
        return {"colour_range": self.view.colour_range} if self.view.colour_range else {}

    def _given_area(self) -> Area | None:
        if not self.view.box:
            return self.view.area
        box = picture_box(
            self.view.box, self.variable.swath.resolution, "box_{:g}_{:g}_{:g}_{:g}".format(*self.view.box)
        )
        return true_to_shape(box) if self.view.kind == "png" else box

    def _fitting_area(self) -> Area:
        if self.variable.swath.area:
            return packaged_area(self.variable.swath.area)
        seen = self._run(self._gridder(self.variable, _SURVEY, "count", "bucket"))[self.variable.name].values > 0
        lons, lats = _SURVEY.get_lonlats()
        return fitting_area(lons[seen], lats[seen], self.variable.swath.resolution)

    def _gridded(self, variable: GridVariable) -> tuple[xr.DataArray, xr.DataArray]:
        """Return the map and the time of each cell. A region shows only a few minutes of a long orbit."""
        key = variable.swath.name, variable.name
        has_views = any(len(granule.shapes.get(key, ())) == 3 for granule in self.files.granules)
        statistic = "mean" if has_views and variable.kind != "class" else "latest"
        scene = self._run(self._gridder(variable, self._given_area() or self._fitting_area(), statistic, "nearest"))
        array, times = scene[variable.name], scene[variable.name + ("_time" if statistic == "latest" else "_mean_time")]
        first, last = (_reference(times) + dt.timedelta(seconds=each(times.values)) for each in (np.nanmin, np.nanmax))
        if variable.swath.area:  # a map stands for its whole day
            last += dt.timedelta(days=1, seconds=-1)
        array.attrs |= {"start_time": first, "end_time": last, **self._styling}
        return array, times

    def _gridder(self, variable: GridVariable, area: Area, statistic: str, method: str = "auto") -> Gridder:
        having = replace(self.files, granules=list(filter(variable.is_in, self.files.granules)) or self.files.granules)
        return Gridder(having, [variable], area, statistic, method, self.view.node)

    def _run(self, gridder: Gridder) -> Scene:
        run = gridder.run(self.window)
        self.files.skipped.extend(run.errors.values())
        scene, area = scene_of_run(gridder, run), gridder.settings.area
        if not scene[f"{self.variable.name}_count"].values.any():
            place = "" if area is _SURVEY else f" in the area {area.area_id}"
            when = " at those times" * (self.window != Window()) + f" on {self.view.node} lines" * bool(self.view.node)
            raise NoDataError(f"the files have no value of {self.variable.name}{place}{when}, so nothing was drawn")
        return scene


def _reference(times: xr.DataArray) -> dt.datetime:
    return dt.datetime.fromisoformat(times.attrs["units"].removeprefix("seconds since "))


def write_gridded_png(scene: Scene, record: Record, path: Path) -> None:
    array = scene[scene.attrs["field_names"][0]]
    page = map_page(array)
    draw_field(page, array)
    page.save(path, file_attributes(scene, record))
