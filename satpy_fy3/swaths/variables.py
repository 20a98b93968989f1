"""What a user asks for: a reader's dataset or a composite."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from satpy.node import CompositorNode

from satpy_fy3.aliases import Entries
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec
from satpy_fy3.errors import FormatError, UnknownNameError, UsageError, unknown_name, warn
from satpy_fy3.granules.granule import Granule, field_attributes, widest_first
from satpy_fy3.readers.joining import with_frequency_types
from satpy_fy3.swaths.averaging import AsCommonest, AsPower, AsVectors, Averaging
from satpy_fy3.swaths.recipes import Query, Recipe, Step, load, scene_of
from satpy_fy3.workarounds import dependency_node

_ANGLES = ("_direction", "_azimuth_angle", "longitude")
_CYCLES = {"peak_longitude": (-180, 360), "peak_local_time": (0, 24)}
_NOT_OF_THE_GRID = {
    *("area", "_satpy_id", "prerequisites", "optional_prerequisites", "coordinates", "modifiers", "wavelength"),
    *("global_attributes", "start_time", "end_time", "orbit_number", "start_orbit", "end_orbit", "source"),
}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    swath: SwathSpec
    attrs: Entries
    dtype: np.dtype
    #: The datasets that a granule needs for it. None for one known only from an earlier output.
    needs: frozenset[tuple[str, str]] | None
    bands: tuple[str, ...] = ()
    recipe: Recipe | None = None
    #: What decides its values, as JSON: the recipe, and the frequencies behind the channels' names.
    definition: object = None
    is_profile: bool = False

    @property
    def kind(self) -> str:
        """Return "class", "decibel", "angle" or "linear"."""
        standard_name = str(self.attrs.get("standard_name"))
        if "flag_meanings" in self.attrs or standard_name.endswith("_flag"):
            return "class"
        if self.attrs.get("units") in ("dB", "dBZ"):
            return "decibel"
        return (
            "angle"
            if standard_name.endswith(_ANGLES) or self.name in _CYCLES or "averaged_as" in self.attrs
            else "linear"
        )

    @property
    def cycle(self) -> tuple[float, float]:
        """For an angle, the lowest value and the length of a full turn."""
        return (-180, 360) if self.attrs.get("standard_name") == "longitude" else _CYCLES.get(self.name, (0, 360))

    @property
    def averaging(self) -> Averaging:
        if self.kind == "angle":
            return AsVectors(*self.cycle)
        return {"class": AsCommonest, "decibel": AsPower, "linear": Averaging}[self.kind]()

    def check_is_flat(self) -> None:
        if self.is_profile:
            raise UsageError(
                f"{self.name} has a value for each bin or layer, so it makes no map; use extract, a Scene or xarray."
            )

    def check_node(self, node: str | None) -> None:
        if node and self.swath.area:
            raise UsageError(f"A daily map has no lines to choose by node; take a dataset that ends in _{node}.")

    def is_in(self, granule: Granule) -> bool:
        has_it = self.needs is not None and self.needs <= granule.shapes.keys()
        return has_it and not granule.swath_named(self.swath.name).unusable


def find_variables(
    reader: str,
    granules: Sequence[Granule],
    wanted: Sequence["Query | Variable"],
    resolution: int | None,
    known: Mapping[str, Variable] | None = None,
) -> list[Variable]:
    """Look up names or Satpy queries, and warn of the granules that should have one and do not.

    A variable that is `known`, by its lower-case name, stands in if these granules lack it or have it only coarser.
    """
    variables = []
    examples = _one_of_each_kind(granules)
    for query in wanted:
        stand_in = known.get(str(query).lower()) if known else None
        variable = query if isinstance(query, Variable) else _find(reader, examples, query, resolution, stand_in)
        for granule in granules:
            if not variable.is_in(granule) and granule.file_type.has_swath(variable.swath.name):
                doubt = granule.swath_named(variable.swath.name).unusable
                warn(
                    granule.source,
                    f"has no {variable.name}{' that can be placed' * bool(doubt)}, and adds nothing to it",
                )
        variables.append(variable)
    if len({variable.name for variable in variables}) < len(variables):
        raise UsageError("A dataset is asked for twice, and a grid holds each name once.")
    return variables


def available_names(reader: str, granules: Sequence[Granule]) -> tuple[list[str], list[str]]:
    """Return the names of the datasets, and of the composites, that some granule has."""
    scenes = [scene_of(reader, granule) for granule in _one_of_each_kind(granules)]
    datasets = dict.fromkeys(field.name for granule in granules for field in granule.fields)
    return list(datasets), sorted({name for scene in scenes for name in scene.available_composite_names()})


def variable_if_any(reader: str, granules: Sequence[Granule], name: Query, resolution: int | None) -> Variable | None:
    try:
        return _find(reader, _one_of_each_kind(granules), name, resolution, None)
    except UnknownNameError:
        return None


def _one_of_each_kind(granules: Sequence[Granule]) -> list[Granule]:
    return list({(granule.file_type, frozenset(granule.shapes)): granule for granule in granules}.values())


def _find(
    reader: str, examples: Sequence[Granule], query: Query, resolution: int | None, known: Variable | None
) -> Variable:
    spellings = dict.fromkeys([query, query.strip().lower()]) if isinstance(query, str) else [query]
    found = (
        _as_dataset(examples, each, resolution) or _by_scene(reader, examples, each, resolution) for each in spellings
    )
    variable = next(filter(None, found), None)
    if variable and not (known and _is_coarser(variable.swath, known.swath) and not resolution):
        return variable
    if known and resolution in (None, known.swath.resolution):
        return replace(known, needs=None)
    datasets, composites = available_names(reader, examples)
    kind = f"dataset at {resolution} m called" if resolution else "dataset"
    raise UnknownNameError(unknown_name(kind, query, datasets + composites))


def _is_coarser(swath: SwathSpec, other: SwathSpec) -> bool:
    return swath.name != other.name and swath.resolution > other.resolution


def _as_dataset(examples: Sequence[Granule], name: Query, resolution: int | None) -> Variable | None:
    """Look a name up among the reader's own datasets, which needs no Scene."""
    fields = [
        granule.file_type.event_field(field) for granule in examples for field in granule.fields if field.name == name
    ]
    fields = [field for field in fields if resolution in (None, field.swath.resolution)]
    if not fields:
        return None
    _check_is_usable(examples, fields)
    swath = min((field.swath for field in fields if not field.swath.unusable), key=lambda each: each.resolution)
    fields = widest_first(field for field in fields if field.swath.name == swath.name)
    attrs, key = with_frequency_types(field_attributes(fields)), fields[0].key
    example = next(each for each in examples if key in each.shapes)
    notes = {name: text for name, text in example.notes_on(fields[0]).items() if name != "azimuth_sense"}  # of one file
    attrs |= notes
    definition = [*_centres(example, [fields[0].name]), notes.get("wind_background"), example.options.beidou_carriers]
    dtype, is_profile = np.dtype(fields[0].dtype), fields[0].in_pieces or bool(fields[0].layers)
    return Variable(key[1], swath, attrs, dtype, frozenset([key]), definition=definition, is_profile=is_profile)


