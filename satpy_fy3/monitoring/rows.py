"""Turn the measures of some files into the tables of a history. docs/formats.md describes the tables."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from satpy_fy3.composites.ocean import CHANNELS
from satpy_fy3.monitoring.channels import VIEW_LINES
from satpy_fy3.monitoring.measures import Measures
from satpy_fy3.monitoring.stamps import keys_of
from satpy_fy3.monitoring.zones import ZONE_LATITUDES
from satpy_fy3.swaths.lines import NODES

PER_FILE: dict[str, type | str] = {
    **dict.fromkeys(("file", "stamp", "granule", "file_instrument", "platform"), object),
    **dict.fromkeys(("start_time", "end_time"), "M8[ns]"),
    **dict.fromkeys(("synthetic", "noise_is_upper_bound", "blank", "may_be_blank"), bool),
    **{"version": "i4", "lines": "i4", "shortest_gap": "f8", "missing_positions": "f4"},
}
#: A sounder has these on (file, channel) too, where they are easier to use.
PER_CHANNEL = ["frequency", "mean", "missing_fraction", "failed", "noise", "striping"]
PER_ENTRY: dict[str, type | str] = {
    **dict.fromkeys(("label", "polarization"), object),
    **dict.fromkeys([*PER_CHANNEL, "sideband", "stuck_lines", "strongest_stripe", "scan_step"], "f4"),
    "failed": bool,
}


def as_dataset(files: Sequence[Measures]) -> xr.Dataset:
    rows = xr.Dataset(
        {
            name: ("file", np.array([getattr(each, name.removeprefix("file_")) for each in files], dtype))
            for name, dtype in PER_FILE.items()
        }
    )
    rows["file_key"] = "file", keys_of(rows["stamp"].values)
    rows["seen"] = "seen_file", rows["stamp"].values
    sounders = [each for each in files if each.is_sounder]
    channels = list(dict.fromkeys(name for each in sounders for name in each.channels))
    channels += CHANNELS * any(each.departures for each in files)
    positions = max((health.scan_bias.size for each in sounders for health in each.channels.values()), default=0)
    tables = [
        rows.assign_coords(channel=np.array(channels, object)),
        _by_channel(files, channels),
        _flag_shares(files),
        _departures(files, channels),
        _scan_biases(sounders, channels, positions),
        _entries(files),
        _shares(files),
        _spans(files),
        _views(files, positions),
    ]
    return xr.merge(tables, join="exact", compat="no_conflicts")


def _by_channel(files: Sequence[Measures], channels: list[str]) -> xr.Dataset:
    values = np.full((len(PER_CHANNEL), len(files), len(channels)), np.nan, "f4")
    for row, each in enumerate(files):
        for name, health in each.channels.items() if each.is_sounder else ():
            values[:, row, channels.index(name)] = [getattr(health, measure) for measure in PER_CHANNEL]
    table = xr.Dataset({name: (("file", "channel"), array) for name, array in zip(PER_CHANNEL, values, strict=True)})
    return table.assign(failed=table["failed"] == 1)


def _flag_shares(files: Sequence[Measures]) -> xr.Dataset:
    flags = sorted({name for each in files for name in each.flags})
    shares = np.array([[each.flags.get(name, np.nan) for name in flags] for each in files], "f4")
    return xr.Dataset({"file_flag_share": (("file", "flag"), shares)}, {"flag": np.array(flags, object)})


def _departures(files: Sequence[Measures], channels: list[str]) -> xr.Dataset:
    medians = np.full((len(files), len(channels), 2), np.nan, "f4")
    counts = np.zeros((len(files), 2), "i4")
    for row, each in enumerate(files):
        if each.departures:
            medians[row, -len(CHANNELS) :], counts[row] = each.departures
    variables = {
        "file_departure": (("file", "channel", "node"), medians),
        "file_departure_count": (("file", "node"), counts),
    }
    return xr.Dataset(variables, {"node": np.array(list(NODES), object)})


def _scan_biases(sounders: Sequence[Measures], channels: list[str], positions: int) -> xr.Dataset:
    biases = np.full((len(sounders), len(channels), positions), np.nan, "f4")
    for row, each in enumerate(sounders):
        for name, health in each.channels.items():
            biases[row, channels.index(name), : health.scan_bias.size] = health.scan_bias
    variables = {
        "sounder_file_key": ("sounder_file", keys_of(each.stamp for each in sounders)),
        "file_scan_bias": (("sounder_file", "channel", "position"), biases),
    }
    return xr.Dataset(variables, {"position": np.arange(1, positions + 1)})


def _entries(files: Sequence[Measures]) -> xr.Dataset:
    healths = [health for each in files for health in each.channels.values()]
    medians = np.array([health.zone_median for health in healths], "f4").reshape(-1, ZONE_LATITUDES.size)
    table = xr.Dataset(
        {
            "entry_key": ("entry", keys_of(each.stamp for each in files for _ in each.channels)),
            "entry_channel": ("entry", np.array([name for each in files for name in each.channels], object)),
            "entry_zone_median": (("entry", "zone"), medians),
        }
    )
    for name, dtype in PER_ENTRY.items():
        table[f"entry_{name}"] = "entry", np.array([getattr(health, name) for health in healths], dtype)
    return table


def _shares(files: Sequence[Measures]) -> xr.Dataset:
    is_absent = [name in each.absent for each in files for name in each.missing]
    return xr.Dataset(
        {
            "share_is_absent": ("share", np.array(is_absent, bool)),
            "share_key": ("share", keys_of(each.stamp for each in files for _ in each.missing)),
            "share_dataset": ("share", np.array([name for each in files for name in each.missing], object)),
            "share_missing": ("share", np.array([share for each in files for share in each.missing.values()], "f4")),
        }
    )


def _spans(files: Sequence[Measures]) -> xr.Dataset:
    windows = [window for each in files for window in each.covered]
    return xr.Dataset(
        {
            "span_stamp": ("span", np.array([each.stamp for each in files for _ in each.covered], object)),
            "span_start": ("span", np.array([window.start for window in windows], "M8[ns]")),
            "span_end": ("span", np.array([window.end for window in windows], "M8[ns]")),
        }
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
