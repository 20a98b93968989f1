"""A storm in one pass: a close, smooth view with its centre, range rings and extreme value."""

from collections.abc import Callable, Sequence
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from matplotlib.patches import Circle

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.ancillary.parsing import as_window
from satpy_fy3.ancillary.stations import place_name
from satpy_fy3.arguments import Time
from satpy_fy3.catalogue.finding import Filenames, Names, find_files
from satpy_fy3.composites.scales import SHOWN_UNITS, scale_for
from satpy_fy3.errors import FormatError
from satpy_fy3.granules.granule import ReaderOptions, granule_attributes
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.passes.centre import Centre
from satpy_fy3.passes.cutouts import HALF_WIDTH, storm_area
from satpy_fy3.passes.storm_views import StormSearch, StormView
from satpy_fy3.passes.storms import NEAR
from satpy_fy3.passes.warm_core import SURROUNDINGS, WarmCore
from satpy_fy3.pictures.basemap import HALO
from satpy_fy3.pictures.drawing import PictureFolder
from satpy_fy3.pictures.maps import draw_field, title_of
from satpy_fy3.pictures.page import Page, source_tags, with_units
from satpy_fy3.sampling.subjects import WIND_BANDS

_RINGS = (100, 300, 500)  # km
_AGAINST_SURROUNDINGS = {
    "long_name": "warm core near 250 hPa (54.94 GHz)",
    "comment": "Limb-adjusted empirically, minus the median {:g} to {:g} km from the centre.".format(
        *np.divide(SURROUNDINGS, 1000)
    ),
}


def write_storm_pictures(
    filenames: Filenames,
    centre: Centre,
    output: Path,
    callback: Callable[[Path], None],
    *,
    datasets: Sequence[str] = (),
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Sequence[Filename] = (),
) -> tuple[list[Path], list[FormatError]]:
    """Draw every pass over a storm. Return the pictures, and the errors of the files that were left out."""
    found, options = find_files(filenames, reader, satellite), ReaderOptions(wind_background=wind_background)
    search = StormSearch(found, centre, as_window(start_time, end_time), datasets, resolution, options)
    folder, paths = PictureFolder(output), []
    for view in (view for views in search.passes() for view in views):
        paths.append(_write_picture(view, folder))
        callback(paths[-1])
    return paths, search.errors


def _write_picture(view: StormView, folder: PictureFolder) -> Path:
    array, centre = _array(view), view.storm_pass.centre
    attrs, knots = array.attrs, centre.wind_at(view.storm_pass.seconds) / SHOWN_UNITS["kt"]
    storm = centre.name + f", {knots:.0f} kt" * bool(np.isfinite(knots))
    details = [f"centre {place_name(*np.round(view.storm_pass.place, 1).tolist())}", _extreme(view, attrs)]
    page = Page(
        attrs["area"],
        attrs,
        f"{storm}: {title_of(attrs)}",
        ", ".join(filter(None, details)),
        4.2 if view.core else 0,
    )
    draw_field(page, array, [f"Rings are {', '.join(map(str, _RINGS))} km from the centre."])
    _draw_rings(page)
    if view.core:
        _draw_cross_section(page, view.core, attrs)
    words = (
        centre.name[:60],
        f"{view.storm_pass.time:%Y%m%d_%H%M%S}",
        attrs["platform_name"],
        attrs["sensor"],
        attrs["name"],
    )
    path = folder.new_path(view.reader, "png", *words)
    with atomic_write(path) as partial:
        page.save(partial, {"Title": storm, "Description": ", ".join(filter(None, details)), **source_tags(attrs)})
    return path


def _array(view: StormView) -> xr.DataArray:
    area, bands, time = storm_area(view.storm_pass), view.variable.bands, view.storm_pass.time
    x, y = area.get_proj_coords()
    values = view.cutout.at(x, y, smooth=view.variable.kind not in ("class", "angle"))
    if bands == WIND_BANDS:
        values[1:] = view.cutout.at(x, y, smooth=False)[1:]
    attrs = {
        **view.variable.attrs,
        **granule_attributes(view.storm_pass.granules),
        **(_AGAINST_SURROUNDINGS if view.core else {}),
    }
    attrs |= {"name": view.variable.name, "area": area, "start_time": time, "end_time": time}
    array = xr.DataArray(da.from_array(values, name=False), dims=("bands", "y", "x"), attrs=attrs)
    return array.assign_coords(bands=list(bands)) if bands else array[0]


def _extreme(view: StormView, attrs: Attributes) -> str:
    """Describe the extreme value near the centre. It is taken from the samples and not from the smoothed map."""
    values, within = view.cutout.near_values[0], f"within {NEAR / 1000:g} km"
    if view.core:
        return f"peak {values.max():+.1f} K {within}"
    if attrs.get("units") == "K":
        band = attrs["band_labels"][0].removesuffix(" (K)") + " " if "band_labels" in attrs else ""
        return f"lowest {band}{values.min():.0f} K {within}"
    scale = scale_for(attrs)
    if view.variable.kind in ("class", "angle") or view.variable.bands not in ((), WIND_BANDS) or not scale:
        return ""
    return f"peak {with_units(f'{values.max() / scale.unit:.3g}', scale.shown_in or attrs.get('units', '1'))} {within}"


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
