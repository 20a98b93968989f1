"""What a pass is.

The times at which one satellite sees one place or region are one pass, whichever files they are in, until there is a
break of half an hour. Much of the globe never has such a break. If it stays in view for over an hour, each file
is a pass.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

_BREAK = 1800  # s. An orbit takes at least 5,500.
_LONGEST = 3600  # s
_PIECE = 600  # s
_MOST_OUT_OF_ORDER = 4 * 3600  # s, between sightings from files that come in time order
_Content = TypeVar("_Content")


def pieces_of(seconds: np.ndarray) -> np.ndarray:
    """Number the lines by their piece of the swath. A whole orbit sees some places twice, but a piece does not."""
    return np.unique(seconds // _PIECE, return_inverse=True)[1]


def pass_numbers(viewers: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Number the sightings of points by pass. A viewer is a number that stands for a point and a satellite."""
    order = np.lexsort((seconds, viewers))
    new_viewer = np.diff(viewers[order], prepend=-1) != 0
    after_a_break = np.diff(seconds[order], prepend=-np.inf) > _BREAK
    numbers = np.empty(order.size, int)
    numbers[order] = (new_viewer | after_a_break).cumsum()
    return numbers


@dataclass(frozen=True, eq=False)
class Sighting(Generic[_Content]):
    """A stretch of time in which one piece of a file saw an area."""

    viewer: Hashable  # the area and the satellite
    file: str
    first: float
    last: float
    content: _Content


def passes_over_areas(sightings: Iterable[Sighting[_Content]]) -> Iterator[list[Sighting[_Content]]]:
    """Group sightings by pass. A pass is yielded as soon as no later file can add to it, so memory does not grow."""
    views: dict[Hashable, list[_View[_Content]]] = defaultdict(list)
    for sighting in sightings:
        own = views[sighting.viewer]
        view = _View(sighting.first, sighting.last, [sighting])
        for near in [other for other in own if other.adjoins(view)]:
            own.remove(near)
            view = near.joined(view)
        own.append(view)
        for view in own:
            yield from view.take_passes(before=sighting.first - _MOST_OUT_OF_ORDER)
        own[:] = [view for view in own if view.sightings]
    for own in views.values():
        for view in own:
            yield from view.take_passes(before=math.inf)


@dataclass(eq=False)
class _View(Generic[_Content]):
    """A stretch of time without a break, and those of its sightings that have not been yielded yet."""

    first: float
    last: float
    sightings: list[Sighting[_Content]]

    def adjoins(self, other: "_View[_Content]") -> bool:
        return other.first - self.last <= _BREAK and self.first - other.last <= _BREAK

    def joined(self, other: "_View[_Content]") -> "_View[_Content]":
        return _View(min(self.first, other.first), max(self.last, other.last), self.sightings + other.sightings)

    def take_passes(self, before: float) -> list[list[Sighting[_Content]]]:
        """Remove and return the passes that ended before a time."""
        is_long = self.last - self.first > _LONGEST
        passes = defaultdict(list)
        for sighting in self.sightings:
            passes[sighting.file if is_long else ""].append(sighting)
        ended = [key for key, group in passes.items() if max(sighting.last for sighting in group) < before]
        taken = [passes.pop(key) for key in ended]
        self.sightings = [sighting for group in passes.values() for sighting in group]
        return taken
