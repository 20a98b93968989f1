"""The passes of a daily map. Its ascending and descending values may be in two files, or in two layers of one."""

from collections.abc import Sequence

from satpy_fy3.errors import UsageError
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.swaths.variables import BOTH_NODES, EITHER_NODE, Variable


def by_layer(variables: Sequence[Variable], node: str | None) -> dict[str, list[Variable]]:
    """Group one swath's variables by the node whose layers they are read from. The key is empty for no such node.

    Layers that the user has named one by one stay together, so that a table has them side by side.
    """
    if not node and not any(variable.needs_a_node for variable in variables):
        return {"": list(variables)}
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        for layer in _layers_of(variable, node):
            groups.setdefault(layer, []).append(variable)
    return groups


def _layers_of(variable: Variable, node: str | None) -> list[str]:
    if variable.node == BOTH_NODES or (variable.node == EITHER_NODE and node):
        return [node] if node else list(NODES)
    if variable.node in NODES:
        return [variable.node] if node in (None, variable.node) else []
    return [""]


def node_of_map(granule: Granule, variables: Sequence[Variable]) -> str:
    """Return the node that some datasets of a map all have, by their own names or by the file's."""
    nodes = {variable.node if variable.node in NODES else granule.named_node for variable in variables}
    return nodes.pop() if len(nodes) == 1 else ""


def nodes_in(granules: Sequence[Granule], variable: Variable) -> set[str]:
    """Return the nodes that the maps of a variable have. An empty text stands for a map of no single node."""
    if variable.node == BOTH_NODES:
        return set(NODES)
    return {node_of_map(granule, [variable]) for granule in granules if variable.is_in(granule)}


def check_node(granules: Sequence[Granule], variables: Sequence[Variable], node: str | None) -> None:
    """Refuse a node that no map can give."""
    if not node:
        return
    for variable in variables:
        if variable.swath.area and not variable.node and nodes_in(granules, variable) == {""}:
            raise UsageError(f"{variable.name} is a map of both nodes together, so no node can be chosen.")
    if variables and all(variable.node in NODES.keys() - {node} for variable in variables):
        raise UsageError(f"{variables[0].name} has only {variables[0].node} passes, so it has none that are {node}.")
