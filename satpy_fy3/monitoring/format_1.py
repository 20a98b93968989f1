"""Bring a history of format 1 to the present format. What it did not measure is NaN, and is not judged."""

import numpy as np
import xarray as xr

from satpy_fy3.monitoring.rows import PER_CHANNEL
from satpy_fy3.monitoring.stamps import keys_of
from satpy_fy3.monitoring.zones import ZONE_LATITUDES


def migrated(history: xr.Dataset) -> xr.Dataset:
    """Return a history of either format in the present one."""
    if "file_key" in history:
        return history
    keys = keys_of(history["stamp"].values)
    has_channel = history["frequency"].notnull().values
    is_sounder = has_channel.any(axis=1)
    biases = history["file_scan_bias"].values
    return history.assign(
        file_key=("file", keys),
        blank=("file", is_sounder & history["mean"].isnull().all("channel").values),
        may_be_blank=("file", np.zeros(keys.size, bool)),
        missing_positions=("file", np.full(keys.size, np.nan, "f4")),
        sounder_file_key=("sounder_file", keys[is_sounder]),
        file_scan_bias=(("sounder_file", "channel", "position"), biases if is_sounder.all() else biases[is_sounder]),
        share_key=("share", np.empty(0, "i8")),
        share_dataset=("share", np.empty(0, object)),
        share_is_absent=("share", np.empty(0, bool)),
        share_missing=("share", np.empty(0, "f4")),
    ).assign(_entries(history, keys, has_channel))


def _entries(history: xr.Dataset, keys: np.ndarray, has_channel: np.ndarray) -> xr.Dataset:
    rows, columns = np.nonzero(has_channel)
    entries = xr.Dataset({f"entry_{name}": ("entry", history[name].values[has_channel]) for name in PER_CHANNEL})
    return entries.assign(
        entry_key=("entry", keys[rows]),
        entry_channel=("entry", history["channel"].values[columns].astype(object)),
        entry_label=("entry", np.full(rows.size, "", object)),
        entry_polarization=("entry", np.full(rows.size, "", object)),
        entry_sideband=("entry", np.full(rows.size, np.nan, "f4")),
        entry_stuck_lines=("entry", np.full(rows.size, np.nan, "f4")),
        entry_strongest_stripe=("entry", np.full(rows.size, np.nan, "f4")),
        entry_scan_step=("entry", np.full(rows.size, np.nan, "f4")),
        entry_zone_median=(("entry", "zone"), np.full((rows.size, ZONE_LATITUDES.size), np.nan, "f4")),
    )
