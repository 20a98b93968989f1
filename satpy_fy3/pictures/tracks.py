"""Pictures of what lies along a line: an orbit's ground track, and occultations' profiles."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.composites.scales import Scale, scale_for
from satpy_fy3.errors import NoDataError
from satpy_fy3.geography.areas import projection
from satpy_fy3.granules.granule import Granule, granule_attributes
from satpy_fy3.passes.centre import EPOCH
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of
from satpy_fy3.sampling.lines import heading, line_seconds
from satpy_fy3.windows import Window

_Series = dict[str, np.ndarray]


def track_page(
    granules: Sequence[Granule], name: str, area: AreaDefinition, window: Window, node: str | None, styling: Entries
) -> tuple[Page, Attributes]:
    """Draw the ground track, coloured by a dataset."""
    parts = [_read(granule, window, node, name) for granule in granules]
    track = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    x, y = projection(area)(track["longitude"], track["latitude"])
    shown = _on_map(area, x, y) & track["wanted"]
    if not shown.any():
        raise NoDataError(f"the orbit has no epoch wanted in the area {area.area_id}, so nothing was drawn")
    first, last = (EPOCH + dt.timedelta(seconds=each(track["seconds"][shown])) for each in (np.min, np.max))
    attrs = {**granule_attributes(granules), "start_time": first, "end_time": last}
    page = Page(area, attrs, "ground track")
    _scatter(page, x[shown], y[shown], track[name][shown], {**_attributes(granules[0], name), **styling})
    page.axes.plot(x[shown][0], y[shown][0], "*", color="white", markeredgecolor="black", markersize=14, zorder=6)
    draw_basemap(page.axes, area)
    page.caption("The star marks the first epoch on the map.")
    return page, attrs


def occultation_page(
    granules: Sequence[Granule], name: str, area: AreaDefinition, window: Window, node: str | None, styling: Entries
) -> tuple[Page, Attributes]:
    """Draw a dataset against height for each event on the map, both coloured by peak density."""
    names = "tangent_altitude", "peak_electron_density", "peak_altitude", name
    events = [_read(granule, window, node, *names) for granule in granules]
    x, y = projection(area)(*np.array([_place_of(event) for event in events]).T)
    shown = np.flatnonzero(_on_map(area, x, y) & [event["wanted"].any() for event in events]).tolist()
    if not shown:
        raise NoDataError(f"no event wanted is in the area {area.area_id}, so nothing was drawn")
    events, x, y = [events[index] for index in shown], x[shown], y[shown]
    attrs = granule_attributes([granules[index] for index in shown])
    peaks = np.array([event["peak_electron_density"][0] for event in events])
    failed = np.isnan(peaks)
    page = Page(
        area, attrs, "ionospheric occultations", f"{np.sum(~failed)} of {len(events)} events inverted", panel=3.6
    )
    scale, dots = _scatter(page, x, y, peaks, {**_attributes(granules[0], "peak_electron_density"), **styling})
    dots.set(sizes=[36], edgecolor="black", linewidth=0.4)
    page.axes.plot(x[failed], y[failed], "x", color="black", zorder=5)
    draw_basemap(page.axes, area)

    assert page.panel is not None
    colours = np.where(failed[:, None], 0.5, scale.rgba(peaks)[:, :3] / 255)
    profiles = [np.column_stack([event[name], event["tangent_altitude"] / 1000]) for event in events]
    page.panel.add_collection(LineCollection(profiles, colors=colours, linewidths=1.4 if len(events) < 30 else 0.5))
    page.panel.autoscale()
    page.panel.set(ylim=(50, 880), ylabel="tangent height (km)")
    page.panel.set_title(label_of(_attributes(granules[0], name)), size=10, pad=3)
    page.panel.tick_params(labelsize=9)
    page.panel.grid(linewidth=0.4)
    page.caption(
        "Each event is mapped at its peak." + " A cross is one that could not be inverted." * bool(failed.any())
    )
    return page, attrs


def _read(granule: Granule, window: Window, node: str | None, *names: str) -> _Series:
    """Return a granule's series, with NaN for a dataset that it lacks."""
    fields = [field for field in granule.fields if field.name in ("longitude", "latitude", *names)]
    found = {
        field.name: values[:, 0].astype(float)
        for field, values in zip(fields, granule.private_copy().read(fields), strict=True)
    }
    seconds = line_seconds(granule, granule.swaths[0].name, EPOCH)
    on_node = heading(found["latitude"][:, None], seconds) == (1 if node == "ascending" else -1) if node else True
    missing = dict.fromkeys(names, seconds * np.nan)
    return {**missing, **found, "seconds": seconds, "wanted": window.holds(seconds, EPOCH) & on_node}


def _on_map(area: AreaDefinition, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    (left, right), (bottom, top) = sorted(area.area_extent[::2]), sorted(area.area_extent[1::2])
    return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def _attributes(granule: Granule, name: str) -> Attributes:
    return {**granule.file_type.sibling(granule.swaths[0], name).attrs, "name": name}


def _place_of(event: _Series) -> tuple[float, float]:
    peak_height = np.nan_to_num(event["peak_altitude"][0], nan=300e3)
    nearest = np.nan_to_num(abs(event["tangent_altitude"] - peak_height), nan=np.inf).argmin()
    return event["longitude"][nearest], event["latitude"][nearest]


def _scatter(
    page: Page, x: np.ndarray, y: np.ndarray, values: np.ndarray, attrs: Entries
) -> tuple[Scale, PathCollection]:
    scale = scale_for(attrs)
    assert scale, f"{attrs['name']} has no colour scale"
    known = np.isfinite(values)
    page.colour_bar(scale, label_of(attrs, scale.shown_in))
    return scale, page.axes.scatter(x[known], y[known], 5, scale.rgba(values[known]) / 255, linewidths=0, zorder=5)
