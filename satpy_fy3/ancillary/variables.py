"""Choose one variable, at one level, from the fields of several files."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from satpy_fy3.ancillary.sources import FieldSource
from satpy_fy3.errors import UnknownNameError, unknown_name
from satpy_fy3.formats.attributes import normalise
from satpy_fy3.formats.fields import Contents, Field, Level, Step

# Normalised names of the 10 m wind, with u or v in the braces.
_AT_10_M = ("{}10", "10{}", "{}10m", "var10{}", "{}grd10m", "{}grd10maboveground", "{}as", "10m{}componentofwind")
_AT_SOME_HEIGHT = "{}componentofwindheightaboveground"
_STANDARD_NAMES = {"u": "eastward_wind", "v": "northward_wind"}
_MEMBERS = ("number", "member", "realization")
_LEVELS_LISTED = 8


class Part(NamedTuple):
    """What one file has of a variable, with the index of each level that has been chosen."""

    source: FieldSource
    field: Field
    indices: dict[str, int]

    def read(self, step: Step, has_classes: bool = False) -> Contents:
        dimensions = [level.name for level in self.field.levels if level.is_dimension]
        key = (*step.key, *(each for each in self.indices.items() if each[0] in dimensions))
        return self.source.read(self.field.address, key, has_classes)

    @property
    def level(self) -> str:
        """The chosen levels in words, such as "isobaricInhPa 500 hPa"."""
        chosen = [level for level in self.field.levels if level.name in self.indices]
        return ", ".join(_in_words(level, level.values[self.indices[level.name]]) for level in chosen)


class Variables:
    """The fields of some files."""

    def __init__(self, sources: Sequence[FieldSource], grids_only: bool = False) -> None:
        self._sources = sources
        self._fields = [
            (source, field) for source in sources for field in source.fields if field.address.is_grid or not grids_only
        ]
        #: An example of each variable, by its name.
        self.by_name = {field.name: field for _, field in self._fields}

    def find(self, *names: str) -> list[Part]:
        """Return the first of these variables that there is, by its name or its CF standard name.

        A name may end in a level, as in t@500, t@surface or t@heightAboveGround=2.
        """
        for text in names:
            name, _, level = (text, "", "") if text in self.by_name else text.partition("@")
            if found := self._called(name):
                return _at_one_level(found, level)
        raise UnknownNameError(f"{self._sources[0].name}: {unknown_name('variable', names[0], self.by_name)}")

    def wind_at_10_m(self, letter: str) -> list[Part]:
        """Return the wind's component u or v on a regular grid."""
        names = [form.format(letter) for form in _AT_10_M]
        named, others, causes = [], [], []
        for source, field in self._fields:
            name = normalise(field.name)
            is_wind = field.attrs.get("standard_name") == _STANDARD_NAMES[letter] or name == _AT_SOME_HEIGHT.format(
                letter
            )
            try:
                if (name in names or is_wind) and not field.address.is_grid:
                    causes.append(
                        f" on a regular grid: {field.name} is not on one, so make its speed with xarray first"
                    )
                elif name in names:
                    named.append(Part(source, field, _level_at_10_m(field, is_named=True)))
                elif is_wind:
                    others.append(Part(source, field, _level_at_10_m(field, is_named=False)))
            except ValueError as error:
                causes.append(f": {error}")
        if not (named or others):
            raise self._sources[0].error(f"it has no 10 m wind{causes[0] if causes else f', such as {letter}10'}")
        members = {
            value
            for part in named or others
            for level in part.field.levels
            if level.name in _MEMBERS
            for value in level.values
        }
        if len(members) > 1:
            raise self._sources[0].error(
                f"its wind has several members of an ensemble. Choose one, as in wind_speed@number={min(members):g}"
            )
        return _checked(named or others)

    def wind_at(self, letter: str, level: str) -> list[Part]:
        """Return the wind's component u or v at a level that the user has named, or else at 10 m."""
        if not level:
            return self.wind_at_10_m(letter)
        if level.startswith(_MEMBERS):
            return self.find(f"{letter}10@{level}")
        return self.find(f"{letter}{level}", f"{letter}@{level}", f"{_STANDARD_NAMES[letter]}@{level}")

    def at_10_m(self, name: str) -> list[Part]:
        """Return the parts of a wind variable that are at 10 m, or at no stated level. There may be none."""
        parts = []
        for source, field in self._called(name):
            with suppress(ValueError):
                parts.append(Part(source, field, _level_at_10_m(field, is_named=False)))
        return parts and _checked(parts)

    def _called(self, name: str) -> list[tuple[FieldSource, Field]]:
        exact = [each for each in self.by_name if each == name]
        alike = [field.name for field in self.by_name.values() if name.lower().lstrip("/") in _spellings(field)]
        chosen = (exact or alike)[:1]
        return [(source, field) for source, field in self._fields if field.name in chosen]


