"""A gridded field or RGB as a finished map."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import satpy
import xarray as xr
from satpy.enhancements.enhancer import Enhancer, get_enhanced_image

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.composites.enhancing import users_enhancement_files
from satpy_fy3.composites.scales import Scale, highest_bit, scale_for
from satpy_fy3.pictures.basemap import draw_basemap
from satpy_fy3.pictures.page import Page, label_of
from satpy_fy3.pictures.winds import draw_winds
from satpy_fy3.swaths.subjects import WIND_BANDS
from satpy_fy3.swaths.swath_values import with_nan

_STATISTICS = {"mean": "mean", "min": "minimum", "max": "maximum", "count": "count", "std": "standard deviation"}
_STYLING = {"colour_range", "colour_map", "shown_in"}


def enhanced(array: xr.DataArray) -> tuple[np.ndarray, list[Entries]]:
    """Return RGBA bytes on (band, y, x) by the dataset's Satpy enhancement, and that enhancement's steps."""
    if scale := _own_scale(array):  # the same colours, without the second that Satpy takes to read its YAML
        return np.moveaxis(scale.rgba(_shown_values(array, scale)), -1, 0), []
    image = get_enhanced_image(
        array, _enhancer(str(array.attrs.get("sensor")), *map(str, satpy.config.get("config_path")))
    )
    steps = image.data.attrs.get("enhancement_history", [])
    pixels, mode = image.finalize(dtype=np.uint8)
    values = pixels.transpose("bands", "y", "x").data.compute(scheduler="threads")
    return (values if mode == "RGBA" else values[[0, 0, 0, 1]]), steps


@lru_cache
def _enhancer(*sensor_and_paths: str) -> Enhancer:
    """Return one enhancer for each sensor, because making one reads all of Satpy's enhancements."""
    return Enhancer()


def title_of(attrs: Entries) -> str:
    if "taken_from" in attrs:  # It has the long name of another dataset.
        return f"{attrs['long_name']} ({attrs['expression']})"
    return f"channel {attrs['name']}, {attrs['long_name']}" if attrs["name"].isdigit() else attrs["long_name"]


def map_page(array: xr.DataArray) -> Page:
    attrs, node = array.attrs, array.attrs.get("node", "both")
    details = [_STATISTICS.get(attrs.get("statistic", ""), ""), "" if node == "both" else f"{node} passes"]
    return Page(attrs["area"], attrs, title_of(attrs), ", ".join(filter(None, details)))


def draw_field(page: Page, array: xr.DataArray, notes: Sequence[str] = (), of_a_region: bool = False) -> None:
    """Draw a dataset with its key and caption, and with barbs if it has `WIND_BANDS`."""
    attrs, area = array.attrs, array.attrs["area"]
    captions = [attrs.get("comment", ""), *notes]
    if "bands" in array.dims and tuple(array["bands"].values) == WIND_BANDS:
        captions.append(draw_winds(page.axes, area, *array.values))
        array = array.isel(bands=0, drop=True)
    pixels, steps = enhanced(array := with_a_range(array, of_a_region))
    attrs, observed = array.attrs, attrs.get("observed")

    if "bands" in array.dims:
        for band, label in enumerate(attrs.get("band_labels", [])):
            page.colour_bar(_band_scale(steps, band), label, band, 3)
    elif (scale := scale_for(attrs)) and (not steps or hasattr(steps[-1].get("colormap"), "values_coloured")):
        # A user's own enhancement has other colours, and gets no key rather than a false one.
        _draw_key(page, array, scale)
    if "flag_masks" in attrs:
        captions.append("Where several bits are set, the highest is shown.")
    draw_basemap(page.axes, area, np.moveaxis(pixels, 0, -1), observed)
    blanks = "Hatching is where there is no value."
    if observed is not None:
        outside = "outside the swath or where the condition is not met" if "where" in attrs else "outside the swath"
        blanks = f"Dark grey is no echo or no value, and hatching is {outside}."
    page.caption(" ".join(filter(None, [*captions, blanks])))


def with_a_range(array: xr.DataArray, of_a_region: bool = False) -> xr.DataArray:
    """Give a field the range of most of its values, if it has no scale, or if a region would be nearly one colour."""
    scale = scale_for(array.attrs)
    is_settled = scale and (not of_a_region or scale.classes or scale.breaks or "colour_range" in array.attrs)
    if "bands" in array.dims or is_settled or users_enhancement_files(array.attrs):
        return array
    values = with_nan(array.values, array.attrs.get("_FillValue"))
    low, high = usual_range(values)
    if scale and not 0 < high - low < (scale.high - scale.low) / 4:
        return array
    return array.assign_attrs(fitted_styling(low, high, array.attrs))


def fitted_styling(low: float, high: float, attrs: Entries) -> Attributes:
    """Return the attributes that fit a colour scale to a range. A difference of both signs is white at zero."""
    styling: Attributes = {}
    if attrs.get("computed") == "as a difference" and low < 0 < high:
        high = max(-low, high)
        low = -high
        styling["colour_map"] = attrs.get("colour_map") or "RdBu_r"
    if low == high:
        low -= 1
        high += 1
    scale = scale_for(attrs) or scale_for({**attrs, "colour_range": (0, 1)})
    assert scale
    return {**styling, "colour_range": (scale.shown(low), scale.shown(high))}


def usual_range(values: np.ndarray) -> tuple[float, float]:
    """Return the range of most of the values, or of all of them if most are the same, as for a rare flag."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0, 0
    low, high = np.quantile(known, [0.01, 0.99])
    return (low, high) if low < high else (known.min(), known.max())


def _draw_key(page: Page, array: xr.DataArray, scale: Scale) -> None:
    if scale.classes:
        page.legend(scale, np.unique(_shown_values(array, scale)).tolist())
    else:
        page.colour_bar(scale, label_of(array.attrs, scale.shown_in))


def _own_scale(array: xr.DataArray) -> Scale | None:
    is_ours = "bands" not in array.dims and (
        bool(_STYLING & array.attrs.keys()) or not users_enhancement_files(array.attrs)
    )
    return scale_for(array.attrs) if is_ours else None


def _shown_values(array: xr.DataArray, scale: Scale) -> np.ndarray:
    values = with_nan(array.values, array.attrs.get("_FillValue"))
    return highest_bit(values, scale.classes) if "flag_masks" in array.attrs else values


def _band_scale(steps: list[Entries], band: int) -> Scale:
    """Work out one band's range and ramp from the stretch and the gamma that were applied."""

    def applied(key: str, default: float) -> float:
        value = next((step[key] for step in steps if key in step), default)
        return float(np.broadcast_to(np.ravel(value), 3)[band])

    dark, bright = (round((level - applied("offset", 0)) / applied("scale", 1), 3) for level in (0, 1))
    colours = np.zeros((256, 3))
    colours[:, band] = np.linspace(0, 1, 256) ** (1 / applied("gamma", 1))
    return Scale(dark, bright, colours, {}) if dark < bright else Scale(bright, dark, colours[::-1], {})
