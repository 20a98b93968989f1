"""From a reader's YAML to the layouts that granules are read by. Imports no Satpy."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from satpy_fy3.aliases import Entries
from satpy_fy3.formats.config import load_config
from satpy_fy3.products.layout import FREQUENCY_KEYS, Field, Layout, QualityMask, Swath, TimeForm

_SWATH_KEYS = {field.name for field in dataclasses.fields(Swath)}


def build_layout(name: str, info: Entries) -> Layout:
    """Expand one entry of `file_types`: every dataset on every swath."""
    swaths, fields, info = [], {}, {**_instrument(info), **info}
    for swath_name, overrides in info.get("swaths", {"swath": {}}).items():
        settings = {key: _frozen(value) for key, value in {**info, **overrides}.items() if key in _SWATH_KEYS}
        swath = Swath(**{**settings, "name": swath_name})
        swaths.append(swath)
        own = {**info, **overrides}
        for dataset_name, entry in _entries({**own, "datasets": own["datasets"] | own.get("more_datasets", {})}):
            field = _build_field(dataset_name, entry, swath, overrides.get("attrs", {}))
            fields[field.key] = field
    time = info.get("time")
    return Layout(
        name=name,
        sensor=info["sensor"],
        format=info.get("format", "swath"),
        basis=info["basis"],
        swaths=tuple(swaths),
        fields=fields,
        time=time and TimeForm(time["form"], tuple(map(_tuple, time["stored_as"])), time.get("slope", 1)),
        instruments=tuple(info.get("instruments", ())),
        card_for=info.get("card_for", ""),
        foreign=info.get("foreign", {}),
        event_attributes=info.get("event_attributes", {}),
    )


def _instrument(info: Entries) -> Entries:
    """Give the channels and the geometry, where another reader's file type describes them."""
    if "instrument_as_in" not in info:
        return {}
    reader, file_type = info["instrument_as_in"]
    other = load_config(f"readers/{reader}.yaml")["file_types"][file_type]
    return {key: other[key] for key in ("channels", "resolution", "spacing", "pixels")}


def _entries(info: Entries) -> Iterator[tuple[str, Entries]]:
    """Give the datasets, with one for each channel where a name has "{channel}" in it."""
    channels = info.get("channels", {})
    for name, entry in info["datasets"].items():
        if "{channel}" not in name:
            yield name, entry or {}
            continue
        for index, (channel, attrs) in enumerate(channels.items()):
            masks = [
                {**mask, "bit": index + 1} if mask.get("bit") == "channel" else mask for mask in entry.get("masks", [])
            ]
            expanded = {**entry, "per": "channel", "channel": [index, len(channels)], "masks": masks}
            yield name.format(channel=channel), {**expanded, "attrs": {**entry.get("attrs", {}), **attrs}}


def _build_field(name: str, entry: Entries, swath: Swath, swath_attrs: Entries) -> Field:
    vocabulary = load_config("vocabulary.yaml")
    defaults = vocabulary[entry["like"]] if "like" in entry else vocabulary.get(name, {})
    settings = {**defaults, **entry}
    attrs = {**defaults.get("attrs", {}), **entry.get("attrs", {}), **swath_attrs}
    settings.pop("like", None)
    attrs |= _flag_attributes(settings.pop("flags", {}))
    if "int" in settings.get("dtype", ""):
        attrs.setdefault("_FillValue", settings["fill"])
    attrs["long_name"] = " ".join(filter(None, [_band_label(attrs), attrs["long_name"]]))
    if node := settings.pop("node", None):
        attrs["long_name"] += f", {node} passes"
    settings |= {key: _tuple(settings[key]) for key in ("stored_as", "stored_type", "per", "ignore") if key in settings}
    settings["masks"] = [
        QualityMask(**{key: _frozen(value) for key, value in mask.items()}) for mask in settings.get("masks", [])
    ]
    return Field(
        name + settings.pop("suffix", swath.suffix),
        swath,
        **{key: _frozen(value) for key, value in {**settings, "attrs": attrs}.items()},
    )


def _flag_attributes(flags: Entries) -> Entries:
    """Give CF's attributes for `values` or `bits` with their meanings, or for the values of decimal `digits`."""
    if "digits" in flags:
        letters, combinations = list(flags["digits"]), itertools.product(*flags["digits"].values())
        meanings = {
            int("".join(map(str, digits))): "_".join(
                f"{letter}{digit}" for letter, digit in zip(letters, digits, strict=True)
            )
            for digits in combinations
        }
        flags = {"values": meanings}
    if "values" in flags:
        return {"flag_values": list(flags["values"]), "flag_meanings": " ".join(flags["values"].values())}
    if "bits" in flags:
        bits = {bit: f"undocumented_bit_{bit}" for bit in flags.get("undocumented", [])} | flags["bits"]
        return {
            "flag_masks": [1 << bit for bit in sorted(bits)],
            "flag_meanings": " ".join(bits[bit] for bit in sorted(bits)),
        }
    return {}


def _band_label(attrs: Entries) -> str:
    """Give "53.596 +/- 0.115 GHz QH" or "C-band VV", to tell a channel from its neighbours."""
    words = [f"{attrs['band']}-band"] if "band" in attrs else []
    for key in FREQUENCY_KEYS:
        if key in attrs:
            words.append(" +/- ".join(f"{number:g}" for number in attrs[key][:-1]) + " GHz")
    return " ".join([*words, attrs.get("polarization", "")]).strip()


def _tuple(value: str | list[str]) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value)


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
