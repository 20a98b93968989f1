"""FengYun-3 microwave and GNSS products for Satpy and xarray.

The names in ``__all__``, ``satpy_fy3.samples.write_samples`` and the classes that the YAML names are public.
All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from satpy_fy3.errors import FormatError, FormatWarning, MachineError

if TYPE_CHECKING:
    from satpy_fy3.formats.sp3 import read_sp3
    from satpy_fy3.formats.tracks import read_track
    from satpy_fy3.geography.areas import area_names, get_area
    from satpy_fy3.gridding.api import grid
    from satpy_fy3.passes.stations import extract
    from satpy_fy3.readers.events import select_event
    from satpy_fy3.science.orbits import interpolate_orbit

__version__ = "0.2.0"
__all__ = [
    "FormatError",
    "FormatWarning",
    "MachineError",
    "area_names",
    "extract",
    "get_area",
    "grid",
    "interpolate_orbit",
    "read_sp3",
    "read_track",
    "select_event",
]

# Satpy imports every plugin, so nothing heavy loads until it is asked for.
_HOMES = {
    "area_names": "geography.areas",
    "get_area": "geography.areas",
    "grid": "gridding.api",
    "interpolate_orbit": "science.orbits",
    "read_sp3": "formats.sp3",
    "read_track": "formats.tracks",
    "extract": "passes.stations",
    "select_event": "readers.events",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
