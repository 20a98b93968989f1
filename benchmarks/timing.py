"""Time things in turn, and print a row of the table."""

import statistics
import time

ROUNDS = 5


def medians(*functions, rounds=ROUNDS):
    """Time the functions in turn, after a call of each that is not counted unless it is the only one."""
    seconds = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, times in zip(functions, seconds, strict=True):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:] or times) for times in seconds]


def faster(work, ours, theirs, goal=None):
    _row(
        work,
        ours,
        theirs,
        "s",
        f"{theirs / ours:.3g} times faster",
        goal and f"at least {goal}",
        goal and theirs / ours >= goal,
    )


def costs(work, ours, theirs, goal=None, unit="s"):
    _row(
        work,
        ours,
        theirs,
        unit,
        f"{ours / theirs:.3g} times",
        goal and f"at most {goal}",
        goal and ours / theirs <= goal,
    )


def _row(work, ours, theirs, unit, ratio, goal, holds):
    verdict = ("yes" if holds else "NO") if goal else ""
    print(f"| {work} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {ratio} | {goal or ''} | {verdict} |", flush=True)
