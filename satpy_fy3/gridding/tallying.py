"""The work on one granule: read it, place its lines and tally them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyresample.geometry import AreaDefinition

from satpy_fy3.errors import FormatError, warn
from satpy_fy3.gridding import placing
from satpy_fy3.gridding.lines import Share, heading
from satpy_fy3.gridding.quantities import Quantity, read_values
from satpy_fy3.gridding.statistics import Observations, Tally, scaled

NODES = {"ascending": 1, "descending": -1}


@dataclass(frozen=True)
class Method:
    """How observations become fields."""

    area: AreaDefinition
    statistic: str
    placings: Mapping[str, str]  # "bucket" or "nearest", by swath
    node: str | None
    skip_bad_files: bool


@dataclass
class Tallied:
    """Tallies by what they add to: a quantity's name, or `coverage_key` of its swath."""

    tallies: list[tuple[str, Tally]] = field(default_factory=list)
    errors: list[FormatError] = field(default_factory=list)


def coverage_key(quantity: Quantity) -> str:
    return f"coverage of {quantity.swath.name}"


def tally_share(share: Share, quantities: Sequence[Quantity], method: Method, *_gate: Any) -> Tallied:
    """Tally a granule's own lines. Where it has a shared line blank, or is bad, another file's copy stands in."""
    result = Tallied()
    blank = _tally_lines(share, dict.fromkeys(quantities, share.own), method, result)
    for other, mine, theirs in share.repeats:
        wanted = {each: np.isin(np.arange(other.own.size), theirs[blank[each][mine]]) for each in quantities}
        for quantity, still_blank in _tally_lines(other, wanted, method, result).items():
            blank[quantity][mine] &= still_blank[theirs] | ~wanted[quantity][theirs]
    return result


def _tally_lines(
    share: Share, wanted: Mapping[Quantity, np.ndarray], method: Method, result: Tallied
) -> dict[Quantity, np.ndarray]:
    """Add the lines wanted of each quantity to the result. Mark, for each, the lines that may have given nothing."""
    blank = {quantity: np.ones(share.own.size, bool) for quantity in wanted}
    present = {quantity: lines for quantity, lines in wanted.items() if quantity.is_in(share.granule) and lines.any()}
    if not present:
        return blank
    try:
        tallies, found_blank = _read_and_tally(share, present, list(wanted), method)
    except FormatError as error:
        if not method.skip_bad_files:
            raise
        result.errors.append(error.with_traceback(None))
        return blank
    result.tallies += tallies
    return blank | found_blank


def _read_and_tally(
    share: Share, wanted: Mapping[Quantity, np.ndarray], of_swath: Sequence[Quantity], method: Method
) -> tuple[list[tuple[str, Tally]], dict[Quantity, np.ndarray]]:
    lons, lats, values_of = read_values(share.granule.borrowed(), list(wanted))
    on_node = _on_node(share, lats, method.node)
    by_lines = defaultdict(list)  # one search serves all the datasets that want the same lines
    for quantity, lines in wanted.items():
        by_lines[lines.tobytes()].append(quantity)
    tallies, blank = [], {}
    for quantities in by_lines.values():
        lines, swath = wanted[quantities[0]], quantities[0].swath
        if method.placings[swath.name] == "bucket":
            placement = placing.by_bucket(method.area, lons, lats, lines & on_node)
        else:
            placement = placing.by_nearest(
                method.area, lons, lats, swath.search_radius, share.in_window & on_node, lines
            )
        observations = Observations(placement, share.seconds, lons.shape[1])
        tallies.append((coverage_key(quantities[0]), observations.coverage))
        tallies += [(other.name, scaled(observations.coverage, -1)) for other in of_swath if other not in quantities]
        shared = _repeated_lines(share) if lines is share.own else lines
        for quantity in quantities:
            values = values_of(quantity)
            tallies += [(quantity.name, tally) for tally in observations.tally(quantity, values, method.statistic)]
            located = np.isfinite(values[..., shared, :] + lons[shared] + lats[shared])
            blank[quantity] = ~shared
            blank[quantity][shared] = ~located.any(axis=(*range(values.ndim - 2), -1))
    return tallies, blank


def _repeated_lines(share: Share) -> np.ndarray:
    lines = np.zeros(share.own.size, bool)
    for _, mine, _ in share.repeats:
        lines[mine] = True
    return lines


def _on_node(share: Share, lats: np.ndarray, node: str | None) -> np.ndarray:
    if node is None:
        return np.ones(len(lats), bool)
    headings = heading(lats)
    if not headings.any():  # one line shows no motion, but the name may tell
        headings += {"A": 1, "D": -1}.get(share.granule.name_info.get("direction", ""), 0)
    if not headings.any() and np.isfinite(lats).any():
        warn(share.granule.source, "left out: it has too few lines to tell ascending from descending")
    return headings == NODES[node]
