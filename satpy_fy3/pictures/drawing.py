"""From files to a picture on disk."""

import datetime as dt
import re
from pathlib import Path
from typing import Any

import numpy as np
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.geography.areas import box_area, get_area
from satpy_fy3.geography.fitting import fitting_area, picture_box
from satpy_fy3.gridding.gridder import Gridder
from satpy_fy3.gridding.result import scene_of_run
from satpy_fy3.gridding.variables import available_names
from satpy_fy3.outputs.atomic import file_stem, replacing
from satpy_fy3.outputs.geotiff import write_bands
from satpy_fy3.outputs.layers import file_attributes
from satpy_fy3.outputs.record import Record
from satpy_fy3.pictures.maps import enhanced, map_page
from satpy_fy3.pictures.page import Page
from satpy_fy3.pictures.tracks import occultation_page, track_page
from satpy_fy3.products.collection import Collection
from satpy_fy3.products.metadata import granule_attributes
from satpy_fy3.windows import Window

_TRACK_PAGES = {"orbit": track_page, "occultation": occultation_page}
_SURVEY = box_area((-180, -90, 180, 90), step=1)


class NothingToDraw(Exception):
    """The files are sound, but have no value for this picture."""


def best_pictures(files: Collection) -> list[str]:
    """Give the first of the product's `pictures` that each kind of file can make, or else its first measurement."""
    best: list[str] = []
    for layout in dict.fromkeys(granule.layout for granule in files.granules):
        granules = [granule for granule in files.granules if granule.layout is layout]
        datasets, composites = available_names(files.product.name, granules)
        measurements = [field.name for granule in granules for field in granule.fields if field.measurement]
        best += ([name for name in files.product.info["pictures"] if name in datasets + composites] or measurements)[:1]
    if not best:
        raise NothingToDraw(f"{files.granules[0].source}: has no measurement to draw")
    return list(dict.fromkeys(best))


class Picture:
    """One dataset of some files. Making it raises a ValueError if they have no such dataset."""

    def __init__(self, files: Collection, name: str, resolution: int | None) -> None:
        self.name, self.met_bad_files = name, bool(files.skipped)
        self._files = files
        self._survey = Gridder(files, [name], _SURVEY, "count", "bucket", resolution=resolution)
        self._swath = self._survey.variables[0].swath

    def write(self, folder: Path, kind: str, area: AreaDefinition, bbox: Any) -> Path:
        """Write a PNG or a GeoTIFF on the area, on the box, or with neither, on a map that fits."""
        area = picture_box(bbox, self._swath.resolution, "box_{:g}_{:g}_{:g}_{:g}".format(*bbox)) if bbox else area
        track_page = _TRACK_PAGES.get(self._files.granules[0].layout.format)
        page: Page | None
        if track_page and kind == "png":
            area = Gridder(self._files, [self.name], area or get_area("global_025deg"), "count").settings.area
            page = track_page(self._files.granules, self.name, area)
            attrs = granule_attributes(self._files.granules)
        else:
            array, direction = self._gridded(area or self._fitting_area(), with_direction=kind == "png")
            attrs, area = array.attrs, array.attrs["area"]
            page = map_page(array, direction) if kind == "png" else None
        stem = file_stem(
            attrs["platform_name"], attrs["sensor"], self.name, f"{attrs['start_time']:%Y%m%d_%H%M%S}", area.area_id
        )
        tags = {"source": "synthetic data"} if attrs.get("source") == "synthetic" else {}
        with replacing(folder / f"{stem}.{kind}") as partial:
            if page:
                page.save(partial, tags)
            else:
                write_bands(enhanced(array)[0], area, tags, partial)
        return folder / f"{stem}.{kind}"

    def _fitting_area(self) -> Any:
        seen = self._run(self._survey)[self.name].values > 0
        lons, lats = _SURVEY.get_lonlats()
        return fitting_area(lons[seen], lats[seen], self._swath.resolution)

    def _gridded(self, area: AreaDefinition, with_direction: bool) -> tuple[Any, Any]:
        names = [self.name]
        fields = {
            field.name: field
            for granule in self._files.granules
            for field in granule.fields
            if field.swath == self._swath
        }
        direction = re.sub("wind_speed|ocean_wind", "wind_direction", self.name)
        if with_direction and direction != self.name and direction in fields:
            names.append(direction)
        statistic = "mean" if self.name in fields and "view" in fields[self.name].per else "latest"
        scene = self._run(Gridder(self._files, names, area, statistic, "nearest", resolution=self._swath.resolution))
        scene[self.name].attrs |= _span_on_map(
            scene[f"{self.name}_time" if statistic == "latest" else f"{self.name}_mean_time"]
        )
        return scene[self.name], scene[direction] if len(names) > 1 else None

    def _run(self, gridder: Gridder) -> Any:
        scene = scene_of_run(gridder, gridder.run(Window()))
        self.met_bad_files |= bool(scene.attrs["errors"])
        if not scene[f"{self.name}_count"].values.any():
            place = "" if gridder is self._survey else f" in the area {gridder.settings.area.area_id}"
            raise NothingToDraw(f"the files have no value of {self.name}{place}, so nothing was drawn")
        return scene


def _span_on_map(times: Any) -> dict[str, dt.datetime]:
    """Give the times of what the map shows, which for a region are a few minutes of a long orbit."""
    reference = dt.datetime.fromisoformat(times.attrs["units"].removeprefix("seconds since "))
    first, last = (reference + dt.timedelta(seconds=extreme(times.values)) for extreme in (np.nanmin, np.nanmax))
    return {"start_time": first, "end_time": last}


def write_gridded_png(scene: Scene, record: Record, path: Path) -> None:
    map_page(scene[scene.attrs["field_names"][0]]).save(path, file_attributes(scene, record))
