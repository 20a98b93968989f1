"""Where our enhancements must give way: to a user's own, and to writers that want values back from the pixels."""

from pathlib import Path
from typing import Any

import numpy as np
import satpy
from trollimage.colormap import Colormap
from trollimage.xrimage import XRImage

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.catalogue.readers import ETC
from satpy_fy3.workarounds import change_image_class


def apply_users_enhancement(image: XRImage) -> bool:
    """Apply the user's own enhancement, if there is one. Satpy would prefer ours, because ours match by sensor."""
    from satpy.enhancements.enhancer import EnhancementDecisionTree

    attrs = image.data.attrs
    if not (paths := users_enhancement_files(attrs)):
        return False
    try:
        found = EnhancementDecisionTree(*map(str, paths)).find_match(**attrs)
    except KeyError:
        return False
    is_ours = any(step["method"].__module__.startswith("satpy_fy3.") for step in found["operations"])
    if is_ours or not found.keys() & {"standard_name", "units", "sensor"}:  # a default is no choice for this dataset
        return False
    for step in found["operations"]:
        step["method"](image, *step.get("args", []), **step.get("kwargs", {}))
    return True


def users_enhancement_files(attrs: Entries) -> list[Path]:
    sensors = [attrs["sensor"]] if isinstance(attrs.get("sensor"), str) else sorted(attrs.get("sensor", ()))
    folders = [Path(each) for each in satpy.config.get("config_path")[::-1] if Path(each).resolve() != ETC.resolve()]
    paths = [folder / "enhancements" / f"{name}.yaml" for name in ("generic", *sensors) for folder in folders]
    return [path for path in paths if path.exists()]


def colour_reversibly(image: XRImage, colours: Colormap) -> None:
    values = image.data.copy(deep=False)
    values.attrs = {key: each for key, each in values.attrs.items() if key != "enhancement_history"}
    image.colorize(colours)
    # Writers copy an image by its data and history, so the values ride on the colour map in the history.
    image.data.attrs["enhancement_history"][-1]["colormap"].values_coloured = values
    change_image_class(image, _ColouredImage)


class _ColouredImage(XRImage):
    """An image that is saved as one grey band when a writer stores a scale and an offset, which cannot undo colours."""

    def rio_save(self, filename: str, *more: Any, **options: Any) -> object:
        *earlier, last = self.data.attrs.get("enhancement_history", [{}])
        tags = options.get("tags") or {}
        is_ninjo = str(tags.get("ninjo_PhysicUnit", "")).lower() not in ("n/a", "1", "")
        wants_values = is_ninjo or options.get("scale_offset_tags") or options.get("include_scale_offset_tags")
        if not wants_values or not hasattr(last.get("colormap"), "values_coloured") or options.get("keep_palette"):
            return super().rio_save(filename, *more, **options)
        grey = XRImage(last["colormap"].values_coloured.assign_attrs(enhancement_history=list(earlier)))
        grey.crude_stretch(*map(float, last["colormap"].values[[0, -1]]))
        if is_ninjo:
            options["tags"] = tags | _ninjo_tags(grey, options.get("fill_value"), filename)
            options["scale_offset_tags"] = ("ninjo_Gradient", "ninjo_AxisIntercept")
        return grey.rio_save(filename, *more, **options)


def _ninjo_tags(grey: XRImage, fill_value: np.number | None, filename: str) -> Attributes:
    from satpy.writers.ninjogeotiff import NinJoTagGenerator

    generator = NinJoTagGenerator(grey, fill_value, filename)
    return {f"ninjo_{name}": generator.get_tag(name) for name in ("ColorDepth", "MinGrayValue", "MaxGrayValue")}
