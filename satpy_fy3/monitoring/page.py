"""The monitoring page: the state of each channel, the problems, what was checked, and the figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import style
from matplotlib.figure import Figure

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.inspection.gaps import describe_gap, describe_length
from satpy_fy3.monitoring import figures
from satpy_fy3.monitoring.channels import FEWEST_LINES
from satpy_fy3.monitoring.checks import Review
from satpy_fy3.monitoring.history import rows_of
from satpy_fy3.monitoring.problems import Problem, Supply, is_live, longest_silence
from satpy_fy3.monitoring.states import (
    State,
    checks_made,
    checks_not_made,
    has_judged_values,
    newest_value,
    state_of,
    trend_of,
)
from satpy_fy3.pictures.html import Html, listing, picture, preformatted, table, tag, write_html
from satpy_fy3.swaths.lines import NODES

_MOST_LISTED = 20
_MOST_FOLDED = 1000
_MOST_ALIKE = 3  # problems of one kind and time, beyond which they share a line
_LEGEND = (
    "Times are UTC. A blue line is the measure of each file, and a dashed line is its limit. The dotted line in the "
    "noise is the striping. A cross above a plot marks a file in which the channel has any problem."
)


def write_page(
    history: xr.Dataset, reviews: Sequence[Review], problems: Sequence[Problem], supply: Supply, path: Path
) -> None:
    with style.context("default"):
        body = list(_body(history, reviews, problems, supply))
    write_html("FengYun-3 instrument monitoring", body, bool(history["synthetic"].any()), path)


def _body(
    history: xr.Dataset, reviews: Sequence[Review], problems: Sequence[Problem], supply: Supply
) -> Iterator[Html]:
    recent = defaultdict(list)
    for problem in problems:
        if problem.is_recent:
            recent[problem.instrument].append(problem)
    skipped = [f"A file could not be read: {message}" for message in history.attrs["skipped_files"]]
    yield _verdict(reviews, problems, skipped, supply)
    for review in reviews:
        yield tag("h2", review.instrument)
        yield tag("p", _newest_data(review, supply))
        if review.labels:
            yield _table_of_channels(review, recent[review.instrument])
            yield tag("p", "The numbers are of the newest file. A dash stands for what could not be measured in it.")
    yield from _what_is_wrong(problems, skipped)
    yield tag("h2", "What was checked")
    for review in reviews:
        yield from _what_was_checked(review, recent[review.instrument], supply)
    for review in reviews:
        rows = rows_of(history, review.instrument).sel(instrument=review.instrument)
        yield tag("h2", f"{review.instrument} in detail")
        yield from _in_detail(review, rows, recent[review.instrument], supply)


def _verdict(reviews: Sequence[Review], problems: Sequence[Problem], skipped: Sequence[str], supply: Supply) -> Html:
    current = [each for each in problems if each.is_current]
    ended = [each for each in problems if each.is_recent and not each.is_current]
    if current or skipped:
        count = len(_lines(current)) + len(skipped)
        return tag("p", f"✖ The newest data have {count} problem(s), which are listed below the table.", kind="bad")
    if unjudged := [review.instrument for review in reviews if not has_judged_values(review)]:
        return tag("p", f"? The values of {', '.join(unjudged)} could not be judged.", kind="unknown")
    if empty := [name for review in reviews for name in review.empty]:
        return tag("p", f"? These datasets have had no value, or hardly any: {', '.join(empty)}.", kind="unknown")
    if ended:
        return tag("p", f"? {len(_lines(ended))} problem(s) ended in the newest day of data.", kind="unknown")
    if any(review.files["lines"].iloc[-1] < FEWEST_LINES for review in reviews):
        return tag("p", "? The newest file is too short to judge. The files before it show no problem.", kind="unknown")
    words = "No problem was found in the newest data, by the checks that are listed below."
    age = supply.now - max(review.newest_line for review in reviews)
    if age > max(longest_silence(review, supply) for review in reviews):
        return tag("p", f"? {words} But those data are {describe_length(age)} old.", kind="unknown")
    return tag("p", f"✔ {words}", kind="good")


def _newest_data(review: Review, supply: Supply) -> str:
    newest = review.newest_line
    side = "before" if supply.now >= newest else "after"
    age = f"{describe_length(abs(supply.now - newest))} {side} this page was made at {supply.now:%F %R} UTC"
    return f"The history has {len(review.files):,} file(s). The newest line is of {newest:%F %R} UTC, which is {age}."


def _table_of_channels(review: Review, problems: Sequence[Problem]) -> Html:
    has_channels = any(review.labels.values())
    judged = np.flatnonzero(review.files["lines"] >= FEWEST_LINES)
    rows = []
    for name, label in review.labels.items():
        checks = review.verdicts_of(name)
        state = state_of(review, name, problems)
        cells = {
            "channel" if has_channels else "dataset": name,
            "frequency": label,
            "state": tag("td", state.words, kind=state.kind),
            "noise (K)": _number(newest_value(checks.get("noise"), judged), ".2f"),
            "trend of the noise": trend_of(review, checks.get("noise")),
            "mean minus usual (K)": _number(newest_value(checks.get("mean"), judged), "+z.1f"),
            "missing": _number(newest_value(checks.get("missing"), judged), ".1%"),
        }
        rows.append(cells)
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    return table(header, [[row[column] or "\N{EN DASH}" for column in header] for row in rows])


def _number(value: float, form: str) -> str:
    return format(value, form) if np.isfinite(value) else ""


def _what_is_wrong(problems: Sequence[Problem], skipped: Sequence[str]) -> Iterator[Html]:
    current = [*_lines([each for each in problems if each.is_current]), *skipped]
    earlier = _lines([each for each in problems if not each.is_current and each.kind != "gap"])
    if current:
        yield tag("h2", "What is wrong")
        yield from _long_list(current)
    if earlier:
        yield tag("h2", "Earlier problems")
        yield from _long_list(earlier)


def _lines(problems: Sequence[Problem]) -> list[str]:
    """Return the problems in words. An instrument's gaps share a line, and so does a problem of many channels."""
    groups = defaultdict(list)
    for problem in problems:
        times = () if problem.kind == "gap" else (problem.start_time, problem.end_time)
        groups[problem.instrument, problem.kind, *times].append(problem)
    lines = []
    for first, *others in groups.values():
        if first.kind == "gap" and others:
            lengths = [each.end_time - each.start_time for each in (first, *others)]
            lines.append(f"{first.instrument}: In the newest day, {_sum_of_gaps(lengths)}")
        elif len(others) >= _MOST_ALIKE:
            lines.append(f"{first} The same kind of problem is in {', '.join(each.channel for each in others)}.")
        else:
            lines += map(str, (first, *others))
    return lines


