"""The page round a picture: title, time, colour bars and the notice on synthetic data."""

import io
import textwrap
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Entries
from satpy_fy3.composites.scales import Scale
from satpy_fy3.errors import printable
from satpy_fy3.outputs.atomic import atomic_write, file_stem
from satpy_fy3.pictures.fonts import fit_fonts
from satpy_fy3.swaths.variables import how_it_was_made

_SENSOR_NAMES = {"windrad": "WindRAD"}
_UNIT_NAMES = {
    "m s-1": "m/s",
    "mm h-1": "mm/h",
    "kg m-2": "kg/m²",
    "kt": "knots",
    "m-3": "m⁻³",
    "degree": "degrees",
    "degC": "°C",
    "1": "",
}
# Inches: the margins, and the most room that a map gets.
_SIDE, _ABOVE, _BELOW = 0.7, 1.0, 1.7
_MAP_ROOM = (11.5, 8.5)
_MIN_WIDTH = 9.0
_PLOT, _PLOT_ROOM = 3.0, 4.2  # the side of a plot above the map, without and with its labels
_CAPTION_SIZES = ((9, 3), (7.5, 4), (6, 5))  # in points, with the lines that fit
_LONGEST_EXPRESSION = 240  # characters in a caption


class _ShownFigure(Figure):
    """A figure that a notebook shows, although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


class Page:
    """A figure with a panel for a map of the area, and room for colour bars beneath it."""

    def __init__(
        self, area: AreaDefinition, attrs: Entries, title: str, details: str = "", panel: float = 0, row: int = 0
    ) -> None:
        """Lay out the page. `panel` is the width in inches of a second panel, on the left.

        `row` is a number of plots that stand side by side above the map.
        """
        left, bottom, right, top = area.area_extent
        aspect = abs((right - left) / (top - bottom))
        height = min(_MAP_ROOM[1] / 2 if row else _MAP_ROOM[1], (_MAP_ROOM[0] - panel / 2) / aspect)
        beside = panel + _SIDE if panel else 0
        width = max(height * aspect + 2 * _SIDE + beside, _MIN_WIDTH, row * _PLOT_ROOM)
        self._size = width, height + _ABOVE + _BELOW + (_PLOT_ROOM if row else 0)
        self.figure = _ShownFigure(self._size, dpi=130, facecolor="white")
        self.axes = self._add_axes((self._size[0] - height * aspect + beside) / 2, _BELOW, height * aspect, height)
        self.panel = self._add_axes(_SIDE, _BELOW, panel, height) if panel else None
        self.row = [self._plot(number, row, _BELOW + height) for number in range(row)]
        self._how_it_was_made = _as_sentences(attrs)
        sensor = _SENSOR_NAMES.get(attrs["sensor"], attrs["sensor"].upper())
        heading = attrs.get("own_title") or f"{attrs['platform_name']} {sensor}: {title}".strip()
        size = min(14, 112 * (self._size[0] - _SIDE) / len(heading.encode("gb18030", "replace")))  # Chinese is wider.
        self._text(_SIDE, self._size[1] - 0.42, heading, size=size, weight="bold")
        self._text(_SIDE, self._size[1] - 0.72, ", ".join(filter(None, [_time_span(attrs), details])), size=10.5)
        credit = "Coastlines: GSHHG" if attrs.get("source") == "synthetic" else "Data: NSMC. Coastlines: GSHHG"
        self._text(self._size[0] - 0.1, 0.05, credit, size=7, ha="right", color="#666666")
        if attrs.get("source") == "synthetic":
            notice = self.axes.annotate("SYNTHETIC DATA", (1, 1), (-6, -6), "axes fraction", "offset points")
            notice.set(size=10, weight="bold", color="white", ha="right", va="top", zorder=9)
            notice.set_bbox({"facecolor": "#b00020", "pad": 3, "linewidth": 0})

    def split_panel(self) -> Axes:
        """Shrink the side panel to its lower part, and return new axes above it."""
        assert self.panel
        left, bottom, width, height = self.panel.get_position().bounds
        self.panel.set_position((left, bottom, width, 0.36 * height))
        return self.figure.add_axes((left, bottom + 0.52 * height, width, 0.48 * height))

    def caption(self, text: str) -> None:
        """Write a caption, after any expression and condition. A long one gets smaller letters, so that it fits."""
        text = " ".join([*self._how_it_was_made, text])
        for size, most_lines in _CAPTION_SIZES:
            lines = textwrap.wrap(text, int((self._size[0] - 2 * _SIDE - 0.6) * 135 / size))
            if len(lines) <= most_lines:
                break
        self._text(_SIDE, 0.2, "\n".join(lines), size=size, color="#333333", va="bottom")

    def colour_bar(self, scale: Scale, label: str, place: int = 0, of: int = 1) -> None:
        room = min(self._size[0] - 2 * _SIDE, 6.5 if of == 1 else 10.5)
        width = (room - 0.5 * (of - 1)) / of
        axes = self._add_axes((self._size[0] - room) / 2 + place * (width + 0.5), _BELOW - 0.55, width, 0.15)
        limits = Normalize(scale.shown(scale.low), scale.shown(scale.high))
        bar = self.figure.colorbar(
            ScalarMappable(limits, ListedColormap(scale.colours)), axes, orientation="horizontal"
        )
        axes.tick_params(labelsize=9)
        bar.set_ticks(list(scale.breaks) or MaxNLocator(10 if of == 1 else 5, steps=[1, 2, 5, 10]))
        bar.set_label(label, size=10, parse_math=False)

    def legend(self, scale: Scale, present: Collection[float]) -> None:
        """Name the classes that the picture has."""
        patches = [
            Patch(facecolor=colour, edgecolor="black", linewidth=0.4, label=name.replace("_", " "))
            for (value, name), colour in zip(scale.classes.items(), scale.colours, strict=True)
            if value in present
        ]
        columns = max(3, -(-len(patches) // 4))
        anchor = 0.5, (_BELOW - 0.3) / self._size[1]
        self.figure.legend(
            handles=patches, loc="upper center", bbox_to_anchor=anchor, ncols=columns, fontsize=8, frameon=False
        )

    def finished(self) -> Figure:
        fit_fonts(self.figure)
        return self.figure

    def _plot(self, number: int, count: int, above: float) -> Axes:
        left = (self._size[0] - count * _PLOT_ROOM) / 2 + number * _PLOT_ROOM
        margin = _PLOT_ROOM - _PLOT
        return self._add_axes(left + 0.8 * margin, above + 0.9 * margin, _PLOT, _PLOT)

    def _add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self._size
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))

    def _text(self, x: float, y: float, text: str, **settings: str | float) -> None:
        self.figure.text(x / self._size[0], y / self._size[1], printable_lines(text), parse_math=False).set(**settings)


def label_of(attrs: Entries, shown_in: str = "") -> str:
    name, units = attrs["long_name"], shown_in or attrs.get("units", "1")
    if not (units := _UNIT_NAMES.get(units, units)):
        return name
    return f"{name}, in {units}" if name.endswith(")") else f"{name} ({units})"


def with_units(number: str, units: str) -> str:
    return f"{number} {_UNIT_NAMES.get(units, units)}".strip()


def source_tags(attrs: Entries) -> dict[str, str]:
    tags = {"source": "synthetic data"} if attrs.get("source") == "synthetic" else {}
    return tags | how_it_was_made(attrs)


def _as_sentences(attrs: Entries) -> list[str]:
    forms = {"expression": "The values are {}.", "where": "Only samples where {} are used."}
    return [
        forms[key].format(textwrap.shorten(text, _LONGEST_EXPRESSION, placeholder=" ..."))
        for key, text in how_it_was_made(attrs).items()
    ]


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.splitlines()))


def _time_span(attrs: Entries) -> str:
    start, end = (f"{attrs[key]:%Y-%m-%d %H:%M}" for key in ("start_time", "end_time"))
    if (start[11:], f"{attrs['end_time']:%H:%M:%S}") == ("00:00", "23:59:59"):
        return " to ".join(dict.fromkeys([start[:10], end[:10]])) + " UTC"
    return f"{start} UTC" if start == end else f"{start} to {end.removeprefix(start[:11])} UTC"


def save_figure(figure: Figure, path: Path, metadata: Mapping[str, str] | None = None) -> None:
    with atomic_write(path) as partial:
        write_png(figure, partial, metadata or {})


def write_png(figure: Figure, path: Path, metadata: Mapping[str, str]) -> None:
    with style.context("default"):
        figure.savefig(path, format="png", metadata=dict(metadata), pil_kwargs={"compress_level": 3})


class PictureFolder:
    """The folder of a run's pictures. It keeps names apart, because two products can lead to the same name."""

    def __init__(self, path: Path, callback: Callable[[Path], None] | None) -> None:
        self._path, self._taken, self._callback = path, set[str](), callback
        self.written: list[Path] = []

    def announce(self, path: Path) -> None:
        self.written.append(path)
        if self._callback:
            self._callback(path)

    def new_path(self, reader: str, kind: str, *words: object) -> Path:
        names = (f"{file_stem(*words, *more)}.{kind}" for more in ([], *([reader, n] for n in range(len(self._taken)))))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return self._path / name
