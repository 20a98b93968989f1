"""`satpy_fy3.draw_matches`"""

import numpy as np
import pandas as pd
from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from pyresample.geometry import AreaDefinition

from satpy_fy3.composites.scales import Scale
from satpy_fy3.errors import NoDataError
from satpy_fy3.geography.areas import projection
from satpy_fy3.geography.fitting import fitting_area
from satpy_fy3.matchups.statistics import match_statistics
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of

_MOST_DOTS = 3000
_CELLS = 300  # along the map's longer side, when there are too many pairs for dots
_PANEL = 4.2  # inches


@style.context("default")
def draw_matches(pairs: pd.DataFrame) -> Figure:
    """Draw matched pairs as a density scatter plot, beside a map of their differences.

    Args:
        pairs: What `match` returns, or some of its rows.

    Returns:
        The figure that `satpy-fy3 match` writes.

    Examples:
        >>> draw_matches(pairs[pairs["node"] == "ascending"]).savefig("ascending.png")  # doctest: +SKIP
    """
    if pairs.empty:
        raise NoDataError("There is no pair to draw.")
    attrs = {"sensor": "", "long_name": "value", "reference": "reference", **pairs.attrs}
    attrs |= {"platform_name": "+".join(sorted(pairs["platform"].unique()))}
    attrs |= {"start_time": pairs["time"].min(), "end_time": pairs["time"].max()}
    lons, lats, differences = (pairs[name].to_numpy(float) for name in ("longitude", "latitude", "difference"))
    area = fitting_area(lons, lats, 10_000)
    summary = "{count:,.0f} pairs, bias {bias:+.3g}, std {std:.3g}, RMSE {rmse:.3g}, r {correlation:.3f}"
    title = f"{attrs.get('dataset', 'value')} against {attrs['reference']}"
    page = Page(area, attrs, title, summary.format_map(match_statistics(pairs).iloc[0]), _PANEL)
    limit = float(np.quantile(abs(differences), 0.98)) or 1
    scale = Scale(-limit, limit, colormaps["RdBu_r"](np.linspace(0, 1, 255))[:, :3], {})
    _draw_differences(page.axes, area, *projection(area)(lons, lats), differences, scale)
    page.colour_bar(scale, label_of({**attrs, "long_name": "FY-3 minus the reference"}))
    assert page.panel
    _draw_density(page.panel, pairs, label_of(attrs))
    page.caption(
        "On the left, brighter colours are more pairs, and the line marks equal values."
        + " The map shows the mean difference in each cell." * (len(pairs) > _MOST_DOTS)
    )
    return page.finished()


def _draw_differences(
    axes: Axes, area: AreaDefinition, x: np.ndarray, y: np.ndarray, differences: np.ndarray, scale: Scale
) -> None:
    if x.size <= _MOST_DOTS:
        axes.scatter(x, y, 30, scale.rgba(differences) / 255, edgecolors="black", linewidths=0.4, zorder=5)
        draw_basemap(axes, area)
        return
    left, bottom, right, top = area.area_extent
    cells = {
        "bins": [max(2, _CELLS * size // max(area.shape)) for size in area.shape],
        "range": [(bottom, top), (left, right)],
    }
    sums, counts = (np.histogram2d(y, x, weights=weights, **cells)[0][::-1] for weights in (differences, None))  # type: ignore[call-overload]
    draw_basemap(axes, area, scale.rgba(sums / np.where(counts, counts, np.nan)))


def _draw_density(axes: Axes, pairs: pd.DataFrame, label: str) -> None:
    both = pairs[["reference", "value"]].to_numpy(float)
    margin = 0.03 * np.ptp(both) or 1
    ends = both.min() - margin, both.max() + margin
    counts = np.histogram2d(both[:, 0], both[:, 1], bins=int(np.clip(np.sqrt(len(both)), 30, 100)), range=[ends, ends])[
        0
    ].T
    axes.imshow(
        counts,
        "viridis",
        LogNorm(1, max(2, counts.max())),
        origin="lower",
        extent=(*ends, *ends),
        interpolation="nearest",
    )
    axes.axline((ends[0], ends[0]), slope=1, color="black", linewidth=0.7)
    axes.set_title(label, size=9, parse_math=False, wrap=True)
    axes.set(xlabel="reference", ylabel="FY-3", anchor="C")
    axes.tick_params(labelsize=9)
