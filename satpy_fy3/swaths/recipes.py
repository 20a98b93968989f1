"""Composites, a granule at a time."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr
from satpy import Scene
from satpy.composites.core import CompositeBase, GenericCompositor
from satpy.dataset import DataQuery
from satpy.node import CompositorNode, Node

from satpy_fy3.composites.base import PointwiseCompositor, SwathCompositor
from satpy_fy3.errors import FormatError
from satpy_fy3.granules.granule import Granule

Query = str | DataQuery
_SCENE_LOCK = threading.Lock()  # Satpy's compositors are shared, and not made for threads
_WORDING = ("name", "long_name", "comment", "band_labels", "prerequisites", "optional_prerequisites")


@dataclass(frozen=True)
class Step:
    """A compositor and its inputs: other steps, or datasets by name."""

    compositor: CompositeBase
    required: tuple["Step | str", ...]
    optional: tuple["Step | str", ...]

    @classmethod
    def of(cls, node: CompositorNode) -> "Step":
        def inputs(nodes: list[Node]) -> tuple[Step | str, ...]:
            found = [each for each in nodes if not isinstance(each.name, str)]  # Satpy marks a missing one with text
            return tuple(
                cls.of(each) if isinstance(each, CompositorNode) else each.name["name"].rpartition(":")[2]
                for each in found
            )

        return cls(node.compositor, inputs(node.required_nodes), inputs(node.optional_nodes))

    def datasets(self, optional: bool = False) -> Iterator[str]:
        """Yield the names of the datasets that the step requires, or with `optional`, of all that it uses."""
        for each in self.required + (self.optional if optional else ()):
            yield from each.datasets(optional) if isinstance(each, Step) else [each]

    @property
    def is_plain(self) -> bool:
        """Whether the step is plain arithmetic on arrays.

        A user's subclass may do anything, so it never counts as that.
        """
        kind = type(self.compositor)
        ours = issubclass(kind, PointwiseCompositor | SwathCompositor) and kind.__module__.startswith("satpy_fy3.")
        stacks = kind is GenericCompositor and len(self.required) == 3
        steps = [each for each in self.required if isinstance(each, Step)]
        plain_extras = all(isinstance(each, str) for each in self.optional)
        return (ours or stacks) and plain_extras and all(step.is_plain for step in steps)

    @property
    def needs_neighbours(self) -> bool:
        steps = [each for each in self.required if isinstance(each, Step)]
        return isinstance(self.compositor, SwathCompositor) or any(step.needs_neighbours for step in steps)

    def evaluate(
        self,
        read: Callable[[str], np.ndarray | None],
        lons: np.ndarray,
        lats: np.ndarray,
        shared: dict[str, np.ndarray],
    ) -> np.ndarray:
        """Compute a plain step without a Scene, which would cost more than the reading.

        `shared` keeps the results of which several composites each take a band.
        """
        if (name := self.compositor.attrs["name"]) in shared:
            return shared[name]
        inputs = (*self.required, *self.optional)
        found = [each.evaluate(read, lons, lats, shared) if isinstance(each, Step) else read(each) for each in inputs]
        arrays = [array for array in found if array is not None]
        if isinstance(self.compositor, SwathCompositor):
            named = {str(each): array for each, array in zip(inputs, found, strict=True) if array is not None}
            return shared.setdefault(name, self.compositor.fields(lons, lats, named))
        if not isinstance(self.compositor, PointwiseCompositor):
            return np.stack(arrays)
        return self.compositor.formula(*([lons, lats] if self.compositor.needs_coordinates else []), *arrays)

    def definition(self) -> list[object]:
        """Return what decides the values, as JSON, so that a changed recipe is noticed."""
        settings = {**vars(self.compositor), **self.compositor.attrs}
        plain = {key: value for key, value in settings.items() if key not in _WORDING and _is_plain(value)}
        inputs = [each.definition() if isinstance(each, Step) else each for each in (*self.required, *self.optional)]
        return [type(self.compositor).__name__, plain, inputs]


@dataclass(frozen=True)
class Recipe:
    """How a composite is made: by its steps, or by asking a Scene of the reader."""

    reader: str
    query: Query
    resolution: int | None
    steps: Step

    def through_scene(self, granule: Granule) -> np.ndarray:
        try:
            with _SCENE_LOCK:
                array = load(scene_of(self.reader, granule), self.query, self.resolution)
            assert array is not None, "the granule has the datasets, so a Scene has the composite"
            # This is a task already, so it does its own work and starts no others.
            return array.data.compute(scheduler="synchronous")
        except FormatError as error:
            # The Scene knows the file by its absolute path, and the list of bad files by the user's name for it.
            raise type(error)(granule.source, error.cause, error.line) from error


def scene_of(reader: str, granule: Granule) -> Scene:
    return Scene([granule.source.origin], reader=reader, reader_kwargs=asdict(granule.options))


def load(scene: Scene, query: Query, resolution: int | None) -> xr.DataArray | None:
    """Load a dataset, or return None if the Scene cannot make it."""
    try:
        with _unlogged("satpy.scene"), _unlogged("satpy_fy3.readers.reader"):
            scene.load([query], resolution=resolution or "*")
        return scene[query]
    except KeyError:
        return None


@contextmanager
def _unlogged(name: str) -> Iterator[None]:
    thread, logger = threading.get_ident(), logging.getLogger(name)

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger.addFilter(is_of_another_thread)
    try:
        yield
    finally:
        logger.removeFilter(is_of_another_thread)


def _is_plain(value: object) -> bool:
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))  # type: ignore[call-overload]
    return type(value) in (int, float, str, bool)