def _check_is_usable(examples: Sequence[Granule], fields: Sequence[DatasetSpec]) -> None:
    """Refuse a dataset of the generic reader that has no place, or whose name several products share."""
    having = [granule for granule in examples if any(field.key in granule.shapes for field in fields)]
    if all(field.swath.unusable for field in fields):
        advice = "Open it with xarray or a Scene"
        raise FormatError(
            having[0].source, f"{fields[0].name} cannot be placed, because {fields[0].swath.unusable}. {advice}"
        )
    if having[0].file_type.format == "generic" and len(products := {each.name_info["product"] for each in having}) > 1:
        raise UsageError(
            f"{fields[0].name} is in several products ({', '.join(sorted(products))}); give the files of one."
        )


def _by_scene(reader: str, examples: Sequence[Granule], query: Query, resolution: int | None) -> Variable | None:
    scenes = [(granule, scene_of(reader, granule)) for granule in examples]
    loaded = [(*each, array) for each in scenes if (array := load(each[1], query, resolution)) is not None]
    if not loaded:
        return None
    granule, scene, array = min(loaded, key=lambda each: each[-1].attrs["resolution"])
    if not isinstance(
        node := dependency_node(scene, array), CompositorNode
    ):  # a query for one of the reader's datasets
        return _as_dataset(examples, array.attrs["name"], array.attrs["resolution"])
    area = array.attrs["area"]
    swath = next(
        each
        for each in granule.swaths
        if each.name == getattr(area, "name", "") or each.area == getattr(area, "area_id", None)
    )
    steps = Step.of(node)
    names = sorted(set(steps.datasets()))
    return Variable(
        array.attrs["name"],
        swath,
        {key: value for key, value in array.attrs.items() if key not in _NOT_OF_THE_GRID and value is not None},
        array.dtype,
        frozenset(
            each.key for each in granule.fields if each.name in names and each.swath.resolution == swath.resolution
        ),
        tuple(array["bands"].values.tolist()) if "bands" in array.dims else (),
        Recipe(reader, query, resolution, steps),
        [steps.definition(), _centres(granule, names)],
    )


def _centres(granule: Granule, names: Sequence[str]) -> list[float | None]:
    return [granule.file_type.centres.get(name) for name in names]
