"""Regions from a user's shapefile, GeoJSON or GeoPackage, as polygons in degrees between -180 and 180."""

import hashlib
import os
import re
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.region_files import Layer, read_layers
from satpy_fy3.arguments import local_name
from satpy_fy3.errors import FormatError, UnknownNameError, UsageError, unknown_name, warn

_CODE_FIELD = re.compile(r"(?i)code|[代编]码|^(gb|pac|fips|geoid|iso(_a?\d)?|gid_\d)$")
_NAME_FIELD = re.compile(r"(?i)name|名|^(省|市|县|admin|province)$")
# GEOS builds a shape's index during the first search, and crashes if two threads do that at once.
_SEARCHING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Regions:
    label: str  # for the names of outputs
    names: Sequence[str]
    shapes: Sequence[shapely.MultiPolygon]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of where the regions lie, to about 10 m, whatever the order of their points."""
        points = np.unique(np.rint(shapely.get_coordinates(self.shapes) * 1e4) @ [1, 1j])
        return hashlib.sha256(np.array([points.real, points.imag], "<i8").tobytes()).hexdigest()[:16]

    def contain(self, lons: np.ndarray, lats: np.ndarray) -> np.ndarray:
        lons, inside = (lons + 180) % 360 - 180, np.zeros(lats.shape, bool)
        for shape in self.shapes:
            west, south, east, north = shape.bounds
            near = (lons >= west) & (lons <= east) & (lats >= south) & (lats <= north)
            with _SEARCHING:
                inside[near] |= shapely.intersects_xy(shape, lons[near], lats[near])
        return inside

    @property
    def box(self) -> tuple[float, float, float, float]:
        """West, south, east and north. Across the date line, east is above 180."""
        west, south, east, north = shapely.bounds(shapely.get_parts(self.shapes)).T
        order = np.argsort(west)
        west, east = west[order], np.maximum.accumulate(east[order])
        widest = (np.append(west[1:], west[0] + 360) - east)[::-1].argmax()
        sides = (west[0], east[-1]) if widest == 0 else (west[-widest], east[-widest - 1] + 360)
        return float(sides[0]), float(south.min()), float(sides[1]), float(north.max())


def read_regions(given: Filename) -> Regions:
    """Read all the features of FILE, or with FILE:NAME, those that have this name in any attribute, or that layer."""
    whole = local_name(os.fspath(given))
    file, _, wanted = (whole, "", "") if os.path.exists(whole) or ":" not in whole[2:] else whole.rpartition(":")
    path, parts = Path(file), defaultdict[str, list[shapely.Polygon]](list)
    layers = [layer for layer in map(_with_outlines_filled, read_layers(path)) if _is_polygon(layer.shapes).any()]
    if not layers:
        raise FormatError(path, "has no polygons; a region cannot be made of points, or of lines that are not closed")
    if len(layers) > 1 and not wanted:
        raise UsageError(f"{path}: has the layers {', '.join(each.name for each in layers)}; choose one as {path}:NAME")
    for layer in layers:
        chosen = _chosen(layer, wanted)
        names = _told_apart(layer, chosen)
        if others := np.count_nonzero(chosen & ~_is_polygon(layer.shapes)):
            warn(path, f"{others} feature(s) are not polygons, and are left out")
        for index in np.flatnonzero(chosen & _is_polygon(layer.shapes)):
            parts[names[index]] += _in_degrees(path, layer.shapes[index], layer.crs)
    if not parts:
        raise UnknownNameError(
            f"{path}: {unknown_name('region', wanted, [name for each in layers for name in _names(each)])}"
        )
    shapes = {
        name: shapely.multipolygons(each) for name in parts if (each := _polygons(shapely.union_all(parts[name]))).size
    }
    if not shapes:
        raise FormatError(path, "has only polygons that enclose nothing")
    return Regions("_".join(filter(None, [path.stem, wanted])), list(shapes), list(shapes.values()))


def _is_polygon(shapes: np.ndarray) -> np.ndarray:
    return (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)


def _with_outlines_filled(layer: Layer) -> Layer:
    """Take closed lines as the outlines of areas. Of a feature's outlines, one inside another is a hole."""
    shapes = layer.shapes.copy()
    for index in np.flatnonzero(shapely.get_dimensions(shapes) == 1):
        lines = shapely.get_parts(shapely.line_merge(shapes[index]) if not shapes[index].is_closed else shapes[index])
        if lines.size and shapely.is_closed(lines).all() and shapely.get_num_points(lines).min() > 3:
            areas = shapely.multipolygons([shapely.Polygon(line.coords) for line in lines])
            shapes[index] = shapely.make_valid(areas) if lines.size > 1 else areas
    return layer._replace(shapes=shapes)


