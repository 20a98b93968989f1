"""What every map has: land and sea beneath, coastlines and a graticule above."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from PIL import Image, ImageDraw
from pyresample.geometry import AreaDefinition

from satpy_fy3.geography import gshhg
from satpy_fy3.geography.areas import projection, true_lonlats

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

_UNOBSERVED = np.array([[255, 255, 255], [200, 204, 209], [172, 166, 153]], np.uint8)  # space, sea and land
_HATCH_SPACING = 0.07  # inches
HALO: list[patheffects.AbstractPathEffect] = [patheffects.withStroke(linewidth=1.4, foreground="white", alpha=0.75)]


class _Backdrop(Artist):
    """The layers of a map, which are blended at the panel's size in pixels. Matplotlib is slow at that."""

    def __init__(self, surface: np.ndarray, field: np.ndarray | None, observed: np.ndarray | None) -> None:
        super().__init__()
        self._surface, self._field, self._observed = surface, field, observed

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        zoom = renderer.get_image_magnification()
        size = round(self.axes.bbox.width * zoom), round(self.axes.bbox.height * zoom)
        pixels = np.asarray(self._blended(size, max(4, round(_HATCH_SPACING * zoom * self.axes.figure.dpi))))
        left, bottom = (round(each * zoom) / zoom for each in self.axes.bbox.min)
        renderer.draw_image(renderer.new_gc(), left, bottom, pixels[::-1].copy())

    def _blended(self, size: tuple[int, int], spacing: int) -> Image.Image:
        image = Image.fromarray(self._surface).resize(size, Image.Resampling.NEAREST)
        if self._field is None:
            return image.convert("RGBA")
        plain, lines = image.copy(), ImageDraw.Draw(image)
        for start in range(0, sum(size), spacing):  # a pattern, since every plain colour is near some value's
            lines.line([(start, 0), (0, start)], fill="white", width=max(1, spacing // 9))
        if self._observed is not None:
            image.paste(
                Image.eval(plain, lambda level: level * 3 // 4), mask=Image.fromarray(self._observed).resize(size)
            )
        top = Image.fromarray(np.ascontiguousarray(self._field))
        top = top.resize(size, Image.Resampling.NEAREST if top.width < size[0] / 3 else Image.Resampling.HAMMING)
        image.paste(top, mask=top)
        return image.convert("RGBA")


def draw_basemap(
    axes: Axes, area: AreaDefinition, field: np.ndarray | None = None, observed: np.ndarray | None = None
) -> None:
    """Draw land, sea, coastlines and a graticule.

    `field` is RGBA bytes. Where it is transparent the map is hatched, or darkened if that place was `observed`.
    """
    left, bottom, right, top = area.area_extent
    sample = area.copy(height=600 * area.height // max(area.shape) + 1, width=600 * area.width // max(area.shape) + 1)
    lons, lats = true_lonlats(sample)
    on_earth = np.isfinite(lons) & np.isfinite(lats)
    surface = _UNOBSERVED[on_earth * (1 + (gshhg.surface_type(lons, lats) != gshhg.SEA))]
    axes.add_artist(_Backdrop(surface, field, observed))
    shores = gshhg.coastlines(detailed=bool(np.ptp(lats[on_earth]) < 40))
    in_reach = (shores[:, 1] > lats[on_earth].min() - 5) & (shores[:, 1] < lats[on_earth].max() + 5)
    shores = np.where(in_reach[:, None], shores, np.nan)[in_reach | np.roll(in_reach, 1)]
    axes.plot(*projected_line(area, *shores.T), color="#1a1a1a", linewidth=0.5, path_effects=HALO, zorder=3)
    _draw_graticule(axes, area, lons[on_earth], lats[on_earth])
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def draw_regions(axes: Axes, area: AreaDefinition, regions: "Regions") -> None:
    import shapely

    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(regions.shapes)), 0.2)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    on_seam = abs(points[:, 0]) == 180  # where a region was cut, and has no border
    points = np.insert(points, np.flatnonzero((np.diff(ring) > 0) | (on_seam[1:] & on_seam[:-1])) + 1, np.nan, axis=0)
    halo = [patheffects.withStroke(linewidth=2.6, foreground="white")]
    axes.plot(
        *projected_line(area, *points.T),
        color="black",
        linewidth=1.2,
        path_effects=halo,
        zorder=6,
        scalex=False,
        scaley=False,
    )


def extent_of(area: AreaDefinition) -> tuple[float, float, float, float]:
    left, bottom, right, top = area.area_extent
    return left, right, bottom, top


def projected_line(area: AreaDefinition, lons: np.ndarray, lats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Project a line, and break it where it leaps across the map or strays far from it."""
    x, y = (np.array(values, float) for values in projection(area)(lons, lats))
    left, bottom, right, top = area.area_extent
    size = max(abs(right - left), abs(top - bottom))
    near = (abs(x - (left + right) / 2) < 5 * size) & (abs(y - (bottom + top) / 2) < 5 * size)
    x, y = np.where(near, x, np.nan), np.where(near, y, np.nan)
    leaps = np.flatnonzero(np.hypot(np.diff(x), np.diff(y)) > size / 2) + 1
    return np.insert(x, leaps, np.nan), np.insert(y, leaps, np.nan)


def _draw_graticule(axes: Axes, area: AreaDefinition, lons: np.ndarray, lats: np.ndarray) -> None:
    span = min(np.ptp((lons + 180) % 360), np.ptp(lons % 360))
    lon_step, lat_step = (_round_step(degrees) for degrees in (span, np.ptp(lats)))
    along_lat = np.linspace(max(lats.min() - 1, -90), min(lats.max() + 1, 90), 400)
    along_lon = np.linspace(-180, 180, 1441)
    meridians = {
        _label(lon, "EW"): projected_line(area, np.full(400, lon), along_lat)
        for lon in np.arange(-180, 180, lon_step)
        if span > 180 or abs((lon - lons[lons.size // 2] + 180) % 360 - 180) <= span
    }
    first = np.ceil(lats.min() / lat_step) * lat_step
    parallels = {
        _label(lat, "NS"): projected_line(area, along_lon, np.full(along_lon.size, lat))
        for lat in np.arange(first, lats.max(), lat_step)
        if abs(lat) < 90
    }
    lines = [np.append(line, [[np.nan]] * 2, axis=1) for line in (*meridians.values(), *parallels.values())]
    x, y = np.concatenate([np.empty((2, 0)), *lines], axis=1)
    axes.plot(x, y, color="white", linewidth=0.5, alpha=0.7, zorder=3)
    axes.plot(x, y, color="#333333", linewidth=0.5, linestyle=(0, (4, 4)), zorder=3)
    left, bottom, right, top = area.area_extent
    _tick_crossings(axes.set_xticks, abs(right - left), {label: (x, y - bottom) for label, (x, y) in meridians.items()})
    crossing = _tick_crossings(
        axes.set_yticks, abs(top - bottom), {label: (y, x - left) for label, (x, y) in parallels.items()}
    )
    for label in parallels.keys() - crossing:
        _label_inside(axes, area, label, *parallels[label])
    axes.tick_params(labelsize=9, length=2)


def _tick_crossings(
    set_ticks: Callable[[list[float], list[str]], object],
    length: float,
    lines: dict[str, tuple[np.ndarray, np.ndarray]],
) -> set[str]:
    """Label lines where they meet an edge. Each is given as places along that edge, and distances from it."""
    ticks = []
    for label, (along, away) in lines.items():
        outside, inside = away <= 0, away > 0
        meets = np.append((outside[:-1] & inside[1:]) | (inside[:-1] & outside[1:]), False)
        # On a map of the whole globe, a line ends at the edge and does not cross it.
        nearest = np.nan_to_num(abs(away), nan=np.inf).argmin()
        if not meets.any() and inside.any() and abs(away[nearest]) < 2e-3 * np.nanmax(away):
            meets[nearest] = True
        ticks += [(along[index], label) for index in np.flatnonzero(meets)]
    places = np.array([place for place, _ in ticks])
    ticks = [(place, label) for place, label in ticks if np.sum(abs(places - place) < length / 40) == 1]  # not a crowd
    set_ticks([place for place, _ in ticks], [label for _, label in ticks])
    return {label for _, label in ticks}


def _label_inside(axes: Axes, area: AreaDefinition, label: str, x: np.ndarray, y: np.ndarray) -> None:
    """Label a parallel that meets no edge, such as one round the pole, at its top."""
    left, right, bottom, top = extent_of(area)
    inside = np.flatnonzero((x > left) & (x < right) & (y > bottom) & (y < top - 0.02 * (top - bottom)))
    if inside.size:
        highest = inside[y[inside].argmax()]
        box = {"facecolor": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
        axes.text(x[highest], y[highest], label, size=8, ha="center", va="center", bbox=box, clip_on=True, zorder=4)


def _round_step(span: float) -> float:
    return next((step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20) if step >= span / 8), 30)


def _label(degrees: float, letters: str) -> str:
    degrees = round(degrees, 6)
    return f"{abs(degrees):g}°" + ("" if degrees % 180 == 0 else letters[bool(degrees < 0)])