def _sum_of_gaps(lengths: Sequence[pd.Timedelta]) -> str:
    total = describe_length(sum(lengths, pd.Timedelta(0)))
    return f"{len(lengths):,} gap(s) take {total} in all, and the longest takes {describe_length(max(lengths))}."


def _long_list(items: Sequence[str]) -> Iterator[Html]:
    yield listing(items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        yield _folded(f"Show {len(items) - _MOST_LISTED:,} more", items[_MOST_LISTED:])


def _folded(summary: str, items: Sequence[str]) -> Html:
    rest = ["The function monitor_problems lists the rest."] if len(items) > _MOST_FOLDED else []
    return tag("details", tag("summary", summary), listing([*items[:_MOST_FOLDED], *rest]))


def _what_was_checked(review: Review, problems: Sequence[Problem], supply: Supply) -> Iterator[Html]:
    reference = "the clock" if is_live(review, supply) else "the other instruments"
    silence = f"a silence of {describe_length(longest_silence(review, supply))}, by {reference}"
    made = [*checks_made(review), *(["gaps"] if supply.has_gaps else []), silence]
    not_made = checks_not_made(review, problems)
    if not is_live(review, supply):
        not_made.append(
            "A silence by the clock. The files seem to come from an archive, because they were written long after "
            "their last lines. If files should still be coming, give the option max-age."
        )
    if not supply.has_gaps:
        not_made.append("Gaps. They were turned off.")
    yield tag("h3", review.instrument)
    yield tag("p", f"These were checked: {'; '.join(made)}.")
    if not_made:
        yield tag("p", "These could not be judged:")
        yield listing(not_made)


def _in_detail(review: Review, rows: xr.Dataset, problems: Sequence[Problem], supply: Supply) -> Iterator[Html]:
    def shown(figure: Figure, caption: str, state: State | None = None) -> Html:
        if rows["synthetic"].any():
            figures.mark_as_synthetic(figure)
        words = [tag("div", state.words, kind=state.kind)] if state else []
        return tag("figure", tag("figcaption", caption, *words), picture(figure, caption))

    plots = []
    for name in [*review.labels, *([""] if "positions" in review.verdicts_of("") else [])]:
        state = state_of(review, name, problems)
        figure = figures.channel_figure(review.files, review.verdicts_of(name))
        plots.append(shown(figure, _title(review, name), state))
    gaps = rows[["gap_instrument", "gap_start", "gap_end"]].to_dataframe()
    gaps = gaps[(gaps["gap_instrument"] == review.instrument) & (gaps["gap_end"] <= review.newest_line)]
    if supply.has_gaps:
        plots.append(shown(figures.coverage_figure(review.files, gaps), "Data are blue, and gaps are black"))
    yield tag("p", _LEGEND)
    if rows["noise_is_upper_bound"].any():
        yield tag("p", "For MWHS, the noise is an upper bound, because the scene may add to it.")
    yield tag("div", *plots, kind="figures")
    if supply.has_gaps and len(gaps):
        yield from _gaps(gaps)
    if across := [shown(*each) for each in _across_the_scan(rows)]:
        yield tag("h3", "Across the scan")
        yield tag(
            "p", "These are shown, but not judged. The scan bias needs many orbits, most of all near the surface."
        )
        yield tag("div", *across, kind="figures")
    yield from _flags(rows)
    if rows["departure"].notnull().any():
        yield tag("h3", "Observed minus simulated, over a clear sea")
        yield tag("div", *(shown(figures.offset_figure(rows, name), name) for name in CHANNELS), kind="figures")
        yield from _recipe(rows)


def _title(review: Review, name: str) -> str:
    if not name:
        return "Positions"
    return f"Channel {name}, {review.labels[name]}" if review.labels[name] else name


def _gaps(gaps: pd.DataFrame) -> Iterator[Html]:
    newest_first = list(zip(gaps["gap_start"], gaps["gap_end"], strict=True))[::-1]
    yield tag("h3", "Gaps")
    yield tag("p", f"In the whole history, {_sum_of_gaps([end - start for start, end in newest_first])}")
    yield _folded("Show the gaps", [f"There is a gap, with {describe_gap(*gap)}." for gap in newest_first])


def _across_the_scan(rows: xr.Dataset) -> Iterator[tuple[Figure, str]]:
    bias = rows["scan_bias"].dropna("channel", how="all")
    if bias.size:
        yield figures.scan_bias_figure(bias), "The scan bias over all files"
    view = rows["view"].dropna("line", how="all")
    if view.size:
        when = pd.Timestamp(rows["view_time"].values)
        yield figures.view_figure(view), f"Channel {rows['view_channel'].item()}, the most striped at {when:%F %R} UTC"


def _flags(rows: xr.Dataset) -> Iterator[Html]:
    shares = rows["flag_share"].to_series()
    if shares.gt(0).any():
        yield tag("h3", "Quality flags")
        yield tag("p", "These are shown, but not judged. A value that a flag masks counts as missing.")
        yield table(
            ("flag", "share of samples"), [(flag, f"{share:.2%}") for flag, share in shares[shares > 0].items()]
        )


def _recipe(rows: xr.Dataset) -> Iterator[Html]:
    lines = ["sensor_name: mwri", "composites:", "  _ocean_fit:"]
    for node in NODES:
        offsets = rows["departure"].sel(node=node, channel=list(CHANNELS))
        if offsets.notnull().all():
            lines.append(f"    {node}_offsets: {(offsets.astype(float).round(2) + 0).values.tolist()}")
    yield tag("p", "To use these offsets for water vapour, put this in composites/mwri.yaml on Satpy's config path.")
    yield preformatted(lines)
