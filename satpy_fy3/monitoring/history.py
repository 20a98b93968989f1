"""The monitoring history: a Dataset with a row for each file, which is also what `monitor.nc` stores.

docs/formats.md describes it. `joined` adds files to it, and `summarised` works out what follows from all its rows.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.granules.copies import VERSIONS_DIFFER_BY, Merit
from satpy_fy3.inspection.gaps import gaps_between
from satpy_fy3.monitoring.measures import VIEW_LINES, ChannelHealth, Measures
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.times import Window

_PER_FILE: dict[str, type | str] = {
    **dict.fromkeys(("file", "stamp", "granule", "file_instrument", "platform"), object),
    **dict.fromkeys(("start_time", "end_time"), "M8[ns]"),
    **dict.fromkeys(("synthetic", "noise_is_upper_bound"), bool),
    **{"version": "i4", "lines": "i4", "shortest_gap": "f8"},
}
_PER_CHANNEL = [name for name in ChannelHealth._fields if name != "file_scan_bias"]
_OF_ROWS = [*_PER_FILE, *_PER_CHANNEL, "file_scan_bias", "file_flag_share", "file_departure", "file_departure_count"]
_OF_SPANS = ["span_stamp", "span_start", "span_end"]
_OF_VIEWS = ["view", "view_channel", "view_time"]
_DESCRIPTIONS = {
    "file_instrument": ("the series of files that the file belongs to", None),
    "stamp": ("name, size and modification time of the file", None),
    "seen": ("the stamps of all files that have been read", None),
    "shortest_gap": ("time between lines above which there is a gap", "s"),
    "frequency": ("centre frequency", "GHz"),
    "mean": ("mean brightness temperature", "K"),
    "missing_fraction": ("share of samples that are missing or masked", "1"),
    "failed": ("whether the channel is nearly absent, constant or wild", None),
    "noise": ("noise, estimated from Earth scenes; see noise_is_upper_bound", "K"),
    "striping": ("standard deviation of the offsets of whole lines; a lower bound", "K"),
    "file_scan_bias": ("mean by scan position in the file, minus the limb effect", "K"),
    "scan_bias": ("mean by scan position in all files, minus the limb effect", "K"),
    "file_flag_share": ("share of the file's samples that have the flag", "1"),
    "flag_share": ("share of all samples that have the flag", "1"),
    "file_departure": ("median of observed minus simulated over a clear sea in the file", "K"),
    "file_departure_count": ("number of samples behind file_departure", "1"),
    "departure": ("observed minus simulated over a clear sea, in all files", "K"),
    "view": ("lines of the newest file, minus the running mean along the track", "K"),
    "gap_start": ("UTC of the last line before the gap", None),
    "gap_end": ("UTC of the first line after the gap", None),
    "newest_line": ("UTC of the newest line", None),
}


def joined(history: xr.Dataset | None, new: Sequence[Measures]) -> xr.Dataset:
    """Add files to a history. A granule has one row, however many copies and versions of it arrive."""
    parts = [each for each in (history, _as_dataset(new) if new else None) if each is not None]
    rows = _concatenated([part[_OF_ROWS] for part in parts], "file")
    rows = rows.isel(file=_without_repeats(rows))
    spans = xr.concat([part[_OF_SPANS] for part in parts], "span")
    table = spans.to_dataframe()
    spans = spans.isel(span=(table["span_stamp"].isin(rows["stamp"].values) & ~table.duplicated()).to_numpy())
    views = _concatenated([part[_OF_VIEWS].drop_indexes("instrument") for part in parts], "instrument")
    newest = views["view_time"].to_series().reset_index(drop=True).sort_values(kind="stable", na_position="first").index
    views = views.isel(instrument=newest).set_xindex("instrument").drop_duplicates("instrument", keep="last")
    seen = pd.unique(np.concatenate([part["seen"].values for part in parts]))
    return xr.merge([rows, spans, views.sortby("instrument")], join="outer").assign(seen=("seen_file", seen))


def summarised(history: xr.Dataset) -> xr.Dataset:
    """Add what follows from all the rows. With several instruments, the means get the dimension `instrument`."""
    groups = [rows_of(history, name) for name in history["instrument"].values]
    means = xr.concat([_means(rows) for rows in groups], "instrument")
    gaps = [
        (name, *gap) for name, rows in zip(history["instrument"].values, groups, strict=True) for gap in _gaps(rows)
    ]
    result = history.assign((means if len(groups) > 1 else means.isel(instrument=0)).data_vars).assign(
        newest_line=("instrument", [rows["end_time"].values.max() for rows in groups]),
        gap_instrument=("gap", np.array([gap[0] for gap in gaps], object)),
        gap_start=("gap", np.array([gap[1] for gap in gaps], "M8[ns]")),
        gap_end=("gap", np.array([gap[2] for gap in gaps], "M8[ns]")),
    )
    for name, (long_name, units) in _DESCRIPTIONS.items():
        result[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return result.assign_attrs({"source": "synthetic"} if history["synthetic"].any() else {})


def rows_of(history: xr.Dataset, instrument: str) -> xr.Dataset:
    return history.isel(file=history["file_instrument"].values == instrument)


def _means(rows: xr.Dataset) -> xr.Dataset:
    samples = (rows["lines"] * (1 - rows["missing_fraction"])).fillna(0).astype("f4")
    has_flags = rows["file_flag_share"].notnull().any("flag")
    shares = rows["file_flag_share"].fillna(0).weighted(rows["lines"] * has_flags).mean("file")
    departure = rows["file_departure"].weighted(rows["file_departure_count"]).mean("file")
    bias = rows["file_scan_bias"].weighted(samples).mean("file")
    return xr.Dataset({"scan_bias": bias, "flag_share": shares, "departure": departure})


def _gaps(rows: xr.Dataset) -> list[tuple[dt.datetime, dt.datetime]]:
    own = pd.Index(rows["span_stamp"].values).isin(rows["stamp"].values)
    starts, ends = (rows[name].values[own].astype("M8[us]").tolist() for name in ("span_start", "span_end"))
    return gaps_between(map(Window, starts, ends), dt.timedelta(seconds=float(rows["shortest_gap"].median())))


def _without_repeats(rows: xr.Dataset) -> list[int]:
    """Return the rows in time order, without those whose times a better copy covers."""
    table = pd.DataFrame({name: rows[name].values for name in ("granule", "version", "start_time", "end_time", "file")})
    # Only a sounder's row shows whether its file is blank.
    table["is_blank"] = ((rows["missing_fraction"] == 1).any("channel") & rows["mean"].isnull().all("channel")).values

    def merit(row: tuple) -> Merit:
        length = (row.end_time - row.start_time).total_seconds()  # type: ignore[attr-defined]
        return Merit(int(not row.is_blank), row.version, length, arrival=row.Index)  # type: ignore[attr-defined]

    kept: dict[str, list] = {}
    for row in sorted(table.itertuples(), key=merit, reverse=True):
        rivals = kept.setdefault(row.granule, [])
        if all(
            max(each.start_time - row.start_time, row.end_time - each.end_time) > VERSIONS_DIFFER_BY for each in rivals
        ):
            rivals.append(row)
    best = sorted((row for rivals in kept.values() for row in rivals), key=lambda row: (row.start_time, row.file))
    return [row.Index for row in best]


def _concatenated(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    """Join parts that may differ in their channels, positions and flags."""
    result = xr.concat(parts, dim, join="outer", fill_value={"failed": False})
    if "channel" not in result.dims:
        return result
    return result.sel(
        channel=sorted(
            result["channel"].values,
            key=lambda name: (CHANNELS.index(name) if name in CHANNELS else -1, len(name), name),
        )
    )


def _as_dataset(files: Sequence[Measures]) -> xr.Dataset:
    channels = list(dict.fromkeys(name for each in files for name in each.channels))
    channels += CHANNELS * any(each.departures for each in files)
    flags = sorted({name for each in files for name in each.flags})
    positions = max((health.file_scan_bias.size for each in files for health in each.channels.values()), default=0)
    values = np.full((len(files), len(channels), len(_PER_CHANNEL)), np.nan, "f4")
    bias = np.full((len(files), len(channels), positions), np.nan, "f4")
    for row, each in enumerate(files):
        for name, (*numbers, by_position) in each.channels.items():
            values[row, channels.index(name)] = numbers
            bias[row, channels.index(name), : np.size(by_position)] = by_position
    dataset = xr.Dataset(
        {
            name: ("file", np.array([getattr(each, name.removeprefix("file_")) for each in files], dtype))
            for name, dtype in _PER_FILE.items()
        },
        {
            "channel": np.array(channels, object),
            "flag": np.array(flags, object),
            "position": np.arange(1, positions + 1),
        },
    )
    dataset = dataset.assign({name: (("file", "channel"), values[..., n]) for n, name in enumerate(_PER_CHANNEL)})
    spans = [(each.stamp, *window) for each in files for window in each.covered]
    shares = np.array([[each.flags.get(name, np.nan) for name in flags] for each in files], "f4")
    return (
        dataset.assign(
            failed=dataset["failed"] == 1,
            file_scan_bias=(("file", "channel", "position"), bias),
            file_flag_share=(("file", "flag"), shares),
            span_stamp=("span", np.array([span[0] for span in spans], object)),
            span_start=("span", np.array([span[1] for span in spans], "M8[ns]")),
            span_end=("span", np.array([span[2] for span in spans], "M8[ns]")),
            seen=("seen_file", dataset["stamp"].values),
        )
        .merge(_views(files, positions), join="outer")
        .merge(_departures(files, channels), join="exact")
    )


def _views(files: Sequence[Measures], positions: int) -> xr.Dataset:
    newest = {each.instrument: each for each in sorted(files, key=lambda each: (bool(each.view), each.end_time))}
    lines = np.full((len(newest), VIEW_LINES, positions), np.nan, "f4")
    for row, each in enumerate(newest.values()):
        if each.view:
            lines[row, : len(each.view[1]), : each.view[1].shape[1]] = each.view[1]
    return xr.Dataset(
        {
            "view": (("instrument", "line", "position"), lines),
            "view_channel": (
                "instrument",
                np.array([each.view[0] if each.view else "" for each in newest.values()], object),
            ),
            "view_time": (
                "instrument",
                np.array([each.view and each.start_time for each in newest.values()], "M8[ns]"),
            ),
        },
        {"instrument": np.array(list(newest), object), "position": np.arange(1, positions + 1)},
    )


def _departures(files: Sequence[Measures], channels: list[str]) -> xr.Dataset:
    medians, counts = np.full((len(files), len(channels), 2), np.nan, "f4"), np.zeros((len(files), 2), "i4")
    for row, each in enumerate(files):
        if each.departures:
            medians[row, -len(CHANNELS) :], counts[row] = each.departures
    variables = {
        "file_departure": (("file", "channel", "node"), medians),
        "file_departure_count": (("file", "node"), counts),
    }
    return xr.Dataset(variables, {"node": np.array(list(NODES), object)})
