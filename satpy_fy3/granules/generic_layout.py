"""Work out from a file's own metadata which of its arrays belong together, and where they lie."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from satpy_fy3.aliases import Entries
from satpy_fy3.formats.attributes import clean_attributes, lookup, normalise
from satpy_fy3.granules.generic_grids import Order

Shape = tuple[int, ...]
# By the projection in the file's name and the array's shape: the area, and the hemisphere that it is of.
_GRIDS = {
    ("GLL", (720, 1440)): [("global_025deg", "")],
    ("ESD", (586, 1383)): [("ease_global_25km", "")],
    ("ESD", (721, 721)): [("ease_north_25km", "north"), ("ease_south_25km", "south")],
    ("PSG", (896, 608)): [("nsidc_north_12km", "north")],
    ("PSG", (664, 632)): [("nsidc_south_12km", "south")],
}
#: The projection of a file whose name and header do not tell it. No two of the grids above have the same shape.
ANY_PROJECTION = "any"
_LATITUDE = re.compile(r"(?i)(.*[_ ]|)(latitude|latidude|lat)(|[_ ].*)")


class Frame(NamedTuple):
    """The samples that some arrays share. With no area, coordinates or header position, `doubt` says why."""

    label: str
    shape: Shape
    coordinates: tuple[str, ...] = ()  # the paths of the longitudes and the latitudes
    area: str = ""
    is_profile: bool = False
    doubt: str = ""
    order: Order | None = None  # of a map whose area is made from its own coordinates


def frames_of(
    shapes: Mapping[str, Shape],
    pairs: Sequence[tuple[str, str]],
    projection: str,
    has_header_position: bool,
    as_map: Callable[[Frame, str], Frame],
) -> dict[Frame, list[str]]:
    """Return the paths of each frame's arrays, with the frame that has the most values first.

    `pairs` are the file's coordinates, which win over the projection in its name. `as_map` may give them an area.
    """
    found = defaultdict(list)
    unplaced: dict[Shape, Frame] = {}
    for path, shape in shapes.items():
        frame = _on_coordinates(path, shape, pairs, shapes)
        frame = as_map(frame, path) if frame and not frame.doubt else _on_a_grid(path, shape, projection) or frame
        if not frame or frame.doubt:
            is_profile = has_header_position and not pairs and len(shape) == 1
            doubt = frame.doubt if frame else "" if is_profile else "no coordinates and no known grid fit its shape"
            plane = (*shape, 1)[:1] if len(shape) < 2 else shape[-2:]
            frame = unplaced.setdefault(plane, Frame(plain_name(path), plane, is_profile=is_profile, doubt=doubt))
        found[frame].append(path)
    return dict(sorted(found.items(), key=lambda each: (bool(each[0].doubt), -len(each[1]), each[0].label)))


def coordinate_pairs(shapes: Mapping[str, Shape], attributes: Callable[[str], Entries]) -> list[tuple[str, str]]:
    """Return the paths of longitudes and latitudes, by their names or else by their CF attributes."""
    return _pairs_by_name(shapes) or _pairs_by_attributes(shapes, attributes)


def _pairs_by_attributes(shapes: Mapping[str, Shape], attributes: Callable[[str], Entries]) -> list[tuple[str, str]]:
    found = defaultdict(list)
    for path in shapes:
        own = clean_attributes(attributes(path))
        words = {str(lookup(own, key)).replace("degree_", "degrees_") for key in ("standard_name", "units")}
        for axis, units in (("longitude", "degrees_east"), ("latitude", "degrees_north")):
            if words & {axis, units}:
                found[_group(path), axis].append(path)
    groups = dict.fromkeys(group for group, _ in found)
    pairs = [(found[group, "longitude"], found[group, "latitude"]) for group in groups]
    return [(lons[0], lats[0]) for lons, lats in pairs if len(lons) == len(lats) == 1]


def _pairs_by_name(shapes: Mapping[str, Shape]) -> list[tuple[str, str]]:
    """Pair the longitudes and latitudes that have the same group, and names that differ only in that word."""
    pairs, by_name = [], {(_group(path), normalise(_name(path))): path for path in shapes}
    for path in shapes:
        if match := _LATITUDE.fullmatch(_name(path)):
            partners = (
                by_name.get((_group(path), normalise(match[1] + word + match[3])))
                for word in ("longitude", "lon", "long")
            )
            pairs += [(partner, path) for partner in partners if partner][:1]
    return pairs


def dataset_names(paths: Sequence[str]) -> dict[str, str]:
    """Name each array as it is stored. Where groups share a name, as many of its groups as needed come first."""
    names: dict[str, str] = {}
    for depth in range(1, 2 + max((path.count("/") for path in paths), default=0)):
        tried = {
            path: re.sub(r"[\s:|\0-\x1f]+", "_", "_".join(path.split("/")[-depth:]).strip())
            for path in paths
            if path not in names
        }
        uses = Counter([*tried.values(), *names.values()])
        names |= {path: name for path, name in tried.items() if uses[name] == 1}
    return names | {path: f"{plain_name(path)}_{n}" for n, path in enumerate(paths) if path not in names}


def plain_name(path: str) -> str:
    return re.sub(r"\W+", "_", path).strip("_")


def layer_axis(shape: Shape, plane: Shape) -> int | None:
    """Return the one further axis of an array on a plane of samples, or None if it has none or that is unclear."""
    axes = [axis for axis, rest in ((0, shape[1:]), (len(shape) - 1, shape[:-1])) if rest == plane]
    return axes[0] if len(axes) == 1 else None


def _on_a_grid(path: str, shape: Shape, projection: str) -> Frame | None:
    for (code, plane), grids in _GRIDS.items():
        if projection in (code, ANY_PROJECTION) and (shape == plane or layer_axis(shape, plane) is not None):
            named = [
                side
                for side in ("north", "south")
                if re.search(rf"(?i){side}(?!ward)|(?<![a-z]){side[0]}h(?![a-z])", path)
            ]
            fitting = [
                (area, side) for area, side in grids if not side or named == [side] or (not named and len(grids) == 1)
            ]
            if not fitting:
                return Frame("", plane, doubt="its name and its shape do not tell its hemisphere")
            return Frame(fitting[0][1] or "map", plane, area=fitting[0][0])
    return None


def _on_coordinates(
    path: str, shape: Shape, pairs: Sequence[tuple[str, str]], shapes: Mapping[str, Shape]
) -> Frame | None:
    """Choose the coordinates of the array's shape that lie nearest to it among the groups."""
    fitting = {}
    planes = {}
    for pair in pairs:
        if plane := _plane_of(shape, shapes[pair[0]], shapes[pair[1]]):
            planes[pair] = plane
            shared = shared_groups(path, pair[1])
            has_prefix = _name(path).lower().startswith(_name(pair[1]).lower().partition("lat")[0])
            fitting[pair] = path in pair, shared, shape == plane, has_prefix
    if not fitting:
        return None
    best = [pair for pair, merit in fitting.items() if merit == max(fitting.values())]
    if len(best) > 1:
        return Frame("", shape, doubt=f"both {best[0][1]} and {best[1][1]} could be its latitudes")
    alone = sum(_group(pair[1]) == _group(best[0][1]) for pair in pairs) == 1
    return Frame(plain_name((_group(best[0][1]) or "swath") if alone else best[0][1]), planes[best[0]], best[0])


