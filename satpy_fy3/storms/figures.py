"""A storm in one pass: a close, smooth view with its centre, range rings and extreme value."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import style as matplotlib_style
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.ancillary.stations import place_name
from satpy_fy3.arguments import output_path
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.composites.scales import SHOWN_UNITS, scale_for
from satpy_fy3.geography.areas import projection
from satpy_fy3.granules.granule import granule_attributes
from satpy_fy3.pictures.basemap import HALO, draw_regions
from satpy_fy3.pictures.maps import draw_field, title_of
from satpy_fy3.pictures.page import Page, PictureFolder, save_figure, source_tags, with_units
from satpy_fy3.pictures.styles import Style
from satpy_fy3.storms.centre import Centre, Storm
from satpy_fy3.storms.cutouts import HALF_WIDTH, storm_area
from satpy_fy3.storms.passes import NEAR
from satpy_fy3.storms.views import StormSearch, StormView, describe_pass
from satpy_fy3.storms.warm_core import SURROUNDINGS, WarmCore
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.subjects import WIND_BANDS
from satpy_fy3.swaths.wanted import Where, condition_mark
from satpy_fy3.times import Time

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

_RINGS = (100, 300, 500)  # km
_AGAINST_SURROUNDINGS = {
    "long_name": "warm core near 250 hPa (54.94 GHz)",
    "comment": "Limb-adjusted empirically, minus the median {:g} to {:g} km from the centre.".format(
        *np.divide(SURROUNDINGS, 1000)
    ),
}


def save_storm_pictures(
    filenames: Filenames,
    storm: Storm,
    output: Filename | None,
    *,
    name: str | None = None,
    datasets: Sequence[str] = (),
    title: str | None = None,
    value_range: tuple[float, float] | None = None,
    colormap: str | None = None,
    units: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    callback: Callable[[Path], None] | None = None,
    node: str | None = None,
    mask_bad_quality: bool = True,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    on_bad_file: str = "skip",
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> pd.DataFrame:
    """Write the pictures of `draw` for every pass over a storm. This is what `satpy-fy3 storm` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        storm: A track from `read_track`, or a fixed (longitude, latitude).
        output: The folder to write to, or None to have only the table.
        name: The name of a fixed place, for the titles.
        datasets: As for `grid`. The default is each product's usual pictures of a storm.
        title: As for `draw`.
        value_range: As for `draw`.
        colormap: As for `draw`.
        units: As for `draw`.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        wind_background: As for `grid`.
        callback: A function that is called with each picture's path as soon as it is written.
        node: As for `grid`.
        mask_bad_quality: As for `grid`.
        beidou_carriers: As for `grid`.
        on_bad_file: As for `storm_passes`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

    Returns:
        The table of `storm_passes`, with the paths of each pass's `pictures`. `peak` and `peak_units` are the extreme
        in the first picture's title: the lowest brightness temperature, or else the highest value, within 300 km.

    Examples:
        >>> save_storm_pictures("archive", read_track("CH2024BST.txt", "YAGI"), "yagi")["peak"]  # doctest: +SKIP
    """
    with Selection.of(locals(), datasets) as selection:
        style = Style(title, value_range, colormap, units)
        folder = PictureFolder(output_path(output or ""), callback)
        search = StormSearch(selection, filenames, Centre.of(storm, name))
        rows = []
        for views in search.passes():
            peak, peak_units, _ = _extreme(views[0], _attributes(views[0], style))
            paths = [str(_write_picture(view, style, folder)) for view in views if output is not None]
            rows.append({**describe_pass(views), "peak": peak, "peak_units": peak_units, "pictures": paths})
        return search.table(rows, ["peak", "peak_units", "pictures"])


def _write_picture(view: StormView, style: Style, folder: PictureFolder) -> Path:
    (figure, metadata), storm_pass = storm_figure(view, style, None), view.storm_pass
    granule = storm_pass.nearest
    words = (
        storm_pass.centre.name[:60],
        f"{storm_pass.time:%Y%m%d_%H%M%S}",
        granule.platform_name,
        granule.file_type.sensor,
    )
    path = folder.new_path(
        view.reader, "png", *words, view.variable.name, condition_mark(view.variable.attrs.get("where", ""))
    )
    save_figure(figure, path, metadata)
    folder.announce(path)
    return path


@matplotlib_style.context("default")
def storm_figure(view: StormView, style: Style, regions: "Regions | None") -> tuple[Figure, dict[str, str]]:
    """Return the picture, and its title and description for a file's metadata."""
    array, storm_pass, centre = _array(view, style), view.storm_pass, view.storm_pass.centre
    attrs, knots = array.attrs, centre.wind_at(storm_pass.seconds) / SHOWN_UNITS["kt"]
    storm = centre.name + f", {knots:.0f} kt" * bool(np.isfinite(knots))
    place = (
        "extrapolated " * storm_pass.is_extrapolated + f"centre {place_name(*np.round(storm_pass.place, 1).tolist())}"
    )
    details = ", ".join(filter(None, [place, _extreme(view, attrs)[2]]))
    page = Page(attrs["area"], attrs, f"{storm}: {title_of(attrs)}", details, 4.2 if view.core else 0)
    notes = [f"Rings are {', '.join(map(str, _RINGS))} km from the centre."]
    draw_field(page, array, notes + ["Dots are the track's fixes."] * (centre.seconds.size > 1))
    _draw_rings(page)
    _draw_track(page, attrs["area"], centre)
    if regions:
        draw_regions(page.axes, attrs["area"], regions)
    if view.core:
        _draw_cross_section(page, view.core, attrs)
    return page.finished(), {"Title": storm, "Description": details, **source_tags(attrs)}


