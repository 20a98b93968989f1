"""Choose what to show of a folder of mixed products."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from satpy_fy3.composites.radar import WindObservation
from satpy_fy3.errors import UsageError, unknown_name
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.recipes import Query, Recipe, Step
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable, available_names, variable_if_any

WIND_BANDS = ("speed", "direction", "rain")


@dataclass
class Subject:
    """Files that can share a picture, and the datasets to draw of them."""

    files: Swaths
    variables: list[Variable]


def subjects_named(products: Sequence[Swaths], names: Sequence[Query], resolution: int | None) -> list[Subject]:
    """Find each named dataset in the files that have it. A name that no file has is a UsageError."""
    names = list({str(name).strip().lower(): name for name in names}.values())
    found = [
        [variable_if_any(files.product.name, files.granules, name, resolution) for name in names] for files in products
    ]
    for name, *variables in zip(names, *found, strict=True):
        if products and not any(variables):
            known = [
                each
                for files in products
                for part in available_names(files.product.name, files.granules)
                for each in part
            ]
            raise UsageError(
                unknown_name(f"dataset at {resolution} m called" if resolution else "dataset", name, known)
            )
    return [_subject(files, variables) for files, variables in zip(products, found, strict=True) if any(variables)]


def best_subject(files: Swaths, choices: Sequence[Sequence[str]]) -> Subject:
    """Of each list of choices, take the first that each kind of file can make, or else its first measurement."""
    resolution = files.selection.resolution
    variables = []
    for file_type in dict.fromkeys(granule.file_type for granule in files.granules):
        granules = [granule for granule in files.granules if granule.file_type is file_type]
        measurements = [
            field.name
            for granule in granules
            for field in granule.fields
            if field.measurement and not (field.layers or field.swath.unusable)
        ]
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
        raise UsageError(f"{files.granules[0].source}: has nothing to draw at {resolution} m")
    return _subject(files, variables)


def _subject(files: Swaths, variables: Iterable[Variable | None]) -> Subject:
    once_each = list({each.name: each for each in variables if each}.values())
    for variable in once_each:
        variable.check_is_flat()
    return Subject(files, files.variables(once_each))


def with_direction(reader: str, granules: Sequence[Granule], speed: Variable) -> Variable:
    """Add the other `WIND_BANDS` to a wind speed, if the files have its direction. Anything else stays as it is."""
    fields = {field.name: field for granule in granules for field in granule.fields if field.swath == speed.swath}
    direction = re.sub("wind_speed|ocean_wind(?!_direction)", "wind_direction", speed.name)
    if direction == speed.name or direction not in fields:
        return speed
    flags = _rain_flags(granules, speed, direction)
    compositor = WindObservation(speed.name, rain_mask=max(flags.values(), default=0))
    inputs = (speed.recipe.steps if speed.recipe else speed.name), direction
    steps = Step(compositor, inputs, tuple(flags))
    if not steps.is_plain:
        return speed
    needs = (speed.needs or frozenset()) | {fields[direction].key}
    return replace(
        speed, bands=WIND_BANDS, needs=needs, recipe=Recipe(reader, speed.name, speed.swath.resolution, steps)
    )


def _rain_flags(granules: Sequence[Granule], speed: Variable, direction: str) -> dict[str, int]:
    """Return the flags that mark rain, with the mask of that bit.

    The dual band of a real file never sets the bit, so it also takes the flags of C and Ku, which have the same cells.
    """
    own = re.sub("^wind_direction", "quality_flag", direction)
    names = {own, *(own.replace("_dual", band) for band in ("_c", "_ku"))}
    fields = [
        field
        for each in granules
        for field in each.fields
        if field.name in names and field.swath.resolution == speed.swath.resolution
    ]
    meanings = {
        each.name: dict(zip(each.attrs["flag_meanings"].split(), each.attrs["flag_masks"], strict=True))
        for each in fields
        if "flag_masks" in each.attrs
    }
    return {name: bits["rain_detected"] for name, bits in meanings.items() if "rain_detected" in bits}


def swath_extent(reader: str, granules: Sequence[Granule], variable: Variable) -> Variable | None:
    """For the rain radar, return a dataset that has a value wherever it looked, because no echo is no value either."""
    return (
        variable_if_any(reader, granules, "latitude", variable.swath.resolution)
        if granules[0].file_type.sensor == "pmr"
        else None
    )
