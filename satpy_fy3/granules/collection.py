"""Many files of one product: open them, order them, and see that they belong together."""

import datetime as dt
import itertools
import logging
import os
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import check_choice
from satpy_fy3.catalogue.finding import FoundFiles
from satpy_fy3.catalogue.readers import ProductFile, ReaderSpec, identify, unknown_product
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.granules.granule import DEFAULT_OPTIONS, Granule, ReaderOptions

_GRANULE_CLASSES = {
    "swath": "SwathGranule",
    "orbit": "OrbitGranule",
    "occultation": "OccultationGranule",
    "windrad": "WindradGranule",
    "daily_map": "DailyMapGranule",
    "bufr": "BufrGranule",
    "generic": "GenericGranule",
}
_LOG = logging.getLogger(__name__)
#: By how much two versions of a granule may differ at either end: a line of the slowest scanner.
VERSIONS_DIFFER_BY = dt.timedelta(seconds=20)


def skips_bad_files(on_bad_file: str) -> bool:
    check_choice("on_bad_file", on_bad_file, ("raise", "skip"))
    return on_bad_file == "skip"


def warn_skipped(error: FormatError) -> None:
    warn(error.filename, f"skipped: {error.reason}")


def open_granule(
    filename: Filename, options: ReaderOptions = DEFAULT_OPTIONS, match: ProductFile | None = None
) -> Granule:
    """Open a file and read its metadata. `match` is what its name says, if the caller knows that already."""
    if not (match := match or identify(filename)):
        raise unknown_product(filename)
    _LOG.debug("Opening %s", filename)
    # Each kind of granule is imported only when a file needs it.
    kind = match.file_type.format
    return getattr(import_module(f"satpy_fy3.granules.{kind}"), _GRANULE_CLASSES[kind])(match, options)


def open_granules(found: FoundFiles, options: ReaderOptions, skipped: list[FormatError] | None) -> Iterator[Granule]:
    """Open files. If `skipped` is a list, the error of a bad file is added to it instead of being raised."""
    for filename, match in found.items():
        try:
            yield open_granule(filename, options, match)
        except FormatError as error:
            if skipped is None:
                raise
            warn_skipped(error)
            skipped.append(error.with_traceback(None))


@dataclass
class Collection:
    """Files of one product, in time order."""

    product: ReaderSpec
    granules: list[Granule]
    skipped: list[FormatError]
    skip_bad_files: bool

    def skip_or_raise(self, error: FormatError) -> None:
        """Deal with a file that opened, and then could not be read."""
        if not self.skip_bad_files:
            raise error
        if str(error) not in map(str, self.skipped):
            warn_skipped(error)
            self.skipped.append(error.with_traceback(None))


def open_collection(product: ReaderSpec, found: FoundFiles, options: ReaderOptions, skip: bool) -> Collection:
    """Open the files of one product. No unpacked copy is kept, because a month of them could fill a disk."""
    granules, skipped = [], list[FormatError]()
    for granule in open_granules(found, options, skipped if skip else None):
        granule.source.release()
        granules.append(granule)
    if not granules:
        raise skipped[0]
    return collect(product, granules, skipped, skip)


def collect(product: ReaderSpec, granules: Iterable[Granule], skipped: list[FormatError], skip: bool) -> Collection:
    granules = in_order_once_each(granules, skipped)
    check_same_channels(granules)
    say_if_generic(granules)
    return Collection(product, granules, skipped, skip)


def say_if_generic(granules: Iterable[Granule]) -> None:
    if any(granule.file_type.format == "generic" for granule in granules):
        warnings.warn(
            "This product has no reader of its own, so the generic reader takes it. The names, units and scaling are "
            "the file's own, and their meaning is not checked.",
            stacklevel=1,
        )


def in_order_once_each(granules: Iterable[Granule], skipped: list[FormatError] | None = None) -> list[Granule]:
    """Sort by time, and leave out the granules for which another copy or a later version stands.

    A copy that is left out because it is damaged adds its error to `skipped`.
    """
    namesakes = defaultdict(list)
    for granule in sorted(granules, key=lambda each: each.source.name):
        namesakes[granule.identity].append(granule)
    kept = [granule for group in namesakes.values() for granule in _without_repeats(group, skipped)]
    return sorted(kept, key=lambda granule: (granule.start_time, granule.source.name))


