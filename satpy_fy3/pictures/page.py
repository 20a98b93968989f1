"""The page round a picture: title, time, colour bars and the notice on synthetic data."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Entries
from satpy_fy3.composites.scales import Scale

_SENSOR_NAMES = {"windrad": "WindRAD"}
_UNIT_NAMES = {"m s-1": "m/s", "m-3": "m⁻³", "degree": "degrees", "1": ""}
# Inches: the margins, and the most room that a map gets.
_SIDE, _ABOVE, _BELOW = 0.7, 1.0, 1.45
_MAP_ROOM = (11.5, 8.5)
_LEAST_WIDTH = 9.0


class Page:
    """A figure with a panel for a map of the area, and room for colour bars beneath it."""

    def __init__(self, area: AreaDefinition, attrs: Entries, title: str, details: str = "", panel: float = 0) -> None:
        """`panel` is the width in inches of a second panel, on the left."""
        left, bottom, right, top = area.area_extent
        aspect = abs((right - left) / (top - bottom))
        height = min(_MAP_ROOM[1], (_MAP_ROOM[0] - panel / 2) / aspect)
        beside = panel + _SIDE if panel else 0
        self._size = max(height * aspect + 2 * _SIDE + beside, _LEAST_WIDTH), height + _ABOVE + _BELOW
        self.figure = Figure(self._size, dpi=130, facecolor="white")
        self.axes = self._add_axes((self._size[0] - height * aspect + beside) / 2, _BELOW, height * aspect, height)
        self.panel = self._add_axes(_SIDE, _BELOW, panel, height) if panel else None
        sensor = _SENSOR_NAMES.get(attrs["sensor"], attrs["sensor"].upper())
        self._text(_SIDE, self._size[1] - 0.42, f"{attrs['platform_name']} {sensor}: {title}", size=14, weight="bold")
        self._text(_SIDE, self._size[1] - 0.72, ", ".join(filter(None, [_time_span(attrs), details])), size=10.5)
        self._text(self._size[0] - 0.1, 0.08, "Coastlines: GSHHG", size=7, ha="right", color="#666666")
        if attrs.get("source") == "synthetic":
            box = {"facecolor": "#b00020", "pad": 3, "linewidth": 0}
            style: dict[str, Any] = {
                "size": 10,
                "weight": "bold",
                "color": "white",
                "ha": "right",
                "va": "top",
                "bbox": box,
            }
            self.axes.annotate("SYNTHETIC DATA", (1, 1), (-6, -6), "axes fraction", "offset points", zorder=9, **style)

    def caption(self, text: str) -> None:
        wrapped = textwrap.fill(text, int((self._size[0] - 2 * _SIDE - 0.6) * 15))
        self._text(_SIDE, 0.1, wrapped, size=9, color="#333333", va="bottom")

    def colour_bar(self, scale: Scale, label: str, place: int = 0, of: int = 1) -> None:
        room = min(self._size[0] - 2 * _SIDE, 6 if of == 1 and len(scale.classes) < 6 else 10.5)
        width = (room - 0.5 * (of - 1)) / of
        axes = self._add_axes((self._size[0] - room) / 2 + place * (width + 0.5), 0.88, width, 0.15)
        count = len(scale.classes)
        limits = Normalize(-0.5, count - 0.5) if count else Normalize(scale.low, scale.high)
        bar = self.figure.colorbar(
            ScalarMappable(limits, ListedColormap(scale.colours)), axes, orientation="horizontal"
        )
        axes.tick_params(labelsize=9)
        if count:
            names = [
                textwrap.fill(name.replace("_", " "), 10, break_long_words=False) for name in scale.classes.values()
            ]
            bar.set_ticks(range(count), labels=names, size=9 if count < 6 else 6)
        else:
            bar.set_ticks(MaxNLocator(10 if of == 1 else 5, steps=[1, 2, 5, 10]))
            bar.set_label(label, size=10, parse_math=False)

    def save(self, path: Path, metadata: Mapping[str, str] | None = None) -> None:
        self.figure.savefig(path, format="png", metadata=dict(metadata or {}))

    def _add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self._size
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(x / self._size[0], y / self._size[1], text, parse_math=False, **style)


def label_of(attrs: Entries) -> str:
    units = _UNIT_NAMES.get(attrs.get("units", "1"), attrs.get("units"))
    return f"{attrs['long_name']} ({units})" if units else attrs["long_name"]


def _time_span(attrs: Entries) -> str:
    start, end = attrs["start_time"], attrs["end_time"]
    return f"{start:%Y-%m-%d %H:%M} to {end:{'%H:%M' if start.date() == end.date() else '%Y-%m-%d %H:%M'}} UTC"
