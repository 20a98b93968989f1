"""Pictures of what lies along a line: an orbit's ground track, and occultations' profiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.composites.scales import Scale, scale_for
from satpy_fy3.geography.areas import projection
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.metadata import granule_attributes


def track_page(granules: Sequence[Granule], name: str, area: AreaDefinition) -> Page:
    """Draw the ground track, coloured by a dataset."""
    lons, lats, values = (
        np.concatenate(parts) for parts in zip(*_read(granules, "longitude", "latitude", name), strict=True)
    )
    attrs = _attributes(granules[0], name)
    page = Page(area, granule_attributes(granules), "ground track")
    x, y = projection(area)(lons, lats)
    _scatter(page, x, y, values, attrs, size=5)
    start = np.flatnonzero(np.isfinite(x))[:1]
    page.axes.plot(x[start], y[start], "*", color="white", markeredgecolor="black", markersize=14, zorder=6)
    draw_basemap(page.axes, area)
    page.caption("The star marks the first epoch.")
    return page


def occultation_page(granules: Sequence[Granule], name: str, area: AreaDefinition) -> Page:
    """Draw a dataset against height for each event, and the events on a map, both coloured by peak density."""
    events = _read(
        granules, "longitude", "latitude", "tangent_altitude", "peak_electron_density", "peak_altitude", name
    )
    peaks = np.array([event[3][0] for event in events])
    inverted = np.isfinite(peaks)
    details = f"{inverted.sum()} of {len(events)} events inverted"
    page = Page(area, granule_attributes(granules), "ionospheric occultations", details, panel=3.6)
    x, y = projection(area)(
        *np.array([_place_of_event(event[0], event[1], event[2], event[4][0]) for event in events]).T
    )
    scale = _scatter(page, x, y, peaks, _attributes(granules[0], "peak_electron_density"), size=36, edgecolors="black")
    page.axes.plot(x[~inverted], y[~inverted], "x", color="black", zorder=5)
    draw_basemap(page.axes, area)

    assert page.panel is not None
    colours = ListedColormap(scale.colours).with_extremes(bad="grey")((peaks - scale.low) / (scale.high - scale.low))
    profiles = [np.column_stack([event[5], event[2] / 1000]) for event in events]
    page.panel.add_collection(LineCollection(profiles, colors=colours, linewidths=1.4 if len(events) < 30 else 0.5))
    page.panel.autoscale()
    page.panel.set(ylim=(50, 880), ylabel="tangent height (km)")
    page.panel.set_title(label_of(_attributes(granules[0], name)), size=10, pad=3)
    page.panel.tick_params(labelsize=9)
    page.panel.grid(linewidth=0.4)
    page.caption("Each event is mapped at its peak. A cross is one that could not be inverted.")
    return page


def _read(granules: Sequence[Granule], *names: str) -> list[list[np.ndarray]]:
    """Give each granule's series, with NaN for a dataset that it lacks."""
    series = []
    for granule in granules:
        fields = [field for field in granule.fields if field.name in names]
        found = {
            field.name: values[:, 0].astype(float) for field, values in zip(fields, granule.read(fields), strict=True)
        }
        series.append([found.get(name, found["latitude"] * np.nan) for name in names])
        granule.source.release()
    return series


def _attributes(granule: Granule, name: str) -> Attributes:
    return {**granule.layout.sibling(granule.swaths[0], name).attrs, "name": name}


def _place_of_event(lons: np.ndarray, lats: np.ndarray, heights: np.ndarray, peak_height: float) -> tuple[float, float]:
    nearest = np.nan_to_num(abs(heights - np.nan_to_num(peak_height, nan=300e3)), nan=np.inf).argmin()
    return lons[nearest], lats[nearest]


def _scatter(
    page: Page, x: np.ndarray, y: np.ndarray, values: np.ndarray, attrs: Entries, size: float, **style: Any
) -> Scale:
    scale = scale_for(attrs)
    assert scale, f"{attrs['name']} has no colour scale"
    colours = ListedColormap(scale.colours)
    page.axes.scatter(
        x, y, size, values, cmap=colours, vmin=scale.low, vmax=scale.high, linewidths=0.4, zorder=5, **style
    )
    page.colour_bar(scale, label_of(attrs))
    return scale
