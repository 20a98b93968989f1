"""A gridded Scene as the flat list of two-dimensional fields that files hold."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from satpy import Scene

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import UsageError, printable
from satpy_fy3.outputs.stored import KEY, Record

_BAND_NAMES = {"R": "red", "G": "green", "B": "blue"}


class Layer(NamedTuple):
    name: str
    values: np.ndarray
    attrs: Attributes


def layers(scene: Scene) -> Iterator[Layer]:
    """Return each field's name, values and attributes, in the order asked for. An RGB gives three."""
    for name in scene.attrs["field_names"]:
        array = scene[name]
        values = array.values
        if name.removesuffix("_mean_time") in set(scene.attrs["field_names"]) - {
            name
        }:  # Fractions of a second would take more room than all the rest.
            values = np.rint(values)
        if "bands" not in array.dims:
            yield Layer(name, values, dict(array.attrs))
            continue
        labels = array.attrs.get("band_labels", array["bands"].values)
        for band, label, plane in zip(array["bands"].values, labels, values, strict=True):
            attrs = {key: value for key, value in array.attrs.items() if key != "standard_name"}
            attrs["long_name"] = f"{attrs.get('long_name', name)}: {label}"
            yield Layer(f"{name}_{_BAND_NAMES.get(band, band)}", plane, attrs)


def file_attributes(scene: Scene, record: Record) -> dict[str, str]:
    """Return what every kind of output says of its sources and settings."""
    attrs = scene[scene.attrs["field_names"][0]].attrs
    origin = "synthetic data" if attrs.get("source") == "synthetic" else "satellite observations"
    fields = {name: scene[name].attrs for name in scene.attrs["field_names"]}
    expressions = [f"{name} = {its['expression']}" for name, its in fields.items() if "expression" in its]
    of_the_user = {"expressions": "\n".join(expressions), "where": attrs.get("where", "")}
    return {
        **{key: text for key, text in of_the_user.items() if text},
        "title": f"{attrs['platform_name']} {attrs['sensor'].upper()}, gridded",
        "source": f"{origin}: {attrs['platform_name']} {attrs['sensor']}",
        "history": f"gridded by satpy_fy3 {__version__}",
        "platform_name": attrs["platform_name"],
        "sensor": attrs["sensor"],
        "time_coverage_start": f"{attrs['start_time'].isoformat()}Z",
        "time_coverage_end": f"{attrs['end_time'].isoformat()}Z",
        "statistic": attrs["statistic"],
        "gridding_method": attrs["gridding_method"],
        "node": attrs["node"],
        "area": attrs["area"].area_id,
        "source_files": "\n".join(map(printable, scene.attrs["source_files"])),
        "skipped_files": "\n".join(record.skipped) or "none",
        KEY: record.to_json(),
    }


def cf_name(name: str) -> str:
    """Return a name of letters, digits and underscores, as CF asks. A channel's number gets Satpy's prefix."""
    return re.sub(r"\W", "_", f"CHANNEL_{name}" if name[0].isdigit() else name, flags=re.ASCII)


def check_fill_value(name: str, values: np.ndarray, fill_value: float) -> None:
    if (values == values.dtype.type(fill_value)).any():
        raise UsageError(f"{name} has the value {fill_value:g}, so that cannot be the fill value. Try -9999.")