def _names(layer: Layer) -> list[str]:
    """Take the names from the attribute that is called a name and tells the most features apart."""
    words = {
        field: column for field, column in layer.texts.items() if any(re.search(r"[^\W\d]", each) for each in column)
    }
    fields = words or layer.texts
    best = max(
        fields, key=lambda field: (bool(_NAME_FIELD.search(field)), len(set(fields[field]) - {""})), default=None
    )
    names = fields[best] if best else [""] * len(layer.shapes)
    return [name or f"region {number}" for number, name in enumerate(names, 1)]


def _told_apart(layer: Layer, chosen: np.ndarray) -> list[str]:
    """Return the features' names. Chosen features that have one name and different codes get their codes added."""
    names = _names(layer)
    columns = [column for field, column in layer.texts.items() if _CODE_FIELD.search(field)]
    codes = max(columns, key=lambda column: len(set(column)), default=[""] * len(names))
    codes_of = defaultdict(set)
    for index in np.flatnonzero(chosen):
        codes_of[names[index]].add(codes[index])
    return [
        f"{name} ({code})" if code and len(codes_of[name] - {""}) > 1 else name
        for name, code in zip(names, codes, strict=True)
    ]


def _chosen(layer: Layer, wanted: str) -> np.ndarray:
    names = _names(layer)
    matching = np.any(
        [[each.casefold() == wanted.casefold() for each in column] for column in (names, *layer.texts.values())], axis=0
    )
    return matching if wanted and matching.any() else np.full(len(names), wanted in ("", layer.name))


@lru_cache(maxsize=8)
def _transformer(crs: str) -> Transformer | None:
    system = CRS(crs).to_2d()
    if not system.geodetic_crs or system.equals("EPSG:4326", ignore_axis_order=True):
        return None
    return Transformer.from_crs(system, "EPSG:4326", always_xy=True)


def _in_degrees(path: Path, shape: shapely.Geometry, crs: str | None) -> list[shapely.Polygon]:
    west, south, east, north = shape.bounds
    if transformer := _transformer(crs) if crs else None:
        if CRS(transformer.source_crs).is_projected:  # A projection's straight sides become curves in degrees.
            shape = shapely.segmentize(shapely.make_valid(shape), max(east - west, north - south) / 200)
        shape = shapely.transform(shape, lambda points: np.column_stack(transformer.transform(*points.T)))
    if not (abs(shapely.get_coordinates(shape)) <= [360.001, 90.001]).all():
        advice = (
            "check its coordinate system, and that longitude comes first"
            if crs
            else "it has no coordinate system; add its .prj file"
        )
        raise FormatError(path, f"has coordinates such as ({east:g}, {north:g}) that are no place on Earth: {advice}")
    return [
        shapely.difference(_filled(polygon.exterior), shapely.union_all([_filled(hole) for hole in polygon.interiors]))
        for polygon in _polygons(shape)
    ]


def _filled(ring: shapely.LinearRing) -> shapely.Geometry:
    """Return the area in a ring, cut at the date line. A side takes the shorter way, unless it spans the whole map."""
    lons, lats = shapely.get_coordinates(ring).T
    steps = np.diff(lons)
    along_the_edge = (abs(abs(steps) - 360) < 1e-3) & (
        (abs(np.diff(lats)) < 1e-3) & ((abs(lats[1:]) > 89.9) | (len(lons) <= 5))
    )
    lons = lons - 360 * np.append(0, np.cumsum(np.where(along_the_edge, 0, np.round(steps / 360.000001))))
    if abs(lons[-1] - lons[0]) > 180:  # The ring goes round a pole.
        lons, lats = np.append(lons, lons[[-1, 0]]), np.append(lats, [np.copysign(90, lats.mean())] * 2)
    area = shapely.union_all(_polygons(shapely.make_valid(shapely.polygons(np.column_stack([lons, lats])))))
    if lons.min() >= -180 and lons.max() <= 180:
        return area
    moved = (shapely.transform(area, lambda points, turn=turn: points + np.array([turn, 0])) for turn in (-360, 0, 360))
    return shapely.union_all([part for each in moved for part in _polygons(each & shapely.box(-180, -90, 180, 90))])


def _polygons(shape: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[_is_polygon(parts)]
