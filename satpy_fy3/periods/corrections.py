"""How a file stands to the other files of its granule that an output has been given.

The functions here are pure. `granules.copies` chooses between files that are given together. An output must make the
same choice when they come in different runs, and must remember it after the files are purged.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from satpy_fy3.granules.copies import VERSIONS_DIFFER_BY
from satpy_fy3.outputs.stored import PASSED_OVER, REPLACED, InputRecord, Record

SAME_SPAN_WITHIN = dt.timedelta(milliseconds=100)
_LOCAL_STAMP = re.compile(r".* \(\d+, (\d+)\)( in \w+)?", re.DOTALL)


def by_identity(inputs: Iterable[InputRecord]) -> dict[str, list[InputRecord]]:
    """Group the inputs that have observations or hold lines by their granule."""
    namesakes = defaultdict(list)
    for entry in inputs:
        if entry.observations or entry.holds_lines:
            namesakes[entry.identity].append(entry)
    return namesakes


def modified(stamp: str) -> int:
    """Return the modification time in a stamp, or 0 for a remote file."""
    match = _LOCAL_STAMP.fullmatch(stamp)
    return int(match[1]) if match else 0


def is_superseded(entry: InputRecord, namesakes: Sequence[InputRecord]) -> bool:
    return any(other.version > entry.version and _covers(other, entry, VERSIONS_DIFFER_BY) for other in namesakes)


def replaces(new: InputRecord, old: InputRecord) -> bool:
    """Return whether a file of the same granule is meant to take the place of an old one."""
    if not (old.span and new.span and old.platforms & new.platforms):
        return False
    overlaps = old.span.meets(new.span.widened(SAME_SPAN_WITHIN))
    # Two stations put different prefixes before one name. Their files are different receptions of the same orbit.
    same_station = old.name.upper().rpartition("FY3")[0] == new.name.upper().rpartition("FY3")[0]
    return (
        _is_in_place_of(new, old)
        or has_same_span(new, old)
        or (overlaps and (same_station or old.version != new.version))
    )


def has_same_span(one: InputRecord, other: InputRecord) -> bool:
    return _covers(one, other) and _covers(other, one)


def predates(entry: InputRecord, stamp: str, old: InputRecord) -> bool:
    """Return whether a file that has just come is an older state of an input, and so cannot be its correction.

    A file that has overwritten the input came after it, whatever date the transfer gave it.
    """
    is_older = 0 < modified(stamp) < _first_modified(old) and not _is_in_place_of(entry, old)
    return is_older and entry.version == old.version and _covers(old, entry, VERSIONS_DIFFER_BY)


def stands_in_for(new: InputRecord, old: InputRecord) -> bool:
    """Return whether a changed file has all the lines of an input, and so few others that it is the same reception."""
    return new.version == old.version and _covers(new, old) and _covers(old, new, VERSIONS_DIFFER_BY)


def is_unjudged(entry: InputRecord, namesakes: Sequence[InputRecord]) -> bool:
    """Return whether an input lost to an older copy without being judged, as it could up to satpy_fy3 0.3."""
    return any(_first_modified(other) < _first_modified(entry) for other in _unrecorded_winners(entry, namesakes))


def replaced_digests(record: Record) -> set[str]:
    """Return the digests of the inputs that a correction has replaced, also in a release that did not record that."""
    namesakes = by_identity(record.inputs)
    return record.digests_with(REPLACED) | {
        entry.digest
        for entry in record.inputs
        for other in _unrecorded_winners(entry, namesakes[entry.identity])
        if _first_modified(other) > _first_modified(entry) and not record.is_of_days
    }


def _unrecorded_winners(entry: InputRecord, namesakes: Sequence[InputRecord]) -> list[InputRecord]:
    """Return the copies to which an input lost, if it has no standing."""
    if entry.used or entry.standing:
        return []
    return [other for other in namesakes if other.version == entry.version and has_same_span(entry, other)]


def standing(entry: InputRecord, namesakes: Sequence[InputRecord]) -> str:
    """Return the standing of an input that has just been gridded or left out, among the other files of its granule."""
    rivals = [
        other for other in namesakes if other is not entry and other.version == entry.version and replaces(entry, other)
    ]
    # With equal dates, or with none, either file may be the correction.
    older = [other for other in rivals if _first_modified(other) <= _first_modified(entry)]
    if any(not entry.used or not _covers(entry, other) for other in older):
        return PASSED_OVER
    return REPLACED if rivals and not entry.used else ""


def replaced_entries(old: Record, new: Record) -> list[InputRecord]:
    """Return what a record that has been made again must remember of the inputs that other files have replaced."""
    digests = {entry.digest for entry in new.inputs}
    stamps = new.by_stamp().keys()
    gone = replaced_digests(old)
    identities = {entry.identity for entry in new.inputs if entry.used}
    return [
        replace(entry, observations=0, holds_lines=False, used=None, standing=REPLACED)
        for entry in old.inputs
        if entry.digest not in digests and stamps.isdisjoint(entry.stamps)
        if entry.identity in identities and (entry.used or entry.digest in gone)
    ]


def _is_in_place_of(new: InputRecord, old: InputRecord) -> bool:
    return (old.name, old.folder) == (new.name, new.folder)


def _first_modified(entry: InputRecord) -> int:
    """A later stamp is of a copy with the same content, so the first one tells how old the content is."""
    return modified(entry.stamps[0]) if entry.stamps else 0


def _covers(one: InputRecord, other: InputRecord, slack: dt.timedelta = SAME_SPAN_WITHIN) -> bool:
    return bool(one.span and other.span and other.span.lies_in([one.span.widened(slack)]))
