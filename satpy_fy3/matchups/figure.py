"""`satpy_fy3.draw_matches`"""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes
from satpy_fy3.composites.scales import Scale
from satpy_fy3.errors import NoDataError, UsageError, printable
from satpy_fy3.geography.areas import projection
from satpy_fy3.geography.fitting import fitting_area
from satpy_fy3.matchups.statistics import match_statistics
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of, with_units
from satpy_fy3.swaths.averaging import AsVectors, Averaging

_MOST_DOTS = 3000
_CELLS = 300  # along the map's longer side, when there are too many pairs for dots
_FEWEST_FOR_A_MEAN = 5  # pairs
_GROUPS = 25  # along an axis, for the line of means
_LABEL_WIDTH = 44  # characters
_Limits = tuple[float, float]


@style.context("default")
def draw_matches(pairs: pd.DataFrame) -> Figure:
    """Draw one dataset's pairs against each other, and their differences by value, by scan position and on a map.

    Args:
        pairs: What `match` returns, or some of its rows. They must all be of one dataset.

    Returns:
        The figure that `satpy-fy3 match` writes.

    Examples:
        >>> draw_matches(pairs[pairs["node"] == "ascending"]).savefig("ascending.png")  # doctest: +SKIP
    """
    if pairs.empty:
        raise NoDataError("There is no pair to draw.")
    attrs = _description(pairs)
    lons = pairs["longitude"].to_numpy(float)
    lats = pairs["latitude"].to_numpy(float)
    area = fitting_area(lons, lats, 10_000)
    has_classes = pairs["difference"].isna().all()
    has_pixels = attrs.get("is_scanned", True) and "pixel" in pairs and pairs["pixel"].nunique() > 1
    plots = 1 if has_classes else 3 if has_pixels else 2
    title = f"{attrs['dataset']} against {attrs['reference']}"
    page = Page(area, attrs, title, _summary(pairs, attrs), row=plots)
    _draw_both_sides(page.row[0], pairs, attrs)
    if has_classes:
        unequal = (pairs["value"] != pairs["reference"]).to_numpy(float)
        scale = Scale(0, 1, colormaps["Oranges"](np.linspace(0, 1, 255))[:, :3], {})
        _draw_map(page.axes, area, lons, lats, unequal, Averaging(), scale)
        page.colour_bar(scale, "share of the pairs whose classes differ")
    else:
        _draw_differences(page, area, pairs, attrs)
    page.caption(_caption(len(pairs), has_classes))
    return page.finished()


def _description(pairs: pd.DataFrame) -> Attributes:
    names = list(map(str, pairs["dataset"].unique())) if "dataset" in pairs else [pairs.attrs.get("dataset", "value")]
    if len(names) > 1:
        raise UsageError(f"Draw one dataset at a time, as in pairs[pairs['dataset'] == {names[0]!r}].")
    return {
        **{"sensor": "", "long_name": names[0], "reference": "reference"},
        **pairs.attrs,
        **pairs.attrs.get("matched", {}).get(names[0], {}),
        "dataset": names[0],
        "platform_name": "+".join(sorted(pairs["platform"].unique())),
        "start_time": pairs["time"].min(),
        "end_time": pairs["time"].max(),
    }


def _summary(pairs: pd.DataFrame, attrs: Attributes) -> str:
    row = match_statistics(pairs).iloc[0]
    words = [f"{len(pairs):,} pair{'s' * (len(pairs) > 1)}"]
    if np.isnan(row["bias"]):
        return f"{words[0]}, of which {(pairs['value'] == pairs['reference']).mean():.0%} are equal"
    for name, number in (("bias", f"{row['bias']:+.3g}"), ("std", f"{row['std']:.3g}"), ("RMSE", f"{row['rmse']:.3g}")):
        words.append(f"{name} {with_units(number, attrs.get('units', '1'))}")
    if np.isfinite(row["correlation"]):
        words.append(f"r {row['correlation']:.3f}")
    return ", ".join(words)


def _caption(count: int, has_classes: bool) -> str:
    sentences = ["The black line marks equal values."]
    if not has_classes and count >= _GROUPS * _FEWEST_FOR_A_MEAN:
        sentences.append("The red lines are mean differences.")
    if count > _MOST_DOTS:
        sentences.append("In the plots, brighter colours are more pairs. The map shows the mean in each cell.")
    return " ".join(sentences)


def _draw_both_sides(axes: Axes, pairs: pd.DataFrame, attrs: Attributes) -> None:
    references = pairs["reference"].to_numpy(float)
    values = pairs["value"].to_numpy(float)
    limits = _limits(np.array([references.min(), references.max(), values.min(), values.max()]))
    _draw_points(axes, references, values, limits, limits)
    axes.axline((limits[0], limits[0]), (limits[1], limits[1]), color="black", linewidth=0.7)
    _label(axes, label_of({**attrs, "long_name": f"reference: {attrs['reference']}"}), _our_label(attrs))


