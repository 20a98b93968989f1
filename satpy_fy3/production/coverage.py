"""Whether new files can be added to an output, and whether making it again would lose anything."""

import datetime as dt
from collections.abc import Sequence

from satpy_fy3.gridding.overlaps import Accumulator
from satpy_fy3.outputs.record import Input, Record
from satpy_fy3.production.inputs import GivenFile
from satpy_fy3.products.collection import VERSIONS_DIFFER_BY
from satpy_fy3.windows import Window

_SAME_SPAN_WITHIN = dt.timedelta(milliseconds=100)


def supersedes(newer: Input, older: Input) -> bool:
    return (
        newer.identity == older.identity and newer.version > older.version and _spans(newer, older, VERSIONS_DIFFER_BY)
    )


def changes(new: Input, record: Record) -> Input | None:
    """Give the input of which a file is another version or a changed copy, if the output has values from it."""
    for old in record.inputs:
        if old.observations and old.identity == new.identity and old.digest != new.digest and old.span and new.span:
            same_span = _spans(new, old, _SAME_SPAN_WITHIN) and _spans(old, new, _SAME_SPAN_WITHIN)
            overlaps = old.span.meets(new.span.widened(_SAME_SPAN_WITHIN))
            if (old.name, old.folder) == (new.name, new.folder) or same_span:
                return old
            if overlaps and (_prefix(new) == _prefix(old) or old.version != new.version):
                return old
    return None


def not_given(record: Record, files: Sequence[GivenFile]) -> list[Input]:
    """Give the inputs whose lines no sound file can have, which is known without gridding."""
    sound = [file for file in files if file.granule and file.span]

    def is_given(old: Input) -> bool:
        if record.format_version == 1:
            return any(file.name == old.name for file in sound)
        spans = [file.span.widened(VERSIONS_DIFFER_BY) for file in sound if file.span and file.platform == old.platform]
        return bool(old.span and old.span.within(record.window).lies_in(spans))

    return [old for old in record.inputs if old.observations and not is_given(old)]


def lost_inputs(
    old: Record, old_state: Sequence[Accumulator] | None, new: Record, new_state: Sequence[Accumulator]
) -> list[Input]:
    """Give the inputs of which the old output holds something that the new one does not."""
    read = [each for each in new.inputs if each.added]

    def is_replaced(wanted: Input) -> bool:
        if old.format_version == 1:
            return any(stamp in each.stamps for each in read for stamp in wanted.stamps)
        return any(each.digest == wanted.digest or (each.observations and supersedes(each, wanted)) for each in read)

    doubtful = [each for each in old.inputs if each.observations and not is_replaced(each)]
    return [each for each in doubtful if old_state is None or not _lines_are_held(each.name, old_state, new_state)]


def windows_to_restore(record: Record, file: GivenFile) -> list[Window]:
    """Give the times that earlier runs were allowed to add, whatever this run's window is."""
    near = [each for each in record.inputs if each.platform in ("", file.platform)]
    added = {
        window.widened(VERSIONS_DIFFER_BY if each.span == window else dt.timedelta())
        for each in near
        for window in each.added
    }
    return [window.within(record.window) for window in added if file.span and window.meets(file.span)]


def _prefix(each: Input) -> str:
    """Give what a station put before the name. Two stations' files of one name are different receptions."""
    return each.name.upper().rpartition("FY3")[0]


def _spans(one: Input, other: Input, slack: dt.timedelta) -> bool:
    return bool(one.span and other.span and other.span.lies_in([one.span.widened(slack)]))


def _lines_are_held(name: str, old_state: Sequence[Accumulator], new_state: Sequence[Accumulator]) -> bool:
    for old in old_state:
        same = [each for each in new_state if each.variable.name == old.variable.name] or new_state
        for part in (each for each in old.contributions if each.lines.name == name):
            missing = part.held.copy()
            for accumulator in same:
                missing &= ~accumulator.holds(part.lines)
            if missing.any():
                return False
    return True
