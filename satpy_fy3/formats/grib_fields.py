"""The fields of a GRIB file, message by message.

cfgrib's Datasets are not used. They pad forecasts with steps that do not exist, assume the usual order of the points,
and take minutes for a file of several hundred fields.
"""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from satpy_fy3.formats.fields import Address, Axes, Contents, Field, Key, Level, Step, method_of_grib

if TYPE_CHECKING:
    from cfgrib import FileStream, Message

_REGULAR = ("regular_ll", "regular_gg", "mercator")
_SECONDS_OF_A_STEP = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1}  # by WMO's code
_LEVEL_UNITS = {"heightAboveGround": "m", "heightAboveSea": "m", "isobaricInhPa": "hPa"}
_ATTRIBUTES = {"standard_name": "cfName", "long_name": "name", "units": "units"}


def list_fields(path: str) -> list[Field]:
    fields: dict[tuple[object, ...], Field] = {}
    # Looking a name up takes ecCodes a millisecond, and placing a grid takes longer, so neither is done twice.
    attributes: dict[tuple[str, str], dict[str, str]] = {}
    names: dict[object, str] = {}
    grids: dict[str, Axes | None] = {}
    with _messages(path) as messages:
        for place, message in messages.items():
            step_type = message.get("stepType", "instant")
            grid = message["md5GridSection"]
            levels = _levels(message)
            parameter = _parameter(message, step_type, levels[0]) or place
            if parameter not in names:
                names[parameter] = _name(message)
            name = names[parameter]
            if (name, step_type) not in attributes:
                attributes[name, step_type] = _attributes(message)
            if grid not in grids:
                grids[grid] = _axes(_points(message)) if message["gridType"] in _REGULAR else None
            address = Address(path, "", name, is_grid=grids[grid] is not None)
            field = Field(
                name,
                address,
                attributes[name, step_type],
                grids[grid],
                [],
                levels,
                *method_of_grib(step_type),
                zone="UTC",
            )
            fields.setdefault((name, step_type, grid, str(levels)), field).steps.append(_step(message, place, field))
    return list(fields.values())


def read(address: Address, key: Key) -> Contents:
    (_, offset), (_, number) = key
    with _messages(address.path) as messages:
        message = messages[offset, number]
        lats, lons, values = points = _points(message)
        time = _valid_time(message)
    if not address.is_grid:
        return Contents(values, Counter(), {"longitude": lons, "latitude": lats, "time": np.full(values.size, time)})
    axes = _axes(points)
    field = np.full((axes.lats.size, axes.lons.size), np.nan, np.float32)
    field[np.searchsorted(axes.lats, lats), np.searchsorted(axes.lons, lons)] = values
    return Contents(field, Counter(), {})


@contextmanager
def _messages(path: str) -> Iterator["FileStream"]:
    if not find_spec("cfgrib"):
        raise ValueError('it is GRIB, which needs cfgrib: pip install "satpy_fy3[grib]"')
    import cfgrib

    try:
        yield cfgrib.FileStream(path, errors="raise")
    except MemoryError:
        raise
    except Exception as error:  # ecCodes has errors of its own
        raise ValueError(f"it is GRIB that cannot be decoded: {error}") from None


def _parameter(message: "Message", step_type: str, level: Level) -> tuple[object, ...] | None:
    """Return all that decides the name of an ordinary field on a pressure level in GRIB 2, which most messages are."""
    if level.name != "isobaricInhPa" or message["edition"] != 2 or message["productDefinitionTemplateNumber:int"] > 1:
        return None
    return step_type, *(
        message[f"{key}:int"] for key in ("centre", "discipline", "parameterCategory", "parameterNumber")
    )


def _name(message: "Message") -> str:
    for key in ("cfVarName", "shortName"):
        name = message.get(key, "unknown")
        if name not in ("unknown", "~"):
            return name
    numbers = [message.get(f"{key}:int") for key in ("parameterCategory", "parameterNumber", "indicatorOfParameter")]
    return "_".join(["unknown", *(str(number) for number in numbers if number is not None)])


def _attributes(message: "Message") -> dict[str, str]:
    texts = {name: message.get(key, "unknown") for name, key in _ATTRIBUTES.items()}
    return {name: text for name, text in texts.items() if text not in ("unknown", "~")}


def _levels(message: "Message") -> list[Level]:
    kind = message.get("typeOfLevel", "unknown")
    levels = [Level(kind, _LEVEL_UNITS.get(kind, ""), [message.get("level:float", 0.0)], False)]
    if message.get("numberOfForecastsInEnsemble") or message.get("number"):
        levels.append(Level("number", "", [message.get("number", 0)], False))
    return levels


def _valid_time(message: "Message") -> np.datetime64:
    text = f"{message['validityDate']:08}{message['validityTime']:04}"
    return np.datetime64(dt.datetime.strptime(text, "%Y%m%d%H%M"), "us")


def _step(message: "Message", place: int | tuple[int, int], field: Field) -> Step:
    offset, number = place if isinstance(place, tuple) else (place, 0)  # A message can hold several fields.
    seconds = _SECONDS_OF_A_STEP.get(message["stepUnits:int"], 0)
    first = message["startStep:int"] * seconds
    last = message["endStep:int"] * seconds
    end = _valid_time(message)
    has_span = seconds and field.side != "month" and (last > first or field.method != "instant")
    bounds = (end - np.timedelta64(last - first, "s"), end) if has_span else None
    return Step((("offset", offset), ("number", number)), end, end, bounds, last / 3600)


def _points(message: "Message") -> np.ndarray:
    """Return the latitude, the longitude and the value of each point."""
    is_zigzag = message.get("alternativeRowScanning")
    if is_zigzag:  # ecCodes allows for that on some grids only.
        message["alternativeRowScanning"] = 0
    points = np.asarray(message["latLonValues"]).reshape(-1, 3).T.copy()
    if is_zigzag:
        rows = points[2].reshape(-1, message["Nj" if message["jPointsAreConsecutive"] else "Ni"])
        rows[1::2] = rows[1::2, ::-1].copy()
    points[2, points[2] == message["missingValue:float"]] = np.nan
    return points


def _axes(points: np.ndarray) -> Axes:
    return Axes(np.unique(points[0]), np.unique(points[1]))
