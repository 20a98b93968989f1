"""Look up the names of datasets, composites and the user's own datasets in the files of one product."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from satpy.node import CompositorNode

from satpy_fy3.catalogue.readers import ReaderSpec
from satpy_fy3.catalogue.specs import DatasetSpec, SwathSpec, as_written_in_expressions, with_underscores
from satpy_fy3.errors import FormatError, UnknownNameError, UsageError, unknown_name, warn
from satpy_fy3.granules.granule import Granule, field_attributes, widest_first
from satpy_fy3.readers.joining import with_frequency_types
from satpy_fy3.swaths.expressions import Expression, Name, names_in
from satpy_fy3.swaths.grammar import Definition, needs_a_name
from satpy_fy3.swaths.own_datasets import formula_of, own_variable, with_condition
from satpy_fy3.swaths.recipes import Query, Recipe, Step, load, scene_of
from satpy_fy3.swaths.variables import BOTH_NODES, EITHER_NODE, Formula, Variable, how_it_was_made
from satpy_fy3.swaths.wanted import Wanted
from satpy_fy3.workarounds import dependency_node

_NOT_OF_THE_GRID = {
    *("area", "_satpy_id", "prerequisites", "optional_prerequisites", "coordinates", "modifiers", "wavelength"),
    *("global_attributes", "start_time", "end_time", "orbit_number", "start_orbit", "end_orbit", "source"),
}
_ENDINGS_IN_A_GRID = ("", "_count", "_mean_time", "_time")
_ENDINGS_OF_BANDS = ("_red", "_green", "_blue")


class Lookup:
    """The variables that some files can give."""

    def __init__(
        self, product: ReaderSpec, granules: Sequence[Granule], resolution: int | None, wanted: Wanted
    ) -> None:
        self._product = product
        self._granules = granules
        self._resolution = resolution
        self._wanted = wanted
        self._conditions: dict[SwathSpec, Formula] = {}

    def variables(
        self, datasets: Sequence[Query | Variable], known: Mapping[str, Variable] | None = None
    ) -> list[Variable]:
        """Look datasets up and give them the condition. Warn of the granules that should have one and do not.

        A variable that is `known`, by its lower-case name, stands in if these granules lack it or have it only coarser.
        """
        variables = []
        for query in datasets:
            if isinstance(query, Variable):
                variables.append(self._with_condition(query))
            else:
                variables.append(self._found_or_known(query, known.get(str(query).lower()) if known else None))
            self._warn_where_absent(variables[-1])
        _check_names_differ(variables)
        return variables

    def find(self, query: Query) -> Variable:
        """Return a variable without the condition, or raise UnknownNameError."""
        if definition := self._wanted.definition_of(query):
            return self._own(definition)
        if variable := self.if_any(query):
            return variable
        raise self.unknown(query, self.all_names)

    def unknown(self, query: Query, known: Sequence[str]) -> UnknownNameError:
        message = unknown_name(self._kind_of_name, query, known)
        if isinstance(query, str) and re.search("[-+*/&<>]", query):
            message += f" {needs_a_name(query)}"
        return UnknownNameError(message)

    def if_any(self, query: Query) -> Variable | None:
        """Return a variable without the condition, or None if these files lack a dataset that it needs."""
        if self._wanted.definition_of(query):
            with suppress(UnknownNameError):
                return self.find(query)
            return None
        variable = self._offered(query, self._resolution)
        if not variable and isinstance(query, str) and Name(query).dataset != query:
            return self._offered(Name(query).dataset, self._resolution)
        return variable

    def suits_the_condition(self, swath: SwathSpec) -> bool:
        """Return whether the datasets of the condition are on a swath."""
        names = names_in(self._wanted.condition) if self._wanted.condition else []
        return all(self._operand(name, swath).swath.name == swath.name for name in names if not name.is_coordinate)

    @cached_property
    def available_names(self) -> tuple[list[str], list[str]]:
        """The names of the datasets, and of the composites, that some granule has."""
        scenes = [scene_of(self._product.name, granule) for granule in self._examples]
        return self._dataset_names, sorted({name for scene in scenes for name in scene.available_composite_names()})

    @cached_property
    def _dataset_names(self) -> list[str]:
        return list(dict.fromkeys(field.name for granule in self._examples for field in granule.fields))

    @property
    def all_names(self) -> list[str]:
        datasets, composites = self.available_names
        return datasets + composites

    @property
    def _kind_of_name(self) -> str:
        return f"dataset at {self._resolution} m called" if self._resolution else "dataset"

    @cached_property
    def _examples(self) -> list[Granule]:
        """One granule of each kind."""
        return list({(granule.file_type, frozenset(granule.shapes)): granule for granule in self._granules}.values())

    def _found_or_known(self, query: Query, known: Variable | None) -> Variable:
        if not known or not self._is_as_wanted(known):
            return self._with_condition(self.find(query))
        stand_in = replace(known, needs=None)
        try:
            variable = self.find(query)
            if _is_coarser(variable.swath, known.swath) and not self._resolution:
                return stand_in
            return self._with_condition(variable)
        except UnknownNameError:
            return stand_in

    def _is_as_wanted(self, known: Variable) -> bool:
        """A variable of another expression or condition cannot stand in, or a misspelt name would go unnoticed."""
        return (
            self._resolution in (None, known.swath.resolution)
            and known.attrs.get("expression", "").lower() == self._wanted.expressions.get(known.name.lower(), "")
            and known.attrs.get("where", "").lower() == self._wanted.where.lower()
        )

    def _warn_where_absent(self, variable: Variable) -> None:
        for granule in self._granules:
            if not variable.is_in(granule) and granule.file_type.has_swath(variable.swath.name):
                warn(granule.source, _what_is_absent(variable, granule))

    def _own(self, definition: Definition) -> Variable:
        name = definition.name
        names = names_in(definition.expression)
        # The coordinates decide the swath only if nothing else does. An event's values are on its ray path too.
        deciding = [each for each in names if not each.is_coordinate] or names[:1]
        first = min(map(self._operand, deciding), key=lambda operand: operand.swath.of_events)
        if name.lower() in map(str.lower, self._dataset_names) or self._product.offers(name):
            raise UsageError(f"The product has a dataset called {name} already. Give yours another name.")
        return own_variable(name, self._formula(definition.expression, first), first.swath)

    def _with_condition(self, variable: Variable) -> Variable:
        if not self._wanted.condition or variable.condition or variable.needs is None:
            return variable
        if variable.swath not in self._conditions:
            self._conditions[variable.swath] = self._formula(self._wanted.condition, variable)
        return with_condition(variable, self._conditions[variable.swath])

    def _formula(self, expression: Expression, beside: Variable) -> Formula:
        """Look up the names of an expression on the swath of a variable."""
        operands = {}
        for name in names_in(expression):
            if name.is_coordinate and name.index is None:
                continue
            operands[name] = self._operand(name, beside.swath)
            if operands[name].swath.name != beside.swath.name:
                raise UsageError(name.position.message(_on_different_swaths(operands[name], beside)))
        return formula_of(expression, operands, has_types=not self._product.is_generic)

    def _operand(self, name: Name, swath: SwathSpec | None = None) -> Variable:
        """Find a name of an expression, on a swath if it is there."""
        alike = [each for each in self._dataset_names if with_underscores(each) == with_underscores(name.dataset)]
        for resolution in dict.fromkeys([swath.resolution if swath else self._resolution, self._resolution]):
            for word in dict.fromkeys([name.dataset, name.word, *(alike if len(alike) == 1 else ())]):
                if variable := self._offered(word, resolution, swath):
                    return variable
        raise UnknownNameError(name.position.message(self._why_unknown(name)))

    def _why_unknown(self, name: Name) -> str:
        if self._wanted.definition_of(name.word):
            return f"{name.word} is used before it is defined. Put its definition first."
        known = list(map(as_written_in_expressions, self.all_names))
        known += [each.name for each in self._wanted.definitions.values() if name not in names_in(each.expression)]
        return f"{unknown_name(self._kind_of_name, name.word, known)} The files are of {self._product.name}."

    def _offered(self, query: Query, resolution: int | None, swath: SwathSpec | None = None) -> Variable | None:
        """Find one of the reader's datasets or a composite."""
        for spelling in dict.fromkeys([query, query.strip().lower()]) if isinstance(query, str) else [query]:
            variable = self._as_dataset(spelling, resolution, swath) or self._of_both_nodes(spelling, resolution)
            if variable := variable or self._by_scene(spelling, resolution):
                return variable
        return None

    def _of_both_nodes(self, name: Query, resolution: int | None) -> Variable | None:
        """Look up a map's ascending and descending layers by the name that they have without their node."""
        layers = self._layers_of(name)
        variable = self._as_dataset(layers[0].name, resolution) if layers else None
        if not variable:
            return None
        long_name = re.sub(r"(?i),? ?\b(a|de)scending( passes)?", "", variable.attrs["long_name"]).strip()
        attrs = {**variable.attrs, "long_name": str(name) if long_name == variable.name else long_name}
        needs = frozenset([(variable.swath.name, str(name))])
        return replace(variable, name=str(name), attrs=attrs, needs=needs, node=BOTH_NODES)

    def _layers_of(self, name: Query) -> list[DatasetSpec]:
        return [
            layer
            for granule in self._examples
            for (_, its_name), layers in granule.file_type.node_layers.items()
            for layer in layers.values()
            if its_name == name and layer.key in granule.shapes
        ]

    def _as_dataset(self, name: Query, resolution: int | None, preferred: SwathSpec | None = None) -> Variable | None:
        """Look a name up among the reader's own datasets, which needs no Scene."""
        fields = [
            field if preferred and field.swath.name == preferred.name else granule.file_type.event_field(field)
            for granule in self._examples
            for field in granule.fields
            if field.name == name and resolution in (None, field.swath.resolution)
        ]
        if not fields:
            return None
        _check_is_usable(self._examples, fields)
        swaths = [field.swath for field in fields if not field.swath.unusable]
        swath = min(swaths, key=lambda swath: (swath != preferred, swath.resolution))
        fields = widest_first(field for field in fields if field.swath.name == swath.name)
        field = fields[0]
        example = next(granule for granule in self._examples if field.key in granule.shapes)
        notes = example.notes_on(field)
        attrs = with_frequency_types(field_attributes(fields))
        attrs |= {key: text for key, text in notes.items() if key != "azimuth_sense"}  # That is of one file.
        shapes = [granule.shapes.get(field.key, ()) for granule in self._granules]
        return Variable(
            field.name,
            swath,
            attrs,
            np.dtype(field.dtype),
            frozenset([field.key]),
            definition=[
                *_centres(example, [field.name]),
                notes.get("wind_background"),
                example.options.beidou_carriers,
            ],
            is_profile=field.in_pieces or bool(field.layers),
            layers=max((shape[0] for shape in shapes if len(shape) == 3), default=0),
            node=example.file_type.node_of(field) or (EITHER_NODE if self._layers_of(name) else ""),
        )

    def _by_scene(self, query: Query, resolution: int | None) -> Variable | None:
        reader = self._product.name
        scenes = [(granule, scene_of(reader, granule)) for granule in self._examples]
        loaded = [(*each, array) for each in scenes if (array := load(each[1], query, resolution)) is not None]
        if not loaded:
            return None
        granule, scene, array = min(loaded, key=lambda each: each[-1].attrs["resolution"])
        node = dependency_node(scene, array)
        if not isinstance(node, CompositorNode):  # It is a query for one of the reader's datasets.
            return self._as_dataset(array.attrs["name"], array.attrs["resolution"])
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


