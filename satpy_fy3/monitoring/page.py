"""The monitoring page: one HTML file that holds its own pictures."""

import base64
import datetime as dt
import io
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps, dates, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.errors import printable
from satpy_fy3.monitoring.history import rows_of
from satpy_fy3.monitoring.problems import Problem
from satpy_fy3.outputs.atomic import atomic_write
from satpy_fy3.swaths.lines import NODES

_MOST_LISTED = 20
_MOST_MARKERS = 300
_HEAD = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>FengYun-3 instrument monitoring</title>
<style>
body {font: 15px/1.45 sans-serif; color: #222; background: white; max-width: 1100px; margin: 1.5em auto; padding: 0 1em}
h2 {border-bottom: 1px solid #ccc; margin-top: 1.3em} img {max-width: 100%} li {overflow-wrap: anywhere}
table {border-collapse: collapse} td, th {text-align: left; padding: .15em 1.5em .15em 0}
.current, .good {padding: .6em 2em; border-left: 5px solid}
.current {background: #fdecea; border-color: #b00020} .good {background: #e9f6ec; border-color: #1b7837}
.synthetic {background: #b00020; color: white; padding: .2em .6em; font-weight: bold; float: right}
</style>
"""


def write_page(history: xr.Dataset, problems: Sequence[Problem], path: Path) -> None:
    with style.context("default"):
        html = _HEAD + "\n".join(_body(history, problems)) + "\n</html>\n"
    with atomic_write(path) as partial:
        partial.write_text(html, encoding="utf-8")


def _body(history: xr.Dataset, problems: Sequence[Problem]) -> Iterator[str]:
    now = pd.Timestamp(dt.datetime.now(dt.UTC).replace(tzinfo=None))
    if history["synthetic"].any():
        yield '<p class="synthetic">SYNTHETIC DATA</p>'
    yield _tag("h1", "FengYun-3 instrument monitoring")
    yield from _what_is_wrong(problems, history.attrs["skipped_files"])
    yield _tag("h2", "Newest data")
    counts = history["file_instrument"].to_series().value_counts()
    rows = [
        (name, counts[name], f"{time:%Y-%m-%d %H:%M:%S}", f"{(now - time) / pd.Timedelta(hours=1):,.1f}")
        for name, time in history["newest_line"].to_series().items()
    ]
    yield _table(("instrument", "files", "newest line (UTC)", f"age in hours at {now:%Y-%m-%d %H:%M} UTC"), rows)
    for name in history["instrument"].values:
        own = rows_of(history, name).sel(instrument=name)
        yield _tag("h2", name)
        yield from _sections(own.isel(channel=own["frequency"].notnull().any("file").values), name)
        if own["departure"].notnull().any():
            yield from _offsets(own.sel(channel=list(CHANNELS)))


def _what_is_wrong(problems: Sequence[Problem], skipped: Sequence[str]) -> Iterator[str]:
    current, earlier = (
        [f"{each.instrument}: {each.message}" for each in problems if each.is_current == state]
        for state in (True, False)
    )
    current += [f"A file could not be read: {message}" for message in skipped]
    yield _tag("h2", "What is wrong")
    yield _list(current, "current") if current else '<p class="good">No problem was found in the newest data.</p>'
    if earlier:
        yield _tag("h3", "Earlier problems") + _list(earlier, "earlier")


def _sections(rows: xr.Dataset, name: str) -> Iterator[str]:
    yield _picture(_against_time(rows, name), rows, "The data and the measures of each file against time")
    if rows["noise_is_upper_bound"].any():
        yield _tag("p", "For MWHS, the noise is an upper bound, because the scene may add to it.")
    if rows["scan_bias"].notnull().any():
        yield _picture(_across_the_scan(rows), rows, "The scan bias, and lines of the newest file")
        yield _tag(
            "p",
            "Stripes are lines that are warmer or colder across the whole scan. The scan bias needs many orbits, "
            "above all in channels that see the surface.",
        )
    shares = rows["flag_share"].to_series()
    if shares.gt(0).any():
        yield _tag("h3", "Quality flags")
        yield _table(
            ("flag", "share of samples"), [(flag, f"{share:.2%}") for flag, share in shares[shares > 0].items()]
        )


def _offsets(rows: xr.Dataset) -> Iterator[str]:
    figure = Figure((11, 6), layout="constrained")
    counts = rows["file_departure_count"]  # A half orbit has a few lines of the other node, whose median is poor.
    departures = rows["file_departure"].where(counts >= counts.max("node") / 10)
    panels = figure.subplots(4, 2, sharex=True).ravel()
    for axes, channel in zip(panels, CHANNELS, strict=True):
        for node in rows["node"].values:
            axes.plot(rows["start_time"], departures.sel(channel=channel, node=node), ".", label=node)
        axes.set_title(channel, size=9, loc="left")
        axes.set(ylabel="K")
        axes.grid(alpha=0.3)
    panels[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(panels[-1].xaxis.get_major_locator()))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    yield _tag("h3", "Observed minus simulated, over a clear sea")
    yield _picture(figure, rows, "The departures of each channel against time")
    yield _tag("p", "To use these offsets for water vapour, put this in composites/mwri.yaml on Satpy's config path.")
    lines = [
        f"    {node}_offsets: {(values.astype(float).round(2) + 0).values.tolist()}"
        for node in NODES
        if (values := rows["departure"].sel(node=node)).notnull().all()
    ]
    yield "<pre>" + "\n".join(["sensor_name: mwri", "composites:", "  _ocean_fit:", *lines]) + "</pre>"


def _against_time(rows: xr.Dataset, name: str) -> Figure:
    noise = "noise, an upper bound (K)" if rows["noise_is_upper_bound"].any() else "noise (K)"
    measures = {
        noise: rows["noise"],
        "striping (K)": rows["striping"],
        "mean (K)": rows["mean"],
        "missing (%)": 100 * rows["missing_fraction"],
    }
    measures = {label: values for label, values in measures.items() if values.notnull().any()}
    figure = Figure((11, 1 + 1.55 * len(measures)), layout="constrained")
    panels = figure.subplots(1 + len(measures), sharex=True, squeeze=False, height_ratios=[1] + [5] * len(measures))[
        :, 0
    ]
    _coverage(panels[0], rows, name)
    times = rows["start_time"].values
    marker = "." if times.size <= _MOST_MARKERS else ""
    for axes, (label, values) in zip(panels[1:], measures.items(), strict=True):
        for index, channel in enumerate(rows["channel"].values):
            legend = f"{channel}: {float(rows['frequency'][:, index].max()):.5g} GHz"
            axes.plot(times, values[:, index], marker=marker, linewidth=1, color=_colour(index), label=legend)
        axes.set_ylabel(label, size=9)
        axes.grid(alpha=0.3)
    if measures:
        panels[-1].set_ylim(-0.05, max(1, panels[-1].get_ylim()[1]))
        figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside right center", title="channel", fontsize=9)
    panels[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(panels[-1].xaxis.get_major_locator()))
    return figure


def _coverage(axes: Axes, rows: xr.Dataset, name: str) -> None:
    axes.axvspan(rows["start_time"].values.min(), rows["end_time"].values.max(), color="#9ccfa6")
    gaps = rows.isel(gap=rows["gap_instrument"].values == name)
    starts, ends = (dates.date2num(gaps[side].values) for side in ("gap_start", "gap_end"))
    axes.broken_barh(list(zip(starts, ends - starts, strict=True)), (0, 1), color="#b00020", linewidth=1)
    axes.set(yticks=[], ylim=(0, 1))
    axes.set_title("Data are green, and gaps are red. Times are UTC.", loc="left", size=9)


def _across_the_scan(rows: xr.Dataset) -> Figure:
    rows = rows.isel(position=slice(np.flatnonzero(rows["scan_bias"].notnull().any("channel")).max() + 1))
    figure = Figure((11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for index in range(rows.sizes["channel"]):
        left.plot(rows["position"], rows["scan_bias"][index], linewidth=1, color=_colour(index))
    left.set(xlabel="scan position", ylabel="K")
    left.set_title("Scan bias over all files", size=10)
    left.grid(alpha=0.3)
    view = rows["view"].dropna("line", how="all")
    if not view.size:
        right.set_visible(False)
        return figure
    limit = float(abs(view).quantile(0.99))
    extent = 0.5, rows.sizes["position"] + 0.5, 0, view.sizes["line"]
    image = right.imshow(
        view, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest", origin="lower", extent=extent
    )
    right.set(xlabel="scan position", ylabel="line")
    when = pd.Timestamp(rows["view_time"].values)
    right.set_title(f"Channel {rows['view_channel'].item()}, the most striped at {when:%Y-%m-%d %H:%M} UTC", size=10)
    figure.colorbar(image, label="difference from the running mean (K)")
    return figure


def _colour(index: int) -> tuple[float, ...]:
    """Return the ten strong colours first, and then the pale ones."""
    return colormaps["tab20"](2 * index % 20 + index // 10 % 2)


def _picture(figure: Figure, rows: xr.Dataset, description: str) -> str:
    if rows["synthetic"].any():
        figure.text(0.998, 0.99, "SYNTHETIC DATA", ha="right", va="top", size=7, weight="bold", color="#b00020")
    figure.savefig(png := io.BytesIO(), format="png", dpi=100)
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(printable(text))}</{name}>"


def _list(items: Sequence[str], kind: str) -> str:
    more = [f"There are {len(items) - _MOST_LISTED} more."] if len(items) > _MOST_LISTED else []
    return f'<ul class="{kind}">{"".join(_tag("li", item) for item in [*items[:_MOST_LISTED], *more])}</ul>'


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [[_tag("th", cell) for cell in header], *([_tag("td", cell) for cell in row] for row in rows)]
    return "<table>" + "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines) + "</table>"
