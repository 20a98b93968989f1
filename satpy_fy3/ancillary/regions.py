"""Regions from a user's shapefile, GeoJSON or GeoPackage, as polygons in degrees between -180 and 180."""

import codecs
import hashlib
import io
import json
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer

from satpy_fy3.aliases import Filename
from satpy_fy3.ancillary.tables import is_western, read_text
from satpy_fy3.arguments import local_name
from satpy_fy3.errors import FormatError, UnknownNameError, UsageError, unknown_name, warn
from satpy_fy3.formats import limits

_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".zip": b"PK\x03\x04"}
_NAME_FIELD = re.compile(r"(?i)name|名|^(省|市|县|admin|province)$")


class _Layer(NamedTuple):
    name: str
    crs: str | None
    shapes: np.ndarray
    texts: dict[str, list[str]]  # the attributes, by field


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
    layers = [layer for layer in _layers(path) if _is_polygon(layer.shapes).any()]
    if not layers:
        raise FormatError(path, "has no polygons; a region cannot be made of points or lines")
    if len(layers) > 1 and not wanted:
        raise UsageError(f"{path}: has the layers {', '.join(each.name for each in layers)}; choose one as {path}:NAME")
    for layer in layers:
        chosen, names = _chosen(layer, wanted)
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


def _layers(path: Path) -> list[_Layer]:
    import pyogrio

    try:
        layers = []
        for source, lacks_encoding in _sources(path):
            for number, (name, kind) in enumerate(pyogrio.list_layers(source)):
                options = {"encoding": "ISO-8859-1"} if lacks_encoding else {}
                info, _, shapes, columns = pyogrio.raw.read(source, layer=number, force_2d=True, **options)
                texts = {
                    field: ["" if each is None else str(each).strip() for each in column]
                    for field, column in zip(info["fields"], columns, strict=True)
                }
                if kind:
                    layers.append(
                        _Layer(
                            name,
                            info["crs"],
                            shapely.from_wkb(shapes, on_invalid="ignore"),
                            _recoded(texts) if lacks_encoding else texts,
                        )
                    )
        return layers
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise FormatError(path, f"cannot be read as regions: {getattr(error, 'strerror', None) or error}") from error


def _sources(path: Path) -> list[tuple[str | bytes, bool]]:
    """Return what to give GDAL, and whether its encoding is undeclared. Other formats could make GDAL fetch URLs."""
    suffix = path.suffix.lower()
    if suffix in (".json", ".geojson"):
        content = json.loads(read_text(path, limits.REGION_BYTES))
        if not isinstance(content, dict) or (content.get("crs") or {}).get("type", "name") not in ("name", "EPSG"):
            raise ValueError("it is not GeoJSON, or it gives its coordinate system only as a link")
        return [(json.dumps(content, ensure_ascii=False).encode(), False)]
    with open(path, "rb") as file:
        if suffix not in _SIGNATURES or not file.read(16).startswith(_SIGNATURES[suffix]):
            raise ValueError("it is not a shapefile, a zipped shapefile, a GeoJSON file or a GeoPackage")
    if suffix != ".zip":
        return [
            (
                str(path.resolve()),
                suffix == ".shp" and not any(path.with_suffix(each).exists() for each in (".cpg", ".CPG")),
            )
        ]
    with zipfile.ZipFile(path) as archive:
        # The members get plain names, because Chinese Windows writes names in an encoding that zip does not record.
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        stems = [name[:-4] for name in members if name.lower().endswith(".shp")]
        return [_repacked(archive, stem, [name for name in members if name[:-4] == stem]) for stem in stems]


def _repacked(archive: zipfile.ZipFile, stem: str, members: list[str]) -> tuple[bytes, bool]:
    if sum(archive.getinfo(name).file_size for name in members) > limits.REGION_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {limits.REGION_BYTES // 2**20} MiB")
    is_utf8 = archive.getinfo(members[0]).flag_bits & 0x800
    name = os.path.basename(stem if is_utf8 else _decoded([stem.encode("cp437")])[0])
    kinds = {
        member[-4:].lower(): member for member in members if member[-3:].lower() in ("shp", "shx", "dbf", "prj", "cpg")
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        for suffix, member in kinds.items():
            copy.writestr(name + suffix, archive.read(member))
    return packed.getvalue(), ".cpg" not in kinds


def _recoded(texts: dict[str, list[str]]) -> dict[str, list[str]]:
    """Decode a shapefile's attributes, which were read byte for byte."""
    decoded = iter(_decoded([text.encode("latin-1") for field, column in texts.items() for text in (field, *column)]))
    return {next(decoded): [next(decoded) for _ in column] for column in texts.values()}


def _decoded(texts: list[bytes]) -> list[str]:
    """Decode UTF-8, GBK or Windows-1252. A field's width may cut a text's last character, which is then dropped."""
    for encoding in ("utf-8", "gb18030"):
        with suppress(UnicodeDecodeError):
            found = [codecs.getincrementaldecoder(encoding)().decode(text) for text in texts]
            is_empty = any(text and not each for text, each in zip(texts, found, strict=True))
            if not is_empty and (encoding == "utf-8" or not is_western(" ".join(found))):
                return found
    return [text.decode("cp1252", "replace") for text in texts]


def _names(layer: _Layer) -> list[str]:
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


def _chosen(layer: _Layer, wanted: str) -> tuple[np.ndarray, list[str]]:
    names = _names(layer)
    matching = np.any(
        [[each.casefold() == wanted.casefold() for each in column] for column in (names, *layer.texts.values())], axis=0
    )
    return (matching if wanted and matching.any() else np.full(len(names), wanted in ("", layer.name))), names


def _in_degrees(path: Path, shape: shapely.Geometry, crs: str | None) -> list[shapely.Polygon]:
    west, south, east, north = shape.bounds
    if crs and (system := CRS(crs)).geodetic_crs and not system.equals("EPSG:4326", ignore_axis_order=True):
        # Straight sides become curves in degrees.
        shape = shapely.segmentize(shape, max(east - west, north - south) / 200)
        project = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
        shape = shapely.transform(shape, lambda points: np.column_stack(project(*points.T)))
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
