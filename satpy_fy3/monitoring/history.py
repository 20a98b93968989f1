"""The monitoring history: a Dataset with a row for each file, which is also what `monitor.nc` stores.

docs/formats.md describes it. `joined` adds files to it, and `summarised` works out what follows from all its rows.
"""

import datetime as dt
import itertools
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.granules.copies import VERSIONS_DIFFER_BY, Merit
from satpy_fy3.inspection.gaps import gaps_between
from satpy_fy3.monitoring.measures import Measures
from satpy_fy3.monitoring.rows import PER_CHANNEL, PER_ENTRY, PER_FILE, as_dataset
from satpy_fy3.monitoring.stamps import WITH_BACKGROUND
from satpy_fy3.monitoring.zones import ZONE_LATITUDES, ZONE_NODES
from satpy_fy3.times import Window

_OF_ROWS = [*PER_FILE, *PER_CHANNEL, "file_key", "file_flag_share", "file_departure", "file_departure_count"]
#: The tables that refer to the files, by their dimension: the files' variable, and then the table's own variables.
#: The first of these holds the reference.
_TABLES = {
    "span": ("stamp", ["span_stamp", "span_start", "span_end"]),
    "sounder_file": ("file_key", ["sounder_file_key", "file_scan_bias"]),
    "entry": (
        "file_key",
        ["entry_key", "entry_channel", "entry_zone_median", *(f"entry_{each}" for each in PER_ENTRY)],
    ),
    "share": ("file_key", ["share_key", "share_dataset", "share_missing", "share_is_absent"]),
}
_OF_VIEWS = ["view", "view_channel", "view_time"]
_ROWS_AT_ONCE = 1000  # for the mean scan bias, so that years of history need no large copies
_OF_CHANNELS = {
    "frequency": ("centre frequency", "GHz"),
    "mean": ("mean brightness temperature", "K"),
    "missing_fraction": ("share of samples that are missing or masked", "1"),
    "failed": ("whether the channel is nearly absent, constant or wild", None),
    "noise": ("noise, estimated from Earth scenes; see noise_is_upper_bound", "K"),
    "striping": ("standard deviation of the offsets of whole lines; a lower bound", "K"),
}
_DESCRIPTIONS = {
    **_OF_CHANNELS,
    **{f"entry_{name}": description for name, description in _OF_CHANNELS.items()},
    **dict.fromkeys(("entry_key", "share_key", "sounder_file_key"), ("the file_key of its file", None)),
    "file_instrument": ("the series of files that the file belongs to", None),
    "stamp": ("name, size and modification time of the file", None),
    "file_key": ("number by which the other tables refer to the file", None),
    "seen": ("the stamps of all files that have been read", None),
    "shortest_gap": ("time between lines above which there is a gap", "s"),
    "blank": ("whether the file has no value at all", None),
    "may_be_blank": ("whether the surface that the file crosses can explain that it has no value", None),
    "missing_positions": ("share of samples whose longitude or latitude is missing or frozen", "1"),
    "entry_sideband": ("offset of a channel's two passbands from its centre, or else 0", "GHz"),
    "entry_stuck_lines": ("number of values that are stuck, in lines", "1"),
    "entry_strongest_stripe": ("greatest offset of one line from the lines beside it", "K"),
    "entry_scan_step": ("greatest offset of one scan position from the positions beside it", "K"),
    "entry_zone_median": ("median brightness temperature in each zone", "K"),
    "share_missing": ("share of samples that are missing or masked", "1"),
    "share_is_absent": ("whether the file lacks the dataset altogether", None),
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


def joined(history: xr.Dataset | None, new: Sequence[Measures], present: Collection[str]) -> xr.Dataset:
    """Add files to a history. A granule has one row, however many copies and versions of it arrive.

    `present` has the stamps of all the files that were given. An old row whose file is among them was not replaced.
    `history` comes from `with_sounder_files`. Its tables are taken out of it one by one, to save memory.
    """
    parts = [] if history is None else [history]
    replaced = [] if history is None else [_is_replaced(history, new, present)]
    if new:
        parts.append(as_dataset(new))
        replaced.append(np.zeros(len(new), bool))
    kept = [part[_OF_ROWS].isel(file=~gone) for part, gone in zip(parts, replaced, strict=True)]
    rows = _concatenated(kept, "file")
    rows = rows.isel(file=_without_repeats(rows))
    tables = [_table_of(rows, dim, parts, kept) for dim in _TABLES]
    seen = pd.unique(np.concatenate([part["seen"].values for part in parts]))
    result = xr.merge([rows, *tables, _newest_views(parts)], join="outer", compat="no_conflicts")
    return result.assign(seen=("seen_file", seen))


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
        zone_latitude=("zone", ZONE_LATITUDES),
        zone_node=("zone", ZONE_NODES.astype(object)),
    )
    result = _with_scan_biases_for_users(result)
    for name, (long_name, units) in _DESCRIPTIONS.items():
        result[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return result.assign_attrs({"source": "synthetic"} if history["synthetic"].any() else {})


def rows_of(history: xr.Dataset, instrument: str) -> xr.Dataset:
    """Return a history with only one instrument's rows. The other tables stay whole."""
    return with_sounder_files(history).isel(file=history["file_instrument"].values == instrument)


def with_sounder_files(history: xr.Dataset) -> xr.Dataset:
    """Return a new Dataset of the same arrays, in which the scan biases have a dimension of their own."""
    variables = {name: history.variables[name] for name in _TABLES["sounder_file"][1]}
    return history.assign({name: (("sounder_file", *each.dims[1:]), each.data) for name, each in variables.items()})


def _with_scan_biases_for_users(history: xr.Dataset) -> xr.Dataset:
    """Give every file a row of scan biases, unless there are occultations. Those are too many to give one each."""
    has_occultations = any(" GNOS " in name for name in history["instrument"].values)
    keys = history["file_key"].values
    if has_occultations:
        keys = keys[history["frequency"].notnull().any("channel").values]
    table = history[_TABLES["sounder_file"][1]].set_index(sounder_file="sounder_file_key")
    biases = table["file_scan_bias"].reindex(sounder_file=keys, copy=False).values
    dim = "sounder_file" if has_occultations else "file"
    return history.drop_dims("sounder_file").assign(
        sounder_file_key=(dim, keys), file_scan_bias=((dim, "channel", "position"), biases)
    )


def _is_replaced(history: xr.Dataset, new: Sequence[Measures], present: Collection[str]) -> np.ndarray:
    """Mark the rows of the files that have been read again, or whose place a file of the same name has taken."""
    stamps = history["stamp"].to_series().str.removesuffix(WITH_BACKGROUND)
    is_read_again = stamps.isin([each.stamp.removesuffix(WITH_BACKGROUND) for each in new])
    has_a_namesake = stamps.index.isin([each.file for each in new])
    return (is_read_again | (has_a_namesake & ~stamps.isin(present))).to_numpy()


def _without_repeats(rows: xr.Dataset) -> list[int]:
    """Return the rows in time order, without those whose times a better copy covers."""
    names = ("granule", "version", "start_time", "end_time", "file", "blank")
    table = pd.DataFrame({name: rows[name].values for name in names})
    seconds = (table["end_time"] - table["start_time"]).dt.total_seconds()
    is_kept = ~table["granule"].duplicated(keep=False).to_numpy()

    def merit(row: int) -> Merit:
        return Merit(int(not table["blank"][row]), table["version"][row], seconds[row], arrival=row)

    def covers(row: int, other: int) -> bool:
        later_start = table["start_time"][row] - table["start_time"][other]
        earlier_end = table["end_time"][other] - table["end_time"][row]
        return max(later_start, earlier_end) <= VERSIONS_DIFFER_BY

    for copies in table[~is_kept].groupby("granule").groups.values():
        for row in sorted(copies, key=merit, reverse=True):
            is_kept[row] = not any(covers(better, row) for better in copies if is_kept[better])
    return table[is_kept].sort_values(["start_time", "file"], kind="stable").index.tolist()


def _table_of(rows: xr.Dataset, dim: str, parts: Sequence[xr.Dataset], kept: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the parts of one table, in the order of the files' rows. What refers to no row is dropped."""
    of_files, names = _TABLES[dim]
    table = _concatenated([part[names] for part in parts], dim)
    is_wanted = np.concatenate(
        [part[names[0]].to_series().isin(own[of_files].values) for part, own in zip(parts, kept, strict=True)]
    )
    for part, name in itertools.product(parts, names):
        del part[name]
    row = pd.Index(rows[of_files].values).get_indexer(table[names[0]].values)
    wanted = np.flatnonzero(is_wanted & (row >= 0))
    order = wanted[np.argsort(row[wanted], kind="stable")]
    return table if np.array_equal(order, np.arange(row.size)) else table.isel({dim: order})


def _newest_views(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    views = _concatenated([part[_OF_VIEWS].drop_indexes("instrument") for part in parts], "instrument")
    times = pd.Series(views["view_time"].values)
    views = views.isel(instrument=times.sort_values(kind="stable", na_position="first").index)
    return views.set_xindex("instrument").drop_duplicates("instrument", keep="last").sortby("instrument")


def _concatenated(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    """Join parts that may differ in their channels, positions and flags."""
    if "channel" in parts[0].dims:
        names = sorted({name for part in parts for name in part["channel"].values}, key=_rank_of_channel)
        channels = {"channel": np.array(names, object)}
        parts = [part.reindex(channels, fill_value={"failed": False}, copy=False) for part in parts]
    return xr.concat(parts, dim, join="outer") if len(parts) > 1 else parts[0]


def _rank_of_channel(name: str) -> tuple[int, int, str]:
    return CHANNELS.index(name) if name in CHANNELS else -1, len(name), name


def _means(rows: xr.Dataset) -> xr.Dataset:
    has_flags = rows["file_flag_share"].notnull().any("flag")
    shares = rows["file_flag_share"].fillna(0).weighted(rows["lines"] * has_flags).mean("file")
    departure = rows["file_departure"].weighted(rows["file_departure_count"]).mean("file")
    return xr.Dataset({"scan_bias": _mean_scan_bias(rows), "flag_share": shares, "departure": departure})


def _mean_scan_bias(rows: xr.Dataset) -> xr.DataArray:
    """Weight each file by its valid samples."""
    samples = (rows["lines"] * (1 - rows["missing_fraction"])).fillna(0).values
    row = pd.Index(rows["file_key"].values).get_indexer(rows["sounder_file_key"].values)
    own = np.flatnonzero(row >= 0)
    sums, weights = np.zeros((2, rows.sizes["channel"], rows.sizes["position"]))
    for first in range(0, own.size, _ROWS_AT_ONCE):
        some = own[first : first + _ROWS_AT_ONCE]
        biases = rows["file_scan_bias"].values[some]
        its_weights = samples[row[some], :, None] * np.isfinite(biases)
        sums += (its_weights * np.nan_to_num(biases)).sum(axis=0)
        weights += its_weights.sum(axis=0)
    means = sums / np.where(weights > 0, weights, np.nan)
    return xr.DataArray(means.astype("f4"), {"channel": rows["channel"], "position": rows["position"]})


def _gaps(rows: xr.Dataset) -> list[tuple[dt.datetime, dt.datetime]]:
    own = pd.Index(rows["span_stamp"].values).isin(rows["stamp"].values)
    starts, ends = (rows[name].values[own].astype("M8[us]").tolist() for name in ("span_start", "span_end"))
    return gaps_between(map(Window, starts, ends), dt.timedelta(seconds=float(rows["shortest_gap"].median())))
