"""The layers of a user's shapefile, GeoJSON file or GeoPackage, with their attributes as text."""

import codecs
import io
import json
import os
import re
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from satpy_fy3.ancillary.tables import is_western, read_text
from satpy_fy3.errors import FormatError
from satpy_fy3.formats import limits

_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".zip": b"PK\x03\x04"}
_OF_A_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class Layer(NamedTuple):
    name: str
    crs: str | None
    shapes: np.ndarray
    texts: dict[str, list[str]]  # the attributes, by field


class _Content(NamedTuple):
    """What GDAL is given. It gets no path, because it takes some for URLs or archives."""

    content: bytes
    code_page: str | None = None  # of a shapefile, as its .cpg file has it, which may be empty


def read_layers(path: Path) -> list[Layer]:
    try:
        return [layer for content in _contents(path) for layer in _layers_in(content)]
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise FormatError(path, f"cannot be read as regions: {getattr(error, 'strerror', None) or error}") from error


def _layers_in(given: _Content) -> list[Layer]:
    import pyogrio

    # A shapefile's text is read byte for byte, because GDAL does not know the code pages that Chinese Windows declares.
    options = {} if given.code_page is None else {"encoding": "ISO-8859-1"}
    layers = []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of open rings, and of its own file names
        for number, (name, kind) in enumerate(pyogrio.list_layers(given.content)):
            if not kind:
                continue
            info, _, shapes, columns = pyogrio.raw.read(given.content, layer=number, force_2d=True, **options)
            texts = {field: list(map(_as_text, column)) for field, column in zip(info["fields"], columns, strict=True)}
            if given.code_page is not None:
                texts = _recoded(texts, given.code_page)
            layers.append(Layer(name, info["crs"], shapely.from_wkb(shapes, on_invalid="fix"), texts))
    return layers


def _as_text(value: object) -> str:
    """Codes come as floats if their field is one of real numbers, or if a feature has none."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return "" if value is None else str(value).strip(" \t\r\n")


def _contents(path: Path) -> list[_Content]:
    """Other formats than these could make GDAL fetch URLs."""
    suffix = path.suffix.lower()
    if suffix in (".json", ".geojson"):
        return [_Content(_plain_geojson(read_text(path, limits.REGION_BYTES)))]
    with open(path, "rb") as file:
        if suffix not in _SIGNATURES or not file.read(16).startswith(_SIGNATURES[suffix]):
            raise ValueError("it is not a shapefile, a zipped shapefile, a GeoJSON file or a GeoPackage")
    if suffix == ".gpkg":
        _check_size(path.stat().st_size)
        return [_Content(path.read_bytes())]
    if suffix == ".zip":
        return _zipped_shapefiles(path)
    beside = {
        kind: path.with_suffix(form)
        for kind in _OF_A_SHAPEFILE
        for form in (kind.upper(), kind)
        if path.with_suffix(form).exists()
    }
    files = beside | {".shp": path}
    _check_size(sum(file.stat().st_size for file in files.values()))
    return [_shapefile(path.stem, {kind: file.read_bytes() for kind, file in files.items()})]


def _plain_geojson(text: str) -> bytes:
    content = json.loads(text)
    if not isinstance(content, dict):
        raise ValueError("it is not GeoJSON")
    crs = content.get("crs") or {}
    if isinstance(crs, str):
        content["crs"] = {"type": "name", "properties": {"name": crs}}
    elif not isinstance(crs, dict) or crs.get("type", "name") not in ("name", "EPSG"):
        raise ValueError("it gives its coordinate system only as a link, or in no known form")
    return json.dumps(content, ensure_ascii=False).encode()


def _zipped_shapefiles(path: Path) -> list[_Content]:
    contents = []
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.filename.startswith("__MACOSX")]
        for main in (member for member in members if member.filename.lower().endswith(".shp")):
            stem = main.filename[:-4]
            own = {member.filename[-4:].lower(): member for member in members if member.filename[:-4] == stem}
            own = {kind: member for kind, member in own.items() if kind in _OF_A_SHAPEFILE}
            _check_size(sum(member.file_size for member in own.values()))
            files = {kind: archive.read(member) for kind, member in own.items()}
            contents.append(_shapefile(os.path.basename(_members_name(stem, main)), files))
    return contents


def _members_name(name: str, member: zipfile.ZipInfo) -> str:
    """Chinese Windows writes names in an encoding that zip does not record."""
    is_utf8 = member.flag_bits & 0x800
    with suppress(UnicodeEncodeError):  # From 3.12, Python decodes the name from another field if there is one.
        return name if is_utf8 else _decoded([name.encode("cp437")])[0]
    return name


def _shapefile(name: str, files: Mapping[str, bytes]) -> _Content:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for kind in files.keys() - {".cpg"}:
            archive.writestr(name.encode(errors="replace").decode() + kind, files[kind])
    return _Content(packed.getvalue(), files.get(".cpg", b"").decode("ascii", "ignore").strip())


def _check_size(size: int) -> None:
    if size > limits.REGION_BYTES:
        raise ValueError(f"it has, or unpacks to, more than the limit of {limits.REGION_BYTES // 2**20} MiB")


def _recoded(texts: dict[str, list[str]], code_page: str) -> dict[str, list[str]]:
    """Decode a shapefile's attributes, which were read byte for byte."""
    raw = [text.encode("latin-1") for field, column in texts.items() for text in (field, *column)]
    decoded = iter(text.strip() for text in _decoded(raw, _encoding(code_page)))
    return {next(decoded): [next(decoded) for _ in column] for column in texts.values()}


def _encoding(code_page: str) -> str | None:
    """Return Python's name for a code page such as UTF-8, 936, ANSI 936 or 88591, or None for one such as System."""
    number = re.fullmatch(r"(?i)(?:ansi|oem|cp)? ?(\d+)", code_page)
    if number:
        code_page = f"iso8859-{number[1][4:]}" if number[1].startswith("8859") else f"cp{number[1]}"
    with suppress(LookupError, ValueError):
        b"a".decode(code_page)
        return codecs.lookup(code_page).name
    return None


def _decoded(texts: list[bytes], declared: str | None = None) -> list[str]:
    """Decode as declared, or as UTF-8, GBK or Windows-1252. A last character that a field's width cuts is dropped."""
    for encoding in filter(None, (declared, "utf-8", "gb18030")):
        with suppress(UnicodeDecodeError):
            found = [codecs.getincrementaldecoder(encoding)().decode(text) for text in texts]
            is_empty = any(text and not each for text, each in zip(texts, found, strict=True))
            if not is_empty and (encoding in (declared, "utf-8") or not is_western(" ".join(found))):
                return found
    return [text.decode("cp1252", "replace") for text in texts]
