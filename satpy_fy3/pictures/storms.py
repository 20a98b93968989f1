"""A storm in one pass: a close, smooth view with its centre, range rings and extreme value."""

from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from matplotlib.patches import Circle

from satpy_fy3.aliases import Attributes
from satpy_fy3.composites.scales import SHOWN_UNITS, scale_for
from satpy_fy3.formats.stations import place_name
from satpy_fy3.gridding.variables import GridVariable
from satpy_fy3.outputs.atomic import replacing
from satpy_fy3.passes.cutouts import HALF_WIDTH, Cutout, cut_out, storm_area
from satpy_fy3.passes.storms import NEAR, StormPass
from satpy_fy3.passes.warm_core import SURROUNDINGS, WarmCore, warm_core
from satpy_fy3.pictures.basemap import HALO
from satpy_fy3.pictures.drawing import Folder
from satpy_fy3.pictures.maps import draw_field, title_of
from satpy_fy3.pictures.page import Page, source_tags, with_units
from satpy_fy3.pictures.winds import WIND_BANDS, with_direction
from satpy_fy3.products.metadata import granule_attributes

_RINGS = (100, 300, 500)  # km
_AGAINST_SURROUNDINGS = {
    "long_name": "warm core near 250 hPa (54.94 GHz)",
    "comment": "Limb-adjusted empirically, less the median {:g} to {:g} km from the centre.".format(
        *np.divide(SURROUNDINGS, 1000)
    ),
}


@dataclass(frozen=True)
class StormView:
    reader: str
    storm_pass: StormPass
    variable: GridVariable
    cutout: Cutout
    core: WarmCore | None = None

    @classmethod
    def of(cls, reader: str, storm_pass: StormPass, variable: GridVariable) -> "StormView":
        if variable.name == "warm_core" and any(map(variable.is_in, storm_pass.granules)):
            core = warm_core(reader, storm_pass)
            return cls(reader, storm_pass, variable, core.mapped, core)
        variable = with_direction(reader, storm_pass.granules, variable)
        return cls(reader, storm_pass, variable, cut_out(storm_pass, variable))

    def write(self, folder: Folder) -> Path:
        array, centre = self._array(), self.storm_pass.centre
        attrs, knots = array.attrs, centre.wind_at(self.storm_pass.seconds) / SHOWN_UNITS["kt"]
        storm = centre.name + f", {knots:.0f} kt" * bool(np.isfinite(knots))
        details = [f"centre {place_name(*np.round(self.storm_pass.place, 1).tolist())}", self._extreme(attrs)]
        page = Page(
            attrs["area"],
            attrs,
            f"{storm}: {title_of(attrs)}",
            ", ".join(filter(None, details)),
            4.2 if self.core else 0,
        )
        draw_field(page, array, [f"Rings are {', '.join(map(str, _RINGS))} km from the centre."])
        _draw_rings(page)
        if self.core:
            _draw_cross_section(page, self.core, attrs)
        words = (
            centre.name[:60],
            f"{self.storm_pass.time:%Y%m%d_%H%M%S}",
            attrs["platform_name"],
            attrs["sensor"],
            attrs["name"],
        )
        path = folder.new_path(self.reader, "png", *words)
        with replacing(path) as partial:
            page.save(partial, {"Title": storm, "Description": ", ".join(filter(None, details)), **source_tags(attrs)})
        return path

    def _array(self) -> xr.DataArray:
        area, bands, time = storm_area(self.storm_pass), self.variable.bands, self.storm_pass.time
        x, y = area.get_proj_coords()
        values = self.cutout.at(x, y, smooth=self.variable.kind not in ("class", "angle"))
        if bands == WIND_BANDS:
            values[1:] = self.cutout.at(x, y, smooth=False)[1:]
        attrs = {
            **self.variable.attrs,
            **granule_attributes(self.storm_pass.granules),
            **(_AGAINST_SURROUNDINGS if self.core else {}),
        }
        attrs |= {"name": self.variable.name, "area": area, "start_time": time, "end_time": time}
        array = xr.DataArray(da.from_array(values, name=False), dims=("bands", "y", "x"), attrs=attrs)
        return array.assign_coords(bands=list(bands)) if bands else array[0]

    def _extreme(self, attrs: Attributes) -> str:
        """Go by the samples, not by the map."""
        values, within = self.cutout.near_values[0], f"within {NEAR / 1000:g} km"
        if self.core:
            return f"peak {values.max():+.1f} K {within}"
        if attrs.get("units") == "K":
            band = attrs["band_labels"][0].removesuffix(" (K)") + " " if "band_labels" in attrs else ""
            return f"lowest {band}{values.min():.0f} K {within}"
        scale = scale_for(attrs)
        if self.variable.kind in ("class", "angle") or self.variable.bands not in ((), WIND_BANDS) or not scale:
            return ""
        return (
            f"peak {with_units(f'{values.max() / scale.unit:.3g}', scale.shown_in or attrs.get('units', '1'))} {within}"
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