def _draw_track(page: Page, area: AreaDefinition, centre: Centre) -> None:
    """Draw the fixes, and the extrapolation as a dashed line."""
    x, y = projection(area)(centre.lons, centre.lats)
    line = {"color": "black", "linewidth": 1, "path_effects": HALO, "zorder": 7, "scalex": False, "scaley": False}
    page.axes.plot(x[:-1], y[:-1], marker="o", markersize=3.5, **line)  # type: ignore[arg-type]
    page.axes.plot(x[-2:], y[-2:], linestyle="--", **line)  # type: ignore[arg-type]


def _attributes(view: StormView, style: Style) -> Attributes:
    time = view.storm_pass.time
    attrs = {
        **view.variable.attrs,
        **granule_attributes(view.storm_pass.granules),
        **(_AGAINST_SURROUNDINGS if view.core else {}),
    }
    attrs |= {"name": view.variable.name, "start_time": time, "end_time": time, "in_storm": True}
    return attrs | style.attributes(attrs, view.variable.bands not in ((), WIND_BANDS))


def _array(view: StormView, style: Style) -> xr.DataArray:
    area, bands = storm_area(view.storm_pass.place), view.variable.bands
    x, y = area.get_proj_coords()
    values = view.cutout.at(x, y, smooth=view.variable.kind not in ("class", "angle"))
    if bands == WIND_BANDS:
        values[1:] = view.cutout.at(x, y, smooth=False)[1:]
    attrs = {**_attributes(view, style), "area": area}
    if view.extent:
        attrs["observed"] = np.isfinite(view.extent.at(x, y, smooth=False)[0])
    array = xr.DataArray(da.from_array(values, name=False), dims=("bands", "y", "x"), attrs=attrs)
    return array.assign_coords(bands=list(bands)) if bands else array[0]


def _extreme(view: StormView, attrs: Attributes) -> tuple[float | None, str | None, str]:
    """Return the extreme sample near the centre, its units, and words for it. Winds in rain are left out."""
    near, within, is_wind = view.cutout.near_values, f"within {NEAR / 1000:g} km", view.variable.bands == WIND_BANDS
    values = near[0, near[2] == 0] if is_wind else near[0]
    if view.core:
        return round(float(values.max()), 1), "K", f"peak {values.max():+.1f} K {within}"
    if attrs.get("units") == "K" and "computed" not in attrs:
        band = attrs["band_labels"][0].removesuffix(" (K)") + " " if "band_labels" in attrs else ""
        return round(float(values.min()), 1), "K", f"lowest {band}{values.min():.0f} K {within}"
    scale = scale_for({"colour_range": (0, 1), **attrs} if "computed" in attrs else attrs)
    if (
        view.variable.kind in ("class", "angle")
        or (view.variable.bands and not is_wind)
        or not scale
        or not values.size
    ):
        return None, None, ""
    peak, units = float(f"{scale.shown(values.max()):.3g}"), scale.shown_in or attrs.get("units", "1")
    return (
        peak,
        units,
        f"peak {with_units(f'{peak:g}', units)} {within}" + ", outside rain" * (values.size < near.shape[1]),
    )


def _draw_rings(page: Page) -> None:
    page.axes.plot(0, 0, "+", color="black", markersize=11, path_effects=HALO, zorder=7)
    for km in _RINGS:
        page.axes.add_patch(Circle((0, 0), km * 1000, fill=False, linewidth=0.6, path_effects=HALO, zorder=7))
        box = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}
        page.axes.text(0, km * 1000, f"{km} km", size=7, ha="center", va="center", bbox=box, zorder=8)


def _draw_cross_section(page: Page, core: WarmCore, attrs: Attributes) -> None:
    from matplotlib.colors import ListedColormap

    scale, panel = scale_for(attrs), page.panel
    assert scale
    assert panel
    east = np.linspace(-HALF_WIDTH, HALF_WIDTH, 281)
    section = np.ma.masked_invalid(core.anomalies.at(east, 0 * east))
    panel.set_facecolor("#c8ccd1")
    panel.fill_between(
        east / 1000, core.pressures[0], core.pressures[-1], facecolor="none", edgecolor="white", hatch="////", zorder=0
    )
    if len(core.pressures) > 1 and section.count():
        levels = np.arange(scale.low, scale.high + 0.1, 0.25)
        panel.contourf(east / 1000, core.pressures, section, levels, cmap=ListedColormap(scale.colours), extend="both")
        lines = panel.contour(
            east / 1000, core.pressures, section, [-4, -2, 2, 4, 6, 8, 12], colors="black", linewidths=0.5
        )
        panel.clabel(lines, fontsize=8, fmt="%+g K")
    panel.set(yscale="log", ylim=(core.pressures[0], core.pressures[-1]), xlim=east[[0, -1]] / 1000, ylabel="about hPa")
    panel.set_yticks(core.pressures, list(map(str, core.pressures)))
    panel.minorticks_off()
    panel.tick_params(labelsize=9)
    panel.set_title("west to east through the centre (km)", size=10, pad=3)
