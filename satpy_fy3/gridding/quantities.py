"""What is gridded: a reader's dataset or a composite, and how its values may be averaged."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np

from satpy_fy3.errors import warn
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Swath
from satpy_fy3.products.metadata import field_attributes, widest_first
from satpy_fy3.readers.joining import with_frequency_types
from satpy_fy3.suggestions import unknown_name

_ANGLES = ("_direction", "_azimuth_angle", "longitude")
_NOT_OF_THE_GRID = (
    "area",
    "_satpy_id",
    "prerequisites",
    "optional_prerequisites",
    "coordinates",
    "modifiers",
    "wavelength",
)
_SCENE_LOCK = threading.Lock()  # Satpy's compositors are shared, and not made for threads


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    swath: Swath
    attrs: Mapping[str, Any]
    dtype: np.dtype
    #: The kinds of granule that have it, as `_signature` gives them.
    found_in: frozenset[Any]
    bands: tuple[str, ...] = ()
    #: For a composite, the reader and what to ask of a Scene.
    recipe: tuple[str, Any, Any] | None = None

    @property
    def kind(self) -> str:
        """Give "class", "decibel", "angle" or "linear"."""
        standard_name = str(self.attrs.get("standard_name"))
        if "flag_meanings" in self.attrs or standard_name.endswith("_flag"):
            return "class"
        if self.attrs.get("units") == "dB":
            return "decibel"
        return "angle" if standard_name.endswith(_ANGLES) else "linear"

    def is_in(self, granule: Granule) -> bool:
        return _signature(granule) in self.found_in


def find_quantities(
    reader: str, granules: Sequence[Granule], wanted: Sequence[Any], resolution: int | None
) -> list[Quantity]:
    """Look up names or Satpy queries, and warn of the granules that should have one and do not."""
    examples = {_signature(granule): granule for granule in granules}
    quantities = []
    for query in wanted:
        quantity = _from_fields(examples, query, resolution) or _from_scenes(reader, examples, query, resolution)
        for granule in granules:
            if not quantity.is_in(granule) and granule.layout.has_swath(quantity.swath.name):
                warn(granule.source, f"has no {quantity.name}, and adds nothing to it")
        quantities.append(quantity)
    if len({quantity.name for quantity in quantities}) < len(quantities):
        raise ValueError("A dataset is asked for twice, and a grid holds each name once.")
    return quantities


def available_names(reader: str, granules: Sequence[Granule]) -> tuple[list[str], list[str]]:
    """Give the names of the datasets, and of the composites, that some granule has."""
    scenes = [scene_of(reader, granule) for granule in {_signature(each): each for each in granules}.values()]
    datasets = dict.fromkeys(field.name for granule in granules for field in granule.fields)
    return list(datasets), sorted({name for scene in scenes for name in scene.available_composite_names()})


def read_values(granule: Granule, quantities: Sequence[Quantity]) -> tuple[np.ndarray, np.ndarray, Any]:
    """Give the longitudes and latitudes of the quantities' one swath, and a function that gives a quantity's values."""
    swath = quantities[0].swath.name
    coordinates = granule.layout.coordinates(next(each for each in granule.swaths if each.name == swath))
    fields = {each: granule.layout.fields[swath, each.name] for each in quantities if not each.recipe}
    fetched = granule.fetch({name for field in (*coordinates, *fields.values()) for name in granule.inputs(field)})
    composites = _composites(granule, [each for each in quantities if each.recipe])

    def values_of(quantity: Quantity) -> np.ndarray:
        if quantity.recipe:
            values, missing = composites[quantity], quantity.attrs.get("_FillValue")
        else:
            values, missing = granule.decode(fields[quantity], fetched), fields[quantity].missing
        return values if values.dtype.kind == "f" else np.where(values == missing, np.nan, values)

    return granule.decode(coordinates[0], fetched), granule.decode(coordinates[1], fetched), values_of


def scene_of(reader: str, granule: Granule) -> Any:
    from satpy import Scene

    return Scene([granule.source.origin], reader=reader, reader_kwargs={"mask_bad_quality": granule.mask_bad_quality})


def _signature(granule: Granule) -> Any:
    return granule.layout.name, frozenset(granule.shapes)


def _from_fields(examples: Mapping[Any, Granule], name: Any, resolution: int | None) -> Quantity | None:
    """A reader's own dataset is read with no Scene, which would cost more than the reading."""
    matches = [
        (signature, field)
        for signature, granule in examples.items()
        for field in granule.fields
        if field.name == name and resolution in (None, field.swath.resolution)
    ]
    if not matches:
        return None
    swath = min((field.swath for _, field in matches), key=lambda each: each.resolution)
    fields = {signature: field for signature, field in matches if field.swath.name == swath.name}
    descriptions = widest_first(fields.values())
    attrs = with_frequency_types(field_attributes(descriptions))
    return Quantity(name, swath, attrs, np.dtype(descriptions[0].dtype), frozenset(fields))


def _from_scenes(reader: str, examples: Mapping[Any, Granule], query: Any, resolution: int | None) -> Quantity:
    loaded = {signature: _load(scene_of(reader, granule), query, resolution) for signature, granule in examples.items()}
    loaded = {signature: array for signature, array in loaded.items() if array is not None}
    if not loaded:
        datasets, composites = available_names(reader, list(examples.values()))
        kind = f"dataset at {resolution} m called" if resolution else "dataset"
        raise ValueError(unknown_name(kind, query, datasets + composites))
    signature, array = min(loaded.items(), key=lambda item: item[1].attrs["resolution"])
    attrs = {key: value for key, value in array.attrs.items() if key not in _NOT_OF_THE_GRID and value is not None}
    swath = next(swath for swath in examples[signature].swaths if swath.name == array.attrs["area"].name)
    found_in = frozenset(signature for signature, each in loaded.items() if each.attrs["area"].name == swath.name)
    bands = tuple(array["bands"].values.tolist()) if "bands" in array.dims else ()
    return Quantity(attrs["name"], swath, attrs, array.dtype, found_in, bands, (reader, query, resolution))


def _load(scene: Any, query: Any, resolution: int | None) -> Any:
    try:
        scene.load([query], resolution=resolution or "*")
        return scene[query]
    except KeyError:
        return None


def _composites(granule: Granule, quantities: Sequence[Quantity]) -> dict[Quantity, np.ndarray]:
    recipes = [quantity.recipe for quantity in quantities if quantity.recipe]
    if not recipes:
        return {}
    with _SCENE_LOCK:
        scene = scene_of(recipes[0][0], granule)
        arrays = [_load(scene, query, resolution).data for _, query, resolution in recipes]
    # This is a task already, so it does its own work and starts no others.
    return dict(zip(quantities, dask.compute(*arrays, scheduler="synchronous"), strict=True))
