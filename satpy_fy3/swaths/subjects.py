"""Choose what to show of a folder of mixed products."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.composites.radar import WindObservation
from satpy_fy3.errors import UsageError
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.recipes import Query, Recipe, Step
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable

WIND_BANDS = ("speed", "direction", "rain")


@dataclass
class Subject:
    """Files that can share a picture, and the datasets to draw of them."""

    files: Swaths
    variables: list[Variable]


def subjects_named(products: Sequence[Swaths], names: Sequence[Query]) -> list[Subject]:
    """Find each named dataset in the files that have it. A name that no file has is a UsageError."""
    names = list({str(name).strip().lower(): name for name in names}.values())
    found = [[files.lookup.if_any(name) for name in names] for files in products]
    for name, *variables in zip(names, *found, strict=True):
        if products and not any(variables):
            _refuse_unknown(products, name)
    return [_subject(files, variables) for files, variables in zip(products, found, strict=True) if any(variables)]


def _refuse_unknown(products: Sequence[Swaths], name: Query) -> None:
    wanted = products[0].selection.wanted
    if wanted.definition_of(name):
        # The product that has the most datasets of an expression is probably the one that is meant.
        sources = wanted.sources_of(name)
        likeliest = max(products, key=lambda files: sum(bool(files.lookup.if_any(each)) for each in sources))
        likeliest.lookup.find(name)
    raise products[0].lookup.unknown(name, [known for files in products for known in files.lookup.all_names])


def best_subject(files: Swaths, choices: Sequence[Sequence[str]]) -> Subject:
    """Of each list of choices, take the first that each kind of file can make, or else its first measurement."""
    resolution = files.selection.resolution
    variables = []
    for file_type in dict.fromkeys(granule.file_type for granule in files.granules):
        granules = [granule for granule in files.granules if granule.file_type is file_type]
        of_the_type = replace(files, granules=granules)
        fields = [field for granule in granules for field in granule.fields]
        drawable = [field for field in fields if field.measurement and not (field.layers or field.swath.unusable)]
        measurements = [field.name for field in sorted(drawable, key=_interest)]
        for lists in (choices, [measurements]):
            found = [_first_suitable(of_the_type, names, files) for names in lists]
            if any(found):
                break
        variables += found
    if resolution and not any(variables):
        raise UsageError(f"{files.granules[0].source}: has nothing to draw at {resolution} m")
    return _subject(files, variables)


def _interest(field: DatasetSpec) -> tuple[bool, bool]:
    """Sort directions and a model's values last, and keep the file's order otherwise."""
    is_direction = "averaged_as" in field.attrs or field.attrs.get("standard_name", "").endswith("_direction")
    return is_direction, "model" in field.name.lower()


def _first_suitable(files: Swaths, names: Sequence[str], all_files: Swaths) -> Variable | None:
    """Return the first of some datasets that the files have, and that is on the swath of the condition."""
    variables = filter(None, map(files.lookup.if_any, names))
    return next((variable for variable in variables if all_files.lookup.suits_the_condition(variable.swath)), None)


def _subject(files: Swaths, variables: Iterable[Variable | None]) -> Subject:
    once_each = list({each.name: each for each in variables if each}.values())
    for variable in once_each:
        variable.check_is_flat()
    return Subject(files, files.variables(once_each))


def with_direction(reader: str, granules: Sequence[Granule], speed: Variable) -> Variable:
    """Add the other `WIND_BANDS` to a wind speed, if the files have its direction. Anything else stays as it is."""
    fields = {field.name: field for granule in granules for field in granule.fields if field.swath == speed.swath}
    direction = re.sub("wind_speed|ocean_wind(?!_direction)", "wind_direction", speed.name)
    if speed.formula or direction == speed.name or direction not in fields:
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


def swath_extent(files: Swaths) -> Variable | None:
    """For the rain radar, return a dataset that has a value wherever it looked, because no echo is no value either."""
    if files.granules[0].file_type.sensor != "pmr":
        return None
    # It has the condition too, or a sample that is left out would be shown as having no echo.
    return files.variables(["latitude"])[0]
