"""Many files of one product: open them, order them, and see that they belong together. Imports no Satpy."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.products.catalogue import Product, find_product, product_of
from satpy_fy3.products.granule import Granule


def skips_bad_files(on_bad_file: str) -> bool:
    if on_bad_file not in ("raise", "skip"):
        raise ValueError(f"on_bad_file must be 'raise' or 'skip', not {on_bad_file!r}")
    return on_bad_file == "skip"


def warn_skipped(error: FormatError) -> None:
    warn(error.filename, f"skipped: {error.reason}")


def open_granules(
    product: Product, filenames: Iterable[Filename], mask_bad_quality: bool, skipped: list[FormatError] | None
) -> Iterator[Granule]:
    """Open files. With a list for `skipped`, a bad file's error goes there and is not raised."""
    for filename in filenames:
        try:
            yield product.open(filename, mask_bad_quality)
        except FormatError as error:
            if skipped is None:
                raise
            warn_skipped(error)
            skipped.append(error.with_traceback(None))


@dataclass
class Collection:
    """Files of one product, in time order."""

    product: Product
    granules: list[Granule]
    skipped: list[FormatError]
    skip_bad_files: bool


def open_collection(filenames: Sequence[Filename], mask_bad_quality: bool, skip: bool) -> Collection:
    """Open files whose names say what they are. No unpacked copy is kept, since a month of them could fill a disk."""
    found = {product.name: product for product in map(find_product, filenames) if product}
    if len(found) > 1:
        raise ValueError(f"The files are of several products ({', '.join(found)}); give one product at a time.")
    if not filenames:
        raise ValueError("There are no files.")
    product = next(iter(found.values()), None) or product_of(filenames[0])
    granules, skipped = [], list[FormatError]()
    for granule in open_granules(product, dict.fromkeys(filenames), mask_bad_quality, skipped if skip else None):
        granule.source.release()
        granules.append(granule)
    if not granules:
        raise skipped[0]
    granules = in_order_once_each(granules)
    check_same_channels(granules)
    return Collection(product, granules, skipped, skip)


def in_order_once_each(granules: Iterable[Granule]) -> list[Granule]:
    """Sort by time. Of granules that are the same but for their folder, packing or version, keep the newest version."""
    kept: dict[Hashable, Granule] = {}
    for granule in sorted(granules, key=lambda each: (-each.name_info.get("version", 0), each.source.name)):
        name = tuple(sorted((key, value) for key, value in granule.name_info.items() if key != "version"))
        lines = tuple((swath, times.size) for swath, times in granule.times.items())
        first = kept.setdefault((granule.layout.name, name, granule.start_time, granule.end_time, lines), granule)
        if first is not granule:
            warn(granule.source, f"left out, as it is the same granule as {first.source}")
    return sorted(kept.values(), key=lambda granule: (granule.start_time, granule.source.name))


def check_same_channels(granules: Sequence[Granule]) -> None:
    """Refuse granules in which one name would stand for different channels."""
    layouts = {granule: granule.layout for granule in granules}
    _refuse_mixture(
        {each: f"the {len(layout.centres)} channels of {layout.sensor}" for each, layout in layouts.items()}
    )
    for name in granules[0].layout.centres if granules else ():
        _refuse_mixture({each: f"channel {name} at {layout.centres.get(name)} GHz" for each, layout in layouts.items()})


def check_same_widths(granules: Sequence[Granule]) -> None:
    """Refuse granules that cannot be stacked along y."""
    by_swath: dict[Hashable, dict[Granule, str]] = defaultdict(dict)
    for granule in granules:
        for swath in granule.swaths:
            by_swath[swath.name][granule] = f"{granule.swath_shape(swath)[1]} pixels of {swath.resolution} m a line"
        for (swath_name, _), shape in granule.shapes.items():
            if len(shape) == 3:
                by_swath[swath_name, "views"][granule] = f"{shape[0]} views"
    for descriptions in by_swath.values():
        _refuse_mixture(descriptions)


def _refuse_mixture(descriptions: Mapping[Granule, str]) -> None:
    for (previous, expected), (granule, found) in itertools.pairwise(descriptions.items()):
        if found != expected:
            raise FormatError(
                granule.source,
                f"has {found}, and cannot be joined to {previous.source}, which has {expected}. Group the files by "
                "kind and read each group apart; by satellite, that is "
                "group_files(files, reader=..., group_keys=['platform_name'])",
            )
