"""Sort an SP3 file's lines by kind, and make sure that none is lost."""

from dataclasses import dataclass

import numpy as np

from satpy_fy3.errors import FormatError, warn
from satpy_fy3.formats.sp3.text import BLANK, Lines


@dataclass
class Body:
    """The indices of the lines of each kind."""

    epochs: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray
    has_eof: bool

    def epoch_of(self, indices: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.epochs, indices) - 1


def header_length(lines: Lines) -> int:
    epochs = np.flatnonzero(lines.first_characters == ord("*"))
    if not epochs.size:
        raise lines.error(len(lines) - 1, "the file is cut short, or is not SP3: it ends with no epoch")
    return int(epochs[0])


def split_body(lines: Lines, start: int) -> Body:
    """Sort the lines from `start` onwards by their kind."""
    kinds = lines.first_characters
    others = start + np.flatnonzero(~np.isin(kinds[start:], list(b"*PV")))
    openings = lines.table(others)[:, :3].copy().view("S3")[:, 0]
    ends = others[openings == b"EOF"]
    stop = int(ends[0]) if ends.size else len(lines)
    # Correlation records and comments hold nothing that is read.
    passed_over = np.any(
        [np.strings.startswith(openings, opening) for opening in (b"EP", b"EV", b"/*", b"%/*")], axis=0
    )
    lines.refuse(others, ~passed_over & (others < stop), "is no SP3 record")
    after = np.arange(stop + 1, len(lines))
    lines.refuse(after, np.isin(kinds[after], list(b"#*PV")), "records go on after EOF; split the file there")
    epochs, positions, velocities = (start + np.flatnonzero(kinds[start:stop] == kind) for kind in b"*PV")
    if not positions.size:
        raise lines.error(stop - 1, "the file is cut short: it ends with no position record")
    return Body(epochs, positions, velocities, has_eof=bool(ends.size))


def check_whole(lines: Lines, body: Body, declared_epochs: int) -> None:
    """Raise for a file that is cut short. Only warn for one that lacks its EOF line or miscounts its epochs."""
    found = body.epochs.size
    if not body.has_eof:
        if found < declared_epochs or _last_epoch_is_short(lines, body):
            cause = f"the file is cut short: it ends, with no EOF, in epoch {found} of {declared_epochs}"
            raise FormatError(lines.source, cause, int(lines.numbers[-1]))
        warn(lines.source, "has no EOF line, but holds all its epochs")
    if found != declared_epochs:
        warn(lines.source, f"declares {declared_epochs} epochs and holds {found}; all were read")


def _last_epoch_is_short(lines: Lines, body: Body) -> bool:
    records = np.sort(np.concatenate([body.positions, body.velocities]))
    counts = np.bincount(body.epoch_of(records), minlength=body.epochs.size)
    has_clock = lines.table(records)[:, 59] != BLANK
    lost_its_clock = records.size > 1 and has_clock[:-1].all() and not has_clock[-1]
    return bool(counts[-1] < max(1, counts[:-1].min(initial=counts.max())) or lost_its_clock)
