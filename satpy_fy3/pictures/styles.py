"""What a user chooses about a picture: its place, and its look."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.ancillary.units import convert
from satpy_fy3.errors import UnknownNameError, UsageError, unknown_name
from satpy_fy3.geography.areas import Area, AreaOrBox, Box, as_box, checked_area
from satpy_fy3.geography.fitting import picture_box, region_box, true_to_shape

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions


@dataclass(frozen=True)
class Style:
    title: str | None = None
    value_range: tuple[float, float] | None = None
    colormap: str | Colormap | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if self.value_range is not None and not (
            len(self.value_range) == 2 and -1e300 < self.value_range[0] < self.value_range[1] < 1e300
        ):
            raise UsageError("A range is LOW HIGH, with LOW below HIGH.")
        if isinstance(self.colormap, str) and self.colormap not in colormaps:
            raise UnknownNameError(unknown_name("colour map", self.colormap, colormaps))

    def attributes(self, attrs: Entries, is_rgb: bool) -> Attributes:
        """Return the attributes that give a dataset this style, or refuse a style that does not suit it."""
        colours = {
            "colour_range": self.value_range and tuple(self.value_range),
            "colour_map": self.colormap,
            "shown_in": self.units,
        }
        if any(colours.values()) and (is_rgb or "flag_meanings" in attrs):
            raise UsageError(
                f"A range, a colour map or units suit a single field, and {attrs['name']} is an RGB or has classes."
            )
        if self.units:
            convert(np.zeros(1), self.units, attrs.get("units", "1"))
        return {key: value for key, value in {**colours, "own_title": self.title}.items() if value}


@dataclass(frozen=True)
class Frame:
    """Where to draw: on an area, on a box, round regions, or with none of them, on a map that fits the data."""

    area: Area | None = None
    box: Box | None = None
    regions: "Regions | None" = None

    @classmethod
    def of(cls, place: AreaOrBox | None, region: Filename | None) -> "Frame":
        from satpy_fy3.ancillary.regions import read_regions

        regions = read_regions(region) if region else None
        if box := as_box(place):
            return cls(None, box, regions)
        return cls(None if place is None else checked_area(place, 3), None, regions)

    def area_for(self, resolution: float, is_conformal: bool = True) -> Area | None:
        if self.box:
            box = picture_box(self.box, resolution, self.box.name)
        elif self.regions and self.area is None:
            box = picture_box(region_box(self.regions), resolution, self.regions.label)
        else:
            return self.area
        return true_to_shape(box) if is_conformal else box
