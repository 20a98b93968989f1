"""What to draw of a folder of mixed products."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from satpy_fy3.errors import FormatError
from satpy_fy3.gridding.variables import GridVariable, available_names, find_variables, variable_if_any
from satpy_fy3.products.catalogue import identify
from satpy_fy3.products.collection import Collection, open_collection
from satpy_fy3.products.options import ReaderOptions
from satpy_fy3.suggestions import unknown_name


class NothingToDraw(Exception):
    """The files are sound, but have no value for this picture."""


@dataclass
class Subject:
    """Files that can share a picture, and the datasets to draw of them."""

    files: Collection
    variables: list[GridVariable]


def open_by_product(paths: Iterable[str], options: ReaderOptions) -> tuple[list[Collection], list[FormatError]]:
    """Give the groups that can share a picture, and the error of each group that has no sound file."""
    groups = defaultdict(list)
    for path in paths:
        groups[_group_of(path)].append(path)
    collections, errors = [], []
    for group in groups.values():
        try:
            collections.append(open_collection(group, options, skip=True))
        except FormatError as error:
            errors.append(error)
    return collections, errors


def _group_of(path: str) -> Hashable:
    """Instruments of one product may number their channels differently."""
    if not (found := identify(path)):
        return path
    product, match = found
    return product.name, *product.layouts[match.file_type].centres.items()


def subjects_named(collections: Sequence[Collection], names: Sequence[str], resolution: int | None) -> list[Subject]:
    """Each name is drawn from the files that have it. One that none has is a ValueError."""
    names = list({name.strip().lower(): name for name in names}.values())
    found = [
        [variable_if_any(files.product.name, files.granules, name, resolution) for name in names]
        for files in collections
    ]
    for name, *variables in zip(names, *found, strict=True):
        if collections and not any(variables):
            known = [
                each
                for files in collections
                for part in available_names(files.product.name, files.granules)
                for each in part
            ]
            raise ValueError(
                unknown_name(f"dataset at {resolution} m called" if resolution else "dataset", name, known)
            )
    return [_subject(files, variables) for files, variables in zip(collections, found, strict=True) if any(variables)]


def best_subject(files: Collection, choices: Sequence[Sequence[str]], resolution: int | None) -> Subject:
    """Of each list of choices, take the first that each kind of file can make, or else its first measurement."""
    variables = []
    for layout in dict.fromkeys(granule.layout for granule in files.granules):
        granules = [granule for granule in files.granules if granule.layout is layout]
        measurements = [field.name for granule in granules for field in granule.fields if field.measurement]
        for lists in (choices, [measurements]):
            found = [
                next(
                    filter(None, (variable_if_any(files.product.name, granules, name, resolution) for name in names)),
                    None,
                )
                for names in lists
            ]
            if any(found):
                break
        variables += found
    if resolution and not any(variables):
        raise ValueError(f"{files.granules[0].source}: has nothing to draw at {resolution} m")
    return _subject(files, variables)


def _subject(files: Collection, variables: Iterable[GridVariable | None]) -> Subject:
    once_each = list({each.name: each for each in variables if each}.values())
    for variable in once_each:
        variable.check_is_flat()
    return Subject(files, find_variables(files.product.name, files.granules, once_each, None))
