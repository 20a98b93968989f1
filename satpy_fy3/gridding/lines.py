"""Which scan lines count: those in the time window, on the node wanted, and not in an earlier file too."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from satpy_fy3.products.granule import Granule

_SAME_LINE_WITHIN = 0.4  # s, or a quarter of the scan period if that is less


@dataclass
class Share:
    """One granule's share of one swath."""

    granule: Granule
    seconds: np.ndarray  # each line's time from the reference
    in_window: np.ndarray
    own: np.ndarray  # the lines in the window that count here and in no other granule
    #: Other granules that repeat this one's own lines: their share, these lines, and theirs.
    repeats: list[tuple["Share", np.ndarray, np.ndarray]] = field(default_factory=list)


def share_out(
    granules: Iterable[Granule], swath: str, reference: dt.datetime, start: dt.datetime | None, end: dt.datetime | None
) -> list[Share]:
    """Give each line in [start, end) to one of the granules that have it, which come in time order."""
    low = -np.inf if start is None else (start - reference).total_seconds()
    high = np.inf if end is None else (end - reference).total_seconds()
    shares = []
    recent: dict[str, list[Share]] = defaultdict(list)
    for granule in granules:
        seconds = _line_seconds(granule, swath, reference)
        in_window = (seconds >= low) & (seconds < high)
        share = Share(granule, seconds, in_window, in_window.copy())
        if not np.isnat(granule.times[swath]).all():
            still_open = [each for each in recent[granule.stream] if each.seconds.max() + 3600 > seconds.min()]
            for earlier in still_open:
                _yield_repeated_lines(earlier, share)
            recent[granule.stream] = [*still_open, share]
        shares.append(share)
    return [share for share in shares if share.own.any()]


def heading(lats: np.ndarray) -> np.ndarray:
    """Give 1 for each line on which the satellite heads north, -1 for south, and 0 if that cannot be told."""
    # Across a scan line, the sine of latitude rises everywhere or falls everywhere, so any pixels will do.
    rises = np.diff(np.sin(np.radians(lats[:, :: max(1, lats.shape[1] // 32)].astype(float))), axis=0)
    steps = np.nansum(rises, axis=1)
    per_line = np.append(steps, 0) + np.append(0, steps)
    known = np.flatnonzero(per_line)
    return np.sign(np.interp(np.arange(len(lats)), known, per_line[known])) if known.size else per_line


def _line_seconds(granule: Granule, swath: str, reference: dt.datetime) -> np.ndarray:
    """Lines with no time of their own get one from their neighbours, or else the granule's start."""
    seconds = (granule.times[swath] - np.datetime64(reference, "us")) / np.timedelta64(1, "s")
    known = np.flatnonzero(np.isfinite(seconds))
    if not known.size:
        return np.full(seconds.size, (granule.start_time - reference).total_seconds())
    if known.size == seconds.size:
        return seconds
    lines = np.arange(seconds.size)
    period = np.median(np.diff(seconds[known]) / np.diff(known)) if known.size > 1 else 0
    return np.interp(lines, known, seconds[known]) + period * (lines - lines.clip(known[0], known[-1]))


def _yield_repeated_lines(earlier: Share, later: Share) -> None:
    owned = np.flatnonzero(earlier.own)
    if not owned.size or earlier.seconds.max() + _SAME_LINE_WITHIN < later.seconds.min():
        return
    owned = owned[np.argsort(earlier.seconds[owned], kind="stable")]
    steps = np.diff(np.unique(later.seconds))
    tolerance = min(_SAME_LINE_WITHIN, float(np.median(steps)) / 4) if steps.size else _SAME_LINE_WITHIN
    nearest = owned[np.searchsorted(earlier.seconds[owned], later.seconds - tolerance).clip(max=owned.size - 1)]
    repeated = np.flatnonzero((abs(earlier.seconds[nearest] - later.seconds) <= tolerance) & later.own)
    # The earlier granule's last line goes to the later one, where it has neighbours on both sides. At a swath's end
    # the nearest-neighbour search reaches beyond the line, into cells that the later granule counts too.
    last = owned[-1]
    is_promised = any(last in mine for _, mine, _ in earlier.repeats)
    if repeated.size > 1 and nearest[repeated[-1]] == last != nearest[repeated[-2]] and not is_promised:
        earlier.own[last] = False
        later.repeats.append((earlier, repeated[-1:], owned[-1:]))
        repeated = repeated[:-1]
    if repeated.size:
        later.own[repeated] = False
        earlier.repeats.append((later, nearest[repeated], repeated))
