"""Many files of one product: open them, deal with the bad ones, and see that they belong together."""

import itertools
import logging
import os
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import check_choice
from satpy_fy3.catalogue.readers import ProductFile, identify, unknown_product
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


@dataclass
class BadFiles:
    """What happens to a file that cannot be read, and the files that were skipped for that reason."""

    skip: bool = False
    errors: dict[str, FormatError] = field(default_factory=dict)  # by file

    @classmethod
    def of(cls, on_bad_file: str) -> "BadFiles":
        check_choice("on_bad_file", on_bad_file, ("raise", "skip"))
        return cls(skip=on_bad_file == "skip")

    def skip_or_raise(self, error: FormatError) -> None:
        """Raise a file's error, or warn of it and list it. A file is listed once, however many tasks meet it."""
        if not self.skip:
            raise error
        if error.filename not in self.errors:
            warn_skipped(error)
            self.record(error)

    def record(self, error: FormatError) -> None:
        self.errors.setdefault(error.filename, error.with_traceback(None))

    def first_among(self, paths: Iterable[Filename]) -> FormatError | None:
        return next((self.errors[str(path)] for path in paths if str(path) in self.errors), None)

    @property
    def messages(self) -> list[str]:
        """The lines of a result's `skipped_files`."""
        return [str(error) for error in self.errors.values()]

    @property
    def names(self) -> list[str]:
        return [os.path.basename(path) for path in self.errors]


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


def open_granules(
    files: Iterable[tuple[Filename, ProductFile | None]], options: ReaderOptions, bad_files: BadFiles
) -> Iterator[Granule]:
    for filename, match in files:
        try:
            yield open_granule(filename, options, match)
        except FormatError as error:
            bad_files.skip_or_raise(error)


def say_if_generic(granules: Iterable[Granule]) -> None:
    if any(granule.file_type.format == "generic" for granule in granules):
        warnings.warn(
            "This product has no reader of its own, so the generic reader takes it. The names, units and scaling are "
            "the file's own, and their meaning is not checked.",
            stacklevel=1,
        )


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
                    granule.source, f"is another day's, node's or satellite's map than {other.source}, and {advice}"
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
