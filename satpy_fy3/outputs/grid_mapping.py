"""A projection as CF's attributes, also where pyproj gives none or too few."""

import math
from contextlib import suppress

from pyproj import CRS

from satpy_fy3.aliases import Attributes

# For the projections that pyproj fails on in some forms: CF's name, and its name for each of PROJ's parameters.
_ORIGIN = {"lat_0": "latitude_of_projection_origin", "lon_0": "longitude_of_projection_origin"}
_OFFSETS = {"x_0": "false_easting", "y_0": "false_northing"}
_BY_HAND = {
    "laea": ("lambert_azimuthal_equal_area", _ORIGIN | _OFFSETS),
    "nsper": ("vertical_perspective", _ORIGIN | _OFFSETS | {"h": "perspective_point_height"}),
    "cea": (
        "lambert_cylindrical_equal_area",
        {"lon_0": "longitude_of_central_meridian", "lat_ts": "standard_parallel"} | _OFFSETS,
    ),
}
_UNNAMED = "CF has no name for this projection, so lat and lon place the cells. crs_wkt is that of x and y."


def grid_mapping(crs: CRS) -> Attributes:
    mapping: Attributes = {}
    with suppress(KeyError):  # pyproj's way of saying that a parameter has its default
        mapping = crs.to_cf()
    if "grid_mapping_name" not in mapping:
        mapping = {**_figure_of_earth(crs), **_by_hand(crs.to_dict()), "crs_wkt": crs.to_wkt()}
    if mapping["grid_mapping_name"] == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = math.copysign(90, mapping["standard_parallel"])  # pyproj omits it
    return {**mapping, "long_name": "coordinate reference system"}


def _by_hand(parameters: Attributes) -> Attributes:
    if parameters.get("proj") in _BY_HAND:
        name, keys = _BY_HAND[parameters["proj"]]
        return {"grid_mapping_name": name, **{key: float(parameters.get(own, 0)) for own, key in keys.items()}}
    if parameters.get("proj") == "ob_tran" and parameters.get("o_proj") in ("longlat", "latlong", "latlon", "lonlat"):
        return {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": float(parameters.get("o_lat_p", 90)),
            "grid_north_pole_longitude": float(parameters.get("lon_0", 0)) % 360 - 180,
            "north_pole_grid_longitude": float(parameters.get("o_lon_p", 0)),
        }
    return {"grid_mapping_name": "latitude_longitude", "comment": _UNNAMED}


def _figure_of_earth(crs: CRS) -> Attributes:
    assert crs.ellipsoid
    return {"semi_major_axis": crs.ellipsoid.semi_major_metre, "semi_minor_axis": crs.ellipsoid.semi_minor_metre}
