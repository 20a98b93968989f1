"""Winds on a map: one observation's speed, direction and rain flag, and barbs for them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from pyresample.geometry import AreaDefinition

from satpy_fy3.composites.radar import WindObservation
from satpy_fy3.composites.scales import SHOWN_UNITS
from satpy_fy3.geography.areas import projection, true_lonlats
from satpy_fy3.gridding.recipes import Recipe, Step
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.pictures.basemap import HALO
from satpy_fy3.products.granule import Granule

WIND_BANDS = ("speed", "direction", "rain")
_BARB_SPACING = 0.22  # inches
_RAIN_SPACING = 0.075


def with_direction(reader: str, granules: Sequence[Granule], speed: GridVariable) -> GridVariable:
    """Give a wind speed the bands `WIND_BANDS`, if the files have its direction. Anything else stays as it is."""
    fields = {field.name: field for granule in granules for field in granule.fields if field.swath == speed.swath}
    direction = re.sub("wind_speed|ocean_wind(?!_direction)", "wind_direction", speed.name)
    if direction == speed.name or direction not in fields:
        return speed
    flag = fields.get(re.sub("^wind_direction", "quality_flag", direction))
    meanings = (
        dict(zip(flag.attrs["flag_meanings"].split(), flag.attrs["flag_masks"], strict=True))
        if flag and "flag_masks" in flag.attrs
        else {}
    )
    compositor = WindObservation(speed.name, rain_mask=meanings.get("rain_detected", 0))
    inputs = (speed.recipe.steps if speed.recipe else speed.name), direction
    steps = Step(compositor, inputs, (flag.name,) if flag and meanings else ())
    if not steps.is_pointwise:
        return speed
    needs = (speed.needs or frozenset()) | {fields[direction].key}
    return replace(
        speed, bands=WIND_BANDS, needs=needs, recipe=Recipe(reader, speed.name, speed.swath.resolution, steps)
    )


def draw_winds(axes: Axes, area: AreaDefinition, speed: np.ndarray, towards: np.ndarray, rain: np.ndarray) -> str:
    """Draw barbs and mark rain, and give a caption."""
    cells_an_inch = area.width / (axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi)
    thinned, sparse = _thinned(area, _BARB_SPACING * cells_an_inch)
    known = np.isfinite(speed[thinned]) & (towards[thinned] >= 0)
    if known.any():
        x, y, lons, lats = (values[known] for values in (*sparse.get_proj_coords(), *true_lonlats(sparse)))
        u, v = barb_components(area, lons, lats, speed[thinned][known], towards[thinned][known])
        barbs = axes.barbs(x, y, u, v, length=4.8, linewidth=0.6, pivot="middle", flip_barb=lats < 0, zorder=5)
        barbs.set_path_effects(HALO)
    thinned, sparse = _thinned(area, _RAIN_SPACING * cells_an_inch)
    x, y = (values[rain[thinned] > 0] for values in sparse.get_proj_coords())
    axes.plot(x, y, "D", color="black", markersize=2.2, markeredgecolor="white", markeredgewidth=0.3, zorder=4)
    return "A full barb is 10 knots and a pennant 50." + " Black diamonds mark winds flagged for rain." * bool(x.size)


def barb_components(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, speed: np.ndarray, towards: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give knots along the map's x and y, for winds in m s-1 that blow towards these bearings."""
    project, lats = projection(area), lats.astype(float)
    (x, y), (north_x, north_y) = project(lons, lats - 0.005), project(lons, np.minimum(lats + 0.005, 90))
    bearing, knots = np.radians(towards) + np.arctan2(north_x - x, north_y - y), speed / SHOWN_UNITS["kt"]
    return knots * np.sin(bearing), knots * np.cos(bearing)


def _thinned(area: AreaDefinition, cells: float) -> tuple[tuple[slice, slice], AreaDefinition]:
    """Give the middle cell of each block, and the area of the blocks."""
    stride = min(2 * int(cells / 2) + 1, 2 * ((min(area.shape) - 1) // 2) + 1)
    rows, columns = (size // stride * stride for size in area.shape)
    blocks = area[:rows, :columns].copy(height=rows // stride, width=columns // stride)
    return np.s_[stride // 2 : rows : stride, stride // 2 : columns : stride], blocks
