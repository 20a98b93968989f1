"""The fixed colour scale of every single field, from etc/enhancements/fy3_scales.yaml."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import TypeVar

import dask.array as da
import numpy as np
from trollimage.colormap import Colormap
from trollimage.xrimage import XRImage

from satpy_fy3.aliases import Entries
from satpy_fy3.ancillary.units import convert
from satpy_fy3.catalogue.readers import load_config
from satpy_fy3.catalogue.specs import FREQUENCY_KEYS
from satpy_fy3.composites.enhancing import apply_users_enhancement, colour_reversibly
from satpy_fy3.science.sphere import KNOT

#: The units of colour bars, in those of the datasets.
SHOWN_UNITS = {"kt": KNOT, "km": 1000.0}
Values = TypeVar("Values", np.ndarray, "da.Array")
_LEVELS = 256
_LEVELS_WITH_BREAKS = 1200


@dataclass(frozen=True)
class Scale:
    """Colours for a range of values, or one colour for each class."""

    low: float
    high: float
    colours: np.ndarray  # rows of red, green and blue, from 0 to 1
    classes: Mapping[int, str]
    shown_in: str = ""  # where a colour bar has another unit than the dataset
    breaks: Sequence[float] = ()  # in that unit
    unit: float = 1  # one of those units, in the dataset's
    zero: float = 0  # and their zero

    def shown(self, value: float) -> float:
        return (value - self.zero) / self.unit

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """Return bytes along a last axis, with a missing value and an unknown class transparent."""
        if self.classes:
            keys = np.array(list(self.classes))
            order = np.argsort(keys)
            index = order[np.searchsorted(keys[order], values).clip(max=keys.size - 1)]
            known = keys[index] == values
        else:
            share, known = (values - self.low) / (self.high - self.low), np.isfinite(values)
            index = np.rint(np.nan_to_num(share).clip(0, 1) * (len(self.colours) - 1)).astype(int)
        palette = np.rint(255 * np.column_stack([self.colours, np.ones(len(self.colours))])).astype(np.uint8)
        return palette[index] * known[..., None]


def scale_for(attrs: Entries) -> Scale | None:
    """Return the first scale that matches a dataset's attributes, if any does, with the user's styling."""
    bands = [attrs[key] for key in FREQUENCY_KEYS if attrs.get(key) is not None and attrs.get("units") == "K"]
    facts = {**attrs, "ghz": " ".join(map(str, bands[0][:-2])) if bands else ""}
    facts["name"] = attrs.get("taken_from", attrs.get("name"))  # A layer has the scale of its dataset.
    rules = load_config("enhancements/fy3_scales.yaml")["scales"]
    matching = (rule for rule in rules if all(fnmatchcase(str(facts.get(k)), v) for k, v in rule["match"].items()))
    rule = next(matching, None)
    if rule is None or list(rule) == ["match"]:
        return _styled(_ramp(0, 1, "viridis", ""), attrs) if attrs.get("colour_range") else None
    if "range" not in rule and "steps" not in rule:
        return _of_classes(rule, attrs)
    scale = (
        _stepped(rule)
        if "steps" in rule
        else _ramp(rule["range"][0], rule["range"][1], rule["colours"], rule.get("shown_in", ""))
    )
    if attrs.get("statistic") == "std" and "cell_methods" in attrs:  # a spread is small beside the range
        scale = _ramp(0, (scale.high - scale.low) / scale.unit / 10, "magma", scale.shown_in)
    return _styled(scale, attrs)


def _styled(scale: Scale, attrs: Entries) -> Scale:
    """Apply the attributes `shown_in`, `colour_range` (in those units) and `colour_map`."""
    from matplotlib import colormaps

    if units := attrs.get("shown_in"):
        zero, one = convert(np.arange(2.0), units, attrs.get("units", "1"))
        is_difference = attrs.get("statistic") == "std" or attrs.get("name") == "warm_core"
        is_difference |= attrs.get("computed") == "as a difference"
        scale = replace(
            scale,
            shown_in=units,
            unit=one - zero,
            zero=0 if is_difference else zero,
            breaks=scale.breaks if np.isclose(one, scale.unit) and not zero else (),
        )
    limits = attrs.get("colour_range")
    # Colours that stand for set thresholds would mislead on another range.
    if colours := attrs.get("colour_map") or (limits and len(scale.colours) == _LEVELS_WITH_BREAKS and "turbo"):
        scale = replace(scale, colours=colormaps.get_cmap(colours)(np.linspace(0, 1, _LEVELS))[:, :3], breaks=())
    return (
        replace(scale, low=limits[0] * scale.unit + scale.zero, high=limits[1] * scale.unit + scale.zero)
        if limits
        else scale
    )


def highest_bit(flags: Values, masks: Iterable[int]) -> Values:
    """Return the highest of these masks that is set in each flag, or 0. NaN is kept."""
    result = flags * 0
    for mask in sorted(masks):
        result = result + (mask - result) * (flags // mask % 2 if mask else 0)
    return result


def _ramp(low: float, high: float, colours: str, shown_in: str) -> Scale:
    from matplotlib import colormaps

    unit = SHOWN_UNITS.get(shown_in, 1.0)
    return Scale(
        low * unit, high * unit, colormaps[colours](np.linspace(0, 1, _LEVELS))[:, :3], {}, shown_in, unit=unit
    )


def _stepped(rule: Entries) -> Scale:
    from matplotlib.colors import to_rgba_array

    steps, shown_in = rule["steps"], rule.get("shown_in", "")
    ends, colours = np.ravel([step[:2] for step in steps]), to_rgba_array([c for step in steps for c in step[2:]])
    levels = np.linspace(ends[0], ends[-1], _LEVELS_WITH_BREAKS)
    ramp = np.column_stack([np.interp(levels, ends, band) for band in colours.T[:3]])
    unit = SHOWN_UNITS.get(shown_in, 1.0)
    return Scale(ends[0] * unit, ends[-1] * unit, ramp, {}, shown_in, np.unique(ends).tolist(), unit)


def _of_classes(rule: Entries, attrs: Entries) -> Scale:
    from matplotlib.colors import to_rgba_array

    classes = dict(zip(attrs.get("flag_values", attrs.get("flag_masks")), attrs["flag_meanings"].split(), strict=True))
    if "flag_masks" in attrs:
        documented = {mask: name for mask, name in classes.items() if not name.startswith("undocumented")}
        classes = {0: "no_documented_bit", **documented} if documented else {0: "no_bit", **classes}
    colours = np.resize(to_rgba_array(rule["colours"])[:, :3], (len(classes), 3))
    return Scale(min(classes), max(classes), colours, classes)


def colorize(image: XRImage) -> None:
    """Satpy's enhancement step: colour an image by its dataset's scale, with missing values transparent."""
    if apply_users_enhancement(image):
        return
    attrs = image.data.attrs
    scale = scale_for(attrs) if image.mode in ("L", "LA") else None
    if scale is None:  # a user's own field or RGB gets Satpy's usual default
        image.stretch("linear")
        return
    if np.issubdtype(image.data.dtype, np.integer):
        image.data = image.data.where(image.data != attrs.get("_FillValue")).astype(np.float32)
        image.data.attrs = {key: value for key, value in attrs.items() if key != "_FillValue"}
    if "flag_masks" in attrs:
        image.data = image.data.copy(data=highest_bit(image.data.data, scale.classes))
    values = np.array(list(scale.classes) or np.linspace(scale.low, scale.high, len(scale.colours)), float)
    colour_reversibly(image, Colormap(values=values, colors=scale.colours))


def stretch_rgb(image: XRImage, dark: list[float], bright: list[float], gamma: list[float] | None = None) -> None:
    """Satpy's enhancement step for our RGBs: a crude stretch of each band."""
    if not apply_users_enhancement(image):
        image.stretch("crude", min_stretch=dark, max_stretch=bright)
        image.gamma(gamma or 1.0)