def _plane_of(shape: Shape, of_lons: Shape, of_lats: Shape) -> Shape | None:
    """Return the plane of samples that an array has, if some coordinates fit it. They may be a map's two axes."""
    if len(of_lons) == len(of_lats) == 1:
        for of_a_map in (of_lats + of_lons, of_lons + of_lats):
            if shape == of_a_map or (len(shape) == 3 and layer_axis(shape, of_a_map) is not None):
                return of_a_map
    plane = of_lats
    fits = (
        shape == plane
        or layer_axis(shape, plane) is not None
        or (len(plane) == 2 and shape in (plane[:1], (plane[0], 1)))
    )
    return plane if fits and plane == of_lons and len(plane) in (1, 2) else None


def known_grids(plane: Shape) -> list[tuple[str, str]]:
    """Return the areas of our table that have a shape, each with the label of its frame."""
    return [(area, side or "map") for (_, shape), grids in _GRIDS.items() if shape == plane for area, side in grids]


def shared_groups(path: str, other: str) -> int:
    """Count the groups that two paths have in common, from the root."""
    groups = zip(path.split("/")[:-1], other.split("/")[:-1], strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], groups)))


def _group(path: str) -> str:
    return path.rpartition("/")[0]


def _name(path: str) -> str:
    return path.rpartition("/")[2]
