"""What is wrong with an instrument, judged by its own history."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.inspection.gaps import describe_gap
from satpy_fy3.monitoring.history import rows_of

_USUAL_OVER = "30D"
_FEWEST_EARLIER_FILES = 3
#: A measure has jumped when it exceeds its usual value by this factor and by this many K. Five minutes of real
#: data stay within 13% of their orbit's noise.
_JUMPS = {"noise": (1.3, 0.02), "striping": (1.5, 0.1)}
_KINDS = ("failed", "noise", "striping", "gap")


class Problem(NamedTuple):
    instrument: str
    kind: str
    is_current: bool  # whether the newest file has it; for a gap, whether it ended in the newest day
    end: pd.Timestamp
    message: str


def find_problems(history: xr.Dataset) -> list[Problem]:
    """Return the current problems, the most serious first, and then the earlier ones, the newest first."""
    problems = list(_gaps(history))
    for instrument in history["instrument"].values:
        problems += _of_channels(instrument, rows_of(history, instrument))
    return sorted(
        problems, key=lambda each: (_KINDS.index(each.kind) if each.is_current else len(_KINDS), -each.end.value)
    )


def _gaps(history: xr.Dataset) -> Iterator[Problem]:
    newest = history["newest_line"].to_series()
    for instrument, start, end in history[["gap_instrument", "gap_start", "gap_end"]].to_dataframe().to_numpy():
        is_current = newest[instrument] - end < pd.Timedelta(days=1)
        yield Problem(instrument, "gap", is_current, end, f"There is a gap, with {describe_gap(start, end)}.")


def _of_channels(instrument: str, rows: xr.Dataset) -> Iterator[Problem]:
    for channel in rows["channel"].values:
        table = rows[["frequency", "failed", *_JUMPS, "start_time"]].sel(channel=channel).to_dataframe()
        table = table[table["frequency"].notna()].set_index("start_time")
        for run, is_current, when in _runs(table["failed"]):
            message = f"Channel {channel} {'has' if is_current else 'had'} failed {when}."
            yield Problem(instrument, "failed", is_current, run[-1], message)
        for kind, (factor, step) in _JUMPS.items():
            values = table[kind].dropna()
            usual = values.rolling(_USUAL_OVER, min_periods=_FEWEST_EARLIER_FILES, closed="left").median()
            for run, is_current, when in _runs(_while_high(values, np.maximum(usual * factor, usual + step))):
                before, after = usual[run[:1]].iloc[0], values[run].median()
                message = f"The {kind} of channel {channel} jumped from {before:.2f} K to {after:.2f} K {when}."
                yield Problem(instrument, kind, is_current, run[-1], message)


def _while_high(values: pd.Series, limits: pd.Series) -> pd.Series:
    """Mark the values above their limit. During a jump, the limit stays as it was, for as long as the history lasts."""
    high, held, since = list[bool](), np.nan, pd.NaT
    for time, value, limit in zip(values.index, values, limits, strict=True):
        if not (high and high[-1] and time - since < pd.Timedelta(_USUAL_OVER)):
            held, since = limit, time
        high.append(value > held)
    return pd.Series(high, values.index, bool)


def _runs(marked: pd.Series) -> Iterator[tuple[pd.DatetimeIndex, bool, str]]:
    """Yield the times of each run of marked files, whether it lasts to the newest file, and words for its extent."""
    edges = np.flatnonzero(np.diff(np.r_[0, marked.to_numpy(int), 0]))
    for first, stop in edges.reshape(-1, 2):
        run, is_current = marked.index[first:stop], bool(stop == len(marked))
        until = "on" if is_current else f"to {run[-1]:%Y-%m-%d %H:%M} UTC"
        yield run, is_current, f"in {len(run)} file(s), from {run[0]:%Y-%m-%d %H:%M} UTC {until}"
