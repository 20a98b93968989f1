"""Pictures of what lies along a line: an orbit's ground track, and occultations' profiles."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.composites.scales import Scale, scale_for
from satpy_fy3.errors import NoDataError
from satpy_fy3.extraction.occultations import event_record
from satpy_fy3.geography.areas import projection
from satpy_fy3.granules.granule import Granule, granule_attributes
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.maps import fitted_styling, usual_range
from satpy_fy3.pictures.page import Page, label_of
from satpy_fy3.science.occultation import mean_solar_time
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable, how_it_was_made
from satpy_fy3.times import EPOCH, Window


def track_page(swaths: Swaths, variable: Variable, area: AreaDefinition, styling: Entries) -> tuple[Page, Attributes]:
    """Draw the ground track, coloured by a dataset."""
    found = list(swaths.map(_track, [variable], "Reading"))
    lons, lats, seconds, values = np.concatenate([np.empty((4, 0)), *(track for _, track in found)], axis=1)
    x, y = projection(area)(lons, lats)
    shown = _on_map(area, x, y)
    if variable.condition:
        shown &= np.isfinite(values)
    if not shown.any():
        raise NoDataError(f"the orbit has no epoch wanted in the area {area.area_id}, so nothing was drawn")
    first, last = (EPOCH + dt.timedelta(seconds=each(seconds[shown])) for each in (np.min, np.max))
    attrs = {**granule_attributes([granule for granule, _ in found]), "start_time": first, "end_time": last}
    attrs |= how_it_was_made(variable.attrs)
    page = Page(area, {**attrs, **styling}, "ground track")
    _scatter(page, x[shown], y[shown], values[shown], {**_attributes(variable), **styling})
    page.axes.plot(x[shown][0], y[shown][0], "*", color="white", markeredgecolor="black", markersize=14, zorder=6)
    draw_basemap(page.axes, area)
    page.caption("The star marks the first epoch on the map.")
    return page, attrs


def _track(swath: Swath) -> np.ndarray:
    """Return rows of the selected epochs' longitudes, latitudes, times and values."""
    values = swath.values(swath.variables[0])
    return np.array([swath.lons[:, 0], swath.lats[:, 0], swath.seconds, values[:, 0]])[:, swath.lines]


def occultation_page(
    swaths: Swaths, variable: Variable, area: AreaDefinition, styling: Entries
) -> tuple[Page, Attributes]:
    """Map each event at its peak, and show it against local time and latitude.

    A dataset that varies along the ray path is drawn against height as well, and the events are coloured by NmF2.
    """
    per_event = variable.swath.of_events
    # For a dataset along the ray path, the condition chooses samples and not events.
    of_events = variable if per_event else swaths.without_condition().variables(["peak_electron_density"])[0]
    found = {granule: event for granule, event in swaths.map(_event_with_value, [of_events]) if event}
    granules = list(found)
    events = pd.DataFrame(list(found.values()) or {"longitude": [], "latitude": []})
    events["x"], events["y"] = projection(area)(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    events = events[_on_map(area, events["x"].to_numpy(), events["y"].to_numpy())]
    profiles = {} if per_event else _profiles(swaths, [granules[index] for index in events.index], variable)
    if variable.condition and not per_event:
        with_values = {granule for granule, profile in profiles.items() if np.isfinite(profile[:, 0]).any()}
        events = events.loc[[index for index in events.index if granules[index] in with_values]]
    if events.empty:
        raise NoDataError(f"no event of those times and that node is in the area {area.area_id}, so nothing was drawn")
    granules = [granules[index] for index in events.index]
    peaks = {"start_time": events["time"].min().to_pydatetime(), "end_time": events["time"].max().to_pydatetime()}
    attrs = granule_attributes(granules) | peaks | how_it_was_made(variable.attrs)
    coloured = {**_attributes(of_events), **styling}
    values = events["value"].to_numpy(float)
    inverted = (events["inversion_status"] == 0).sum()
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
        lines = [profiles.get(granule, np.empty((0, 2))) for granule in granules]
        _draw_profiles(page.split_panel(), lines, variable, colours)
    _draw_local_times(panel, events[~blank], colours[~blank])
    cross = (
        "A cross is an event with no value." if variable.formula else "A cross is an event that could not be inverted."
    )
    page.caption(f"Each event is shown at its F2 peak. {cross if blank.any() else ''}".strip())
    return page, attrs


def _event_with_value(swath: Swath) -> Attributes | None:
    event = event_record(swath)
    return event and {**event, "value": swath.on_all_lines(swath.variables[0]).item()}


def _draw_local_times(axes: Axes, events: pd.DataFrame, colours: np.ndarray) -> None:
    hours = mean_solar_time(events["time"].to_numpy(), events["longitude"].to_numpy())
    for night in ((0, 6), (18, 24)):
        axes.axvspan(*night, color="#e4e6ea", zorder=0)
    axes.scatter(hours, events["latitude"], 16 if len(events) < 1500 else 4, colours, linewidths=0)
    axes.set(xlim=(0, 24), ylim=(-90, 90), xticks=range(0, 25, 6), yticks=range(-90, 91, 30), ylabel="latitude")
    axes.set_title("local time (hours), grey from 18 to 6", size=10, pad=3)
    axes.tick_params(labelsize=9)


def _profiles(swaths: Swaths, granules: Sequence[Granule], variable: Variable) -> dict[Granule, np.ndarray]:
    """Read the whole profile of each event that was selected by its peak."""
    if not granules:
        return {}
    whole = Swaths(replace(swaths.selection, window=Window(), node=None), swaths.product, granules)
    (height,) = whole.variables(["tangent_altitude"])
    variables = [height] if variable.name == height.name else [variable, height]
    return dict(whole.map(_profile, variables, "Reading"))


def _draw_profiles(axes: Axes, profiles: Sequence[np.ndarray], variable: Variable, colours: np.ndarray) -> None:
    axes.add_collection(LineCollection(profiles, colors=colours, linewidths=1.4 if len(profiles) < 30 else 0.5))
    axes.autoscale()
    axes.set(ylim=(50, 880), ylabel="tangent height (km)")
    axes.set_title(label_of(_attributes(variable)), size=10, pad=3)
    axes.tick_params(labelsize=9)
    axes.grid(linewidth=0.4)


def _profile(swath: Swath) -> np.ndarray:
    """Return the first variable against the last one, which is the height, in km."""
    return np.column_stack([swath.values(swath.variables[0]), swath.values(swath.variables[-1]) / 1000])


def _on_map(area: AreaDefinition, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    (left, right), (bottom, top) = sorted(area.area_extent[::2]), sorted(area.area_extent[1::2])
    return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def _attributes(variable: Variable) -> Attributes:
    return {**variable.attrs, "name": variable.name}


def _scatter(
    page: Page, x: np.ndarray, y: np.ndarray, values: np.ndarray, attrs: Entries
) -> tuple[Scale, PathCollection]:
    scale = scale_for(attrs) or scale_for({**attrs, **fitted_styling(*usual_range(values), attrs)})
    assert scale
    known = np.isfinite(values)
    if scale.classes:
        page.legend(scale, np.unique(values).tolist())
    else:
        page.colour_bar(scale, label_of(attrs, scale.shown_in))
    return scale, page.axes.scatter(x[known], y[known], 5, scale.rgba(values[known]) / 255, linewidths=0, zorder=5)
