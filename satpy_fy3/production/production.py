"""One output a period, made only when it is missing or has new input."""

import datetime as dt
import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from satpy_fy3 import __version__
from satpy_fy3.errors import FormatError
from satpy_fy3.gridding.api import Gridder
from satpy_fy3.outputs.atomic import file_stem, remove_leftovers, replacing
from satpy_fy3.outputs.record import Record, read_record
from satpy_fy3.products.metadata import platform_names

Writer = Callable[[Any, Record, Path], None]
_LABELS = {"day": "%Y%m%d", "month": "%Y%m"}


@dataclass(frozen=True)
class Window:
    start: dt.datetime | None
    end: dt.datetime | None
    label: str = ""  # a period's date


@dataclass
class Outcome:
    action: str  # "wrote", "up to date", "kept" or "no data"
    note: str = ""
    skipped: list[str] = field(default_factory=list)


def windows(gridder: Gridder, period: str | None, start: dt.datetime | None, end: dt.datetime | None) -> list[Window]:
    """Give the UTC days or months that have lines between `start` and `end`, or that one window."""
    if period is None:
        return [Window(start, end)]
    firsts = set()
    for granule in gridder.files.granules:
        first = _period_start(granule.start_time, period)
        while first <= granule.end_time:
            firsts.add(first)
            first = _next_period(first, period)
    found = [
        Window(
            max(first, start or first),
            min(_next_period(first, period), end or dt.datetime.max),
            f"{first:{_LABELS[period]}}",
        )
        for first in sorted(firsts)
    ]
    return [window for window in found if gridder.sources(window.start, window.end)]


def produce(
    gridder: Gridder, window: Window, targets: Mapping[Path, Writer], scheduler: Any, overwrite: bool
) -> Outcome:
    """Bring one window's outputs up to date."""
    unopened = [error for error in gridder.files.skipped if _may_belong(gridder, error, window)]
    sources = [granule.source for granule in gridder.sources(window.start, window.end)]
    inputs = {os.path.basename(source.name): str(source.stamp) for source in sources}
    inputs |= {os.path.basename(error.filename): error.cause for error in unopened}
    record = Record(_settings(gridder, window), inputs, [error.brief for error in unopened])
    for target in targets:
        remove_leftovers(target)
    earlier = [] if overwrite else [read_record(target) for target in targets]
    alike = [each for each in earlier if each and {**each.settings, "version": __version__} == record.settings]
    if len(alike) == len(targets) and all(each.inputs == inputs and each.settings == record.settings for each in alike):
        return Outcome("up to date", skipped=alike[0].skipped)
    # A period's edge often comes along with the next period's files, and must not replace the whole,
    # whichever release made that.
    if window.label and len(alike) == len(targets) and len(alike[0].inputs) > len(inputs):
        return Outcome(
            "kept", f"made from {len(alike[0].inputs)} files, and {len(inputs)} are given; --overwrite replaces it"
        )

    scene = gridder.run(window.start, window.end, scheduler)
    record.skipped += [error.brief for error in scene.attrs["errors"] if error not in gridder.files.skipped]
    if not window.label and not any(
        scene[f"{each.name}_count"].data.any().compute(scheduler="sync") for each in gridder.quantities
    ):
        return Outcome("no data", skipped=record.skipped)
    for target, write in targets.items():
        with replacing(target) as partial:
            write(scene, record, partial)
    dropped = set(alike[0].inputs) - set(inputs) if alike else set()
    return Outcome("wrote", f"without {len(dropped)} file(s) that it had before" if dropped else "", record.skipped)


def default_stem(gridder: Gridder, window: Window) -> str:
    """Name an output in a folder by its main settings."""
    names, method, first = [quantity.name for quantity in gridder.quantities], gridder.method, gridder.files.granules[0]
    datasets = "+".join(names) if len(names) <= 3 else f"{names[0]}+{len(names) - 1}more"
    platforms = platform_names(gridder.files.granules)
    start = "" if window.label else f"{window.start or first.start_time:%Y%m%d_%H%M}"
    return file_stem(
        platforms, first.layout.sensor, datasets, method.area.area_id, method.statistic, method.node, start
    )


def _settings(gridder: Gridder, window: Window) -> dict[str, Any]:
    method, area = gridder.method, gridder.method.area
    geometry = f"{area.crs.to_wkt()} {area.shape} {[float(edge) for edge in area.area_extent]}"
    return {
        "version": __version__,
        "reader": gridder.files.product.name,
        "datasets": [[quantity.name, quantity.swath.resolution] for quantity in gridder.quantities],
        "area": [area.area_id, hashlib.sha256(geometry.encode()).hexdigest()[:16]],
        "statistic": method.statistic,
        "method": dict(method.placings),
        "node": method.node,
        "mask_bad_quality": gridder.files.granules[0].mask_bad_quality,
        "window": [moment and moment.isoformat() for moment in (window.start, window.end)],
    }


def _may_belong(gridder: Gridder, error: FormatError, window: Window) -> bool:
    """Judge a file that would not open by the time in its name."""
    match = gridder.files.product.match(error.filename)
    if not match or not window.label:
        return not window.label
    assert window.start is not None
    assert window.end is not None
    longest = max(granule.end_time - granule.start_time for granule in gridder.files.granules)
    return bool(window.start - longest <= match[1]["start_time"] < window.end)


def _period_start(moment: dt.datetime, period: str) -> dt.datetime:
    return dt.datetime(moment.year, moment.month, moment.day if period == "day" else 1)


def _next_period(first: dt.datetime, period: str) -> dt.datetime:
    return _period_start(first + dt.timedelta(days=1 if period == "day" else 31), period)
