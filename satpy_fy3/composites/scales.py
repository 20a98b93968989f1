"""The fixed colour scale of every single field, from etc/enhancements/fy3_scales.yaml."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from trollimage.colormap import Colormap
from trollimage.xrimage import XRImage

from satpy_fy3.aliases import Entries
from satpy_fy3.composites.enhancing import apply_users_enhancement, colour_reversibly
from satpy_fy3.formats.config import load_config
from satpy_fy3.products.layout import FREQUENCY_KEYS


@dataclass(frozen=True)
class Scale:
    """Colours for a range of values, or one colour for each class."""

    low: float
    high: float
    colours: np.ndarray  # rows of red, green and blue, from 0 to 1
    classes: Mapping[int, str]


def scale_for(attrs: Entries) -> Scale | None:
    """Give the first scale that matches a dataset's attributes, if any does."""
    from matplotlib import colormaps
    from matplotlib.colors import to_rgba_array

    bands = [attrs[key] for key in FREQUENCY_KEYS if attrs.get(key) is not None and attrs.get("units") == "K"]
    facts = {**attrs, "ghz": " ".join(map(str, bands[0][:-2])) if bands else ""}
    rules = load_config("enhancements/fy3_scales.yaml")["scales"]
    matching = (rule for rule in rules if all(fnmatchcase(str(facts.get(k)), v) for k, v in rule["match"].items()))
    rule = next(matching, None)
    if rule is None:
        return None
    if (
        attrs.get("statistic") == "std" and "range" in rule and "cell_methods" in attrs
    ):  # a spread is small beside the range
        rule = {"range": [0, (rule["range"][1] - rule["range"][0]) / 10], "colours": "magma"}
    if "range" in rule:
        low, high = map(float, rule["range"])
        return Scale(low, high, colormaps[rule["colours"]](np.linspace(0, 1, 256))[:, :3], {})
    classes = dict(zip(attrs["flag_values"], attrs["flag_meanings"].split(), strict=True))
    return Scale(min(classes), max(classes), to_rgba_array(rule["colours"])[: len(classes), :3], classes)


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
    values = np.array(list(scale.classes), float) if scale.classes else np.linspace(scale.low, scale.high, 256)
    colour_reversibly(image, Colormap(values=values, colors=scale.colours))


def stretch_rgb(image: XRImage, dark: list[float], bright: list[float], gamma: list[float] | None = None) -> None:
    """Satpy's enhancement step for our RGBs: a crude stretch of each band."""
    if not apply_users_enhancement(image):
        image.stretch("crude", min_stretch=dark, max_stretch=bright)
        image.gamma(gamma or 1.0)
