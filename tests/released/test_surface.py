"""What was released keeps working: names may be added, but none may go or change."""

import json
import pkgutil
from importlib.metadata import entry_points
from pathlib import Path

import pytest

from satpy_fy3.catalogue.readers import load_readers
from tests.released.surface import SAMPLES, surface

SNAPSHOTS = sorted(Path(__file__).parent.glob("*.json"))


def keeps(fact, released, now):
    if fact == "repeats":  # An option may come to take several values.
        return now >= released
    if fact == "needs":
        return set(now) <= set(released)
    return set(released) <= set(now) if fact in ("choices", "coords") else released == now


def breaks(released, now):
    found = [f"{name} has gone" for name in released if name not in now]
    for name in released.keys() & now.keys():
        found += [
            f"{name}: {fact} was {value}, and is {now[name].get(fact)}"
            for fact, value in released[name].items()
            if fact not in now[name] or not keeps(fact, value, now[name][fact])
        ]
    return found


def test_nothing_released_has_gone_or_changed():
    now = json.loads(json.dumps(surface()))
    assert SNAPSHOTS
    for snapshot in SNAPSHOTS:
        released = json.loads(snapshot.read_text())
        # Users' own YAML names these classes, whether or not ours still does.
        paths = [name for name in released if name.startswith("class satpy_fy3.")]
        assert all(callable(pkgutil.resolve_name(name.removeprefix("class "))) for name in paths)
        assert breaks(released, now | {name: {} for name in paths}) == []


def test_the_entry_points_keep_their_paths():
    assert entry_points(group="xarray.backends")["fy3"].value == "satpy_fy3.readers.engine:FY3Engine"
    assert entry_points(group="console_scripts")["satpy-fy3"].value == "satpy_fy3.cli:main"


@pytest.mark.parametrize(
    ("now", "is_break"),
    [
        ({}, True),
        ({"a": {"units": "degC", "choices": ["x"], "needs": ["y"]}}, True),
        ({"a": {"units": "K", "choices": ["z"], "needs": ["y"]}}, True),
        ({"a": {"units": "K", "choices": ["x"], "needs": ["y", "z"]}}, True),
        ({"a": {"units": "K", "choices": ["x", "z"], "needs": []}, "b": {}}, False),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(now, is_break):
    assert bool(breaks({"a": {"units": "K", "choices": ["x"], "needs": ["y"]}}, now)) == is_break


def test_every_reader_is_in_the_snapshots():
    assert set(SAMPLES) == set(load_readers())