def _draw_differences(page: Page, area: AreaDefinition, pairs: pd.DataFrame, attrs: Attributes) -> None:
    differences = pairs["difference"].to_numpy(float)
    cycle = attrs.get("cycle")
    averaging = AsVectors(-cycle / 2, cycle) if cycle else Averaging()
    label = label_of({**attrs, "long_name": "FY-3 minus the reference"})
    across = {_our_label(attrs): "value", "scan position (pixel, from 0)": "pixel"}
    for axes, (x_label, column) in zip(page.row[1:], across.items(), strict=False):
        x = pairs[column].to_numpy(float)
        _draw_points(axes, x, differences, _limits(x), _limits(np.append(differences, 0)), is_whole=column == "pixel")
        _draw_means(axes, x, differences, averaging)
        axes.axhline(0, color="black", linewidth=0.7)
        _label(axes, x_label, label)
    limit = float(np.quantile(abs(differences), 0.98)) or 1
    scale = Scale(-limit, limit, colormaps["RdBu_r"](np.linspace(0, 1, 255))[:, :3], {})
    lons, lats = pairs[["longitude", "latitude"]].to_numpy(float).T
    _draw_map(page.axes, area, lons, lats, differences, averaging, scale)
    page.colour_bar(scale, label)


def _our_label(attrs: Attributes) -> str:
    return label_of({**attrs, "long_name": f"{attrs['platform_name']}: {attrs['long_name']}"})


def _label(axes: Axes, x_label: str, y_label: str) -> None:
    for axis, label in ((axes.xaxis, x_label), (axes.yaxis, y_label)):
        lines = textwrap.wrap(printable(label), _LABEL_WIDTH)
        axis.set_label_text(
            "\n".join(lines if len(lines) <= 2 else [f"{lines[0]} ...", lines[-1]]), size=9, parse_math=False
        )
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(scilimits=(-3, 4), useOffset=False)


def _limits(values: np.ndarray) -> _Limits:
    margin = 0.04 * np.ptp(values) or 0.05 * abs(values[0]) or 1
    return values.min() - margin, values.max() + margin


def _draw_points(
    axes: Axes, x: np.ndarray, y: np.ndarray, x_limits: _Limits, y_limits: _Limits, is_whole: bool = False
) -> None:
    """Draw few pairs as points, and many as their density. `is_whole` says that x has only whole numbers."""
    if is_whole:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if x.size <= _MOST_DOTS:
        axes.scatter(x, y, 16 if x.size < 300 else 5, "#1f5fa8", alpha=0.7, linewidths=0)
    else:
        count = int(min(np.sqrt(x.size), 100))
        x_edges = np.arange(x.min() - 0.5, x.max() + 1) if is_whole else np.linspace(*x_limits, count + 1)
        counts = np.histogram2d(x, y, [x_edges, np.linspace(*y_limits, count + 1)])[0].T
        extent = (x_edges[0], x_edges[-1], *y_limits)
        norm = LogNorm(1, max(2, counts.max()))
        axes.imshow(counts, "viridis", norm, aspect="auto", origin="lower", extent=extent, interpolation="nearest")
    axes.set(xlim=x_limits, ylim=y_limits)


def _draw_means(axes: Axes, x: np.ndarray, differences: np.ndarray, averaging: Averaging) -> None:
    if x.size < _GROUPS * _FEWEST_FOR_A_MEAN:
        return
    groups = np.digitize(x, np.linspace(x.min(), x.max(), _GROUPS + 1)[1:-1])
    is_full = np.bincount(groups, minlength=_GROUPS) >= _FEWEST_FOR_A_MEAN
    middles = _means(groups, x, Averaging(), _GROUPS)[is_full]
    axes.plot(
        middles,
        _means(groups, differences, averaging, _GROUPS)[is_full],
        ".-",
        color="#d62728",
        linewidth=1.2,
        markersize=4,
    )


def _means(groups: np.ndarray, values: np.ndarray, averaging: Averaging, count: int) -> np.ndarray:
    sums = np.array([np.bincount(groups, each, count) for each in averaging.summable(values[None])])
    sizes = np.bincount(groups, minlength=count)
    return averaging.from_means(sums / np.where(sizes, sizes, np.nan))[0]


def _draw_map(
    axes: Axes,
    area: AreaDefinition,
    lons: np.ndarray,
    lats: np.ndarray,
    values: np.ndarray,
    averaging: Averaging,
    scale: Scale,
) -> None:
    x, y = projection(area)(lons, lats)
    if x.size <= _MOST_DOTS:
        axes.scatter(
            x, y, 30 if x.size < 300 else 10, scale.rgba(values) / 255, edgecolors="black", linewidths=0.3, zorder=5
        )
        draw_basemap(axes, area)
        return
    left, bottom, right, top = area.area_extent
    # A cell is no smaller than the samples, so that none between them stays empty.
    longest = min(_CELLS, max(area.shape) // 3, 2 * int(np.sqrt(x.size)))
    height, width = (max(2, longest * size // max(area.shape)) for size in area.shape)
    rows = np.digitize(y, np.linspace(top, bottom, height + 1)[1:-1])
    columns = np.digitize(x, np.linspace(left, right, width + 1)[1:-1])
    means = _means(rows * width + columns, values, averaging, height * width)
    draw_basemap(axes, area, scale.rgba(means.reshape(height, width)))