def _spellings(field: Field) -> tuple[str, ...]:
    with_its_group = f"{field.address.group}/{field.address.variable}".lstrip("/")
    return field.name.lower(), with_its_group.lower(), field.attrs.get("standard_name", "")


def _at_one_level(found: Sequence[tuple[FieldSource, Field]], wanted: str) -> list[Part]:
    parts = []
    for source, field in found:
        indices = _indices_of(field.levels, wanted)
        if wanted and not indices:
            continue
        for level in field.levels:
            if level.name not in indices and (field.address.is_grid or not level.is_depth):
                indices[level.name] = _only_index(source, field, level)
        parts.append(Part(source, field, indices))
    levels = {part.level for part in parts} - {""}
    if not parts or len(levels) > 1:
        cause = "is on several levels" if parts else f"has no level {wanted!r}"
        raise found[0][0].error(f"its {found[0][1].name} {cause}. {_how_to_choose([field for _, field in found])}")
    return _checked(parts)


def _indices_of(levels: Sequence[Level], wanted: str) -> dict[str, int]:
    """Return the index of the level that the user has named, if a field has it."""
    name, _, value = wanted.rpartition("=")
    for level in levels:
        texts = [_as_text(each) for each in level.values]
        if name in ("", level.name) and value in texts:
            return {level.name: texts.index(value)}
        if wanted == level.name and len(texts) == 1:
            return {level.name: 0}
    return {}


def _only_index(source: FieldSource, field: Field, level: Level) -> int:
    if level.is_depth:
        depths = [abs(value) for value in level.values]
        return depths.index(min(depths))
    if len(level.values) > 1:
        raise source.error(
            f"its {field.name} has {len(level.values)} values of {level.name}. {_how_to_choose([field])}"
        )
    return 0


def _how_to_choose(fields: Sequence[Field]) -> str:
    by_level: dict[str, list[str]] = {}
    for field in fields:
        for level in field.levels:
            by_level.setdefault(level.name, []).extend(map(_as_text, level.values))
    lists = []
    for name, values in by_level.items():
        distinct = list(dict.fromkeys(values))
        lists.append(f"{name}={', '.join(distinct[:_LEVELS_LISTED])}{' and more' * (len(distinct) > _LEVELS_LISTED)}")
    if not lists:
        return "It has no levels"
    return (
        f"Choose one with `variable=`, as in {fields[0].name}@{lists[0].partition(',')[0]}. It has {'; '.join(lists)}"
    )


def _checked(parts: list[Part]) -> list[Part]:
    """Refuse parts that cannot be joined. Of a variable that GRIB has as instants and as means, keep the instants."""
    first = parts[0]
    for source, field, _ in parts:
        if not field.steps:
            raise source.error(f"its {field.name} has no times; if they are in a variable, name it with `columns=`")
        if field.attrs.get("units") != first.field.attrs.get("units"):
            raise source.error(f"its {field.name} has other units than in {first.source.name}")
        if field.address.is_grid != first.field.address.is_grid:
            raise source.error(f"its {field.name} is on another kind of grid than in {first.source.name}")
    instants = [part for part in parts if part.field.method == "instant"]
    if instants and not first.field.address.roles.time:
        return instants
    stated = {part.field.method: part for part in parts if part.field.method}
    if len(stated) > 1:
        one, other, *_ = stated.values()
        kinds = f"its {other.field.name} is of the kind '{other.field.method}', but '{one.field.method}'"
        raise other.source.error(f"{kinds} in {one.source.name}")
    return sorted(parts, key=lambda part: not part.field.method)  # The first says what they all are.


def _as_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _in_words(level: Level, value: object) -> str:
    if not level.units and value == 0 and not level.is_dimension:  # such as GRIB's "surface"
        return level.name
    return f"{level.name} {_as_text(value)} {level.units}".strip()


def _level_at_10_m(field: Field, is_named: bool) -> dict[str, int]:
    """Return the indices of the 10 m level. A name that says 10 m is trusted over a scalar that others may share."""
    height = re.search(r"(\d+) ?(m\b|met)", field.attrs.get("long_name", "")) or re.search(r"(\d+)", field.name)
    if not is_named and height and height[1] != "10":
        raise ValueError(f"{field.name} is at {height[1]} m or another level")
    indices = {}
    for level in (level for level in field.levels if level.is_dimension or not is_named):
        if _is_height(level) and 10 in level.values:
            indices[level.name] = level.values.index(10)
        elif len(level.values) == 1 and (level.name in _MEMBERS or (is_named and _is_height(level))):
            indices[level.name] = 0
        else:
            values = ", ".join(map(_as_text, level.values[:5]))
            raise ValueError(f"{field.name} is at {level.name} {values} {level.units}".strip())
    return indices


def _is_height(level: Level) -> bool:
    if level.units:
        return level.units.lower() in ("m", "meter", "meters", "metre", "metres")
    name = level.name.lower()
    return name.startswith(("height", "alt")) or (name.startswith("lev") and len(level.values) == 1)
