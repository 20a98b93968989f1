"""The attributes and the coordinates along y of a dataset from one or more granules. Imports no Satpy."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Field

_RESERVED = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates")
_LABEL_NAMES = {
    "satellite": "satellite, as the SP3 file names it",
    "event": "occultation event: its start and its GNSS satellite",
    "gnss_satellite": "occulted satellite: G for GPS, C for BeiDou",
}


def granule_attributes(granules: Sequence[Granule]) -> Attributes:
    """Give what holds for all the datasets of these granules."""
    attrs = {
        "platform_name": platform_names(granules),
        "sensor": granules[0].layout.sensor,
        "start_time": min(granule.start_time for granule in granules),
        "end_time": max(granule.end_time for granule in granules),
        "global_attributes": _savable(shared_items(granule.attributes for granule in granules)),
    }
    attrs |= _listed([granule.assumptions() for granule in granules])
    if orbits := [granule.orbit_number for granule in granules if granule.orbit_number is not None]:
        attrs |= {"orbit_number": orbits[0], "start_orbit": orbits[0], "end_orbit": orbits[-1]}
    if any(granule.is_synthetic for granule in granules):
        attrs["source"] = "synthetic"
    return attrs


def notes_on(key: tuple[str, str], granules: Iterable[Granule]) -> dict[str, str]:
    return _listed([granule.notes_on(granule.layout.fields[key]) for granule in granules if key in granule.shapes])


def _listed(notes: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Where files differ, give all that they say."""
    return {
        key: "; ".join(dict.fromkeys(each[key] for each in notes if key in each)) for one in notes[:1] for key in one
    }


def platform_names(granules: Iterable[Granule]) -> str:
    return "+".join(sorted({granule.platform_name for granule in granules}))


def widest_first(fields: Iterable[Field]) -> list[Field]:
    """Order one dataset's descriptions so that the first has a type that holds them all."""
    return sorted(dict.fromkeys(fields), key=lambda field: -np.dtype(field.dtype).itemsize)


def field_attributes(fields: Sequence[Field]) -> Attributes:
    """Give the attributes of one dataset, from its description in each file type. The first sets the fill value."""
    attrs = {**shared_items(field.attrs for field in fields), "resolution": fields[0].swath.resolution}
    attrs.setdefault("long_name", fields[0].attrs["long_name"])
    if fields[0].is_integer:
        attrs["_FillValue"] = fields[0].missing
    return {key: list(value) if isinstance(value, list) else value for key, value in attrs.items()}


def line_coordinates(granules: Sequence[Granule], times: Sequence[np.ndarray]) -> dict[str, xr.Variable]:
    """Give `acq_time` and the labels of events or satellites, from each granule's line times."""
    coordinates = {"acq_time": xr.Variable("y", np.concatenate(times), {"long_name": "UTC time of the line"})}
    # Whole microseconds, with a fill value that any netCDF reader knows for NaT.
    coordinates["acq_time"].encoding = {
        "units": "microseconds since 2000-01-01",
        "dtype": "int64",
        "_FillValue": -(2**63),
    }
    labels = _with_unique_events([granule.labels() for granule in granules], granules)
    for name, example in labels[0].items():
        # Text as objects, so that an event's samples share one string.
        dtype = np.int32 if isinstance(example, int) else object
        parts = [
            np.broadcast_to(np.array(each[name], dtype), lines.shape) for each, lines in zip(labels, times, strict=True)
        ]
        long_name = _LABEL_NAMES.get(name) or granules[0].layout.event_attributes[name]["long_name"]
        coordinates[name] = xr.Variable("y", np.concatenate(parts), {"long_name": long_name})
        if dtype is object:  # in netCDF, characters take a fraction of the room of strings
            coordinates[name].encoding = {"dtype": "S1", "zlib": True}
    return coordinates


def _with_unique_events(labels: list[Attributes], granules: Sequence[Granule]) -> list[Attributes]:
    """Two FY-3 satellites can begin to occult one GNSS satellite in the same second."""
    platforms = defaultdict(set)
    for each, granule in zip(labels, granules, strict=True):
        platforms[each.get("event")].add(granule.platform_name)
    for each, granule in zip(labels, granules, strict=True):
        if "event" in each and len(platforms[each["event"]]) > 1:
            each["event"] += f"_{granule.platform_name}"
    return labels


def _savable(header: Entries) -> Attributes:
    """Respell the names that netCDF forbids or keeps for itself."""
    result: Attributes = {}
    for name, value in header.items():
        legal = re.sub(r"[/\x00-\x1f\x7f]", "_", name).strip()
        legal = legal if legal[:1].isalnum() and legal not in _RESERVED else f"header_{legal.lstrip('_')}"
        while legal in result or (legal != name and legal in header):
            legal += "_"
        result[legal] = value
    return result


def shared_items(mappings: Iterable[Entries]) -> Attributes:
    """Give the items on which all agree."""
    first, *others = mappings
    return {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}