def _without_repeats(namesakes: list[Granule], skipped: list[FormatError] | None) -> list[Granule]:
    if not any(_stands_for(*pair) for pair in itertools.permutations(namesakes, 2)):
        return namesakes
    merits, errors, kept = {}, {}, list[Granule]()
    for granule in namesakes:
        try:
            merits[granule] = _merit(granule)
        except FormatError as error:
            errors[granule] = error
    for granule in [*sorted(merits, key=merits.__getitem__, reverse=True), *errors]:
        better = next((each for each in kept if _stands_for(each, granule) or _stands_for(granule, each)), None)
        if better is None:
            kept.append(granule)
            continue
        flaw = f", and {errors[granule].reason}" if granule in errors else ""
        warn(granule.source, f"left out, as it is the same granule as {better.source}{flaw}")
        if flaw and skipped is not None:
            skipped.append(errors[granule])
    return kept


def _stands_for(granule: Granule, other: Granule) -> bool:
    """Return whether a granule is a copy of the other, or a later version that covers the same times."""
    early, late = other.start_time - granule.start_time, granule.end_time - other.end_time
    if granule.version != other.version:
        return granule.version > other.version and min(early, late) >= -VERSIONS_DIFFER_BY
    same_lines = [times.size for times in granule.times.values()] == [times.size for times in other.times.values()]
    return same_lines and max(abs(early), abs(late)) < dt.timedelta(milliseconds=100)


def _merit(granule: Granule) -> tuple[bool, int, int, float]:
    """Rank a copy: one that has values is best, then the later version, then the fuller one, then the newer file."""
    wanted = [field for field in granule.fields if field.measurement or field.rule == "latitude"]
    counts = [int(np.isfinite(values).sum()) for values in granule.private_copy().read(wanted)]
    measured = [count for count, field in zip(counts, wanted, strict=True) if field.measurement]
    modified = os.path.getmtime(granule.source.name) if os.path.exists(granule.source.name) else 0
    return any(measured or counts), granule.version, sum(counts), modified


def check_same_channels(granules: Sequence[Granule]) -> None:
    """Refuse granules in which one name would stand for different channels."""
    file_types = {granule: granule.file_type for granule in granules}
    _refuse_mixture(
        {each: f"the {len(file_type.centres)} channels of {file_type.sensor}" for each, file_type in file_types.items()}
    )
    for name in granules[0].file_type.centres if granules else ():
        _refuse_mixture(
            {each: f"channel {name} at {file_type.centres.get(name)} GHz" for each, file_type in file_types.items()}
        )


def check_same_widths(granules: Sequence[Granule]) -> None:
    """Refuse granules that cannot be stacked along y."""
    by_swath: dict[Hashable, dict[Granule, str]] = defaultdict(dict)
    for granule in granules:
        for swath in granule.swaths:
            by_swath[swath.name][granule] = f"{granule.swath_shape(swath)[1]} pixels of {swath.resolution} m a line"
        for (swath_name, name), shape in granule.shapes.items():
            if len(shape) == 3:
                by_swath[swath_name, granule.file_type.fields[swath_name, name].layers and name][granule] = (
                    f"{shape[0]} views"
                )
    for descriptions in by_swath.values():
        _refuse_mixture(descriptions)


def check_one_day_each(granules: Sequence[Granule]) -> None:
    """Refuse the maps of several days, because they cannot be stacked as swaths are."""
    seen: dict[str, Granule] = {}
    for granule in granules:
        for swath in granule.swaths:
            if swath.area and (other := seen.setdefault(swath.name, granule)) is not granule:
                advice = "a Scene holds one; use satpy.MultiScene.from_files, or satpy_fy3.grid for their mean"
                raise FormatError(
                    granule.source, f"is another day's or satellite's map than {other.source}, and {advice}"
                )


def _refuse_mixture(descriptions: Mapping[Granule, str]) -> None:
    for (previous, expected), (granule, found) in itertools.pairwise(descriptions.items()):
        if found != expected:
            raise FormatError(
                granule.source,
                f"has {found}, and cannot be joined to {previous.source}, which has {expected}. Group the files by "
                "kind and read each group apart; by satellite, that is "
                "group_files(files, reader=..., group_keys=['platform_name'])",
            )
