"""What is wrong with an instrument or with the supply of its data."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.inspection.gaps import describe_gap, describe_length
from satpy_fy3.monitoring.baselines import Verdicts
from satpy_fy3.monitoring.checks import Review
from satpy_fy3.monitoring.stamps import modified_at

DAY = pd.Timedelta(days=1)
#: The most serious comes first.
KINDS = (
    *("silence", "future", "failed", "blank", "positions", "missing", "stuck", "quiet"),
    *("mean", "scan", "noise", "striping", "stripe", "gap"),
)
_NEARLY_30_DAYS = pd.Timedelta(days=26)
_FILES_OF_A_SUPPLY = 30


class Problem(NamedTuple):
    kind: str
    instrument: str
    channel: str  # or a dataset; it is empty for a problem of whole files
    start_time: pd.Timestamp
    end_time: pd.Timestamp
    is_current: bool  # whether the newest file has it; for a gap, whether it ended in the newest day
    is_recent: bool  # whether it is current, or ended in the instrument's newest day
    message: str

    def __str__(self) -> str:
        return f"{self.instrument}: {self.message}"


class Supply(NamedTuple):
    """How the supply of data is judged."""

    has_gaps: bool  # whether gaps are problems
    max_age: pd.Timedelta | None  # of the newest line, if the user has given one
    now: pd.Timestamp


def find_problems(history: xr.Dataset, reviews: Sequence[Review], supply: Supply) -> list[Problem]:
    """Return the current problems, the most serious first, and then the earlier ones, the newest first."""
    problems = list(_gaps(history, reviews)) if supply.has_gaps else []
    newest_of_all = max(review.newest_line for review in reviews)
    for review in reviews:
        problems += _silence(review, newest_of_all, supply)
        problems += _of_the_future(review, supply)
        for name in ("", *review.labels):
            problems += _of_a_channel(review, name)
    return sorted(problems, key=_rank)


def _rank(problem: Problem) -> tuple[int, int]:
    return KINDS.index(problem.kind) if problem.is_current else len(KINDS), -problem.end_time.value


def _of_the_future(review: Review, supply: Supply) -> Iterator[Problem]:
    """Such a row stays in the history, so it is a current problem only in the week after its file was written."""
    for file in review.of_the_future.itertuples():
        written = modified_at(file.stamp)
        is_current = written is None or supply.now - written < 7 * DAY
        message = f"The file {file.file} is dated {file.start_time:%F %R} UTC, which is in the future."
        yield Problem("future", review.instrument, "", file.start_time, file.end_time, is_current, is_current, message)


def _gaps(history: xr.Dataset, reviews: Sequence[Review]) -> Iterator[Problem]:
    newest = {review.instrument: review.newest_line for review in reviews}
    for instrument, start, end in history[["gap_instrument", "gap_start", "gap_end"]].to_dataframe().to_numpy():
        if end > newest[instrument]:  # It leads to a file of the future.
            continue
        is_current = newest[instrument] - end < DAY
        message = f"There is a gap, with {describe_gap(start, end)}."
        yield Problem("gap", instrument, "", start, end, is_current, is_current, message)


def longest_silence(review: Review, supply: Supply) -> pd.Timedelta:
    """Return how old the newest line may be. Maps of a day or a month come later than orbits."""
    if supply.max_age is not None:
        return supply.max_age
    return DAY + 2 * (review.files["end_time"] - review.files["start_time"]).median()


def is_live(review: Review, supply: Supply) -> bool:
    """Return whether files should still be coming. An archive's files were written long after their observation."""
    if supply.max_age is not None:
        return True
    longest = longest_silence(review, supply)
    for file in review.files.tail(_FILES_OF_A_SUPPLY).itertuples():  # The very newest may have been sent again.
        written = modified_at(file.stamp)
        if written is not None and written - file.end_time < longest:
            return True
    return False


def _silence(review: Review, newest_of_all: pd.Timestamp, supply: Supply) -> Iterator[Problem]:
    newest = review.newest_line
    is_by_the_clock = is_live(review, supply)
    until = supply.now if is_by_the_clock else min(newest_of_all, supply.now)
    if until - newest > longest_silence(review, supply):
        others = "" if is_by_the_clock else ", while other data went on"
        message = f"There have been no data for {describe_length(until - newest)}, since {newest:%F %R} UTC{others}."
        yield Problem("silence", review.instrument, "", newest, until, True, True, message)


def _of_a_channel(review: Review, name: str) -> Iterator[Problem]:
    """Yield a problem for each run of bad files. A file that cannot be judged does not end a run."""
    checks = review.verdicts_of(name)
    has_failed = "failed" in checks and checks["failed"].is_bad[checks["failed"].is_judged][-1:].any()
    for kind, verdicts in checks.items():
        judged = np.flatnonzero(verdicts.is_judged)
        edges = np.flatnonzero(np.diff(verdicts.is_bad[judged], prepend=False, append=False))
        for first, stop in edges.reshape(-1, 2):
            run = judged[first:stop]
            start = review.files["start_time"][run].min()
            end = review.files["end_time"][run[-1]]
            is_current = bool(stop == judged.size and (kind == "failed" or not has_failed))
            what = _in_words(kind, name, bool(review.labels.get(name)), is_current, verdicts, run)
            until = "on" if is_current else f"to {end:%F %R} UTC"
            message = f"{what} in {run.size} file(s), from {start:%F %R} UTC {until}."
            if may_have_become_usual(kind, start, end) and not is_current:
                message += " It may still be there, because a level that lasts for 30 days counts as usual."
            is_recent = is_current or review.newest_line - end < DAY
            yield Problem(kind, review.instrument, name, start, end, is_current, is_recent, message)


def may_have_become_usual(kind: str, start: pd.Timestamp, end: pd.Timestamp) -> bool:
    return kind not in ("failed", "blank", "gap") and end - start > _NEARLY_30_DAYS


def _in_words(kind: str, name: str, is_channel: bool, is_current: bool, verdicts: Verdicts, run: np.ndarray) -> str:
    subject = f"channel {name}" if is_channel else name
    values = verdicts.value[run]
    value = np.median(values[np.sign(values) == np.sign(values[-1])])  # A mean can jump up and then down.
    usual = verdicts.usual[run[0]]
    usually = f", against a usual {usual:.0%}," if np.isfinite(usual) else ""
    has, is_, are = ("has", "is", "are") if is_current else ("had", "was", "were")
    if kind == "quiet":
        return f"The noise of {subject} fell from {1 / usual:.2f} K to {1 / value:.2f} K, as if it were stuck,"
    return {
        "scan": f"Channel {name} {has} a step of at least {value:.1f} K across the scan",
        "failed": f"Channel {name} {has} failed",
        "blank": f"There {is_} no value at all",
        "positions": f"{value:.0%} of the positions {are} missing or frozen{usually}",
        "missing": f"{value:.0%} of the values of {subject} {are} missing{usually}",
        "stuck": f"Channel {name} {is_} stuck in {100 * value:.3g}% of its values",
        "mean": f"The mean of {subject} {is_} {abs(value):.1f} K {'warmer' if value > 0 else 'colder'} than usual",
        "stripe": f"Channel {name} {has} a stripe or a step of at least {value:.1f} K",
    }.get(kind, f"The {kind} of {subject} jumped from {usual:.2f} K to {value:.2f} K")
