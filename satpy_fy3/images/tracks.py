"""Pictures of what lies along a line: an orbit's ground track, and occultations' profiles."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.composites.scales import Scale, scale_for
from satpy_fy3.errors import NoDataError
from satpy_fy3.geography.areas import projection
from satpy_fy3.granules.granule import Granule, granule_attributes
from satpy_fy3.granules.occultation import OccultationGranule
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of
from satpy_fy3.science.occultation import mean_solar_time
from satpy_fy3.swaths.lines import NODES, heading, line_seconds
from satpy_fy3.times import EPOCH, Window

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
    page = Page(area, {**attrs, **styling}, "ground track")
    _scatter(page, x[shown], y[shown], track[name][shown], {**_attributes(granules[0], name), **styling})
    page.axes.plot(x[shown][0], y[shown][0], "*", color="white", markeredgecolor="black", markersize=14, zorder=6)
    draw_basemap(page.axes, area)
    page.caption("The star marks the first epoch on the map.")
    return page, attrs


def occultation_page(
    granules: Sequence[Granule], name: str, area: AreaDefinition, window: Window, node: str | None, styling: Entries
) -> tuple[Page, Attributes]:
    """Map each event at its peak, and show it against local time and latitude.

    A dataset that varies along the ray path is drawn against height as well, and the events are coloured by NmF2.
    """
    occultations = [each for each in granules if isinstance(each, OccultationGranule)]
    events = pd.DataFrame([each.event() for each in occultations])
    events["x"], events["y"] = projection(area)(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    wanted = _on_map(area, events["x"].to_numpy(), events["y"].to_numpy()) & events["time"].map(window.contains)
    events = events[wanted & (events["heading"] == NODES[node] if node else True)]
    if events.empty:
        raise NoDataError(f"no event of those times and that node is in the area {area.area_id}, so nothing was drawn")
    attrs, per_event = (
        granule_attributes([granules[index] for index in events.index]),
        name in events and name not in ("longitude", "latitude"),
    )
    coloured = {**_attributes(granules[0], name if per_event else "peak_electron_density"), **styling}
    values, inverted = events[coloured["name"]].to_numpy(float), (events["inversion_status"] == 0).sum()
    title = coloured["long_name"] if per_event else "ionospheric occultations"
    page = Page(area, {**attrs, **styling}, title, f"{inverted} of {len(events)} events inverted", panel=3.6)
    scale, dots = _scatter(page, events["x"].to_numpy(), events["y"].to_numpy(), values, coloured)
    dots.set(sizes=[36 if len(events) < 1500 else 8], edgecolor="black", linewidth=0.4 if len(events) < 1500 else 0)
    blank, colours = np.isnan(values), np.where(np.isnan(values)[:, None], 0.5, scale.rgba(values)[:, :3] / 255)
    page.axes.plot(events["x"][blank], events["y"][blank], "x", color="black", zorder=5)
    draw_basemap(page.axes, area)
    panel = page.panel
    assert panel is not None
    if not per_event:
        _draw_profiles(page.split_panel(), [occultations[index] for index in events.index], name, colours)
    _draw_local_times(panel, events[~blank], colours[~blank])
    page.caption(
        "Each event is shown at its F2 peak." + " A cross is an event that could not be inverted." * bool(blank.any())
    )
    return page, attrs


def _draw_local_times(axes: Axes, events: pd.DataFrame, colours: np.ndarray) -> None:
    hours = mean_solar_time(events["time"].to_numpy(), events["longitude"].to_numpy())
    for night in ((0, 6), (18, 24)):
        axes.axvspan(*night, color="#e4e6ea", zorder=0)
    axes.scatter(hours, events["latitude"], 16 if len(events) < 1500 else 4, colours, linewidths=0)
    axes.set(xlim=(0, 24), ylim=(-90, 90), xticks=range(0, 25, 6), yticks=range(-90, 91, 30), ylabel="latitude")
    axes.set_title("local time (hours), grey from 18 to 6", size=10, pad=3)
    axes.tick_params(labelsize=9)


def _draw_profiles(axes: Axes, granules: Sequence[Granule], name: str, colours: np.ndarray) -> None:
    series = (_read(granule, Window(), None, "tangent_altitude", name) for granule in granules)
    profiles = [np.column_stack([each[name], each["tangent_altitude"] / 1000]) for each in series]
    axes.add_collection(LineCollection(profiles, colors=colours, linewidths=1.4 if len(granules) < 30 else 0.5))
    axes.autoscale()
    axes.set(ylim=(50, 880), ylabel="tangent height (km)")
    axes.set_title(label_of(_attributes(granules[0], name)), size=10, pad=3)
    axes.tick_params(labelsize=9)
    axes.grid(linewidth=0.4)


def _read(granule: Granule, window: Window, node: str | None, *names: str) -> _Series:
    """Return a granule's series, with NaN for a dataset that it lacks."""
    fields = [field for field in granule.fields if field.name in ("longitude", "latitude", *names)]
    found = {
        field.name: values[:, 0].astype(float)
        for field, values in zip(fields, granule.private_copy().read(fields), strict=True)
    }
    seconds = line_seconds(granule, granule.swaths[0].name, EPOCH)
    on_node = (
        heading(granule, granule.swaths[0].name, found["latitude"][:, None], seconds) == NODES[node] if node else True
    )
    missing = dict.fromkeys(names, seconds * np.nan)
    return {**missing, **found, "seconds": seconds, "wanted": window.holds(seconds, EPOCH) & on_node}


def _on_map(area: AreaDefinition, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    (left, right), (bottom, top) = sorted(area.area_extent[::2]), sorted(area.area_extent[1::2])
    return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def _attributes(granule: Granule, name: str) -> Attributes:
    return {**granule.file_type.sibling(granule.swaths[0], name).attrs, "name": name}


def _scatter(
    page: Page, x: np.ndarray, y: np.ndarray, values: np.ndarray, attrs: Entries
) -> tuple[Scale, PathCollection]:
    scale = scale_for(attrs)
    assert scale, f"{attrs['name']} has no colour scale"
    known = np.isfinite(values)
    if scale.classes:
        page.legend(scale, np.unique(values).tolist())
    else:
        page.colour_bar(scale, label_of(attrs, scale.shown_in))
    return scale, page.axes.scatter(x[known], y[known], 5, scale.rgba(values[known]) / 255, linewidths=0, zorder=5)
