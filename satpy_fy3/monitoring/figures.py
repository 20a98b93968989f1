"""The figures of the monitoring page. A problem is shown by its shape as well as by its colour."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.monitoring.baselines import Verdicts

_BLUE = "#0072b2"
_PALE_BLUE = "#b9d6ec"
_ORANGE = "#c85200"
_GREY = "#666666"
_WIDTH = 3.6  # inches, so that three figures fit across a page and one fits a telephone
_DPI = 120
_PANEL = 0.72  # inches
_TOP = 0.34  # inches, for the marks of problems
_BOTTOM = 0.42  # inches, for the times
_MOST_MARKERS = 100
_TITLES = {"noise": "noise (K)", "mean": "mean minus\nusual (K)", "missing": "missing (%)", "positions": "missing (%)"}


def channel_figure(files: pd.DataFrame, checks: Mapping[str, Verdicts]) -> Figure:
    """Draw one channel's measures against time, and mark each file that has a problem."""
    kinds = [kind for kind in _TITLES if kind in checks and np.isfinite(checks[kind].value).any()] or ["missing"]
    figure, panels = _against_time(len(kinds), files)
    times = files["start_time"].to_numpy()
    is_bad = np.any([verdicts.is_bad for verdicts in checks.values()], axis=0)
    for axes, kind in zip(panels, kinds, strict=True):
        axes.set_ylabel(_TITLES[kind], size=8)
        if kind in checks:
            _draw_measure(axes, times, checks[kind], kind)
        if is_bad.any():
            axes.vlines(times[is_bad], 0, 1, transform=axes.get_xaxis_transform(), color="#ffd9ab", zorder=0, lw=4)
    above = panels[0].get_xaxis_transform()
    panels[0].plot(times[is_bad], np.full(is_bad.sum(), 1.13), "X", color=_ORANGE, transform=above, clip_on=False)
    if "noise" in kinds:
        panels[0].plot(times, checks["striping"].value, ":", color="black", linewidth=1.2)
        panels[0].set_ylim(bottom=0)
    return figure


def _draw_measure(axes: Axes, times: np.ndarray, verdicts: Verdicts, kind: str) -> None:
    scale = 1 if kind in ("noise", "mean") else 100
    marker = "." if times.size <= _MOST_MARKERS else ""
    axes.plot(times, scale * verdicts.value, color=_BLUE, marker=marker, markersize=4, linewidth=1)
    for sign in (1, -1) if kind == "mean" else (1,):
        axes.plot(times, sign * scale * verdicts.limit, "--", color=_GREY, linewidth=0.7)
    if scale == 100:
        top = max(12, 115 * np.nanmax(verdicts.value, initial=0))
        axes.set_ylim(-top / 20, top)


def coverage_figure(files: pd.DataFrame, gaps: pd.DataFrame) -> Figure:
    figure, (axes,) = _against_time(1, files)
    axes.axvspan(files["start_time"].min(), files["end_time"].max(), color=_PALE_BLUE)
    starts = dates.date2num(gaps["gap_start"].to_numpy())
    lengths = dates.date2num(gaps["gap_end"].to_numpy()) - starts
    axes.broken_barh(list(zip(starts, lengths, strict=True)), (0, 1), color="black", linewidth=1)
    axes.set(yticks=[], ylim=(0, 1))
    axes.grid(False)
    return figure


def _against_time(count: int, files: pd.DataFrame) -> tuple[Figure, list[Axes]]:
    height = _TOP + count * _PANEL + _BOTTOM
    figure = Figure((_WIDTH, height), _DPI)
    margins = {"left": 0.19, "right": 0.97, "top": 1 - _TOP / height, "bottom": _BOTTOM / height, "hspace": 0.15}
    panels = list(figure.subplots(count, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0])
    first = files["start_time"].min()
    last = files["end_time"].max()
    margin = max((last - first) / 30, pd.Timedelta(minutes=1))
    panels[-1].set_xlim(first - margin, last + margin)
    for axes in panels:
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.3)
        axes.margins(y=0.12)
    _label_in_utc(panels[-1])
    return figure, panels


def _label_in_utc(axes: Axes) -> None:
    """No style resets the time zone of the user's settings, so the zone is given."""
    locator = dates.AutoDateLocator(dt.UTC, minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, dt.UTC))
    axes.xaxis.get_offset_text().set_fontsize(8)


def offset_figure(rows: xr.Dataset, channel: str) -> Figure:
    files = pd.DataFrame({name: rows[name].values for name in ("start_time", "end_time")})
    figure, (axes,) = _against_time(1, files)
    counts = rows["file_departure_count"]  # A half orbit has a few lines of the other node, whose median is poor.
    departures = rows["file_departure"].sel(channel=channel).where(counts >= counts.max("node") / 10)
    for node, marker, colour in zip(rows["node"].values, "^v", (_BLUE, _ORANGE), strict=True):
        axes.plot(files["start_time"], departures.sel(node=node), marker, color=colour, markersize=3, label=node)
    axes.set_ylabel("K", size=8)
    if channel == CHANNELS[0]:
        figure.legend(loc="upper left", ncols=2, fontsize=8, frameon=False, columnspacing=0.5, handletextpad=0)
    return figure


def scan_bias_figure(bias: xr.DataArray) -> Figure:
    """Draw the scan bias on (channel, position)."""
    figure, axes = _across_the_scan(bias, 0.9, "K")
    axes.set_yticks(np.arange(bias.sizes["channel"]) + 0.5, bias["channel"].values)
    axes.set_ylabel("channel", size=8)
    return figure


def view_figure(view: xr.DataArray) -> Figure:
    """Draw some lines on (line, position)."""
    figure, axes = _across_the_scan(view, 0.99, "difference from the running mean (K)")
    axes.set_ylabel("line", size=8)
    return figure


def _across_the_scan(values: xr.DataArray, quantile: float, units: str) -> tuple[Figure, Axes]:
    values = values.isel(position=slice(np.flatnonzero(values.notnull().values.any(axis=0)).max() + 1))
    figure = Figure((_WIDTH, 3), _DPI)
    figure.subplots_adjust(left=0.15, right=0.9, bottom=0.14, top=0.93)
    axes = figure.subplots()
    limit = float(abs(values).quantile(quantile))
    extent = 0.5, values.shape[1] + 0.5, values.shape[0], 0
    image = axes.imshow(
        values, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest", extent=extent
    )
    axes.set_facecolor("#bbbbbb")
    axes.set_xlabel("scan position", size=8)
    axes.tick_params(labelsize=8)
    bar = figure.colorbar(image, extend="both")
    bar.set_label(units, size=8)
    bar.ax.tick_params(labelsize=8)
    return figure, axes


def mark_as_synthetic(figure: Figure) -> None:
    figure.text(0.99, 0.99, "SYNTHETIC DATA", ha="right", va="top", size=6, weight="bold")
