"""What a user asks for: a reader's dataset, a composite, or a dataset of the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from satpy_fy3.aliases import Entries
from satpy_fy3.catalogue.specs import SwathSpec
from satpy_fy3.errors import UsageError
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.averaging import AsCommonest, AsPower, AsVectors, Averaging
from satpy_fy3.swaths.expressions import Expression, Name, Operation
from satpy_fy3.swaths.recipes import Recipe

#: A `Variable.node` that stands for a map's two layers, which are two passes.
BOTH_NODES = "both"
#: A `Variable.node` of a day's mean that also has a layer for each node. The layers are used if a node is chosen.
EITHER_NODE = "either"
_ANGLES = ("_direction", "_azimuth_angle", "longitude")
_CYCLES = {"peak_longitude": (-180, 360), "peak_local_time": (0, 24)}


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression whose names have been looked up."""

    expression: Expression
    #: The variable behind each name, except for longitude and latitude, which every swath has.
    operands: Mapping[Name, "Variable"]
    #: The differences of two directions, which are taken the short way round, with the length of a full turn.
    turns: Mapping[Operation, float] = field(default_factory=dict)

    @property
    def layered(self) -> dict[Name, "Variable"]:
        """The operands that come with all their views, bins or layers."""
        return {name: operand for name, operand in self.operands.items() if operand.layers and name.index is None}

    @property
    def is_profile(self) -> bool:
        return any(operand.is_profile for operand in self.layered.values())

    @property
    def needs(self) -> frozenset[tuple[str, str]]:
        return frozenset(key for operand in self.operands.values() for key in operand.needs or ())

    @property
    def node(self) -> str:
        """The `node` of a dataset that is computed from the operands. A difference of two nodes has none."""
        nodes = {operand.node for operand in self.operands.values()} - {""}
        if len(named := nodes - {BOTH_NODES, EITHER_NODE}) == 1 and BOTH_NODES in nodes:
            return named.pop()
        return BOTH_NODES if BOTH_NODES in nodes else nodes.pop() if len(nodes) == 1 else ""

    @property
    def needs_a_node(self) -> bool:
        return any(operand.needs_a_node for operand in self.operands.values())

    @property
    def definition(self) -> list[object]:
        return [[operand.name, operand.definition] for operand in self.operands.values()]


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
    #: The most views, bins or layers that it has in any file. It is 0 if each sample has one value.
    layers: int = 0
    #: How a dataset of the user's own is computed.
    formula: Formula | None = None
    #: The samples for which this is not true are missing.
    condition: Formula | None = None
    #: For a map: "ascending" or "descending" if it is the layer of that node, `BOTH_NODES` or `EITHER_NODE`.
    node: str = ""

    @property
    def needs_a_node(self) -> bool:
        """Whether it rests on a name that stands for both of a map's layers, so that it is read node by node."""
        return self.node == BOTH_NODES or any(each.needs_a_node for each in (self.formula, self.condition) if each)

    @property
    def kind(self) -> str:
        """Return "class", "decibel", "angle" or "linear"."""
        standard_name = str(self.attrs.get("standard_name"))
        if "flag_meanings" in self.attrs or standard_name.endswith("_flag"):
            return "class"
        if self.attrs.get("units") in ("dB", "dBZ"):
            return "decibel"
        if standard_name.endswith(_ANGLES) or self.name in _CYCLES or self.attrs.keys() & {"averaged_as", "cycle"}:
            return "angle"
        return "linear"

    @property
    def cycle(self) -> tuple[float, float]:
        """For an angle, the lowest value and the length of a full turn."""
        if "cycle" in self.attrs:
            lowest, turn = self.attrs["cycle"]
            return lowest, turn
        return (-180, 360) if self.attrs.get("standard_name") == "longitude" else _CYCLES.get(self.name, (0, 360))

    @property
    def averaging(self) -> Averaging:
        if self.kind == "angle":
            return AsVectors(*self.cycle)
        return {"class": AsCommonest, "decibel": AsPower, "linear": Averaging}[self.kind]()

    def check_is_flat(self) -> None:
        if self.is_profile:
            raise UsageError(
                f"{self.name} has a value for each bin or layer, so it makes no map. {self.how_to_choose_a_layer} "
                "To have them all, use extract, export, a Scene or xarray."
            )

    @property
    def how_to_choose_a_layer(self) -> str:
        example = next(iter(self.formula.layered)) if self.formula and self.formula.layered else self.name
        return f'Choose one, as in "{example}[0]".'

    def is_in(self, granule: Granule, layer: str = "") -> bool:
        """With a `layer`, a map's name without a node needs its layer of that node."""
        keys = granule.keys_on(layer) if granule.file_type.node_layers else granule.shapes.keys()
        has_it = self.needs is not None and self.needs <= keys
        return has_it and not granule.swath_named(self.swath.name).unusable


def how_it_was_made(attrs: Entries) -> dict[str, str]:
    """Return the user's expression and condition, if there are any."""
    return {key: str(attrs[key]) for key in ("expression", "where") if key in attrs}