def _is_coarser(swath: SwathSpec, other: SwathSpec) -> bool:
    return swath.name != other.name and swath.resolution > other.resolution


def _what_is_absent(variable: Variable, granule: Granule) -> str:
    if granule.swath_named(variable.swath.name).unusable:
        return f"has no {variable.name} that can be placed, and adds nothing to it"
    if variable.needs is None and how_it_was_made(variable.attrs):
        return f"lacks a dataset that {variable.name} or its condition needs, and so adds nothing to it"
    for formula in filter(None, (variable.formula, variable.condition)):
        for operand in formula.operands.values():
            if not operand.is_in(granule) and operand.name != variable.name:
                return f"has no {operand.name}, and so adds nothing to {variable.name}"
    return f"has no {variable.name}, and adds nothing to it"


def _on_different_swaths(one: Variable, other: Variable) -> str:
    if one.swath.of_events or other.swath.of_events:
        along = other if one.swath.of_events else one
        return f"{along.name} varies along the ray path, so it cannot be used with the values of a whole event."
    return (
        f"{one.name} and {other.name} are on different swaths ({one.swath.name} and {other.swath.name}), "
        "so they have no sample in common."
    )


def _check_names_differ(variables: Sequence[Variable]) -> None:
    if len({variable.name for variable in variables}) < len(variables):
        raise UsageError("A dataset is asked for twice, and a result holds each name once.")
    owners: dict[str, Variable] = {}
    for variable in variables:
        for ending in _ENDINGS_IN_A_GRID + (_ENDINGS_OF_BANDS if variable.bands else ()):
            stored_name = re.sub(r"\W", "_", variable.name + ending).lower()
            other = owners.setdefault(stored_name, variable)
            if other is not variable and (other.formula or variable.formula):
                raise UsageError(f"{other.name} and {variable.name} would both be stored as {stored_name}. Rename one.")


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


def _centres(granule: Granule, names: Sequence[str]) -> list[float | None]:
    return [granule.file_type.centres.get(name) for name in names]
