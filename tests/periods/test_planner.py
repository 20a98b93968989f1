"""The planner's decisions, as a table."""

import datetime as dt
from dataclasses import replace

import pytest

from satpy_fy3.outputs.stored import InputRecord, Record
from satpy_fy3.periods.planner import Facts, FileFacts, plan
from satpy_fy3.times import Window

MIDNIGHT = dt.datetime(2020, 9, 15)
DAY = Window(MIDNIGHT, MIDNIGHT + dt.timedelta(days=1))


def entry(name, hour, content="", version=0, hours=1, platform="FY-3D"):
    span = Window(MIDNIGHT + dt.timedelta(hours=hour), MIDNIGHT + dt.timedelta(hours=hour + hours))
    identity = f"{platform} {hour}"
    return InputRecord(name, [name], [span], 100, name + content, "in", platform, identity, version, False, span, span)


A, B, C = entry("a", 1), entry("b", 3), entry("c", 5)
CORRECTED, VERSION_1 = entry("b", 3, "corrected"), entry("b1", 3, version=1)
RECORD = Record({}, [A, B], window=DAY, accumulates=True)
ONCE = replace(RECORD, accumulates=False)
FORMAT_1 = Record({}, [InputRecord(name, [name], [DAY], 1) for name in "ab"], window=DAY, format_version=1)


def old(*entries):
    return [FileFacts(each.name, each, is_new=False) for each in entries]


def new(*entries, repeats=False):
    return [FileFacts(each.name, each, is_new=True, repeats=repeats) for each in entries]


# The record, the files, any other facts; then the action, the files to grid and the files that are not used.
TABLE = {
    "no output yet": (None, new(A, B), {}, "remake", "a b", ""),
    "no readable file": (RECORD, [], {}, "keep", "", ""),
    "nothing new": (RECORD, old(A, B), {}, "keep", "", ""),
    "nothing new after a purge": (RECORD, old(B), {}, "keep", "", ""),
    "a late file": (RECORD, old(B) + new(C), {}, "add", "c", ""),
    "a correction with all files": (RECORD, old(A) + new(CORRECTED), {}, "remake", "a b", ""),
    "a correction after a purge": (RECORD, new(CORRECTED), {}, "keep", "", "b"),
    "a correction does not hold up a late file": (RECORD, new(CORRECTED, C), {}, "add", "c", "b"),
    "a correction that loses lines": (RECORD, old(A) + new(CORRECTED), {"lost": [B]}, "keep", "", "b"),
    "a file that was half written": (RECORD, new(entry("b", 3, "whole", hours=2), repeats=True), {}, "add", "b", ""),
    "a later version with all files": (RECORD, old(A) + new(VERSION_1), {}, "remake", "a b1", ""),
    "an earlier version": (replace(RECORD, inputs=[A, VERSION_1]), new(B), {}, "add", "", ""),
    "another satellite covers nothing": (RECORD, new(CORRECTED, entry("e", 1, platform="FY-3C")), {}, "add", "e", "b"),
    "other settings with all files": (RECORD, old(A, B), {"other_settings": ["method"]}, "remake", "a b", ""),
    "other settings after a purge": (RECORD, old(B), {"other_settings": ["method"]}, "refuse", "", "b"),
    "no state and nothing new": (RECORD, old(B), {"has_state": False}, "keep", "", ""),
    "no state and a late file": (RECORD, old(B) + new(C), {"has_state": False}, "refuse", "", "c"),
    "no state and all files": (RECORD, old(A, B), {"has_state": False}, "remake", "a b", ""),
    "a missing picture": (RECORD, old(B), {"needs_redrawing": True}, "add", "", ""),
    "a new background with all files": (RECORD, old(A, B), {"new_background": True}, "remake", "a b", ""),
    "a new background after a purge": (RECORD, new(C), {"new_background": True}, "add", "c", ""),
    "format 1 with all files": (FORMAT_1, old(A, B), {}, "remake", "a b", ""),
    "format 1 after a purge": (FORMAT_1, old(B) + new(C), {}, "refuse", "", "c"),
    "not made for a period": (ONCE, new(C), {}, "refuse", "", "c"),
    "a damaged output": (None, new(A), {"damage": "junk"}, "refuse", "", "a"),
    "a damaged output, overwritten": (None, new(A), {"damage": "junk", "overwrite": True}, "remake", "a", ""),
    "overwrite": (RECORD, old(B), {"overwrite": True}, "remake", "b", ""),
    "a locked output is never replaced": (
        None,
        new(A),
        {"obstruction": "locked", "overwrite": True},
        "refuse",
        "",
        "a",
    ),
    "no period, the same files": (ONCE, old(A, B), {"period": None}, "keep", "", ""),
    "no period, fewer files": (ONCE, old(B), {"period": None}, "remake", "b", ""),
    "no period, a failed read": (ONCE, old(B), {"period": None, "lost": [A]}, "refuse", "", "b"),
    "no period, on a period's output": (RECORD, old(A, B), {"period": None}, "refuse", "", "a b"),
}


@pytest.mark.parametrize("case", TABLE)
def test_the_decision(case):
    record, files, more, action, gridded, unused = TABLE[case]
    decision = plan(Facts(record, files, **{"period": DAY, **more}))
    assert (decision.action, list(decision.files), list(decision.unused)) == (action, gridded.split(), unused.split())


def test_the_advice_names_the_one_period():
    assert plan(Facts(None, new(A), DAY, damage="junk")).note.endswith(
        "`overwrite=True, start_time='2020-09-15', end_time='2020-09-16'`"
    )
