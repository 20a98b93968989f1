"""A gridded field or RGB as a finished map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from pyresample.geometry import AreaDefinition
from satpy.enhancements.enhancer import get_enhanced_image

from satpy_fy3.composites.scales import Scale, scale_for
from satpy_fy3.geography.areas import projection
from satpy_fy3.pictures.basemap import HALO, draw_basemap, extent_of
from satpy_fy3.pictures.page import Page, label_of

_KNOTS = 1.943844
_BARB_SPACING = 0.2  # inches
_STATISTICS = {"mean": "mean", "min": "minimum", "max": "maximum", "count": "count", "std": "standard deviation"}


def enhanced(array: xr.DataArray) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Give RGBA bytes on (band, y, x) by the dataset's Satpy enhancement, and that enhancement's steps."""
    image = get_enhanced_image(array)
    steps = image.data.attrs.get("enhancement_history", [])
    pixels, mode = image.finalize(dtype=np.uint8)
    values = pixels.transpose("bands", "y", "x").data.compute(scheduler="threads")
    return (values if mode == "RGBA" else values[[0, 0, 0, 1]]), steps


def map_page(array: xr.DataArray, direction: xr.DataArray | None = None) -> Page:
    """Draw a dataset, with wind barbs if it is a speed and its direction is given."""
    attrs, area = array.attrs, array.attrs["area"]
    node = attrs.get("node", "both")
    details = [_STATISTICS.get(attrs.get("statistic", ""), ""), "" if node == "both" else f"{node} passes"]
    title = f"channel {attrs['name']}, {attrs['long_name']}" if attrs["name"].isdigit() else attrs["long_name"]
    page = Page(area, attrs, title, ", ".join(filter(None, details)))
    pixels, steps = enhanced(array)
    page.axes.imshow(np.moveaxis(pixels, 0, -1), extent=extent_of(area), interpolation="auto", zorder=1)
    if "bands" in array.dims:
        for band, label in enumerate(attrs.get("band_labels", [])):
            page.colour_bar(_band_scale(steps, band), label, band, 3)
    elif scale := scale_for(attrs):
        page.colour_bar(scale, label_of(attrs))
    captions = [attrs.get("comment", ""), "Grey is where there is no value."]
    if direction is not None:
        _draw_barbs(page.axes, area, array.values, direction.values)
        captions.append("Barbs are in knots: a full barb is 10 and a pennant 50.")
    draw_basemap(page.axes, area)
    page.caption(" ".join(filter(None, captions)))
    return page


def barb_components(
    area: AreaDefinition, lons: np.ndarray, lats: np.ndarray, speed: np.ndarray, towards: np.ndarray
) -> Any:
    """Give knots along the map's x and y, for winds in m s-1 that blow towards these bearings."""
    project, lats = projection(area), lats.astype(float)
    (x, y), (north_x, north_y) = project(lons, lats - 0.005), project(lons, np.minimum(lats + 0.005, 90))
    bearing = np.radians(towards) + np.arctan2(north_x - x, north_y - y)
    return _KNOTS * speed * np.sin(bearing), _KNOTS * speed * np.cos(bearing)


def _draw_barbs(axes: Axes, area: AreaDefinition, speed: np.ndarray, towards: np.ndarray) -> None:
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    stride = max(1, round(area.width * _BARB_SPACING / inches))
    thinned = np.s_[stride // 2 :: stride, stride // 2 :: stride]
    known = np.isfinite(speed[thinned] + towards[thinned])
    if known.any():
        x, y, lons, lats = (values[thinned][known] for values in (*area.get_proj_coords(), *area.get_lonlats()))
        u, v = barb_components(area, lons, lats, speed[thinned][known], towards[thinned][known])
        barbs = axes.barbs(x, y, u, v, length=4.6, linewidth=0.55, pivot="middle", flip_barb=lats < 0, zorder=5)
        barbs.set_path_effects(HALO)


def _band_scale(steps: list[dict[str, Any]], band: int) -> Scale:
    """Work out one band's range and ramp from the stretch and the gamma that were applied."""

    def applied(key: str, default: float) -> float:
        value = next((step[key] for step in steps if key in step), default)
        return float(np.broadcast_to(np.ravel(value), 3)[band])

    dark, bright = (round((level - applied("offset", 0)) / applied("scale", 1), 3) for level in (0, 1))
    colours = np.zeros((256, 3))
    colours[:, band] = np.linspace(0, 1, 256) ** (1 / applied("gamma", 1))
    return Scale(dark, bright, colours, {}) if dark < bright else Scale(bright, dark, colours[::-1], {})
