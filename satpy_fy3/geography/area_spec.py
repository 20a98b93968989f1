"""An area as the user named it. Its name is known without pyresample, which is slow to import."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import yaml

from satpy_fy3.formats.config import load_config
from satpy_fy3.formats.text import decoded

if TYPE_CHECKING:
    from satpy_fy3.geography.areas import Area


class Box(NamedTuple):
    """In degrees. With east less than west, it crosses 180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def name(self) -> str:
        return "box_{:g}_{:g}_{:g}_{:g}".format(*self)


@dataclass(frozen=True)
class AreaSpec:
    """A name or an area file, or else a box with its cells' size in degrees."""

    text: str = ""
    box: Box | None = None
    cell: float = 0

    @cached_property
    def area(self) -> "Area":
        from satpy_fy3.geography.areas import cell_area, get_area

        return cell_area(self.box, self.cell, self.name) if self.box else get_area(self.text)

    @cached_property
    def name(self) -> str:
        if self.box:
            return f"{self.box.name}_{self.cell:g}deg"
        path, wanted = split_area_file(self.text)
        if not path:
            return self.text.lower() if self.text.lower() in load_config("areas.yaml") else self.text
        with suppress(yaml.YAMLError, AttributeError, ValueError):
            areas = yaml.safe_load(decoded(path.read_bytes()))
            (name,) = [wanted] if wanted else [entry.get("area_id", key) for key, entry in areas.items()]
            return str(name)
        return self.area.area_id

    def definition(self) -> tuple[object, ...]:
        path, _ = split_area_file(self.text)
        return self.name, path and path.read_bytes()


def split_area_file(text: str) -> tuple[Path | None, str | None]:
    """Give the file and the area's name in "FILE" or "FILE:NAME", if it is a file."""
    whole = os.path.expanduser(text)
    path, _, wanted = whole.rpartition(":")
    if os.path.isfile(whole):
        return Path(whole), None
    return (Path(path), wanted) if os.path.isfile(path) else (None, None)
