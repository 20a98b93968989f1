"""Winds on a map: one observation's speed, direction and rain flag, and barbs for them."""

import numpy as np
from matplotlib.axes import Axes
from pyresample.geometry import AreaDefinition

from satpy_fy3.composites.scales import SHOWN_UNITS
from satpy_fy3.geography.areas import projection, true_lonlats
from satpy_fy3.pictures.basemap import HALO

_BARB_SPACING = 0.22  # inches
_RAIN_SPACING = 0.075


def draw_winds(axes: Axes, area: AreaDefinition, speed: np.ndarray, towards: np.ndarray, rain: np.ndarray) -> str:
    """Draw barbs and mark rain, and return a caption."""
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
    """Return knots along the map's x and y, for winds in m s-1 that blow towards these bearings."""
    project, lats = projection(area), lats.astype(float)
    (x, y), (north_x, north_y) = project(lons, lats - 0.005), project(lons, np.minimum(lats + 0.005, 90))
    bearing, knots = np.radians(towards) + np.arctan2(north_x - x, north_y - y), speed / SHOWN_UNITS["kt"]
    return knots * np.sin(bearing), knots * np.cos(bearing)


def _thinned(area: AreaDefinition, cells: float) -> tuple[tuple[slice, slice], AreaDefinition]:
    """Return the middle cell of each block, and the area of the blocks."""
    stride = min(2 * int(cells / 2) + 1, 2 * ((min(area.shape) - 1) // 2) + 1)
    rows, columns = (size // stride * stride for size in area.shape)
    blocks = area[:rows, :columns].copy(height=rows // stride, width=columns // stride)
    return np.s_[stride // 2 : rows : stride, stride // 2 : columns : stride], blocks
