"""The maps of some files. Datasets that share a map are gridded together, so that neighbours are sought once."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from matplotlib import style as matplotlib_style
from matplotlib.figure import Figure
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import NoDataError
from satpy_fy3.geography.areas import Area, box_area, get_area, packaged_area
from satpy_fy3.geography.fitting import fitting_area
from satpy_fy3.gridding.gridder import Gridder, scene_of_run
from satpy_fy3.images.crossings import crossings
from satpy_fy3.images.outlines import draw_outlines
from satpy_fy3.images.tracks import occultation_page, track_page
from satpy_fy3.pictures.basemap import draw_regions
from satpy_fy3.pictures.maps import draw_field, map_page
from satpy_fy3.pictures.styles import Frame, Style
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.maps import nodes_in
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.subjects import Subject, swath_extent, with_direction
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import Window

_TRACK_PAGES = {"orbit": track_page, "occultation": occultation_page}
_SECOND = dt.timedelta(seconds=1)  # A period ends with the start of its last second.
_GLOBE = box_area((-180, -90, 180, 90), step=1)


@dataclass(frozen=True)
class MapOptions:
    frame: Frame
    style: Style
    is_finished: bool = True  # or else only the colours are wanted, for a GeoTIFF

    def styling(self, variable: Variable) -> Attributes:
        return self.style.attributes({**variable.attrs, "name": variable.name}, bool(variable.bands))


@dataclass(frozen=True)
class Maps:
    """Datasets of some files that are drawn on one grid, with one statistic."""

    files: Swaths
    variables: Sequence[Variable]
    statistic: str
    options: MapOptions

    @classmethod
    def of(cls, subject: Subject, options: MapOptions) -> list["Maps"]:
        groups = defaultdict(list)
        for variable in subject.variables:
            options.styling(variable)  # This refuses a style that does not suit, before anything is gridded.
            groups[variable.swath, "mean" if variable.layers and variable.kind != "class" else "latest"].append(
                variable
            )
        return [cls(subject.files, variables, statistic, options) for (_, statistic), variables in groups.items()]

    def each_node(self) -> list["Maps"]:
        """Separate the ascending maps from the descending ones, because one would hide the other."""
        variable = self.variables[0]
        has_both = any(nodes_in(self.files.granules, each) >= NODES.keys() for each in self.variables)
        if self.files.selection.node or not variable.swath.area or not has_both:
            return [self]
        parts = []
        for node in (*NODES, ""):
            own = [each for each in self.variables if node in nodes_in(self.files.granules, each)]
            parts += (
                [replace(self, files=self.files.on_node(node) if node else self.files, variables=own)] if own else []
            )
        return parts

    def each_pass(self) -> Iterator["Maps"]:
        area = self._given_area()
        for one_pass in crossings(self.files, self.variables[0], area if isinstance(area, AreaDefinition) else _GLOBE):
            yield replace(self, files=one_pass)

    @matplotlib_style.context("default")
    def figure(self, variable: Variable) -> tuple[Figure, Attributes]:
        """Return the picture, and the attributes of what it shows."""
        if draw_tracks := _TRACK_PAGES.get(self.files.granules[0].file_type.format):
            area = Gridder(
                self.files, [variable], self._given_area() or get_area("global_025deg"), "count"
            ).settings.area
            page, attrs = draw_tracks(self.files, variable, area, self.options.styling(variable))
            attrs["area"] = area
        else:
            array, times = self.gridded(variable)
            page, attrs = map_page(array), array.attrs
            is_latest = self.statistic == "latest" and not variable.swath.area
            outlined = is_latest and draw_outlines(page.axes, attrs["area"], times.values, _reference(times))
            draw_field(
                page,
                array,
                ["Each pass is outlined and timed, with the latest on top."] * outlined,
                bool(self.options.frame.regions),
            )
        if regions := self.options.frame.regions:
            draw_regions(page.axes, attrs["area"], regions)
        return page.finished(), attrs

    def gridded(self, variable: Variable) -> tuple[xr.DataArray, xr.DataArray]:
        """Return a map, and the time of each cell. A region shows only a few minutes of a long orbit."""
        scene, name = self._scene, variable.name
        if not scene[f"{name}_count"].values.any():
            raise self._nothing(
                f"value of {name}", f" in the area {scene[name].attrs['area'].area_id}" * bool(self._given_area())
            )
        array, times = scene[name], scene[name + ("_time" if self.statistic == "latest" else "_mean_time")]
        array.attrs |= self.options.styling(variable)
        first = _reference(times) + dt.timedelta(seconds=np.nanmin(times.values))
        last = _reference(times) + dt.timedelta(seconds=np.nanmax(times.values))
        if not variable.swath.area:
            array.attrs |= {"start_time": first, "end_time": last}
        elif self.statistic == "latest":
            array.attrs |= self._periods_between(first, last)
        if self._extent:
            array.attrs["observed"] = scene[f"{self._extent.name}_count"].values > 0
        return array, times

    def _periods_between(self, first: dt.datetime, last: dt.datetime) -> Attributes:
        """Return the times of the maps that are seen. A map may be hidden by later ones, or have no value here."""
        granules = self.files.granules
        starts = [granule.start_time for granule in granules if granule.end_time + _SECOND > first]
        ends = [granule.end_time for granule in granules if granule.start_time <= last]
        if not (starts and ends):  # A cell's own time may lie outside the day of its map.
            return {}
        return {"start_time": min(starts), "end_time": max(ends)}

    @cached_property
    def _extent(self) -> Variable | None:
        return swath_extent(self.files)

    @cached_property
    def _scene(self) -> Scene:
        reader, granules = self.files.product.name, self.files.granules
        variables = [
            with_direction(reader, granules, each) if self.options.is_finished else each for each in self.variables
        ]
        variables += (
            [self._extent] if self._extent and self._extent.name not in [each.name for each in variables] else []
        )
        gridder = Gridder(self.files, variables, self._given_area() or self._fitting_area(), self.statistic, "nearest")
        return scene_of_run(gridder, gridder.run())

    def _given_area(self) -> Area | None:
        return self.options.frame.area_for(self.variables[0].swath.resolution, self.options.is_finished)

    def _fitting_area(self) -> Area:
        swath = self.variables[0].swath
        if swath.area:
            return packaged_area(swath.area)
        places = np.concatenate([[], *(found for _, found in self.files.map(_whole_degrees, self.variables))])
        if not places.size:
            raise self._nothing(f"value of {self.variables[0].name}", "")
        return fitting_area(places.real, places.imag, swath.resolution)

    def _nothing(self, what: str, place: str) -> NoDataError:
        selection = self.files.selection
        when = "" if selection.window == Window() else " at those times"
        node = f" on {selection.node} lines" if selection.node else ""
        where = f" where {selection.wanted.where}" if selection.wanted.condition else ""
        return NoDataError(f"the files have no {what}{place}{when}{node}{where}, so nothing was drawn")


def _whole_degrees(swath: Swath) -> np.ndarray:
    """Return the places of the lines that count, to the nearest degree, as longitude + 1j * latitude."""
    every = max(1, swath.lons.shape[1] // 40)
    places = swath.lons[swath.lines, ::every].round() + 1j * swath.lats[swath.lines, ::every].round()
    return np.unique(places[np.isfinite(places)])


def _reference(times: xr.DataArray) -> dt.datetime:
    return dt.datetime.fromisoformat(times.attrs["units"].removeprefix("seconds since "))
