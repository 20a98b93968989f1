"""FengYun-3 microwave and GNSS products for Satpy and xarray.

The public names are those in ``__all__``, ``satpy_fy3.samples.write_samples``, and the classes that YAML files name.
Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from satpy_fy3.errors import FormatError, FormatWarning, MachineError, NoDataError, UsageError

__version__ = "0.4.0"

# Satpy imports every plugin, so a function's module is imported only when the function is asked for.
_MODULES = {
    "area_names": "geography.areas",
    "check": "inspection.checking",
    "export": "extraction.exporting",
    "extract": "extraction.api",
    "get_area": "geography.areas",
    "grid": "gridding.api",
    "info": "inspection.summary",
    "interpolate_orbit": "science.orbits",
    "read_observations": "extraction.observations",
    "save_table": "outputs.tables",
    "read_sp3": "formats.sp3",
    "read_track": "ancillary.tracks",
    "read_occultations": "extraction.occultations",
    "monitor": "monitoring.api",
    "monitor_problems": "monitoring.api",
    "update_monitor": "monitoring.api",
    "match": "matchups.api",
    "match_statistics": "matchups.statistics",
    "draw_matches": "matchups.figure",
    "draw": "images.api",
    "save_images": "images.api",
    "save_storm_pictures": "storms.figures",
    "select_event": "readers.events",
    "storm_passes": "storms.views",
    "update_grids": "periods.api",
}
__all__ = ["FormatError", "FormatWarning", "MachineError", "NoDataError", "UsageError"]
__all__ += _MODULES

if TYPE_CHECKING:
    from satpy_fy3.ancillary.tracks import read_track as read_track
    from satpy_fy3.extraction.api import extract as extract
    from satpy_fy3.extraction.exporting import export as export
    from satpy_fy3.extraction.observations import read_observations as read_observations
    from satpy_fy3.extraction.occultations import read_occultations as read_occultations
    from satpy_fy3.formats.sp3 import read_sp3 as read_sp3
    from satpy_fy3.geography.areas import area_names as area_names
    from satpy_fy3.geography.areas import get_area as get_area
    from satpy_fy3.gridding.api import grid as grid
    from satpy_fy3.images.api import draw as draw
    from satpy_fy3.images.api import save_images as save_images
    from satpy_fy3.inspection.checking import check as check
    from satpy_fy3.inspection.summary import info as info
    from satpy_fy3.matchups.api import match as match
    from satpy_fy3.matchups.figure import draw_matches as draw_matches
    from satpy_fy3.matchups.statistics import match_statistics as match_statistics
    from satpy_fy3.monitoring.api import monitor as monitor
    from satpy_fy3.monitoring.api import monitor_problems as monitor_problems
    from satpy_fy3.monitoring.api import update_monitor as update_monitor
    from satpy_fy3.outputs.tables import save_table as save_table
    from satpy_fy3.periods.api import update_grids as update_grids
    from satpy_fy3.readers.events import select_event as select_event
    from satpy_fy3.science.orbits import interpolate_orbit as interpolate_orbit
    from satpy_fy3.storms.figures import save_storm_pictures as save_storm_pictures
    from satpy_fy3.storms.views import storm_passes as storm_passes
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
