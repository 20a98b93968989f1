"""The present state of each channel, and which checks could be made, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from satpy_fy3.monitoring.baselines import USUAL_OVER, Verdicts
from satpy_fy3.monitoring.channels import FEWEST_LINES
from satpy_fy3.monitoring.checks import Review
from satpy_fy3.monitoring.completeness import dataset_of
from satpy_fy3.monitoring.problems import DAY, Problem, may_have_become_usual

_STEADY = 0.05  # of the noise
_FEWEST_FOR_A_TREND = 6
_TOO_FEW_FILES = "Fewer than three files of the 30 days before could be compared."


class _Words(NamedTuple):
    state: str
    check: str
    why_not: str


_WORDS = {
    "failed": _Words("failed", "failed channels", "The files are too short."),
    "blank": _Words(
        "blank",
        "files without any value",
        "The files are too short, or do not cross both land and sea between 50° S and 35° N.",
    ),
    "positions": _Words("positions lost", "missing positions", "The files are too short, or were not measured for it."),
    "missing": _Words("values missing", "missing values", f"{_TOO_FEW_FILES} Or the newest files are too short."),
    "stuck": _Words("stuck", "stuck lines", "The files are too short, or were not measured for it."),
    "mean": _Words(
        "mean has jumped",
        "the mean",
        "It needs a file of the 30 days before, at the same latitudes and on the same node. A channel that sees "
        "the surface also needs open sea between 50° S and 35° N.",
    ),
    "stripe": _Words("strong stripe", "strong stripes", "The files are too short, or were not measured for it."),
    "scan": _Words("step across the scan", "steps across the scan", "It needs a file of at least 80 lines."),
    "quiet": _Words("noise has fallen", "a fall of the noise", f"{_TOO_FEW_FILES} Or the newest files are too short."),
    "noise": _Words("noise has jumped", "noise", f"{_TOO_FEW_FILES} Or the newest files are too short."),
    "striping": _Words("striping has jumped", "striping", f"{_TOO_FEW_FILES} Or the newest files are too short."),
}
_HIDDEN = "The scene hides them in these channels, or the files are too short."


class State(NamedTuple):
    words: str
    kind: str  # "good", "bad" or "unknown"


def state_of(review: Review, name: str, problems: Sequence[Problem]) -> State:
    """Return a channel's state. `problems` are the recent ones of its instrument."""
    own = [each for each in problems if each.channel == name and each.kind in _WORDS]
    if current := [_WORDS[each.kind].state for each in own if each.is_current]:
        return State("✖ " + ", ".join(current), "bad")
    if any(each.kind == "silence" for each in problems):
        return State("? no new data", "unknown")
    if not any(is_made for _, is_made in _made(review, name)):
        return State("? not judged", "unknown")
    if any(may_have_become_usual(each.kind, each.start_time, each.end_time) for each in own):
        return State("? may have a new level", "unknown")
    return State("✔ recovered" if own else "✔ no problem", "good")


def newest_value(verdicts: Verdicts | None, files: np.ndarray) -> float:
    """Return a measure of the newest of some files, or NaN."""
    return float(verdicts.value[files[-1]]) if verdicts and files.size else np.nan


def trend_of(review: Review, noise: Verdicts | None) -> str:
    """Compare the newest third of the files of 30 days with the oldest third."""
    times = review.files["start_time"].to_numpy()
    values = np.empty(0) if noise is None else noise.value[np.isfinite(noise.value) & (times >= times[-1] - USUAL_OVER)]
    if values.size < _FEWEST_FOR_A_TREND:
        return ""
    third = values.size // 3
    change = np.median(values[-third:]) / np.median(values[:third]) - 1
    if abs(change) < _STEADY:
        return "steady"
    return f"▲ up {change:.0%}" if change > 0 else f"▼ down {-change:.0%}"


def checks_made(review: Review) -> list[str]:
    """Name the checks that could be made on an instrument's newest day, for at least one channel."""
    kinds = _kinds_made(review)
    return [words.check for kind, words in _WORDS.items() if kind in kinds]


def has_judged_values(review: Review) -> bool:
    """Return whether the values of an instrument's newest day could be judged. An orbit has only positions."""
    return bool(_kinds_made(review) & ({"missing", "failed"} if review.has_values else {"positions"}))


def checks_not_made(review: Review, problems: Sequence[Problem]) -> list[str]:
    """Say what could not be judged, and why. A channel that has failed needs no other check."""
    failed = {each.channel for each in problems if each.kind == "failed" and each.is_current}
    names = defaultdict(list)
    for name in (each for each in ("", *review.labels) if each not in failed):
        checks = review.verdicts_of(name)
        for kind in (kind for kind, is_made in _made(review, name) if not is_made):
            is_hidden = kind in ("noise", "quiet", "striping") and np.isnan(checks[kind].value).all()
            if not is_hidden:
                names[_WORDS[kind].check, _WORDS[kind].why_not].append(name)
            elif kind == "noise":
                names["noise and striping", _HIDDEN].append(name)
    sentences = [f"{check.capitalize()}{_of(review, own)}. {why}" for (check, why), own in names.items()]
    if review.empty:
        sentences.append(
            f"The datasets {', '.join(review.empty)}. They have had no value, or hardly any, in every file."
        )
    if review.has_values and (not review.labels or any(dataset_of(name) != name for name in review.labels)):
        sentences.append(
            "Missing values near coasts, north of 35° N and south of 50° S. Land and ice leave gaps there."
        )
    if review.files["lines"].iloc[-1] < FEWEST_LINES:
        sentences.insert(0, f"The newest file. It has fewer than {FEWEST_LINES} lines, which is too little to judge.")
    return sentences


def _kinds_made(review: Review) -> set[str]:
    return {kind for name in ("", *review.labels) for kind, is_made in _made(review, name) if is_made}


def _made(review: Review, name: str) -> Iterator[tuple[str, bool]]:
    """Yield each kind of check of a channel, and whether it could judge a file of the instrument's newest day."""
    is_recent = (review.newest_line - review.files["end_time"] < DAY).to_numpy()
    for kind, verdicts in review.verdicts_of(name).items():
        yield kind, bool(verdicts.is_judged[is_recent].any())


def _of(review: Review, names: Sequence[str]) -> str:
    if names == [""]:
        return ""
    noun = "channel" if any(review.labels.values()) else "dataset"
    if len(names) == len(review.labels):
        return f", in every {noun}"
    return f", in the {noun}{'s' if len(names) > 1 else ''} {', '.join(names)}"
