"""A Scene's dataset as a finished map."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib import style as matplotlib_style
from matplotlib.figure import Figure
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_fy3.errors import NoDataError, UnknownNameError, UsageError, unknown_name
from satpy_fy3.geography.areas import cell_size, true_lonlats
from satpy_fy3.geography.fitting import fitting_area
from satpy_fy3.outputs.layers import file_attributes
from satpy_fy3.outputs.stored import Record
from satpy_fy3.pictures.basemap import draw_regions
from satpy_fy3.pictures.maps import draw_field, map_page
from satpy_fy3.pictures.page import write_png
from satpy_fy3.pictures.styles import Frame, Style
from satpy_fy3.swaths.grammar import parse_dataset
from satpy_fy3.swaths.nearest import Places
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.swath_values import with_nan

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions


@matplotlib_style.context("default")
def scene_figure(
    scene: Scene, dataset: Query | None, frame: Frame, style: Style, keeps_its_grid: bool = False
) -> Figure:
    array = _dataset(scene, dataset)
    styling = style.attributes(array.attrs, "bands" in array.dims)
    array = (array if keeps_its_grid else _on_a_map(array, frame)).assign_attrs(styling)
    page = map_page(array)
    draw_field(page, array, of_a_region=bool(frame.regions))
    if frame.regions:
        draw_regions(page.axes, array.attrs["area"], frame.regions)
    return page.finished()


def write_gridded_png(scene: Scene, record: Record, path: Path, regions: "Regions | None") -> None:
    write_png(
        scene_figure(scene, None, Frame(regions=regions), Style(), keeps_its_grid=True),
        path,
        file_attributes(scene, record),
    )


def _dataset(scene: Scene, name: Query | None) -> xr.DataArray:
    names = scene.attrs.get("field_names", [])[:1] or [key["name"] for key in scene.keys() if key["name"][0] != "_"]  # noqa: SIM118
    if name is None and len(names) != 1:
        raise UsageError(f"Name the dataset to draw. The Scene has loaded {', '.join(names) or 'none'}.")
    name = _own_dataset_in(scene, name) or name or names[0]
    if name not in scene:
        raise UnknownNameError(unknown_name("loaded dataset", name, names))
    array = scene[name].squeeze([dim for dim in ("time", "bands") if scene[name].sizes.get(dim) == 1], drop=True)
    if set(array.dims) - {"bands"} != {"y", "x"} or "area" not in array.attrs:
        raise UsageError(
            f"{name} is on {', '.join(array.dims)}, and is not one field on a map. Draw it from its files."
        )
    sensors = array.attrs.get("sensor") or ""
    name = scene[name].attrs.get("name", name)
    defaults = {"name": name, "long_name": name, "platform_name": "", "start_time": dt.datetime.min}
    attrs = defaults | {key: value for key, value in array.attrs.items() if value is not None}
    return array.assign_attrs(
        {"end_time": attrs["start_time"]} | attrs,
        sensor=sensors if isinstance(sensors, str) else "+".join(sorted(sensors)),
    )


def _own_dataset_in(scene: Scene, name: Query | None) -> str | None:
    """If a name is an expression, return the dataset that `grid` has made from it."""
    if not isinstance(name, str) or name in scene or not (definition := parse_dataset(name, {})):
        return None
    for array in scene:
        if array.attrs.get("expression", "").lower() == str(definition.expression).lower():
            return array.attrs["name"]
    raise UsageError("An expression needs the files themselves. In a Scene, compute the dataset with xarray.")


def _on_a_map(array: xr.DataArray, frame: Frame) -> xr.DataArray:
    own = array.attrs["area"]
    is_grid = isinstance(own, AreaDefinition)
    resolution = cell_size(own) if is_grid else array.attrs.get("resolution", 25_000)
    area = frame.area_for(resolution)
    if area is None and is_grid:
        return array.compute().chunk()
    lons, lats = (np.asarray(degrees) for degrees in (true_lonlats(own) if is_grid else own.get_lonlats()))
    known = np.isfinite(lons) & (abs(lats) <= 90)
    if not known.any():
        raise NoDataError(f"{array.attrs['name']} has no valid coordinates, so nothing was drawn")
    lons = (lons[known] + 180) % 360 - 180
    lats = lats[known]
    area = area or fitting_area(lons, lats, resolution)
    area = area if isinstance(area, AreaDefinition) else area.freeze(own)
    # As for Satpy, the radius is twice the resolution of the longitudes, which for a sounder is that of its wide edge.
    radius = 2 * getattr(getattr(own, "lons", None), "attrs", {}).get("resolution", resolution)
    cell_lons, cell_lats = true_lonlats(area)
    found = Places(cell_lons.ravel(), cell_lats.ravel()).nearest(lons, lats, max(radius, cell_size(area)))
    array = array.transpose(..., "y", "x")
    picked = with_nan(array.values[..., known][..., found.samples], array.attrs.get("_FillValue"))
    if np.isnan(picked).all():
        raise NoDataError(
            f"the Scene has no value of {array.attrs['name']} in the area {area.area_id}, so nothing was drawn"
        )
    values = np.full((*array.shape[:-2], area.size), np.nan, picked.dtype)
    values[..., found.places] = picked
    bands = {"bands": array["bands"]} if "bands" in array.dims else {}
    attrs = {**array.attrs, "area": area}
    return xr.DataArray(values.reshape(*array.shape[:-2], *area.shape), bands, array.dims, attrs=attrs).chunk()
